"""What a folder's records establish, given the files that it holds now. Nothing is solved here."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from lpccgen.core.satisfaction import products_fault
from lpccgen.folder import stored
from lpccgen.folder.files import sha256_of
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import (
    Check,
    CheckOutcome,
    FileEntry,
    FileResult,
    InstanceEntry,
    OwnAnswer,
    disputed_paths,
)
from lpccgen.verifier.across import Judge
from lpccgen.verifier.side_files import check_side_files


def conclude(folder: Folder, hashes: list[Check]) -> None:
    """The optima, the gaps and the checks across files, from the results that the folder holds."""
    solved: dict[str, list[tuple[FileEntry, FileResult]]] = defaultdict(list)
    extra_solvers: dict[str, list[FileResult]] = defaultdict(list)
    folder.optima, folder.checks, folder.verified = [], [*hashes, *check_side_files(folder)], True
    damaged = disputed_paths(folder.checks)
    for entry in folder.files:
        if result := folder.result(entry):
            solved[entry.instance].append((entry, result))
        else:
            detail = "it is new or changed since the last verify"
            folder.checks.append(Check.of_file("solved", "skipped", entry.instance, entry.path, detail))
    for opinion in folder.results().second_opinions:
        extra_solvers[opinion.instance].append(opinion)
    for name, instance in folder.instances.items():
        own = _current_answer(folder, instance, instance.path in damaged)
        optimum, checks = Judge(instance, own, solved[name]).verdict(extra_solvers[name])
        folder.optima.append(optimum)
        folder.checks += [*(own.checks if own else []), *checks]
        if stored.solution_path(instance) not in damaged:
            folder.checks += _solution_checks(folder, instance)
        if own and own.encoded and own.objective is not None and instance.path not in damaged:
            folder.checks += _products_checks(folder, instance)


def proof_check(entry: InstanceEntry, outcome: CheckOutcome, detail: str = "") -> Check:
    path = stored.proof_path(entry)
    return Check.of_file("proof", outcome, entry.name, path, detail)


def _current_answer(folder: Folder, entry: InstanceEntry, is_damaged: bool) -> OwnAnswer | None:
    """The own answer, which stays proved only while the proof and its instance are unchanged."""
    own = folder.own_answer(entry.name)
    if own is None or not own.proved:
        return own
    if is_damaged:
        return replace(own, proved=False, checks=[])
    if own.proof_sha256 and own.proof_sha256 != sha256_of(folder.path(stored.proof_path(entry))):
        check = proof_check(entry, "failed", "it is missing or changed since it was checked; verify again")
        return replace(own, proved=False, checks=[check])
    return own


def _solution_checks(folder: Folder, entry: InstanceEntry) -> list[Check]:
    if not stored.is_solution_damaged(folder.root, entry):
        return []
    path, detail = stored.solution_path(entry), "it is cut short or damaged; delete it, and verify again"
    return [Check.of_file("saved solution", "failed", entry.name, path, detail)]


def _products_checks(folder: Folder, entry: InstanceEntry) -> list[Check]:
    instance = stored.load_instance(folder.root, entry)
    z = stored.load_solution(folder.root, entry, instance)
    fault = None if z is None else products_fault(instance, z)
    if fault is None:
        return []
    return [Check.of_file("products", "failed" if fault else "passed", entry.name, entry.path, fault)]


def check_hashes(folder: Folder, files: Sequence[FileEntry] | None = None) -> list[Check]:
    checks = [_hash_check(folder, e.name, e.path, e.sha256, None) for e in folder.instances.values()]
    for entry in folder.files if files is None else files:
        command = "add" if entry.is_own else "generate"
        checks.append(_hash_check(folder, entry.instance, entry.path, entry.sha256, entry.bytes, command))
    return checks


def _hash_check(
    folder: Folder, instance: str, path: str, sha256: str, length: int | None, command: str = "generate"
) -> Check:
    damage = _damage(folder.path(path), sha256, length)
    detail = f"{damage}; {command} it again" if damage else ""
    return Check.of_file("hash", "failed" if damage else "passed", instance, path, detail)


def _damage(path: Path, sha256: str, length: int | None) -> str:
    if not path.is_file():
        return "it is missing"
    if length is not None and path.stat().st_size != length:
        return f"it has {path.stat().st_size:,} bytes, not {length:,}"
    return "" if sha256_of(path) == sha256 else "its SHA-256 differs from the manifest's"
