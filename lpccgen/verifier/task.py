"""One task of `verify`: the files of one model are read, and each that differs from the others is tried."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lpccgen.core.errors import InputError, collecting_warnings
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome
from lpccgen.folder import stored
from lpccgen.folder.files import inside
from lpccgen.folder.records import (
    CHECKS_VERSION,
    OWN_SOLVER,
    Check,
    FileEntry,
    FileResult,
    InstanceEntry,
    stored_status,
)
from lpccgen.verifier.finding import Finding
from lpccgen.verifier.own import ReferenceSolution, hard_limit

if TYPE_CHECKING:
    from lpccgen.verifier.solving import SolverRun

_GRACE = 0.5  # seconds


@dataclass(frozen=True, eq=False)
class SolveTask:
    root: Path
    instance: InstanceEntry
    files: Sequence[tuple[FileEntry, str]]  # each with the digest of its inputs
    known: ReferenceSolution | None
    time_limit: float
    second_solver: str | None = None
    is_strict: bool = False  # the time limit covers all the files, and reading them
    has_crashed: bool = False  # the solver did, so only the verifier's own search is left

    @property
    def solver(self) -> str:
        """HiGHS refuses SOS sets, so SCIP takes those files."""
        return self.second_solver or ("scip" if self.files[0][0].sos_sets else "highs")

    @property
    def label(self) -> str:
        return self._subject(self.files[0][0])

    @property
    def hard_limit(self) -> float:
        if self.is_strict:
            return self.time_limit + _GRACE
        return hard_limit(len(self.files) * self.time_limit, sum(entry.bytes for entry, _ in self.files))

    def run(self, show: Callable[[str], None]) -> Iterator[FileResult | ReferenceSolution]:
        from lpccgen.verifier import contents, reading
        from lpccgen.verifier.file import Trial

        known = self.known
        assert known
        show("solving")
        instance = stored.load_instance(self.root, self.instance)
        names = stored.column_names(self.root, self.instance, instance)
        if self.files[0][0].is_own:
            yield from self._users_files(instance, names, known)
            return
        tried: dict[str, tuple[Trial, SolverRun]] = {}
        for entry, inputs in self.files:
            path = inside(self.root, entry.path)
            try:
                read = reading.read_file(path, entry)
            except InputError as error:
                yield self.error(entry, inputs, str(error))
                continue
            place = {name: j for j, name in enumerate(read.model.variables)}
            if absent := [name for name in names if name not in place]:
                yield self.error(entry, inputs, f"it has no column {absent[0]!r}", read.counts)
                continue
            # Another solver reads the file itself, and might read two formats differently.
            if (digest := contents.digest(read.model)) not in tried or self.solver != "highs":
                held = contents.Contents(instance, read.model, np.array([place[name] for name in names]))
                deadline = time.monotonic() + self.time_limit
                trial = Trial(entry, held, known, self.solver, deadline, self.has_crashed)
                if not self.second_solver:
                    trial.check_points()
                    if self.solver != "highs":
                        # This result stands if SCIP has to be killed.
                        outcome = trial.reference_if_same_model() or Outcome("time_limit")
                        findings = [*self._size_findings(entry, read.counts), *trial.findings]
                        findings.append(trial.no_verdict())
                        yield self.result(entry, inputs, outcome, findings, OWN_SOLVER, digest)
                tried[digest] = trial, trial.solve(path, is_second=bool(self.second_solver))
                if trial.has_better:
                    yield (known := trial.known)
            trial, run = tried[digest]
            # The solver's own counts matter only where they contradict the manifest.
            counts = run.counts if _wrong_counts(entry, run.counts) else read.counts
            findings = [*self._size_findings(entry, counts), *trial.findings]
            result = self.result(
                entry, inputs, run.outcome, findings, trial.solver, digest, is_error=run.is_unreadable
            )
            result.as_stated, result.judged_against = trial.is_as_stated, trial.known.answer.claim
            yield result

    def _users_files(
        self, instance: Instance, names: list[str], known: ReferenceSolution
    ) -> Iterator[FileResult | ReferenceSolution]:
        from lpccgen.inputs.model_files import read_model_file
        from lpccgen.verifier.users_file import UsersTrial

        for entry, inputs in self.files:
            path = inside(self.root, entry.path)
            try:
                with collecting_warnings():  # `add` gave them
                    model, _ = read_model_file(path)
            except InputError as error:
                yield self.error(entry, inputs, str(error))
                continue
            solver = self.second_solver or ("scip" if entry.sos_sets else "highs")
            deadline = time.monotonic() + self.time_limit
            trial = UsersTrial(entry, instance, names, model, known, solver, deadline, self.has_crashed)
            if not self.second_solver:
                trial.check_points()
                if solver != "highs":  # this result stands if SCIP has to be killed
                    yield self.result(entry, inputs, Outcome("time_limit"), trial.findings, solver)
            outcome = trial.solve(path, is_second=bool(self.second_solver))
            if trial.has_better:
                yield (known := trial.known)
            result = self.result(entry, inputs, outcome, trial.findings, trial.solver)
            result.judged_against = known.answer.claim
            yield result

    def error(
        self, entry: FileEntry, inputs: str, detail: str, counts: dict[str, object] | None = None
    ) -> FileResult:
        """The record of a file that could not be tried."""
        findings = self._size_findings(entry, counts or {})
        return self.result(entry, inputs, Outcome("unknown", detail=detail), findings, is_error=True)

    def result(
        self,
        entry: FileEntry,
        inputs: str,
        outcome: Outcome,
        findings: Sequence[Finding] = (),
        solver: str = "",
        model_digest: str | None = None,
        *,
        is_error: bool = False,
    ) -> FileResult:
        """The record of an outcome, which it turns from the file's sense into the instance's."""
        sign = 1 if entry.sense == self.instance.sense else -1

        def signed(value: float | None) -> float | None:
            return None if value is None else sign * value + 0.0

        solved = Finding("solved", "failed", outcome.detail) if is_error else self._solved_finding(outcome)
        return FileResult(
            instance=entry.instance,
            variant=entry.variant,
            format=entry.format,
            status="error" if is_error else stored_status(outcome.status),
            objective=signed(outcome.objective) if outcome.status == "optimal" else None,
            incumbent=signed(outcome.objective) if outcome.status != "optimal" else None,
            root_bound=signed(outcome.root_bound) if entry.traits.root else None,
            bound=signed(outcome.bound),
            seconds=None if outcome.seconds is None else round(outcome.seconds, 4),
            path=entry.path,
            solver=self.second_solver or solver or self.solver,
            detail=outcome.detail,
            time_limit=self.time_limit if np.isfinite(self.time_limit) else None,
            input_digest=inputs,
            model_digest=model_digest,
            judge=CHECKS_VERSION,
            by_search=solver == OWN_SOLVER,
            judged_against=self.known.answer.claim if self.known else "",
            checks=[
                Check(
                    instance=entry.instance,
                    subject=self._subject(entry),
                    paths=[entry.path],
                    **found._asdict(),
                )
                for found in (solved, *findings)
            ],
        )

    def _subject(self, entry: FileEntry) -> str:
        return entry.path + (f" ({self.second_solver})" if self.second_solver else "")

    def _solved_finding(self, outcome: Outcome) -> Finding:
        if outcome.settled:
            return Finding("solved", "passed")
        if outcome.detail:
            return Finding("solved", "skipped", outcome.detail)
        detail = f"the time limit of {self.time_limit:g} s was reached"
        return Finding("solved", "skipped", detail, cause="time_limit")

    def _size_findings(self, entry: FileEntry, counts: dict[str, object]) -> list[Finding]:
        if not counts or self.second_solver:
            return []
        if wrong := _wrong_counts(entry, counts):
            return [Finding("size and sense", "failed", f"it has {'; '.join(wrong)}")]
        return [Finding("size and sense", "passed")]


def _wrong_counts(entry: FileEntry, counts: dict[str, object]) -> list[str]:
    """Where what was read differs from the manifest's entry."""
    stated = {key: getattr(entry, key) for key in counts}
    return [f"{key} {value}, not {stated[key]}" for key, value in counts.items() if value != stated[key]]
