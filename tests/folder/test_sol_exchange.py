"""Our .sol file in the solvers, and SCIP's own columns in its solutions."""

import pytest

import lpccgen
from tests.support import DATA, near, need

REPORTED = DATA / "faults" / "reported"
MODEL = "Maximize\n o: 3 x + 2 y\nSubject To\n c: 2 x + 2 y <= 7\nBounds\n x <= 2\nGeneral\n x y\nEnd\n"


def start_in_gurobi(model_file, solution):
    model = need("gurobipy").read(model_file)
    model.read(solution)
    model.update()
    return [variable.Start for variable in model.getVars()]


def start_in_highs(model_file, solution):
    highspy = need("highspy")
    model = highspy.Highs()
    model.readModel(model_file)
    assert model.readSolution(solution, 0) == highspy.HighsStatus.kOk
    return list(model.getSolution().col_value)


def start_in_scip(model_file, solution):
    model = need("pyscipopt").Model()
    model.readProblem(model_file)
    start = model.readSolFile(solution)
    return [start[variable] for variable in model.getVars()]


@pytest.mark.parametrize("start_in", [start_in_gurobi, start_in_highs, start_in_scip])
def test_solvers_read_our_sol_file(cli, save, tmp_path, start_in):
    cli("solve", model := save(MODEL, "m.lp"), "--out", solution := tmp_path / "m.sol")
    assert start_in(str(model), str(solution)) == [2, 1]


@pytest.mark.filterwarnings("ignore:.*no conflicts")
@pytest.mark.parametrize("heading", ["=obj= 8.0", "# Objective value = 8.0"])
def test_both_headings_read_back(cli, save, out, heading):
    lpccgen.generate(save(MODEL, "m.lp"), out, variant="mip", jobs=1)
    assert lpccgen.read_solution(out, save(f"{heading}\nx 2.0\ny 1.0\n", "m.sol")).values == {"x": 2, "y": 1}
    cli("solution", out, save(f"{heading}\nx 2.0\ny 0.0\n", "m.sol"), status=1)


def test_scips_slack_of_an_indicator(out):
    lpccgen.generate(REPORTED / "scip_indicator.lp", out, variant="mip", jobs=1)
    result = lpccgen.read_solution(out, REPORTED / "scip_indicator.sol")
    assert (result.status, result.objective) == ("feasible", near(9))


@pytest.mark.parametrize(
    ("objective", "row", "column"),
    [
        ("make + 3 idle", "idle = 1 -> make = 2", "indslack_"),
        ("make + [ 4 idle * make ] / 2", "make <= 8", "quadobjvar"),
    ],
)
def test_scips_other_columns(save, out, tmp_path, objective, row, column):
    text = f"Maximize\n o: {objective}\nSubject To\n c: {row}\nBounds\n make <= 9\nBinary\n idle\nEnd\n"
    model = need("pyscipopt").Model()
    model.readProblem(str(path := save(text, "m.lp")))
    model.optimize()
    model.writeBestSol(str(solution := tmp_path / "m.sol"))
    assert column in solution.read_text()
    lpccgen.generate(path, out, variant="mip", jobs=1)
    result = lpccgen.read_solution(out, solution)
    assert (result.status, result.objective) == ("feasible", near(model.getObjVal()))
