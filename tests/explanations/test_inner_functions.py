"""abs, min and max inside a row are part of that row, checked by an LP for each choice of their branches."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import lpccgen
from tests.support import need

NAMES = ["x[0]", "x[1]", "x[2]"]


def random_rows(seed):
    """Each is plain x + sign * max(first x, second x) >= side. A fourth coefficient is a constant."""
    draw = np.random.default_rng(seed)
    rows = {}
    for name in ("r0", "r1", "r2"):
        plain, first, second = draw.integers(-2, 3, (3, 4)) * (draw.random((3, 4)) < 0.5)
        first[draw.integers(3)] = 1
        second = -first if draw.random() < 0.5 else second
        rows[name] = plain, int(draw.choice([-1, 1])), first, second, int(draw.integers(0, 9))
    return rows


def pyomo_model(rows):
    pyo, nodes = need("pyomo.environ"), need("pyomo.core.expr.numeric_expr")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-1, 3))
    m.o = pyo.Objective(expr=sum(m.x.values()))

    def affine(a):
        return sum(int(a[j]) * m.x[j] for j in range(3) if a[j]) + int(a[3])

    for name, (plain, sign, first, second, side) in rows.items():
        if (first == -second).all():
            term = sign * abs(affine(first))
        elif sign > 0:
            term = nodes.MaxExpression((affine(first), affine(second)))
        else:
            term = nodes.MinExpression((affine(-first), affine(-second)))
        m.add_component(name, pyo.Constraint(expr=affine(plain) + term >= side))
    return m


def is_feasible(rows, items):
    bounds = [(-1 if ("lower", x) in items else None, 3 if ("upper", x) in items else None) for x in NAMES]
    branches = [
        [[plain + sign * a - [0, 0, 0, side], a - b] for a, b in ((first, second), (second, first))]
        for name, (plain, sign, first, second, side) in rows.items()
        if ("rows", name) in items
    ]
    for choice in itertools.product(*branches):
        at_least_zero = np.array(choice).reshape(-1, 4)
        if linprog(np.zeros(3), -at_least_zero[:, :3], at_least_zero[:, 3], bounds=bounds).status == 0:
            return True
    return False


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 40), marks=pytest.mark.slow)])
def test_an_explanation_has_only_the_users_rows_and_bounds_and_needs_each(seeds):
    explained = 0
    for seed in seeds:
        rows = random_rows(seed)
        explanation = lpccgen.solve(lpccgen.read(pyomo_model(rows))).explanation
        everything = [*itertools.product(["lower", "upper"], NAMES), *itertools.product(["rows"], rows)]
        assert (explanation is None) == is_feasible(rows, everything), seed
        if explanation is None:
            continue
        items = [(key, name) for key in ("rows", "lower", "upper") for name in explanation[key]]
        assert set(items) <= set(everything), seed
        assert (explanation["conditions"], explanation["conflicts"]) == ([], []), seed
        assert not is_feasible(rows, items), seed
        assert all(is_feasible(rows, set(items) - {item}) for item in items), seed
        explained += 1
    assert explained >= len(seeds) // 4


def test_a_nested_abs_in_an_nl_file_is_part_of_its_row(tmp_path):
    pyo = need("pyomo.environ")
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 2))
    m.apart = pyo.Constraint(expr=abs(abs(m.a - m.b) + 1) >= 5)
    m.near = pyo.Constraint(expr=abs(m.a - 1) <= 9)
    m.o = pyo.Objective(expr=m.a)
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    explanation = lpccgen.solve(lpccgen.read(tmp_path / "m.nl")).explanation
    assert (explanation["rows"], explanation["conditions"]) == (["apart"], [])
    assert (explanation["lower"], explanation["upper"]) == ({"a": 0, "b": 0}, {"a": 3, "b": 2})
