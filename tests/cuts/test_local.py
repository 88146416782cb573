"""Cuts from local hulls, forced on models small enough to enumerate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import lpccgen
from lpccgen.core.options import Options
from lpccgen.cut_loops import local_hulls
from lpccgen.cuts.disjunctive import System, safe_cuts
from lpccgen.inputs.families import Recipe
from lpccgen.jobs.builder import Builder
from tests import oracle
from tests.cuts.test_validity import assert_valid


@pytest.fixture
def reach_1(monkeypatch):
    monkeypatch.setattr(local_hulls, "suits", lambda _: True)
    monkeypatch.setattr(local_hulls, "ROUND_WORK", 0)


def store(hours, seed, *, signed=False, spread=0):
    """Columns: charge, discharge and level for each hour. Only the level's bounds are the same throughout."""
    random, one = np.random.default_rng(seed), np.eye(hours)
    price = random.normal(0, 30, hours).round(2)
    matrix = np.hstack([-0.9 * one, 1.111111 * one, one - np.eye(hours, k=-1)])
    upper = np.append(random.integers(6, 15, 2 * hours), np.full(hours, 12.0))
    units = 10.0 ** random.uniform(-spread, spread, 3 * hours)
    units *= random.choice([-1, 1], 3 * hours) if signed else 1
    return lpccgen.Instance.from_arrays(
        sense="max",
        objective=np.concatenate([-price, price, 0 * price]) * units,
        matrix=matrix * units,
        row_lower=0,
        row_upper=0,
        lower=np.minimum(upper / units, 0),
        upper=np.maximum(upper / units, 0),
        conflicts=[(t, hours + t) for t in range(hours)],
    )


def pool_of(instance, variant="projected", **options):
    builder = Builder(instance, Options(**options))
    return builder.separate(builder.recipe(variant).cuts)


@pytest.mark.slow
def test_local_cuts_hold_on_the_whole_feasible_set(reach_1):
    instances = [store(4, seed, signed=True, spread=seed % 4) for seed in range(12)]
    instances += [
        oracle.random_instance(seed, bounds=oracle.ANY if seed % 2 else oracle.BOUNDED, wide=seed % 3 == 0)
        for seed in range(90)
    ]
    seen = 0
    for instance in instances:
        cuts = pool_of(instance, stall=0, rounds=10).cuts
        cuts = cuts.select(cuts.families == "disjunctive")
        supports = oracle.maximal_supports(instance)
        for a in cuts.matrix.toarray():
            assert np.abs(a[a != 0]).min() >= 1e-7 and np.abs(a).max() == 1
            found = [oracle.on_support(instance, s, -a, box=1e5) for s in supports]
            assert_valid(cuts, [z for _, z in found if z is not None])
        seen += len(cuts)
    assert seen > 40


def test_any_multipliers_give_each_block_a_valid_cut_or_none():
    random = np.random.default_rng(0)
    instances = [oracle.random_instance(seed, bounds=oracle.ANY) for seed in range(120)]
    g, h = zip(*map(oracle.inequalities, instances), strict=True)
    bounds = (np.concatenate([getattr(i, side) for i in instances]) for side in ("lower", "upper"))
    system = System(sparse.csr_array(sparse.block_diag(g)), np.concatenate(h), *bounds)
    rows, columns = np.cumsum([(0, 0), *(block.shape for block in g)], axis=0).T
    multipliers = random.normal(size=(2, rows[-1])) * 10.0 ** random.integers(-9, 1, rows[-1])
    zeroed = columns[:-1], columns[:-1] + 1
    a, sides = safe_cuts(system, multipliers, zeroed, random.normal(size=columns[-1]), (rows, columns))
    assert 15 < np.isfinite(sides).sum() < len(sides) - 15
    for k in np.flatnonzero(np.isfinite(sides)):
        cut = a[columns[k] : columns[k + 1]]
        for half in np.eye(len(cut))[:2]:
            result = linprog(-cut, g[k], h[k], [half], [0], bounds=(None, None), options={"presolve": False})
            assert result.status == 2 or (result.status == 0 and -result.fun <= sides[k] + 1e-7)


def local_bound(instance):
    """P and, for each hour, Balas' hull over that hour's row and its variables' bounds, written densely."""
    n, hours = len(instance.variables), len(instance.rows)
    unit, matrix = np.eye(n + 5 * hours), instance.matrix.toarray()
    g, h = oracle.inequalities(instance)
    rows, limits = [g @ unit[:n]], [h]
    for t, row in enumerate(matrix):
        j = np.flatnonzero(row)
        z, v, q = unit[j], unit[n + 5 * t :][: len(j)], unit[n + 5 * t + 4]
        g = np.vstack([row[j], -row[j], np.eye(len(j)), -np.eye(len(j))])
        h = np.concatenate([[0, 0], instance.upper[j], -instance.lower[j]])
        equations = np.array([v[1], (z - v)[0]])
        rows += [g @ v - np.outer(h, q), g @ (z - v) + np.outer(h, q), equations, -equations, [q, -q]]
        limits += [0 * h, h, np.zeros(4), [1, 0]]
    cost = -instance.objective @ unit[:n]
    return linprog(cost, np.vstack(rows), np.concatenate(limits), bounds=(None, None)).fun


@pytest.mark.parametrize("form", [{}, {"signed": True}, {"signed": True, "spread": 3}], ids=str)
def test_at_reach_1_the_loop_ends_at_the_bound_of_the_local_hulls(reach_1, form):
    for seed in range(4):
        expected = local_bound(plain := store(24, seed))
        assert expected > oracle.value(plain, "cliques") + 1
        assert -pool_of(store(24, seed, **form), stall=0).bound == pytest.approx(expected, rel=1e-5)


def test_widening_ends_at_the_bound_of_the_whole_hulls(monkeypatch):
    monkeypatch.setattr(local_hulls, "suits", lambda _: True)
    instance = store(24, 3)
    whole, pool = oracle.value(instance, "er-vc"), pool_of(instance, stall=0)
    assert whole > local_bound(instance) + 0.1
    assert pool.converged
    assert oracle.ordered(whole - 1e-5 * abs(whole), -pool.bound, oracle.value(instance, "mip"))


def test_inferred_bounds_stand_in_for_stated_ones(reach_1):
    instance = store(24, 0)
    instance = replace(instance, upper=np.where(np.arange(72) < 48, np.inf, instance.upper))
    assert oracle.value(instance, "lp") == -np.inf
    bound = oracle.value(instance, "projected")
    assert oracle.ordered(oracle.value(instance, "cliques"), bound, oracle.value(instance, "mip"))
    assert -pool_of(instance).bound == pytest.approx(bound)


@pytest.mark.parametrize("work", [0, np.inf])
def test_er_vc_cuts_takes_the_local_cuts(reach_1, monkeypatch, work):
    monkeypatch.setattr("lpccgen.cut_loops.lifted.BLOCK_WORK", work)
    instance = store(12, 0)
    pool = pool_of(instance, "er-vc-cuts")
    assert "disjunctive" in pool.cuts.families
    assert any("on z alone" in note for note in pool.notes) == (work == 0)
    with lpccgen.core.errors.collecting_warnings():
        values = [oracle.value(instance, variant) for variant in ("er-vc", "er-vc-cuts", "mip")]
    assert oracle.ordered(*values)
    assert oracle.ordered(-pool.bound, values[1])


def test_only_large_models_with_small_neighbourhoods_get_local_hulls():
    def suits(instance):
        return local_hulls.suits(Builder(instance, Options()).problem)

    assert suits(store(200, 0))
    assert not suits(store(100, 0))
    assert not suits(replace(store(200, 0), matrix=sparse.csr_array(np.ones((200, 600)))))
    assert not suits(Recipe("cmkpc", {"n": 500, "m": 2, "density": 0.2}).draw(0))
