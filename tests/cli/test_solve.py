"""`solve` gives the answer, in time, and never a verdict that it lacks."""

import json
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import lpccgen
from lpccgen.api import solve as solving
from lpccgen.backends import adapter_for
from lpccgen.backends.adapter import Request
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.search.methods import root
from tests.support import ROOT, near, need

JOBS = ROOT / "examples" / "jobs.toml"
KEYS = ["instance", "sense", "status", "objective", "bound", "gap_percent", "seconds", "values", "proved"]
PACKAGES = {"gurobi": "gurobipy", "cplex": "cplex", "scip": "pyscipopt"}
PAIR = "Maximize\n x + 2 y\nSubject To\n{}\nSOS\n s: S1:: x:1 y:2\nEnd\n"
SO_FAR = Outcome("time_limit", 4.0, 5.0, [np.array([0.0, 2, 0, 0])])  # of JOBS
STUCK = """
import sys, time, numpy as np
from lpccgen.api import interrupting, solve
from lpccgen.cli import main
from lpccgen.core.outcome import Outcome

def search(instance, control, **_):
    control.report(Outcome("time_limit", 4.0, 5.0, [np.array([0.0, 2, 0, 0])]))
    print("inside", file=sys.stderr, flush=True)
    time.sleep(1000)

solve.settle, interrupting.GRACE_SECONDS = search, 0.1
sys.exit(main())
"""


def records(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def test_the_answer_comes_first(cli):
    lines = cli("solve", JOBS).out.splitlines()
    assert lines[0].startswith("jobs: optimal, objective 8 (max")
    assert [line.split() for line in lines[4:-1]] == [["b", "4"]]
    assert "objective -1 (min" in cli("solve", JOBS, "--sense", "min").out


def test_json_has_a_line_for_each_instance(cli, save):
    rows = {"best": " x + y <= 3", "none": " x >= 1\n y >= 1", "endless": " x <= 1"}
    suite = save('[[family]]\nkind = "cmkpc"\nn = 6\nm = 2\ndensity = 0.4\ncount = 2\n', "suite.toml")
    found = records(
        cli("solve", *(save(PAIR.format(r), f"{n}.lp") for n, r in rows.items()), suite, "--json").out
    )
    assert [list(record) for record in found] == [KEYS, *[[*KEYS, "explanation"]] * 2, KEYS, KEYS]
    assert [
        sorted(map(sorted, found[1]["explanation"]["conflicts"])),
        found[2]["explanation"]["variables"],
    ] == [[["x", "y"]], ["y"]]
    assert [r["status"] for r in found] == ["optimal", "infeasible", "unbounded", "optimal", "optimal"]
    assert [r["objective"] for r in found[:3]] == [6, None, None]
    assert [r["values"] for r in found[:3]] == [{"x": 0, "y": 3}, {}, {}]


def test_many_values_are_cut_short(cli, tmp_path):
    wide = lpccgen.Instance.from_arrays(
        sense="max", objective=np.ones(99), matrix=np.ones((1, 99)), row_upper=99, upper=1, conflicts=[[0, 1]]
    )
    lpccgen.save(wide, tmp_path / "wide.json")
    text = cli("solve", tmp_path / "wide.json").out
    assert "first 40 of 98 nonzero" in text and "--out" in text and text.count("\n") < 50


def test_the_solution_is_saved(cli, save, tmp_path):
    [printed] = records(cli("solve", JOBS, "--json", "--out", tmp_path / "new" / "best.json").out)
    saved = json.loads((tmp_path / "new" / "best.json").read_text())
    assert saved["feasible"] and saved["values"] == printed["values"] == {"a": 0, "b": 4, "c": 0, "d": 0}
    none = save(PAIR.format(" x >= 1\n y >= 1"), "none.lp")
    assert "no solution to save" in cli("solve", none, "--out", tmp_path / "none.sol").err
    assert not (tmp_path / "none.sol").exists()


def test_a_bad_place_to_save_is_refused_before_solving(cli, save, monkeypatch, tmp_path):
    monkeypatch.setattr(solving, "settle", None)
    lpccgen.save(lpccgen.read(JOBS), model := tmp_path / "model.json")
    (tmp_path / "link.json").symlink_to(model)
    (tmp_path / "folder.csv").mkdir()
    for name, reason in {
        "model.json": "overwrite",
        "link.json": "overwrite",
        "best.xlsx": "no format",
        "folder.csv": "no file can be written",
        "model.json/best.csv": "no file can be written",
    }.items():
        assert reason in cli("solve", model, "--out", tmp_path / name, status=2).err
    other = save(PAIR.format(" x <= 1"), "other.lp")
    assert "2 instances" in cli("solve", other, model, "--out", tmp_path / "a.csv", status=2).err


@pytest.mark.parametrize(
    ("outcome", "line"),
    [
        (Outcome("unknown", 4.0, 5.0, SO_FAR.points), "no verdict, best 4, bound 5, gap 25%"),
        (Outcome("optimal", 9.0, 9.0, [np.array([1.0, 3, 0, 0])]), "no verdict, no solution found"),
    ],
    ids=["undecided", "a point that breaks a conflict"],
)
def test_no_verdict_is_never_shown_as_one(cli, monkeypatch, outcome, line):
    monkeypatch.setattr(solving, "settle", lambda *_, **__: outcome)
    assert line in cli("solve", JOBS, status=1).out
    assert records(cli("solve", JOBS, "--json", status=1).out)[0]["status"] == "error"


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["time limit", "interrupted"])
def test_a_solver_that_does_not_stop_is_left_behind(ending):
    command = [
        sys.executable,
        "-c",
        STUCK,
        "solve",
        JOBS,
        *["--time-limit", "0.2"] * (ending == "time limit"),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline() == "inside\n"
            if ending == "interrupted":
                process.send_signal(signal.SIGINT)
            text, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 0
    assert text.startswith(f"jobs: {ending}, best 4, bound 5, gap 25%")


def test_progress_shows_the_best_the_bound_and_the_gap(monkeypatch):
    seen = threading.Event()

    def search(instance, control, **_):
        control.report(SO_FAR)
        seen.wait(30)
        return SO_FAR

    def tell(line):
        if line == "jobs: best 4, bound 5, gap 25%":
            seen.set()

    monkeypatch.setattr(solving, "settle", search)
    assert lpccgen.solve(lpccgen.read(JOBS), progress=tell).gap_percent == 25
    assert seen.is_set()


@pytest.mark.parametrize("solver", PACKAGES)
def test_other_solvers_agree_with_highs(solver, monkeypatch, capfd):
    need(PACKAGES[solver])
    instances = [lpccgen.draw("cmkpc", n=20, m=3, density=0.3, seed=seed) for seed in range(2)]
    instances += [lpccgen.draw("tpesc", sources=5, destinations=5, density=d, seed=1) for d in (0.2, 0.6)]
    outcomes, solve = [], adapter_for(solver).solve

    def recording(adapter, request):
        outcome = solve(adapter, request)
        outcomes.extend([outcome] if request.has_listener else [])
        return outcome

    monkeypatch.setattr(adapter_for(solver), "solve", recording)
    monkeypatch.setattr(root, "SMALL_NODES", 1)
    for instance in instances:
        result, expected = (
            lpccgen.solve(instance, solver=solver),
            lpccgen.solve(lpccgen.formulate(instance, "mip")),
        )
        assert result.status == expected.status
        assert result.objective == (expected.objective and near(expected.objective))
    assert "optimal" in {outcome.status for outcome in outcomes} <= {"optimal", "infeasible"}
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("solver", PACKAGES)
def test_other_solvers_take_the_start_and_stop_when_told(solver):
    need(PACKAGES[solver])
    rows = np.random.default_rng(0).integers(1, 1000, (30, 200))
    hard = lpccgen.Instance.from_arrays(
        sense="min",
        objective=-rows.sum(axis=0) / 30 - np.arange(200) % 7,
        matrix=rows,
        row_upper=rows.sum(axis=1) / 2,
        upper=1,
        integer=True,
        conflicts=[[0, 1]],
    )
    control, start = SolveControl(time.monotonic() + 1000), (np.arange(200) % 3 == 0) * 1.0
    with adapter_for(solver)() as adapter:
        adapter.load(hard)
        outcome = adapter.solve(Request(control, start, on_bound=lambda _: control.stop()))
    assert outcome.status == "time_limit"
    assert outcome.bound < hard.objective @ outcome.point <= hard.objective @ start


@pytest.mark.parametrize("solver", PACKAGES)
def test_a_missing_package_is_named(cli, monkeypatch, solver):
    monkeypatch.setitem(sys.modules, PACKAGES[solver], None)
    monkeypatch.delitem(sys.modules, f"lpccgen.backends.{solver}", raising=False)
    assert f"pip install {PACKAGES[solver]}" in cli("solve", JOBS, "--solver", solver, status=2).err


@pytest.mark.parametrize("solver", ["gurobi", "cplex"])
def test_a_licence_that_is_too_small_is_refused(solver):
    need(PACKAGES[solver])
    wide = lpccgen.Instance.from_arrays(
        sense="max", objective=np.ones(3000), matrix=np.ones((1, 3000)), row_upper=1, conflicts=[[0, 1]]
    )
    try:
        lpccgen.solve(wide, solver=solver)
    except lpccgen.InputError as error:
        assert "leave out --solver" in str(error) and "limit" in str(error)
    else:
        pytest.skip("this licence has no size limit")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "optimum"),
    [
        ("lpccbnc/input_compact_20101_2_100_20_30_20.dat", 589),
        ("scip/sparse2.lp", 26),
        ("scip/tpesc.lp", 54027.167221),
    ],
)
def test_public_optima(cli, public, path, optimum):
    [found] = records(cli("solve", public / path, "--json").out)
    assert (found["status"], found["objective"]) == ("optimal", near(optimum))
