"""The checks of one file: what it holds, what a solver makes of it, and who is at fault if that is wrong."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lpccgen.core import satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import listing
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.core.solvers import SOLVERS
from lpccgen.folder.records import OWN_SOLVER, CheckOutcome, FileEntry
from lpccgen.search.driver import polished, search
from lpccgen.search.state import Settings
from lpccgen.verifier.compare import Tolerance, as_minimum
from lpccgen.verifier.contents import Contents, proved
from lpccgen.verifier.finding import Finding
from lpccgen.verifier.own import ReferenceSolution, tolerance_of, verdict_of
from lpccgen.verifier.solving import SolverRun, by_highs, by_solvers_reader

_CHECKED_NONZEROS = 200_000  # a badly scaled file up to this size is solved with certificates too
# SCIP's time on a file whose verdict is known: this many times our own, but at least these seconds.
_TIME_FACTOR, _LEAST_SECONDS = 20, 3.0


@dataclass
class Trial:
    """Outcomes are in the file's sense and columns; `_value` turns one into the instance's minimum.

    A solver is called wrong, and a file fails, only on the evidence of a checked point or of a proof.
    """

    entry: FileEntry
    contents: Contents
    known: ReferenceSolution
    solver: str
    deadline: float
    has_crashed: bool = False  # the solver did on this file, so it is not asked again
    findings: list[Finding] = field(default_factory=list)
    has_better: bool = False  # a solution of the file beat the verifier's own, and is now in `known`

    def __post_init__(self) -> None:
        self._instance = self.contents.instance
        self._sign = 1 if self.entry.sense == "min" else -1
        negated = self.entry.sense != self._instance.sense
        differences = "; ".join(self.contents.differences(exact=self.entry.exact, negated=negated))
        self.findings.append(
            Finding("holds the instance", "failed" if differences else "passed", differences)
        )
        self._has_differences = bool(differences)
        self._is_instance = self.entry.exact and not differences and self.contents.adds_nothing
        self._holds_best = self._is_instance

    @property
    def is_as_stated(self) -> bool:
        entry = self.entry
        has_extras = entry.cutoff is not None or entry.pool or entry.big_m or entry.traits.own_cutoff
        return self._is_instance or (not has_extras and self.contents.has_stated_bounds)

    @property
    def _tolerance(self) -> Tolerance:
        return tolerance_of(self.known.answer, self._instance.sign)

    @property
    def _reference_value(self) -> float | None:
        return verdict_of(self.known.answer, self._instance.sign)

    def check_points(self) -> None:
        """Checks that the file admits each known point that its cutoff and big M allow."""
        entry, instance = self.entry, self._instance
        assumed = np.array(
            [entry.big_m.get(name, np.inf) for name in instance.variables] if entry.big_m else np.inf
        )
        verdict: Finding | None = None
        for z in self.known.points:
            value = satisfaction.objective_value(instance, z)
            is_cut_off = entry.cutoff is not None and instance.sign * (value - entry.cutoff) > 0
            if is_cut_off or (np.abs(z) > assumed).any():
                continue
            reason = "" if self._is_instance else self.contents.why_point_is_excluded(z, self.deadline)
            # An unbounded instance has no best point, and a file may hold its point but not its ray.
            is_best = z is self.known.points[0] and self.known.answer.status != "unbounded"
            self._holds_best |= reason == "" and is_best
            if reason:
                detail = f"the instance has a solution of value {value:.10g}, but {reason}"
                verdict = Finding("keeps known points", "failed", detail)
                break
            if reason is None:
                verdict = Finding("keeps known points", "skipped", "that was not settled in time")
            elif verdict is None:
                verdict = Finding("keeps known points", "passed")
        if verdict:
            self.findings.append(verdict)

    def reference_if_same_model(self) -> Outcome | None:
        """The verifier's own verdict, if the file is exactly the instance."""
        return self._reference_outcome() if self._is_instance else None

    def _reference_outcome(self) -> Outcome | None:
        own = self.known.answer
        if self._reference_value is None or own.status == "skipped" or own.status == "error":
            return None
        objective = self._sign * self._reference_value if own.status == "optimal" else None
        return Outcome(own.status, objective, seconds=own.seconds)

    def solve(self, path: Path, *, is_second: bool) -> SolverRun:
        """The solver's run, with our outcome in place of one that is missing or wrong."""
        run = self._run_solver(path, is_second)
        if run.is_unreadable:
            return run
        answer = run.outcome
        self._keep_if_better(answer)
        if is_second and self._value(answer) is None:
            return run
        if self._faults(answer) or self._is_doubtful(answer):
            answer = self._reviewed(answer)
        self._record_solution(answer)
        return replace(run, outcome=answer)

    def _reviewed(self, answer: Outcome) -> Outcome:
        """The solver's answer, or ours wherever the solver's is missing or shown to be wrong."""
        if self._shows_file_wrong(answer):
            return answer
        own = self.reference_if_same_model() or self._search_file() or self._reference_if_proved()
        if own and self._value(answer) is None:
            self.findings.append(self.no_verdict(answer.detail))
            return self._overrule(answer, own)
        if own and not self._faults(answer) and not self._differ(answer, own):
            return answer
        if own and (self._is_refuted(answer) or self._shows_wrong(own, answer)):
            return self._overrule(answer, own, says=self._says(answer))
        if own and not self._is_instance:
            exact = self._unless_refuted(proved(self.contents.model, self.deadline))
            if exact and self._differ(answer, exact):
                return self._overrule(answer, exact, says=self._says(answer))
        if self._value(answer) is None or not self._is_refuted(answer):
            return answer
        reason = "; ".join(self._faults(answer)) or "the file holds a better solution"
        detail = f"{self._says(answer)}, which cannot be right: {reason}"
        advice = "Give more --time-limit to settle it"
        self.findings.append(Finding("solver", "warning", f"{detail}. {advice}", wrong_solver=self.solver))
        return replace(answer, status="unknown", objective=None, points=[], root_bound=None, detail=detail)

    def _run_solver(self, path: Path, is_second: bool) -> SolverRun:
        model = self.contents.model
        if self.has_crashed:
            return SolverRun(Outcome("unknown", detail=f"{self._title} crashed on it"))
        if self.solver == "highs":
            with_root = self.entry.traits.root
            return SolverRun(by_highs(model, self.contents.scales, self.deadline, with_root=with_root))
        seconds = self.deadline - time.monotonic()
        if not is_second and self.reference_if_same_model():
            seconds = min(seconds, max(_TIME_FACTOR * (self.known.answer.seconds or 0), _LEAST_SECONDS))
        if seconds <= 0:
            return SolverRun(Outcome("time_limit"))
        return by_solvers_reader(self.solver, path, seconds, model.variables)

    @property
    def _title(self) -> str:
        return SOLVERS[self.solver].title

    def _value(self, answer: Outcome) -> float | None:
        return as_minimum(answer.status, answer.objective, self._sign)

    def _is_doubtful(self, answer: Outcome) -> bool:
        value, model = self._value(answer), self.contents.model
        if value is None:
            return answer.status == "unknown" or self.reference_if_same_model() is not None
        if self.entry.exact and self._reference_value is not None:
            return self._tolerance.differ(value, self._reference_value)
        is_risky = not self.contents.scales.plain and model.matrix.nnz <= _CHECKED_NONZEROS
        return self._misses_best(value) or (not self.entry.exact and (is_risky or np.isinf(value)))

    def _differ(self, first: Outcome, second: Outcome) -> bool:
        values = self._value(first), self._value(second)
        return (
            values[0] is not None and values[1] is not None and self._tolerance.differ(values[0], values[1])
        )

    def _misses_best(self, value: float) -> bool:
        """Whether the value is worse than that of a checked point, or of a proof."""
        own = self.known.answer
        least = None if own.objective is None else self._instance.sign * own.objective
        least = self._reference_value if own.proved else least
        return least is not None and self._tolerance.exceeds(value, least)

    def _solves_file(self, answer: Outcome) -> bool:
        return answer.point is not None and self.contents.is_solution(answer.point)

    def _shows_file_wrong(self, answer: Outcome) -> bool:
        """Whether its point solves the file, but not the instance or not with the same objective."""
        if self._is_instance or (z := self._point(answer)) is None:
            return False
        if self._has_differences:
            return bool(self._faults(answer)) and self._solves_file(answer)
        # The rows and bounds are the instance's bit for bit, so only a conflict can have been lost.
        found = satisfaction.violations(self._instance, z, relaxed=not self.entry.exact)
        return any(violation.kind == "conflicts" for violation in found) and self._solves_file(answer)

    def _is_refuted(self, answer: Outcome) -> bool:
        """Whether the solver is at fault whatever the file's true value is."""
        if self._faults(answer):
            return True
        value = self._value(answer)
        return self._holds_best and value is not None and self._misses_best(value)

    def _shows_wrong(self, own: Outcome, answer: Outcome) -> bool:
        """Whether our answer has a proof behind it, or a better point."""
        ours, theirs = self._value(own), self._value(answer)
        assert ours is not None and theirs is not None
        return self._is_proved(ours) or (ours < theirs and self._solves_file(own))

    def _is_proved(self, value: float) -> bool:
        if not self.entry.exact or not self.known.answer.proved or self._reference_value is None:
            return False
        return not self._tolerance.differ(value, self._reference_value)

    def _reference_if_proved(self) -> Outcome | None:
        """The proved verdict, if the file is exact and holds its solution."""
        is_held = self.entry.exact and self._holds_best and not self._has_differences
        return self._reference_outcome() if is_held and self.known.answer.proved else None

    def _search_file(self) -> Outcome | None:
        if self._is_instance:  # that search has been tried
            return None
        settings, started = Settings(None if self.has_crashed else "highs"), time.monotonic()
        outcome = search(self.contents.model, SolveControl(self.deadline), settings, self.contents.scales)
        answer = self._unless_refuted(outcome)
        return replace(answer, seconds=time.monotonic() - started) if answer else None

    def _unless_refuted(self, outcome: Outcome) -> Outcome | None:
        """Our verdict on the file, unless what is known contradicts it."""
        if not outcome.settled:
            return None
        points = outcome.points[:1] if outcome.status == "optimal" else []
        answer = Outcome(outcome.status, outcome.objective, points=points)
        if self._shows_file_wrong(answer):
            return answer
        self._keep_if_better(answer)
        value, truth = self._value(answer), self._reference_value
        assert value is not None
        is_past_proof = (
            self.entry.exact
            and self.known.answer.proved
            and truth is not None
            and self._tolerance.exceeds(truth, value)
        )
        return None if self._is_refuted(answer) or (is_past_proof and answer.points) else answer

    def _overrule(self, answer: Outcome, own: Outcome, says: str = "") -> Outcome:
        """Puts our outcome in the solver's place. With `says`, the solver's is reported as wrong."""
        if says and not self._is_merely_imprecise(answer, own):
            faults, ours = self._faults(answer), self._value(own)
            has_failed = any(found.outcome == "failed" for found in self.findings) or self._faults(own)
            is_right = ours is not None and self._is_proved(ours) and not has_failed
            detail = f"{says}, where {faults[0]}" if faults else says
            detail += "; the solver is wrong"
            detail += " and the file is right: it gives" if is_right else ": lpccgen gets"
            detail += f" {_words(own)}"
            if any("conflict" in fault for fault in faults) and not self.entry.sos_sets:
                detail += ". A large bound can hide a conflict inside the integrality tolerance; tighten it"
            self.findings.append(Finding("solver", "warning", detail, wrong_solver=self.solver))
        self.solver = OWN_SOLVER
        return own

    def _is_merely_imprecise(self, answer: Outcome, own: Outcome) -> bool:
        """Whether its point passes the checks, and its value is off by what solvers' tolerances allow."""
        if answer.objective is None or own.objective is None or self._faults(answer):
            return False
        size = abs(self._sign * own.objective - self._tolerance.constant)
        return abs(answer.objective - own.objective) <= tol.SOLUTION * size

    def no_verdict(self, detail: str = "") -> Finding:
        return Finding("solver", "skipped", detail or f"{self._title} gave no verdict in its time")

    def _says(self, answer: Outcome) -> str:
        return f"{self._title} says {_words(answer)}"

    def _point(self, answer: Outcome) -> Floats | None:
        """The values of the instance's own variables."""
        if answer.point is None or answer.objective is None:
            return None
        return answer.point[self.contents.places]

    def _faults(self, answer: Outcome) -> list[str]:
        """Where its point does not satisfy the instance, or has another objective there."""
        if (z := self._point(answer)) is None or answer.objective is None:
            return []
        instance = self._instance
        faults = list(map(str, satisfaction.violations(instance, z, relaxed=not self.entry.exact)))
        own = satisfaction.objective_value(instance, z)
        if self._tolerance.differ(instance.sign * own, self._sign * answer.objective):
            faults.append(f"its objective in the instance is {own:.12g}, not {answer.objective:.12g}")
        return faults

    def _keep_if_better(self, answer: Outcome) -> None:
        """A better point counts once its conflicts and integers hold exactly."""
        instance, z = self._instance, self._point(answer)
        if z is None or not self.entry.exact or not self.known.is_beaten_by(instance, z):
            return
        for exact in (polished(instance, z, self.deadline), _without_noise(instance, z)):
            if exact is not None and (better := self.known.with_better(instance, exact)):
                self.known, self.has_better = better, True
                self._holds_best = (
                    self._is_instance or self.contents.why_point_is_excluded(exact, self.deadline) == ""
                )
                return

    def _record_solution(self, answer: Outcome) -> None:
        if (z := self._point(answer)) is None:
            return
        outcome: CheckOutcome = "passed"
        if faults := self._faults(answer):
            outcome = "failed" if self._shows_file_wrong(answer) else "skipped"
        self.findings.append(Finding("solution", outcome, "; ".join(faults)))
        if self.entry.big_m and (names := satisfaction.on_big_m(self._instance, z, self.entry.big_m)):
            detail = f"the solution sits on the assumed bound of {listing(names)}; raise --big-m"
            self.findings.append(Finding("big M", "warning", detail))


def _without_noise(instance: Instance, z: Floats) -> Floats | None:
    """The point rounded and clipped, if it is then feasible almost exactly. This needs no LP of ours."""
    z = np.clip(satisfaction.with_whole_numbers(instance, z), instance.lower, instance.upper)
    units = satisfaction.column_units(instance, z, Scales.of(instance))
    members = instance.conflicting
    is_noise = np.abs(z[members]) <= tol.SOLUTION * units[members]
    z[members[is_noise]] = 0.0
    return None if satisfaction.violations(instance, z, share=tol.POLISHED_SHARE) else z


def _words(answer: Outcome) -> str:
    return answer.status if answer.objective is None else f"{answer.objective:.10g}"
