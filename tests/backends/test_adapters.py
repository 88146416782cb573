"""Every adapter gives the same answers, and the warm LP notices a change that HiGHS refuses."""

import numpy as np
import pytest
from scipy import sparse

import lpccgen
from lpccgen.backends import adapter_for
from lpccgen.backends.adapter import Request
from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core.outcome import SolveControl
from lpccgen.core.solvers import SOLVERS
from tests.support import near, need

DRIVEN = [name for name, solver in SOLVERS.items() if solver.package]


def solved(solver, model, **options):
    need(SOLVERS[solver].package)
    with adapter_for(solver)() as adapter:
        adapter.load(model)
        return adapter.solve(Request(SolveControl(np.inf), **options))


@pytest.mark.parametrize(("side", "status"), [(13, "infeasible"), (23, "unbounded")])
@pytest.mark.parametrize("solver", DRIVEN)
def test_infeasible_or_unbounded_is_settled_without_the_objective(solver, side, status):
    """The last variable can grow without limit, and 5 x + 7 y + 11 z is never 13."""
    model = lpccgen.Instance.from_arrays(
        sense="min", objective=[0, 0, 0, -1], matrix=[[5, 7, 11, 0], [-1, -1, 0, 1]], row_lower=[side, 0],
        row_upper=[side, np.inf], integer=[True, True, True, False],
    )  # fmt: skip
    bounds = []
    outcome = solved(solver, model, on_bound=bounds.append)
    assert (outcome.status, outcome.bound) == (status, None)
    assert status == "infeasible" or not bounds


@pytest.mark.parametrize("solver", [name for name in DRIVEN if name != "highs"])
def test_sets_and_ranges_are_handed_over(solver):
    """Without the sets, x0, x1, x2 and x4 would be at their upper bounds."""
    model = lpccgen.Instance.from_arrays(
        sense="min", objective=[-3, -2, -5, 1, -4], matrix=[[0, 0, 0, 1, 0]], row_lower=0.5, row_upper=2,
        upper=1, conflicts=[[0, 1]], sos2=[[2, 3, 4]],
    )  # fmt: skip
    outcome = solved(solver, model)
    assert (outcome.status, outcome.objective) == ("optimal", near(-7.5))
    assert outcome.point == near([1, 0, 1, 0.5, 0])


@pytest.mark.parametrize(
    "change",
    [
        lambda lp: lp.add_dense_row(np.array([np.inf, 1.0]), 1.0),
        lambda lp: lp.delete_rows(np.array([5])),
        lambda lp: lp.set_bounds(np.zeros(1), np.ones(1), np.array([7])),
        lambda lp: lp.set_costs(np.ones(1), np.array([7])),
        lambda lp: lp.set_sides(3, 0, 1),
        lambda lp: lp.set_entry(3, 0, 1),
    ],
)
def test_no_answer_follows_a_refused_change(change):
    lp = WarmLp(
        -np.ones(2), (np.zeros(2), np.ones(2)), sparse.csr_array([[1.0, 1]]), (np.zeros(1), np.ones(1))
    )
    assert (lp.solve(), lp.value) == ("optimal", -1)
    change(lp)
    assert lp.solve() == "unknown"
