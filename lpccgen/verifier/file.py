"""One file's trial: what it holds, what a solver makes of it, and who is at fault if that is wrong."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lpccgen.core import satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import listing
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome as Searched
from lpccgen.core.outcome import SolveControl
from lpccgen.core.scales import Scales
from lpccgen.folder import stored
from lpccgen.folder.records import FileEntry, Outcome
from lpccgen.search.driver import polished, search
from lpccgen.search.state import Settings
from lpccgen.verifier import solving
from lpccgen.verifier.answer import SOLVER_NAMES, Answer
from lpccgen.verifier.compare import Tolerance, as_minimum
from lpccgen.verifier.contents import Contents, proved
from lpccgen.verifier.own import OWN_SOLVER, Known, tolerance_of, verdict_of

Finding = tuple[str, Outcome, str]  # the check, its outcome and its detail
_CHECKED_NONZEROS = 200_000  # a badly scaled file up to this size is solved with certificates too
_PATIENCE, _LEAST_PATIENCE = 20, 3.0  # SCIP's time on a known verdict: times our own, and seconds


@dataclass
class Trial:
    """Answers are in the file's sense; `_value` turns one into the instance's minimum.

    A solver is called wrong, and a file fails, only on the evidence of a checked point or of a proof.
    """

    entry: FileEntry
    contents: Contents
    known: Known
    solver: str
    deadline: float
    has_crashed: bool = False  # the solver did on this file, so it is not asked again
    findings: list[Finding] = field(default_factory=list)
    has_better: bool = False  # a solution of the file beat the verifier's own, and is now in `known`

    def __post_init__(self) -> None:
        self._instance = self.contents.instance
        self._sign = 1 if self.entry.sense == "min" else -1
        negated = self.entry.sense != self._instance.sense
        departures = "; ".join(self.contents.departures(exact=self.entry.exact, negated=negated))
        self.findings.append(("holds the instance", "failed" if departures else "passed", departures))
        self._departs = bool(departures)
        self._is_instance = self.entry.exact and not departures and self.contents.adds_nothing
        self._holds_best = self._is_instance

    @property
    def is_as_stated(self) -> bool:
        entry = self.entry
        has_extras = entry.cutoff is not None or entry.pool or entry.big_m or VARIANTS[entry.variant].start
        return self._is_instance or (not has_extras and self.contents.has_stated_bounds)

    @property
    def _tolerance(self) -> Tolerance:
        return tolerance_of(self.known.answer, self._instance.sign)

    @property
    def _truth(self) -> float | None:
        return verdict_of(self.known.answer, self._instance.sign)

    def check_points(self) -> None:
        """Each known point that the file should contain. Its costs are the instance's, and so its value."""
        entry, instance = self.entry, self._instance
        assumed = np.array(
            [entry.big_m.get(name, np.inf) for name in instance.variables] if entry.big_m else np.inf
        )
        outcomes: list[Finding] = []
        for z in self.known.points:
            value = satisfaction.objective_value(instance, z)
            is_cut_off = entry.cutoff is not None and instance.sign * (value - entry.cutoff) > 0
            if is_cut_off or (np.abs(z) > assumed).any():
                continue
            obstacle = "" if self._is_instance else self.contents.obstacle(z, self.deadline)
            # An unbounded instance has no best point, and a file may hold its point but not its ray.
            is_best = z is self.known.points[0] and self.known.answer.status != "unbounded"
            self._holds_best |= obstacle == "" and is_best
            if obstacle is None:
                outcomes.append(("keeps known points", "skipped", "that was not settled in time"))
            elif obstacle:
                detail = f"the instance has a solution of value {value:.10g}, but {obstacle}"
                outcomes.insert(0, ("keeps known points", "failed", detail))
                break
            else:
                outcomes.append(("keeps known points", "passed", ""))
        self.findings += sorted(outcomes, key=lambda finding: finding[1] == "passed")[:1]

    def foregone(self) -> Answer | None:
        """The verifier's own verdict, if the file is the very instance."""
        return self._own() if self._is_instance else None

    def _own(self) -> Answer | None:
        own = self.known.answer
        if self._truth is None:
            return None
        objective = self._sign * self._truth if own.status == "optimal" else None
        return Answer(own.status, objective, seconds=own.seconds)

    def solve(self, path: Path, *, is_second: bool) -> Answer:
        answer = self._asked(path, is_second)
        if answer.status == "error":
            return answer
        self._learn_from(answer)
        if is_second and self._value(answer) is None:
            return answer
        if self._faults(answer) or self._is_doubtful(answer):
            answer = self._reviewed(answer)
        self._record_solution(answer)
        return answer

    def _reviewed(self, answer: Answer) -> Answer:
        """The solver's answer, or ours wherever the solver's is missing or shown to be wrong."""
        if self._convicts_file(answer):
            return answer
        own = self.foregone() or self._searched() or self._optimum_held()
        if own and self._value(answer) is None:
            self.findings.append(self.no_verdict(answer.detail))
            return self._in_place_of(answer, own)
        if own and not self._faults(answer) and not self._differ(answer, own):
            return answer
        if own and (self._is_refuted(answer) or self._shows_wrong(own, answer)):
            return self._in_place_of(answer, own, says=self._says(answer))
        if own and not self._is_instance:
            exact = self._checked(proved(self.contents.model, self.deadline))
            if exact and self._differ(answer, exact):
                return self._in_place_of(answer, exact, says=self._says(answer))
        if self._value(answer) is None or not self._is_refuted(answer):
            return answer
        reason = "; ".join(self._faults(answer)) or "the file holds a better solution"
        detail = f"{self._says(answer)}, which cannot be right: {reason}"
        self.findings.append(("solver", "warning", f"{detail}. Give more --time-limit to settle it"))
        return replace(answer, status="skipped", objective=None, values=None, root_bound=None, detail=detail)

    def _asked(self, path: Path, is_second: bool) -> Answer:
        if self.has_crashed:
            return Answer("skipped", detail=f"{SOLVER_NAMES[self.solver]} crashed on it")
        if self.solver == "highs":
            with_root = VARIANTS[self.entry.variant].root
            return solving.by_highs(
                self.contents.model, self.contents.scales, self.deadline, with_root=with_root
            )
        seconds = self.deadline - time.monotonic()
        if not is_second and self.foregone():
            seconds = min(seconds, max(_PATIENCE * (self.known.answer.seconds or 0), _LEAST_PATIENCE))
        return solving.by_own_reader(self.solver, path, seconds) if seconds > 0 else Answer("time_limit")

    def _value(self, answer: Answer) -> float | None:
        return as_minimum(answer.status, answer.objective, self._sign)

    def _is_doubtful(self, answer: Answer) -> bool:
        value, model = self._value(answer), self.contents.model
        if value is None:
            return answer.status == "skipped" or self.foregone() is not None
        if self.entry.exact and self._truth is not None:
            return self._tolerance.differ(value, self._truth)
        is_risky = not self.contents.scales.plain and model.matrix.nnz <= _CHECKED_NONZEROS
        return self._misses_best(value) or (not self.entry.exact and (is_risky or np.isinf(value)))

    def _differ(self, first: Answer, second: Answer) -> bool:
        values = self._value(first), self._value(second)
        return (
            values[0] is not None and values[1] is not None and self._tolerance.differ(values[0], values[1])
        )

    def _misses_best(self, value: float) -> bool:
        """Whether the value is worse than that of a checked point, or of a proof."""
        own = self.known.answer
        least = None if own.objective is None else self._instance.sign * own.objective
        least = self._truth if own.proved else least
        return least is not None and self._tolerance.exceeds(value, least)

    def _solves_file(self, answer: Answer) -> bool:
        if answer.values is None:
            return False
        return self.contents.is_solution(
            stored.values_of(list(self.contents.model.variables), answer.values, 0.0)
        )

    def _convicts_file(self, answer: Answer) -> bool:
        """Whether its point solves the file, but not the instance or not with the same objective."""
        if self._is_instance or (z := self._point(answer)) is None:
            return False
        if self._departs:
            return bool(self._faults(answer)) and self._solves_file(answer)
        # The rows and bounds are the instance's bit for bit, so only a conflict can have been lost.
        found = satisfaction.violations(self._instance, z, relaxed=not self.entry.exact)
        return any(violation.kind == "conflicts" for violation in found) and self._solves_file(answer)

    def _is_refuted(self, answer: Answer) -> bool:
        """Whether the solver is at fault whatever the file's true value is."""
        if self._faults(answer):
            return True
        value = self._value(answer)
        return self._holds_best and value is not None and self._misses_best(value)

    def _shows_wrong(self, own: Answer, answer: Answer) -> bool:
        """Whether our answer has a proof behind it, or a better point."""
        ours, theirs = self._value(own), self._value(answer)
        assert ours is not None and theirs is not None
        return self._is_proved(ours) or (ours < theirs and self._solves_file(own))

    def _is_proved(self, value: float) -> bool:
        if not self.entry.exact or not self.known.answer.proved or self._truth is None:
            return False
        return not self._tolerance.differ(value, self._truth)

    def _optimum_held(self) -> Answer | None:
        """The proved verdict, if the file is exact and holds its solution."""
        is_held = self.entry.exact and self._holds_best and not self._departs
        return self._own() if is_held and self.known.answer.proved else None

    def _searched(self) -> Answer | None:
        if self._is_instance:  # that search has been tried
            return None
        settings, started = Settings(None if self.has_crashed else "highs"), time.monotonic()
        outcome = search(self.contents.model, SolveControl(self.deadline), settings, self.contents.scales)
        answer = self._checked(outcome)
        return replace(answer, seconds=time.monotonic() - started) if answer else None

    def _checked(self, outcome: Searched) -> Answer | None:
        """Our verdict on the file, unless what is known contradicts it."""
        if not outcome.settled:
            return None
        answer = Answer(outcome.status, outcome.objective)  # type: ignore[arg-type]
        if outcome.status == "optimal":
            answer.values = dict(zip(self.contents.model.variables, outcome.points[0].tolist(), strict=True))
        if self._convicts_file(answer):
            return answer
        self._learn_from(answer)
        value, truth = self._value(answer), self._truth
        assert value is not None
        is_past_proof = (
            self.entry.exact
            and self.known.answer.proved
            and truth is not None
            and self._tolerance.exceeds(truth, value)
        )
        return None if self._is_refuted(answer) or (is_past_proof and answer.values) else answer

    def _in_place_of(self, answer: Answer, own: Answer, says: str = "") -> Answer:
        """With `says`, the solver's wrong answer is reported."""
        if says and not self._is_merely_imprecise(answer, own):
            faults, ours = self._faults(answer), self._value(own)
            has_failed = any(outcome == "failed" for _, outcome, _ in self.findings) or self._faults(own)
            is_right = ours is not None and self._is_proved(ours) and not has_failed
            detail = f"{says}, where {faults[0]}" if faults else says
            detail += "; the solver is wrong"
            detail += " and the file is right: it gives" if is_right else ": lpccgen gets"
            detail += f" {_words(own)}"
            if any("conflict" in fault for fault in faults) and not self.entry.sos_sets:
                detail += ". A large bound can hide a conflict inside the integrality tolerance; tighten it"
            self.findings.append(("solver", "warning", detail))
        self.solver = OWN_SOLVER
        return replace(own, read_as=answer.read_as)

    def _is_merely_imprecise(self, answer: Answer, own: Answer) -> bool:
        """Whether its point passes the checks, and its value is off by what solvers' tolerances allow."""
        if answer.objective is None or own.objective is None or self._faults(answer):
            return False
        size = abs(self._sign * own.objective - self._tolerance.constant)
        return abs(answer.objective - own.objective) <= tol.SOLUTION * size

    def no_verdict(self, detail: str = "") -> Finding:
        return "solver", "skipped", detail or f"{SOLVER_NAMES[self.solver]} gave no verdict in its time"

    def _says(self, answer: Answer) -> str:
        return f"{SOLVER_NAMES[self.solver]} says {_words(answer)}"

    def _point(self, answer: Answer) -> Floats | None:
        if answer.values is None or answer.objective is None:
            return None
        names = self.contents.model.variables
        return stored.values_of([names[j] for j in self.contents.places], answer.values, 0.0)

    def _faults(self, answer: Answer) -> list[str]:
        """Where its point does not satisfy the instance, or has another objective there."""
        if (z := self._point(answer)) is None or answer.objective is None:
            return []
        instance = self._instance
        faults = list(map(str, satisfaction.violations(instance, z, relaxed=not self.entry.exact)))
        own = satisfaction.objective_value(instance, z)
        if self._tolerance.differ(instance.sign * own, self._sign * answer.objective):
            faults.append(f"its objective in the instance is {own:.12g}, not {answer.objective:.12g}")
        return faults

    def _learn_from(self, answer: Answer) -> None:
        """A better point counts once its conflicts and integers hold exactly."""
        instance, z = self._instance, self._point(answer)
        if z is None or not self.entry.exact or not self.known.is_beaten_by(instance, z):
            return
        for exact in (polished(instance, z, self.deadline), _cleaned(instance, z)):
            if exact is not None and (better := self.known.with_better(instance, exact)):
                self.known, self.has_better = better, True
                self._holds_best = self._is_instance or self.contents.obstacle(exact, self.deadline) == ""
                return

    def _record_solution(self, answer: Answer) -> None:
        if (z := self._point(answer)) is None:
            return
        outcome: Outcome = "passed"
        if faults := self._faults(answer):
            outcome = "failed" if self._convicts_file(answer) else "skipped"
        self.findings.append(("solution", outcome, "; ".join(faults)))
        if self.entry.big_m and (names := satisfaction.on_big_m(self._instance, z, self.entry.big_m)):
            detail = f"the solution sits on the assumed bound of {listing(names)}; raise --big-m"
            self.findings.append(("big M", "warning", detail))


def _cleaned(instance: Instance, z: Floats) -> Floats | None:
    """The point without its noise, if it then needs next to no tolerance. No LP of ours has a say in this."""
    z = np.clip(satisfaction.with_whole_numbers(instance, z), instance.lower, instance.upper)
    units = satisfaction.column_units(instance, z, Scales.of(instance))
    members = instance.conflicting
    is_noise = np.abs(z[members]) <= tol.SOLUTION * units[members]
    z[members[is_noise]] = 0.0
    return None if satisfaction.violations(instance, z, share=tol.POLISHED_SHARE) else z


def _words(answer: Answer) -> str:
    return answer.status if answer.objective is None else f"{answer.objective:.10g}"
