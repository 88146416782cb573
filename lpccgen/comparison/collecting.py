"""Finding the runs in solutions/SOLVER/VARIANT/, the file that each one solved, and how it ended."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from lpccgen.comparison.logs import Log, ending_of, number, read_log, with_cplex_header
from lpccgen.core.errors import printable
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileEntry, StoredStatus
from lpccgen.folder.runs import Fault, Run

_SUFFIXES = (".log", ".sol", ".failed", ".run")
_COPYING_SECONDS = 2  # a copy of a folder can make a log seem this much older than its model
_STATUSES: dict[str, StoredStatus] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "limit": "time_limit",
}


@dataclass(eq=False)
class Found:
    """A run while it is being checked."""

    run: Run
    log: Log
    entry: FileEntry | None  # None if the folder no longer has its file
    solution: Path | None
    is_recorded: bool  # a .run file gives the hash of what it solved
    may_be_stale: bool = False  # it has no such file, and is older than its model
    notes: list[str] = field(default_factory=list)

    def reject(self, fault: Fault, detail: str) -> None:
        """Its status changes too, so that no reader of the statuses counts it as solved."""
        if fault == "false" and self.may_be_stale:
            fault, detail = "replaced", f"it is older than its file, and does not fit it: {detail}"
        self.run.fault, self.run.detail = fault, detail
        self.run.status = "skipped" if fault == "replaced" else "error"
        if fault != "false":
            self.run.objective = self.run.bound = None


class Collector:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._models: dict[tuple[str, str], list[FileEntry]] = defaultdict(list)
        for entry in folder.files:
            stem = PurePosixPath(entry.path.removesuffix(".gz")).stem
            self._models[entry.variant, stem].append(entry)

    def runs(self) -> list[Found]:
        outputs: dict[Path, dict[str, Path]] = defaultdict(dict)
        for path in (self._folder.root / "solutions").glob("*/*/*"):
            if path.suffix in _SUFFIXES and not path.name.startswith(".") and path.is_file():
                outputs[path.with_suffix("")][path.suffix] = path
        return [self._read(stem, outputs[stem]) for stem in sorted(outputs)]

    def _read(self, base: Path, paths: dict[str, Path]) -> Found:
        variant, stem, seed = base.parent.name, base.name, ""
        if (variant, stem) not in self._models and (seeded := re.fullmatch(r"(.+)\+seed(\d+)", stem)):
            stem, seed = seeded.groups()
        text, record = _text(paths.get(".log")), _record(paths.get(".run"))
        log = read_log(text)
        if log.ending == "unstated":
            with_cplex_header(log, _text(paths.get(".sol"), 4000))
        if log.ending == "unstated" and record.get("ended"):
            log.words, log.ending = record["ended"], ending_of(record["ended"])
        entry = _solved_file(self._models.get((variant, stem), []), record, text)
        shown = next(paths[suffix] for suffix in _SUFFIXES if suffix in paths)
        run = Run(
            solver=printable(base.parent.parent.name),
            instance=entry.instance if entry else printable(stem),
            variant=printable(variant),
            status=_STATUSES.get(log.ending, "skipped"),
            seed=_whole(number(record.get("seed") or seed)),
            path=entry.path if entry else record.get("model", ""),
            sha256=record.get("sha256") or (entry.sha256 if entry else ""),
            log=printable(shown.relative_to(self._folder.root).as_posix()),
        )
        _describe(run, log, record)
        found = Found(run, log, entry, paths.get(".sol"), is_recorded=bool(record.get("sha256")))
        if reason := self._replacement(found, paths):
            found.reject("replaced", reason)
        elif fault := _bad_ending(log, text, record, paths):
            found.reject(*fault)
        return found

    def _replacement(self, found: Found, paths: dict[str, Path]) -> str:
        """Why the run cannot be one of the file that the folder holds now."""
        entry = found.entry
        if entry is None:
            return "the folder has no model of this name and variant"
        if found.is_recorded:
            return "" if found.run.sha256 == entry.sha256 else f"{entry.path} has changed since; run it again"
        if not _has_size_of(found.log, entry):
            return (
                f"its model had {found.log.rows:.0f} rows and {found.log.columns:.0f} columns, but "
                f"{entry.path} has {entry.rows} and {entry.columns}; run it again"
            )
        model = self._folder.root / entry.path
        written = model.stat().st_mtime if model.is_file() else 0.0
        older_by = written - max(path.stat().st_mtime for path in paths.values())
        found.may_be_stale = older_by > 0
        if older_by > _COPYING_SECONDS:
            return f"it is older than {entry.path}; run it again, or copy the folder with its files' times"
        return ""


def _text(path: Path | None, most: int = -1) -> str:
    if path is None:
        return ""
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.read(most)


def _record(path: Path | None) -> dict[str, str]:
    lines = (line.partition("=") for line in _text(path).split("\n"))
    return {key.strip(): value.strip() for key, equals, value in lines if equals}


def _solved_file(entries: list[FileEntry], record: dict[str, str], log: str) -> FileEntry | None:
    """Among the formats of one model."""
    by_hash = [entry for entry in entries if entry.sha256 == record.get("sha256")]
    by_path = [entry for entry in entries if entry.path == record.get("model")]
    by_log = [entry for entry in entries if PurePosixPath(entry.path).name in log]
    return next(iter(by_hash or by_path or by_log or entries), None)


def _describe(run: Run, log: Log, record: dict[str, str]) -> None:
    """The settings come from the record, and else from the log."""

    def setting(key: str, logged: float | None) -> float | None:
        recorded = number(record.get(key, ""))
        return logged if recorded is None else recorded

    seconds = number(record.get("wall_seconds", "")) if log.seconds is None else log.seconds
    run.program, run.version, run.nodes = log.program, log.version, _whole(log.nodes)
    run.seconds = seconds if seconds is not None and seconds >= 0 else None
    run.options = record.get("options", log.options)
    run.machine = record.get("machine") or log.machine
    run.time_limit = setting("time_limit", log.time_limit)
    run.threads = _whole(setting("threads", log.threads))
    # The user's own options can set a wider gap than the script did.
    run.gap = max((gap for gap in (setting("gap", None), log.gap) if gap is not None), default=None)


def _whole(value: float | None) -> int | None:
    return int(value) if value is not None and 0 <= value < 2**63 else None


def _has_size_of(log: Log, entry: FileEntry) -> bool:
    """Solvers count the user's own files in too many ways for a size to show anything."""
    if log.rows is None or log.columns is None or entry.is_own:
        return True
    extra_rows = {"glpk": 1, "scip": entry.sos_sets}.get(log.program, 0)  # the objective, or the sets
    # Gurobi folds the constant's column away, and adds one for each ranged row.
    fewest, most = (-1, entry.rows) if log.program == "gurobi" else (0, 0)
    return log.rows - entry.rows in (0, extra_rows) and fewest <= log.columns - entry.columns <= most


def _bad_ending(
    log: Log, text: str, record: dict[str, str], paths: dict[str, Path]
) -> tuple[Fault, str] | None:
    if ".run" in paths and not record.get("ended"):
        return "cut_off", "it has not ended: it is still running, or was killed"
    has_failed = record.get("ended") == "failed" if record else ".failed" in paths and ".sol" not in paths
    if has_failed or log.ending == "failed":
        code = record.get("exit_status", "")
        detail = "the solver failed" + (f" with exit status {code}" if code not in ("", "0") else "")
        return "crashed", f"{detail}: {log.words[:200]}" if log.ending == "failed" else detail
    if ".log" not in paths:
        return "unknown_log", "it has no log"
    if not text.strip():
        return "cut_off", "its log is empty"
    if not log.program:
        return "unknown_log", "its log is not one of HiGHS, Gurobi, CPLEX, SCIP, CBC or GLPK"
    if log.ending == "unstated":
        return "unknown_log", "CPLEX's library logs no status, and no solution file gives one"
    if not log.ending:
        return "cut_off", "its log ends before the result"
    return None
