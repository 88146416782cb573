"""Each dual is the rate at which the optimum moves, found by solving again with that side raised."""

import json
import tomllib
from copy import deepcopy

import numpy as np
import pytest

import lpccgen
from tests.support import ROOT

STEP = 1e-3


def store(seed, sense, unit):
    """Three hours of a store, with random data so that no LP is degenerate, and one integer."""
    chance, variables, rows = np.random.RandomState(seed), {"plants": {"upper": 3, "integer": True}}, []
    sign = 1 if sense == "min" else -1
    variables["plants"]["objective"] = sign * 2.0 * unit
    for t in range(3):
        variables |= {f"{name}{t}": {"upper": chance.uniform(2, 4)} for name in ("in", "out", "level")}
        variables[f"buy{t}"] = {"objective": sign * unit * chance.uniform(-3, 9), "upper": 20}
        variables[f"made{t}"] = {"objective": sign * unit * chance.uniform(1, 2)}
        level = {f"level{t}": 1, f"in{t}": -0.8, f"out{t}": 1} | ({f"level{t - 1}": -1} if t else {})
        supply = {f"buy{t}": 1, f"made{t}": 1, f"out{t}": 1, f"in{t}": -1}
        rows += [
            {"name": f"store{t}", "terms": level, "equals": chance.uniform(0.1, 0.3)},
            {"name": f"load{t}", "terms": supply, "equals": chance.uniform(6, 9)},
            {"name": f"cap{t}", "terms": {f"made{t}": 1, "plants": -0.7}, "upper": chance.uniform(0.1, 0.3)},
        ]
    conflicts = [[f"in{t}", f"out{t}"] for t in range(3)]
    return {"sense": sense, "variables": variables, "constraints": rows, "conflicts": conflicts}


def example(name):
    return tomllib.loads((ROOT / f"examples/{name}.toml").read_text())


def solved(save, model, **options):
    return lpccgen.solve(lpccgen.read(save(json.dumps(model), "model.json")), **options)


@pytest.mark.parametrize(
    "model",
    [store(0, "min", 1), store(1, "max", 1), store(2, "min", 1e6), example("bidding"), example("tolls")],
)
def test_a_dual_is_the_rate_of_the_optimum(save, model):
    result = solved(save, model, duals=True)
    assert list(result.duals) == [row["name"] for row in model["constraints"]]
    assert any(result.duals.values())
    for number, row in enumerate(model["constraints"]):
        raised = deepcopy(model)
        raised["constraints"][number]["equals" if "equals" in row else "upper"] += STEP
        rate = (solved(save, raised).objective - result.objective) / STEP
        assert result.duals[row["name"]] == pytest.approx(rate, rel=1e-4, abs=1e-5), row["name"]


def test_an_indicators_row_has_a_dual_and_added_rows_have_none(cli, save):
    rows = " cap: x <= 9\n off: b = 0 -> x <= 1\n on: b = 1 -> x <= 5\n"
    path = save(f"Maximize\n 3 x - b\nSubject To\n{rows}Binary\n b\nEnd\n", "model.lp")
    assert json.loads(cli("solve", path, "--duals", "--json").out)["duals"] == {"cap": 0, "off": 0, "on": 3}
    assert "\non" in cli("solve", path, "--duals").out and "duals" not in cli("solve", path, "--json").out
