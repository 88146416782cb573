"""The report of a user's own model."""

import json
import re
import shlex
import shutil
import subprocess

import msgspec
import pytest

import lpccgen
from lpccgen.folder.store import opened
from tests.reports.pages import markup, pairs, text
from tests.support import DATA, highs_program, near, need_program

# Only one of a and b runs: 4 a + 3 c gives 10 at best, and 2 b + 3 c gives 13, at b = 5 and c = 1.
MODEL = {
    "name": "shop",
    "sense": "max",
    "conflicts": [["a", "b"]],
    "variables": {
        "a": {"upper": 1.75, "objective": 4},
        "b": {"upper": 5, "objective": 2},
        "c": {"upper": 1, "objective": 3},
    },
    "constraints": [{"terms": {"a": 1, "b": 1, "c": 1}, "upper": 7}],
}
UNBOUNDED_B = {"variables": MODEL["variables"] | {"b": {"objective": 2}}, "constraints": []}
BILEVEL = {
    "sense": "min",
    "variables": {"x": {"lower": 1, "upper": 3, "objective": 1}, "y": {"objective": 1}},
    "constraints": [{"name": "follow", "terms": {"y": 1, "x": -2}, "upper": 0}],
    "follower": {"sense": "max", "variables": {"y": 1}, "constraints": ["follow"]},
}


@pytest.fixture
def run(cli, save, out):
    def run(variants, *options, status=0, **changes):
        model = save(json.dumps(MODEL | changes), "model.json")
        cli("run", model, "--variant", variants, *options, "--jobs", 1, "--out", out, status=status)
        return text(out)

    return run


def handed(folder):
    commands = pairs(folder, "commands")
    return {solver: re.search(r"[\w-]+/\w+\.(mps|lp)", line)[0] for solver, line in commands.items()}


def test_the_answer_comes_first_and_every_name_is_explained(run, out):
    page = run("lp,mip")
    order = ["The maximum is 13", "is proved", "2 of your 3 variables", "Which file", "B&C", "A separate"]
    assert sorted(order, key=page.index) == order
    assert pairs(out, "values") == {"b": "5", "c": "1"}
    assert "B&C (HiGHS) Branch and cut" in page and "lp The model with its conflicts dropped" in page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variants", "options", "solvers"),
    [
        ("mip", [], "HiGHS CBC GLPK"),
        ("mip", ["--format", "mps", "--minimize", "--gzip"], "HiGHS CBC GLPK"),
        ("mip-tight", [], "HiGHS CBC GLPK"),
        ("sos1", [], "CBC"),
    ],
)
def test_the_commands_find_the_optimum(run, out, cli, tmp_path, monkeypatch, variants, options, solvers):
    page, commands = run(variants, *options), pairs(out, "commands")
    assert set(commands) == {"Gurobi", "CPLEX", "SCIP", *solvers.split()}
    assert ("opposite sign" in page) == ("--minimize" in options)
    monkeypatch.chdir(out)
    for solver in solvers.split():
        program = {"HiGHS": "highs", "CBC": "cbc", "GLPK": "glpsol"}[solver]
        path = highs_program(tmp_path) if program == "highs" else need_program(program)
        command = commands[solver].replace(f"{program} ", f"{shlex.quote(path)} ", 1)
        subprocess.run(["sh", "-c", command], check=True, capture_output=True)
        cli(*shlex.split(re.search(r"Then lpccgen (.*?) checks", page)[1]))
        assert lpccgen.read_solution(out, "shop.sol").objective == near(13)
        (out / "shop.sol").unlink()


def test_a_maximising_mps_file_is_kept_from_cbc_and_glpk(run, out):
    assert "No file here suits CBC or GLPK" in run("mip", "--format", "mps")
    assert set(handed(out)) == {"HiGHS", "Gurobi", "CPLEX", "SCIP"}


def test_a_set_with_a_negative_member_is_kept_from_cbc(run, out):
    run("sos1", variables=MODEL["variables"] | {"a": {"lower": -1, "upper": 1}})
    assert set(handed(out)) == {"Gurobi", "CPLEX", "SCIP"}


def test_a_coefficient_that_a_solver_drops_keeps_the_file_from_it(run, out):
    rows = [*MODEL["constraints"], {"terms": {"a": 1e-10, "c": 1}, "upper": 2}]
    assert "No file here suits HiGHS or SCIP" in run("mip", constraints=rows)
    assert set(handed(out)) == {"Gurobi", "CPLEX", "CBC", "GLPK"}


def test_an_assumed_m_is_the_last_choice_and_is_named(run, out):
    variables = MODEL["variables"] | {"b": {"objective": -1}}
    page = run("mip,sos1", "--big-m", 50, variables=variables, constraints=[])
    assert {solver for solver, path in handed(out).items() if path.startswith("mip/")} == {"HiGHS", "GLPK"}
    assert "It assumes a big M, a bound of at most 50 on the size of b" in page


def test_an_m_that_failed_withholds_both_formats(run, out):
    page = run("mip", "--big-m", 50, status=1, **UNBOUNDED_B)
    assert not handed(out)
    assert "Do not use mip/shop.mps or mip/shop.lp" in page
    assert "The model has no maximum" in page and not pairs(out, "values")


def test_a_cutoff_is_named_and_withholds_a_file_that_it_spoils(run, out):
    assert "It assumes your cutoff" in run("mip", "--cutoff", 12)
    assert "the cutoff removes the optimum" in run("mip", "--cutoff", 14)
    assert not handed(out)


def test_a_changed_file_gives_way_to_the_other_format(run, out, cli):
    run("mip")
    (out / "mip/shop.lp").write_text("changed")
    cli("report", out)
    assert set(handed(out).values()) == {"mip/shop.mps"}
    assert "1 check failed" in text(out)


def test_a_changed_solution_is_not_shown(run, out, cli):
    run("mip")
    saved = json.loads((path := out / "solutions/shop.json").read_text())
    path.write_text(json.dumps(saved | {"values": {"a": 1, "b": 5, "c": 1}}))
    cli("report", out)
    assert not pairs(out, "values") and "no solution that satisfies" in text(out)


def test_a_time_limit_gives_the_best_solution_the_bound_and_the_gap(run, out, cli):
    run("lp")
    with opened(out) as folder:
        answer = msgspec.structs.replace(folder.own_answer("shop"), status="time_limit", bound=14.3)
        folder.record(own_answer=answer)
    cli("report", out)
    assert pairs(out, "figures") == {"Best solution": "13", "Bound": "14.3", "Gap": "10%"}
    assert "Best solution found Its objective is 13. It" in text(out)
    assert "The maximum is not known yet" in text(out)


def test_a_few_models_each_get_their_answer(cli, save, out):
    none = MODEL | {"name": "none", "constraints": [{"terms": {"a": 1, "b": 1}, "lower": 6}]}
    models = [save(json.dumps(none), "none.json"), save(json.dumps(BILEVEL), "two.json")]
    cli("run", *models, "--variant", "sos1", "--jobs", 1, "--out", out)
    assert re.search("none infeasible The model has no solution.* two optimal The minimum is 3 ", text(out))
    assert pairs(out, "values") == {"x": "1", "y": "2"}
    assert "that lpccgen added" in text(out) and "--instance=two" in text(out)
    assert text(out).count("the optimistic one") == 1


def test_a_long_solution_is_whole_but_folded(run, out):
    names = [f"<v{j}>" for j in range(2_000)]
    variables = {name: {"upper": j + 1, "objective": 1} for j, name in enumerate(names)}
    page = run("lp", variables=variables, conflicts=[names[:2]], constraints=[])
    assert re.findall(r"<v(\d+)> (\d+)", page) == [(str(j), str(j + 1)) for j in range(1, 2_000)]
    assert len(pairs(out, "values")) < 40 and markup(out).count("<") < 1_000


def test_a_released_folder_has_an_unconfirmed_answer_and_its_files(cli, out):
    shutil.copytree(DATA / "folder-669a4fb", out)
    cli("report", out)
    assert "The maximum is 6.5 This is not confirmed" in text(out)
    assert set(handed(out).values()) == {"mip/tiny.lp"}
