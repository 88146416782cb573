"""`verify`: hashes, then each instance's search and proof, then the files, then the checks across them."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from msgspec import structs

from lpccgen.core.outcome import Outcome
from lpccgen.folder import stored
from lpccgen.folder.companions import write_companions
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import (
    CHECKS_VERSION,
    Check,
    FileEntry,
    FileResult,
    InstanceEntry,
    OwnAnswer,
    disputed_paths,
)
from lpccgen.support.progress import Progress
from lpccgen.verifier.compare import as_minimum
from lpccgen.verifier.conclusion import check_hashes, conclude, proof_check
from lpccgen.verifier.own import ReferenceSolution, SearchTask, tolerance_of, verdict_of
from lpccgen.verifier.proving import Attempt, ProofTask
from lpccgen.verifier.task import SolveTask
from lpccgen.verifier.time_budget import TimeBudget
from lpccgen.workers import Workers
from lpccgen.workers.task import Crashed, Overran

OnSolved = Callable[[InstanceEntry, OwnAnswer], None]
_MOST_ROUNDS = 4  # of judging files again, each after a better point turned up


@dataclass
class Verifier:
    """One verification. `begin` may take some files early, and `finish` takes all the others."""

    budget: TimeBudget
    workers: Workers
    second_solvers: Sequence[str] = ()
    fresh: bool = False
    known: dict[str, ReferenceSolution] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    _checked_paths: set[str] = field(default_factory=set)
    _reused: set[tuple[str, str | None]] = field(default_factory=set)

    @property
    def reused(self) -> int:
        """How many stored results were still good, and were not solved again."""
        return len(self._reused)

    def begin(
        self, folder: Folder, progress: Progress, variants: Container[tuple[str, str]], on_solved: OnSolved
    ) -> None:
        """Solves every instance, and then checks the files of these pairs of instance and variant."""
        files = [entry for entry in folder.files if (entry.instance, entry.variant) in variants]
        self._check_files(folder, progress, files, on_solved)

    def finish(self, folder: Folder, progress: Progress) -> None:
        conclude(folder, self._check_files(folder, progress, folder.files))
        if not folder.is_read_only:
            write_companions(folder)

    def _check_files(
        self, folder: Folder, progress: Progress, files: list[FileEntry], on_solved: OnSolved | None = None
    ) -> list[Check]:
        hashes = check_hashes(folder, files)
        damaged = disputed_paths(hashes)
        run = _Run(folder, self.budget, self.workers, progress, self.known, self.failures)
        done = self.known.keys() | self.failures.keys()
        names = [
            name for name, entry in folder.instances.items() if entry.path not in damaged and name not in done
        ]
        run.search(names, self.fresh, on_solved)
        run.prove([name for name in names if name in self.known], on_solved)
        intact, due = [], []
        for entry, solver in product(files, (None, *self.second_solvers)):
            if entry.path in damaged or folder.instances[entry.instance].path in damaged:
                run.record_damage(entry, solver)
                continue
            intact.append((entry, solver))
            if entry.path in self._checked_paths:
                continue
            if self.fresh or _is_due(folder.result(entry, solver), run.seconds(entry)):
                due.append((entry, solver))
            else:
                self._reused.add((entry.path, solver))
        self._checked_paths.update(entry.path for entry in files)
        run.solve(due)
        for _ in range(_MOST_ROUNDS):
            outdated = [(entry, solver) for entry, solver in intact if run.is_outdated(entry, solver)]
            if not outdated:
                break
            self._reused -= {(entry.path, solver) for entry, solver in outdated}
            run.solve(outdated)
        return hashes


@dataclass
class _Run:
    folder: Folder
    budget: TimeBudget
    workers: Workers
    progress: Progress
    known: dict[str, ReferenceSolution]
    failures: dict[str, str]

    def seconds(self, entry: FileEntry) -> float:
        return self.budget.seconds(entry, self.folder.own_answer(entry.instance))

    def search(self, names: list[str], fresh: bool, on_solved: OnSolved | None) -> None:
        folder, limit, tasks = self.folder, self.budget.time_limit, []
        for name in names:
            earlier = None if fresh else folder.own_answer(name)
            again = _needs_search(earlier, limit)
            tasks.append(SearchTask(folder.root.absolute(), folder.instances[name], limit, earlier, again))
        self.progress.start("Searching", len(tasks))
        for task, event in self.workers.run(tasks, self.progress):
            name = task.instance.name
            if isinstance(event, ReferenceSolution):
                # Whatever the records say, only this run's checker can prove it.
                event.answer.proved, event.answer.proof_sha256, event.answer.checks = False, "", []
                self._save_reference(event)
                if event.answer.seconds is None:  # the search goes on
                    continue
            elif isinstance(event, Overran):
                self._save_reference(self.known.get(name) or ReferenceSolution(task.open_answer()))
            elif (known := self.known.get(name)) is None:
                self.failures[name] = str(event)
                continue
            else:
                known.answer.status, known.answer.detail = "skipped", str(event)
                self._save_reference(known)
            if on_solved:
                on_solved(task.instance, self.known[name].answer)

    def prove(self, names: list[str], on_solved: OnSolved | None) -> None:
        """`on_solved` is called again for each verdict that the proof changes."""
        folder, root = self.folder, self.folder.root.absolute()
        tasks = []
        for name in names:
            known = self.known[name]
            task = ProofTask(root, folder.instances[name], known, self.budget.proof_seconds(known.answer))
            if task.is_due:
                tasks.append(task)
        if not tasks:
            return
        self.progress.start("Proving", len(tasks))
        failures: dict[str, str] = {}
        for task, event in self.workers.run(tasks, self.progress):
            if isinstance(event, Attempt):
                self._save_attempt(task.instance, event)
            elif not isinstance(event, Overran):
                failures[task.label] = str(event)
        for task in tasks:
            before, answer = task.known.answer, self.known[task.label].answer
            had_its_time = not self.workers.has_dropped_tasks
            if not answer.proved and not answer.checks and had_its_time:
                answer = structs.replace(answer, proof_seconds=max(task.seconds, answer.proof_seconds))
                if failure := failures.get(task.label):
                    answer.checks = [proof_check(task.instance, "skipped", f"the proof broke off: {failure}")]
                self._save_reference(replace(self.known[task.label], answer=answer))
            if on_solved and _differ(before, answer):
                on_solved(task.instance, answer)

    def _save_attempt(self, entry: InstanceEntry, attempt: Attempt) -> None:
        answer = structs.replace(attempt.known.answer)
        if attempt.proof is not None and self.folder.save_file(stored.proof_path(entry), attempt.proof):
            answer.proof_sha256 = hashlib.sha256(attempt.proof).hexdigest()
        rejected = f"the stored proof was rejected ({attempt.rejection})"
        if attempt.rejection and answer.proof_sha256:
            answer.checks = [proof_check(entry, "warning", f"{rejected}, and was made again")]
        elif attempt.rejection:
            answer.proved = False
            answer.checks = [proof_check(entry, "failed", f"{rejected}; delete it, and verify again")]
        elif answer.proved:
            answer.checks = [proof_check(entry, "passed")]
        self._save_reference(replace(attempt.known, answer=answer))

    def is_outdated(self, entry: FileEntry, solver: str | None) -> bool:
        """Whether a proof or a better point that came after the file's trial could change its outcome."""
        result, known = self.folder.result(entry, solver), self.known.get(entry.instance)
        if result is None or known is None or result.judged_against == known.answer.claim:
            return False
        if result.by_search or any(check.outcome in ("failed", "warning") for check in result.checks):
            return True
        own, sign = known.answer, 1 if self.folder.instances[entry.instance].sense == "min" else -1
        value, tolerance = as_minimum(result.status, result.objective, sign), tolerance_of(own, sign)
        best = verdict_of(own, sign) if own.objective is None else sign * own.objective
        if value is None or best is None:
            return False
        return tolerance.differ(value, best) if entry.exact else tolerance.exceeds(value, best)

    def solve(self, files: list[tuple[FileEntry, str | None]]) -> None:
        groups: dict[tuple[str, str, str | None], list[FileEntry]] = defaultdict(list)
        for entry, solver in files:
            groups[entry.instance, entry.variant, solver].append(entry)
        # A solution of an exact file may be a new point for the relaxations to keep.
        for exact in (True, False):
            self._solve_groups(
                [(same, solver) for (*_, solver), same in groups.items() if same[0].exact == exact]
            )

    def _solve_groups(self, groups: list[tuple[list[FileEntry], str | None]]) -> None:
        # HiGHS solves a model once for both formats. Other solvers get a task, and a limit, for each file.
        tasks = [
            self._task(part, solver)
            for files, solver in groups
            for part in ([[f] for f in files] if solver or files[0].sos_sets else [files])
        ]
        for task in tasks:
            if not task.known and task.instance.name in self.failures:  # else time ran out before its search
                self._record_errors(task, self.failures[task.instance.name])
        if crashed := self._run_tasks([task for task in tasks if task.known]):
            self._run_tasks([replace(task, has_crashed=True) for task in crashed])

    def _run_tasks(self, tasks: list[SolveTask]) -> list[SolveTask]:
        """Returns those whose solver crashed, which is no fault of the file."""
        self.progress.start("Solving", len(tasks))
        done: dict[SolveTask, set[str]] = defaultdict(set)
        crashed = []
        for task, event in self.workers.run(tasks, self.progress):
            if isinstance(event, FileResult):
                done[task].add(event.path)
                self._record(task, event)
            elif isinstance(event, ReferenceSolution):
                sign = 1 if task.instance.sense == "min" else -1
                best = self.known[task.instance.name].answer.objective
                if best is None or sign * (event.answer.objective or 0.0) < sign * best:
                    self._save_reference(event)
            elif isinstance(event, Overran):
                self._record_timeouts(task, done[task])
            else:
                self._record_errors(task, str(event))
                if isinstance(event, Crashed) and not task.has_crashed:
                    crashed.append(task)
        return crashed

    def record_damage(self, entry: FileEntry, solver: str | None) -> None:
        task = self._task([entry], solver)
        result = task.result(
            *task.files[0], Outcome("unknown", detail="it or its instance is missing or changed")
        )
        result.status = "error"  # its check is only skipped, since that of its hash has failed
        self._record(task, result)

    def _task(self, files: list[FileEntry], solver: str | None) -> SolveTask:
        folder, name = self.folder, files[0].instance
        inputs = [(entry, folder.input_digest(entry)) for entry in files]
        known, seconds = self.known.get(name), self.seconds(files[0])
        is_strict = self.budget.share(files[0]) is not None
        return SolveTask(
            folder.root.absolute(), folder.instances[name], inputs, known, seconds, solver, is_strict
        )

    def _save_reference(self, known: ReferenceSolution) -> None:
        name = known.answer.instance
        path = stored.solution_path(self.folder.instances[name])
        if known.solution:
            self.folder.save_file(path, known.solution)
        elif not known.points:
            self.folder.remove_file(path)
        self.known[name] = replace(known, solution="")
        self.folder.record(own_answer=known.answer)

    def _record_errors(self, task: SolveTask, detail: str) -> None:
        for entry, inputs in task.files:
            self._record(task, task.error(entry, inputs, detail))

    def _record_timeouts(self, task: SolveTask, done: set[str]) -> None:
        for entry, inputs in task.files:
            if entry.path not in done:
                self._record(task, task.result(entry, inputs, Outcome("time_limit")))

    def _record(self, task: SolveTask, result: FileResult) -> None:
        if task.second_solver:
            self.folder.record(second_opinion=result)
        else:
            self.folder.record(result=result)


def _differ(first: OwnAnswer, second: OwnAnswer) -> bool:
    if first.status != second.status or first.objective is None or second.objective is None:
        return (first.status, first.objective) != (second.status, second.objective)
    return tolerance_of(second, 1).differ(first.objective, second.objective)


def _is_due(result: FileResult | None, time_limit: float) -> bool:
    if (
        result is None
        or result.judge < CHECKS_VERSION
        or any(check.outcome == "failed" for check in result.checks)
    ):
        return True
    return _is_open(result, time_limit)


def _needs_search(answer: OwnAnswer | None, time_limit: float) -> bool:
    # An answer without a time was left by a search that was stopped.
    return (
        answer is None
        or answer.seconds is None
        or answer.judge < CHECKS_VERSION
        or _is_open(answer, time_limit)
    )


def _is_open(record: FileResult | OwnAnswer, time_limit: float) -> bool:
    has_more_time = record.status == "time_limit" and time_limit > (record.time_limit or 0)
    return has_more_time or record.status in ("error", "skipped")
