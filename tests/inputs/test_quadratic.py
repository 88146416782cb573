"""Quadratic terms in each format, against the tools that write them and against enumeration."""

import itertools
import json
import warnings

import numpy as np
import pytest
from scipy.optimize import linprog

import lpccgen
from lpccgen.core.errors import InputError, InputWarning
from lpccgen.inputs import read_input
from lpccgen.inputs.model_files import read_model_file

N = 5


def stated(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return read_input(path, is_whole=False, **options)


def value(instance, point):
    """Any variable that the point lacks is a writer's column for the constant."""
    z = np.array([point.get(name.split("#")[0], 1.0) for name in instance.variables])
    return instance.constant + instance.objective @ z + (instance.products.at(z) if instance.products else 0)


def conflicts(instance):
    pairs = instance.sets.members.reshape(-1, 2)
    return sorted(sorted(instance.variables[j] for j in pair) for pair in pairs)


def quadratic(rng):
    """Its last variable is fixed at 2."""
    form = rng.integers(-9, 10, (N, N)) / 4 * (rng.random((N, N)) < 0.6)
    form[0, 0], form[0, 1], form[1, 0] = 1.25, -3, 0
    costs, constant = rng.integers(1, 9, N).tolist(), float(rng.integers(1, 9))
    products = [(float(form[i, j]), i, j) for i in range(N) for j in range(N) if form[i, j]]
    return lambda x: (
        sum(w * x[i] * x[j] for w, i, j in products) + sum(map(lambda c, v: c * v, costs, x)) + constant
    )


BOUNDS = [(0, 4)] * (N - 1) + [(2, 2)]


def by_gurobi(path, objective, *, with_row=True):
    gp = pytest.importorskip("gurobipy")
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        x = [model.addVar(*BOUNDS[j], name=f"x{j}") for j in range(N)]
        model.setObjective(objective(x), gp.GRB.MAXIMIZE)
        model.addConstr(sum(x) <= 9)
        if with_row:
            model.addConstr(3 * x[0] * x[1] + x[2] * x[1] <= 0)
        model.write(str(path))


def by_cplex(path, objective):
    by_gurobi(source := path.with_name("source.lp"), objective)
    model = pytest.importorskip("cplex").Cplex()
    model.set_results_stream(None)
    model.read(str(source))
    model.write(str(path))


def by_highs(path, objective):
    by_gurobi(source := path.with_name("source.mps"), objective, with_row=False)
    model = pytest.importorskip("highspy").Highs()
    model.silent()
    model.readModel(str(source))
    model.writeModel(str(path))


def by_scip_from_a_file(path, objective):
    by_gurobi(source := path.with_name("source" + path.suffix), objective)
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(source))
    model.writeProblem(str(path), verbose=False)


def by_scip(path, objective):
    model = pytest.importorskip("pyscipopt").Model()
    x = [model.addVar(f"x{j}", "C", *BOUNDS[j]) for j in range(N)]
    t = model.addVar("t", lb=None)
    model.setObjective(2 * t, "maximize")
    model.addCons(-8 * t + 4 * objective(x) >= 0)
    model.addCons(3 * x[0] * x[1] + x[2] * x[1] <= 0)
    model.writeProblem(str(path), verbose=False)


def by_pyomo(path, objective):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    for j in range(N):
        model.add_component(f"x{j}", pyo.Var(bounds=BOUNDS[j]))
    x = [model.component(f"x{j}") for j in range(N)]
    model.shared = pyo.Expression(expr=objective(x))
    model.gain = pyo.Objective(expr=3 * model.shared - model.shared * 2, sense=pyo.maximize)
    model.apart = pyo.Constraint(expr=3 * x[0] * x[1] + x[2] * x[1] <= 0)
    model.write(str(path), io_options={"symbolic_solver_labels": True})


WRITERS = (by_gurobi, by_cplex, by_highs, by_scip, by_scip_from_a_file, by_pyomo)


@pytest.mark.slow
@pytest.mark.parametrize(("write", "suffix"), [*itertools.product(WRITERS, ["lp", "mps"]), (by_pyomo, "nl")])
def test_each_writers_objective_is_the_one_that_it_was_given(tmp_path, write, suffix):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        terms = quadratic(rng)

        def objective(x, terms=terms):
            return terms(x) - (x[0] - 2 * x[3] + 1) ** 2 / 4 + (x[1] + 3) * (x[2] - x[4])

        write(path := tmp_path / f"model.{suffix}", objective)
        instance = stated(path)
        for _ in range(3):
            x = [*rng.uniform(0, 4, N - 1), 2]
            found = value(instance, {f"x{j}": x[j] for j in range(N)})
            assert -instance.sign * found == pytest.approx(objective(x), rel=1e-9)
        assert conflicts(instance) == ([] if write is by_highs else [["x0", "x1"], ["x1", "x2"]])


def lp(objective="x", row="x + y <= 4", bounds=""):
    return f"Maximize\n obj: {objective}\nSubject To\n c: {row}\nBounds\n{bounds}\nEnd\n"


def mps(sections):
    columns = "".join(f" {name} obj 1 c 0\n" for name in "xy")
    return f"NAME\nROWS\n N obj\n E c\nCOLUMNS\n{columns}{sections}\nENDATA\n"


def mof(objective, *constraints, names="xyp"):
    variables = [{"name": name} for name in names]
    listed = [{"function": function, "set": within} for function, within in constraints]
    table = {"variables": variables, "objective": {"sense": "max", "function": objective}}
    return json.dumps({"version": {"major": 1, "minor": 7}, **table, "constraints": listed})


def function(products, linear=()):
    return {
        "type": "ScalarQuadraticFunction",
        "affine_terms": [{"coefficient": w, "variable": name} for w, name in linear],
        "quadratic_terms": [{"coefficient": w, "variable_1": a, "variable_2": b} for w, a, b in products],
        "constant": 0,
    }


def node(operator, *operands):
    return {"type": operator, "args": operands}


def tree(root, *nodes):
    return {"type": "ScalarNonlinearFunction", "root": root, "node_list": nodes}


FIRST = {"type": "node", "index": 1}
PARAMETER = {"type": "Variable", "name": "p"}, {"type": "Parameter", "value": 2}
QUADRATIC = function([(3, "x", "y"), (-4, "y", "y"), (0.5, "p", "x")], [(1, "y")])
TREE = tree(
    node("+", FIRST, node("-", node("*", "p", node("^", "y", 2))), node("/", node("*", "p", "x"), 2), "y"),
    node("*", {"type": "real", "value": 3}, {"type": "variable", "name": "x"}, "y"),
)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lp", lp("x + y + [ 6 x * y - 4 y ^ 2 ] / 2")),
        ("a.lp", lp("x+y+[6 x*y-4 y^2]/2")),
        ("a.lp", lp("[ 3 x * y + 3 y\n * x ]\n/ 2 + x - [ 4 y * y ] / 2.0 + y")),
        ("a.lp", lp("y + [ 6 x * y - 4 y^2 + x * Constant ] / 2 - 0 Constant", bounds="Constant = 2")),
        ("a.lp", lp("y + [ 6 x * y - 4 y^2 + 2 x * Constant ] / 2", bounds="Constant = 1")),
        ("a.lp", lp("t", "2 t - 2 x - 2 y - [ 6 x * y - 4 y^2 ] = 0", "t free")),
        ("a.mps", mps("QUADOBJ\n y x 3\n y y -4")),
        ("a.mps", mps("QSECTION obj\n x y 3\n y y -4")),
        ("a.mps", mps("QMATRIX\n x y 3\n y x 3\n y y -4")),
        ("a.mof.json", mof(QUADRATIC, PARAMETER)),
        ("a.mof.json", mof(TREE, PARAMETER)),
    ],
)
def test_spellings_of_one_objective(save, name, text):
    instance = stated(save(text, name))
    for x, y in ((1, 0), (2, 5), (-3, 7)):
        assert value(instance, {"x": x, "y": y, "p": 2}) == x + y + 3 * x * y - 2 * y * y


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.lp", lp("[ x * y ]"), "line 2: solvers differ on whether"),
        ("a.lp", lp("[ x * y ] / 4"), "line 2"),
        ("a.lp", lp("[ x * y ] / 25"), "line 2"),
        ("a.lp", lp("3 [ x * y ] / 2"), "no sign stands"),
        ("a.lp", lp("[ x * y ] / 2 x"), "no sign stands"),
        ("a.lp", lp("[ x * y 2 x * x ] / 2"), "no sign stands"),
        ("a.lp", lp("[ x * y * x ] / 2"), "does not fit in these brackets"),
        ("a.lp", lp("[ x * y + x ] / 2"), "does not fit in these brackets"),
        ("a.lp", lp("[ x * - y ] / 2"), "does not fit in these brackets"),
        ("a.lp", lp("[ x ^ 3 ] / 2"), "does not fit in these brackets"),
        ("a.lp", lp("[ x^25 ] / 2"), "does not fit in these brackets"),
        ("a.lp", lp("[ x * y"), "lacks its other bracket"),
        ("a.lp", lp(row="[ x * y ] / 2 = 0"), "line 4: solvers differ on `/ 2`"),
        ("a.lp", lp(bounds="[ x * y ] <= 1"), "belong in the objective or a row"),
        ("a.lp", lp(row="[ x * y ] = 1"), "row 'c' has quadratic terms in 'x', 'y'"),
        ("a.lp", lp(row="[ x * y ] >= 0"), "row 'c' has quadratic"),
        ("a.lp", lp(row="[ x * y ] <= 0", bounds="x >= -1"), "row 'c' has quadratic"),
        ("a.lp", lp(row="[ x * y - u * v ] = 0"), "row 'c' has quadratic"),
        ("a.lp", lp(row="b = 1 -> [ x * y ] = 0", bounds="Binaries\n b"), "an indicator"),
        ("a.lp", lp("t", "t - [ x * y ] >= 0", "t free"), "row 'c' has quadratic"),
        ("a.lp", lp("t", "t - [ x * y ] <= 0"), "row 'c' has quadratic"),
        ("a.lp", lp("t", "t - [ x * y ] <= 0\n t + x <= 3", "t free"), "row 'c' has quadratic"),
        ("a.lp", lp("t", "t - [ x * y + t * x ] <= 1", "t free"), "row 'c' has quadratic"),
        ("a.mps", mps("QUADOBJ\n x y 3\n y x 3"), "line 10: this pair of columns comes twice"),
        ("a.mps", mps("QSECTION obj\n x y 3\n y x 3"), "comes twice"),
        ("a.mps", mps("QMATRIX\n x y 3"), "no equal one"),
        ("a.mps", mps("QCMATRIX c\n x y 3"), "no equal one"),
        ("a.mps", mps("QCMATRIX obj\n x x 3"), "does not fit the row"),
        ("a.mps", mps("QUADOBJ\n x x 3\nQMATRIX\n x x 3"), "second quadratic section"),
        ("a.mps", mps("QUADOBJ\n x w 3"), "'w' is not a column"),
        ("a.mof.json", mof(tree(node("*", "x", "y", "p"))), "objective: .* more than two variables"),
        ("a.mof.json", mof(tree(node("sin", "x"))), "the operator 'sin'"),
        ("a.mof.json", mof(tree(FIRST, node("+", FIRST, 1))), "a cycle"),
    ],
)
def test_what_is_unclear_or_not_a_conflict_is_refused(save, name, text, message):
    with pytest.raises(InputError, match=message):
        stated(save(text, name))


def is_feasible(instance, point):
    """Whether the added variables can be chosen so that every row and conflict holds."""
    rows = np.vstack([instance.matrix.toarray(), -instance.matrix.toarray()])
    sides = np.minimum(np.append(instance.row_upper, -instance.row_lower), 1e9)
    for zeros in itertools.product(*instance.sets.members.reshape(-1, 2)):
        lower, upper = instance.lower.copy(), instance.upper.copy()
        for j, fixed in [
            *((instance.variables.index(name), v) for name, v in point.items()),
            *((j, 0) for j in zeros),
        ]:
            lower[j], upper[j] = max(lower[j], fixed), min(upper[j], fixed)
        if (lower <= upper).all() and linprog(
            np.zeros(len(lower)), rows, sides, bounds=np.c_[lower, upper]
        ).success:
            return True
    return False


@pytest.mark.parametrize(
    ("row", "holds"),
    [
        ("[ -3 x * s ] = 0", lambda x, y, s: x * s == 0),
        ("[ x * y + 2 x ^ 2 ] <= 0", lambda x, y, s: x == 0),
        ("[ - x * y - s ^ 2 ] >= 0", lambda x, y, s: x * y == 0 and s == 0),
        ("[ x * y - x * s ] = 0", lambda x, y, s: x * (y - s) == 0),
        ("2000 x - [ 1000 x * y ] <= 0", lambda x, y, s: x * (2 - y) == 0),
        ("x - [ x * y + x * s ] = 0", lambda x, y, s: x * (1 - y - s) == 0),
        (
            "- x + [ x * y + x * s ] >= 0\n 3 y + 3 s <= 3",
            lambda x, y, s: x * (1 - y - s) == 0 and y + s <= 1,
        ),
    ],
)
def test_a_zero_product_keeps_just_the_points_of_its_row(save, row, holds):
    instance = stated(save(lp("x + y + s", row, "y <= 2\n -1 <= s <= 1"), "a.lp"))
    assert "products must be 0" in instance.encodings[0]
    for x, y, s in itertools.product((0, 2), (0, 1, 2), (-1, 0, 1)):
        assert is_feasible(instance, {"x": x, "y": y, "s": s}) == holds(x, y, s)


def test_an_objective_variable_holds_only_in_the_files_sense(save):
    path = save(lp("t", "t - [ x * y ] <= 0", "t free"), "a.lp")
    assert stated(path).variables == ("x", "y")
    with pytest.raises(InputError, match="leave out --sense"):
        stated(path, sense="min")


def test_sets_and_indicators_follow_the_columns_when_an_objective_variable_goes(save):
    rows = "t - [ x * b ] <= 0\n d: b = 1 -> x + y <= 3\n e: 3 y - [ y * x ] = 0"
    bounds = "t free\n x <= 5\n y <= 4\nBinaries\n b\nSOS\n s: S1:: y:1 u:2"
    instance = read_input(
        save(lp("2 t + Constant + y + u", rows, f"Constant = 1\n u <= 1\n{bounds}"), "a.lp")
    )
    # With b = 1, x = 3 leaves y = 0 and u = 1, which gives 8. With b = 0, x = 3 allows y = 4, which gives 5.
    assert lpccgen.solve(instance).objective == pytest.approx(8)
    (indicator,) = (step for step in instance.reformulations if step.kind == "indicator")
    assert [instance.variables[j] for j in indicator.operands] == ["b"]
    assert [instance.rows[i] for i in indicator.added_rows] == ["d"]


def test_products_reach_a_follower_from_an_aux_file(save):
    """The follower takes y = 4 - x, so the leader's x (x + y) + x is 5 x."""
    text = lp("Constant + x + [ 2 x ^ 2 + 2 x * y ] / 2", "x + y = 4", "x <= 3\n Constant = 1")
    aux = save(
        "@NUMVARS\n1\n@NUMCONSTRS\n1\n@VARSBEGIN\ny -1\n@VARSEND\n@CONSTRSBEGIN\nc\n@CONSTRSEND\n", "a.aux"
    )
    path = save(text, "a.lp")
    assert read_input(path, aux=aux).is_bilevel
    assert lpccgen.solve(read_input(path, aux=aux)).objective == pytest.approx(16)
    assert lpccgen.solve(read_input(path, "min", aux)).objective == pytest.approx(1)


def test_a_file_that_is_kept_as_it_stands_must_be_linear(save):
    with pytest.raises(InputError, match="it has quadratic terms"):
        read_model_file(save(lp(row="[ x * y ] = 0"), "a.lp"))


def toll_in_mof():
    names = ["toll", "tolled", "untolled", "price", "rent", "r1", "r2"]
    uppers = {"toll": 10, "tolled": 6}
    bounds = [
        (
            {"type": "Variable", "name": name},
            {"type": "Interval", "lower": 0, "upper": uppers.get(name, 1e30)},
        )
        for name in names
        if name != "price"
    ]
    equations = [
        (function([], [(1, "tolled"), (1, "untolled")]), 10),
        (function([], [(1, "r1"), (-1, "toll"), (1, "price"), (-1, "rent")]), 2),
        (function([], [(1, "r2"), (1, "price")]), 7),
        (function([(1, "r1", "tolled"), (1, "r2", "untolled")]), 0),
        (tree(node("*", "rent", node("-", 6, "tolled"))), 0),
    ]
    rows = [(body, {"type": "EqualTo", "value": side}) for body, side in equations]
    return mof(function([(1, "toll", "tolled")]), *bounds, *rows, names=names)


def write_toll(path):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.toll, m.tolled, m.price = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 6)), pyo.Var()
    m.untolled, m.rent = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.revenue = pyo.Objective(expr=m.toll * m.tolled, sense=pyo.maximize)
    m.rows = pyo.ConstraintList()
    m.rows.add(m.tolled + m.untolled == 10)
    m.rows.add(m.rent * (6 - m.tolled) == 0)
    for flow, reduced_cost in ((m.tolled, 2 + m.toll - m.price + m.rent), (m.untolled, 7 - m.price)):
        m.rows.add(reduced_cost >= 0)
        m.rows.add(flow * reduced_cost == 0)
    m.write(str(path), io_options={"symbolic_solver_labels": True})


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["lp", "mps", "nl", "mof.json"])
def test_a_toll_with_its_optimality_conditions_written_out(tmp_path, suffix):
    """A toll of 5 makes the two roads cost the same, and 6 take the tolled one."""
    path = tmp_path / f"toll.{suffix}"
    if suffix == "mof.json":
        path.write_text(toll_in_mof())
    else:
        write_toll(path)
    assert lpccgen.solve(lpccgen.read(path)).objective == pytest.approx(30)
