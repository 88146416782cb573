"""The folder's scripts: their verdicts, their starts, and what Slurm's allocation does to them."""

import hashlib
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import lpccgen
from lpccgen.folder.starts import save_starts
from lpccgen.folder.store import opened
from lpccgen.support.templating import render
from tests import oracle
from tests.folder.scripts import CLEAN, IMITATED, objective, pair, program_that_prints, runner
from tests.support import EXPECTED, PATH, near, reference

pytestmark = pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")


@pytest.fixture
def run(out, tmp_path):
    return runner(out, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--format", "lp"], ["--format", "mps", "--gzip"]])
@pytest.mark.parametrize("solver", IMITATED)
def test_each_variant_gets_its_optimum(cli, out, run, solver, flags):
    cli("generate", reference("figure1"), "--variant", "mip,sos1,er-vc", "--jobs", 1, "--out", out, *flags)
    ran = run(solver)
    assert ran.returncode == 0, ran.stderr
    found = {path.parent.name: objective(path) for path in out.glob(f"solutions/{solver}/*/*.sol")}
    assert found == near({"mip": 4, "sos1": 4, "er-vc": EXPECTED["figure1"]["er-vc"]})


@pytest.mark.parametrize("solver", ["cplex", "cplex-root", "scip", "highs", "cbc", "glpsol"])
def test_a_failed_read_fails_despite_an_earlier_solution(out, run, solver):
    lpccgen.generate(pair(), out, variant="mip", format="lp", jobs=1)
    assert run(solver).stdout.startswith("ran mip/pair.lp: optimal\n1 optimal, ")
    model = out / "mip/pair.lp"
    for damage in (lambda: model.write_text("no model\n"), model.unlink):
        damage()
        ran = run(solver)
        assert (
            ran.returncode == 1
            and ran.stdout.startswith("0 optimal, ")
            and "FAILED mip/pair.lp" in ran.stderr
        )
    assert not list(out.glob("solutions/*/*/*.sol"))
    assert "ended=optimal" in (out / f"solutions/{solver}/mip/pair.run.kept1").read_text()


@pytest.mark.parametrize("solver", ["cplex", "cplex-root", "scip", "highs", "cbc", "glpsol"])
def test_a_failed_read_fails_where_the_hash_cannot_tell(out, run, solver):
    lpccgen.generate(pair(), out, variant="mip", format="lp", jobs=1)
    model, script = out / "mip/pair.lp", out / f"scripts/{solver}.sh"
    hashes = [hashlib.sha256(content).hexdigest() for content in (model.read_bytes(), b"no model\n")]
    model.write_bytes(b"no model\n")
    script.write_text(script.read_text().replace(*hashes))
    ran = run(solver)
    assert ran.returncode == 1 and "FAILED mip/pair.lp; see" in ran.stderr


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "scip", "highs", "cbc", "glpsol"])
def test_what_a_crashed_solver_wrote_is_kept_but_not_as_a_solution(out, tmp_path, solver):
    lpccgen.generate(pair(), out, variant="mip", format="lp", jobs=1)
    stem = f"solutions/{solver}/mip/pair"
    (program := tmp_path / "crasher").write_text(f"#!/bin/sh\nprintf half >{stem}.sol\nexit 139\n")
    program.chmod(0o755)
    command = ["sh", out / f"scripts/{solver}.sh"]
    ran = subprocess.run(command, env=CLEAN | {"PROGRAM": str(program)}, capture_output=True, text=True)
    assert ran.returncode == 1 and "FAILED mip/pair.lp" in ran.stderr
    assert not (out / f"{stem}.sol").exists()
    assert (out / f"{stem}.failed").read_text() == "half"


def test_highs_gets_a_gzipped_file_unpacked_whole_or_not_at_all(out, run):
    lpccgen.generate(pair(), out, variant="mip", format="lp", gzip=True, jobs=1)
    assert run("highs").returncode == 0
    assert objective(out / "solutions/highs/mip/pair.sol") == near(-12)
    model = out / "mip/pair.lp.gz"
    model.write_bytes(model.read_bytes()[:-4])
    assert run("highs").returncode == 1
    assert not list(out.glob("solutions/highs/mip/*scratch*"))


@pytest.mark.parametrize("solver", ["cplex", "scip", "highs", "cbc"])
def test_a_model_without_an_optimum_is_no_failure(out, run, solver):
    empty = pair(name="empty", matrix=[[1, 1]], row_lower=[9])
    endless = pair(name="endless", objective=[-2, -3, -1], upper=[4, 4, np.inf])
    lpccgen.generate([empty, endless], out, variant="lp,mip", format="mps", jobs=1)
    ran = run(solver)
    assert (ran.returncode, ran.stdout.count("ran ")) == (0, 4), ran.stderr


@pytest.mark.parametrize(
    ("log", "status"),
    [
        ("MIP - Time limit exceeded, no integer solution.\nCPLEX> CPLEX Error  1217: No solution exists.", 0),
        ("Presolve - Unbounded or infeasible.\nCPLEX Error  1217: No solution exists.", 0),
        ("MIP - Integer optimal solution:  Objective = 4.0e+00", 1),  # and yet no file
        ("MIP - Time limit exceeded, integer feasible:  Objective = 4.0e+00", 1),
        ("CPLEX Error  1001: Out of memory.\nMIP - Error termination, no integer solution.", 1),
        ("CPLEX Error  1016: Community Edition. Problem size limits exceeded.", 1),
        ("", 1),
    ],
)
def test_cplex_is_judged_by_its_log_where_it_writes_no_solution(out, run, tmp_path, log, status):
    lpccgen.generate(pair(), out, variant="mip", jobs=1)
    (stale := out / "solutions/cplex/mip/pair.sol").parent.mkdir(parents=True)
    stale.write_text("from an earlier run")
    assert run("cplex", PROGRAM=program_that_prints(tmp_path, log)).returncode == status


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "accepted"),
    [
        ("scip", "1/1 feasible solution given by solution candidate storage, new primal bound -1.1"),
        ("cplex", "defined initial solution with objective -11"),
        ("gurobi", "Loaded user MIP start with objective -11"),
    ],
)
def test_the_start_of_mip_tight_is_accepted(out, run, save, solver, accepted):
    """SCIP takes a line that begins like `names` for a heading."""
    costs = {"x": -2, "y": -2, "names": -1}  # the tie keeps the binary in the file
    variables = {name: {"objective": cost, "upper": 4} for name, cost in costs.items()}
    model = {"sense": "min", "constant": 1, "variables": variables, "conflicts": [["x", "y"]]}
    lpccgen.generate(save(json.dumps(model), "pair.json"), out, variant="mip-tight", jobs=1)
    assert run(solver).returncode == 0
    assert accepted in (out / f"solutions/{solver}/mip-tight/pair.log").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("solver", [*IMITATED, "highs", "cbc"])
def test_a_start_does_no_harm_where_no_binary_is_left(out, run, solver):
    lpccgen.generate(pair(lower=[1, 0]), out, variant="mip-tight", format="mps", jobs=1)
    assert "INTORG" not in (out / "mip-tight/pair.mps").read_text() and list(out.glob(f"starts/*.{solver}.*"))
    assert run(solver).returncode == 0
    assert objective(out / f"solutions/{solver}/mip-tight/pair.sol") == near(-8)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [*IMITATED, "highs", "cbc"])
def test_a_poor_start_does_not_pass_for_a_negative_maximum(out, run, solver):
    weights = np.random.default_rng(0).integers(1, 100, (4, 12))
    rows = {"matrix": weights, "row_upper": weights.sum(axis=1) // 2, "upper": 1, "integer": True}
    instance = pair(sense="max", objective=weights.sum(axis=0), constant=-3000, conflicts=[], **rows)
    lpccgen.generate(instance, out, variant="mip-tight", format="lp", jobs=1)
    with opened(out) as folder:
        save_starts(folder, "pair", dict.fromkeys(instance.variables, 0.0) | {"Constant": 1.0})
    assert run(solver).returncode == 0
    assert objective(out / f"solutions/{solver}/mip-tight/pair.sol") == near(-oracle.optimum(instance))


@pytest.mark.parametrize(
    ("solver", "lines"),
    [
        ("gurobi", ["Threads to value 2", "TimeLimit to value 77"]),
        ("cplex", ["CPXPARAM_Threads +2", "CPXPARAM_TimeLimit +77"]),
        ("cplex-root", ["CPXPARAM_Threads +2", "CPXPARAM_TimeLimit +77"]),
        ("highs", ["threads to 2", "time_limit to 77"]),
        ("cbc", ["threads was changed from 0 to 2", "seconds was changed from .* to 77", "cpu to elapsed"]),
        ("scip", ["limits/time = 77"]),
    ],
)
def test_the_solver_takes_the_threads_and_the_limit(out, run, solver, lines):
    lpccgen.generate(pair(), out, variant="mip", jobs=1)
    assert run(solver, THREADS="2", TIME_LIMIT="77").returncode == 0
    log = (out / f"solutions/{solver}/mip/pair.log").read_text()
    assert all(re.search(line, log) for line in lines), log
    for name, value in (("THREADS", "all"), ("TIME_LIMIT", "1h")):
        ran = run(solver, **{name: value})
        assert ran.returncode == 2 and f"{name} must be" in ran.stderr


def test_a_missing_program_is_named_with_its_source(out):
    lpccgen.generate(pair(), out, variant="mip", jobs=1)
    command = [shutil.which("sh"), out / "scripts/highs.sh"]
    ran = subprocess.run(command, env={"PATH": str(out)}, capture_output=True, text=True)
    assert ran.returncode == 2 and "conda install -c conda-forge highs" in ran.stderr


def slurm_task(tmp_path, models=3, cwd=None, squeue="", **environment):
    """As Slurm runs it: a copy, in the job's working folder. The solver's script prints what it was given."""
    (scripts := tmp_path / "the set/scripts").mkdir(parents=True)
    (scripts / "cbc.sh").write_text('echo "$1 $2 $THREADS ${TIME_LIMIT:-default}"\n')
    (copy := tmp_path / "slurm_script").write_text(render("slurm.sh.j2", models=models))
    program_that_prints(tmp_path, squeue, "squeue")
    job = {"PATH": f"{tmp_path}:{PATH}", "SLURM_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "2"}
    environment = CLEAN | job | {"SLURM_SUBMIT_DIR": str(tmp_path)} | environment
    return subprocess.run(
        ["sh", copy, "cbc"], cwd=cwd or scripts.parent, env=environment, capture_output=True, text=True
    )


def minutes(count):
    return {"SLURM_JOB_START_TIME": "1800000000", "SLURM_JOB_END_TIME": str(1800000000 + 60 * count)}


@pytest.mark.parametrize(
    ("job", "given"),
    [
        (minutes(70), "2 2 1 3600"),
        (minutes(7) | {"SLURM_CPUS_PER_TASK": "8", "SLURM_CPUS_ON_NODE": "16"}, "2 2 8 360"),
        (minutes(7) | {"SLURM_CPUS_ON_NODE": "16", "models": 2500}, "4 6 16 120"),
        (minutes(7) | {"SLURM_CPUS_PER_TASK": "8", "THREADS": "2", "TIME_LIMIT": "400"}, "2 2 2 400"),
        (minutes(7) | {"TIME_LIMIT": "3600"}, "2 2 1 360"),
        (minutes(7) | {"SEEDS": "1 2 3"}, "2 2 1 120"),
        ({"squeue": "7:00"}, "2 2 1 360"),
        ({"squeue": "1:10:00\n1:10:00"}, "2 2 1 3600"),
        ({"squeue": "1-04:00:00"}, "2 2 1 86400"),
        ({"squeue": "UNLIMITED"}, "2 2 1 default"),
        ({"TIME_LIMIT": "5"}, "2 2 1 5"),
    ],
)
def test_a_slurm_task_follows_its_allocation(tmp_path, job, given):
    ran = slurm_task(tmp_path, **job)
    assert ran.stdout == f"{given}\n", ran.stderr
    assert ("does not fit" in ran.stderr) == (job.get("TIME_LIMIT") == "3600")


def test_a_slurm_task_outside_the_folder_says_how_to_get_there(tmp_path):
    ran = slurm_task(tmp_path, cwd=tmp_path)
    assert ran.returncode == 2 and "--chdir" in ran.stderr
