"""Products in the objective: rewritten, encoded by conflicts, or refused."""

import json
import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import lpccgen
from lpccgen.core.reformulation import Products
from lpccgen.reformulations import products as rewriting
from lpccgen.reformulations.identity import Identity
from tests import oracle
from tests.pricing_models import KINDS

INF = np.inf


@pytest.fixture
def read(tmp_path):
    def described(model):
        path = tmp_path / "model.json"
        path.write_text(json.dumps(model))
        return lpccgen.read(path)

    return described


def drawn(kind, size, seed):
    return KINDS[kind](size, random.Random(seed))


def best(instance):
    result = lpccgen.solve(instance)
    assert result.status == "optimal"
    return result.objective


def by_scip(model):
    """The follower's conditions written out with SOS1 sets, under the quadratic objective itself."""
    scip = pytest.importorskip("pyscipopt")
    solver, follower = scip.Model(), model["follower"]
    solver.hideOutput()
    solver.setEmphasis(scip.SCIP_PARAMEMPHASIS.EASYCIP)
    # No price in these models comes near 1000, and SCIP needs bounds to branch on a product.
    z = {
        name: solver.addVar(lb=max(float(entry.get("lower", 0)), -1000), ub=entry.get("upper", 1000))
        for name, entry in model["variables"].items()
    }
    reduced = {name: scip.Expr() + cost for name, cost in follower["variables"].items()}
    for price, amount, weight in follower["products"]:
        reduced[amount] += weight * z[price]
    for row in model["constraints"]:
        total = scip.quicksum(a * z[name] for name, a in row["terms"].items())
        solver.addCons(total >= row.get("equals", row.get("lower")))
        solver.addCons(total <= row.get("equals", row.get("upper")))
        if row["name"] in follower["constraints"]:
            dual = z[follower["duals"][row["name"]]] if "duals" in follower else solver.addVar(lb=None)
            for name, a in row["terms"].items():
                reduced[name] -= a * dual
    for name, cost in reduced.items():
        below, above, room = solver.addVar(), solver.addVar(), solver.addVar()
        solver.addCons(cost == below - above)
        solver.addCons(z[name] + room == model["variables"][name]["upper"])
        solver.addConsSOS1([below, z[name]])
        solver.addConsSOS1([above, room])
    revenue = solver.addVar(lb=None)
    solver.addCons(revenue <= scip.quicksum(w * z[a] * z[b] for a, b, w in model["products"]))
    costs = scip.quicksum(entry.get("objective", 0) * z[name] for name, entry in model["variables"].items())
    solver.setObjective(revenue + costs, "maximize")
    solver.optimize()
    assert solver.getStatus() == "optimal"
    return solver.getObjVal()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(("kind", "size"), [("toll", 4), ("bidding", 2)])
def test_the_linear_form_has_the_optimum_of_the_quadratic_model(read, kind, size, seed):
    model = drawn(kind, size, seed)
    assert best(read(model)) == pytest.approx(by_scip(model), rel=1e-5, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "size", "seed", "value"),
    [
        ("toll", 7, 41, 1489),
        ("toll", 12, 42, 3274),
        ("bidding", 4, 41, 14518),
        ("bidding", 6, 42, 23476.9),
        ("bidding", 24, 1, 173020.8),
    ],
)
def test_known_optima(read, kind, size, seed, value):
    assert best(read(drawn(kind, size, seed))) == pytest.approx(value, rel=1e-7)


def test_the_costs_are_those_of_strong_duality_to_the_last_digit(read):
    model = drawn("bidding", 3, 1)
    expected = {
        name: entry["objective"] for name, entry in model["variables"].items() if "objective" in entry
    }
    for name, cost in model["follower"]["variables"].items():
        if not name.startswith("own"):
            expected |= {name: -cost, f"dual_{name}_upper": -model["variables"][name]["upper"]}
    instance = read(model)
    assert {name: c for name, c in zip(instance.variables, instance.objective, strict=True) if c} == expected
    assert instance.constant == 0
    assert "6 products ('price_0' * 'own_0_0'" in instance.encodings[-1]
    assert instance.products is None
    assert len(instance.reformulations[-1].objective.products.weights) == 6


def test_a_tariff_is_refused_by_name(read):
    names = ", ".join(rf"'price_{t}' \* 'use_{t}'" for t in range(3))
    with pytest.raises(lpccgen.InputError, match=f"products {names} linear; fix one .* listed values"):
        read(drawn("tariff", 3, 41))


@pytest.mark.parametrize("k", range(6))
def test_only_the_product_that_is_out_of_line_is_named(read, k):
    model = drawn("toll", 5, 1)
    model["products"] = [list(product) for product in model["products"]]
    model["products"][k][2] = 1 + 1e-8
    toll, flow, _ = model["products"][k]
    with pytest.raises(lpccgen.InputError, match=rf"product '{toll}' \* '{flow}' linear"):
        read(model)


def test_a_tiny_product_beside_large_ones_is_not_noise(read):
    model = drawn("bidding", 2, 1)
    model["products"] = [[a, b, 1e6] for a, b, _ in model["products"]] + [["price_0", "rival_0_1", 1e-6]]
    with pytest.raises(lpccgen.InputError, match=r"product 'price_0' \* 'rival_0_1' linear"):
        read(model)


@pytest.mark.parametrize("money", [1e-3, 0.07, 1, 1e3, 1e6])
def test_a_toll_and_a_market_price_scale_with_their_money(read, money):
    road = {
        "sense": "max",
        "variables": {"toll": {"upper": 10 * money}, "tolled": {"upper": 6}, "free": {}},
        "products": [["toll", "tolled", 1]],
        "constraints": [{"name": "demand", "terms": {"tolled": 1, "free": 1}, "equals": 10}],
        "follower": {
            "sense": "min",
            "variables": {"tolled": 2 * money, "free": 7 * money},
            "products": [["toll", "tolled", 1]],
            "constraints": ["demand"],
        },
    }
    assert best(read(road)) == pytest.approx(30 * money, rel=1e-6)
    market = {
        "sense": "max",
        "variables": {
            "offer": {"upper": 60},
            "mine": {"objective": -10 * money},
            "cheap": {"upper": 50},
            "dear": {"upper": 100},
            "price": {"lower": "-inf"},
        },
        "products": [["price", "mine", 1]],
        "constraints": [
            {"name": "demand", "terms": {"mine": 1, "cheap": 1, "dear": 1}, "equals": 100},
            {"name": "offered", "terms": {"mine": 1, "offer": -1}, "upper": 0},
        ],
        "follower": {
            "sense": "min",
            "variables": {"mine": 10 * money, "cheap": 20 * money, "dear": 50 * money},
            "constraints": ["demand", "offered"],
            "duals": {"demand": "price"},
        },
    }
    assert best(read(market)) == pytest.approx(2000 * money, rel=1e-6)


def test_conditions_by_hand_with_inequalities_and_a_repeated_equation(read):
    rows = [
        {"terms": {"tolled": 1, "free": 1}, "lower": 10},
        {"terms": {"tolled": -0.3, "free": -0.3}, "lower": -3},
        {"terms": {"toll": 1, "cost": -1, "rent": 1}, "lower": -2, "complements": "tolled"},
        {"terms": {"cost": -1}, "lower": -7, "complements": "free"},
        {"terms": {"tolled": -1}, "lower": -6, "complements": "rent"},
        {"terms": {"tolled": 1, "free": 1, "spare": 1}, "equals": 12},
        {"terms": {"spare": 1}, "equals": 2},
    ]
    variables = {"toll": {"upper": 10}, "cost": {"lower": "-inf"}} | {
        name: {} for name in ("tolled", "free", "rent", "spare")
    }
    model = {"sense": "max", "variables": variables, "products": [["toll", "tolled", 1]]}
    for count in (5, 7):
        named = [{"name": f"r{i}"} | row for i, row in enumerate(rows[:count])]
        assert best(read(model | {"constraints": named})) == pytest.approx(30)


class Pricing:
    """The follower buys y in a polytope at costs + prices, and the leader earns weights * prices * y."""

    def __init__(self, seed):
        draw = np.random.default_rng(seed)
        self.size, count = 3, draw.integers(1, 3)
        self.matrix = draw.integers(-20, 40, (count, self.size)) / 10
        self.matrix[:, 0] += 0.05
        self.capacities = draw.integers(1, 6, self.size).astype(float)
        self.sides = np.round(self.matrix @ (self.capacities * draw.uniform(0.2, 0.8, self.size)), 3)
        self.is_equation = draw.random(count) < 0.4
        self.costs, self.own_costs = draw.integers(-9, 4, (2, self.size)) / 2
        self.lowest, self.highest = draw.integers(-2, 2, self.size), draw.integers(2, 7, self.size)
        self.weights = np.full(self.size, draw.choice([1, 0.3, -2]))
        self.is_whole = np.zeros(self.size, dtype=bool)

    def description(self):
        variables, paid = {}, []
        for j in range(self.size):
            bounds = {"lower": int(self.lowest[j]), "upper": int(self.highest[j])}
            variables[f"p{j}"] = bounds | {"integer": bool(self.is_whole[j])}
            variables[f"y{j}"] = {"upper": self.capacities[j], "objective": self.own_costs[j]}
            paid.append([f"p{j}", f"y{j}"])
        rows = [
            {"name": f"r{i}", "terms": {f"y{j}": a for j, a in enumerate(row)}}
            | {"equals" if self.is_equation[i] else "lower": self.sides[i]}
            for i, row in enumerate(self.matrix)
        ]
        follower = {
            "sense": "min",
            "variables": {f"y{j}": cost for j, cost in enumerate(self.costs)},
            "products": [[*pair, 1] for pair in paid],
            "constraints": [row["name"] for row in rows],
        }
        products = [[*pair, weight] for pair, weight in zip(paid, self.weights.tolist(), strict=True)]
        return {"sense": "max", "variables": variables, "constraints": rows} | {
            "products": products,
            "follower": follower,
        }

    def vertices(self):
        unit, equal = np.eye(self.size), self.is_equation
        matrix = np.vstack([self.matrix, -self.matrix[equal], unit, -unit])
        sides = np.concatenate([self.sides, -self.sides[equal], np.zeros(self.size), -self.capacities])
        bases = map(list, combinations(range(len(sides)), self.size))
        points = [np.linalg.solve(matrix[b], sides[b]) for b in bases if abs(np.linalg.det(matrix[b])) > 1e-9]
        return np.array([y for y in points if (matrix @ y >= sides - 1e-9).all()])

    def enumerated(self):
        """For each vertex, the best prices at which no other vertex is cheaper."""
        vertices, values = self.vertices(), []
        for y in vertices:
            cheapest = LinearConstraint(y - vertices, -INF, (vertices - y) @ self.costs + 1e-9)
            bounds = Bounds(self.lowest, self.highest)
            found = milp(
                -self.weights * y,
                constraints=cheapest,
                bounds=bounds,
                integrality=self.is_whole,
                options={"mip_rel_gap": 0},
            )
            values += [self.own_costs @ y - found.fun] if found.success else []
        return pytest.approx(max(values), rel=1e-6, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_pricing_agrees_with_enumeration(read, seed):
    pricing = Pricing(seed)
    assert best(read(pricing.description())) == pricing.enumerated()


@pytest.mark.slow
def test_a_perturbed_product_is_refused_or_right(read):
    refused = 0
    for seed in range(60):
        pricing, draw = Pricing(seed), random.Random(seed)
        j = draw.randrange(pricing.size)
        pricing.weights[j] *= draw.choice([1 + 1e-7, 1.001, 1.5, -1])
        remedy = seed % 3
        pricing.is_whole[j] = remedy == 1
        if remedy == 2:
            pricing.lowest[j] = pricing.highest[j]
        try:
            instance = read(pricing.description())
        except lpccgen.InputError as error:
            assert remedy == 0 and "listed values" in str(error), seed
            refused += 1
        else:
            assert best(instance) == pricing.enumerated(), seed
    assert refused >= 10


def with_products(triples, **arrays):
    first, second, weights = map(np.array, zip(*triples, strict=True))
    instance = lpccgen.Instance.from_arrays(**arrays)
    return rewriting.linearised(replace(instance, products=Products(first, second, weights.astype(float))))


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize(("least", "most"), [(0, 1), (-3, 2), (2, 3), (4, 4)])
def test_an_integer_times_a_free_variable_and_its_square(sense, least, most):
    instance = with_products(
        [(1, 0, 1.5), (0, 0, -2)],
        sense=sense,
        objective=[1, -1],
        constant=3,
        lower=[least, -INF],
        upper=[most, INF],
        integer=[True, False],
        matrix=[[-1, 1]],
        row_lower=-2.5,
        row_upper=4,
        group="squares",
    )
    values = [3 + x - y + 1.5 * x * y - 2 * x * x for x in range(least, most + 1) for y in (x - 2.5, x + 4)]
    assert best(instance) == pytest.approx(min(values) if sense == "min" else max(values))
    assert instance.group == "squares"


def test_an_integer_needs_bounds_which_a_row_may_give():
    arrays = {"sense": "max", "objective": [0, 0], "integer": [True, False], "matrix": [[1, 1]]}
    assert best(with_products([(0, 1, 1)], **arrays, row_upper=5.5)) == pytest.approx(7.5)
    with pytest.raises(lpccgen.InputError, match="give the integer 'x0' bounds"):
        with_products([(0, 1, 1)], **arrays, row_lower=5.5)


def test_a_tariff_with_listed_prices(read):
    model, prices = drawn("tariff", 1, 41), [22.5, 31, 38, 55]
    picks = {f"pick_{k}": price for k, price in enumerate(prices)}
    model["variables"] |= {name: {"upper": 1, "integer": True} for name in picks}
    model["constraints"] += [
        {"name": "listed", "terms": picks | {"price_0": -1}, "equals": 0},
        {"name": "one", "terms": dict.fromkeys(picks, 1), "equals": 1},
    ]
    utility, curvature = model["follower"]["variables"]["use_0"], model["follower"]["products"][1][2]
    cost = model["variables"]["use_0"]["objective"]
    profits = [(p + cost) * np.clip((p - utility) / (2 * curvature), 3, 10) for p in prices if p <= 40]
    assert best(read(model)) == pytest.approx(max(profits))


@pytest.mark.parametrize("kind", ["conflicts", "sos2"])
def test_a_product_within_a_set_is_zero(kind):
    arrays = {"sense": "max", "objective": [1, 1, 3], "upper": 2, kind: [[0, 1, 2]]}
    assert oracle.optimum(with_products([(0, 2, 9)], **arrays)) == (-6 if kind == "conflicts" else -8)
    if kind == "sos2":
        with pytest.raises(lpccgen.InputError, match=r"product 'x0' \* 'x1' linear"):
            with_products([(0, 2, 9), (0, 1, 1)], **arrays)


def test_the_check_judges_each_monomial_by_its_own_terms():
    def unmatched(small):
        """1e6 x y + small x x = 3e6 y, where x = 3."""
        products = Products(np.array([0, 0]), np.array([1, 0]), np.array([1e6, small]))
        no_edges = Products(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))
        equations, multipliers = sparse.csr_array([[1.0, 0, -3]]), sparse.csr_array([[0, 1e6, 0]])
        return (
            Identity(products, np.array([0, 3e6, 0]), no_edges, equations, multipliers).unmatched().tolist()
        )

    assert (unmatched(0), unmatched(1e-9)) == ([], [0])


def test_a_wrong_linear_form_is_never_used(read, monkeypatch):
    find = rewriting.linear_part

    def spoiled(*arguments):
        products, edges = find(*arguments)
        return products, replace(edges, weights=edges.weights * (1 + 1e-8))

    monkeypatch.setattr(rewriting, "linear_part", spoiled)
    with pytest.raises(lpccgen.InputError, match="round-off hides"):
        read(drawn("toll", 4, 0))


@pytest.mark.parametrize("spread", [0, 3])
@pytest.mark.parametrize("seed", range(4))
def test_dense_and_badly_scaled_equations_keep_the_value_at_a_solution(seed, spread):
    draw, (height, width) = np.random.default_rng(seed), (15, 30)
    matrix = draw.normal(size=(height, width)) * 10 ** draw.uniform(-spread, spread, width)
    is_used = np.arange(width) % 3 > 0
    y, reduced = draw.random(width) * is_used, draw.random(width) * ~is_used
    prices, duals = draw.random(width), draw.normal(size=height)
    unit, z = sparse.eye_array(width), np.concatenate([y, reduced, prices, duals])
    conditions = sparse.block_array([[matrix, None, None, None], [None, unit, -unit, matrix.T]])
    instance = with_products(
        [(2 * width + j, j, 1) for j in range(width)],
        sense="max",
        objective=np.zeros(len(z)),
        lower=np.repeat([0, -INF], [3 * width, height]),
        matrix=conditions,
        row_lower=conditions @ z,
        row_upper=conditions @ z,
        conflicts=[(j, width + j) for j in range(width)],
    )
    assert instance.objective @ z + instance.constant == pytest.approx(prices @ y, rel=1e-8)


def test_an_equation_that_a_bound_contradicts_is_infeasible_and_not_refused():
    arrays = {"sense": "max", "objective": [0, 0], "upper": 1, "matrix": [[1, 0]]}
    instance = with_products([(0, 1, 1)], **arrays, row_lower=-2, row_upper=-2)
    assert lpccgen.solve(instance).status == "infeasible"
