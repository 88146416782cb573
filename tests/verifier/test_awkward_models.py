import random

import pytest

from tests import awkward
from tests.programs import optimum_by_milp
from tests.rational import Column, Program, Row, verdict

MODELS = 200


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return awkward.trial(range(MODELS), tmp_path_factory.mktemp("awkward"), "--time-limit", 2)


@pytest.mark.slow
def test_the_mips_keep_the_optimum_and_no_verdict_is_wrong(found):
    assert dict(found.wrong) == {}


@pytest.mark.slow
def test_no_right_file_fails_a_check(found):
    assert dict(found.failed) == {}


@pytest.mark.slow
def test_nearly_every_verdict_is_settled(found):
    assert len(found.unsettled) <= MODELS // 50, dict(found.unsettled)


@pytest.mark.slow
def test_the_models_are_of_every_kind(found):
    kinds = ("optimal", "infeasible", "unbounded", "units", "rounded", "constant", "cutoff", "huge bounds")
    assert min(found.counts[kind] for kind in kinds) >= 5
    assert found.counts["sos1 files"] == MODELS and found.counts["mip files"] > MODELS / 2
    assert found.counts["mip-tight files"] > MODELS * 0.7


def test_a_few_further_models_get_their_true_verdicts(tmp_path):
    found = awkward.trial(range(MODELS, MODELS + 12), tmp_path, "--time-limit", 10)
    assert (dict(found.wrong), dict(found.failed), dict(found.unsettled)) == ({}, {}, {})


def test_the_exact_oracle_agrees_with_a_plain_mip_on_tame_models():
    for seed in range(60):
        program = awkward._plain(random.Random(seed))
        for column in program.columns.values():
            column.lower, column.upper = max(column.lower, -20), min(column.upper, 20)
        value = verdict(program).value
        assert optimum_by_milp(program) == pytest.approx(value and float(value), abs=1e-4), seed


def test_the_exact_oracle_needs_a_point_beside_a_ray():
    columns = {"x": Column(), "y": Column(), "t": Column(cost=1)}
    rows = {"a": Row({"x": 2, "y": -1}, 1), "b": Row({"x": -1, "y": 2}, 1)}
    assert verdict(Program("max", columns, rows)).status == "unbounded"
    assert verdict(Program("max", columns, rows, [["x", "y"]])).status == "infeasible"


HARD_SEEDS = {
    "a neighbour in two sets": [670, 916, 926, 2425],
    "a part with no size of its own": [9467, 11784],
    "large whole numbers that were rounded": [12998],
    "HiGHS calls the mip infeasible": [10375, 11270, 12931],
    "a solver crashes": [9899, 11070, 13329],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", HARD_SEEDS)
def test_hard_models_get_their_true_verdicts(kind, tmp_path):
    found = awkward.trial(HARD_SEEDS[kind], tmp_path, "--time-limit", 10)
    assert (dict(found.wrong), dict(found.failed), dict(found.unsettled)) == ({}, {}, {})
