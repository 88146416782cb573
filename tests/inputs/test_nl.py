"""AMPL .nl files: samples with known optima, what Pyomo writes, and damaged files."""

import gzip
import itertools
import random
import shutil

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import lpccgen
from lpccgen.core.errors import InputError
from lpccgen.inputs.nl import expressions
from tests.inputs.helpers import by_name, changed, read_noting
from tests.support import DATA, near, need

SAMPLES = DATA / "sources" / "nl"
OPTIMA = {
    "defined_variable": 22.75,
    "extra_upper_bound": 10,
    "integers": 19,
    "mixed": 4,
    "pairs": -5 / 9,
    "sos": 11.5,
}
DEFINED = (SAMPLES / "defined_variable.nl").read_text()


def gurobi_on_sos1(instance, folder):
    gurobi = need("gurobipy")
    lpccgen.generate(instance, out=folder / "out", variant="sos1", format="mps", jobs=1)
    model = gurobi.read(str(next((folder / "out" / "sos1").glob("*.mps"))))
    model.Params.MIPGap = 0
    model.optimize()
    return model.ObjVal


def one_row(expression, before="", width=2):
    """A file whose only row is `expression <= 1`."""
    header = f"g3 1 1 0\n{width} 1 0 0 0\n1 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    return header + before + "C0\n" + "\n".join(expression.split()) + "\nr\n1 1\nb\n" + "3\n" * width


@pytest.mark.filterwarnings("ignore:.*bare variable")
@pytest.mark.parametrize("name", OPTIMA)
def test_samples_have_their_optima(name, tmp_path):
    instance = lpccgen.read(SAMPLES / f"{name}.nl")
    assert lpccgen.solve(instance).objective == near(OPTIMA[name])
    assert gurobi_on_sos1(instance, tmp_path) == near(OPTIMA[name])


def test_a_file_that_ampl_wrote(public, tmp_path):
    instance = lpccgen.read(public / "scip" / "sos1a.nl")
    assert lpccgen.solve(instance).objective == near(0.72)
    assert gurobi_on_sos1(instance, tmp_path) == near(0.72)


@pytest.mark.parametrize("seed", range(12))
def test_what_pyomo_writes_against_enumeration(seed, tmp_path):
    pyo, mpec, rng = need("pyomo.environ"), need("pyomo.mpec"), np.random.default_rng(seed)
    costs, rows = rng.integers(-5, 6, 8), rng.integers(-3, 4, (3, 8))
    lower, upper = np.array([0, -1, 0, 0, 0, 0, -2, 0.0]), np.array([4, 3, 2, 2, 2, 2, 3, 1.0])
    model, keys = pyo.ConcreteModel(), [f"a b,{j}" for j in range(8)]
    model.x = pyo.Var(keys, bounds=lambda _, key: (lower[keys.index(key)], upper[keys.index(key)]))
    x = list(model.x.values())
    x[6].domain, x[7].domain = pyo.Integers, pyo.Binary
    model.e = pyo.Expression(
        range(3), rule=lambda _, i: sum(int(a) * v for a, v in zip(rows[i], x, strict=True))
    )
    model.goal = pyo.Objective(
        expr=sum(int(c) * v for c, v in zip(costs, x, strict=True)) + 7, sense=pyo.maximize
    )
    model.all = pyo.Constraint(expr=sum(x) <= 9)
    model.band = pyo.Constraint(expr=(-4, model.e[2] / 2 + 1, 5))
    model.first = mpec.Complementarity(expr=mpec.complements(model.e[0] + 1 >= 0, x[0] >= 0))
    model.second = mpec.Complementarity(expr=mpec.complements(model.e[1] <= 2, x[1] <= 3))
    model.two = pyo.SOSConstraint(rule=lambda _: ([x[3], x[2], x[4]], [1, 2, 3]), sos=2)
    model.one = pyo.SOSConstraint(rule=lambda _: ([x[5], x[7]], [1, 2]), sos=1)
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": seed % 2 == 0})

    values, matrix = [], np.vstack([rows, np.ones(8), np.eye(8)])
    either = [((0, -1), (4, 0)), ((1, 2), (5, 3)), ((7, 0), (8, 0)), ((9, 0), (11, 0))]  # a row and its value
    for case in itertools.product(*either):
        low, high = np.append([-1, -np.inf, -10, -np.inf], lower), np.append([np.inf, 2, 8, 9], upper)
        for row, value in case:
            low[row] = high[row] = value
        best = milp(
            -costs,
            integrality=np.arange(8) > 5,
            bounds=Bounds(-np.inf, np.inf),
            constraints=LinearConstraint(matrix, low, high),
        )
        values += [7 - best.fun] if best.success else []
    instance, notes = read_noting(tmp_path / "m.nl")
    result = lpccgen.solve(instance)
    assert len(notes) == 1 and "upper bound" in notes[0]  # the file cannot show that the two are both 3
    assert result.objective == (pytest.approx(max(values), abs=1e-4) if values else None)
    assert ({v.name for v in x} <= set(instance.variables)) == (seed % 2 == 0)


@pytest.mark.parametrize(
    ("expression", "row", "side"),
    [
        ("o1 o3 v0 n4 o16 v1", [0.25, 1], 1),
        ("o54 3 v0 o2 o0 v0 n1 o1 n5 n2 s2", [4, 0], -4),
        ("o16 " * 50_000 + "v1", [0, 1], 1),
        ("o0 v0 " * 20_000 + "v1", [20_000, 1], 1),
    ],
    ids=["quotient", "sum", "deep", "long"],
)
def test_expressions(read, expression, row, side):
    instance = read(one_row(expression), "m.nl")
    assert (instance.matrix.toarray().tolist(), instance.row_upper[0]) == ([row], side)


def test_defined_variables_nest_and_may_be_constant(read):
    instance = read(one_row("o2 v2 v4", "V2 0 0\nn3\nV3 1 0\n0 2\nv2\nV4 1 0\n3 5\nv1\n"), "m.nl")
    assert (instance.matrix.toarray().tolist(), instance.row_upper[0]) == ([[30, 3]], -44)


def test_defined_variables_that_blow_up(save, monkeypatch):
    doubling = "".join(f"V{k} 0 0\no0\nv{k - 1}\nv{k - 1}\n" for k in range(2, 1200))
    with pytest.raises(InputError, match="coefficient of 'v1' is inf"):
        read_noting(save(one_row("v1199", doubling), "m.nl"))
    monkeypatch.setattr(expressions.limits, "SUBSTITUTED_TERMS", 1000)
    growing = "".join(f"V{k} 1 0\n{k - 200} 1\nv{k - 1}\n" for k in range(200, 400))
    with pytest.raises(InputError, match="passes the limit of 1,000 terms"):
        read_noting(save(one_row("v399", growing, 200), "m.nl"))


def test_no_break_spaces_count_as_spaces(read):
    assert by_name(read(DEFINED.replace(" ", "\u00a0"), "m.nl")) == by_name(read(DEFINED, "m.nl"))


def test_integers_among_nonlinear_columns(read):
    text = changed(one_row("v0", width=9), "0 0 0\n0 0 0 1\n0 0 0 0 0", "4 6 2\n0 0 0 1\n1 1 1 1 1")
    instance = read(text, "m.nl")
    assert np.flatnonzero(instance.integer).tolist() == [1, 3, 5, 7, 8]
    assert np.flatnonzero(instance.upper == 1).tolist() == [7]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("g3", "b3", "write gNAME"),
        (" 3 3 1 0 0", " 3000000000 3 1 0 0", "line 2: 3,000,000,000 columns are past the limit"),
        (" 3 3 1 0 0", " 3 40000000 1 0 0", "line 2: the file is too short"),
        ("o2\nn2", "o2\nv0", "row 'c0' has quadratic terms in 'v0', 'v1'"),
        ("o2\nn2", "o3\nn2", "line 18: 'o3' divides by a variable"),
        ("o2\nn2", "o5\nn2", "line 18: 'o5' has a variable in its exponent"),
        ("o2\nn2", "o4\nn2", "line 18: the operator 'o4'"),
        ("o2\nn2", "o2\no2\nv0\nv0", "line 18: 'o2' multiplies more than two variables"),
        ("d1\n0 0", "F0 1 -1 f", "imported function"),
        ("d1\n0 0", "L0\nn1", "logical constraint"),
        ("5 1 2", "5 2 2", "upper bound of 'v1', which is infinite"),
        ("5 1 2", "5 1 0", "counted from 1"),
        ("priority", "sosref", "piecewise-linear"),
        ("S0 1 priority\n2 5", "S0 2 sosno\n0 -1\n1 -1", "'v0' and 'v1' have the same ref"),
        ("n2\nv3", "n2\nv4", "line 20: variable 4 is not defined"),
    ],
)
def test_refusals(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_noting(save(changed(DEFINED, old, new), "m.nl"))


def test_files_of_names(save, tmp_path):
    path = save(gzip.compress((SAMPLES / "mixed.nl").read_bytes()), "m.nl.gz")
    save(gzip.compress((SAMPLES / "mixed.col").read_text().encode("utf-16")), "m.col.gz")
    shutil.copy(SAMPLES / "mixed.row", tmp_path / "m.row")
    assert by_name(read_noting(path)[0]) == by_name(read_noting(SAMPLES / "mixed.nl")[0])
    save("p edge 2 1\ne 1 2\n", "m.col")
    assert read_noting(path)[0].variables[0] == "v0"
    names = save("x\ny\n", "m.col")
    with pytest.raises(InputError, match=r"m\.col: it has 2 names for 7 columns"):
        read_noting(path)
    with pytest.raises(InputError, match="give only that file"):
        read_noting(names)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["defined_variable", "sos", "integers"])
def test_damage_gives_the_right_model_or_a_refusal(save, name):
    """Lost or repeated lines must never give another model. A changed word may, but must not crash."""
    lines, rng = (SAMPLES / f"{name}.nl").read_text().splitlines(keepends=True), random.Random(name)
    right = by_name(read_noting(save("".join(lines), "m.nl"))[0])
    junk = [
        "",
        "-1",
        "1e400",
        "nan",
        "99999999999",
        "0.5",
        "o54",
        "o",
        "v9",
        "ninf",
        "r",
        "V3",
        "J0",
        "é",
        "3",
    ]
    refused = 0
    for _ in range(200):
        k, kind, damaged = rng.randrange(len(lines)), rng.randrange(5), list(lines)
        words = lines[k].split("#")[0].split()
        words[rng.randrange(len(words))] = rng.choice(junk)
        damaged[k : None if kind == 0 else k + 1] = [[], [], [lines[k]] * 2, [" ".join(words) + "\n"]][
            min(kind, 3)
        ]
        try:
            instance, _ = read_noting(save("".join(damaged), "m.nl"))
        except InputError:
            refused += 1
        else:
            assert kind >= 3 or by_name(instance) == right, (k, kind)
    assert refused > 120


def test_a_binary_file_is_told_how_to_become_text(tmp_path):
    (path := tmp_path / "model.nl").write_bytes(b"b3 1 1 0\t# problem\n 1 1 1 0 0\nC\x00\x00\x01\x02")
    with pytest.raises(lpccgen.InputError, match="write gNAME"):
        lpccgen.read(path)
