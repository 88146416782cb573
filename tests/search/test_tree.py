"""The tree of LPs, its bounds and its MIPs, against enumeration with SciPy."""

import time
from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import lpccgen
from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core.outcome import SolveControl
from lpccgen.search import big_m, tree
from lpccgen.search.driver import search
from lpccgen.search.methods import mip
from lpccgen.search.narrowed_tree import NarrowedTree
from lpccgen.search.state import SearchState, Settings
from tests.programs import save_instance
from tests.rational import Column, Program, Row

pytestmark = pytest.mark.slow
WIDTH = 9


def drawn(seed):
    """Overlapping conflicts on binaries, integers, signed members and slacks without bounds.

    Every third model has costs on its integers alone.
    """
    chance, program = np.random.RandomState(seed), Program("min", {})
    kinds = [(0, 1, True), (0, 4, True), (-2, 3, True), (0, 30, False), (-20, 20, False), (0, 9, False)]
    for j in range(WIDTH):
        lower, upper, is_integer = kinds[chance.randint(len(kinds))]
        cost = int(chance.randint(-9, 3)) * (2 * is_integer if seed % 3 == 0 else 1)
        program.columns[f"x{j}"] = Column(lower, upper, cost, is_integer)
    names = list(program.columns)
    for i in range(5):
        terms = {name: int(a) for name, a in zip(names, chance.randint(-3, 9, WIDTH), strict=True) if a}
        side = int(chance.randint(5, 40))
        program.rows[f"r{i}"] = Row(terms | ({f"s{i}": -1} if i < 2 else {}), -np.inf, side)
        if i < 2:
            program.columns[f"s{i}"] = Column()
            program.sets.append([f"s{i}", names[chance.randint(WIDTH)]])
    program.sets += [chance.choice(names[:5], 2, replace=False).tolist() for _ in range(4)]
    return program


def enumerated(model):
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    covers, values = set(map(frozenset, product(*model.sets.lists()))), []
    for zeros in (cover for cover in covers if not any(other < cover for other in covers)):
        is_kept = ~np.isin(np.arange(len(model.lower)), list(zeros))
        box = Bounds(np.where(is_kept, model.lower, 0), np.where(is_kept, model.upper, 0))
        options = {"mip_rel_gap": 0}
        values.append(
            milp(
                model.objective, constraints=rows, integrality=model.integer, bounds=box, options=options
            ).fun
        )
    return min(values)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    path, found = tmp_path_factory.mktemp("tree") / "model.json", []
    for seed in range(40):
        save_instance(drawn(seed), path)
        model = lpccgen.read(path)
        found.append((model, pytest.approx(enumerated(model), abs=1e-4)))
    return found


def started(model):
    return SearchState(model, SolveControl(time.monotonic() + 60), Settings())


@pytest.mark.parametrize("kept_bytes", [0, 1e6])
def test_a_tree_that_is_taken_up_again_never_passes_the_optimum(cases, kept_bytes, monkeypatch):
    monkeypatch.setattr(tree, "_BASIS_BYTES", kept_bytes)
    monkeypatch.setattr(tree, "_RESULT_BYTES", kept_bytes)
    for model, optimum in cases:
        state = started(model)
        branching = tree.BranchAndBound(state)
        while not state.is_done:
            branching.explore(2)
            assert state.outcome().bound <= optimum.expected + 1e-4
        assert (state.outcome().objective, state.certified) == (optimum, True)


def test_probed_bounds_and_clique_rows_keep_the_optimum(cases):
    restarts = 0
    for model, optimum in cases:
        state = started(model)
        state.incumbent.polish(np.zeros(len(model.lower)))
        narrowed = NarrowedTree(state)
        assert np.isfinite(narrowed.box).all()  # the slacks too
        restarts += narrowed.narrow()
        narrowed.tree.explore()
        assert (state.outcome().status, state.outcome().objective) == ("optimal", optimum)
    assert restarts >= 10


def test_a_mip_without_a_start_gets_a_cutoff(cases, monkeypatch):
    calls, original = [], big_m.BigMModel._by_solver

    def watched(self, node, start, on_bound):
        if self._state.incumbent.points:
            calls.append((start is not None, len(node.row_upper) > len(self._model.row_upper)))
        return original(self, node, start, on_bound)

    monkeypatch.setattr(big_m.BigMModel, "_by_solver", watched)
    monkeypatch.setattr("lpccgen.core.tolerances.MAX_SAFE_BIG_M", 1.0)  # leaves conflicts to the tree
    monkeypatch.setattr(mip, "_MOST_LEFT", 1.0)
    for model, optimum in cases:
        outcome = search(model, SolveControl(time.monotonic() + 60), only=["mip", "branching"])
        assert (outcome.status, outcome.objective) == ("optimal", optimum)
    assert set(calls) == {(True, False), (False, True)}


@pytest.mark.parametrize("is_mip", [False, True])
def test_only_an_lp_adds_its_earlier_solves_to_the_time_limit(cases, is_mip, monkeypatch):
    model = cases[0][0]
    box, sides = (model.lower, model.upper), (model.row_lower, model.row_upper)
    solver = WarmLp(model.objective, box, model.matrix, sides, model.integer & is_mip)
    solver.solve()
    spent = solver.highs.getRunTime()
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    solver.solve(deadline=50.0)
    assert spent > 0
    assert solver.highs.getOptions().time_limit == (50 if is_mip else 50 + spent)
