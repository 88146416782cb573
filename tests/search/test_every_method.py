"""Each method of the search is forced on small models whose answers are known exactly."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

import lpccgen
from lpccgen.core.outcome import SolveControl
from lpccgen.search import big_m, dc_decomposition, heuristic, methods, tree
from lpccgen.search.driver import search
from lpccgen.search.methods import components, handover, long_set, root, spatial, windows
from lpccgen.search.state import Settings
from lpccgen.search.structure.parts import PartSearch
from lpccgen.search.tableau.tree import TableauTree
from tests import awkward
from tests.programs import save_instance
from tests.rational import Column, Program, Row, verdict

pytestmark = pytest.mark.slow
AWKWARD_SEEDS = [*range(120), 176, 1282, 1389, 1734]


def equilibrium(seed):
    """Four pairs y_i, w_i with w = q + M y + n x for a monotone M, where the y have very different units."""
    chance = np.random.RandomState(seed)
    root, skew = chance.randint(-3, 4, (4, 2)), np.triu(chance.randint(-2, 3, (4, 4)))
    matrix, units = root @ root.T + skew - skew.T, 10 ** chance.choice([0, 0, 2, 4], 4) ** (seed % 2)
    program = Program("min", {"x": Column(0, 5, int(chance.randint(-5, 6)))})
    for i, unit in enumerate(units.tolist()):
        program.columns |= {f"y{i}": Column(0, 20, int(chance.randint(-5, 6)) * unit), f"w{i}": Column()}
        terms = {f"y{j}": int(a * units[j]) for j, a in enumerate(matrix[i]) if a}
        side = int(chance.randint(-6, 10))
        program.rows[f"e{i}"] = Row({**terms, "x": int(chance.randint(1, 4)), f"w{i}": -1}, side, side)
        program.sets.append([f"y{i}", f"w{i}"])
    return program


def with_singleton_rows(seed):
    """One bounds a variable, and one settles a conflict."""
    program = equilibrium(seed)
    program.rows |= {"cap": Row({"x": 2}, upper=7), "off": Row({f"y{seed % 4}": 3}, upper=0)}
    return program


def side_by_side(seed):
    """Two equilibria that share nothing, and their verdict."""
    parts, whole = [equilibrium(seed), equilibrium(seed + 1)], Program("min", {})
    for mark, part in zip("ab", parts, strict=True):
        whole.columns |= {mark + name: column for name, column in part.columns.items()}
        for name, row in part.rows.items():
            whole.rows[mark + name] = Row({mark + j: a for j, a in row.terms.items()}, row.lower, row.upper)
        whole.sets += [[mark + name for name in members] for members in part.sets]
    first, second = map(verdict, parts)
    if first.status != "optimal" or second.status != "optimal":
        return whole, second if first.status == "optimal" else first, 1e-5
    return whole, SimpleNamespace(status="optimal", value=first.value + second.value), 1e-5


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "model.json"
    known = [(model.program, model.truth, model.tolerance) for model in map(awkward.draw, AWKWARD_SEEDS)]
    known += [(program, verdict(program), 1e-5) for program in map(equilibrium, range(30))]
    known += map(side_by_side, range(12))
    known += [(program, verdict(program), 1e-5) for program in map(with_singleton_rows, range(12))]
    found = []
    for program, truth, tolerance in known:
        save_instance(program, path)
        found.append((lpccgen.read(path), truth, tolerance))
    return found


# For each method, a step that shows that it did its own work.
STEPS = {
    "presolve": (PartSearch, "search"),
    "components": (components.Components, "solve"),
    "handover": (handover, "_by_solver"),
    "windows": (windows.Windows, "solve"),
    "long_set": (long_set.Halving, "solve"),
    "root": (tree.BranchAndBound, "expand"),
    "penalty": (heuristic.PenaltyHeuristic, "_descend"),
    "dense": (TableauTree, "_expand"),
    "spatial": (spatial.SpatialBranchAndBound, "expand"),
    "mip": (big_m.BigMModel, "solve"),
    "branching": (tree.BranchAndBound, "children"),
}


@pytest.mark.parametrize("name", [*methods.ORDER, "all in turn"])
def test_each_method_gives_the_exact_answer(name, cases, monkeypatch):
    """Branching finishes what a method leaves open, and never takes back a wrong bound or point."""
    reached, settings = set(), Settings("scip" if name == "handover" else "highs")
    owner, step = STEPS.get(name, STEPS["mip"])
    original = getattr(owner, step)
    monkeypatch.setattr(owner, step, lambda *given, **named: reached.add(number) or original(*given, **named))
    monkeypatch.setattr(dc_decomposition, "PAIRS_EACH", 1)
    monkeypatch.setattr(windows, "MOST_SHARE", 1)
    if name == "all in turn":
        monkeypatch.setattr(root, "SMALL_NODES", 1)
    else:
        assert name in STEPS
    for number, (instance, truth, tolerance) in enumerate(cases):
        only = [name, "branching"] if name in STEPS else None
        outcome = search(instance, SolveControl(time.monotonic() + 30), settings, only=only)
        assert outcome.status == truth.status, number
        if truth.status == "optimal":
            assert outcome.objective == pytest.approx(float(truth.value), abs=tolerance), number
    assert len(reached) >= 10
