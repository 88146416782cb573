"""The stored runs that still count, and the best solution known where the optimum is not."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from lpccgen.core.errors import InputError, warn
from lpccgen.folder.folder import Folder, read_record
from lpccgen.folder.records import Optimum
from lpccgen.folder.runs import RUNS, Run, Runs


def stored_runs(folder: Folder) -> list[Run]:
    """Those of the last `compare`. One whose file has changed since is marked as replaced."""
    try:
        stored = read_record(folder.path(RUNS), Runs)
    except InputError:
        warn(
            f"{folder.root / RUNS} cannot be read, so no runs are shown; move it away and run `compare` again"
        )
        return []
    return [run if _has_its_file(folder, run) else _replaced(run) for run in stored.runs] if stored else []


def _has_its_file(folder: Folder, run: Run) -> bool:
    hashes = [entry.sha256 for entry in folder.files_of(run.instance) if entry.variant == run.variant]
    return run.sha256 in hashes if run.sha256 else bool(hashes)


def _replaced(run: Run) -> Run:
    return replace(run, fault="replaced", detail="its file has changed since it ran")


def best_known(folder: Folder, optima: Iterable[Optimum], runs: Iterable[Run]) -> dict[str, float]:
    """For each instance with no verdict, the best solution that the verifier or `compare` checked."""
    found: dict[str, list[float | None]] = defaultdict(list)
    for run in runs:
        if not run.fault:
            found[run.instance].append(run.checked_objective)
    best = {}
    for optimum in optima:
        values = [value for value in (optimum.incumbent, *found[optimum.instance]) if value is not None]
        if values and optimum.status not in ("optimal", "infeasible", "unbounded"):
            best[optimum.instance] = (
                min(values) if folder.instances[optimum.instance].sense == "min" else max(values)
            )
    return best
