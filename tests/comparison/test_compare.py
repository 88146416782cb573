"""Real runs of the scripts, and faults planted in them.

The instance: max 5 x + 4 y + 3 z + 1 with x + y + z <= 5, each in [0, 3], where x conflicts with y.
By hand, its optimum is 22 at x = 3, z = 2; y = 3, z = 2 gives 19; and its relaxation has 24.
"""

import json
import os
import re
import subprocess

import pytest

import lpccgen
from lpccgen.api.comparing import compare
from lpccgen.folder import store
from tests.support import PATH, highs_program, near, need, need_program, record

pytestmark = pytest.mark.filterwarnings("ignore::lpccgen.core.errors.InputWarning")
RUN = "solutions/scip/mip/three"


def three(**changes):
    arrays = {"objective": [5, 4, 3], "matrix": [[1, 1, 1]], "row_upper": 5, "upper": 3, "constant": 1}
    names = {"name": "three", "variables": ["x", "y", "z"], "conflicts": [["x", "y"]]}
    return lpccgen.Instance.from_arrays(sense="max", **names, **arrays | changes)


def script(out, name, **variables):
    program = highs_program(out.parent) if name == "highs" else need_program(name)
    env = os.environ | {"PATH": PATH, "PROGRAM": str(program)} | variables
    subprocess.run(["sh", out / "scripts" / f"{name}.sh"], env=env, capture_output=True)


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.MULTILINE)
    assert count
    path.write_text(text)


def claim(out, status, objective, bound, run=RUN):
    log = out / f"{run}.log"
    edit(log, r"^(SCIP Status +: ).*", rf"\1[{status}]")
    edit(log, r"^(Primal Bound +: )\S+", rf"\g<1>{objective}")
    edit(log, r"^(Dual Bound +: )\S+", rf"\g<1>{bound}")


def plant(out, objective, **values):
    """A solution of the mip file, with its binaries as x and y need them."""
    binaries = sorted(set(re.findall(r"\bb\d+\b", (out / "mip/three.mps").read_text())))
    values |= {b: int(values.get(name, 0) > 0) for b, name in zip(binaries, "xy", strict=True)}
    lines = "".join(f"{name} {value}\n" for name, value in (values | {"Constant": 1}).items())
    (out / f"{RUN}.sol").write_text(f"objective value: {objective}\n{lines}")


def scip_run(out):
    return next(run for run in compare(out).runs if run.solver == "scip")


@pytest.fixture
def ran(out):
    lpccgen.generate(three(), out, variant="mip", format="mps", jobs=1)
    script(out, "scip")
    return out


@pytest.fixture
def verified(ran):
    lpccgen.verify(ran, jobs=1)
    return ran


@pytest.mark.slow
@pytest.mark.parametrize("name", ["highs", "scip", "cbc", "glpsol"])
@pytest.mark.parametrize("options", [{"format": "mps"}, {"format": "lp", "minimize": True}])
def test_each_scripts_runs_are_in_the_instances_sense(out, cli, name, options):
    lpccgen.generate(three(), out, variant="lp,mip,sos1", jobs=1, **options)
    script(out, name, TIME_LIMIT="50")
    ran = cli("compare", out, "--json")
    runs = json.loads(ran.out)["runs"]
    assert len(runs) == (3 if name in ("scip", "cbc") else 2)
    for run in runs:
        value = near(24 if run["variant"] == "lp" else 22)
        assert (run["status"], run["objective"], run["bound"]) == ("optimal", value, value)
        assert (run["solver"], run["instance"], run["time_limit"]) == (name, "three", 50)
        assert run["version"] and run["machine"] and run["seconds"] >= 0
    assert "lpccgen verify" in ran.err
    assert record(out, "runs")["runs"] == runs
    for path in out.glob("solutions/*/*/*.run"):
        path.unlink()
    assert [run.is_solved for run in compare(out).runs] == [True] * len(runs)


@pytest.mark.parametrize("form", ["mps", "lp"])
def test_what_gurobis_and_cplexs_libraries_write_is_collected(out, form):
    gurobipy, cplex = need("gurobipy"), need("cplex")
    lpccgen.generate(three(row_lower=1), out, variant="lp,mip,sos1", format=form, jobs=1)
    for variant in ("lp", "mip", "sos1"):
        model = str(out / variant / f"three.{form}")
        first, second = (out / "solutions" / name / variant for name in ("gurobi", "cplex"))
        first.mkdir(parents=True), second.mkdir(parents=True)
        settings = {"LogToConsole": 0, "LogFile": str(first / "three.log")}
        with gurobipy.Env(params=settings) as env, gurobipy.read(model, env) as read:
            read.optimize()
            read.write(str(first / "three.sol"))
        with cplex.Cplex() as read, (second / "three.log").open("w") as log:
            read.set_log_stream(log), read.set_results_stream(log)
            read.read(model)
            read.solve()
            read.solution.write(str(second / "three.sol"))
    runs = compare(out).runs
    assert [(run.is_solved, run.objective) for run in runs] == [(True, near(v)) for v in (24, 22, 22)] * 2
    assert all(run.program == run.solver for run in runs)


@pytest.mark.parametrize(
    ("objective", "values", "reason"),
    [
        (24, {"x": 3, "y": 2}, "violates mip/three.mps: row"),
        (22, {"x": 3, "z": 1}, "states the objective 22, but its solution's values give 19"),
        (22, {"x": 3, "z": 2, "w": 1}, "has the column 'w'"),
    ],
)
def test_a_false_solution_needs_no_verify(ran, cli, objective, values, reason):
    plant(ran, objective, **values)
    claim(ran, "optimal solution found", objective, objective)
    assert reason in cli("compare", ran, status=1).out
    assert compare(ran).summary[0].solved == 0


@pytest.mark.parametrize("evidence", ["verify", "another run"])
def test_a_false_optimum_is_named_only_on_evidence(ran, evidence):
    plant(ran, 19, y=3, z=2)
    claim(ran, "optimal solution found", 19, 19)
    assert scip_run(ran).is_solved
    lpccgen.verify(ran, jobs=1) if evidence == "verify" else script(ran, "cbc")
    run = scip_run(ran)
    assert (run.fault, run.status) == ("false", "error")
    assert re.match("it claims optimal at 19, but .* 22$", run.detail)


def test_the_gap_that_was_asked_for_is_allowed(verified):
    plant(verified, 19, y=3, z=2)
    claim(verified, "gap limit reached", 19, 22.5)
    assert scip_run(verified).fault == "false"
    edit(verified / f"{RUN}.run", "^gap=.*", "gap=0.2")
    assert scip_run(verified).is_solved


@pytest.mark.parametrize(
    ("status", "objective", "bound", "expected"),
    [
        ("time limit reached", 19, 23, ("time_limit", "", 19, 23)),
        ("time limit reached", -1e20, 23, ("time_limit", "", None, 23)),
        ("time limit reached", 19, 21.9, ("error", "false", 19, 21.9)),
        ("infeasible", -1e20, -1e20, ("error", "false", None, None)),
        ("unbounded", 1e20, 1e20, ("error", "false", None, None)),
        ("infeasible or unbounded", -1e20, 1e20, ("error", "false", None, None)),
    ],
)
def test_a_time_out_stands_and_a_false_bound_or_status_does_not(verified, status, objective, bound, expected):
    plant(verified, 19, y=3, z=2)
    claim(verified, status, objective, bound)
    run = scip_run(verified)
    assert (run.status, run.fault, run.objective, run.bound) == expected
    assert not run.is_solved


def test_a_relaxation_is_judged_by_its_own_value(out):
    lpccgen.generate(three(), out, variant="lp", format="mps", jobs=1)
    lpccgen.verify(out, jobs=1)
    script(out, "scip")
    assert scip_run(out).is_solved
    (out / "solutions/scip/lp/three.sol").write_text("objective value: 22\nx 3\nz 2\nConstant 1\n")
    claim(out, "optimal solution found", 22, 22, "solutions/scip/lp/three")
    assert "this file has the optimum 24" in scip_run(out).detail


def test_a_solver_is_not_blamed_for_an_assumed_m(out):
    tied = three(upper=float("inf"), matrix=[[1, 0, -1], [0, 1, 0]], row_upper=[3, 1], objective=[5, 4, -6])
    lpccgen.generate(tied, out, variant="mip", format="mps", big_m=2, jobs=1)
    lpccgen.verify(out, jobs=1)
    script(out, "scip")
    run = scip_run(out)
    assert (run.fault, run.objective) == ("", near(11))
    assert "cuts off the optimum" in run.detail


def test_a_solution_of_a_wrong_exact_file_is_checked_against_the_instance(out, cli):
    lpccgen.generate(three(), out, variant="lp", format="mps", jobs=1)
    cli("add", out, out / "lp/three.mps", "--label", "mine", "--exact")
    script(out, "scip")
    runs = {run.variant: run for run in compare(out).runs}
    assert runs["lp"].is_solved
    assert re.search("violates the instance: .* conflict", runs["mine"].detail)


def test_a_better_point_than_our_unproved_claim_warns_of_us(verified, cli):
    results = record(verified, "results")
    for answer in (*results["optima"], *results["own_answers"]):
        answer |= {"objective": 19, "proved": False}
    (verified / "results.json").write_text(json.dumps(results))
    assert "better than verify's unproved result" in cli("compare", verified).err


def test_a_crash_is_reported_as_one(ran, save, cli):
    program = save("#!/bin/sh\nkill -SEGV $$\n", "crashing")
    program.chmod(0o755)
    script(ran, "scip", PROGRAM=str(program), FRESH="1")
    assert (scip_run(ran).fault, scip_run(ran).status) == ("crashed", "error")
    assert "exit status 139" in cli("compare", ran).out


@pytest.mark.parametrize(
    ("suffix", "pattern", "replacement", "fault", "words"),
    [
        ("log", r"(?s)Dual Bound.*", "Dual", "cut_off", "ends before"),
        ("log", r"(?s).+", "my own solver: optimal\n", "unknown_log", "not one of"),
        ("run", r"^ended=.*", "", "cut_off", "still running"),
        ("sol", r"(?s)objective value.*", "", "cut_off", "cannot be read"),
        ("log", r"(?s)SCIP Status.*", "Error: \x1b[2J<b>\n", "crashed", "\\x1b[2J<b>"),
    ],
)
def test_a_damaged_run_never_counts(ran, cli, suffix, pattern, replacement, fault, words):
    edit(ran / f"{RUN}.{suffix}", pattern, replacement)
    assert (scip_run(ran).fault, scip_run(ran).is_solved) == (fault, False)
    assert words in cli("compare", ran).out


@pytest.mark.parametrize("evidence", ["record", "size", "time", "solution"])
def test_a_run_of_a_replaced_file_never_counts(ran, evidence):
    kept = {path: path.read_bytes() for path in ran.glob(f"{RUN}.*")}
    changes = {"size": {"matrix": [[1, 1, 1], [1, 2, 1]]}, "solution": {"row_upper": 4}}
    changed = three(**changes.get(evidence, {"objective": [5, 3, 3]}))
    lpccgen.generate(changed, ran, variant="mip", format="mps", jobs=1)
    written = (ran / "mip/three.mps").stat().st_mtime + {"time": -60, "solution": -1}.get(evidence, 1)
    for path, content in kept.items():
        path.write_bytes(content)
        os.utime(path, (written, written))
    if evidence != "record":
        (ran / f"{RUN}.run").unlink()
    found = compare(ran)
    assert [(run.fault, run.objective, run.is_solved) for run in found.runs] == [("replaced", None, False)]
    assert found.passed


def test_a_read_only_folder_is_compared_and_nothing_is_saved(ran, cli, monkeypatch):
    monkeypatch.setattr(store, "lock_file", lambda root: None)  # root may write anywhere
    assert "read-only" in cli("compare", ran).err
    assert not (ran / "runs.json").exists()


def test_with_no_runs_it_says_how_to_get_some(out, cli):
    lpccgen.generate(three(), out, variant="mip", jobs=1)
    assert "scripts/highs.sh" in cli("compare", out, status=2).err
