import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import lpccgen
from lpccgen.core.outcome import Outcome
from lpccgen.search import driver
from tests import oracle
from tests.programs import read_mps
from tests.support import contents, highs_program, near, need, need_program, record

TIGHT = ("--variant", "mip-tight", "--jobs", 1)
# Only a cutoff bounds x and e[1]. The optimum is 100 + 6 + 1, with either of them.
OPEN = {
    "name": "open",
    "sense": "min",
    "constant": 100,
    "conflicts": [["x", "e[1]"], ["a", "b"], ["b", "c"], ["a", "c"], ["dead", "on"]],
    "variables": {
        "a": {"upper": 2, "objective": 1},
        "b": {"upper": 2, "objective": 1},
        "c": {"upper": 2, "objective": 1},
        "dead": {"objective": 1},
        "x": {"objective": 1.4},
        "e[1]": {"objective": 2},
        "on": {"upper": 2},
    },
    "constraints": [
        {"terms": {"x": 2, "e[1]": 1}, "lower": 3},
        {"terms": {"x": 7, "e[1]": 10}, "lower": 30},
        {"terms": {"a": 1, "b": 1, "c": 1}, "lower": 1},
        {"terms": {"dead": 1, "on": -1}, "upper": -1},
    ],
}


@pytest.fixture
def model(save):
    return save(json.dumps(OPEN), "open.json")


def files(out):
    return {
        file["format"]: file for file in record(out, "manifest")["files"] if file["variant"] == "mip-tight"
    }


def equilibrium(seed, pairs):
    """w = q + M y with M positive definite, shifted by a leader's x."""
    draw = np.random.default_rng(seed)
    factor = draw.integers(-3, 4, (pairs, pairs))
    matrix = factor @ factor.T + np.eye(pairs)
    variables = {f"y{i}": {"objective": int(draw.integers(1, 9))} for i in range(pairs)}
    variables |= {f"w{i}": {} for i in range(pairs)} | {"x": {"objective": 1, "upper": 9}}
    rows = [
        {
            "terms": {f"y{j}": matrix[i, j] for j in range(pairs)}
            | {f"w{i}": -1, "x": int(draw.integers(-9, 9))},
            "equals": int(draw.integers(-40, 60)),
        }
        for i in range(pairs)
    ]
    conflicts = [[f"y{i}", f"w{i}"] for i in range(pairs)]
    return json.dumps({"sense": "min", "variables": variables, "constraints": rows, "conflicts": conflicts})


def test_it_takes_the_place_of_a_mip_that_cannot_be_built(cli, model, out):
    assert "mip-tight is tried in its place" in cli("generate", model, "--out", out, "--jobs", 1).err
    entry = files(out)["mps"]
    assert entry["exact"] and 107 < entry["cutoff"] < 107.0001 and "big_m" not in entry
    assert not (out / "mip").exists()
    assert oracle.file_value(out / entry["path"]) == near(107)


def test_a_lone_pair_has_one_binary_a_zero_none_and_a_triangle_one_row(cli, model, out):
    cli("generate", model, *TIGHT, "--big-m", 0.5, "--out", out)
    written = read_mps(out / "mip-tight/open.mps")
    assert [name for name, column in written.columns.items() if column.integer] == ["b0", "b1", "b2", "b4"]
    assert written.columns["dead"].upper == 0
    assert [len(row.terms) for name, row in written.rows.items() if name.startswith("pick")] == [3]
    assert written.columns["x"].upper > 30 / 7 and written.columns["x_e(1)"].upper > 3  # both are optimal


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_an_equilibrium_keeps_its_optimum_and_gives_the_same_bytes(save, tmp_path, seed):
    instance = lpccgen.read(save(equilibrium(seed, 7), "game.json"))
    first, second = tmp_path / "a.mps", tmp_path / "b.mps"
    for path in (first, second):
        lpccgen.write(lpccgen.formulate(instance, "mip-tight"), path)
    assert first.read_bytes() == second.read_bytes()
    assert oracle.file_value(first) == near(oracle.optimum(instance))


@pytest.mark.slow
def test_the_stored_pool_gives_the_same_files_with_no_solver(cli, model, out, tmp_path):
    cli("generate", model, *TIGHT, "--out", out)
    code = "import sys, lpccgen.cli as c; sys.modules['highspy'] = None; sys.exit(c.main(sys.argv[1:]))"
    again = ["generate", model, *TIGHT, "--pool", out, "--out", tmp_path / "again"]
    subprocess.run([sys.executable, "-c", code, *map(str, again)], check=True)
    assert contents(tmp_path / "again") == contents(out)
    pool = out / "cuts/open.mip-tight.json"
    stored = json.loads(pool.read_text())
    stored["tightened"]["upper"][0] /= 2
    pool.write_text(json.dumps(stored))
    assert "changed after" in cli("generate", model, *TIGHT, "--out", out, status=2).err
    cli("generate", model, *TIGHT, "--out", out, "--fresh")
    edited = pool.with_name(pool.name + ".edited")
    assert json.loads(edited.read_text()) == stored
    edited.unlink()
    assert contents(tmp_path / "again") == contents(out)


def test_a_changed_instance_loses_its_starts(cli, model, out):
    cli("generate", model, *TIGHT, "--out", out)
    assert len(list((out / "starts").iterdir())) == 5
    model.write_text(json.dumps(OPEN | {"constant": 3}))
    cli("generate", model, "--variant", "lp", "--out", out)
    assert not list((out / "starts").iterdir())


def test_a_cutoff_past_the_optimum_is_ignored(cli, model, out):
    assert "ignores the cutoff" in cli("generate", model, *TIGHT, "--cutoff", 105, "--out", out).err
    assert oracle.file_value(out / "mip-tight/open.mps") == near(107)


@pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
def test_without_a_solution_only_the_users_cutoff_gives_bounds(model, monkeypatch):
    monkeypatch.setattr(driver, "find", lambda *_: Outcome("unknown"))
    with pytest.raises(lpccgen.InputError, match=r"no finite bound.*'x'.*lpccgen solve.*sos1"):
        lpccgen.formulate(lpccgen.read(model), "mip-tight")
    built = lpccgen.formulate(lpccgen.read(model), "mip-tight", cutoff=120)
    assert "user's cutoff" in " ".join(built.legend) and lpccgen.solve(built).objective == near(107)


def test_an_unbounded_instance_is_refused_by_name_and_left_out_by_default(cli, save, out):
    path = save(json.dumps(OPEN | {"sense": "max"}), "open.json")
    assert "unbounded" in cli("generate", path, *TIGHT, "--out", out, status=2).err
    assert "mip-tight is left out" in cli("generate", path, "--out", out, "--jobs", 1).err
    assert not files(out)


def test_an_infeasible_instance_gets_an_infeasible_file(cli, save, out):
    both = [{"terms": {"x": 2, "e[1]": -1}, "lower": 1}, {"terms": {"x": -1, "e[1]": 2}, "lower": 1}]
    cli("generate", save(json.dumps(OPEN | {"constraints": both}), "open.json"), *TIGHT, "--out", out)
    assert "INFEASIBLE" in (out / "mip-tight/open.lp").read_text() and not (out / "starts").exists()
    cli("verify", out)
    assert (out / "mip-tight.solu").read_text() == "=inf= open\n"


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_the_scripts_pass_a_start_that_is_accepted(cli, model, out, tmp_path, solver, suffix):
    program = highs_program(tmp_path) if solver == "highs" else need_program(solver)
    cli("generate", model, *TIGHT, "--format", suffix, "--out", out)
    subprocess.run(
        ["sh", out / f"scripts/{solver}.sh"], env=os.environ | {"PROGRAM": str(program)}, check=True
    )
    log = (out / f"solutions/{solver}/mip-tight/open.log").read_text()
    assert re.search(r"MIP start solution is feasible.* 107|MIPStart provided solution with cost", log), log


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_gurobi_cplex_and_scip_accept_their_starts(cli, model, out, suffix):
    cli("generate", model, *TIGHT, "--out", out)
    path, log = str(out / f"mip-tight/open.{suffix}"), out / "log"
    gurobipy = need("gurobipy")
    with (
        gurobipy.Env(params={"LogToConsole": 0, "LogFile": str(log)}) as env,
        gurobipy.read(path, env) as grb,
    ):
        grb.read(str(out / "starts/open.gurobi.mst"))
        grb.optimize()
    assert "Loaded user MIP start with objective 107" in log.read_text()
    with need("cplex").Cplex() as cplex, log.open("w") as stream:
        cplex.set_results_stream(stream)
        cplex.set_log_stream(stream)
        cplex.read(path)
        cplex.MIP_starts.read(str(out / "starts/open.cplex.mst"))
        cplex.solve()
    assert "defined initial solution with objective 107" in log.read_text()
    scip = need("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(path)
    start = scip.readSolFile(str(out / "starts/open.scip.sol"))
    assert scip.checkSol(start, original=True) and scip.getSolObjVal(start) == near(107)
