"""No cut may remove a feasible point, lifted by q_T = [z(T) is not all zero] and v_T = q_T z."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import lpccgen
from lpccgen.core.catalogue import CUT_FAMILIES
from lpccgen.core.options import Options
from lpccgen.cuts.disjunctive import System, safe_cut
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.separator import Separator
from lpccgen.jobs.builder import Builder
from tests import oracle


def lifted(z, groups):
    return np.concatenate([z, *(np.append(z, 1.0) * z[group].any() for group in groups)])


def assert_valid(cuts, points):
    for x in points:
        x = x[: cuts.matrix.shape[1]]
        excess = cuts.violations(x) / np.maximum(abs(cuts.matrix) @ np.abs(x), 1)
        assert excess.max(initial=0) <= 1e-7, cuts.families[excess.argmax()]


def instances():
    for seed in range(45):
        instance = oracle.random_instance(
            seed, bounds=oracle.ANY if seed % 2 else oracle.BOUNDED, sizes=(6, 11)
        )
        yield instance
    for seed, graph in enumerate(
        [nx.cycle_graph(5), nx.cycle_graph(7), *[nx.complement(nx.cycle_graph(7))] * 2]
    ):
        random = np.random.default_rng(seed)
        n = len(graph) + 2
        graph = nx.Graph([*graph.edges, (n - 2, n - 1)])
        lower, upper = -random.integers(0, 3, n), random.integers(1, 5, n)
        yield lpccgen.Instance.from_arrays(
            sense="max", objective=np.ones(n), lower=lower, upper=upper, conflicts=graph
        )


@pytest.mark.slow
def test_every_row_of_every_family_holds_at_feasible_points():
    seen = Counter()
    for seed, instance in enumerate(instances()):
        random = np.random.default_rng(seed)
        builder = Builder(instance, Options(cover=("paper", "small", "all")[seed % 3]))
        problem = builder.bounded_for_cuts()
        groups = problem.conflicts.partition.inside.lists()
        points = [lifted(z, groups) for z in oracle.feasible_points(instance, seed)]
        assert points
        shared, single = Separator(problem, CUT_FAMILIES).listed()
        found = [shared, single, builder.separate(builder.recipe("er-vc-cuts").cuts).cuts]
        # Points far outside the relaxation draw out rows that a loop would seldom need.
        for family in CUT_FAMILIES:
            separator = Separator(problem, [family])
            for scale in (0.45, 1.0):
                z = scale * np.where(
                    random.random(problem.width) < 0.3,
                    np.maximum(problem.lower, -5),
                    np.minimum(problem.upper, 5),
                )
                own = [np.append(z * random.random(len(z)), random.random()) for _ in groups]
                found.append(separator.separate(separator.space.point(np.concatenate([z, *own]))))
        cuts = Cuts.join(found, len(points[0]))
        assert_valid(cuts, points)
        seen.update(cuts.families.tolist())
    assert set(seen) == set(CUT_FAMILIES)


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True])
def test_projected_cuts_hold_on_the_whole_feasible_set(wide):
    seen = 0
    for seed in range(100):
        instance = oracle.random_instance(seed, bounds=oracle.ANY if seed % 2 else oracle.BOUNDED, wide=wide)
        builder = Builder(instance, Options(stall=0, rounds=15))
        cuts = builder.separate(builder.recipe("projected").cuts).cuts
        cuts = cuts.select(cuts.families == "disjunctive")
        for a, b in zip(cuts.matrix.toarray(), cuts.upper, strict=True):
            assert np.abs(a[a != 0]).min() >= 1e-7 and np.abs(a).max() == 1
            points = [
                oracle.on_support(instance, support, -a, box=1e4)[1]
                for support in oracle.maximal_supports(instance)
            ]
            assert_valid(
                Cuts.of("disjunctive", sparse.csr_array([a]), np.array([b])),
                [z for z in points if z is not None],
            )
        seen += len(cuts)
    assert seen > 40


def test_any_multipliers_give_a_valid_cut_or_none():
    outcomes = Counter()
    for seed in range(150):
        random = np.random.default_rng(seed)
        instance = oracle.random_instance(seed, bounds=oracle.ANY)
        g, h = oracle.inequalities(instance)
        system = System(sparse.csr_array(g), h, instance.lower, instance.upper)
        multipliers = random.normal(size=(2, len(h))) * 10.0 ** random.integers(-9, 1, len(h))
        cut = safe_cut(system, multipliers, (np.array([0]), np.array([1])), random.normal(size=g.shape[1]))
        outcomes[cut is None] += 1
        for zeroed in (0, 1) if cut else ():
            result = linprog(
                -cut[0],
                g,
                h,
                np.eye(g.shape[1])[[zeroed]],
                [0],
                bounds=(None, None),
                options={"presolve": False},
            )
            assert result.status == 2 or (result.status == 0 and -result.fun <= cut[1] + 1e-7)
    assert min(outcomes[True], outcomes[False]) > 20


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_files_with_cuts_never_pass_the_optimum(seed):
    instance = oracle.random_instance(seed, bounds=oracle.ANY if seed % 2 else oracle.BOUNDED, sizes=(6, 11))
    optimum, hull = oracle.optimum(instance), oracle.value(instance, "er-vc")
    with lpccgen.core.errors.collecting_warnings():
        for options in (
            {"stall": 0},
            {"rounds": 0},
            {"rounds": 1, "literal": True},
            {"rounds": 0, "literal": True},
        ):
            values = [oracle.value(instance, "er-vc-cuts", suffix, **options) for suffix in ("mps", "lp")]
            assert oracle.ordered(hull, *values, values[0], optimum)
        assert oracle.ordered(
            oracle.value(instance, "cliques"), oracle.value(instance, "projected", stall=0), optimum
        )
