"""Each method of the search is forced on small models whose answers are known exactly."""

import time
from collections import Counter

import numpy as np
import pytest

import lpccgen
from lpccgen.search import big_m as mip
from lpccgen.search import dc_decomposition as products
from lpccgen.search import dc_lp as curved
from lpccgen.search import driver as strategy
from lpccgen.search import heuristic as finding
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


def test_each_method_gives_the_exact_answer(tmp_path, monkeypatch):
    reached = Counter()

    def count(owner, name):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: reached.update([owner.__name__]) or method(*given))

    for owner, name in ((mip.Mip, "solve"), (finding.Finder, "restart"), (curved.CurvedTree, "explore")):
        count(owner, name)
    monkeypatch.setattr(strategy, "LP_NODES", 1)
    monkeypatch.setattr(products, "PAIRS_EACH", 1)
    cases = [(model.program, model.truth, model.tolerance) for model in map(awkward.draw, AWKWARD_SEEDS)]
    cases += [(program, verdict(program), 1e-5) for program in map(equilibrium, range(30))]
    for program, truth, tolerance in cases:
        save_instance(program, tmp_path / "m.json")
        outcome = strategy.search(lpccgen.read(tmp_path / "m.json"), time.monotonic() + 30)
        assert outcome.status == truth.status, program
        if truth.status == "optimal":
            assert outcome.objective == pytest.approx(float(truth.value), abs=tolerance), program
    assert min(reached[name] for name in ("Mip", "Finder", "CurvedTree")) >= 10, reached
