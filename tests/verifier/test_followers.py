"""A solution is checked against the follower and the products as the user stated them. Values are by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

import lpccgen
from lpccgen.api.result import checked_as_stated
from tests.support import ROOT, near, record

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("name", "optimum", "cost", "multipliers"),
    [
        ("bilevel", 32, 48, {"demand": 6, "permitted": -3, "built": -2}),
        ("tolls", 700, 1280, {"cars": 10, "lorries": 14, "bridge": 0}),
        ("bidding", 4000, 11100, {"night": 30, "day": 70}),
    ],
)
def test_the_examples(cli, name, optimum, cost, multipliers):
    answer = json.loads(cli("solve", EXAMPLES / f"{name}.toml", "--json").out)
    [follower] = answer["followers"]
    assert (answer["objective"], follower["objective"], follower["is_best"]) == (
        near(optimum),
        near(cost),
        True,
    )
    assert follower["multipliers"] == near(multipliers)


def solution_of(name):
    instance = lpccgen.read(EXAMPLES / f"{name}.toml")
    values = lpccgen.solve(instance, all_columns=True).values
    return instance, np.array(list(values.values())) / instance.unit_factors


def test_a_choice_that_the_follower_would_not_answer_so_is_noticed():
    instance, z = solution_of("tolls")
    assert checked_as_stated(instance, z)[1] == []
    z[instance.variables.index("tunnel_toll")] += 0.05
    [follower], faults = checked_as_stated(instance, z)
    assert follower.is_best is False and any(fault.startswith("follower") for fault in faults)


def test_a_wrong_rewriting_is_noticed_by_solve_and_verify(cli, out):
    instance = lpccgen.read(EXAMPLES / "bidding.toml")
    wrong = replace(instance, constant=instance.constant + 10)
    with pytest.warns(lpccgen.InputWarning, match="by your own products"):
        assert lpccgen.solve(wrong).status == "error"
    for model, folder, outcome in ((instance, out / "right", "passed"), (wrong, out / "wrong", "failed")):
        lpccgen.generate(model, out=folder, variant="lp", jobs=1)
        cli("verify", folder, "--jobs", 1, status=int(outcome == "failed"))
        assert [c["outcome"] for c in record(folder, "results")["checks"] if c["name"] == "products"] == [
            outcome
        ]
