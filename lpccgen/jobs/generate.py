"""`generate`: a plan carried out in a folder that may hold earlier work."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from lpccgen.builder import Builder
from lpccgen.errors import InputError, warn
from lpccgen.folder.companions import write_companions
from lpccgen.folder.files import file_stem, is_foreign, save, sha256_of
from lpccgen.folder.records import FileEntry
from lpccgen.folder.store import Folder, opened, read_record
from lpccgen.jobs.plan import Output, Planned, require_space
from lpccgen.jobs.write import WriteTask
from lpccgen.options import Options
from lpccgen.progress import Progress
from lpccgen.readers.description import to_json
from lpccgen.workers import Workers

_ORIGINS = ".lpccgen-origins"
# Writing is handed to other processes only when it outlasts their start, by these rough rates.
_SECONDS_TO_START, _SECONDS_A_FILE, _BYTES_A_SECOND = 1.5, 0.003, 1e9


@dataclass
class Generated:
    written: list[FileEntry] = field(default_factory=list)
    unchanged: int = 0
    failures: list[str] = field(default_factory=list)


def generate(
    root: Path,
    planned: Sequence[Planned],
    options: Options,
    output: Output,
    workers: Workers,
    progress: Progress,
) -> Generated:
    require_space(root, planned, output)
    generated = Generated()
    with opened(root, create=True) as folder:
        origins = read_record(folder.path(_ORIGINS), dict[str, str]) or {}
        earlier: dict[str, dict[str, FileEntry]] = defaultdict(dict)
        for entry in folder.files:
            earlier[entry.instance][entry.path] = entry
        _require_no_clash(folder, planned, output, origins, earlier)
        tasks = [
            task for item in planned for task in _tasks(root, item, options, output, earlier[item.entry.name])
        ]
        origins |= {item.entry.name: item.source.origin for item in planned if not item.source.family}
        if origins:
            save(folder.path(_ORIGINS), msgspec.json.encode(origins))
        for item in planned:
            _store_instance(folder, item, options, earlier[item.entry.name])

        size = sum(sum(item.mps_bytes.values()) for item in planned) * len(output.formats)
        seconds = len(tasks) * len(output.formats) * _SECONDS_A_FILE + size / _BYTES_A_SECOND
        shareable = seconds > _SECONDS_TO_START and len(tasks) > 1 and workers.jobs > 1
        has_loops = options.rounds != 0 and any(any(item.pool_names.values()) for item in planned)
        progress.start("Writing", len(tasks))
        failed = set()
        for task, event in workers.run(tasks, progress, here=not (shareable or has_loops)):
            if isinstance(event, FileEntry):
                folder.record(file=event)
                generated.written.append(event)
            else:
                failed.add(task)
                generated.failures.append(f"{task.label}: {event}")
        asked = {
            p for t in tasks if t not in failed for v in t.variants for p in output.paths(v, t.entry.name)
        }
        generated.unchanged = len(asked - {entry.path for entry in generated.written})
        write_companions(folder)
    return generated


def _tasks(
    root: Path, item: Planned, options: Options, output: Output, earlier: dict[str, FileEntry]
) -> list[WriteTask]:
    sharing: dict[str, list[str]] = defaultdict(list)
    for variant, pool_name in item.pool_names.items():
        sharing[pool_name or variant].append(variant)
    return [
        WriteTask(
            root.absolute(),
            item.entry,
            item.builder or item.source,
            tuple(variants),
            options,
            output,
            {path: entry for path, entry in earlier.items() if entry.variant in variants},
        )
        for variants in sharing.values()
    ]


def _require_no_clash(
    folder: Folder,
    planned: Sequence[Planned],
    output: Output,
    origins: dict[str, str],
    earlier: dict[str, dict[str, FileEntry]],
) -> None:
    by_stem = {file_stem(name).lower(): entry for name, entry in folder.instances.items()}
    for item in planned:
        name, known = item.entry.name, by_stem.get(file_stem(item.entry.name).lower())
        if (
            known
            and known.sha256 != item.entry.sha256
            and (known.name, origins.get(name)) != (name, item.source.origin)
        ):
            raise InputError(
                f"{item.source.path}: {folder.root} holds a different instance named {known.name!r}, "
                "from another "
                "input; rename this one, or give another --out"
            )
        paths = [path for variant in item.mps_bytes for path in output.paths(variant, name)]
        taken = [p for p in paths if p not in earlier[name] and is_foreign(folder.path(p))]
        if not known and sha256_of(folder.path(item.entry.path)) not in (None, item.entry.sha256):
            taken.append(item.entry.path)
        taken += [
            p
            for p in (*paths, item.entry.path)
            if folder.path(p).resolve() == item.source.path.resolve()
            and sha256_of(item.source.path) != item.entry.sha256
        ]
        for path in taken[:1]:
            raise InputError(
                f"{folder.root / path}: this file would be overwritten, and is an input or not lpccgen's; "
                "move it, or give another --out"
            )


def _store_instance(folder: Folder, item: Planned, options: Options, earlier: dict[str, FileEntry]) -> None:
    entry, known = item.entry, folder.instances.get(item.entry.name)
    if known and known.sha256 != entry.sha256:
        for old in earlier.values():
            folder.record(removed=old.path)
            if sha256_of(folder.path(old.path)) == old.sha256:
                folder.path(old.path).unlink()
        if lost := sorted({old.variant for old in earlier.values()} - item.mps_bytes.keys()):
            warn(
                f"{item.source.path} has changed, so its old {', '.join(lost)} files were removed; "
                "ask for them again"
            )
    elif known and not entry.family:
        entry = known  # a drawn instance, given again as its JSON copy, keeps its seed and group
    if sha256_of(folder.path(entry.path)) != entry.sha256:
        save(folder.path(entry.path), item.stored or to_json(item.source.instance()))
    if entry.renamed:
        names = (item.builder or Builder(item.source.instance(), options)).problem.names
        save(
            folder.path(entry.renamed),
            msgspec.json.format(msgspec.json.encode(names.renamed), indent=1) + b"\n",
        )
    if entry != known:
        folder.record(instance=entry)
