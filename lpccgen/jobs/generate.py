"""`generate`: a plan carried out in a folder that may hold earlier work."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from lpccgen.core.errors import listing, warn
from lpccgen.core.options import Options
from lpccgen.folder.companions import write_companions, write_lists
from lpccgen.folder.files import free_path, replacing, save, set_aside, sha256_of
from lpccgen.folder.folder import Folder, read_record
from lpccgen.folder.instance_json import to_json
from lpccgen.folder.labels import require_free_label
from lpccgen.folder.records import FileEntry, Manifest
from lpccgen.folder.stale import remove_cut_short, withdraw_instance, withdraw_report
from lpccgen.folder.store import opened
from lpccgen.folder.times import Times, Timing
from lpccgen.jobs.builder import Builder
from lpccgen.jobs.clashes import require_no_clash
from lpccgen.jobs.head_start import HeadStart
from lpccgen.jobs.old_copies import keeping_old_copy
from lpccgen.jobs.options import OutputOptions
from lpccgen.jobs.plan import Planned, require_space
from lpccgen.jobs.write import PoolFile, Product, WriteTask, store
from lpccgen.support.progress import Progress
from lpccgen.workers import Workers

_ORIGINS = ".lpccgen-origins"
_SECONDS_TO_START, _SECONDS_A_FILE, _BYTES_A_SECOND = 1.5, 0.003, 1e9  # roughly


@dataclass
class Generated:
    instances: int
    manifest: Manifest = field(init=False)
    written: list[FileEntry] = field(default_factory=list)
    unchanged: int = 0
    failures: list[str] = field(default_factory=list)

    def include_earlier(self, earlier: "Generated") -> None:
        """Count an earlier part of the same plan too."""
        self.written = earlier.written + self.written
        self.failures = earlier.failures + self.failures
        self.unchanged += earlier.unchanged


def generate(
    root: Path,
    planned: Sequence[Planned],
    options: Options,
    output: OutputOptions,
    workers: Workers,
    progress: Progress,
) -> Generated:
    require_space(root, planned, output)
    generated = Generated(len(planned))
    with opened(root, create=True) as folder:
        if output.label and output.variants:
            require_free_label(folder, output.label, output.variants[0])
        origins = read_record(folder.path(_ORIGINS), dict[str, str]) or {}
        earlier: dict[str, dict[str, FileEntry]] = defaultdict(dict)
        for entry in folder.files:
            earlier[entry.instance][entry.path] = entry
        planned = [keeping_old_copy(folder, item) for item in planned]
        require_no_clash(folder, planned, output, origins)
        tasks = [
            task for item in planned for task in _tasks(root, item, options, output, earlier[item.entry.name])
        ]
        origins |= {item.entry.name: item.source.origin for item in planned if not item.source.family}
        if origins:
            save(folder.path(_ORIGINS), msgspec.json.encode(origins))
        remove_cut_short(folder)
        _withdraw_changed(folder, planned, earlier, output)
        for item in planned:
            _store_instance(folder, item, options)

        here = not _needs_workers(planned, options, output, workers.jobs)
        progress.start("Writing", len(tasks))
        failed = set()
        lent_times = Times(output.pools_from) if output.pools_from else None
        for task, event in workers.run(tasks, progress, here=here):
            if isinstance(event, Product):
                store(folder, event, task.earlier)
                if isinstance(event, FileEntry):
                    generated.written.append(event)
                elif isinstance(event, PoolFile) and lent_times:
                    _copy_time(event, lent_times, folder.times)
            else:
                failed.add(task)
                generated.failures.append(f"{task.label}: {event}")
        asked = {
            path
            for task in tasks
            if task not in failed
            for variant in task.variants
            for path in output.paths(variant, task.entry.name)
        }
        asked &= {entry.path for entry in folder.files}  # a replacement may have been left out
        generated.unchanged = len(asked - {entry.path for entry in generated.written})
        write_companions(folder)
        generated.manifest = folder.manifest
    return generated


def _copy_time(pool: PoolFile, source: Times, target: Times) -> None:
    if (seconds := source.seconds(pool.key)) is not None and seconds != target.seconds(pool.key):
        target.record(Timing(pool.key, seconds))


def _needs_workers(planned: Sequence[Planned], options: Options, output: OutputOptions, jobs: int) -> bool:
    """A cut loop always does, since a solver can crash. Plain writing does only where that is quicker."""
    if options.rounds != 0 and any(any(item.cuts.values()) for item in planned):
        return True
    sizes = [size for item in planned for size in item.mps_bytes.values()]
    seconds = len(output.formats) * (len(sizes) * _SECONDS_A_FILE + sum(sizes) / _BYTES_A_SECOND)
    return jobs > 1 and len(sizes) > 1 and seconds > _SECONDS_TO_START


def _tasks(
    root: Path, item: Planned, options: Options, output: OutputOptions, earlier: dict[str, FileEntry]
) -> list[WriteTask]:
    by_pool: dict[str, list[str]] = defaultdict(list)
    for variant, cuts in item.cuts.items():
        by_pool[cuts.name if cuts else variant].append(variant)
    return [
        WriteTask(
            root.absolute(),
            item.entry,
            item.builder or item.source,
            tuple(variants),
            options,
            output,
            {
                path: entry
                for path, entry in earlier.items()
                if entry.variant in map(output.name_of, variants)
            },
            item.head_start if item.builder else HeadStart(),
        )
        for variants in by_pool.values()
    ]


def _withdraw_changed(
    folder: Folder,
    planned: Sequence[Planned],
    earlier: dict[str, dict[str, FileEntry]],
    output: OutputOptions,
) -> None:
    """Remove all that describes an instance before it is replaced, so that a kill leaves nothing stale."""
    changed = [
        (item, known)
        for item in planned
        if (known := folder.instances.get(item.entry.name)) and known.sha256 != item.entry.sha256
    ]
    if not changed:
        return
    withdraw_report(folder)
    for _, known in changed:
        withdraw_instance(folder, known)
    for item, known in changed:
        if item.source.in_memory:
            warn(f"another instance named {known.name!r} was replaced; to keep both, give each its own name")
        ours = [old for old in earlier[known.name].values() if old.known_variant]
        _retire(folder, [old for old in earlier[known.name].values() if not old.known_variant])
        for old in ours:
            path = folder.path(old.path)
            if path.is_file() and not path.is_symlink():
                if sha256_of(path) != old.sha256:
                    set_aside(path)
                path.unlink()
            folder.record(removed=old.path)
        if lost := sorted({old.variant for old in ours} - set(map(output.name_of, item.mps_bytes))):
            warn(
                f"{item.source.path} has changed, so its old {', '.join(lost)} files were removed; "
                "ask for them again"
            )
    write_lists(folder)


def _retire(folder: Folder, entries: list[FileEntry]) -> None:
    """Files that we cannot write again leave the manifest, and stay under another name."""
    kept = []
    for entry in entries:
        path = folder.path(entry.path)
        if path.is_file():
            kept.append(str(path.rename(free_path(path, "outdated"))))
        folder.record(removed=entry.path)
    if kept:
        warn(
            f"{entries[0].instance!r} has changed, so the files of it that lpccgen cannot write are out of "
            f"date, and are kept as {listing(kept)}; add their new versions"
        )


def _store_instance(folder: Folder, item: Planned, options: Options) -> None:
    entry, known = item.entry, folder.instances.get(item.entry.name)
    if known and known.sha256 == entry.sha256 and not entry.family:
        # A drawn instance, given again as its JSON copy, keeps its seed, and its group unless one is stated.
        keeps_group = known.family and not item.source.stated_group
        entry = known if keeps_group else msgspec.structs.replace(known, group=entry.group)
    if known and known.group != entry.group:
        withdraw_report(folder)
    if sha256_of(folder.path(entry.path)) != entry.sha256:
        with replacing(folder.path(entry.path), ours=[known.sha256] if known else []) as stream:
            stream.write(item.stored or to_json(item.source.instance()))
    if entry.renamed:
        names = (item.builder or Builder(item.source.instance(), options)).problem.names
        content = msgspec.json.format(msgspec.json.encode(names.renamed), indent=1) + b"\n"
        folder.replace_file(entry.renamed, content)
    if entry != known:
        folder.record(instance=entry)
