"""Refusals that keep a run from overwriting another input's files, or any that are not ours."""

from collections.abc import Sequence
from pathlib import Path

from lpccgen.core.errors import InputError
from lpccgen.folder.files import file_stem, is_foreign, sha256_of
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import InstanceEntry
from lpccgen.jobs.options import OutputOptions
from lpccgen.jobs.plan import Planned


def require_no_clash(
    folder: Folder, planned: Sequence[Planned], output: OutputOptions, origins: dict[str, str]
) -> None:
    """`origins` says which input each of the folder's instances came from: only that one may replace it."""
    by_stem = {file_stem(name).lower(): entry for name, entry in folder.instances.items()}
    ours = {entry.path for entry in folder.files}
    inputs = {path.resolve() for item in planned for path in (item.source.path, item.source.aux) if path}
    for item in planned:
        entry = item.entry
        known = by_stem.get(file_stem(entry.name).lower())
        is_same_input = known and known.name == entry.name and origins.get(entry.name) == item.source.origin
        if known and known.sha256 != entry.sha256 and not is_same_input:
            raise InputError(
                f"{item.source.path}: {folder.root} holds a different instance named {known.name!r}, from "
                "another input; rename this one, or give another --out"
            )
        _require_free_records(folder, entry, known, inputs)
        for variant in item.mps_bytes:
            for relative in output.paths(variant, entry.name):
                path = folder.path(relative)
                if not path.exists():
                    continue
                if path.resolve() in inputs or (relative not in ours and is_foreign(path)):
                    raise _would_overwrite(path)


def _require_free_records(
    folder: Folder, entry: InstanceEntry, known: InstanceEntry | None, inputs: set[Path]
) -> None:
    """The places of the instance's JSON copy and of its table of changed names."""
    copy = folder.path(entry.path)
    may_be_users = not known or copy.is_symlink() or copy.resolve() in inputs
    if may_be_users and sha256_of(copy) not in (None, entry.sha256):
        raise _would_overwrite(copy)
    if entry.renamed:
        is_ours = (known and known.renamed) or entry.renamed in folder.ledger
        if not is_ours and folder.path(entry.renamed).exists():
            raise _would_overwrite(folder.path(entry.renamed))


def _would_overwrite(path: Path) -> InputError:
    return InputError(
        f"{path}: this file would be overwritten, and is an input or not lpccgen's; move it, or "
        "give another --out"
    )
