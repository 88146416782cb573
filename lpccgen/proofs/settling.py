"""The search in floating point, and then a proof where one is asked for or its verdict is in doubt."""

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


def settle(
    instance: Instance, control: SolveControl, settings: Settings | None = None, *, prove: bool = False
) -> Outcome:
    started = time.monotonic()
    outcome = search(instance, control, settings)
    if control.is_over:
        return outcome
    if prove or outcome.status == "unknown":
        return with_proof(instance, outcome, control)
    if is_badly_scaled(instance):
        seconds = _UNASKED_SECONDS + _UNASKED_FACTOR * (time.monotonic() - started)
        return with_proof(instance, outcome, control, seconds)
    return outcome


def with_proof(
    instance: Instance, outcome: Outcome, control: SolveControl, seconds: float = float("inf")
) -> Outcome:
    """The proved outcome. Failing that, the search's stands unless the prover found a better point."""
    from lpccgen.proofs.prover import prove

    def report(progress: Outcome) -> None:
        if control.report:
            control.report(_merged(instance, outcome, progress))

    if control.report:
        control.report(outcome)
    attempt = prove(instance, control.within(seconds, report), outcome.points[0] if outcome.points else None)
    return attempt if attempt.proof else _merged(instance, outcome, attempt)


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
