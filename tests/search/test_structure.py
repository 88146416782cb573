"""Presolve, components, windows and the halving of a long set, against enumeration and a plain MIP."""

import itertools
import os
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from lpccgen.core.instance import Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.core.satisfaction import violations
from lpccgen.search.driver import search
from lpccgen.search.methods import components, windows
from lpccgen.search.state import Settings
from lpccgen.search.structure import block_trees


def solved(instance, *only, **settings):
    return search(instance, SolveControl(time.monotonic() + 60), Settings(**settings), only=only)


def by_mip(instance):
    """The optimum, or None if there is no solution. Each member has small bounds, and gets a binary."""
    width, sets = len(instance.lower), instance.conflicts
    is_member = np.isin(np.arange(width), sets.members)
    eye = sparse.eye_array(width, format="csr")[is_member]
    matrix = sparse.block_array(
        [
            [instance.matrix, None],
            [eye, -eye * np.where(is_member, instance.upper, 0)],
            [-eye, eye * np.where(is_member, instance.lower, 0)],
            [None, sets.incidence(width)],
        ]
    )
    upper = np.concatenate([instance.row_upper, np.zeros(2 * is_member.sum()), np.ones(len(sets))])
    lower = np.append(instance.row_lower, np.full(len(upper) - len(instance.rows), -np.inf))
    result = optimize.milp(
        np.append(instance.sign * instance.objective, np.zeros(width)),
        constraints=(matrix, lower, upper),
        bounds=(np.append(instance.lower, np.zeros(width)), np.append(instance.upper, np.ones(width))),
        integrality=np.append(instance.integer, np.ones(width)),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert result.status in (0, 2)
    return None if result.status else instance.sign * result.fun + instance.constant


def check(instance, outcome, optimum):
    if optimum is None:
        assert outcome.status == "infeasible"
    else:
        assert outcome.status == "optimal"
        assert outcome.objective == pytest.approx(optimum, rel=1e-6, abs=1e-5)
        assert not violations(instance, outcome.point)


def small(chance):
    """Signed, integer and fixed columns, short rows and both kinds of set. It is feasible at a point."""
    matrix = chance.randint(-4, 5, (4, 6)) * (chance.rand(4, 6) < 0.45)
    lower, upper = -chance.choice([0, 0, 3], 6), chance.randint(2, 6, 6)
    point = np.array([1, 0, 0, 1, 0, 2])
    if chance.rand() < 0.3:
        lower[0] = 1
    if chance.rand() < 0.5:
        lower[5] = upper[5] = 2
    return {
        "objective": chance.randint(-9, 10, 6),
        "matrix": matrix,
        "row_lower": matrix @ point - chance.choice([0, 1.5, np.inf], 4),
        "row_upper": matrix @ point + chance.choice([0, 2.5, 40], 4),
        "lower": lower,
        "upper": upper,
        "integer": chance.rand(6) < 0.25,
        "conflicts": [[0, 1], [1, 2, 3]],
        "sos2": [[2, 3, 4]] * chance.randint(2),
    }


def side_by_side(blocks, sense="min"):
    starts = np.cumsum([0] + [len(block["objective"]) for block in blocks])
    vectors = ("objective", "row_lower", "row_upper", "lower", "upper", "integer")
    return Instance.from_arrays(
        sense=sense,
        constant=7,
        matrix=sparse.block_diag([sparse.csr_array(block["matrix"]) for block in blocks]),
        **{name: np.concatenate([block[name] for block in blocks]) for name in vectors},
        **{
            name: [np.add(group, starts[k]) for k, block in enumerate(blocks) for group in block[name]]
            for name in ("conflicts", "sos2")
        },
    )


def pair(row_lower, upper):
    """min -x - y  with  x + y >= row_lower."""
    sides = {"row_lower": [row_lower], "row_upper": [np.inf], "lower": [0, 0], "upper": [upper, upper]}
    return {
        "objective": [-1, -1],
        "matrix": [[1, 1]],
        "integer": [0, 0],
        "conflicts": [[0, 1]],
        "sos2": [],
        **sides,
    }


def store(seed, hours=90, capacity=False):
    """Two lossy stores behind one line. With `capacity`, one variable limits a level in all hours."""
    chance = np.random.RandomState(seed)
    price = np.round(30 + 35 * np.sin(np.arange(hours) / 3) + chance.normal(0, 20, hours), 2)
    eye, zero = sparse.eye_array(hours), sparse.csr_array((hours, hours))
    balance = sparse.hstack([-0.9 * eye, 1.2 * eye, eye - sparse.eye_array(hours, k=-1)])
    line, level = sparse.hstack([eye, -eye, zero]), sparse.hstack([zero, zero, eye])
    matrix = sparse.block_array(
        [
            [balance, None, None],
            [None, balance, None],
            [line, line, None],
            [level, None, -np.ones((hours, 1))],
        ]
    )
    first = np.append(np.arange(hours), 3 * hours + np.arange(hours))
    return Instance.from_arrays(
        sense="max",
        objective=np.concatenate([-price, price, 0 * price] * 2 + [[-60]]),
        matrix=matrix,
        row_lower=np.repeat([0, 0, -7, -np.inf], hours),
        row_upper=np.repeat([0, 0, 7, 0 if capacity else np.inf], hours),
        upper=np.append(np.repeat([5, 5, 8, 4, 4, 3], hours), 8),
        integer=np.isin(np.arange(6 * hours + 1), first[:hours:9]) & (seed % 2 == 1),
        conflicts=np.column_stack([first, first + hours]).tolist(),
    )


def test_presolve_keeps_the_optimum():
    settled = 0
    for seed in range(40):
        chance = np.random.RandomState(seed)
        block = small(chance)
        block["row_upper"][0] = block["row_lower"][0] = block["row_upper"][0] + (seed % 4 == 0)
        instance = side_by_side([block], ["min", "max"][seed % 2])
        if (outcome := solved(instance, "presolve")).status != "unknown":
            settled += 1
            check(instance, outcome, by_mip(instance))
    assert settled >= 25


@pytest.mark.parametrize("count", [3, 12])
@pytest.mark.parametrize("seed", range(4))
def test_components_add_up(seed, count):
    chance, sense = np.random.RandomState(seed), ["min", "max"][seed % 2]
    blocks = [small(chance) for _ in range(count)]
    optimum = 7 + sum(by_mip(side_by_side([block], sense)) - 7 for block in blocks)
    instance = side_by_side(blocks, sense)
    check(instance, solved(instance, "components"), optimum)
    near = solved(instance, "components", gap=0.05)
    assert near.status == "optimal"
    assert instance.sign * (near.bound - optimum) <= 1e-5
    assert abs(near.objective - near.bound) <= 0.05 * abs(near.objective) + 1e-9


@pytest.mark.parametrize("others", [1, components.MANY_TINY])
def test_an_infeasible_part_outweighs_an_unbounded_one(others):
    usual, infeasible, unbounded = [pair(0, 1)] * others, pair(1.5, 1), pair(0, np.inf)
    for odd in itertools.permutations([infeasible, unbounded]):
        assert solved(side_by_side([*odd, *usual]), "components").status == "infeasible"
    assert solved(side_by_side([*usual, infeasible]), "components").status == "infeasible"
    assert solved(side_by_side([unbounded, *usual]), "components").status == "unbounded"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_windows_prove_a_long_model(seed):
    instance = store(seed)
    check(instance, solved(instance, "windows"), by_mip(instance))


def test_hard_windows_get_a_search_of_their_own(monkeypatch):
    monkeypatch.setattr(windows, "MOST_NODES", 1)
    instance = store(0, 60)
    check(instance, solved(instance, "windows"), by_mip(instance))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_windows_bound_a_model_with_a_capacity(seed):
    instance = store(seed, capacity=True)
    outcome, optimum = solved(instance, "windows"), by_mip(instance)
    assert 0.99 * optimum <= outcome.objective <= optimum + 1e-4
    assert optimum - 1e-4 <= outcome.bound <= 1.01 * optimum


def test_the_number_of_cores_changes_nothing(monkeypatch):
    monkeypatch.setattr(block_trees, "_BATCH_COLUMNS", 40)
    points = []
    for cores in (1, 3):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, cores=cores: range(cores), raising=False)
        points.append(solved(store(2), "windows", is_brief=True).point)
    assert np.array_equal(*points)


@pytest.mark.parametrize("kind", ["conflicts", "sos2"])
@pytest.mark.parametrize("seed", range(6))
def test_halving_finds_the_best_stretch(seed, kind):
    chance, length = np.random.RandomState(seed), 23
    instance = Instance.from_arrays(
        sense="min",
        objective=chance.randint(-9, 10, length + 1),
        matrix=chance.randint(-5, 9, (2, length + 1)),
        row_lower=[3, -4],
        row_upper=[3, 2],
        lower=-chance.randint(0, 2, length + 1),
        upper=2,
        **{kind: [chance.permutation(length).tolist()]},
    )
    check(instance, solved(instance, "long_set"), by_mip(instance))
    impossible = replace(instance, row_lower=np.array([60.0, -4]), row_upper=np.array([60.0, 2]))
    assert solved(impossible, "long_set").status == "infeasible"
