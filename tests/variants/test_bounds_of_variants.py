from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import lpccgen
from lpccgen.core.problem import Problem
from lpccgen.inputs.families import Recipe
from tests import oracle
from tests.support import EXPECTED, near, reference


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_values(name, suffix):
    instance, expected = lpccgen.read(reference(name)), EXPECTED[name]
    for variant in ("lp", "er-ee", "er-vc"):
        assert instance.sign * oracle.value(instance, variant, suffix) == near(expected[variant])
    assert instance.sign * oracle.value(instance, "er-vc", suffix, literal=True) == near(expected["er-vc"])
    cutoff = expected["optimum"] + instance.sign if name == "unbounded_members" else None
    for variant, options in (("mip", {}), ("er-vc", {"binary_q": True})):
        assert instance.sign * oracle.value(instance, variant, suffix, cutoff=cutoff, **options) == near(
            expected["optimum"]
        )


@pytest.mark.parametrize("name", [name for name in EXPECTED if "cliques" in EXPECTED[name]])
def test_reference_cliques(name):
    instance = lpccgen.read(reference(name))
    assert instance.sign * oracle.value(instance, "cliques") == near(EXPECTED[name]["cliques"])


@pytest.mark.parametrize("seed", range(40))
def test_hulls_equal_balas_written_out_and_are_ordered(seed):
    instance = oracle.random_instance(seed, bounds=oracle.ANY)
    graph, suffix = oracle.conflict_graph(instance), ("mps", "lp")[seed % 2]
    by_edges = oracle.value(instance, "er-ee", suffix, literal=seed % 3 == 0)
    assert by_edges == near(oracle.hull_bound(instance, [([i], [j]) for i, j in graph.edges]))
    by_cover = {}
    for cover in ("paper", "small", "all"):
        by_cover[cover] = oracle.value(instance, "er-vc", suffix, cover=cover, literal=seed % 3 == 0)
        groups = Problem.of(instance, cover).conflicts.partition.inside.lists()
        assert by_cover[cover] == near(
            oracle.hull_bound(instance, [(group, graph[group[0]]) for group in groups])
        )
        assert oracle.ordered(
            oracle.value(instance, "lp"), by_edges, by_cover[cover], oracle.optimum(instance)
        )
    assert oracle.ordered(by_cover["paper"], by_cover["all"])


@pytest.mark.slow
def test_proposition_1_holds_in_every_direction_and_is_sometimes_strict():
    strict = 0
    knapsacks = [Recipe("cmkpc", {"n": 9, "m": 3, "density": 0.7}).draw(seed) for seed in range(4)]
    for seed, instance in enumerate([*knapsacks, *map(oracle.random_instance, range(8))]):
        random = np.random.default_rng(seed)
        graph = oracle.conflict_graph(instance)
        for _ in range(4):
            turned = replace(instance, objective=instance.objective * random.uniform(0.5, 1, len(graph)))
            singletons = oracle.hull_bound(turned, [([j], graph[j]) for j in graph if graph[j]])
            by_edges = oracle.value(turned, "er-ee")
            assert oracle.ordered(by_edges, singletons, oracle.value(turned, "er-vc", cover="all"))
            strict += singletons > by_edges + 1e-4
    assert strict


@pytest.mark.parametrize("seed", range(25))
def test_exact_models_match_enumeration(seed):
    instance = oracle.random_instance(seed, integers=True)
    optimum, suffix = oracle.optimum(instance), ("mps", "lp")[seed % 2]
    assert oracle.value(instance, "mip", suffix) == near(optimum)
    assert oracle.value(instance, "mip", suffix, strengthen=True) == near(optimum)
    assert oracle.value(instance, "er-vc", suffix, binary_q=True, literal=seed % 3 == 0) == near(optimum)
    assert oracle.value(instance, "er-vc-cuts", suffix, binary_q=True, rounds=seed % 2) == near(optimum)


@pytest.mark.slow
def test_level_of_the_partitions_size_reaches_the_optimum():
    needed_it = 0
    knapsacks = [Recipe("cmkpc", {"n": 6, "m": 2, "density": 0.5}).draw(seed) for seed in range(8)]
    loose = [replace(instance, row_upper=2 * instance.row_upper) for instance in knapsacks]
    for seed, instance in enumerate(
        [*loose, *(oracle.random_instance(seed, sizes=(5, 7)) for seed in range(40))]
    ):
        groups = len(Problem.of(instance, "small").conflicts.partition)
        levels = [
            oracle.value(instance, "er-vc", ("mps", "lp")[seed % 2], cover="small", level=k)
            for k in range(1, groups + 1)
        ]
        assert oracle.ordered(*levels)
        assert levels[-1] == near(oracle.optimum(instance))
        needed_it += levels[0] < levels[-1] - 1e-4
    assert needed_it


@pytest.mark.parametrize("seed", range(8))
def test_erlt_equals_equation_13(seed):
    n, p = 3, 2
    instance = Recipe("1r", {"n": n, "p": p, "m": 3}).draw(seed)
    g, d = oracle.inequalities(instance)
    a, b, c = g[:, :p], g[:, p : p + n], g[:, p + n :]
    own = p + 2 * (n - 1) + 1
    unit = np.eye(p + 2 * n + n * own)
    x, y, z, rest = np.split(unit, [p, p + n, p + 2 * n])
    rows, limits = [], []
    for j, block in enumerate(np.split(rest, n)):
        u, v, w, q = np.split(block, [p, p + n - 1, p + 2 * (n - 1)])
        others = np.arange(n) != j
        rows += [
            a @ u + b[:, others] @ v + c[:, others] @ w + b[:, [j]] @ y[[j]] - d[:, None] @ q,
            a @ (x - u)
            + b[:, others] @ (y[others] - v)
            + c[:, others] @ (z[others] - w)
            + c[:, [j]] @ z[[j]]
            + d[:, None] @ q,
        ]
        limits += [0 * d, d]
    result = linprog(
        -instance.objective @ unit[: p + 2 * n], np.vstack(rows), np.concatenate(limits), bounds=(None, None)
    )
    assert oracle.value(instance, "erlt") == near({0: result.fun, 2: np.inf}[result.status])


def test_erlt_is_refused_on_other_graphs():
    with pytest.raises(lpccgen.InputError, match="1-regular"):
        lpccgen.formulate(lpccgen.read(reference("figure1")), "erlt")
