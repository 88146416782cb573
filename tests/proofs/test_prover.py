import gzip
import json
import time
from pathlib import Path

import numpy as np
import pytest

import lpccgen
from lpccgen import Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.inputs.families import Recipe
from lpccgen.proofs import checker
from lpccgen.proofs.prover import prove
from lpccgen.proofs.relaxation import Estimate, Relaxation
from tests import awkward, oracle
from tests.medium import KINDS
from tests.proofs.programs import instance_of, stored, true_verdict, whole_program

ANSWERS = {
    "big_m_follower.lp": 103.375,
    "big_m_schedule.lp": 225,
    "dust_in_costs.lp": 50.30079627,
    "dust_in_matrix.lp": 128.83773131,
    "grid_error.json": 9664494.73684,
    "grid_infeasible.json": 1680851.17677,
    "grid_worse.json": 2495608.17788,
    "huge_bounds.lp": -141,
    "penalties.lp": 64.42349304,
    "shares_max.lp": 39.63234537,
    "two_markets.lp": -253.75,
}


@pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
@pytest.mark.parametrize("name", ANSWERS)
def test_badly_scaled_models_get_their_optima_even_from_a_wrong_start(name):
    instance = lpccgen.read(Path(__file__).parents[1] / "data" / "answers" / name)
    for start in (None, np.arange(len(instance.variables)) / 3):
        outcome = prove(instance, 60, start)
        assert outcome.proof and outcome.objective == pytest.approx(ANSWERS[name], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("has_floats", [True, False])
def test_verdicts_are_exactly_those_of_enumeration(has_floats, monkeypatch):
    if not has_floats:
        monkeypatch.setattr(Relaxation, "solve", lambda *_: Estimate("unknown"))
    seen = set()
    for seed in range(70):
        program, sos2 = whole_program(seed)
        instance, truth = instance_of(program, sos2), true_verdict(program, sos2)
        claim = checker.check(checker.Model(stored(instance)), checker.unpack(prove(instance, 60).proof))
        assert (claim.status, claim.objective) == truth[:2], seed
        seen.add(claim.status)
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.slow
def test_rounded_and_rescaled_models_keep_their_verdicts():
    declined = []
    for seed in range(150):
        model = awkward.draw(seed)
        outcome = prove(instance_of(model.program), 60)
        if outcome.status == "unknown":
            declined.append(model)
            continue
        assert outcome.proof and outcome.status == model.truth.status, seed
        assert model.truth.value is None or abs(outcome.objective - model.truth.value) <= model.tolerance, (
            seed
        )
    assert len(declined) <= 3 and all("rounded" in model.disguises for model in declined)


def test_a_knapsack_with_cliques_has_the_optimum_of_enumeration_and_one_proof():
    instance = Recipe("cmkpc", {"n": 14, "m": 3, "density": 0.6}).draw(1)
    outcome = prove(instance, 60)
    assert outcome.objective == pytest.approx(instance.sign * oracle.optimum(instance))
    assert json.loads(gzip.decompress(outcome.proof))["cliques"]
    assert prove(instance, 60).proof == outcome.proof


def test_whole_numbers_get_no_allowance_and_rounded_ones_do():
    def status(matrix, sides):
        rows = {"matrix": matrix, "row_lower": sides, "row_upper": sides}
        return prove(Instance.from_arrays(sense="min", objective=[1], **rows), 60).status

    assert status([[1], [1]], [3_000_000_000, 3_000_000_001]) == "infeasible"
    assert status([[1], [3]], [0.3333333333, 1]) == "optimal"
    assert status([[1], [3]], [0.3333123456, 1]) == "infeasible"


def test_a_ray_needs_a_whole_point():
    def status(side):
        rows = {"matrix": [[2, 0, 0], [0, 3, -7]], "row_lower": [side, 1], "row_upper": [side, 1]}
        return prove(Instance.from_arrays(sense="max", objective=[0, 1, 0], integer=True, **rows), 60).status

    assert (status(4), status(3)) == ("unbounded", "infeasible")


def test_a_long_set_is_kept_whole():
    costs = np.random.default_rng(0).permutation(300)
    instance = Instance.from_arrays(sense="max", objective=costs, upper=1, sos2=[range(300)])
    assert prove(instance, 60).objective == (costs[1:] + costs[:-1]).max()


def test_a_stop_leaves_the_reported_point_and_no_proof():
    reports = []
    control = SolveControl(time.monotonic() + 60, lambda outcome: (reports.append(outcome), control.stop()))
    outcome = prove(Recipe("cmkpc", {"n": 40, "m": 3, "density": 0.3}).draw(0), control)
    assert (outcome.status, outcome.proof) == ("time_limit", None)
    assert outcome.points and outcome.objective == reports[-1].objective


def test_a_huge_model_is_declined():
    assert prove(Instance.from_arrays(sense="min", objective=np.ones(100_000)), 60).status == "unknown"


@pytest.mark.parametrize(
    ("kind", "seed", "optimum"),
    [
        ("dust_matrix", 10_007, -595.975),
        ("dust_network", 10_001, 7_180_000),
        ("dust_sides", 10_000, 9_266_258.709),
    ],
)
def test_round_off_in_place_of_0_moves_no_verdict(kind, seed, optimum, tmp_path):
    """The optima are those of the same models with true zeros."""
    outcome = prove(lpccgen.read(KINDS[kind](seed, tmp_path)), 60)
    assert outcome.proof and outcome.objective == pytest.approx(optimum, rel=1e-9)
