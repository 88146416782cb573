"""One task of `generate`: the files of one instance's variants that share a cut pool, or need none."""

import hashlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import msgspec

from lpccgen.core.arrays import Floats
from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import InputError, warn
from lpccgen.core.model import Model
from lpccgen.core.names import CONSTANT
from lpccgen.core.options import Options
from lpccgen.core.propagation import cutoff_row
from lpccgen.core.version import __version__
from lpccgen.folder.files import inside, replacing, sha256_of
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileEntry, Format, InstanceEntry
from lpccgen.folder.stale import withdraw_report
from lpccgen.folder.starts import Values, save_starts
from lpccgen.folder.times import Timing
from lpccgen.jobs.builder import Builder
from lpccgen.jobs.head_start import HeadStart
from lpccgen.jobs.options import OutputOptions
from lpccgen.jobs.sources import Source
from lpccgen.support.libraries import versions
from lpccgen.variants import recipe_of
from lpccgen.writers import dialect, encode
from lpccgen.writers.sink import write_chunks

if TYPE_CHECKING:
    from lpccgen.cuts.pool import Pool

_REVISION = 2  # raise it when the same inputs come to give other bytes, so that older files are rewritten


@dataclass(frozen=True)
class PoolFile:
    path: str
    content: bytes

    @property
    def key(self) -> str:
        """Under which the time to find its cuts is kept, in whichever folder they are used."""
        return hashlib.sha256(self.content).hexdigest()[:32]


@dataclass(frozen=True)
class Start:
    instance: str
    values: Values | None
    label: str | None = None


# A task writes only its models. It hands the rest to the process that holds the folder's ledger.
Product = FileEntry | PoolFile | Start | Timing


def store(folder: Folder, product: Product, earlier: dict[str, FileEntry]) -> None:
    if isinstance(product, PoolFile):
        folder.replace_file(product.path, product.content)
    elif isinstance(product, Start):
        save_starts(folder, product.instance, product.values, product.label)
    elif isinstance(product, Timing):
        folder.times.record(product)
    else:
        before = earlier.get(product.path)
        may_be_reported = bool(folder.first_verdicts) or not folder.verified  # runs alone give a report too
        if before and before.sha256 != product.sha256 and may_be_reported:
            withdraw_report(folder)
            folder.first_verdicts = set()
        folder.record(file=product)


@dataclass(frozen=True, eq=False)
class WriteTask:
    root: Path
    entry: InstanceEntry
    source: Source | Builder
    variants: tuple[str, ...]
    options: Options
    output: OutputOptions
    earlier: dict[str, FileEntry]  # what the manifest has for these variants, by path
    head_start: HeadStart = field(default_factory=HeadStart)

    @property
    def label(self) -> str:
        return f"{self.entry.name} {','.join(map(self.output.name_of, self.variants))}"

    @property
    def libraries(self) -> list[str]:
        paths = [*self.earlier, *self.output.paths(self.variants[0], self.entry.name)]
        return sorted({name for v in self.variants for path in paths for name in self._libraries(v, path)})

    def _libraries(self, variant: str, path: str) -> list[str]:
        """Those that can change this file. msgspec prints its numbers, and NetworkX lists cliques."""
        recipe, names = recipe_of(variant).under(self.options), ["python", "numpy", "scipy", "msgspec"]
        if recipe.cuts or recipe.needs_bounds:
            names.append("highspy")
        if recipe.cuts:
            names.append("networkx")
            if recipe.cuts.extra and self.options.rounds != 0:
                names.append(recipe.cuts.extra.package)
        return [*names, "zlib"] if path.endswith(".gz") else names

    def builder(self) -> Builder:
        return (
            self.source if isinstance(self.source, Builder) else Builder(self.source.instance(), self.options)
        )

    def run(self, show: Callable[[str], None]) -> Iterator[Product]:
        """Yields its pool, its start, the entry of each file that it had to write, and the times."""
        builder = self.builder()
        if not (cuts := builder.recipe(self.variants[0]).cuts):
            yield from self.files(builder, None, {}, show)
            return
        from lpccgen.jobs import pools

        found = pools.reusable_pool(self.root, cuts, self.entry, builder, self.output)
        started = time.perf_counter()
        try:
            pool, settings = found or (builder.separate(cuts, show), builder.pool_settings(cuts))
        except InputError as error:
            if self.output.variants or not VARIANTS[self.variants[0]].replaces:
                raise
            warn(f"{self.variants[0]} is left out: {error}")
            return
        seconds = time.perf_counter() - started + self.head_start.of_loop(cuts, builder.options)
        content = pools.pool_json(cuts, self.entry, builder, pool, settings)
        stored = PoolFile(pools.pool_path(cuts, self.entry, self.output.label), content)
        if not found:
            yield Timing(stored.key, seconds)
        yield stored
        yield from self.files(builder, pool, settings, show, stored.key)

    def files(
        self,
        builder: Builder,
        pool: "Pool | None",
        pool_settings: dict[str, Any],
        show: Callable[[str], None],
        pool_key: str = "",
    ) -> Iterator[Product]:
        for variant in self.variants:
            started, name = time.perf_counter(), self.output.name_of(variant)
            details = self._details(builder, variant, pool, pool_settings)
            seconds = time.perf_counter() - started + self.head_start.of_model(variant, builder)
            # A variant's files in other formats must not be left describing another model.
            outdated = [
                p for p, e in self.earlier.items() if e.variant == name and e.recipe != details["recipe"]
            ]
            paths = dict.fromkeys([*self.output.paths(variant, self.entry.name), *outdated])
            due = [path for path in paths if not self._is_current(path, details["recipe"])]
            start = builder.recipe(variant).start
            if not due and not start:
                continue
            started = time.perf_counter()
            whole = builder.model(variant, pool)
            seconds += time.perf_counter() - started
            if start and pool:
                values = _by_name(whole, start(builder.problem, whole, pool))
                yield Start(self.entry.name, values, self.output.label)
            if not due:
                continue
            extreme = dialect.extreme_entry(whole)
            notes = _notes(pool, extreme)
            for note in notes:
                warn(note)
            for path in due:
                show(f"writing {path}")
                started = time.perf_counter()
                file_format: Format = "lp" if path.removesuffix(".gz").endswith(".lp") else "mps"
                model = dialect.portable(whole, file_format, minimize=self.output.minimize)
                ours = [self.earlier[path].sha256] if path in self.earlier else []
                with replacing(_refusing_link(inside(self.root, path)), ours=ours) as stream:
                    sha256, length = write_chunks(
                        encode(model, file_format), stream, compress=path.endswith(".gz")
                    )
                if path == due[0]:
                    yield Timing(details["recipe"], seconds + time.perf_counter() - started, pool_key)
                yield FileEntry(
                    path=path,
                    format=file_format,
                    sha256=sha256,
                    bytes=length,
                    sense=model.sense,
                    integers=model.integers,
                    sos_sets=sum(len(sets) for *_, sets in model.special_sets),
                    negative_in_sos=model.negative_in_sos,
                    notes=notes,
                    loop_time_limit=pool.time_limit if pool else None,
                    extreme_coefficient=extreme.value if extreme else None,
                    coefficient_warning=extreme.warning if extreme else "",
                    libraries=versions(self._libraries(variant, path)),
                    **dialect.file_size(model)._asdict(),
                    **details,
                )

    def _is_current(self, path: str, fingerprint: str) -> bool:
        entry = self.earlier.get(path)
        return (
            entry is not None
            and entry.recipe == fingerprint
            and sha256_of(inside(self.root, path)) == entry.sha256
        )

    def _details(
        self, builder: Builder, variant: str, pool: "Pool | None", pool_settings: dict[str, Any]
    ) -> dict[str, Any]:
        """The fields that a variant's files share."""
        problem = builder.problem_for(variant, pool)
        has_cover = "cover" in builder.recipe(variant).options
        details: dict[str, Any] = {
            "instance": self.entry.name,
            "variant": self.output.name_of(variant),
            "options": {**builder.settings(variant), **pool_settings, "minimize": self.output.minimize},
            "exact": builder.is_exact(variant),
            "partition": problem.conflicts.partition_digest if has_cover else None,
            "cutoff": problem.cutoff,
            "big_m": problem.big_m,
        }
        if self.output.label:
            details["labels"] = variant
        if pool and pool.tightened and pool.tightened.rests_on == "cutoff":
            details["options"] |= {"given_cutoff": True}
        # All that decides the bytes. The manifest has its digest under the key "recipe".
        inputs = [__version__, _REVISION, self.entry.sha256, details]
        inputs += [hashlib.sha256(bounds.data).hexdigest() for bounds in (problem.lower, problem.upper)]
        if problem.cutoff is not None:
            row, limit = cutoff_row(problem.instance, problem.cutoff)
            inputs += [hashlib.sha256(row.data.tobytes()).hexdigest(), limit]
        if pool and (cuts := builder.recipe(variant).cuts):
            from lpccgen.cuts.pool import digest
            from lpccgen.jobs.pools import pool_path

            details["pool"] = pool_path(cuts, self.entry, self.output.label)
            inputs += [digest(pool), pool.notes]
        return {**details, "recipe": hashlib.sha256(msgspec.json.encode(inputs)).hexdigest()[:32]}


def _notes(pool: "Pool | None", extreme: dialect.ExtremeEntry | None) -> list[str]:
    notes = list(pool.notes) if pool else []
    if extreme:
        notes.append(extreme.warning)
    return notes


def _refusing_link(path: Path) -> Path:
    if path.is_symlink():
        raise InputError(f"{path}: this link would be overwritten; move it, or give another --out")
    return path


def _by_name(model: Model, x: Floats | None) -> dict[str, float] | None:
    if x is None:
        return None
    values = dict(zip(model.columns.names.astype(str).tolist(), x.tolist(), strict=True))
    return values | ({CONSTANT: 1.0} if model.constant else {})


def stream_file(
    builder: Builder,
    entry: InstanceEntry,
    variant: str,
    output: OutputOptions,
    stream: BinaryIO,
    show: Callable[[str], None],
) -> None:
    """One file, to a pipe rather than a folder."""
    pool = None
    if cuts := builder.recipe(variant).cuts:
        from lpccgen.jobs.pools import reusable_pool

        found = reusable_pool(None, cuts, entry, builder, output)
        pool = found[0] if found else builder.separate(cuts, show)
    model = dialect.portable(builder.model(variant, pool), output.formats[0], minimize=output.minimize)
    for note in _notes(pool, dialect.extreme_entry(model)):
        warn(note)
    write_chunks(encode(model, output.formats[0]), stream, compress=output.gzip, hashed=False)
    stream.flush()
