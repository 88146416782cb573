"""Followers with products, declared multipliers and rivals, against references that use no multipliers."""

import json
import random
import warnings
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import lpccgen
from lpccgen import InputError, InputWarning
from lpccgen.folder.instance_json import to_json
from lpccgen.inputs import read_input
from lpccgen.reformulations.convexity import nonconvex_columns
from tests import pricing_models
from tests.support import near

INF = np.inf


@pytest.fixture
def described(tmp_path):
    def read(table, **keywords):
        (tmp_path / "model.json").write_text(json.dumps(table))
        return lpccgen.read(tmp_path / "model.json", **keywords)

    return read


def least_peak(model, hours):
    """An LP for each face that the uses can lie on: no move that stays feasible may please the customer."""
    utility = np.array(list(model["follower"]["variables"].values()), dtype=float)
    curvature = np.array([weight for a, b, weight in model["follower"]["products"] if a == b])
    prices, uses, [peak] = np.split(np.eye(2 * hours + 1), [hours, 2 * hours])
    margins = 2 * curvature[:, None] * uses - prices
    always = [(prices.sum(0), 40 * hours), (-uses.sum(0), -3 * hours)]
    always += [(uses[t] - peak, row["upper"]) for t, row in enumerate(model["constraints"][2:])]
    values = []
    for places, is_tight in product(product([(0, 0), (0, 10), (10, 10)], repeat=hours), [True, False]):
        rising = [t for t in range(hours) if places[t][0] == 0]
        falling = [t for t in range(hours) if places[t][1] == 10]
        rows = always + [(margins[t], -utility[t]) for t in rising]
        if is_tight:
            rows += [(margins[s] - margins[t], utility[t] - utility[s]) for s in rising for t in falling]
            rows += [(uses.sum(0), 3 * hours)]
        else:
            rows += [(-margins[t], utility[t]) for t in falling]
        found = linprog(peak, *zip(*rows, strict=True), bounds=[(0, 60)] * hours + [*places, (0, None)])
        values += [found.fun] if found.status == 0 else []
    return min(values)


def in_money(model, money):
    model = json.loads(json.dumps(model))
    follower = model["follower"]
    follower["variables"] = {name: cost * money for name, cost in follower["variables"].items()}
    follower["products"] = [[a, b, w * money if a == b else w] for a, b, w in follower["products"]]
    for name, variable in model["variables"].items():
        if name.startswith("price"):
            variable["upper"] *= money
    model["constraints"][1]["upper"] *= money
    return model


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_least_peak_agrees_with_enumeration_in_any_money(seed, described):
    model = pricing_models.peak(3, random.Random(seed))
    expected = least_peak(model, 3)
    for money in (1, 1e-3, 1e3, 1e6):
        assert lpccgen.solve(described(in_money(model, money))).objective == near(expected)


@pytest.mark.parametrize("money", [1e-3, 1, 1e6])
@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("seed", range(4))
def test_a_declared_multiplier_is_the_slope_of_the_optimum(seed, sense, money):
    """The rows are an equation, both inequalities and two ranges, each holding the leader's x0 = 1."""
    rng, sign = np.random.default_rng(seed), 1 if sense == "min" else -1
    units = rng.permutation([1, 1, 1, 1e4, 1e-3])
    own, costs = rng.normal(size=(5, 8)), rng.normal(size=8)
    middle = own @ rng.uniform(0, 9, 8)
    low, up = middle - [0, 1, INF, 1, 1], middle + np.array([0, INF, 1, 1, 1])

    def optimum(shift):
        sides = np.append(up + shift, -low - shift)
        rows = np.vstack([own, -own])[np.isfinite(sides)]
        return sign * linprog(sign * costs, rows, sides[np.isfinite(sides)], bounds=(0, 9)).fun

    slopes = [(optimum(1e-4 * e) - optimum(-1e-4 * e)) / 2e-4 for e in np.eye(5)]
    base = lpccgen.Instance.from_arrays(
        sense="min",
        objective=np.zeros(14),
        matrix=np.hstack([np.ones((5, 1)), own, np.zeros((5, 5))]) * units[:, None],
        row_lower=(low + 1) * units,
        row_upper=(up + 1) * units,
        lower=[1] + [0] * 8 + [-INF] * 5,
        upper=[1] + [9] * 8 + [INF] * 5,
    )
    duals = {f"r{i}": f"x{9 + i}" for i in range(5)}
    variables = {f"x{1 + j}": cost * money for j, cost in enumerate(costs)}
    follower = {"sense": sense, "variables": variables, "constraints": list(duals), "duals": duals}
    values = lpccgen.solve(lpccgen.read(base, follower=follower)).values
    assert [values[name] for name in duals.values()] * units / money == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize("money", [1e-3, 1, 1e6])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_quadratic_followers_multiplier_is_the_slope_of_its_optimum(sense, money, described):
    """Two plants with the costs a^2 + 2 a and 2 b^2 meet a demand of 8, and a is at most 4.

    So a = b = 4. One more unit of demand costs 4 b = 16, and one more of a's limit saves 16 - (2 a + 2) = 6.
    """
    unit = money * (1 if sense == "min" else -1)
    table = {
        "sense": "min",
        "variables": {"a": {}, "b": {}} | {name: {"lower": None} for name in ("price", "rent")},
        "constraints": [
            {"name": "demand", "terms": {"a": 1e3, "b": 1e3}, "lower": 8e3},
            {"name": "limit", "terms": {"a": 1}, "upper": 4},
        ],
        "follower": {
            "sense": sense,
            "variables": {"a": 2 * unit, "b": 0},
            "constraints": ["demand", "limit"],
            "products": [["a", "a", unit], ["b", "b", 2 * unit]],
            "duals": {"demand": "price", "limit": "rent"},
        },
    }
    values = lpccgen.solve(described(table)).values
    assert values == pytest.approx({"a": 4, "b": 4, "price": 16e-3 * unit, "rent": -6 * unit})


def cournot(costs):
    """Firms sell at 100 less their total, and pay a tax on each unit. The total may be at most 30."""
    names = [f"q{k}" for k in range(len(costs))]
    return {
        "sense": "min",
        "variables": {"tax": {"objective": 1}} | {name: {} for name in names},
        "constraints": [{"name": "total", "terms": dict.fromkeys(names, 1), "upper": 30}],
        "follower": [
            {
                "sense": "max",
                "variables": {name: 100 - cost},
                "constraints": [],
                "products": [[other, name, -1] for other in ["tax", *names]] + [["tax", "tax", 5]],
            }
            for name, cost in zip(names, costs, strict=True)
        ],
    }


def test_rivals_reach_the_equilibrium_of_cournot(described):
    values = lpccgen.solve(described(cournot([10, 12, 17]))).values
    # The total is (3 (100 - tax) - 39) / 4, and each firm sells its margin.
    assert [values[name] for name in ("tax", "q0", "q1", "q2")] == pytest.approx([47, 13, 11, 6])


@pytest.mark.parametrize(("duals", "most"), [({}, 30), ({"total": "rent"}, 16)])
def test_a_shared_row_has_one_price_only_if_it_is_declared(duals, most, described):
    model = cournot([10, 12])
    model["variables"] |= {"tax": {"upper": 0}, "rent": {}, "q0": {"objective": -1}}
    for follower in model["follower"]:
        follower |= {"constraints": ["total"], "duals": duals}
    assert lpccgen.solve(described(model)).objective == near(-most)


@pytest.mark.parametrize("seed", range(15))
def test_linear_rivals_agree_with_enumeration(seed):
    """x0 leads, and x1 and x2 follow. They share r1. An optimum is at a vertex of all the constraints."""
    rng = np.random.default_rng(seed)
    matrix, objective, costs = rng.normal(size=(3, 3)), rng.normal(size=3), rng.normal(size=3)
    upper = matrix @ rng.uniform(0, 5, 3) + 1
    rows, sides = np.vstack([matrix, np.eye(3), -np.eye(3)]), np.concatenate([upper, [5] * 3, [0] * 3])
    bases = [
        list(basis) for basis in combinations(range(9), 3) if abs(np.linalg.det(rows[list(basis)])) > 1e-9
    ]
    owned, values = {1: [0, 1, 4, 7], 2: [1, 2, 5, 8]}, []
    for z in (np.linalg.solve(rows[basis], sides[basis]) for basis in bases):
        room = sides - rows @ z
        is_blocked = [((room[own] < 1e-9) & (rows[own, j] * costs[j] < 0)).any() for j, own in owned.items()]
        values += [objective @ z] if room.min() > -1e-9 and all(is_blocked) else []
    base = lpccgen.Instance.from_arrays(
        sense="min", objective=objective, matrix=matrix, row_upper=upper, upper=5
    )
    followers = [
        {"sense": "min", "variables": {f"x{j}": costs[j]}, "constraints": [f"r{j - 1}", f"r{j}"]}
        for j in owned
    ]
    instance = lpccgen.read(base, follower=followers)
    assert "primal_dual_2" in instance.rows
    assert lpccgen.solve(instance).objective == (near(min(values)) if values else None)


@pytest.mark.parametrize("seed", range(30))
def test_convexity_agrees_with_eigenvalues_in_any_units(seed):
    rng = np.random.default_rng(seed)
    singular = [factor @ factor.T for factor in rng.normal(size=(3, 5, 3))]
    if seed % 2:
        singular[1] -= 1e-4 * np.eye(5)
    units, order = 10.0 ** rng.integers(-6, 7, 15), rng.permutation(15)
    matrix = (sparse.block_diag(singular).toarray() * units * units[:, None])[order][:, order]
    named = order[nonconvex_columns(sparse.csr_array(matrix))]
    assert sorted(named) == ([5, 6, 7, 8, 9] if seed % 2 else [])


def market(**changes):
    return {
        "sense": "max",
        "variables": {"offer": {"upper": 60}, "price": {}, "mine": {"upper": 70}, "rival": {}},
        "constraints": [
            {"name": "demand", "terms": {"mine": 1, "rival": 1}, "equals": 100},
            {"name": "cap", "terms": {"rival": 1}, "upper": 500},
            {"name": "rule", "terms": {"offer": 1}, "upper": 55},
        ],
        "follower": {
            "sense": "min",
            "variables": {"mine": 0, "rival": 50},
            "constraints": ["demand", "cap", "rule"],
            "products": [["offer", "mine", 1]],
            "duals": {"demand": "price"},
        }
        | changes,
    }


SQUARES = [["mine", "mine", 1], ["rival", "rival", 1]]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (market(products=[["mine", "mine", -1e-12]]), "not convex in 'mine',"),
        (market(products=[["mine", "rival", 1]]), "not convex in 'mine', 'rival'"),
        (market(products=[*SQUARES, ["mine", "rival", 2.001]]), "not convex in 'mine', 'rival'"),
        (market(products=SQUARES, sense="max"), "not concave in 'mine', 'rival'"),
        (market(products=["offer", "mine", 1]), "entry 1 is 'offer'; give each as two names"),
        (market(products=[["offer", "mine"]]), "two names and a weight"),
        (market(products=[["offer", "mine", True]]), "two names and a weight"),
        (market(products=[["offer", "mine", 1e30]]), "weight of 'offer' times 'mine'"),
        (market(products=[["ofer", "mine", 1]]), "follower: products: .*did you mean 'offer'"),
        (market() | {"products": [["prize", "mine", 1]]}, "did you mean 'price'"),
        (market(variables={"mine": "2 + offer"}), r'products = \[\["offer", "mine", 1\]\]'),
        (market(constraints=["cap"]), "'demand' is not one of this follower's"),
        (market(duals={"rule": "price"}), "'rule' holds no variable"),
        (market(duals={"demand": "rival"}), "a follower's own variable"),
        (market(duals={"demand": "price", "cap": "price"}), "both 'demand' and 'cap'"),
        (market(duals={"price": "demand"}), "'price' is a variable"),
        (market(duals={"demnd": "price"}), "did you mean 'demand'"),
        (market(duals={"demand": "prize"}), "did you mean 'price'"),
        (market() | {"follower": [market()["follower"]] * 2}, "'mine' is a variable of two followers"),
        (market() | {"follower": [market()["follower"], {}]}, "follower 2: the key 'sense'"),
        (market() | {"follower": []}, "the list is empty"),
    ],
)
def test_what_cannot_be_exact_is_refused(table, words, described):
    with pytest.raises(InputError, match=words):
        described(table)


def test_doubtful_multipliers_get_a_warning(described):
    table = market()
    table["variables"] |= {"dual_demand": {}, "lambda[cap]": {}, "mu_other": {}}
    with pytest.warns(InputWarning, match=r"chooses 'dual_demand', 'lambda\[cap\]' freely"):
        described(table)
    with pytest.warns(InputWarning, match="holds 'price' at 0"):
        described(market(duals={"cap": "price"}))
    table = market(duals={"demand": "dual_demand"})
    table["variables"]["dual_demand"] = {"objective": 1}
    with warnings.catch_warnings(action="error"):
        assert lpccgen.solve(described(table)).objective == near(50)


@pytest.mark.parametrize(("upper", "status"), [(50, "optimal"), (49, "infeasible")])
def test_a_declared_multiplier_keeps_its_bounds(upper, status, described):
    table = market()
    table["variables"]["price"]["upper"] = upper
    assert lpccgen.solve(described(table)).status == status


def test_the_records_survive_saving(described, tmp_path):
    revenue = [("price", "mine", np.float64(1))]
    for instance, optimum in (
        (described(market(), products=revenue), 3500),
        (described(cournot([9, 11])), 45),
    ):
        lpccgen.save(instance, path := tmp_path / f"{optimum}.json")
        again = lpccgen.read(path)
        assert to_json(again) == path.read_bytes()
        assert lpccgen.solve(again).objective == near(optimum)
        z = np.random.default_rng(0).normal(size=len(instance.variables))
        for ours, read in zip(instance.reformulations, again.reformulations, strict=True):
            if ours.follower:
                assert read.follower.duals == ours.follower.duals
                assert read.follower.products.at(z) == ours.follower.products.at(z)
            else:
                assert read.objective.at(z) == near(ours.objective.at(z))


def test_products_are_rewritten_once_and_never_dropped(described, tmp_path):
    table = market() | {"products": [["price", "mine", 0.5]]}
    follower = table.pop("follower")
    rewritten = described(table, follower=follower, products=table["products"])
    assert lpccgen.solve(rewritten).objective == near(3500)
    with pytest.raises(InputError, match="too late to add more products"):
        lpccgen.read(rewritten, products=table["products"])
    with pytest.raises(InputError, match="too late to add a follower"):
        lpccgen.read(replace(rewritten, reformulations=rewritten.reformulations[1:]), follower=follower)
    pending = read_input(tmp_path / "model.json", is_whole=False)
    with pytest.raises(InputError, match="not yet rewritten"):
        lpccgen.save(pending, tmp_path / "pending.json")
    assert lpccgen.solve(lpccgen.read(pending, follower=follower)).objective == near(1750)
