"""Models on which floating point has gone wrong. Each right value holds in exact fractions."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import lpccgen
from lpccgen.cli import main
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import is_badly_scaled
from lpccgen.proofs import prover, settling
from lpccgen.search.driver import search
from tests import awkward
from tests.programs import save_instance
from tests.support import ROOT

ANSWERS = ROOT / "tests/data/answers"
OPTIMA = {
    "shares_max.lp": 39.63234537,
    "grid_infeasible.json": 1680851.17677,
    "grid_worse.json": 2495608.17788,
    "grid_error.json": 9664494.73684,
    "penalties.lp": 64.42349304,
    "dust_in_matrix.lp": 128.83773131,
    "dust_in_costs.lp": 50.30079627,
    "huge_bounds.lp": -141,
    "big_m_schedule.lp": 225,
    "big_m_follower.lp": 103.375,
}


def searched(instance):
    outcome = search(instance, SolveControl(time.monotonic() + 60))
    return outcome.status, outcome.objective


def with_idle_columns(instance, count=700):
    """Enough of them take a model past the size that LPs alone settle."""
    zeros = np.zeros(count)
    return replace(
        instance,
        variables=(*instance.variables, *(f"idle{j}" for j in range(count))),
        objective=np.append(instance.objective, zeros),
        lower=np.append(instance.lower, zeros),
        upper=np.append(instance.upper, zeros + 1),
        integer=np.append(instance.integer, zeros > 0),
        matrix=sparse.hstack([instance.matrix, sparse.csr_array((len(instance.rows), count))], format="csr"),
    )


@pytest.mark.parametrize(
    ("name", "optimum"), [*OPTIMA.items(), pytest.param("shares.lp", -110.93820948, marks=pytest.mark.slow)]
)
def test_the_search_is_right_without_a_proof(name, optimum):
    assert searched(lpccgen.read(ANSWERS / name)) == ("optimal", pytest.approx(optimum, rel=1e-8))


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIMA)
def test_solve_proves_badly_scaled_data_unasked(name):
    result = lpccgen.solve(lpccgen.read(ANSWERS / name))
    assert (result.status, result.proved) == ("optimal", True)
    assert result.objective == pytest.approx(OPTIMA[name], rel=1e-8)


@pytest.mark.parametrize("big_m", [1e6, 1e8, 1e10, 1e12])
def test_a_users_m_of_any_size_lets_no_jobs_overlap(big_m):
    """Two jobs of 4 and 3 hours, whose starts cost 1 and 2: the second goes first."""
    instance = lpccgen.Instance.from_arrays(
        sense="min", objective=[1, 2, 0], upper=[np.inf, np.inf, 1], integer=[False, False, True],
        matrix=[[-1, 1, big_m], [1, -1, -big_m]], row_lower=[4, 3 - big_m],
    )  # fmt: skip
    assert searched(instance) == ("optimal", pytest.approx(3))


def knapsack_beside_a_steep_pair(seed):
    """The products of the knapsack's pairs are 1e-12 of the last pair's. Returns its optimum too."""
    chance = np.random.RandomState(seed)
    weights = chance.randint(20, 100, 30)
    profits, room, eye = weights + chance.randint(0, 10, 30), weights.sum() // 2, np.eye(30)
    blocks = [
        [-eye / 100, eye, None, None, None],
        [eye / 100, None, eye, None, None],
        [None, None, None, np.full((2, 12), -1e3), np.eye(2)],
        [weights[None] / 100, None, None, None, None],
    ]
    sides = np.r_[np.zeros(30), np.ones(30), 0, 0]
    instance = lpccgen.Instance.from_arrays(
        sense="max", objective=np.r_[profits / 100, np.zeros(74)], matrix=sparse.block_array(blocks),
        row_lower=np.r_[sides, -np.inf], row_upper=np.r_[sides, room],
        conflicts=[(30 + i, 60 + i) for i in range(30)] + [(102, 103)],
    )  # fmt: skip
    best = np.zeros(room + 1)
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return instance, best[-1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 5, 7, 8])
def test_small_products_beside_large_ones_cut_off_nothing(seed):
    instance, optimum = knapsack_beside_a_steep_pair(seed)
    assert searched(instance) == ("optimal", pytest.approx(optimum))
    assert lpccgen.solve(lpccgen.formulate(instance, "mip-tight")).objective == pytest.approx(optimum)


def test_a_constant_sum_of_products_gives_a_verdict():
    instance = lpccgen.Instance.from_arrays(
        sense="min", objective=[1, 1], matrix=[[1, 1], [1, -1]], row_lower=[3, 1], row_upper=[3, 1], upper=10,
        conflicts=[(0, 1)],
    )  # fmt: skip
    assert searched(with_idle_columns(instance)) == ("infeasible", None)


def test_rounded_data_has_the_same_verdict_in_a_larger_model(tmp_path):
    model = awkward.draw(1389)
    save_instance(model.program, tmp_path / "m.json")
    instance = with_idle_columns(lpccgen.read(tmp_path / "m.json"))
    assert searched(instance) == ("optimal", pytest.approx(float(model.truth.value)))


@pytest.mark.slow
def test_mip_tight_keeps_the_optimum_of_shares(tmp_path):
    model = lpccgen.formulate(lpccgen.read(ANSWERS / "shares_max.lp"), "mip-tight")
    assert lpccgen.solve(model).objective == pytest.approx(39.63234537, rel=1e-6)


def test_mip_tight_warns_of_a_huge_m(tmp_path, capsys):
    assert (
        main(["generate", str(ANSWERS / "huge_bounds.lp"), "--variant", "mip-tight", "--out", str(tmp_path)])
        == 0
    )
    assert "the big M of" in capsys.readouterr().err


def test_ordinary_data_is_proved_only_on_request(capsys):
    path = ROOT / "examples/battery.lp"
    assert not is_badly_scaled(lpccgen.read(path))
    for flags, proved in (([], False), (["--prove"], True)):
        assert main(["solve", str(path), "--json", *flags]) == 0
        record = json.loads(capsys.readouterr().out)
        assert (record["objective"], record["proved"]) == (pytest.approx(1660), proved)


@pytest.mark.parametrize("lie", [Outcome("unknown"), Outcome("infeasible"), Outcome("optimal", 300.0, 300.0)])
def test_the_proof_overrules_the_search(monkeypatch, lie):
    monkeypatch.setattr(settling, "search", lambda *_, **__: lie)
    result = lpccgen.solve(lpccgen.read(ANSWERS / "big_m_schedule.lp"))
    assert (result.status, result.objective, result.proved) == ("optimal", pytest.approx(225), True)


def test_an_unfinished_proof_is_said_to_be_so(monkeypatch):
    monkeypatch.setattr(prover, "prove", lambda *_: Outcome("time_limit"))
    with pytest.warns(lpccgen.InputWarning, match="not proved"):
        result = lpccgen.solve(lpccgen.read(ANSWERS / "big_m_schedule.lp"))
    assert (result.status, result.proved) == ("optimal", False)


def test_a_better_point_from_an_unfinished_proof_takes_the_verdict_away(monkeypatch):
    instance = lpccgen.read(ANSWERS / "big_m_schedule.lp")
    better = replace(search(instance, SolveControl(np.inf)), status="time_limit", bound=None)
    monkeypatch.setattr(settling, "search", lambda *_, **__: Outcome("optimal", 300.0, 300.0))
    monkeypatch.setattr(prover, "prove", lambda *_: better)
    result = lpccgen.solve(instance)
    assert (result.status, result.objective, result.bound) == ("time_limit", pytest.approx(225), None)


def test_an_earlier_releases_mip_tight_of_badly_scaled_data_is_made_again(tmp_path, cli):
    arguments = "generate", ANSWERS / "penalties.lp", "--variant", "mip-tight"
    cli(*arguments, "--out", tmp_path / "old")
    pool = tmp_path / "old/cuts/penalties.mip-tight.json"
    pool.write_text(pool.read_text().replace(',"equilibrated":true', ""))
    assert (
        "may cut off a solution" in cli(*arguments, "--out", tmp_path / "new", "--pool", tmp_path / "old").err
    )
