"""The checks of a file that the user added. It may state the instance in any way, so only its value, and
whatever its columns' names allow, can be checked."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lpccgen.core import satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.core.solvers import SOLVERS
from lpccgen.folder.records import OWN_SOLVER, CheckOutcome, FileEntry
from lpccgen.search.driver import polished, search
from lpccgen.search.state import Settings
from lpccgen.verifier.compare import as_minimum
from lpccgen.verifier.contents import Contents, proved
from lpccgen.verifier.finding import Finding
from lpccgen.verifier.own import ReferenceSolution, tolerance_of, verdict_of
from lpccgen.verifier.solving import by_highs, by_solvers_reader

_ABSENT = -1


class _UsersContents(Contents):
    @cached_property
    def scales(self) -> Scales:
        """The file's own, since its rows and units need not be the instance's."""
        return Scales.of(self.model)


@dataclass
class UsersTrial:
    """Outcomes are in the file's sense. A file of the other sense has the negated objective."""

    entry: FileEntry
    instance: Instance
    safe_names: list[str]  # what our files call the instance's variables
    model: Instance  # the file's
    known: ReferenceSolution
    solver: str
    deadline: float
    has_crashed: bool = False
    findings: list[Finding] = field(default_factory=list)
    has_better: bool = False  # a solution of the file beat the verifier's own, and is now in `known`

    def __post_init__(self) -> None:
        instance, model = self.instance, self.model
        stated_columns = model.variables[: len(model.variables) - model.added]
        place = {name: j for j, name in enumerate(stated_columns)}
        names = zip(instance.variables, self.safe_names, strict=True)
        self._places = np.array([place.get(name, place.get(safe, _ABSENT)) for name, safe in names])
        # The variables that lpccgen added to the instance may be encoded in another way, so they stay free.
        self._stated = len(instance.variables) - instance.added
        self._contents = _UsersContents(instance, model, self._places[: self._stated])
        self._tolerance = tolerance_of(self.known.answer, instance.sign)

    def _why_unmatched(self, count: int) -> str:
        """What keeps the instance's first `count` variables from being found in the file, if anything."""
        absent = np.flatnonzero(self._places[:count] == _ABSENT)
        return f"it has no column {self.instance.variables[absent[0]]!r}" if len(absent) else ""

    def check_points(self) -> None:
        """Losing the best point fails. A worse one may have been cut off on purpose."""
        name = "keeps known points"
        reason = self._why_unmatched(self._stated)
        if reason or not self.known.points:
            self.findings.append(Finding(name, "skipped", reason or "no solution of the instance is known"))
            return
        verdict = Finding(name, "passed")
        for z in self.known.points:
            excluded = self._why_excluded(z[: self._stated])
            if excluded is None:
                verdict = Finding(name, "skipped", "that was not settled in time")
            elif excluded:
                value = satisfaction.objective_value(self.instance, z)
                detail = f"the instance has a solution of value {value:.10g}, but {excluded}"
                verdict = Finding(name, "failed" if z is self.known.points[0] else "warning", detail)
                break
        self.findings.append(verdict)

    def _why_excluded(self, z: Floats) -> str | None:
        is_fractional = self.model.integer[self._contents.places] & (np.abs(z - np.round(z)) > tol.SOLUTION)
        if is_fractional.any():
            return f"{self.instance.variables[is_fractional.argmax()]!r} is an integer in the file"
        return self._contents.why_point_is_excluded(z, self.deadline)

    def solve(self, path: Path, *, is_second: bool) -> Outcome:
        """The solver's outcome. Before an answer counts against the file, lpccgen solves the file too."""
        answer = self._run_solver(path)
        if is_second and self._value(answer) is None:
            return answer  # not every solver reads all that a user may write
        self._keep_if_better(answer)
        if answer.status == "unknown" or self._is_doubtful(answer):
            answer = self._reviewed(answer)
            self._keep_if_better(answer)
        self.findings.append(self._solution_finding(answer))
        return answer

    def _run_solver(self, path: Path) -> Outcome:
        if self.has_crashed:
            return Outcome("unknown", detail=f"{SOLVERS[self.solver].title} crashed on it")
        if self.solver == "highs":
            return by_highs(self.model, self._contents.scales, self.deadline)
        seconds = self.deadline - time.monotonic()
        if seconds <= 0:
            return Outcome("time_limit")
        return by_solvers_reader(self.solver, path, seconds, self.model.variables).outcome

    def _value(self, answer: Outcome) -> float | None:
        return as_minimum(answer.status, answer.objective, self.model.sign)

    def _is_doubtful(self, answer: Outcome) -> bool:
        own, sign, value = self.known.answer, self.instance.sign, self._value(answer)
        if value is None:
            return False
        if self.entry.exact and self._faults(answer):
            return True
        best = verdict_of(own, sign) if own.objective is None else sign * own.objective
        if best is None:
            return False
        return (self._tolerance.differ if self.entry.exact else self._tolerance.exceeds)(value, best)

    def _reviewed(self, answer: Outcome) -> Outcome:
        """Our answer where the solver has none, or where a proof or a better point shows it to be wrong."""
        started, theirs = time.monotonic(), self._value(answer)
        settings = Settings(None if self.has_crashed else "highs")
        own = search(self.model, SolveControl(self.deadline), settings, self._contents.scales)
        if (ours := self._value(own)) is None:
            return answer
        own = replace(own, bound=None, seconds=time.monotonic() - started)
        if theirs is not None and not self._tolerance.differ(ours, theirs):
            return replace(answer, points=own.points)  # ours have whole integers and exact zeros
        if theirs is not None and theirs < ours:
            # A better value may come from the solver's tolerances, which only a proof can tell.
            exact = proved(self.model, self.deadline)
            if (truth := self._value(exact)) is not None:
                if not self._tolerance.differ(theirs, truth):
                    return answer
                own = replace(exact, bound=None, seconds=own.seconds)
            elif self._solves_file(answer) and not self._solves_instance(answer):
                return answer
        if theirs is not None and not self._is_merely_imprecise(answer, own):
            detail = f"{SOLVERS[self.solver].title} says {_words(answer)}, but lpccgen gets {_words(own)}"
            self.findings.append(Finding("solver", "warning", detail, wrong_solver=self.solver))
        self.solver = OWN_SOLVER
        return own

    def _is_merely_imprecise(self, answer: Outcome, own: Outcome) -> bool:
        if answer.objective is None or own.objective is None:
            return False
        size = abs(self.model.sign * own.objective - self._tolerance.constant)
        return abs(answer.objective - own.objective) <= tol.SOLUTION * size

    def _solves_instance(self, answer: Outcome) -> bool:
        return self._point(answer) is not None and not self._faults(answer)

    def _solves_file(self, answer: Outcome) -> bool:
        return answer.point is not None and self._contents.is_solution(answer.point)

    def _point(self, answer: Outcome) -> Floats | None:
        """The values of the instance's variables."""
        if answer.point is None or answer.objective is None or (self._places == _ABSENT).any():
            return None
        return answer.point[self._places]

    def _faults(self, answer: Outcome) -> list[str]:
        if (z := self._point(answer)) is None or answer.objective is None:
            return []
        instance = self.instance
        faults = list(map(str, satisfaction.violations(instance, z, relaxed=not self.entry.exact)))
        value = satisfaction.objective_value(instance, z)
        claimed = instance.sign * self.model.sign * answer.objective
        if self._tolerance.differ(instance.sign * value, instance.sign * claimed):
            faults.append(f"its objective in the instance is {value:.12g}, not {claimed:.12g}")
        return faults

    def _keep_if_better(self, answer: Outcome) -> None:
        """The only way for this file to change a verdict: a point that is checked against the instance."""
        z = self._point(answer)
        if z is None or not self.entry.exact or not self.known.is_beaten_by(self.instance, z):
            return
        exact = polished(self.instance, z, self.deadline)
        if exact is not None and (better := self.known.with_better(self.instance, exact)):
            self.known, self.has_better = better, True

    def _solution_finding(self, answer: Outcome) -> Finding:
        if self._point(answer) is None:
            reason = self._why_unmatched(len(self._places)) or "the solve gave no solution"
            return Finding("solution", "skipped", reason)
        if not (faults := self._faults(answer)):
            return Finding("solution", "passed")
        outcome: CheckOutcome = "failed"
        if not self._solves_file(answer):
            outcome = "skipped"
        elif not self.entry.exact or self.instance.added:
            outcome = "warning"  # a relaxation may leave out rows, and an encoding may have other units
        return Finding("solution", outcome, "; ".join(faults))


def _words(answer: Outcome) -> str:
    return answer.status if answer.objective is None else f"{answer.objective:.10g}"
