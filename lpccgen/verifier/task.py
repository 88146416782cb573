"""One task of `verify`: the files of one model are read, and each that differs from the others is tried."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import InputError
from lpccgen.folder import stored
from lpccgen.folder.files import inside
from lpccgen.folder.records import JUDGE, Check, FileEntry, InstanceEntry, Result
from lpccgen.verifier.answer import Answer
from lpccgen.verifier.own import OWN_SOLVER, Known, hard_limit

if TYPE_CHECKING:
    from lpccgen.verifier.file import Finding

_GRACE = 0.5  # seconds


@dataclass(frozen=True, eq=False)
class SolveTask:
    root: Path
    instance: InstanceEntry
    files: Sequence[tuple[FileEntry, str]]  # each with the digest of its inputs
    known: Known | None
    time_limit: float
    second_solver: str | None = None
    is_strict: bool = False  # the time limit covers all the files, and reading them
    has_crashed: bool = False  # the solver did, so only the verifier's own search is left

    @property
    def solver(self) -> str:
        """HiGHS refuses SOS sets."""
        return self.second_solver or ("scip" if self.files[0][0].sos_sets else "highs")

    @property
    def label(self) -> str:
        return self._subject(self.files[0][0])

    @property
    def hard_limit(self) -> float:
        if self.is_strict:
            return self.time_limit + _GRACE
        return hard_limit(len(self.files) * self.time_limit, sum(entry.bytes for entry, _ in self.files))

    def run(self, show: Callable[[str], None]) -> Iterator[Result | Known]:
        from lpccgen.verifier import contents, reading
        from lpccgen.verifier.file import Trial

        known = self.known
        assert known
        show("solving")
        instance = stored.load_instance(self.root, self.instance)
        names = stored.column_names(self.root, self.instance, instance)
        tried: dict[str, tuple[Trial, Answer]] = {}
        for entry, inputs in self.files:
            path = inside(self.root, entry.path)
            try:
                read = reading.read_file(path, entry)
            except InputError as error:
                yield self.result(entry, inputs, Answer("error", detail=str(error)))
                continue
            place = {name: j for j, name in enumerate(read.model.variables)}
            if absent := [name for name in names if name not in place]:
                answer = Answer("error", detail=f"it has no column {absent[0]!r}", read_as=read.counts)
                yield self.result(entry, inputs, answer)
                continue
            # Another solver reads the file itself, and might read two formats differently.
            if (digest := contents.digest(read.model)) not in tried or self.solver != "highs":
                held = contents.Contents(instance, read.model, np.array([place[name] for name in names]))
                deadline = time.monotonic() + self.time_limit
                trial = Trial(entry, held, known, self.solver, deadline, self.has_crashed)
                if not self.second_solver:
                    trial.check_points()
                    if self.solver != "highs" and (answer := trial.foregone() or Answer("time_limit")):
                        # This stands if SCIP has to be killed.
                        answer.read_as, answer.model_digest = read.counts, digest
                        findings = [*trial.findings, trial.no_verdict()]
                        yield self.result(entry, inputs, answer, findings, OWN_SOLVER)
                tried[digest] = trial, trial.solve(path, is_second=bool(self.second_solver))
                if trial.has_better:
                    yield (known := trial.known)
            trial, answer = tried[digest]
            if self.solver == "highs" or all(getattr(entry, k) == v for k, v in answer.read_as.items()):
                answer.read_as = read.counts
            answer.model_digest = digest
            result = self.result(entry, inputs, answer, trial.findings, trial.solver)
            result.as_stated, result.judged_against = trial.is_as_stated, trial.known.answer.claim
            yield result

    def result(
        self,
        entry: FileEntry,
        inputs: str,
        answer: Answer,
        findings: "Sequence[Finding]" = (),
        solver: str = "",
    ) -> Result:
        sign = 1 if entry.sense == self.instance.sense else -1
        objective, root_bound, bound = (
            None if value is None else sign * value + 0.0
            for value in (
                answer.objective,
                answer.root_bound if VARIANTS[entry.variant].root else None,
                answer.bound,
            )
        )
        return Result(
            instance=entry.instance,
            variant=entry.variant,
            format=entry.format,
            status=answer.status,
            objective=objective if answer.status == "optimal" else None,
            incumbent=objective if answer.status != "optimal" else None,
            root_bound=root_bound,
            bound=bound,
            seconds=None if answer.seconds is None else round(answer.seconds, 4),
            path=entry.path,
            solver=self.second_solver or solver or self.solver,
            detail=answer.detail,
            time_limit=self.time_limit if np.isfinite(self.time_limit) else None,
            input_digest=inputs,
            model_digest=answer.model_digest,
            judge=JUDGE,
            by_search=solver == OWN_SOLVER,
            judged_against=self.known.answer.claim if self.known else "",
            checks=[
                Check(
                    name=name,
                    outcome=outcome,
                    instance=entry.instance,
                    subject=self._subject(entry),
                    detail=detail,
                )
                for name, outcome, detail in (*self._findings(entry, answer), *findings)
            ],
        )

    def _subject(self, entry: FileEntry) -> str:
        return entry.path + (f" ({self.second_solver})" if self.second_solver else "")

    def _findings(self, entry: FileEntry, answer: Answer) -> "Iterator[Finding]":
        if answer.status == "error":
            yield "solved", "failed", answer.detail
        elif answer.status in ("skipped", "time_limit"):
            yield "solved", "skipped", answer.detail or f"the time limit of {self.time_limit:g} s was reached"
        else:
            yield "solved", "passed", ""
        if answer.read_as and not self.second_solver:
            wrong = [
                f"{key} {value}, not {getattr(entry, key)}"
                for key, value in answer.read_as.items()
                if value != getattr(entry, key)
            ]
            yield (
                "size and sense",
                "failed" if wrong else "passed",
                f"it has {'; '.join(wrong)}" if wrong else "",
            )
