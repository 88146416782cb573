"""The tableau's tree against enumeration on dense models, and against its own sabotage."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import lpccgen
from lpccgen.core.outcome import SolveControl
from lpccgen.search.driver import search
from lpccgen.search.methods import dense
from lpccgen.search.state import SearchState, Settings
from lpccgen.search.tableau import leaves, simplex, tree
from tests import oracle
from tests.support import near


def dense_model(seed, pairs=6):
    """Pairs y_i, w_i with w = q + M y + N x. Some have integers, signed members or triples."""
    chance = np.random.RandomState(seed)
    matrix = np.hstack([chance.randint(-9, 10, (pairs, 4 + pairs)) / 3, -np.eye(pairs)])
    lower, upper = (
        np.zeros(4 + 2 * pairs),
        np.r_[np.full(4, 6.0), np.full(pairs, 9.0), np.full(pairs, np.inf)],
    )
    if seed % 3 == 1:
        lower[4:7], upper[5] = -2, 0
    conflicts = [[4 + i, 4 + pairs + i] for i in range(pairs)] + ([[0, 4, 5]] if seed % 4 == 2 else [])
    sides = chance.randint(-9, 3, pairs)
    return lpccgen.Instance.from_arrays(
        sense="max", objective=np.r_[chance.randint(-5, 9, 4 + pairs), np.zeros(pairs)], matrix=matrix,
        row_lower=sides, row_upper=sides, lower=lower, upper=upper, conflicts=conflicts,
        integer=np.arange(len(lower)) < 3 * (seed % 2),
    )  # fmt: skip


@pytest.fixture(scope="module")
def cases():
    return [(instance, instance.sign * oracle.optimum(instance)) for instance in map(dense_model, range(20))]


@pytest.fixture(autouse=True)
def no_heuristic(monkeypatch):
    monkeypatch.setattr(dense.PenaltyHeuristic, "restart", lambda *_: None)


def outcome_of(instance, *methods):
    return search(instance, SolveControl(np.inf), only=methods)


@pytest.mark.slow
def test_it_settles_them_alone_as_enumeration_does(cases, monkeypatch):
    reached = Counter()
    for owner, name in (
        (tree.TableauTree, "_fix"),
        (tree.TableauTree, "_branch"),
        (leaves.Leaves, "add_child"),
    ):
        step = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, step=step, name=name: reached.update([name]) or step(*a))
    monkeypatch.setattr(simplex, "_MOST_FACTORS", 3)
    for seed, (instance, optimum) in enumerate(cases):
        monkeypatch.setattr(tree, "QUEUE_BYTES", 0 if seed % 2 else 1e9)
        outcome = outcome_of(instance, "dense")
        assert (outcome.status, outcome.objective, outcome.certified) == ("optimal", near(optimum), True)
    assert min(reached[name] for name in ("_fix", "_branch", "add_child")) >= 10


@pytest.mark.slow
@pytest.mark.parametrize("error", ["objective", "table"])
def test_a_wrong_tableau_closes_no_node(cases, monkeypatch, error):
    chance, child = np.random.RandomState(0), simplex.Tableau.child

    def spoilt(tableau):
        copy = child(tableau)
        if error == "objective":
            return replace(copy, objective=copy.objective + 5)
        return replace(copy, table=copy.table * chance.uniform(0.5, 1, copy.table.shape))

    monkeypatch.setattr(simplex.Tableau, "child", spoilt)
    for instance, optimum in cases:
        assert outcome_of(instance, "dense", "branching").objective == near(optimum)


@pytest.mark.slow
def test_the_bound_of_an_unfinished_tree_holds(cases):
    for instance, optimum in cases:
        state = SearchState(instance, SolveControl(np.inf), Settings())
        tree.TableauTree(state, dense._edges(state.model)).explore(2)
        assert state.outcome().bound >= optimum - 1e-6
