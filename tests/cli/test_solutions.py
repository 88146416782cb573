import json
import shutil

import pytest

from tests import oracle
from tests.solvers import SOLVERS
from tests.support import DATA, EXPECTED, contents, near, record, reference

WRITING_SOLUTIONS = ["gurobi", "cplex", "scip", "highs", "cbc"]


@pytest.mark.parametrize("solver", WRITING_SOLUTIONS)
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


def test_the_verifier_accepts_what_separate_wrote(cli, out, tmp_path):
    cli("generate", reference("figure1"), "--variant", "er-vc,mip", "--gzip", "--out", out)
    SOLVERS["highs"](out / "er-vc/figure1.mps.gz", solution := tmp_path / "found.sol")
    cli("separate", out, solution)
    cli("verify", out)
    assert (out / "er-vc-cuts.test").read_text() == "er-vc-cuts/figure1.mps.gz\n"
    assert float((out / "er-vc-cuts.solu").read_text().split()[2]) < EXPECTED["figure1"]["er-vc"] - 1e-3
