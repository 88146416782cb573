"""Expression trees in .nl and MathOptFormat files: constants, abs, min and max, vectors and boxes."""

import itertools
import json
import math
import random

import pytest

import lpccgen
from lpccgen.core.errors import InputError
from tests.inputs.helpers import optimum, read_noting
from tests.inputs.test_mof import X, Y, between, model, vector
from tests.inputs.test_nl import one_row
from tests.support import DATA, near

FILES = DATA / "faults" / "trees"
OPCODES = {"+": "o0", "-": "o1", "*": "o2", "abs": "o15", "min": "o11", "max": "o12"}


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("mof_parameter_factor.mof.json", 12),
        ("mof_linear_tree.mof.json", 9),
        ("mof_null_side.mof.json", 7),
        ("mof_box.mof.json", 8),
        ("nl_fixed_factor.nl", 20),
        ("nl_constant_power.nl", 5),
        ("nl_abs.nl", 8),
    ],
)
def test_linear_files_have_their_optima(name, best):
    assert lpccgen.solve(lpccgen.read(FILES / name)).objective == near(best)


def test_added_columns_stay_out_of_a_solution_and_come_back(cli, out, tmp_path):
    assert lpccgen.solve(lpccgen.read(FILES / "nl_abs.nl")).values == {"a": near(5), "b": near(3)}
    cli("generate", FILES / "nl_abs.nl", "--variant", "mip", "--out", out)
    cli("verify", out)
    (found := tmp_path / "found.sol").write_text("a 5\nb 3\n")
    assert "objective 8" in cli("solution", out, found).out
    found.write_text("a 5\nb 4\n")
    assert "apart" in cli("solution", out, found, status=1).err


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("o39 n9", 3),
        ("o44 o43 s5", 5),
        ("o13 n-2.5", -3),
        ("o4 n7 n4", 3),
        ("o55 n-7 n2", -3),
        ("o6 n7 n4", 3),
        ("o48 n1 n-1", 0.75 * math.pi),
        ("o57 n2.346 n2", 2.35),
        ("o58 n0.29 n2", 0.29),
        ("o58 n-2.346 n2", -2.34),
        ("o56 n1234 n2", 1200),
        ("o11 3 n4 l2 o15 n-3", 2),
        ("o35 o21 o22 n1 n2 o34 n0 n6 v1", 6),
        ("o59 3 n1 n0 o29 n2 n1", 2),
        ("o64 3 n1 n-1 n2 n3 n5 n4", 11),
        ("o64 3 n1 n-1 n2 n3 n5 n-3", -4),
    ],
)
def test_nl_operators_on_constants(read, expression, value):
    assert read(one_row(f"o2 {expression} v0"), "m.nl").matrix.toarray().tolist() == [[near(value), 0]]


def node(kind, *args):
    return {"type": kind, "args": list(args)}


def tree(root):
    return {"type": "ScalarNonlinearFunction", "root": root, "node_list": []}


def trees(*rows):
    return {"type": "VectorNonlinearFunction", "rows": list(rows), "node_list": []}


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        (node("cscd", 30), 2),
        (node("asec", 2), math.pi / 3),
        (node("gamma", 5), 24),
        (node("log2", node("abs2", 4)), 4),
        (node("ifelse", node("<=", 2, 1), "y", 7), 7),
    ],
)
def test_mof_operators_on_constants(read, factor, value):
    instance = read(model(objective=tree(node("*", factor, "x"))), "m.mof.json")
    assert instance.objective.tolist() == [near(value), 0]


def drawn(rng, depth):
    if not depth:
        return rng.choice(["x", "y", node("-", "x", "y"), rng.randint(-2, 2)])
    kind = rng.choice(["+", "-", "*", "abs", "min", "max"])
    if kind == "*":
        return node("*", rng.choice([-2, 0.5]), drawn(rng, depth - 1))
    count = {"abs": 1, "+": 2, "-": 2}.get(kind) or rng.randint(1, 3)
    return node(kind, *(drawn(rng, depth - 1) for _ in range(count)))


def value_at(given, point):
    if not isinstance(given, dict):
        return point.get(given, given)
    values = [value_at(operand, point) for operand in given["args"]]
    if given["type"] in ("abs", "-"):
        return abs(values[0]) if given["type"] == "abs" else values[0] - values[1]
    return {"+": sum, "*": math.prod, "min": min, "max": max}[given["type"]](values)


def prefix(given):
    if not isinstance(given, dict):
        return {"x": "v0", "y": "v1"}.get(given, f"n{given}")
    count = [str(len(given["args"]))] if given["type"] in ("min", "max") else []
    return "\n".join([OPCODES[given["type"]], *count, *map(prefix, given["args"])])


@pytest.mark.parametrize("seed", range(10))
def test_drawn_trees_against_enumeration(read, seed):
    """Integers x in [-2, 3] and y in [-3, 1]. In the .mof.json file only rows say so."""
    rng = random.Random(seed)
    goal, row = drawn(rng, 3), drawn(rng, 2)
    side = value_at(row, {"x": 1, "y": -1})
    points = [{"x": x, "y": y} for x, y in itertools.product(range(-2, 4), range(-3, 2))]
    best = max(value_at(goal, point) for point in points if value_at(row, point) >= side)
    nl = (
        "g3 1 1 0\n2 1 1 0 0\n1 1\n0 0\n2 2 2\n0 0 0 1\n0 0 2 0 0\n0 0\n0 0\n0 0 0 0 0\n"
        f"C0\n{prefix(row)}\nO0 1\n{prefix(goal)}\nr\n2 {side}\nb\n0 -2 3\n0 -3 1\n"
    )
    box = (vector(("x", 1, 0), ("y", 1, 0)), "HyperRectangle", {"lower": [-2, -3], "upper": [3, 1]})
    whole = [(variable, "Integer", {}) for variable in (X, Y)]
    mof = model(between(tree(row), side, None), box, *whole, objective=tree(goal))
    for text, name in ((nl, "m.nl"), (mof, "m.mof.json")):
        assert lpccgen.solve(read(text, name)).objective == near(best), name


def test_vector_functions_that_are_linear(read):
    """With y fixed to 2, x y - 3 <= 0."""
    product = {"output_index": 2, "scalar_term": {"coefficient": 1, "variable_1": "x", "variable_2": "y"}}
    quadratic = {
        "type": "VectorQuadraticFunction",
        "affine_terms": vector(("x", -1, 0))["terms"],
        "quadratic_terms": [product],
        "constants": [0, -3],
    }
    for function in (quadratic, trees(node("-", "x"), node("-", node("*", "x", "y"), 3))):
        text = model((function, "Nonpositives", {"dimension": 2}), (Y, "Parameter", {"value": 2}))
        assert optimum(read(text, "m.mof.json")) == near(1.5)


def test_complements_of_trees(read):
    """|y| - 2 is 0 unless x is on a bound, and y = -3 leaves only the lower one."""
    pair = (trees(node("-", node("abs", "y"), 2), node("+", "x")), "Complements", {"dimension": 2})
    for y, best in ((-3, 1), (-2, 4)):
        text = model(pair, between(X, 1, 4), between(tree("y"), y, y))
        assert lpccgen.solve(read(text, "m.mof.json")).objective == near(best)


def test_a_quadratic_rows_linear_part_bounds_nothing(read):
    """x (6 - y) = 0 has the linear part 6 x, which must not make x 0."""
    row = between(tree(node("-", node("*", 6, "x"), node("*", "x", "y"))), 0, 0)
    limit = between(tree(node("max", "x", 1)), None, 5)
    text = model(row, limit, between(X, 0, None), between(Y, 0, 6))
    assert lpccgen.solve(read(text, "m.mof.json")).objective == near(5)


@pytest.mark.parametrize(
    ("expression", "before", "message"),
    [
        ("o41 v0", "", r"row 'apart': line 12: the operator 'o41' \(sin\) is applied to a variable"),
        ("v2", "V2 0 0\no39\nv0\n", r"row 'apart': line 12: the operator 'o39' \(sqrt\)"),
        ("o15 o2 v0 v1", "", r"\(abs\) is applied to a product"),
        ("o35 v0 n1 n2", "", "if-then-else"),
        ("o43 n-1", "", r"\(log\) gives no finite number"),
        ("o12 0", "", r"\(max\) has no operand"),
        ("o99 v0", "", "'o99' is not known"),
    ],
)
def test_nl_refusals_name_the_operator_and_the_row(save, expression, before, message):
    save("apart\n", "m.row")
    with pytest.raises(InputError, match=message):
        read_noting(save(one_row(expression, before), "m.nl"))


@pytest.mark.parametrize(
    ("function", "kind", "fields", "message"),
    [
        (tree(node("exp", "x")), "LessThan", {"upper": 1}, "'cap': the operator 'exp' is applied"),
        (tree("x"), "EqualTo", {"value": None}, "no number 'value'"),
        (trees("x", node("*", "x", "y")), "SOS1", {"weights": [1, 2]}, r"'cap\[2\]' multiplies two"),
        (trees("x", node("abs", "y")), "Complements", {"dimension": 2}, "must be a bare variable"),
        (trees("x"), "HyperRectangle", {"lower": [0], "upper": [1, 2]}, "1 component, but its set has 2"),
    ],
)
def test_mof_refusals(save, function, kind, fields, message):
    table = json.loads(model((function, kind, fields)))
    table["constraints"][0]["name"] = "cap"
    with pytest.raises(InputError, match=message):
        read_noting(save(json.dumps(table), "m.mof.json"))


def test_an_indicator_takes_no_bound_from_a_quadratic_row(read):
    rows = " q: 6 x + [ - x * y ] = 0\n i: b = 1 -> x <= 1\n r: x <= 5\n"
    text = f"Maximize\n o: x\nSubject To\n{rows}Bounds\n y <= 6\nBinary\n b\nEnd\n"
    assert lpccgen.solve(read(text, "m.lp")).objective == near(5)
