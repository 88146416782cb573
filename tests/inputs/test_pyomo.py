"""Pyomo's models, read as objects, against enumeration and Pyomo's own solvers."""

import io
import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import lpccgen
from lpccgen import InputError, InputWarning
from tests.support import need

INF = np.inf


def printed(model):
    model.pprint(stream := io.StringIO())
    return stream.getvalue()


def solved(model, **options):
    result = lpccgen.solve(lpccgen.read(model), **options)
    result.assign_to(model)
    return result


def random_model(p, seed):
    """The model, and for each of its rules the cases that satisfy it, as lists of (lower, a, upper)."""
    rng, m, unit = np.random.default_rng(seed), p.ConcreteModel(), np.eye(4)
    lower = rng.integers(-4, 2, 4).astype(float)
    bounds = list(zip(lower, lower + rng.integers(3, 9, 4), strict=True))
    m.x = p.Var(range(4), bounds=lambda _, j: bounds[j])
    if rng.random() < 0.2:
        m.x[3].fix(lower[3] + 1)
        bounds[3] = (lower[3] + 1,) * 2

    def expression(a):
        return sum(int(a[j]) * m.x[j] for j in np.flatnonzero(a))

    def side():
        """A bare variable more often than not, against its own bound, a wider one or a narrower one."""
        j = rng.integers(4)
        a = unit[j] if rng.random() < 0.6 else unit[j] + rng.integers(-2, 3, 4) * (1 - unit[j])
        return a, *(float(end + rng.choice([0, 0, -1, 1])) for end in m.x[j].bounds)

    def inequality():
        a, low, up = side()
        if rng.random() < 0.5:
            return expression(a) >= low, (low, a, INF), (low, a, low)
        return expression(a) <= up, (-INF, a, up), (up, a, up)

    m.c, rules = p.Complementarity(range(2)), []
    for k in range(2):
        if rng.random() < 0.6:
            (one, holds, tight), (other, also_holds, also_tight) = inequality(), inequality()
            rules.append([[holds, also_tight], [tight, also_holds]])
        else:
            (a, low, up), f, c = side(), side()[0], int(rng.integers(-2, 3))
            one, other = p.inequality(low, expression(a), up), expression(f) - c
            at_ends = [[(low, a, low), (c, f, INF)], [(up, a, up), (-INF, f, c)]]
            rules.append([*at_ends, [(low, a, up), (c, f, c)]])
        m.c[k] = p.complements(one, other) if rng.random() < 0.5 else p.complements(other, one)
    if seed % 3 == 1:
        choices = [inequality() for _ in range(2)]
        m.d = p.Disjunction(expr=[[choice[0]] for choice in choices], xor=bool(seed % 2))
        rules.append([[choice[1]] for choice in choices])
    if seed % 3 == 2:
        level, weights = 1 + seed % 2, rng.permutation(3)
        m.s = p.SOSConstraint(rule=lambda m: ([m.x[j] for j in range(3)], (weights + 1).tolist()), sos=level)
        outside = [(weights < start) | (weights >= start + level) for start in range(4 - level)]
        rules.append([[(0, unit[j], 0) for j in np.flatnonzero(zeros)] for zeros in outside])
    costs, sign = rng.integers(1, 6, 4) * rng.choice([-1, 1], 4), int(rng.choice([-1, 1]))
    m.o = p.Objective(expr=expression(costs) + 7, sense=sign)
    return m, rules, bounds, costs, sign


def enumerated(rules, bounds, costs):
    least = INF
    for cases in itertools.product(*rules):
        rows = [row for case in cases for low, a, up in case for row in ((a, up), (-a, -low)) if row[1] < INF]
        lp = linprog(costs, *zip(*rows, strict=True), bounds=bounds)
        least = min(least, lp.fun if lp.status == 0 else INF)
    return least


@pytest.mark.slow
def test_random_models_agree_with_enumeration(p):
    statuses = set()
    for seed in range(60):
        m, rules, bounds, costs, sign = random_model(p, seed)
        before, least = printed(m), enumerated(rules, bounds, sign * costs)
        result = lpccgen.solve(lpccgen.read(m))
        assert printed(m) == before
        assert result.status == ("optimal" if least < INF else "infeasible"), seed
        statuses.add(result.status)
        if least < INF:
            result.assign_to(m)
            assert [result.objective, m.o()] == pytest.approx([sign * least + 7] * 2, abs=1e-6), seed
            x = np.array([m.x[j].value for j in range(4)])
            for rule in rules:
                assert any(all(low - 1e-6 <= a @ x <= up + 1e-6 for low, a, up in case) for case in rule), (
                    seed
                )
    assert statuses == {"optimal", "infeasible"}


def scarce(p, bounds=(0, 10), sign=1, side=lambda output: output <= 3):
    m = p.ConcreteModel()
    m.output, m.rent = p.Var(bounds=bounds), p.Var(bounds=(0, 4))
    m.gain = p.Objective(expr=sign * (m.output - m.rent), sense=p.maximize)
    m.scarce = p.Complementarity(expr=p.complements(m.rent >= 0, side(m.output)))
    return m


@pytest.mark.parametrize(
    ("bounds", "sign", "side", "optimum"),
    [
        ((0, 10), 1, lambda x: x <= 3, 3),
        ((0, 10), 1, lambda x: x <= 30, 10),
        ((2, 10), -1, lambda x: x >= 0, -2),
    ],
)
def test_a_variable_keeps_its_own_bound_beside_the_conditions(p, bounds, sign, side, optimum, tmp_path):
    lpccgen.save(lpccgen.read(scarce(p, bounds, sign, side)), tmp_path / "saved.json")
    result = lpccgen.solve(lpccgen.read(tmp_path / "saved.json"))
    assert result.objective == pytest.approx(optimum)
    assert list(result.values) == ["output", "rent"]


@pytest.mark.parametrize("name", ["mpec.standard_form", "mpec.simple_disjunction", "mpec.nl"])
def test_a_transformed_condition_still_holds(p, name):
    m = scarce(p, sign=-1, side=lambda output: 3 - output >= 0)
    m.rent.setub(2)
    m.scarce = p.complements(2 * m.rent >= 0, 3 - m.output >= 0)
    p.TransformationFactory(name).apply_to(m)
    assert solved(m).objective == pytest.approx(0)  # 2 without the condition


def test_a_bound_that_pyomo_may_have_moved_is_warned_of(p):
    p.TransformationFactory("mpec.nl").apply_to(m := scarce(p))
    with pytest.warns(InputWarning, match="'scarce'.*changed a bound"):
        lpccgen.read(m)


@pytest.mark.parametrize("sense", [1, -1])
def test_values_and_duals_are_those_of_pyomos_own_solver(p, sense):
    m = p.ConcreteModel()
    m.x, m.fixed = p.Var([("a b", 1), ("c,d", 2), ("3", 3)], bounds=(0, 20)), p.Var()
    a, b, c = m.x.values()
    m.fixed.fix(2)
    m.cap = p.Param(initialize=1, mutable=True)
    m.both = p.Expression(expr=a + m.fixed * b)
    m.part, m.off = p.Block(), p.Block()
    m.off.y, m.off.never = p.Var(bounds=(1, 2)), p.Constraint(expr=a <= -1)
    m.off.deactivate()
    m.part.ranged = p.Constraint(expr=(1, m.both + 1, m.cap))
    m.again = p.Reference(m.x)
    m.rows = p.ConstraintList()
    for row in (a >= 3 * b, c == a + m.off.y, a <= 0):
        m.rows.add(row)
    m.rows[3].deactivate()
    m.cap = 11
    m.o = p.Objective(expr=sense * (c - 2 * a - 9 * b), sense=sense)
    m.dual = p.Suffix(direction=p.Suffix.IMPORT)
    twin = m.clone()
    p.SolverFactory("appsi_highs").solve(twin)
    result = solved(m, duals=True)
    for name, value in result.values.items():
        assert m.find_component(name).value == value == pytest.approx(twin.find_component(name).value)
    duals = {row.name: value for row, value in twin.dual.items()}
    assert {row.name: value for row, value in m.dual.items()} == pytest.approx(duals)
    assert all(duals.values())
    solved(m)
    assert not m.dual


def test_nested_and_deactivated_disjuncts_and_their_indicators(p):
    m = p.ConcreteModel()
    m.x = p.Var(within=p.NonNegativeIntegers)
    m.low, m.high, m.best = p.Disjunct(), p.Disjunct(), p.Disjunct()
    m.low.c = p.Constraint(expr=m.x <= 1.5)
    m.high.inner = p.Disjunction(expr=[[m.x == 4], [p.inequality(6, m.x, 7.5)]])
    m.choice = p.Disjunction(expr=[m.low, m.high, m.best])
    m.best.deactivate()
    m.o = p.Objective(expr=m.x, sense=p.maximize)
    disjuncts = [m.low, m.high, m.best, *m.high.inner.disjuncts]
    assert solved(m).objective == pytest.approx(7)
    assert [d.indicator_var.value for d in disjuncts] == [False, True, False, False, True]
    m.low.indicator_var.fix(True)
    assert solved(m).objective == pytest.approx(1)
    assert [d.indicator_var.value for d in disjuncts] == [True, False, False, False, False]


@pytest.mark.parametrize(("xor", "most"), [(True, 1), (False, 2)])
def test_only_xor_forbids_two_disjuncts(p, xor, most):
    m = p.ConcreteModel()
    m.x = p.Var()
    m.d = p.Disjunction(expr=[[m.x <= 2], [m.x >= 1]], xor=xor)
    m.o = p.Objective(expr=sum(d.binary_indicator_var for d in m.d.disjuncts), sense=p.maximize)
    assert solved(m).objective == pytest.approx(most)


def test_a_reference_in_a_disjunct_does_not_hide_the_row_outside(p):
    m = p.ConcreteModel()
    m.x = p.Var(bounds=(0, 9))
    m.d = p.Disjunction(expr=[[m.x <= 1], [m.x >= 2]])
    m.cap = p.Constraint(expr=m.x <= 5)
    m.d.disjuncts[0].again = p.Reference(m.cap)
    m.o = p.Objective(expr=m.x, sense=p.maximize)
    assert solved(m).objective == pytest.approx(5)


def test_logic_that_pyomo_has_transformed_and_rows_from_a_matrix(p):
    m = p.ConcreteModel()
    m.x = p.Var(bounds=(0, 9))
    m.d = p.Disjunction(expr=[[m.x <= 2], [m.x == 4], [m.x >= 6]])
    m.cap = need("pyomo.core.base.matrix_constraint").MatrixConstraint(
        [2.0], [0], [0, 1], [None], [10.0], [m.x]
    )
    m.never = p.LogicalConstraint(expr=~m.d.disjuncts[1].indicator_var)
    m.o = p.Objective(expr=m.x, sense=p.maximize)
    p.TransformationFactory("contrib.logical_to_disjunctive").apply_to(m)
    assert solved(m).objective == pytest.approx(2)


def test_piecewise_products_and_an_equation_as_a_condition(p):
    m = p.ConcreteModel()
    m.x, m.y, m.on = p.Var(bounds=(0, 3)), p.Var(bounds=(0, 9)), p.Var(within=p.Binary)
    m.f = p.Piecewise(m.y, m.x, pw_pts=[0, 1, 2, 3], f_rule=[0, 5, 1, 9], pw_constr_type="EQ", pw_repn="SOS2")
    m.c = p.Complementarity(expr=p.complements(m.y, m.x == 1.5))
    m.o = p.Objective(expr=2 * m.on * m.y - m.on, sense=p.maximize)
    assert [solved(m).objective, m.o()] == pytest.approx([5, 5])


@pytest.mark.parametrize("seed", range(12))
def test_zero_products_and_extremes_agree_with_every_whole_point(p, seed):
    """Pyomo's own evaluation judges each point."""
    from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

    draw, m = np.random.default_rng(seed), p.ConcreteModel()
    m.x = p.Var(range(4), bounds=(-2, 2), within=p.Integers)
    m.unused = p.Block()
    m.unused.on, m.unused.held = p.Var(within=p.Binary), p.Var(initialize=4)
    m.unused.held.fix()
    m.unused.deactivate()

    def linear():
        return sum(int(draw.integers(-2, 3)) * x for x in m.x.values()) + int(draw.integers(-2, 3))

    m.size = p.Expression(expr=abs(linear()) / p.sqrt(m.unused.held))
    m.apart = p.Constraint(expr=m.x[0] * (m.x[1] - int(draw.integers(-1, 2))) == 0)
    m.spread = p.Constraint(expr=(0, MaxExpression((linear(), linear(), 1)) - m.size - m.unused.on, 3))
    m.either = p.Disjunction(expr=[[m.x[0] + m.x[2] <= -1], [m.x[0] + m.x[2] >= 1]])
    gain = m.size - MinExpression((linear(), -abs(linear()))) + linear() + 2 * m.unused.on * m.x[3]
    m.o = p.Objective(expr=gain, sense=p.maximize if seed % 2 else p.minimize)

    def is_feasible():
        return abs(m.x[0].value + m.x[2].value) >= 1 and all(c.slack() >= -1e-9 for c in (m.apart, m.spread))

    values = []
    for point in itertools.product(*[range(-2, 3)] * 4, (0, 1)):
        for x, value in zip([*m.x.values(), m.unused.on], point, strict=True):
            x.value = value
        values += [m.o()] * is_feasible()
    best = (max if seed % 2 else min)(values)
    result = solved(m)
    m.unused.on.value = result.values["unused.on"]
    assert is_feasible()
    assert [result.objective, m.o()] == pytest.approx([best, best], abs=1e-6)


def test_a_variable_that_only_stands_for_a_product_is_refused(p):
    m = p.ConcreteModel()
    m.on, m.y, m.gain = p.Var(within=p.Binary), p.Var(bounds=(0, 3)), p.Var()
    m.define, m.o = p.Constraint(expr=m.gain == m.on * m.y), p.Objective(expr=m.gain)
    with pytest.raises(InputError, match="'gain' only stands for"):
        lpccgen.read(m)


def inside(p, m, component):
    m.d = p.Disjunction(expr=[[m.rent <= 1], [m.rent >= 2]])
    m.d.disjuncts[0].odd = component


REFUSED = {
    "quadratic": lambda p, m: p.Constraint(expr=m.rent * m.output <= 1),
    "more than two": lambda p, m: p.Constraint(expr=m.rent * m.output * m.rent == 0),
    "applies exp": lambda p, m: p.Constraint(expr=p.exp(m.rent) <= 1),
    "not linear": lambda p, m: inside(p, m, p.Constraint(expr=m.rent * m.output == 0)),
    "all active": lambda p, m: p.Objective(expr=m.rent),
    "no operation on Boolean": lambda p, m: p.LogicalConstraint(expr=m.truth.implies(m.rent <= 1)),
    "counts up to a variable": lambda p, m: p.LogicalConstraint(expr=p.atmost(m.rent, m.truth)),
    "counts up to 0.5": lambda p, m: p.LogicalConstraint(expr=p.atmost(0.5, m.truth)),
    "no interval": lambda p, m: p.Var(within=p.RangeSet(0, 6, 2)),
    "no active disjunction": lambda p, m: p.Disjunct(),
    "cannot evaluate": lambda p, m: p.Constraint(expr=m.unset * m.rent <= 1),
    "3 bounds": lambda p, m: p.Complementarity(expr=p.complements(m.rent == 1, m.output >= 0)),
    "strict": lambda p, m: p.Complementarity(expr=p.complements(m.rent > 1, m.output >= 0)),
    "type 3": lambda p, m: p.SOSConstraint(rule=lambda m: [m.rent, m.output], sos=3),
    "inside the disjunct": lambda p, m: inside(p, m, p.Complementarity(expr=(m.rent >= 0, m.output >= 0))),
    "nested": lambda p, m: inside(p, m, p.Disjunction(expr=[[m.rent <= 1], [m.rent >= 0]], xor=False)),
    "type Block2": lambda p, m: p.Block(ctype=type("Block2", (p.Block,), {})),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_cannot_be_taken_is_refused_by_name(p, reason):
    m = scarce(p)
    m.truth, m.unset = p.BooleanVar(), p.Param(mutable=True)
    if (component := REFUSED[reason](p, m)) is not None:
        m.odd = component
    with pytest.raises(InputError, match=f"odd'.*{reason}"):
        lpccgen.read(m)


def test_another_models_result_changes_nothing(p):
    result, other = solved(scarce(p)), scarce(p)
    other.more = p.Var()
    with pytest.raises(InputError, match="no value for 'more'"):
        result.assign_to(other)
    assert other.output.value is None
