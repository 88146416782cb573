"""The search in floating point, and then a proof where one is asked for or its verdict is in doubt."""

import math
import time
from dataclasses import replace

from lpccgen.core import tolerances as tol
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import is_badly_scaled
from lpccgen.search.driver import search
from lpccgen.search.state import Settings

# A proof that only bad scaling calls for gets this many seconds, and this many times the search's own.
_UNASKED_SECONDS, _UNASKED_FACTOR = 10.0, 3.0
_PATIENCE_SECONDS = 1.5  # after these, such a proof ends if it is plainly hopeless
# The prover's early turn comes after the search has had this long, or this share of the time limit.
_TURN_SECONDS, _TURN_SHARE = 1.5, 0.25


def settle(
    instance: Instance, control: SolveControl, settings: Settings | None = None, *, prove: bool = False
) -> Outcome:
    """An answer within a gap is proved only on request, as a proof must go on to the optimum."""
    started, is_in_doubt = time.monotonic(), is_badly_scaled(instance)
    if is_in_doubt:
        outcome = _EarlyTurn(instance, control).during_search(settings)
    else:
        outcome = search(instance, control, settings)
    if control.is_over or outcome.proof:
        return outcome
    if prove or outcome.status == "unknown":
        return with_proof(instance, outcome, control)
    if is_in_doubt and not outcome.stopped_at_gap:
        seconds = _UNASKED_SECONDS + _UNASKED_FACTOR * (time.monotonic() - started)
        return with_proof(instance, outcome, control, seconds, _PATIENCE_SECONDS)
    return outcome


def with_proof(
    instance: Instance,
    outcome: Outcome,
    control: SolveControl,
    seconds: float = math.inf,
    patience: float = math.inf,
) -> Outcome:
    """The proved outcome. Failing that, the search's stands unless the prover found a better point."""
    from lpccgen.proofs.prover import prove

    def report(progress: Outcome) -> None:
        if control.report:
            control.report(_merged(instance, outcome, progress))

    if control.report:
        control.report(outcome)
    attempt = prove(instance, control.within(seconds, report), outcome.point, patience)
    return attempt if attempt.proof else _merged(instance, outcome, attempt)


class _EarlyTurn:
    """Bad scaling can stall the search on a model that the prover settles at once.

    So the prover gets one turn inside a report of the search, which then goes on where it was.
    """

    def __init__(self, instance: Instance, control: SolveControl) -> None:
        self._instance, self._control = instance, control
        self._seconds = min(_TURN_SECONDS, _TURN_SHARE * control.seconds_left)
        self._due = time.monotonic() + self._seconds
        self._searching = control.within(math.inf, self._on_report)
        self._attempt = Outcome("unknown")

    def during_search(self, settings: Settings | None) -> Outcome:
        outcome = search(self._instance, self._searching, settings)
        if self._attempt.proof:
            return self._attempt
        if self._searching.is_over:  # a solver may have taken Ctrl-C for itself
            self._control.stop()
        return self._best_of(outcome)

    def _best_of(self, outcome: Outcome) -> Outcome:
        if self._attempt.proof:
            return self._attempt
        merged = _merged(self._instance, outcome, replace(self._attempt, status="unknown"))
        if merged is outcome or outcome.status != "time_limit":
            return merged
        # An unfinished search is not shown wrong by a better point, unless that lies beyond its bound.
        assert merged.objective is not None
        if outcome.bound is None or self._instance.sign * (merged.objective - outcome.bound) < 0:
            return replace(merged, status="time_limit")
        return replace(outcome, objective=merged.objective, points=merged.points)

    def _on_report(self, progress: Outcome) -> None:
        if self._control.report:
            self._control.report(self._best_of(progress))
        if time.monotonic() >= self._due:
            from lpccgen.proofs.prover import prove

            self._due = math.inf
            turn = self._control.within(self._seconds)
            self._attempt = prove(self._instance, turn, progress.point, self._seconds / 2)
            if self._attempt.proof:
                self._searching.stop()


def _merged(instance: Instance, outcome: Outcome, attempt: Outcome) -> Outcome:
    if outcome.status == "unbounded" or attempt.objective is None:
        is_better = False
    elif outcome.objective is None:
        is_better = True
    else:
        gain = instance.sign * (outcome.objective - attempt.objective)
        is_better = gain > tol.SAME_VALUE * max(abs(outcome.objective - instance.constant), 1.0)
    if is_better:  # the search was wrong, so its bound is dropped
        return replace(attempt, status="time_limit" if attempt.status == "time_limit" else "unknown")
    if outcome.status == "unknown" and attempt.status == "time_limit":
        return replace(outcome, status="time_limit")
    return outcome
