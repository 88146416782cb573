"""Each tool builds, writes and solves a random model. What we read must have that optimum."""

import re
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lpccgen.core.instance import NO_SETS
from lpccgen.inputs import read_input
from tests.inputs.helpers import INF, optimum, read_noting
from tests.support import DATA, need, need_program

WIDTH = 10


@pytest.fixture(params=[0, 1])
def spec(request):
    """Continuous, free, negative, fixed, integer and binary columns; ranges; sets of both types."""
    random = np.random.RandomState(request.param)
    sign = -1 if request.param else 1
    matrix = random.randint(-8, 9, (4, WIDTH)) / 4
    matrix[3] = np.eye(WIDTH)[5] - np.eye(WIDTH)[6]  # keeps the two unbounded columns in check
    matrix[0, 5:7] = 1
    lower = [0, 0, 0, 0, -2, -INF, -INF, 1.5, -3, 0]
    upper = [4, 3, 5, 2, 3, INF, -1, 1.5, 6, 1]
    activity = (matrix @ [0, 0, 0, 0, 0, 0, -2, 1.5, 1, 0]).tolist()
    margins = [(-9, 7.5), (-INF, 20.25), (-20, INF), (0, 0)]
    return SimpleNamespace(
        maximise=sign > 0,
        constant=2.5,
        costs=(sign * random.randint(4, 40, WIDTH) / 4).tolist(),
        columns=list(zip([f"x{j}" for j in range(WIDTH)], lower, upper, "CCCCCCCCIB", strict=True)),
        rows=[
            (a + low, row, a + up)
            for a, row, (low, up) in zip(activity, matrix.tolist(), margins, strict=True)
        ],
        sets=[(1, [0, 4], [1, 2]), (2, [0, 1, 2, 3], [4, 1, 3, 2])],
    )


def dot(coefficients, variables):
    return sum(a * x for a, x in zip(coefficients, variables, strict=True) if a)


def finite(bound):
    return bound if abs(bound) < INF else None


def one_sided(spec, variables):
    for low, row, up in spec.rows:
        if low == up:
            yield dot(row, variables) == low
            continue
        if low > -INF:
            yield dot(row, variables) >= low
        if up < INF:
            yield dot(row, variables) <= up


def check(path, expected, with_sets=True):
    instance, _ = read_noting(path)
    assert optimum(instance) == pytest.approx(expected, abs=1e-5)
    if with_sets:
        without = replace(instance, sets=NO_SETS, chains=NO_SETS)
        assert optimum(without) != pytest.approx(expected, abs=1e-2)


def test_gurobi(spec, tmp_path):
    gurobipy = need("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.Model(env=env) as model:
        x = [model.addVar(low, up, vtype=kind, name=f"x[{name},-1]") for name, low, up, kind in spec.columns]
        rows = [model.addRange(dot(row, x), low, up) for low, row, up in spec.rows[:1]]
        rows += map(model.addConstr, list(one_sided(spec, x))[2:])
        rows[-1].Lazy = 2
        for kind, members, weights in spec.sets:
            model.addSOS(kind, [x[j] for j in members], weights)
        model.setObjective(dot(spec.costs, x) + spec.constant, -1 if spec.maximise else 1)
        model.optimize()
        for name in ("model.lp", "model.mps", "model.mps.gz"):
            model.write(str(tmp_path / name))
            check(tmp_path / name, model.ObjVal)


def test_cplex(spec, tmp_path):
    with need("cplex").Cplex() as model:
        model.set_results_stream(None)
        model.parameters.mip.tolerances.mipgap.set(0)
        names, lower, upper, kinds = map(list, zip(*spec.columns, strict=True))
        model.variables.add(spec.costs, lower, upper, "".join(kinds), names)
        for low, row, up in spec.rows:
            sense = "L" if low == -INF else "G" if up == INF else "E" if low == up else "R"
            width = up - low if sense == "R" else 0
            model.linear_constraints.add([[names, row]], sense, [up if sense == "L" else low], [width])
        for kind, members, weights in spec.sets:
            model.SOS.add(str(kind), [members, weights])
        model.objective.set_sense(-1 if spec.maximise else 1)
        model.objective.set_offset(spec.constant)
        model.solve()
        best = model.solution.get_objective_value()
        for name in ("model.lp", "model.mps"):
            model.write(str(tmp_path / name))
    check(tmp_path / "model.lp", best)
    # CPLEX writes a maximisation to MPS by negating the costs, but not the constant.
    check(tmp_path / "model.mps", 2 * spec.constant - best if spec.maximise else best)


def test_scip(spec, tmp_path):
    model = need("pyscipopt").Model()
    model.hideOutput()
    x = [model.addVar(name, kind, finite(low), finite(up)) for name, low, up, kind in spec.columns]
    model.addCons(spec.rows[0][0] <= (dot(spec.rows[0][1], x) <= spec.rows[0][2]))
    model.addConss(list(one_sided(spec, x))[2:])
    for kind, members, weights in spec.sets:
        (model.addConsSOS1 if kind == 1 else model.addConsSOS2)([x[j] for j in members], weights)
    model.setObjective(dot(spec.costs, x) + spec.constant, "maximize" if spec.maximise else "minimize")
    for name in ("model.lp", "model.mps"):
        model.writeProblem(str(tmp_path / name), verbose=False)
    model.optimize()
    for name in ("model.lp", "model.mps"):
        check(tmp_path / name, model.getObjVal())


def test_pyomo(spec, tmp_path):
    pyomo, _ = need("pyomo.environ"), need("gurobipy")
    model = pyomo.ConcreteModel()
    domains = {"C": pyomo.Reals, "I": pyomo.Integers, "B": pyomo.Binary}
    model.x = pyomo.Var(
        range(WIDTH),
        domain=lambda _, j: domains[spec.columns[j][3]],
        bounds=lambda _, j: tuple(map(finite, spec.columns[j][1:3])),
    )
    x = list(model.x.values())
    model.rows = pyomo.ConstraintList()
    for low, row, up in spec.rows:
        model.rows.add((finite(low), dot(row, x), finite(up)))
    for kind, members, weights in spec.sets:
        weighted = dict(zip(members, weights, strict=True))
        model.add_component(
            f"set{kind}", pyomo.SOSConstraint(var=model.x, index=members, weights=weighted, sos=kind)
        )
    model.goal = pyomo.Objective(expr=dot(spec.costs, x) + spec.constant, sense=-1 if spec.maximise else 1)
    pyomo.SolverFactory("gurobi_direct").solve(model, options={"MIPGap": 0})
    for name in ("model.lp", "model.mps"):
        model.write(str(tmp_path / name), io_options={"symbolic_solver_labels": spec.maximise})
        check(tmp_path / name, model.goal())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp(spec, tmp_path):
    pulp = need("pulp")
    solver = pulp.COIN_CMD(path=need_program("cbc"), msg=False, options=["preprocess off"])
    solver.tmpDir = str(tmp_path)
    model = pulp.LpProblem("model", pulp.LpMaximize if spec.maximise else pulp.LpMinimize)
    x = [
        pulp.LpVariable(name, finite(low), finite(up), "Continuous" if kind == "C" else "Integer")
        for name, low, up, kind in spec.columns
    ]
    model += dot(spec.costs, x)  # PuLP writes no constant, and no sets to MPS
    for row in one_sided(spec, x):
        model += row
    model.solve(solver)
    for with_objsense in (False, True):
        model.writeMPS(tmp_path / "model.mps", with_objsense=with_objsense)
        check(tmp_path / "model.mps", model.objective.value(), with_sets=False)
    for kind, members, weights in spec.sets:
        (model.sos1 if kind == 1 else model.sos2)[0] = {
            x[j]: w for j, w in zip(members, weights, strict=True)
        }
    model.writeLP(tmp_path / "model.lp")
    scip = need("pyscipopt").Model()  # CBC is not reliable on sets
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.lp"))
    scip.optimize()
    check(tmp_path / "model.lp", scip.getObjVal())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_linopy(spec, tmp_path):
    linopy, pandas, _ = need("linopy"), need("pandas"), need("gurobipy")
    model = linopy.Model(solver_dir=tmp_path)
    upper = pandas.Series([up for _, _, up, _ in spec.columns[:4]], pandas.Index([4, 1, 3, 2], name="weight"))
    members = model.add_variables(0, upper, name="members")
    x = [members.isel(weight=j, drop=True) for j in range(4)]
    x += [
        model.add_variables(low, up, name=name, integer=kind != "C")
        for name, low, up, kind in spec.columns[4:]
    ]
    for row in one_sided(spec, x):
        model.add_constraints(row)
    model.add_sos_constraints(members, 1 + spec.maximise, "weight")
    model.add_objective(dot(spec.costs, x), sense="max" if spec.maximise else "min")
    model.solve("gurobi", OutputFlag=0, MIPGap=0)
    model.to_file(tmp_path / "model.lp", explicit_coordinate_names=spec.maximise)
    check(tmp_path / "model.lp", model.objective.value)


def highs_model(spec):
    highspy = need("highspy")
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    kinds = highspy.HighsVarType
    x = [
        model.addVariable(low, up, type=kinds.kContinuous if kind == "C" else kinds.kInteger, name=name)
        for name, low, up, kind in spec.columns
    ]
    for low, row, up in spec.rows:
        model.addRow(low, up, WIDTH, np.arange(WIDTH), row)
    (model.maximize if spec.maximise else model.minimize)(dot(spec.costs, x) + spec.constant)
    return model


def test_highs(spec, tmp_path):
    model = highs_model(spec)
    for name in ("model.lp", "model.mps"):
        model.writeModel(str(tmp_path / name))
        check(tmp_path / name, model.getObjectiveValue(), with_sets=False)


def run_on_minimisation(spec, folder, program, arguments):
    spec.maximise = False
    highs_model(spec).writeModel(str(folder / "source.mps"))
    subprocess.run([need_program(program), *arguments.split()], cwd=folder, check=True, capture_output=True)


def test_glpk(spec, tmp_path):
    options = "--freemps source.mps --wlp model.lp --wmps fixed.mps --wfreemps free.mps -o report"
    run_on_minimisation(spec, tmp_path, "glpsol", options)
    best = float(re.search(r"Objective: .*= (\S+)", (tmp_path / "report").read_text())[1])
    for name in ("model.lp", "fixed.mps", "free.mps"):
        check(tmp_path / name, best, with_sets=False)


def test_cbc(spec, tmp_path):
    options = "source.mps -presolve off -export model.mps -export model.lp -solve -solution report"
    run_on_minimisation(spec, tmp_path, "cbc", options)
    best = float((tmp_path / "report").read_text().split("\n")[0].split()[-1])
    check(next(tmp_path.glob("model.mps*")), best, with_sets=False)
    check(tmp_path / "model.lp", best - spec.constant, with_sets=False)  # CBC writes no constant to LP


@pytest.mark.parametrize("path", sorted((DATA / "solver-written").glob("*.*p*")), ids=lambda path: path.name)
def test_stored_files(path):
    check(path, -17 if path.name == "cplex.mps" else 27)


def test_the_sense_can_be_overridden():
    assert optimum(read_input(DATA / "solver-written" / "gurobi.lp", "min")) == pytest.approx(7)
