"""One task of `verify`: a solver reads and solves one file, and the answer is checked on its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lpccgen import satisfaction
from lpccgen.errors import listing
from lpccgen.folder import stored
from lpccgen.folder.files import inside
from lpccgen.folder.records import Check, FileEntry, InstanceEntry, Outcome, Result
from lpccgen.verify.answer import Answer
from lpccgen.verify.compare import differ


@dataclass(frozen=True, eq=False)
class SolveTask:
    root: Path
    entry: FileEntry
    instance: InstanceEntry
    input_digest: str
    time_limit: float
    second_solver: str | None = None

    @property
    def solver(self) -> str:
        """HiGHS refuses SOS sets."""
        return self.second_solver or ("scip" if self.entry.sos_sets else "highs")

    @property
    def label(self) -> str:
        return self.entry.path + (f" ({self.second_solver})" if self.second_solver else "")

    def run(self, show: Callable[[str], None]) -> Iterator[Result]:
        from lpccgen.verify import by_highs, by_others

        show("solving")
        path = inside(self.root, self.entry.path)
        if self.solver == "highs":
            yield self.result(by_highs.solve(path, self.time_limit))
        else:
            yield self.result(by_others.solve(self.solver, path, self.time_limit))

    def result(self, answer: Answer) -> Result:
        entry, sign = self.entry, 1 if self.entry.sense == self.instance.sense else -1
        objective = None if answer.objective is None else sign * answer.objective + 0.0
        has_root = answer.root_bound is not None and entry.variant == "mip"
        return Result(
            instance=entry.instance,
            variant=entry.variant,
            format=entry.format,
            status=answer.status,
            objective=objective if answer.status == "optimal" else None,
            incumbent=objective if answer.status != "optimal" else None,
            root_bound=sign * (answer.root_bound or 0.0) + 0.0 if has_root else None,
            seconds=None if answer.seconds is None else round(answer.seconds, 4),
            path=entry.path,
            solver=self.solver,
            detail=answer.detail,
            time_limit=self.time_limit if np.isfinite(self.time_limit) else None,
            input_digest=self.input_digest,
            model_digest=answer.model_digest,
            checks=[
                Check(name=name, outcome=outcome, instance=entry.instance, subject=self.label, detail=detail)
                for name, outcome, detail in self._checks(answer, objective)
            ],
        )

    def _checks(self, answer: Answer, objective: float | None) -> Iterator[tuple[str, Outcome, str]]:
        if answer.status == "error":
            yield "solved", "failed", answer.detail
        elif answer.status in ("skipped", "time_limit"):
            yield "solved", "skipped", answer.detail or f"the time limit of {self.time_limit:g} s was reached"
        else:
            yield "solved", "passed", ""
        if answer.read_as and not self.second_solver:
            wrong = [
                f"{key} {value}, not {getattr(self.entry, key)}"
                for key, value in answer.read_as.items()
                if value != getattr(self.entry, key)
            ]
            detail = f"{self.solver} reads {'; '.join(wrong)}" if wrong else ""
            yield "size and sense", "failed" if wrong else "passed", detail
        if answer.values is not None and objective is not None:
            yield from self._solution_checks(answer.values, objective)

    def _solution_checks(
        self, values: dict[str, float], objective: float
    ) -> Iterator[tuple[str, Outcome, str]]:
        instance = stored.load_instance(self.root, self.instance)
        z = stored.values_of(stored.column_names(self.root, self.instance, instance), values)
        faults = [
            f"the file has no column for {instance.variables[j]!r}" for j in np.flatnonzero(np.isnan(z))[:1]
        ]
        if not faults:
            violations = satisfaction.violations(instance, z, relaxed=not self.entry.exact)
            faults = list(map(str, violations))
            if any(violation.kind == "conflicts" for violation in violations) and not self.entry.sos_sets:
                faults.append(
                    "a large bound can hide this inside the integrality tolerance, so tighten it or use sos1"
                )
            if differ(own := satisfaction.objective_value(instance, z), objective):
                faults.append(f"its objective in the instance is {own:.9g}, not {objective:.9g}")
        yield "solution", "failed" if faults else "passed", "; ".join(faults)
        if self.entry.big_m and (names := satisfaction.on_big_m(instance, z, self.entry.big_m)):
            yield (
                "big M",
                "warning",
                f"the solution sits on the assumed bound of {listing(names)}; raise --big-m",
            )
