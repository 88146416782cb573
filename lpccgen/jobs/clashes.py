"""Refusals that keep a run from overwriting another input's files, or any that are not ours."""

from collections.abc import Sequence

from lpccgen.core.errors import InputError
from lpccgen.folder.files import file_stem, is_foreign, sha256_of
from lpccgen.folder.store import Folder
from lpccgen.jobs.plan import Output, Planned


def require_no_clash(
    folder: Folder, planned: Sequence[Planned], output: Output, origins: dict[str, str]
) -> None:
    """`origins` says which input each of the folder's instances came from: only that one may replace it."""
    by_stem = {file_stem(name).lower(): entry for name, entry in folder.instances.items()}
    ours = {entry.path for entry in folder.files}
    inputs = {path.resolve() for item in planned for path in (item.source.path, item.source.aux) if path}
    for item in planned:
        entry, known = item.entry, by_stem.get(file_stem(item.entry.name).lower())
        is_its_own = known and (known.name, origins.get(entry.name)) == (entry.name, item.source.origin)
        if known and known.sha256 != entry.sha256 and not is_its_own:
            raise InputError(
                f"{item.source.path}: {folder.root} holds a different instance named {known.name!r}, from "
                "another input; rename this one, or give another --out"
            )
        copy = folder.path(entry.path)
        is_users = not known or copy.is_symlink() or copy.resolve() in inputs
        taken = [copy] if is_users and sha256_of(copy) not in (None, entry.sha256) else []
        if entry.renamed and not (known and known.renamed) and entry.renamed not in folder.ledger:
            taken += [path for path in [folder.path(entry.renamed)] if path.exists()]
        for relative in (path for variant in item.mps_bytes for path in output.paths(variant, entry.name)):
            path = folder.path(relative)
            if path.exists() and (path.resolve() in inputs or (relative not in ours and is_foreign(path))):
                taken.append(path)
        if taken:
            raise InputError(
                f"{taken[0]}: this file would be overwritten, and is an input or not lpccgen's; move it, or "
                "give another --out"
            )
