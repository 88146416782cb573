"""The scripts' arguments, options and records, and how they go on after a stop."""

import hashlib
import json
import os
import re
import signal
import subprocess

import numpy as np
import pytest

import lpccgen
from lpccgen.core.solvers import SOLVERS
from lpccgen.folder.companions import SCRIPTS, write_companions
from lpccgen.folder.store import opened
from lpccgen.reports.handover import _command
from tests.folder.scripts import CLEAN, objective, pair, runner
from tests.support import DATA, PATH, need_program, record

pytestmark = pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
REAL = ["highs", "scip", "cbc", "glpsol"]


@pytest.fixture
def run(out, tmp_path):
    return runner(out, tmp_path)


@pytest.fixture
def small(out):
    lpccgen.generate([pair(), pair(name="other")], out, variant="lp,mip,sos1", format="lp", jobs=1)


def fields(out, stem):
    return dict(line.split("=", 1) for line in (out / f"solutions/{stem}.run").read_text().splitlines())


def models_run(ran):
    assert ran.returncode == 0, ran.stderr
    return re.findall(r"(?m)^ran (\S+)\.lp", ran.stdout)


def market_split():
    """Feasible, and far beyond a second of any solver."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    sides = weights.sum(axis=1) // 2
    return pair(
        objective=[0] * 50 + [1] * 12,
        matrix=np.hstack([weights, np.eye(6), -np.eye(6)]),
        row_lower=sides,
        row_upper=sides,
        upper=[1] * 50 + [5000] * 12,
        integer=[True] * 50 + [False] * 12,
    )


def test_variants_and_numbers_choose_the_models(out, run, small):
    assert sorted(models_run(run("cbc", "mip"))) == ["mip/other", "mip/pair"]
    assert sorted(models_run(run("cbc", "mip,sos1"))) == ["sos1/other", "sos1/pair"]
    both = models_run(run("cbc", "sos1", FRESH="1"))
    assert models_run(run("cbc", "sos1", "2", FRESH="1")) == both[1:]
    assert models_run(run("cbc", "2", "3", FRESH="1")) == models_run(run("cbc", FRESH="1"))[1:3]
    for task, expected in (("2", both[1:]), ("6", [])):
        job = {"SLURM_ARRAY_TASK_ID": task, "FRESH": "1", "PATH": PATH}
        command = ["sh", "scripts/slurm.sh", "cbc", "sos1"]
        ran = subprocess.run(command, cwd=out, env=CLEAN | job, capture_output=True, text=True)
        assert models_run(ran) == expected


def test_a_wrong_argument_or_variable_is_refused_before_any_run(out, run, small):
    arguments = {"mipp": "choose from: lp mip sos1", "*": "no variant", "-x": "--help", "0": "at least 1"}
    arguments |= {"3 2": "at least FIRST", "7": "1 to 6", "mip 3": "1 to 2", "1 2 3": "third"}
    for words, mend in arguments.items():
        ran = run("cbc", *words.split())
        assert ran.returncode == 2 and mend in ran.stderr, words
    variables = (
        "TIME_LIMIT=0 TIME_LIMIT=1.2.3 GAP=1% GAP=5 GAP=-1 SEEDS=a SEEDS=0 SEEDS=1,01 FRESH=yes NAME=a/b"
    )
    for name, value in (given.split("=") for given in variables.split()):
        ran = run("cbc", **{name: value})
        assert ran.returncode == 2 and f"{name} must" in ran.stderr, value
    assert "needs a NAME" in run("cbc", OPTIONS="-cuts off").stderr
    assert "use TIME_LIMIT, GAP" in run("cbc", NAME="a", OPTIONS="-ratio 0.1").stderr
    assert not list(out.glob("solutions/cbc*"))


def test_help_needs_no_solver(out, small):
    for name in (*SCRIPTS, "slurm"):
        command = ["sh", out / f"scripts/{name}.sh", "--help"]
        shown = subprocess.check_output(command, env=CLEAN | {"PROGRAM": "absent"}, text=True)
        assert "OPTIONS" in shown and "refuse" not in shown


def test_a_record_holds_the_run_and_only_a_change_repeats_it(out, run, small):
    assert len(models_run(run("cbc", "mip", SEEDS="1 2", THREADS="1"))) == 4
    found = fields(out, "cbc/mip/pair+seed2")
    assert float(found.pop("wall_seconds")) >= 0 and int(found.pop("started")) and found.pop("machine")
    sha256 = hashlib.sha256((out / "mip/pair.lp").read_bytes()).hexdigest()
    expected = {"model": "mip/pair.lp", "sha256": sha256, "script": "cbc", "options": "", "seed": "2"}
    expected |= {"gap": "1e-09", "time_limit": "3600", "threads": "1", "exit_status": "0", "ended": "optimal"}
    assert found == expected
    again = run("cbc", "mip", SEEDS="1 2 3", GAP="0.000000001", TIME_LIMIT="9999")
    assert len(models_run(again)) == 2 and "4 finished before" in again.stdout
    lpccgen.generate(pair(upper=5), out, variant="mip", format="lp", jobs=1)
    assert models_run(run("cbc", "mip", SEEDS="1")) == ["mip/pair"]
    assert len(models_run(run("cbc", "mip", SEEDS="1", GAP="0.01"))) == 2
    assert not list(out.rglob("*.kept*"))


@pytest.mark.slow
@pytest.mark.parametrize("solver", [*REAL, "gurobi", "cplex"])
def test_a_time_limit_is_named_and_a_larger_one_repeats_the_run(out, run, solver):
    """GLPK takes only whole seconds."""
    lpccgen.generate(market_split(), out, variant="mip", format="lp", jobs=1)
    assert "ran mip/pair.lp: time limit" in run(solver, TIME_LIMIT="0.2", THREADS="1").stdout
    assert fields(out, f"{solver}/mip/pair")["time_limit"] == ("1" if solver == "glpsol" else "0.2")
    assert not models_run(run(solver, TIME_LIMIT="0.1"))
    assert run(solver, TIME_LIMIT="10", PROGRAM="/usr/bin/false").returncode == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "echoes", "wrong"),
    [
        ("highs", ["presolve to .off", "random_seed to 7"], ["nope = 1", "presolve = 4"]),
        ("scip", ["loaded parameter file", "randomseedshift = 7"], ["no/pe = 1", "limits/nodes = x"]),
        (
            "cbc",
            ["from on to off", "randomCbcSeed was changed from -1 to 7"],
            ["-no 1", "-cuts x", "-maxN -9"],
        ),
        ("glpsol", ["--cuts --pcost"], ["--nope"]),
        ("gurobi", ["Cuts to value 0", "Seed to value 7"], ["Nope=1", "Cuts=99"]),
        ("cplex", ["Cuts_Gomory +-1", "RandomSeed +7"], ["set nope 1", "set mip cuts gomory 99"]),
    ],
)
def test_options_reach_the_solver_or_fail_the_run(out, run, solver, echoes, wrong):
    lpccgen.generate(pair(), out, variant="mip", format="lp", jobs=1)
    for options in wrong:
        ran = run(solver, NAME="mine", OPTIONS=options)
        assert ran.returncode == 1 and "FAILED" in ran.stderr, options
        assert not list(out.glob("solutions/*/*/*.sol"))
    options = SCRIPTS[solver].solver.options_example
    assert models_run(run(solver, NAME="mine", OPTIONS=options, SEEDS="7")) == ["mip/pair"]
    stem = f"{solver}+mine/mip/pair" + ("" if solver == "glpsol" else "+seed7")
    log = (out / f"solutions/{stem}.log").read_text()
    assert all(re.search(echo, log) for echo in echoes), log
    assert fields(out, stem)["options"] == options
    ran = run(solver, NAME="mine", OPTIONS=wrong[0], FRESH="1")
    assert ran.returncode == 2 and f"was used with OPTIONS='{options}'" in ran.stderr


def test_options_stay_text(out, run, small):
    options = "$(touch hit) `touch hit` * \\n"
    assert run("cbc", "mip", NAME="odd", OPTIONS=options).returncode == 1
    assert fields(out, "cbc+odd/mip/pair")["options"] == options and not (out / "hit").exists()


def test_ctrl_c_leaves_no_run_that_looks_finished(out, run, small, tmp_path):
    """The solver ends well in spite of the signal, as most do."""
    (program := tmp_path / "stubborn").write_text(
        f'#!/bin/sh\ntrap "" INT\nkill -INT 0\nexec {need_program("cbc")} "$@"\n'
    )
    program.chmod(0o755)
    ran = subprocess.run(
        ["sh", out / "scripts/cbc.sh", "mip"],
        env=CLEAN | {"PROGRAM": str(program)},
        capture_output=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert ran.returncode == 130 and b"stopped" in ran.stderr
    left = {path.suffix: path.read_text() for path in out.glob("solutions/cbc/mip/*")}
    assert set(left) == {".log", ".run", ".failed"} and "ended" not in left[".run"]
    assert len(models_run(run("cbc", "mip"))) == 2


def test_files_that_no_script_recorded_are_kept(out, run, small):
    (folder := out / "solutions/cbc/mip").mkdir(parents=True)
    for suffix in ("sol", "log", "run"):
        (folder / f"pair.{suffix}").write_text("mine")
    assert "pair.sol.kept1" in run("cbc", "mip").stderr
    (folder / "pair.sol").write_text("edited")
    os.utime(folder / "pair.sol", (later := (folder / "pair.run").stat().st_mtime + 5, later))
    run("cbc", "mip", FRESH="1")
    assert sorted(path.read_text() for path in folder.glob("*.kept*")) == ["edited", "mine", "mine", "mine"]


@pytest.mark.slow
@pytest.mark.parametrize("solver", [*REAL, "gurobi", "cplex"])
def test_a_large_constant_does_not_end_the_search_early(out, run, solver):
    lpccgen.generate(DATA / "scripts/fixed_cost.lp", out, variant="mip", jobs=1)
    assert run(solver).returncode == 0
    found = lpccgen.read_solution(out, out / f"solutions/{solver}/mip/fixed_cost.sol")
    assert found.objective == pytest.approx(-100716, abs=1e-3)


def test_the_reports_commands_have_the_gap(out):
    lpccgen.generate(DATA / "scripts/fixed_cost.lp", out, variant="mip", format="lp", jobs=1)
    with opened(out) as folder:
        lines = {name: _command(solver, folder.files[0], "found.sol", "") for name, solver in SOLVERS.items()}
    assert all("1e-09" in line for line in lines.values())
    need_program("highs")
    subprocess.run(lines["highs"], shell=True, cwd=out, env={"PATH": PATH}, capture_output=True, check=True)
    assert objective(out / "found.sol") == pytest.approx(-100716, abs=1e-3)


def test_cbc_gets_many_sets_as_lp_or_its_crash_is_explained(out, run):
    model = DATA / "scripts/cbc_many_sets.lp"
    lpccgen.generate(model, out, variant="sos1", format="mps", jobs=1)
    ran = run("cbc", PROGRAM="/usr/bin/false")  # whether CBC survives depends on its build
    assert ran.returncode == 1 and "--format lp" in ran.stderr
    lpccgen.generate(model, out, variant="sos1", jobs=1)
    assert models_run(run("cbc")) == ["sos1/cbc_many_sets"]
    assert objective(out / "solutions/cbc/sos1/cbc_many_sets.sol") == -2


@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
def test_solutions_have_all_their_digits(out, run, solver):
    names = ["a_name_of_more_than_twelve_letters", "y", "z"]
    rows = {"matrix": np.diag([3, 0.001, 7]), "row_upper": [1e6, 0, 1e-2], "upper": 1e6}
    lpccgen.generate(pair(variables=names, objective=[-1, 1, -1], **rows), out, variant="lp,mip", jobs=1)
    assert run(solver).returncode == 0
    for variant in ("lp", "mip"):
        values = lpccgen.read_solution(out, out / f"solutions/{solver}/{variant}/pair.sol").values
        assert [values[name] for name in names] == pytest.approx([1e6 / 3, 0, 1e-2 / 7], rel=1e-13, abs=0)


@pytest.mark.parametrize("mark", [{"labels": "mip"}, {"is_own": True}, {}])
def test_a_label_an_own_file_and_an_unknown_variant_are_listed_and_run(out, run, mark):
    lpccgen.generate(pair(sense="max", objective=[2, 3]), out, variant="mip", format="mps", jobs=1)
    manifest = record(out, "manifest")
    manifest["files"][0] |= {"variant": "my-2", "path": "my-2/pair.mps"} | mark
    (out / "manifest.json").write_text(json.dumps(manifest))
    (out / "mip").rename(out / "my-2")
    with opened(out) as folder:
        write_companions(folder)
    assert [(out / name).read_text() for name in ("my-2.test", "mip.test")] == ["my-2/pair.mps\n", ""]
    assert "ran my-2/pair.mps: optimal" in run("cbc", "my-2").stdout
    assert objective(out / "solutions/cbc/my-2/pair.sol") == 12
