import random
import subprocess
import warnings

import pytest

from lpccgen.core.errors import InputError, InputWarning
from lpccgen.folder.solutions.reader import Solution, read_solution
from tests.inputs.test_properties import mutated
from tests.support import need, need_program

MODEL = """\
Minimize
 obj: - 3 x + 2 y + z(1,2) - k
Subject To
 cap: x + y + 2 k <= 9.5
 x: x - z(1,2) >= 1
Bounds
 0 <= x <= 4.25
 -1.5 <= z(1,2) <= 3
Generals
 k
End
"""
VALUES = {"x": 4.25, "y": 0, "z(1,2)": -1.5, "k": 2}


def gurobi(model, path, _):
    gurobipy = need("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(model), env) as solver:
        solver.optimize()
        solver.write(str(path))


def cplex(model, path, level):
    with need("cplex").Cplex(str(model)) as solver:
        solver.set_results_stream(None)
        solver.parameters.output.writelevel.set(level)
        solver.solve()
        solver.solution.write(str(path))


def highs(model, path, style):
    solver = need("highspy").Highs()
    solver.silent()
    solver.readModel(str(model))
    solver.run()
    solver.writeSolution(str(path), style)


def scip(model, path, zeros):
    solver = need("pyscipopt").Model()
    solver.hideOutput()
    solver.readProblem(str(model))
    solver.optimize()
    solver.writeBestSol(str(path), write_zeros=zeros)


def cbc(model, path, printing):
    command = [need_program("cbc"), model, "-solve", "-printingOptions", printing, "-solution", path]
    subprocess.run(command, check=True, capture_output=True)


def glpk(model, path, options):
    subprocess.run(
        [need_program("glpsol"), "--lp", model, *options.split(), path], check=True, capture_output=True
    )


WAYS = {
    "gurobi.sol": (gurobi, None, "Gurobi", True),
    "gurobi.json": (gurobi, None, "Gurobi", False),
    "cplex.sol": (cplex, 0, "CPLEX", True),
    "cplex_nonzero.sol": (cplex, 3, "CPLEX", False),
    "highs.sol": (highs, 0, "HiGHS", True),
    "highs_pretty.sol": (highs, 1, "HiGHS", True),
    "highs_sparse.sol": (highs, 4, "HiGHS", False),
    "scip.sol": (scip, False, "SCIP", False),
    "scip_zeros.sol": (scip, True, "SCIP", False),
    "cbc.sol": (cbc, "normal", "CBC", False),
    "highs_as_glpk.txt": (highs, 3, "GLPK", True),
    "glpk.txt": (glpk, "-o", "GLPK", True),
    "cbc_all.sol": (cbc, "all", "CBC", False),
}


@pytest.fixture
def solve(save, tmp_path):
    def solve(way, model=MODEL):
        write, option, *_ = WAYS[way]
        write(save(model, "model.lp"), tmp_path / way, option)
        return tmp_path / way

    return solve


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("integer", [True, False])
def test_what_the_solvers_write(solve, save, way, integer):
    path = solve(way, MODEL if integer else MODEL.replace("Generals\n k\n", ""))
    solution, k = read_solution(path), 2 if integer else 2.625
    assert (solution.solver, solution.complete) == WAYS[way][2:]
    assert ({} if solution.complete else {"y": 0}) | solution.values == pytest.approx(VALUES | {"k": k})
    assert solution.objective == pytest.approx(-14.25 - k)
    assert read_solution(save(path.read_text().replace("\n", "\r\n").encode("utf-16"), "copy")) == solution


@pytest.mark.parametrize("way", WAYS)
def test_a_solution_of_zeros(solve, way):
    solution = read_solution(solve(way, "Minimize\n obj: x + y\nSubject To\n c: x + y <= 1\nEnd\n"))
    assert solution.objective == 0
    assert not any(solution.values.values())


@pytest.mark.parametrize(
    "way", ["gurobi.json", "highs.sol", "highs_pretty.sol", "highs_sparse.sol", "cbc.sol", "glpk.txt"]
)
@pytest.mark.parametrize(("old", "new"), [(">= 1", ">= 100"), ("+ 2 k <=", "- 2 k <=")])
def test_infeasible_and_unbounded_models_have_no_solution(solve, way, old, new):
    with pytest.raises(InputError, match=f"{way}: it holds no solution"):
        read_solution(solve(way, MODEL.replace(old, new)))


@pytest.mark.parametrize("way", [way for way in WAYS if way != "gurobi.sol"])
def test_a_file_cut_off_after_a_value_is_refused(solve, save, way):
    text = solve(way).read_text()
    with pytest.raises(InputError):
        read_solution(save(text[: text.rindex("-1.5") + 2], "cut"))


def test_gurobis_file_cut_off_in_a_line_warns(save):
    with pytest.warns(InputWarning, match="cut: line 2: .* cut off"):
        read_solution(save("# Objective value = 3\nx 1", "cut"))


@pytest.mark.parametrize("way", WAYS)
def test_a_mutated_file_gives_a_solution_or_a_refusal(solve, save, way):
    text, draw, refusals = solve(way).read_text(), random.Random(way), 0
    for _ in range(60):
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                assert isinstance(read_solution(save(mutated(text, draw), "mutated")), Solution)
        except InputError:
            refusals += 1
    assert 0 < refusals < 60


@pytest.mark.parametrize(
    ("text", "solver", "objective"),
    [
        ("# by hand\nx 1\n\ny\t-2.5", "plain", None),
        ("=obj= 7\nx 1\ny -2.5\n", "plain", 7),
        ("solution status: time limit reached\nobjective value: 7\nx 1 (obj:0)\ny -2.5 (obj:1)\n", "SCIP", 7),
        ("Stopped on time - objective value 7\n   0 x 1 0\n**    5 y -2.5 0\n", "CBC", 7),
    ],
)
def test_other_forms(save, text, solver, objective):
    assert read_solution(save(text, "answer")) == Solution(solver, {"x": 1, "y": -2.5}, objective, False)


CPLEX = '<CPLEXSolution><header {}/><variable name="x" value="1"/></CPLEXSolution>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x 1\ny nan\n", "line 2: 'nan' is not a finite number"),
        ("x 1\ny 1,5\n", "line 2: '1,5' is not a finite number"),
        ("x 1\nx 2\n", "line 2: 'x' has a second value"),
        ("x 1\ny\n", "line 2: the line is not `name value`"),
        ("# Objective value = 3\n", "no values"),
        ("=infeas=\n", "no solution"),
        (
            "c Problem:\nc Rows: 1\ns mip 1 1 o 3\ni 1 3\nj 1 3\ne o f\n",
            "no names; write one with `glpsol -o`",
        ),
        ("no solution available\n", "no solution"),
        ("solution status: infeasible\nno solution available\n", "no solution"),
        ("solution status: time limit reached\nno solution available\n", "no solution"),
        ("objective value: -infinity\nx 1 (obj:0)\n", "not a finite number"),
        ("Stopped on time (no integer solution - continuous used) - objective value 1\n", "no solution"),
        ("Model status\nTime limit reached\n\n# Primal solution values\nNone\n", "no solution"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + CPLEX.format(""), "line 1: a DOCTYPE"),
        (CPLEX.format('solutionStatusString="integer infeasible"'), "no solution"),
        (CPLEX.format('primalFeasible="0"'), "no solution"),
        (CPLEX.format('writeLevel="2"'), "leaves out the continuous"),
        (f"<CPLEXSolutions>{CPLEX.format('') * 2}</CPLEXSolutions>", "not a pool"),
        ('{"sense": "min"}', "no SolutionInfo"),
        ('{"SolutionInfo": {"ObjVal": 1}, "Vars": [{"VTag": ["a"], "X": 1}]}', "VarName or X"),
        (MODEL, "line 1: the line is not `name value`"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_file(save, text, message):
    with pytest.raises(InputError, match=f"answer: .*{message}"):
        read_solution(save(text, "answer"))
