import numpy as np
import pytest

import lpccgen
from lpccgen import highs
from lpccgen.problem import Problem
from lpccgen.solving.bounds import with_implied_bounds
from tests import oracle
from tests.support import near

INF = np.inf


def pair(matrix, row_upper, **more):
    return lpccgen.Instance.from_arrays(
        sense="max",
        objective=[1, 2],
        matrix=matrix,
        row_upper=row_upper,
        conflicts=[("x", "y")],
        variables=["x", "y"],
        **more,
    )


@pytest.mark.parametrize("wide", [False, True])
def test_inferred_bounds_cut_nothing_and_miss_nothing(wide):
    inferred = 0
    for seed in range(60):
        instance = oracle.random_instance(seed, bounds=oracle.ANY[-6:], wide=wide)
        problem, everything = with_implied_bounds(Problem.of(instance)), np.arange(len(instance.variables))
        for j in Problem.of(instance).unbounded_members:
            for sign, stated, bound in (
                (1, instance.lower, problem.lower),
                (-1, instance.upper, problem.upper),
            ):
                if np.isinf(stated[j]):
                    least = oracle.on_support(instance, everything, sign * (everything == j))[0]
                    assert np.isinf(bound[j]) or sign * bound[j] <= least + 1e-12 * max(abs(bound[j]), 1)
                    assert np.isfinite(bound[j]) == np.isfinite(least) or wide
                    inferred += np.isfinite(bound[j])
    assert inferred > 20


def test_propagation_needs_no_lp(monkeypatch):
    monkeypatch.delattr(highs, "new_solver")
    assert with_implied_bounds(Problem.of(pair([[1, 2]], 1))).upper == pytest.approx([1, 0.5], rel=1e-5)


def test_an_lp_finds_what_propagation_cannot():
    instance = pair([[2, -1], [-1, 2]], 1)
    assert np.isinf(with_implied_bounds(Problem.of(instance), by_lp=False).upper).all()
    upper = with_implied_bounds(Problem.of(instance)).upper
    assert (upper > 1).all() and (upper < 1.001).all()


def test_an_lp_without_a_verdict_gives_no_bound(monkeypatch):
    monkeypatch.setattr(highs, "run", lambda *_: "unknown")
    with (
        pytest.warns(lpccgen.InputWarning, match="no verdict"),
        pytest.raises(lpccgen.InputError, match="'x', 'y'"),
    ):
        lpccgen.formulate(pair([[2, -1], [-1, 2]], 1), "mip")


def test_a_reduced_cost_below_the_solvers_tolerance_does_not_shrink_a_bound():
    # x = 1 + 4e-10 w at best, through coefficients that no solver drops.
    instance = lpccgen.Instance.from_arrays(
        sense="max",
        objective=[1, 0, 0, 0],
        matrix=[[2, -1, -2e-5, 0], [-1, 1, 0, 0], [0, 0, 1, -2e-5]],
        row_upper=[1, 0, 0],
        upper=[INF, INF, INF, 1e10],
        conflicts=[(0, 1)],
    )
    assert 5 <= with_implied_bounds(Problem.of(instance)).upper[0] <= 5.001


def test_a_huge_stated_bound_gives_way_to_the_rows():
    instance = pair([[1, 2]], 1, upper=[1e16, 1e9])
    assert with_implied_bounds(Problem.of(instance)).upper == pytest.approx([1, 0.5], rel=1e-5)
    assert oracle.value(instance, "mip") == near(-1)


def test_an_empty_polyhedron_gives_no_bounds_but_still_its_relaxations():
    instance = pair([[1, 1], [-1, -1]], -1, lower=-INF)
    with pytest.raises(lpccgen.InputError, match="no point satisfies"):
        lpccgen.formulate(instance, "mip")
    for variant in ("er-vc-cuts", "projected"):
        with pytest.warns(lpccgen.InputWarning, match="infeasible"):
            assert oracle.value(instance, variant) == INF


def test_no_m_is_invented_and_the_users_is_per_variable():
    instance = pair([[1, -1]], 3)
    with pytest.raises(lpccgen.InputError, match=r"'x', 'y'.*--cutoff.*--big-m"):
        lpccgen.formulate(instance, "mip")
    with pytest.raises(lpccgen.InputError, match="for 'y';"):
        lpccgen.formulate(instance, "mip", big_m={"x": 5})
    with pytest.raises(lpccgen.InputError, match="no variable"):
        lpccgen.formulate(instance, "mip", big_m={"z": 5})
    assert oracle.value(instance, "mip", big_m=7) == near(-14)
    assert oracle.value(instance, "mip", big_m={"x": 50, "y": 1}) == near(-3)


def test_a_big_m_never_tightens_a_relaxation():
    instance = pair([[1, -1]], 3)
    with pytest.warns(lpccgen.InputWarning, match="unbounded"):
        assert oracle.value(instance, "er-vc-cuts", big_m=7) == -INF
    assert oracle.value(instance, "cliques", big_m=7) == -INF
