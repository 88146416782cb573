"""The verifier's own answer for an instance, from its stored copy and with no big M."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.satisfaction import column_units, objective_value, violations
from lpccgen.core.scales import Scales
from lpccgen.folder import stored
from lpccgen.folder.records import CHECKS_VERSION, InstanceEntry, OwnAnswer, stored_status
from lpccgen.verifier.compare import Tolerance, as_minimum

_REPORT_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class ReferenceSolution:
    """The verifier's answer for an instance, and the points that every file is compared with."""

    answer: OwnAnswer
    points: list[Floats] = field(default_factory=list)  # feasible ones, best first
    solution: str = ""  # the best point as JSON, where it is still to be saved

    @classmethod
    def of(cls, instance: Instance, answer: OwnAnswer, points: list[Floats]) -> "ReferenceSolution":
        answer = replace(answer, tolerance=_absolute_tolerance(instance, points))
        return cls(answer, points, stored.solution_json(instance, answer, points[0]) if points else "")

    def is_beaten_by(self, instance: Instance, z: Floats) -> bool:
        """Never if it is proved: a point that seems to beat a proof is using the tolerances."""
        answer, sign = self.answer, instance.sign
        if answer.proved or answer.status == "unbounded":
            return False
        best = np.inf if answer.objective is None else sign * answer.objective
        return tolerance_of(answer, sign).exceeds(best, sign * objective_value(instance, z))

    def with_better(self, instance: Instance, z: Floats) -> "ReferenceSolution | None":
        """A checked better point refutes a verdict, and any bound that it passes."""
        if not self.is_beaten_by(instance, z) or violations(instance, z):
            return None
        answer = replace(self.answer, objective=objective_value(instance, z))
        if verdict_of(self.answer, instance.sign) is not None:
            detail = "a better point refuted the search"
            answer = replace(
                answer, status="skipped", bound=None, certified=False, detail=detail, explanation=None
            )
        elif answer.bound is not None and instance.sign * (answer.bound - objective_value(instance, z)) > 0:
            answer = replace(answer, bound=None)
        return ReferenceSolution.of(instance, answer, [z, *self.points])


def _absolute_tolerance(instance: Instance, points: list[Floats]) -> float:
    scales, costs = Scales.of(instance), np.abs(instance.objective) * (instance.lower != instance.upper)
    z = points[0] if points else np.zeros(len(costs))
    # A big M inflates the typical cost, but not the columns' units.
    noise = min(
        tol.ZERO * scales.objective, tol.SOLVER_FEASIBILITY * float(costs @ column_units(instance, z, scales))
    )
    cancelled = tol.CANCELLED_COSTS * float(costs @ np.abs(z))
    return tol.OBJECTIVE_ABSOLUTE * min(scales.objective, 1) + noise + cancelled


def tolerance_of(answer: OwnAnswer | None, sign: int) -> Tolerance:
    return Tolerance(sign * answer.constant, answer.tolerance) if answer else Tolerance()


def verdict_of(answer: OwnAnswer | None, sign: int) -> float | None:
    return as_minimum(answer.status, answer.objective, sign) if answer else None


def hard_limit(time_limit: float, size: int) -> float:
    """When to kill a solver that has not stopped by itself. Reading `size` bytes comes on top."""
    return 1.1 * time_limit + 3 + size / 2e6


@dataclass(frozen=True, eq=False)
class SearchTask:
    root: Path
    instance: InstanceEntry
    time_limit: float
    earlier: OwnAnswer | None = None  # kept if its solution is still there, and still holds
    again: bool = False  # the earlier answer has no verdict, so only its solution is kept

    @property
    def label(self) -> str:
        return self.instance.name

    @property
    def hard_limit(self) -> float:
        return hard_limit(self.time_limit, 4 * (self.root / self.instance.path).stat().st_size)

    def open_answer(self) -> OwnAnswer:
        limit = self.time_limit if np.isfinite(self.time_limit) else None
        return OwnAnswer(
            instance=self.label,
            sha256=self.instance.sha256,
            status="time_limit",
            time_limit=limit,
            judge=CHECKS_VERSION,
            proof_seconds=self.earlier.proof_seconds if self.earlier else 0.0,
        )

    def run(self, show: Callable[[str], None]) -> Iterator[ReferenceSolution]:
        """Yields interim answers, without `seconds`, and then the final one."""
        show("searching for the optimum")
        instance, held = stored.load_instance(self.root, self.instance), []
        if earlier := self.earlier:
            z = stored.load_solution(self.root, self.instance, instance)
            held = [] if z is None else [z]
            if not self.again and _matches_solution(instance, earlier, held):
                yield ReferenceSolution(earlier, held)
                return
        fixed = instance.lower == instance.upper
        answer = replace(
            self.open_answer(),
            constant=float(instance.constant + instance.objective[fixed] @ instance.lower[fixed]),
            encoded=bool(instance.encodings),
        )
        yield _checked_reference(instance, answer, Outcome("time_limit"), held)
        started = time.monotonic()
        for outcome, is_last in _outcomes(instance, started + self.time_limit):
            seconds = round(time.monotonic() - started, 4) if is_last else None
            known = _checked_reference(instance, replace(answer, seconds=seconds), outcome, held)
            figures = (("best", known.answer.objective), ("bound", known.answer.bound))
            if not is_last:
                show(", ".join(["searching", *(f"{name} {x:.8g}" for name, x in figures if x is not None)]))
            elif known.answer.status in ("infeasible", "unbounded"):
                # The verdict must stand even if the task is ended while it looks for the reason.
                yield ReferenceSolution(replace(known.answer, seconds=None), known.points, known.solution)
                show(f"{known.answer.status}; looking for the reason")
                known = _explained(instance, known, started + self.time_limit)
            yield known


def _explained(instance: Instance, known: ReferenceSolution, deadline: float) -> ReferenceSolution:
    from lpccgen.explanations.explaining import explain

    explanation = explain(instance, known.answer.status, SolveControl(deadline))
    return ReferenceSolution(replace(known.answer, explanation=explanation), known.points, known.solution)


def _outcomes(instance: Instance, deadline: float) -> Iterator[tuple[Outcome, bool]]:
    """The search's latest report now and then, and at last its outcome, marked True."""
    from lpccgen.search.background import BackgroundSearch
    from lpccgen.search.driver import search

    running = BackgroundSearch(partial(search, instance), deadline, daemon=True)
    reported = running.latest
    try:
        running.start()
        while not running.wait(_REPORT_SECONDS):
            if running.latest is not reported:
                reported = running.latest
                yield reported, False
    finally:
        running.control.stop()
    yield running.latest, True


def _matches_solution(instance: Instance, answer: OwnAnswer, held: list[Floats]) -> bool:
    """Whether the stored solution is the one that the answer speaks of."""
    if answer.objective is None:
        return bool(held) == (answer.status == "unbounded")
    sign = instance.sign
    values = [sign * objective_value(instance, z) for z in held]
    return any(not tolerance_of(answer, sign).differ(value, sign * answer.objective) for value in values)


def _checked_reference(
    instance: Instance, answer: OwnAnswer, outcome: Outcome, held: list[Floats]
) -> ReferenceSolution:
    """The outcome, less any claim that its points do not support. `held` has an earlier best point."""
    points = [z for z in outcome.points if not violations(instance, z)]
    lost_best = bool(outcome.points) and (not points or points[0] is not outcome.points[0])
    lacks_point = outcome.status in ("optimal", "unbounded") and not points
    is_unusable = outcome.status == "unknown" or (outcome.settled and (lost_best or lacks_point))
    has_objective = bool(points) and (is_unusable or outcome.status != "unbounded")
    answer = replace(
        answer,
        status=stored_status("unknown" if is_unusable else outcome.status),
        detail="the search's claims did not check out" if is_unusable else "",
        objective=objective_value(instance, points[0]) if has_objective else None,
        bound=None if lost_best else outcome.bound,
        certified=outcome.certified and not is_unusable,
    )
    known = ReferenceSolution.of(instance, answer, points)
    return (known.with_better(instance, held[0]) if held else None) or known
