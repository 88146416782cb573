"""`solve --gap` stops early with a true bound, and says so."""

import json
from dataclasses import replace

import pytest

import lpccgen
from lpccgen.proofs import prover, settling
from tests import oracle
from tests.support import DATA, ROOT, near, need

MANY_MIPS, OPTIMUM = DATA / "many_mips.lp", 547


def check(result, optimum, gap):
    sign = 1 if result.sense == "min" else -1
    assert result.status == "optimal" and not result.violations
    assert sign * result.bound - 1e-5 <= sign * optimum <= sign * result.objective + 1e-5
    assert result.gap_percent <= 100 * gap + 1e-6


@pytest.mark.slow
def test_the_optimum_lies_between_the_bound_and_the_objective():
    stopped = 0
    for seed in range(30):
        instance = oracle.random_instance(seed, integers=seed % 2 == 0)
        result = lpccgen.solve(instance, gap=0.5)
        check(result, instance.sign * oracle.optimum(instance), 0.5)
        stopped += result.stopped_at_gap
    assert stopped >= 5


@pytest.mark.slow
@pytest.mark.parametrize("how", ["highs", "gurobi", "sos1", "mip"])
def test_the_gap_counts_the_constant(how):
    if how == "gurobi":
        need("gurobipy")
    instance = lpccgen.draw("cmkpc", n=40, m=4, density=0.1, seed=1)
    optimum = lpccgen.solve(instance).objective

    def solved(constant, gap):
        shifted = replace(instance, constant=constant)
        if how in ("sos1", "mip"):
            result = lpccgen.solve(lpccgen.formulate(shifted, how), gap=gap)
        else:
            result = lpccgen.solve(shifted, solver=how, gap=gap)
        check(result, optimum + constant, gap)
        return result

    assert solved(1e4 * optimum, 0.001).stopped_at_gap
    solved(-0.99 * optimum, 0.2)


def test_the_text_and_the_json_say_so(cli):
    text = cli("solve", MANY_MIPS, "--gap", 0.5).out
    assert text.startswith("many_mips: optimal within the gap, objective") and "stopped at --gap" in text
    found = json.loads(cli("solve", MANY_MIPS, "--gap", 0.5, "--json").out)
    assert found["status"] == "optimal" and found["stopped_at_gap"] and not found["proved"]
    assert found["objective"] <= OPTIMUM < found["bound"] and 0 < found["gap_percent"] <= 50


@pytest.mark.parametrize("gap", ["-0.1", "nan", "inf"])
def test_a_bad_gap_is_refused(cli, gap):
    assert "0.01 for one percent" in cli("solve", ROOT / "examples/jobs.toml", f"--gap={gap}", status=2).err


def test_prove_goes_on_to_the_optimum():
    instances = map(oracle.random_instance, range(30))
    instance = next(each for each in instances if lpccgen.solve(each, gap=10).stopped_at_gap)
    result = lpccgen.solve(instance, gap=10, prove=True)
    assert result.proved and not result.stopped_at_gap
    assert [result.objective, result.bound] == near([instance.sign * oracle.optimum(instance)] * 2)


def test_bad_scaling_calls_for_no_proof_at_a_gap(monkeypatch):
    monkeypatch.setattr(settling, "is_badly_scaled", lambda _: True)
    monkeypatch.setattr(settling, "_TURN_SECONDS", 1e3)
    monkeypatch.setattr(prover, "prove", None)
    assert lpccgen.solve(lpccgen.read(MANY_MIPS), gap=0.5).stopped_at_gap
