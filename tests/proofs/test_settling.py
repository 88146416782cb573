"""A proof that bad scaling calls for gets an early turn, and ends where it is hopeless."""

import time

import numpy as np
import pytest

import lpccgen
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.proofs import pace, prover, settling
from tests import oracle
from tests.support import near


@pytest.fixture
def stalled(monkeypatch):
    """A search that reports once and finds nothing. Holds whether it was then told to stop."""
    stops = []

    def search(instance, control, settings):
        control.report(Outcome("time_limit"))
        stops.append(control.is_over)
        control.stop()
        return Outcome("time_limit")

    monkeypatch.setattr(settling, "search", search)
    monkeypatch.setattr(settling, "is_badly_scaled", lambda _: True)
    start = settling._EarlyTurn.during_search
    monkeypatch.setattr(
        settling._EarlyTurn, "during_search", lambda turn, s: setattr(turn, "_due", 0) or start(turn, s)
    )
    monkeypatch.setattr(settling, "_TURN_SECONDS", 60)
    return stops


def test_the_prover_settles_what_stalls_the_search(stalled):
    instance, control = oracle.random_instance(1), SolveControl(time.monotonic() + 600)
    outcome = settling.settle(instance, control)
    assert outcome.proof and outcome.objective == near(instance.sign * oracle.optimum(instance))
    assert stalled == [True] and not control.is_over


def test_the_point_of_a_fruitless_turn_is_kept(stalled, monkeypatch):
    monkeypatch.setattr(prover, "prove", lambda *_: Outcome("time_limit", 3.0, points=[np.zeros(1)]))
    outcome = settling.settle(oracle.random_instance(1), SolveControl(time.monotonic() + 600))
    assert (outcome.status, outcome.objective, stalled) == ("time_limit", 3.0, [False])


@pytest.mark.parametrize(
    ("spent", "tree", "gap", "is_hopeless"),
    [(1, 0, 0, False), (3, 0.001, 0.001, True), (3, 0.1, 0, False), (3, 0, 0.1, False)],
)
def test_only_a_proof_with_next_to_no_progress_is_hopeless(monkeypatch, spent, tree, gap, is_hopeless):
    monkeypatch.setattr(pace.time, "monotonic", iter([0, spent]).__next__)
    progress = pace.Pace(deadline=10, patience=2)
    progress.tree_closed, progress.gap_closed = tree, gap
    found = progress.is_hopeless
    monkeypatch.undo()
    assert found == is_hopeless


def test_the_prover_gives_up_only_without_patience():
    instance = lpccgen.draw("cmkpc", n=12, m=2, density=0.3, seed=1)
    assert prover.prove(instance, 600, patience=0).status == "unknown"
    assert prover.prove(instance, 600).proof
