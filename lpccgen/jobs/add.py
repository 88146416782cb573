"""`add`: the user's own model files are copied into a folder, and entered in its manifest."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from lpccgen.core.errors import InputError, suggest, warn
from lpccgen.folder.companions import write_companions
from lpccgen.folder.files import file_stem, replacing, set_aside, sha256_of
from lpccgen.folder.folder import Folder
from lpccgen.folder.labels import require_free_label
from lpccgen.folder.records import FileEntry, Format
from lpccgen.folder.stale import withdraw_report
from lpccgen.inputs import formats
from lpccgen.inputs.model_files import read_model_file

# The recipe of a file that the user put in its place themselves, and that may be their only one.
_IN_PLACE = "in place"


class _Addition(NamedTuple):
    source: Path
    entry: FileEntry


def add(folder: Folder, files: Sequence[Path], label: str, *, exact: bool) -> list[FileEntry]:
    """Every refusal comes before the first change."""
    require_free_label(folder, label, None)
    held = {(e.instance, e.format): e for e in folder.files if e.variant == label}
    names = {file_stem(name): name for name in folder.instances} | {name: name for name in folder.instances}
    additions: dict[tuple[str, Format], _Addition] = {}
    for source in dict.fromkeys(files):
        entry = _entry(source, _instance_of(source, names, folder), label, exact)
        key = entry.instance, entry.format
        if key in additions:
            raise InputError(f"{source} and {additions[key].source} are both for {key[0]!r}; give one")
        additions[key] = _Addition(source, _placed(folder, source, entry, held.get(key)))
    staying = [entry for key, entry in held.items() if key not in additions]
    if any(entry.exact != exact for entry in staying):
        kind, fix = ("relaxations", "leave out") if exact else ("exact models", "give")
        raise InputError(
            f"{folder.root}: {label!r} holds {kind}; {fix} --exact, add all its files again, "
            "or choose another --label"
        )

    _copy(folder, list(additions.values()), {entry.path: entry for entry in held.values()})
    for key, (_, entry) in additions.items():
        before = held.get(key)
        if entry == before:
            continue
        withdraw_report(folder)
        folder.record(file=entry)
        if before and before.path != entry.path:
            _remove(folder, before)
    instances = {instance for instance, _ in additions}
    for entry in staying:
        if entry.instance in instances:
            warn(f"{folder.root / entry.path} stays; add it again too if the model has changed")
    write_companions(folder)
    return [entry for _, entry in additions.values()]


def _instance_of(source: Path, names: dict[str, str], folder: Folder) -> str:
    stem = formats.stem(source)
    if stem not in names:
        stems = [file_stem(name) for name in folder.instances]
        raise InputError(
            f"{source}: {folder.root} has no instance {stem!r}, and a file must be named after its "
            f"instance; {suggest(stem, stems)}"
        )
    return names[stem]


def _entry(source: Path, instance: str, label: str, exact: bool) -> FileEntry:
    model, file_format = read_model_file(source)
    if not source.is_file():
        raise InputError(f"{source}: this is not a regular file; save the model, and give that file")
    with source.open("rb") as stream:
        ending = ".gz" if stream.read(2) == b"\x1f\x8b" else ""
    columns = len(model.variables) - model.added
    members = np.append(model.sets.members, model.chains.members)
    return FileEntry(
        path=f"{label}/{file_stem(instance)}.{file_format}{ending}",
        instance=instance,
        variant=label,
        format=file_format,
        sha256=sha256_of(source) or "",
        rows=len(model.rows),
        columns=columns,
        nonzeros=model.matrix.nnz,
        bytes=source.stat().st_size,
        sense=model.sense,
        recipe="",
        exact=exact,
        integers=int(model.integer[:columns].sum()),
        sos_sets=len(model.sets) + len(model.chains),
        negative_in_sos=bool((model.lower[members] < 0).any()),
        is_own=True,
    )


def _placed(folder: Folder, source: Path, entry: FileEntry, before: FileEntry | None) -> FileEntry:
    """The entry, marked if the user's own file is at its path already. Any other file there is refused."""
    target = folder.path(entry.path)
    is_listed = before is not None and before.path == entry.path
    there = sha256_of(target)
    if target.is_symlink() or (target.exists() and not is_listed and there != entry.sha256):
        raise InputError(
            f"{target}: this would be overwritten by {source}, and is not lpccgen's copy; move it, "
            "or choose another --label"
        )
    if there != entry.sha256:
        return entry
    is_our_copy = before is not None and is_listed and before.sha256 == there and before.recipe != _IN_PLACE
    return entry if is_our_copy else replace(entry, recipe=_IN_PLACE)


def _copy(folder: Folder, additions: list[_Addition], held: dict[str, FileEntry]) -> None:
    """No copy takes its place until all are whole."""
    with ExitStack() as pending:
        for source, entry in additions:
            target, before = folder.path(entry.path), held.get(entry.path)
            if sha256_of(target) == entry.sha256:
                continue
            ours = [before.sha256] if before and before.recipe != _IN_PLACE else []
            with source.open("rb") as original, pending.enter_context(replacing(target, ours=ours)) as copy:
                shutil.copyfileobj(original, copy)


def _remove(folder: Folder, entry: FileEntry) -> None:
    path = folder.path(entry.path)
    if path.is_file() and not path.is_symlink():
        if entry.recipe == _IN_PLACE or sha256_of(path) != entry.sha256:
            set_aside(path)
        path.unlink()
    folder.record(removed=entry.path)
