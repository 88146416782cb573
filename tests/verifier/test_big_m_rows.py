"""A user's own M earns a row no allowance."""

import numpy as np
import pytest

import lpccgen
from lpccgen.core.satisfaction import violations
from lpccgen.verifier.contents import Contents
from tests.support import DATA

MS = [1e3, 9e5, 1e7, 1e9, 1e12]


def two_jobs(m, *, integer=True, limit=np.inf):
    """With order = 1, drill starts at least 4 after cut. With order = 0, cut starts 5 after drill."""
    return lpccgen.Instance.from_arrays(
        sense="min",
        variables=["cut", "drill", "order"],
        objective=[3, 2, 0],
        upper=[limit, limit, 1],
        integer=[False, False, integer],
        matrix=[[-1, 1, -m], [1, -1, m]],
        row_lower=[4 - m, 5],
    )


@pytest.mark.parametrize("m", MS)
@pytest.mark.parametrize("changes", [{}, {"integer": False}, {"limit": 1e9}])
def test_a_miss_of_a_hundredth_is_found_whatever_the_m(m, changes):
    model = two_jobs(m, **changes)
    held = Contents(model, model, np.arange(3))
    for z in ([0, 4, 1], [5, 0, 0], [1, 5 - 1e-7, 1]):
        assert not violations(model, np.array(z, float)) and held.is_solution(np.array(z, float))
    for z in ([0, 3.99, 1], [4.99, 0, 0], [0, 0, 1]):
        assert [found.kind for found in violations(model, np.array(z, float))] == ["rows"]
        assert not held.is_solution(np.array(z, float))
        assert held.why_point_is_excluded(np.array(z, float), np.inf)


@pytest.mark.parametrize("m", [1e7, 1e9, 1e12])
def test_a_binary_that_is_nearly_whole_counts_as_whole(m):
    for z in ([0, 0, 1 - 4 / m], [0, 0, 5 / m]):
        [found] = violations(two_jobs(m), np.array(z))
        assert "once its integers are whole" in found.worst
    assert not violations(two_jobs(m), np.array([0, 4, 1 + 1e-7]))


def test_a_slack_as_large_as_the_m_excuses_no_other_row():
    model = lpccgen.Instance.from_arrays(
        sense="min",
        objective=[1, 0, 0],
        integer=[False, False, True],
        upper=[np.inf, np.inf, 1],
        matrix=[[1, 0, -1e9], [1, 1, 1e9]],
        row_lower=[-np.inf, 1e9],
        row_upper=[0, 1e9],
    )
    assert violations(model, np.array([0.5, 1e9 - 0.5, 0]))


def test_rounded_coefficients_of_integers_still_hold():
    model = lpccgen.Instance.from_arrays(
        sense="min", objective=[1], integer=True, matrix=[[3.333333333e11]], row_lower=1e12, row_upper=1e12
    )
    assert not violations(model, np.array([3.0]))


@pytest.mark.parametrize("order", ["1", "0.9999996"])
def test_solution_names_the_row_that_overlapping_jobs_miss(cli, save, out, order):
    cli("generate", DATA / "answers/overlap.lp", "--variant", "mip", "--jobs", 1, "--out", out)
    path = save(f"cut 0\ndrill 0\norder {order}\n", "overlap.sol")
    assert "cut_first" in cli("solution", out, path, status=1).err


def test_an_m_excuses_nothing_where_added_variables_are_filled_in(cli, save, out):
    model = save(
        "Minimize\n o: x\nSubject To\n i: k = 1 -> x - 1000000000 b >= -999999996\nBinary\n k b\nEnd\n",
        "m.lp",
    )
    cli("generate", model, "--variant", "sos1", "--jobs", 1, "--out", out)
    cli("solution", out, save("x 4\nk 1\nb 1\n", "good.sol"))
    cli("solution", out, save("x 3\nk 1\nb 1\n", "bad.sol"), status=1)
