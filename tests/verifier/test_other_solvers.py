import math
import os
import random
import sys
import time

import pytest

from lpccgen.backends import adapter_for, highs
from lpccgen.backends.adapter import Request
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.verifier.solving import by_solvers_reader
from tests.support import need

PACKAGES = {"scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex"}
SET = "SOS\n s: S1:: x:1 y:2\n"
# In each but the first, t can grow without limit.
MODELS = {
    "optimal": ("optimal", f"Maximize\n o: x + 2 y\nSubject To\n r: x + y <= 3\n{SET}"),
    "lp with a point": ("unbounded", "Maximize\n o: t\nSubject To\n r: t - x >= 1\n"),
    "sets with a point": ("unbounded", f"Maximize\n o: t\nSubject To\n r: t - x - y >= 1\n{SET}"),
    "lp with none": (
        "infeasible",
        "Maximize\n o: t\nSubject To\n a: x - y >= 1\n b: y - z >= 1\n c: z - x >= 1\n d: t - x >= 0\n",
    ),
    "sets with none": (
        "infeasible",
        f"Maximize\n o: t\nSubject To\n a: 2 x - y >= 1\n b: 2 y - x >= 1\n c: t - x - y >= 0\n{SET}",
    ),
    "integers with none": (
        "infeasible",
        "Maximize\n o: t\nSubject To\n a: 5 x + 7 y + 11 z = 13\n c: t - x - y >= 0\nGeneral\n x y z\n",
    ),
}


@pytest.fixture(params=PACKAGES)
def solver(request):
    need(PACKAGES[request.param])
    return request.param


def solved(solver, tmp_path, text, time_limit=math.inf):
    (path := tmp_path / "model.lp").write_text(text + "End\n")
    run = by_solvers_reader(solver, path, time_limit, ["y", "x"])
    assert not run.is_unreadable
    return run.outcome


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_folder_whose_name_is_not_utf8(solver, tmp_path):
    (odd := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()
    assert solved(solver, odd, MODELS["optimal"][1]).objective == 6


@pytest.mark.parametrize("name", MODELS)
def test_a_ray_means_unbounded_only_with_a_point(solver, tmp_path, name):
    status, text = MODELS[name]
    answer = solved(solver, tmp_path, text)
    assert answer.status == status
    points = [point.tolist() for point in answer.points]
    assert (answer.objective, points) == ((6, [[3, 0]]) if name == "optimal" else (None, []))


def test_a_ray_with_feasibility_unsettled_is_a_time_limit(solver, tmp_path):
    """A market split problem, which no solver settles in minutes."""
    draw, names = random.Random(0), [f"x{j}" for j in range(60)]
    rows = [[draw.randrange(100) for _ in names] for _ in range(7)]
    text = "Maximize\n o: t\nSubject To\n ray: t - x0 >= 0\n"
    for i, row in enumerate(rows):
        terms = "\n + ".join(f"{value} {name}" for value, name in zip(row, names, strict=True))
        text += f" r{i}: {terms} = {sum(row) // 2}\n"
    answer = solved(solver, tmp_path, text + f"Binary\n {' '.join(names)}\n", 0.2)
    assert (answer.status, answer.objective) == ("time_limit", None)


def test_both_solves_share_the_time_limit(monkeypatch):
    now, limits = [100.0], []

    class Slow(highs.SolverAdapter):
        def optimize(self, request):
            limits.append(request.seconds)
            now[0] += 4
            return Outcome("unbounded" if len(limits) == 1 else "optimal")

        def drop_objective(self):
            pass

    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: now[0])
        outcome = Slow().solve(Request(SolveControl(110)))
    assert (outcome.status, outcome.seconds, outcome.points, limits) == ("unbounded", 8, [], [10, 6])


def test_a_file_that_cannot_be_read_is_an_error(solver, tmp_path):
    (path := tmp_path / "model.mps").write_text("NAME\nROWS\n Q what\nCOLUMNS\n x\nENDATA\n")
    run = by_solvers_reader(solver, path, 10, [])
    assert run.is_unreadable and "cannot read it" in run.outcome.detail


@pytest.mark.parametrize("raises", [True, False])
def test_a_failure_after_a_good_read_is_skipped(solver, tmp_path, monkeypatch, raises):
    def fail(*_):
        if raises:
            raise Exception("error in LP solver")
        return Outcome("unknown", detail="error in LP solver")

    monkeypatch.setattr(adapter_for(solver), "optimize", fail)
    answer = solved(solver, tmp_path, MODELS["optimal"][1])
    assert answer.status == "unknown"
    assert "no verdict" in answer.detail and "error in LP solver" in answer.detail


def test_scip_stopped_by_another_limit_gives_no_verdict(tmp_path, monkeypatch):
    pyscipopt = need("pyscipopt")

    class Stopped(pyscipopt.Model):
        def optimizeNogil(self):
            self.setParams({"limits/nodes": 0, "presolving/maxrounds": 0})
            super().optimizeNogil()

    monkeypatch.setattr(pyscipopt, "Model", Stopped)
    answer = solved("scip", tmp_path, MODELS["optimal"][1])
    assert (answer.status, answer.detail) == ("unknown", "SCIP ended with no verdict (status nodelimit)")
    assert by_solvers_reader("scip", tmp_path / "model.lp", 10, []).counts["sos_sets"] == 1


@pytest.mark.parametrize(("name", "package"), PACKAGES.items())
def test_a_missing_solver_is_skipped(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"lpccgen.backends.{name}", raising=False)
    answer = solved(name, tmp_path, MODELS["optimal"][1])
    assert answer.status == "unknown" and f"{package} is not installed" in answer.detail
