"""`verify`: every file's hash, then the solves that are still due, then the checks across files."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from lpccgen.folder.companions import write_companions
from lpccgen.folder.files import sha256_of
from lpccgen.folder.records import Check, FileEntry, Result
from lpccgen.folder.store import Folder
from lpccgen.progress import Progress
from lpccgen.verify.across import judge
from lpccgen.verify.answer import Answer
from lpccgen.verify.file import SolveTask
from lpccgen.workers import Workers


def verify(
    folder: Folder,
    time_limit: float,
    workers: Workers,
    progress: Progress,
    *,
    second_solvers: Sequence[str] = (),
    fresh: bool = False,
) -> int:
    """Returns how many stored results were still good, and were not solved again."""
    hashes = check_hashes(folder)
    damaged = {check.subject for check in hashes if check.outcome == "failed"}
    tasks, reused = [], 0
    for entry in folder.files:
        for solver in (None, *second_solvers):
            instance, digest = folder.instances[entry.instance], folder.input_digest(entry)
            task = SolveTask(folder.root.absolute(), entry, instance, digest, time_limit, solver)
            if entry.path in damaged or instance.path in damaged:
                result = task.result(Answer("skipped", detail="it or its instance is missing or changed"))
                result.status = "error"
                _record(folder, task, result)
            elif fresh or _is_due(folder.result(entry, solver), time_limit):
                tasks.append(task)
            else:
                reused += 1

    progress.start("Solving", len(tasks))
    for task, event in workers.run(tasks, progress):
        _record(
            folder,
            task,
            event if isinstance(event, Result) else task.result(Answer("error", detail=str(event))),
        )
    conclude(folder, hashes)
    write_companions(folder)
    return reused


def conclude(folder: Folder, hashes: list[Check]) -> None:
    """The optima, the gaps and the checks across files, from the results that the folder holds."""
    solved: dict[str, list[tuple[FileEntry, Result]]] = defaultdict(list)
    opinions: dict[str, list[Result]] = defaultdict(list)
    folder.optima, folder.checks, folder.verified = [], list(hashes), True
    for entry in folder.files:
        if result := folder.result(entry):
            solved[entry.instance].append((entry, result))
        else:
            detail = "it is new or changed since the last verify"
            folder.checks.append(
                Check(
                    name="solved",
                    outcome="skipped",
                    instance=entry.instance,
                    subject=entry.path,
                    detail=detail,
                )
            )
    for opinion in folder.results().second_opinions:
        opinions[opinion.instance].append(opinion)
    for name, instance in folder.instances.items():
        optimum, checks = judge(instance, solved[name], opinions[name])
        folder.optima.append(optimum)
        folder.checks += checks


def _record(folder: Folder, task: SolveTask, result: Result) -> None:
    if task.second_solver:
        folder.record(second_opinion=result)
    else:
        folder.record(result=result)


def _is_due(result: Result | None, time_limit: float) -> bool:
    if (
        result is None
        or result.status in ("error", "skipped")
        or any(c.outcome == "failed" for c in result.checks)
    ):
        return True
    return result.status == "time_limit" and time_limit > (result.time_limit or 0)


def check_hashes(folder: Folder) -> list[Check]:
    expected = [(entry.name, entry.path, entry.sha256, None) for entry in folder.instances.values()]
    checks = []
    for instance, path, sha256, length in (
        *expected,
        *((f.instance, f.path, f.sha256, f.bytes) for f in folder.files),
    ):
        damage = _damage(folder.path(path), sha256, length)
        checks.append(
            Check(
                name="hash",
                outcome="failed" if damage else "passed",
                instance=instance,
                subject=path,
                detail=damage,
            )
        )
    return checks


def _damage(path: Path, sha256: str, length: int | None) -> str:
    if not path.is_file():
        return "it is missing; generate it again"
    if length is not None and path.stat().st_size != length:
        return f"it has {path.stat().st_size:,} bytes, not {length:,}; generate it again"
    return "" if sha256_of(path) == sha256 else "its SHA-256 differs from the manifest's; generate it again"
