import networkx as nx
import numpy as np
import pytest

import lpccgen
from lpccgen.core.catalogue import CUT_FAMILIES
from lpccgen.core.options import Options
from lpccgen.inputs.families import Recipe
from lpccgen.jobs.builder import Builder
from tests import oracle
from tests.support import EXPECTED, near, reference


def knapsack(n, m, density, seed=0):
    return Recipe("cmkpc", {"n": n, "m": m, "density": density}).draw(seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPECTED)
def test_run_to_the_end_the_loops_are_as_tight_as_lifted_cliques(name):
    instance = lpccgen.read(reference(name))
    expected = {key: instance.sign * value for key, value in EXPECTED[name].items()}
    target, optimum = expected.get("er-vc-with-lifted-cliques", expected["er-vc"]), expected["optimum"]
    assert oracle.ordered(target, oracle.value(instance, "er-vc-cuts", stall=0), optimum)
    assert oracle.ordered(target - 1e-3 * abs(target), oracle.value(instance, "projected", stall=0), optimum)
    assert oracle.ordered(target, oracle.value(instance, "er-vc-cuts", rounds=0), optimum)


@pytest.mark.parametrize("family", CUT_FAMILIES)
def test_each_family_alone_moves_a_bound(family):
    if "hole" in family:
        # With several copies joined, no disjunction on one vertex closes the gap.
        piece = nx.complement(nx.cycle_graph(7)) if "anti" in family else nx.cycle_graph(5)
        graph = nx.full_join(piece, piece, rename=("a", "b"))
        graph = nx.convert_node_labels_to_integers(graph)
        instance = lpccgen.Instance.from_arrays(
            sense="max", objective=np.ones(len(graph)), upper=1, conflicts=graph
        )
    else:
        instance = knapsack(14, 3, 0.6)
    assert oracle.ordered(
        oracle.value(instance, "er-vc") + 1e-3,
        oracle.value(instance, "er-vc-cuts", cuts=family),
        oracle.optimum(instance),
    )


@pytest.mark.slow
def test_bqp_on_variables_in_no_conflict_goes_beyond_the_paper():
    instance = Recipe("1r", {"n": 20, "p": 20, "m": 20}).draw(10)
    paper, ours = (
        oracle.value(instance, "er-vc-cuts", cuts=cuts, stall=0) for cuts in ("paper", "paper,bqp-all")
    )
    assert ours > paper + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "recipe",
    [Recipe("cmkpc", {"n": 20, "m": 5, "density": density}) for density in (0.35, 0.6)],
    ids=lambda recipe: recipe.group,
)
def test_the_defaults_nearly_close_small_gaps(recipe):
    instances = [recipe.draw(seed) for seed in range(10)]
    assert (
        np.mean([abs(oracle.value(i, "er-vc-cuts") / oracle.value(i, "mip") - 1) for i in instances]) <= 1e-3
    )


@pytest.mark.parametrize("variant", ["er-vc-cuts", "projected"])
def test_the_file_has_the_bound_that_the_loop_reached(variant):
    instance = knapsack(24, 4, 0.4)
    builder = Builder(instance, Options(stall=0))
    pool = builder.separate(cuts := builder.recipe(variant).cuts)
    assert pool.converged
    assert -oracle.value(instance, variant, stall=0) == near(pool.bound)
    assert Builder(instance, Options(rounds=1, stall=0)).separate(cuts).rounds == 1


@pytest.mark.parametrize("variant", ["er-vc-cuts", "projected"])
def test_a_time_limit_gives_a_valid_file_and_says_so(variant):
    instance = knapsack(14, 3, 0.6)
    with pytest.warns(lpccgen.InputWarning, match="time limit"):
        bound = oracle.value(instance, variant, time_limit=1e-9)
    assert oracle.ordered(oracle.value(instance, "lp"), bound, oracle.optimum(instance))


def test_projected_adds_no_column_and_bounds_an_unbounded_lp():
    instance = lpccgen.Instance.from_arrays(
        sense="max", objective=[1, 1], matrix=[[1, -1]], row_lower=-1, row_upper=2, conflicts=[(0, 1)]
    )
    assert oracle.value(instance, "lp") == -np.inf
    assert lpccgen.formulate(instance, "projected").size.columns == 2
    assert oracle.value(instance, "projected") == near(-2)
    assert oracle.value(instance, "er-vc-cuts") == near(-2)


def test_cliques_reaches_the_same_bound_when_they_are_too_many_to_list(monkeypatch):
    instance = knapsack(25, 3, 0.6)
    listed = oracle.value(instance, "cliques")
    monkeypatch.setattr("lpccgen.cuts.graphs.graph.LISTED_CLIQUES", 3)
    assert oracle.value(instance, "cliques") == near(listed)
