"""The records of reformulations, and added variables in the user's units."""

import json
import warnings

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

import lpccgen
from lpccgen.folder.instance_json import to_json, to_old_json

LOGIC = """Maximize
 x + y + r - m
Subject To
 never: z = 0 -> x <= 1e30
 on: z = 1 -> x + y <= 4
Bounds
 -3 <= x <= 5
 2 <= y <= 6
Binaries
 z
Semi-continuous
 y
General Constraints
 size: r = ABS ( x )
 top: m = MAX ( x , r , 1 )
End
"""


def market(money=1.0, row=1.0, sense="min"):
    """Gas is marginal, so the market clears at 70. `row` multiplies the row `built`."""
    costs = {"coal": 30, "gas": 70, "new": 45, "shed": 15000}
    sign = 1 if sense == "min" else -1
    return {
        "sense": "min",
        "variables": {
            "cap": {"lower": 10, "upper": 200, "objective": 60},
            "coal": {"upper": 150, "objective": 40},
            "gas": {"upper": 200, "objective": 15},
            "new": {},
            "shed": {},
        },
        "constraints": [
            {"name": "balance", "terms": dict.fromkeys(costs, 1), "equals": 280},
            {"name": "built", "terms": {"new": row, "cap": -row}, "upper": 0},
            {"name": "fuel", "terms": {"gas": row}, "upper": 190 * row},
        ],
        "follower": {
            "sense": sense,
            "variables": {name: sign * money * cost for name, cost in costs.items()},
            "constraints": ["balance", "built", "fuel"],
        },
    }


@pytest.fixture
def model(save):
    return save(json.dumps(market(row=1e4)), "market.json")


@pytest.mark.parametrize("money", [1e-3, 1, 1e3, 1e6])
@pytest.mark.parametrize("row", [1e-4, 1, 1e4])
def test_multipliers_and_slacks_are_in_the_users_units(save, money, row):
    instance = lpccgen.read(save(json.dumps(market(money, row)), "market.json"))
    values = lpccgen.solve(instance, all_columns=True).values
    assert values["dual_balance"] == pytest.approx(70 * money)
    assert values["dual_coal_upper"] == pytest.approx(40 * money)
    assert values["dual_built"] == pytest.approx(25 * money / row)
    assert values["slack_fuel"] == pytest.approx(70 * row)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_stored_record_rebuilds_the_followers_lp_and_its_duals(save, sense):
    first = lpccgen.read(save(json.dumps(market(row=1e4, sense=sense)), "market.json"))
    instance = lpccgen.read(save(to_json(first), "stored.json"))
    (step,) = instance.reformulations
    follower, multipliers = step.follower, step.multipliers
    z = np.array(list(lpccgen.solve(instance, all_columns=True).values.values()))
    leader = z.copy()
    leader[follower.columns] = 0
    rows = instance.matrix[follower.rows].toarray()
    matrix, sides = rows[:, follower.columns], instance.row_upper[follower.rows] - rows @ leader
    sign = 1 if follower.sense == "min" else -1
    bounds = np.column_stack([instance.lower, instance.upper])[follower.columns]
    lp = linprog(sign * follower.costs, matrix[1:], sides[1:], matrix[:1], sides[:1], bounds)
    assert lp.x == pytest.approx(z[follower.columns])
    rates = multipliers.signs(follower) * z[multipliers.columns]
    by_row = [rates[multipliers.rows == i].sum() for i in follower.rows]
    assert by_row == pytest.approx(sign * np.append(lp.eqlin.marginals, lp.ineqlin.marginals))
    by_bound = [rates[multipliers.bounded == j].sum() for j in follower.columns]
    assert by_bound == pytest.approx(sign * (lp.lower.marginals + lp.upper.marginals))


def test_records_say_what_was_added_and_survive_saving(save):
    first = lpccgen.read(save(LOGIC, "logic.lp"))
    again = lpccgen.read(save(to_json(first), "stored.json"))
    assert to_json(again) == to_json(first)
    assert not again.is_bilevel
    found = {
        step.kind: (
            [again.variables[j] for j in step.operands],
            [again.variables[j] for j in step.added_columns],
            [again.rows[i] for i in step.added_rows],
        )
        for step in again.reformulations
    }
    assert list(found) == ["semicontinuous", "abs", "max", "indicator"]
    assert found["abs"] == (["x", "r"], ["size_plus", "size_minus"], ["size_split", "size"])
    assert found["indicator"] == (["z"], ["not_z", "on_over"], ["z_or_not", "on"])
    with pytest.raises(lpccgen.InputError, match="'r' is in a general constraint"):
        lpccgen.read(again, follower={"sense": "min", "variables": {"r": 1}, "constraints": []})


@pytest.mark.parametrize("suffix", ["json", "csv", "sol"])
def test_a_saved_solution_reads_back(cli, model, tmp_path, suffix):
    out, saved = tmp_path / "out", tmp_path / f"saved.{suffix}"
    cli("generate", model, "--variant", "sos1", "--out", out)
    cli("solve", model, "--all-columns", "--out", saved)
    result = lpccgen.read_solution(out, saved, all_columns=True)
    assert (result.status, result.values["dual_balance"]) == ("feasible", pytest.approx(70))


def test_a_wrong_solution_in_the_users_units_is_blamed_for_its_own_fault(cli, model, save, tmp_path):
    cli("generate", model, "--variant", "sos1", "--out", tmp_path / "out")
    values = lpccgen.solve(lpccgen.read(model), all_columns=True).values
    wrong = save(json.dumps({"values": values | {"dual_balance": 71}}), "wrong.json")
    result = lpccgen.read_solution(tmp_path / "out", wrong, all_columns=True)
    assert (result.status, result.values["dual_balance"]) == ("violated", pytest.approx(71))


@pytest.mark.parametrize("form", ["highs", "gurobi", "old_json"])
def test_a_solution_in_the_files_units_is_shown_in_the_users(cli, model, tmp_path, form):
    out, path = tmp_path / "out", tmp_path / "solver.sol"
    cli("generate", model, "--variant", "lp", "--out", out)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(out / "lp/market.mps"))
    names = solver.getLp().col_names_
    for name in ("dual_gas_lower", "dual_gas_upper", "dual_fuel"):  # gas is marginal
        solver.changeColBounds(names.index(name), 0, 0)
    solver.run()
    values = dict(zip(names, solver.getSolution().col_value, strict=True))
    assert values["dual_balance"] == pytest.approx(0.07)
    if form == "highs":
        solver.writeSolution(str(path), 0)
    elif form == "gurobi":
        lines = [
            f"# Objective value = {solver.getObjectiveValue()}",
            *(f"{n} {v}" for n, v in values.items()),
        ]
        path.write_text("\n".join(lines) + "\n")
    else:
        path.write_text(json.dumps({"values": values}))
    assert lpccgen.read_solution(out, path, all_columns=True).values["dual_balance"] == pytest.approx(70)


@pytest.mark.slow
def test_a_folders_solution_is_in_the_users_units(cli, model, tmp_path):
    out = tmp_path / "out"
    cli("generate", model, "--variant", "sos1", "--out", out)
    cli("verify", out)
    saved = out / "solutions/market.json"
    assert json.loads(saved.read_text())["added"]["dual_balance"] == pytest.approx(70)
    assert lpccgen.read_solution(out, saved).status == "feasible"


def test_an_instance_stored_without_records_is_bilevel_and_warns_of_its_scale(model, save):
    stored = to_old_json(lpccgen.read(model))
    assert b"reformulations" not in stored
    old = lpccgen.read(save(stored, "old.json"))
    assert old.is_bilevel
    assert to_json(old) == stored
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lpccgen.solve(old)
    with pytest.warns(lpccgen.InputWarning, match="scale of its multipliers and slacks is unknown"):
        assert lpccgen.solve(old, all_columns=True).values["dual_balance"] == pytest.approx(0.07)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "cone"}, "kind: invalid enum value 'cone'"),
        ({"kind": "abs"}, "needs the key 'follower'"),
        ({"scale": {}}, "did you mean 'scales'"),
        ({"scales": {"dual_balance": 0}}, "must be positive"),
        ({"scales": {"coal": 10}}, "'coal' is not one of the columns that it added"),
        ({"columns": ["cap", "dual_balance"]}, "not all among those that 'added' counts"),
        ({"rows": ["built", "balance"]}, "'built' must come before 'balance'"),
        ({"operands": ["oil"]}, "there is no variable 'oil'"),
    ],
)
def test_a_damaged_record_is_refused(model, save, change, message):
    table = json.loads(to_json(lpccgen.read(model)))
    table["reformulations"][0] |= change
    with pytest.raises(lpccgen.InputError, match=f"damaged.json: reformulation 1: .*{message}"):
        lpccgen.read(save(json.dumps(table), "damaged.json"))


def test_an_instance_stored_without_records_is_not_taken_for_a_changed_one(cli, model, save, tmp_path):
    out = tmp_path / "out"
    cli("generate", save(to_old_json(lpccgen.read(model)), "old.json"), "--variant", "lp", "--out", out)
    assert "warning" not in cli("generate", model, "--variant", "sos1", "--out", out).err
    assert (out / "lp/market.mps").exists()
