import numpy as np
import pytest

import lpccgen
from lpccgen.backends import warm_lp
from lpccgen.bounds import big_m, bound_lps
from lpccgen.bounds.implied import with_implied_bounds
from lpccgen.core.problem import Problem
from lpccgen.core.propagation import implied_bounds, loosened_cutoff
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


def needs_lp():
    """With u and v free, only the sum of the rows gives x + y <= 1."""
    return lpccgen.Instance.from_arrays(
        sense="max",
        objective=[1, 2, 0, 0],
        matrix=[[1, 1, 1, 1], [1, 1, -1, -1]],
        row_upper=1,
        lower=[0, 0, -INF, -INF],
        conflicts=[("x", "y")],
        variables=["x", "y", "u", "v"],
    )


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True])
def test_inferred_bounds_cut_nothing_and_miss_nothing(wide):
    inferred = 0
    for seed in range(60):
        instance = oracle.random_instance(seed, bounds=oracle.ANY[-6:], wide=wide)
        problem, everything = with_implied_bounds(Problem.of(instance)), np.arange(len(instance.variables))
        graph, supports = oracle.conflict_graph(instance), oracle.maximal_supports(instance)
        for j in Problem.of(instance).unbounded_members:
            for sign, stated, bound in (
                (1, instance.lower, problem.lower),
                (-1, instance.upper, problem.upper),
            ):
                if np.isinf(stated[j]):
                    cost = sign * (everything == j)
                    if np.isfinite(bound[j]):
                        assert sign * bound[j] <= min(
                            oracle.on_support(instance, s, cost)[0] for s in supports
                        )
                        inferred += 1
                    elif not wide:
                        alone = np.setdiff1d(everything, list(graph[j]))
                        assert oracle.on_support(instance, alone, cost)[0] == -INF
    assert inferred > 20


def test_propagation_keeps_every_feasible_point():
    for seed in range(25):
        instance = oracle.random_instance(seed, bounds=oracle.ANY)
        lower, upper = implied_bounds(instance)
        for z in oracle.feasible_points(instance, seed):
            assert (lower - 1e-9 <= z).all() and (z <= upper + 1e-9).all()


def test_a_neighbour_in_several_sets_is_left_out_once():
    # With x > 0, the 39 others are 0 and x <= 1 + w <= 3.
    instance = lpccgen.Instance.from_arrays(
        sense="max",
        objective=np.ones(41),
        matrix=[[1, *[-1] * 40]],
        row_upper=1,
        upper=[INF, *[2] * 40],
        conflicts=[range(30), range(20), (0, 1), (0, 1, 2), (0, 30), (0, *range(30, 40))],
    )
    assert 3 <= implied_bounds(instance)[1][0] <= 3.001


def test_a_bound_travels_along_a_chain():
    n = 300
    instance = lpccgen.Instance.from_arrays(
        sense="max", objective=np.ones(n), matrix=np.eye(n) - np.eye(n, k=-1), row_upper=1, upper=1e9
    )
    assert n <= implied_bounds(instance)[1][-1] <= 1.001 * n


def test_a_large_model_gets_its_bounds_from_nearby_rows(monkeypatch):
    monkeypatch.setattr(bound_lps, "_LARGE", 0)
    monkeypatch.delattr(bound_lps.BoundLps, "_whole")
    assert with_implied_bounds(Problem.of(needs_lp())).upper[:2] == pytest.approx([1, 1], rel=1e-4)


def test_a_hopeless_model_is_refused_after_few_lps(monkeypatch):
    calls, maximum, n = [], bound_lps.BoundLps.maximum, 50_000
    monkeypatch.setattr(bound_lps.BoundLps, "maximum", lambda *a: calls.append(a) or maximum(*a))
    instance = lpccgen.Instance.from_arrays(
        sense="max", objective=np.ones(n), conflicts=np.arange(n).reshape(-1, 2).tolist()
    )
    with pytest.raises(lpccgen.InputError, match="no finite bound"):
        lpccgen.formulate(instance, "mip")
    assert 0 < len(calls) < 50


@pytest.mark.parametrize("optimum", [1e-6 / 3, -1000 / 3, 1e12 / 3, 1234564.9])
@pytest.mark.parametrize("constant", [0, 1e12])
@pytest.mark.parametrize("digits", [6, 7, 17])
def test_a_printed_cutoff_keeps_the_optimum(optimum, constant, digits):
    instance = lpccgen.Instance.from_arrays(sense="min", objective=[optimum], upper=1, constant=constant)
    side = loosened_cutoff(instance, float(f"{optimum + constant:.{digits}g}"))
    assert side >= optimum
    assert side <= optimum + 1e-4 * abs(optimum) or constant


def test_propagation_needs_no_lp(monkeypatch):
    monkeypatch.delattr(warm_lp, "new_highs")
    assert with_implied_bounds(Problem.of(pair([[1, 2]], 1))).upper == pytest.approx([1, 0.5], rel=2e-5)


def test_an_lp_finds_what_propagation_cannot():
    instance = needs_lp()
    assert np.isinf(with_implied_bounds(Problem.of(instance), by_lp=False).upper).all()
    upper = with_implied_bounds(Problem.of(instance)).upper
    assert (upper[:2] > 1).all() and (upper[:2] < 1.001).all()


def test_an_lp_of_unknown_status_gives_no_bound(monkeypatch):
    monkeypatch.setattr(warm_lp.WarmLp, "solve", lambda *_: "unknown")
    with (
        pytest.warns(lpccgen.InputWarning, match="no verdict"),
        pytest.raises(lpccgen.InputError, match="'x', 'y'"),
    ):
        lpccgen.formulate(needs_lp(), "mip")


def test_a_reduced_cost_below_the_solvers_tolerance_does_not_shrink_a_bound():
    # x = 1 + 4e-10 w at best, through coefficients that no solver drops.
    instance = lpccgen.Instance.from_arrays(
        sense="max",
        objective=[1, 0, 0, 0, 0],
        matrix=[[2, -1, -2e-5, 0, 0], [-1, 1, 0, 0, 0], [0, 0, 1, -2e-5, 0]],
        row_upper=[1, 0, 0],
        upper=[INF, INF, INF, 1e10, 1],
        conflicts=[(0, 4)],
    )
    assert 5 <= with_implied_bounds(Problem.of(instance)).upper[0] <= 5.001


def test_a_huge_stated_bound_gives_way_to_the_rows():
    instance = pair([[1, 2]], 1, upper=[1e16, 1e9])
    assert with_implied_bounds(Problem.of(instance)).upper == pytest.approx([1, 0.5], rel=2e-5)
    assert oracle.value(instance, "mip") == near(-1)


def test_an_empty_polyhedron_gives_infeasible_files():
    instance = pair([[1, 1], [-1, -1]], -1, lower=-INF)
    assert oracle.value(instance, "mip") == INF
    for variant in ("er-vc-cuts", "projected"):
        with pytest.warns(lpccgen.InputWarning, match="infeasible"):
            assert oracle.value(instance, variant) == INF


def endless():
    return pair([[-1, -1]], 3)


def test_no_m_is_invented_and_the_users_is_per_variable():
    instance = endless()
    with pytest.raises(lpccgen.InputError, match=r"'x', 'y'.*--cutoff.*--big-m"):
        lpccgen.formulate(instance, "mip")
    with pytest.raises(lpccgen.InputError, match="for 'y';"):
        lpccgen.formulate(instance, "mip", big_m={"x": 5})
    with pytest.raises(lpccgen.InputError, match="no variable"):
        lpccgen.formulate(instance, "mip", big_m={"z": 5})
    assert oracle.value(instance, "mip", big_m=7) == near(-14)
    assert oracle.value(instance, "mip", big_m={"x": 50, "y": 1}) == near(-50)


def test_a_big_m_never_tightens_a_relaxation():
    instance = endless()
    with pytest.warns(lpccgen.InputWarning, match="unbounded"):
        assert oracle.value(instance, "er-vc-cuts", big_m=7) == -INF
    assert oracle.value(instance, "cliques", big_m=7) == -INF


def test_patterns_match_names_but_a_name_is_no_pattern():
    names = ["mu[1]", "mu[2]", "a*", "ab", "ac"]
    given = {"ac": 1, "mu[*]": 2, "a*": 3, "?c": 4, "": 5}
    assert big_m.by_variable(given, names).tolist() == [2, 2, 3, 5, 1]
    with pytest.raises(lpccgen.InputError, match="no variable"):
        big_m.require_known({"nu*": 1}, names)


def test_a_cutoff_past_the_optimum_is_blamed_for_an_empty_relaxation():
    with pytest.warns(lpccgen.InputWarning, match="no solution reaches the cutoff"):
        lpccgen.formulate(pair([[1, 2]], 1), "projected", cutoff=9)
