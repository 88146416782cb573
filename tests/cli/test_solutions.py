import json
import re
import shutil

import pytest

from tests import oracle
from tests.folder import test_solutions as writing
from tests.solvers import SOLVERS
from tests.support import DATA, EXPECTED, contents, near, record, reference

WRITING_SOLUTIONS = ["gurobi", "cplex", "scip", "highs", "cbc"]
REPORTED = DATA / "faults" / "reported"


@pytest.mark.parametrize("solver", [*WRITING_SOLUTIONS, "glpk"])
def test_a_solution_comes_back_under_the_users_names_and_sense(cli, out, tmp_path, solver):
    inputs = DATA / "inputs" / "bracket_names.lp", reference("integer_and_ranges")
    cli("generate", *inputs, "--variant", "mip", "--minimize", "--out", out)
    for name, optimum in (
        ("bracket_names", 20),
        ("integer_and_ranges", EXPECTED["integer_and_ranges"]["optimum"]),
    ):
        SOLVERS[solver](out / f"mip/{name}.mps", solution := tmp_path / "found.sol")
        assert "satisfies every row" in cli("solution", out, solution, "--out", tmp_path / "mine.json").out
        saved = record(tmp_path, "mine")
        assert saved["objective"] == near(optimum)
        assert list(saved["values"]) == list(record(out / "instances", name)["variables"])


def test_a_relaxations_solution_fails_the_check_and_a_strangers_is_refused(cli, out, tmp_path):
    cli("generate", reference("figure1"), "--variant", "lp", "--out", out)
    SOLVERS["highs"](out / "lp/figure1.lp", solution := tmp_path / "found.sol")
    assert "conflicts:" in cli("solution", out, solution, status=1).err
    assert "would overwrite" in cli("solution", out, solution, "--out", solution, status=2).err
    solution.write_text("stranger 1\n")
    assert "belongs to another model" in cli("solution", out, solution, status=2).err


def test_instances_with_the_same_names_are_told_apart(cli, out, tmp_path):
    cli(
        "generate",
        reference("knapsack_dense"),
        reference("knapsack_medium"),
        "--variant",
        "mip",
        "--out",
        out,
    )
    SOLVERS["highs"](out / "mip/knapsack_medium.lp", solution := tmp_path / "found.sol")
    assert "knapsack_medium: objective 124.536 (max)" in cli("solution", out, solution).out
    cli("solution", out, solution, "--instance", "knapsack_dense", status=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "flags"),
    [(solver, []) for solver in WRITING_SOLUTIONS] + [("highs", ["--literal", "--minimize"])],
)
def test_any_solver_drives_the_loop(cli, out, tmp_path, solver, flags):
    (suite := tmp_path / "suite.json").write_text(
        json.dumps({"family": [{"kind": "cmkpc", "n": 15, "m": 2, "density": 0.55}]})
    )
    cli("generate", suite, "--variant", "er-vc,mip", "--out", out, *flags)
    name = "cmkpc_15_2_0.55_s0"
    bounds, solutions = [], [tmp_path / f"round{k}.sol" for k in range(3)]
    for variant, solution in zip(("er-vc", "er-vc-cuts", "er-vc-cuts"), solutions, strict=True):
        bounds.append(abs(SOLVERS[solver](out / f"{variant}/{name}.lp", solution)))
        if solution != solutions[-1]:
            assert (
                f"Round {len(bounds)},"
                in cli("separate", out, solution, "--cuts", ["q-clique", "all"][len(bounds) - 1]).out
            )
    assert bounds[0] > bounds[1] + 1e-3 > bounds[2] + 2e-3
    assert bounds[2] >= abs(oracle.file_value(out / f"mip/{name}.lp")) - 1e-6

    before = contents(out)
    assert "earlier round" in cli("separate", out, solutions[0], status=2).err
    SOLVERS[solver](out / f"mip/{name}.lp", solutions[0])
    assert "another model" in cli("separate", out, solutions[0], status=2).err
    shutil.rmtree(out / "er-vc-cuts")
    cli("generate", suite, "--variant", "er-vc-cuts", "--out", out, *flags)
    assert contents(out) == before


@pytest.mark.slow
def test_the_verifier_accepts_what_separate_wrote(cli, out, tmp_path):
    cli("generate", reference("figure1"), "--variant", "er-vc,mip", "--gzip", "--out", out)
    SOLVERS["highs"](out / "er-vc/figure1.mps.gz", solution := tmp_path / "found.sol")
    cli("separate", out, solution)
    cli("verify", out)
    assert (out / "er-vc-cuts.test").read_text() == "er-vc-cuts/figure1.mps.gz\n"
    assert float((out / "er-vc-cuts.solu").read_text().split()[2]) < EXPECTED["figure1"]["er-vc"] - 1e-3


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("thirds_pretty.sol", "2001.333333"),
        ("brackets_gurobi.sol", "14"),
        ("brackets_out.sol", "14"),
        ("brackets_glpk.txt", "14"),
    ],
)
def test_reported_solutions(cli, out, name, objective):
    cli("generate", REPORTED / f"{name.split('_')[0]}.lp", "--variant", "mip", "--out", out)
    ran = cli("solution", out, REPORTED / name)
    assert f"objective {objective} (max)" in ran.out
    assert not ran.err


def test_cbcs_minimum_of_a_maximisation_gets_a_hint_and_its_maximum_none(cli, out, tmp_path):
    cli("generate", REPORTED / "brackets.lp", "--variant", "mip", "--out", out)
    hint = cli("solution", out, REPORTED / "brackets_cbc.sol").err
    assert all(part in hint for part in ("CBC ignores the sense", str(out / "mip/brackets.lp"), "--minimize"))
    SOLVERS["cbc"](out / "mip/brackets.lp", solution := tmp_path / "found.sol")
    ran = cli("solution", out, solution)
    assert "objective 14 (max)" in ran.out
    assert not ran.err


@pytest.mark.parametrize(
    ("write", "option"),
    [
        (writing.highs, 1),
        (writing.highs, 3),
        (writing.glpk, "-o"),
        (writing.glpk, "--interior -o"),
        (writing.glpk, "--ranges"),
        (writing.cbc, "normal"),
        (writing.cbc, "csv"),
        (None, "{:g}"),
        (None, "{:.4f}"),
        (None, "{:.6e}"),
    ],
)
def test_rounding_excuses_only_what_it_can_explain(cli, out, tmp_path, write, option):
    (model := tmp_path / "model.lp").write_text(
        "Maximize\n gain: 2 x + y(1,2) + a_name_past_twelve\nSubject To\n cap: 3 x + 2 y(1,2) <= 3002\n"
        " third: 3 a_name_past_twelve <= 2\nEnd\n"
    )
    cli("generate", model, "--variant", "lp", "--out", out)
    solution = tmp_path / "found.txt"
    if write:
        write(model, solution, option)
    else:
        values = {"x": 3002 / 3, "a_name_past_twelve": 2 / 3, "y(1,2)": 0}
        solution.write_text("".join(f"{name} {option.format(value)}\n" for name, value in values.items()))
    cli("solution", out, solution, "--out", tmp_path / "saved.sol")
    cli("solution", out, tmp_path / "saved.sol")
    solution.write_text(re.sub(r"(1\.?000\.?)6", r"\g<1>7", solution.read_text()))
    assert "row 'cap'" in cli("solution", out, solution, status=1).err


def test_whole_numbers_are_taken_as_exact(cli, out, tmp_path):
    (model := tmp_path / "model.lp").write_text("Minimize\n x\nSubject To\n c: x >= 100002\nEnd\n")
    cli("generate", model, "--variant", "lp", "--out", out)
    (solution := tmp_path / "found.sol").write_text("x 100001\n")
    assert "row 'c'" in cli("solution", out, solution, status=1).err


@pytest.mark.parametrize("suffix", ["sol", "json", "csv"])
def test_what_out_wrote_is_read_back(cli, out, tmp_path, suffix):
    names = ["make[oil]", "make(oil)", "two  words", "#1", "=a,b", "Constant", "größe"]
    variables = {name: {"upper": k, "objective": 1} for k, name in enumerate(names, 1)}
    (model := tmp_path / "model.json").write_text(
        json.dumps({"sense": "max", "variables": variables, "conflicts": [names[:2]]})
    )
    cli("generate", model, "--variant", "mip", "--out", out)
    SOLVERS["highs"](out / "mip/model.lp", solution := tmp_path / "found.sol")
    cli("solution", out, solution, "--out", saved := tmp_path / f"saved.{suffix}")
    cli("solution", out, saved, "--out", tmp_path / "again.json")
    assert record(tmp_path, "again")["values"] == dict(zip(names, [0, 2, 3, 4, 5, 6, 7], strict=True))
