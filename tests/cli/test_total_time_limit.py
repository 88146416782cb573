"""`run` says how long it may take, stops at a limit for the whole, and goes on from there."""

import pytest

from lpccgen.workers import Workers
from tests.support import ROOT, near, objectives, record

JOBS = ROOT / "examples/jobs.toml"
RUN = ("run", JOBS, "--variant", "lp,mip", "--jobs", 1)


def test_it_says_how_long_it_may_take(cli, out):
    """A search, a proof and two files, at 100 s each."""
    assert "up to about 7 minutes" in cli(*RUN, "--time-limit", 100, "--out", out).err
    assert "more than 0" in cli(*RUN, "--total-time-limit", 0, "--out", out, status=2).err


@pytest.mark.slow
@pytest.mark.parametrize("stages", range(6))
def test_wherever_the_time_ends_nothing_is_wrong_and_a_second_run_finishes(cli, out, monkeypatch, stages):
    started, run = [], Workers.run
    with monkeypatch.context() as patch:
        patch.setattr(Workers, "run", lambda *given, **named: started.append(1) or run(*given, **named))
        patch.setattr(Workers, "has_time", lambda _: len(started) <= stages)
        ran = cli(*RUN, "--total-time-limit", 1000, "--out", out)
    assert ("Stopped at --total-time-limit" in ran.out) and " 0 failed" in ran.out
    assert " 0 failed, 0 skipped" in cli(*RUN, "--total-time-limit", 1000, "--out", out).out
    assert objectives(out)["jobs", "mip", "mps"] == near(8)
    assert record(out, "results")["optima"][0]["proved"]
