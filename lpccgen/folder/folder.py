"""A folder's manifest and results, kept so that a run killed at any moment loses nothing finished.

Each finished record is appended to a journal at once. The two JSON files are replaced whole, now and
then and at the end, and opening a folder replays whatever journal is left.
"""

import hashlib
import os
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from lpccgen.core.catalogue import VARIANTS, Variant
from lpccgen.core.errors import InputError, warn
from lpccgen.core.solvers import SOLVERS
from lpccgen.core.version import __version__
from lpccgen.folder.files import file_stem, inside, is_blocked, remove, save, set_aside
from lpccgen.folder.ledger import Ledger, State
from lpccgen.folder.migration import migrate_checks, migrate_file
from lpccgen.folder.records import (
    Check,
    FileEntry,
    FileResult,
    InstanceEntry,
    Manifest,
    Optimum,
    OwnAnswer,
    Results,
)
from lpccgen.folder.times import Times

T = TypeVar("T")
JOURNAL = ".lpccgen-journal"
_VARIANT_ORDER = {variant: place for place, variant in enumerate(VARIANTS)}


class _Change(msgspec.Struct, omit_defaults=True):
    instance: InstanceEntry | None = None
    file: FileEntry | None = None
    result: FileResult | None = None
    second_opinion: FileResult | None = None
    removed: str | None = None
    own_answer: OwnAnswer | None = None


class Folder:
    def __init__(self, root: Path, *, is_read_only: bool = False) -> None:
        """Reads the records, if there are any, and changes nothing."""
        self.root, self.is_read_only = root, is_read_only
        manifest = read_record(self.path("manifest.json"), Manifest) or Manifest(version=1, files=[])
        results = read_record(self.path("results.json"), Results)
        self.generator, self.verified = manifest.generator, results is not None
        self.instances = {entry.name: entry for entry in manifest.instances}
        self._files = {entry.path: entry for entry in manifest.files}
        self._by_instance: dict[str, list[FileEntry]] | None = None
        results = results or Results(version=1, results=[])
        self._results = {result.path: result for result in results.results}
        self._opinions = {(result.path, result.solver): result for result in results.second_opinions}
        self._own_answers = {answer.instance: answer for answer in results.own_answers}
        self.optima: list[Optimum] = results.optima
        self.checks: list[Check] = results.checks
        self._manifest_changed, self._save_after = False, time.monotonic() + 1
        if (journal := self.path(JOURNAL)).is_file():
            for line in journal.read_bytes().splitlines():
                with suppress(ValueError):  # a kill can cut a line short
                    self._apply(msgspec.json.decode(line, type=_Change))
        self._migrate()
        self._validate()
        self._warned: set[str] = set()
        self.first_verdicts: set[tuple[str, ...]] = set()  # those that a report in the folder rests on

    def path(self, relative: str) -> Path:
        return inside(self.root, relative)

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.root)

    @cached_property
    def times(self) -> Times:
        return Times(self.root)

    def save_file(self, relative_path: str, data: str | bytes, *, executable: bool = False) -> bool:
        """Whether the file now holds the data. What we did not write, or the user has edited, is kept."""
        content, path = data.encode() if isinstance(data, str) else data, self.root / relative_path
        if self.is_read_only:
            return False
        state = self.ledger.state(relative_path, content)
        if state != State.MISSING and not path.is_symlink() and _holds(self.path(relative_path), content):
            self.ledger.adopt(relative_path, content)
            return True
        if state == State.EDITED:
            self._warn(
                f"{path} was edited, so it was left as it is and may be out of date; move it away to get ours"
            )
            return False
        if state == State.FOREIGN or is_blocked(path):
            taken = path if state == State.FOREIGN else path.parent
            self._warn(f"{taken} is not lpccgen's, and was left as it is; move it away to get ours")
            return False
        path = self.path(relative_path)
        self.ledger.announce(relative_path, content)
        save(path, content, executable=executable)
        self.ledger.adopt(relative_path, content)
        return True

    def replace_file(self, relative_path: str, data: bytes) -> None:
        """For a file that the manifest names, and so must be ours. The user's version is set aside."""
        path = self.path(relative_path)
        is_users = self.ledger.state(relative_path, data) in (State.EDITED, State.FOREIGN)
        if is_users and path.is_file() and not _holds(path, data) and not self.is_read_only:
            set_aside(path)
            remove(path)
        self.save_file(relative_path, data)

    def remove_file(self, relative_path: str) -> None:
        """Removes a file of ours that is out of date. One that the user has edited stays, with a warning."""
        if self.is_read_only:
            return
        state = self.ledger.state(relative_path)
        if state == State.EDITED:
            self._warn(
                f"{self.root / relative_path} is out of date, but was edited and so was kept; move it away"
            )
        elif state != State.FOREIGN:
            if state != State.MISSING:
                remove(self.path(relative_path))
            self.ledger.forget(relative_path)

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)

    @property
    def files(self) -> list[FileEntry]:
        """In an order that does not depend on which worker finished first."""
        place = {name: i for i, name in enumerate(self.instances)}
        return sorted(
            self._files.values(),
            key=lambda f: (place[f.instance], _variant_order(f), f.format == "lp", f.path),
        )

    @property
    def variants(self) -> dict[str, Variant]:
        """Those that it has files of, labels included, in the order of the tables."""
        return {entry.variant: entry.traits for entry in sorted(self._files.values(), key=_variant_order)}

    def making_seconds(self, instance: str, variant: str) -> float | None:
        """How long it took to make that model, with its bounds and cuts, and to write one file of it."""
        files = (e for e in self.files_of(instance) if e.variant == variant and not e.is_own)
        return self.times.seconds(entry.recipe) if (entry := next(files, None)) else None

    @property
    def manifest(self) -> Manifest:
        return Manifest(
            version=1, generator=self.generator, instances=[*self.instances.values()], files=self.files
        )

    def files_of(self, instance: str) -> list[FileEntry]:
        if self._by_instance is None:
            self._by_instance = {}
            for entry in self._files.values():
                self._by_instance.setdefault(entry.instance, []).append(entry)
        return self._by_instance.get(instance, [])

    def verdicts(self) -> set[tuple[str, ...]]:
        """What a report would say, but for times and last digits."""
        results = self.results()
        checks = [*self.checks, *(check for result in results.results for check in result.checks)]
        failures = {(check.name, check.subject) for check in checks if check.outcome == "failed"}
        values = [(o.instance, o.status, o.objective) for o in self.optima]
        values += [(r.path, r.status, r.objective) for r in results.results]
        return {
            *failures,
            *((key, status, f"{round(value or 0, 6) + 0.0:.7g}") for key, status, value in values),
        }

    def input_digest(self, entry: FileEntry) -> str:
        inputs = [_as_digested(entry), self.instances[entry.instance]]
        return hashlib.sha256(msgspec.json.encode(inputs)).hexdigest()[:32]

    def result(self, entry: FileEntry, second_solver: str | None = None) -> FileResult | None:
        """The stored result, unless the file or its instance has changed since."""
        result = (
            self._opinions.get((entry.path, second_solver))
            if second_solver
            else self._results.get(entry.path)
        )
        return result if result and result.input_digest == self.input_digest(entry) else None

    def own_answer(self, name: str) -> OwnAnswer | None:
        answer = self._own_answers.get(name)
        return answer if answer and answer.sha256 == self.instances[name].sha256 else None

    def results(self) -> Results:
        files, solvers = self.files, sorted({solver for _, solver in self._opinions})
        return Results(
            version=1,
            results=[result for entry in files if (result := self.result(entry))],
            second_opinions=[result for s in solvers for entry in files if (result := self.result(entry, s))],
            own_answers=[answer for name in self.instances if (answer := self.own_answer(name))],
            optima=self.optima,
            checks=self.checks,
        )

    def record(
        self,
        *,
        instance: InstanceEntry | None = None,
        file: FileEntry | None = None,
        result: FileResult | None = None,
        second_opinion: FileResult | None = None,
        removed: str | None = None,
        own_answer: OwnAnswer | None = None,
    ) -> None:
        change = _Change(instance, file, result, second_opinion, removed, own_answer)
        self._apply(change)
        if self.is_read_only:
            return
        with (self.root / JOURNAL).open("ab") as journal:
            journal.write(b"\n" + msgspec.json.encode(change))
        if time.monotonic() >= self._save_after:
            self.save()

    def save(self) -> None:
        if self.is_read_only:
            return
        started = time.monotonic()
        if self._manifest_changed:
            save(self.path("manifest.json"), _formatted(self.manifest))
        if self.verified:
            save(self.path("results.json"), _formatted(self.results()))
        self.path(JOURNAL).unlink(missing_ok=True)
        self._manifest_changed = False
        self._save_after = started + max(1.0, 20 * (time.monotonic() - started))

    def _apply(self, change: _Change) -> None:
        if change.instance:
            self._set_instance(change.instance)
        if change.file or change.removed:
            self._by_instance = None
        if change.file:
            self._carry_results(change.file)
            self._files[change.file.path] = change.file
        if change.removed:
            self._files.pop(change.removed, None)
        if change.result:
            self._results[change.result.path] = change.result
        if change.second_opinion:
            self._opinions[change.second_opinion.path, change.second_opinion.solver] = change.second_opinion
        if change.own_answer:
            self._own_answers[change.own_answer.instance] = change.own_answer
        if change.result or change.second_opinion or change.own_answer:
            self.verified = True
        else:
            # What was concluded across files is out of date until the next verify.
            self._manifest_changed, self.generator = True, f"lpccgen {__version__}"
            self.optima, self.checks = [], []

    def _set_instance(self, entry: InstanceEntry) -> None:
        """An instance that only moves to another group keeps its results."""
        before = self.instances.get(entry.name)
        is_regrouped = before is not None and replace(before, group=entry.group) == entry
        files = self.files_of(entry.name) if is_regrouped else []
        kept = [(file, result) for file in files for result in self._current_results(file)]
        self.instances[entry.name] = entry
        for file, result in kept:
            result.input_digest = self.input_digest(file)

    def _current_results(self, entry: FileEntry) -> list[FileResult]:
        solvers = (None, *SOLVERS)
        return [result for solver in solvers if (result := self.result(entry, solver))]

    def _carry_results(self, entry: FileEntry) -> None:
        """A file that was written again with the same bytes keeps its results."""
        before = self._files.get(entry.path)
        is_same = before and _as_digested(replace(before, recipe=entry.recipe)) == _as_digested(entry)
        if before and is_same and entry.instance in self.instances:
            for result in self._current_results(before):
                result.input_digest = self.input_digest(entry)

    def _migrate(self) -> None:
        for entry in self._files.values():
            migrate_file(entry)
        migrate_checks(self.checks)
        for result in (*self._results.values(), *self._opinions.values()):
            migrate_checks(result.checks)
        for answer in self._own_answers.values():
            migrate_checks(answer.checks)

    def _validate(self) -> None:
        for instance in self.instances.values():
            for relative in filter(None, (instance.path or ".", instance.renamed)):
                self.path(relative)
        for entry in self._files.values():
            for relative in filter(None, (entry.path or ".", entry.pool)):
                self.path(relative)
            is_known = entry.instance in self.instances and file_stem(entry.variant) == entry.variant
            has_whole_options = all(isinstance(entry.options.get(key, 1), int) for key in ("level", "reach"))
            if not is_known or not has_whole_options:
                raise InputError(
                    f"{self.root / 'manifest.json'}: {entry.path!r} has an unknown instance, variant or "
                    "level; restore the manifest, or generate into a new folder"
                )


def _variant_order(entry: FileEntry) -> tuple[int, bool, str]:
    """A label follows the variant that it labels, and the user's own files come last."""
    place = _VARIANT_ORDER.get(entry.labels or entry.variant, len(_VARIANT_ORDER))
    return place, bool(entry.labels), entry.variant


def _as_digested(entry: FileEntry) -> FileEntry:
    """Without the fields that bear on no result, so that the digests of earlier releases still match."""
    return replace(
        entry, libraries={}, loop_time_limit=None, extreme_coefficient=None, coefficient_warning=""
    )


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def read_record(path: Path, kind: type[T]) -> T | None:
    if not os.path.lexists(path):
        return None
    try:
        return msgspec.json.decode(path.read_bytes() if path.is_file() else b"", type=kind)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not a record that lpccgen {__version__} reads ({error}); restore it or move it "
            "away, or upgrade lpccgen if a later version wrote it"
        ) from None


def _formatted(record: msgspec.Struct) -> bytes:
    return msgspec.json.format(msgspec.json.encode(record), indent=1) + b"\n"
