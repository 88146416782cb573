"""Every refusal that can be known before writing: variants, sizes, names and disk space."""

import hashlib
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lpccgen.bounds import big_m
from lpccgen.core import limits
from lpccgen.core.catalogue import DEFAULT_VARIANTS, VARIANTS
from lpccgen.core.errors import InputError, byte_size, collecting_warnings, warn
from lpccgen.core.options import Options
from lpccgen.folder.files import file_stem
from lpccgen.folder.instance_json import to_json
from lpccgen.folder.records import InstanceEntry
from lpccgen.jobs.builder import Builder
from lpccgen.jobs.head_start import HeadStart
from lpccgen.jobs.idle_options import warn_of_idle_options
from lpccgen.jobs.options import OutputOptions
from lpccgen.jobs.scale_warning import scaling_warning
from lpccgen.jobs.sources import Source
from lpccgen.support.progress import Progress
from lpccgen.variants import recipe_of
from lpccgen.variants.parts.advice import SMALLEST_EXACT, for_a_bound
from lpccgen.variants.parts.recipe import Separation
from lpccgen.writers.dialect import bytes_needed

_KEPT_BYTES = 2**24  # drawn instances past this much JSON are drawn again when their turn comes
_SHARE_OF_MPS = {"mps": 1.0, "lp": 0.6}
_SHARE_GZIPPED = 0.25


@dataclass(frozen=True, eq=False)
class Planned:
    """What will be written for one instance."""

    source: Source
    entry: InstanceEntry
    mps_bytes: dict[str, int]  # for each variant that will be written
    cuts: dict[str, Separation | None]  # for each variant that this stage writes
    builder: Builder | None  # None, like `stored`, if the instance is to be drawn again
    stored: bytes | None  # the instance as JSON
    options: Options
    head_start: HeadStart = field(default_factory=HeadStart)


def plan(
    sources: Sequence[Source], options: Options, output: OutputOptions, progress: Progress
) -> list[Planned]:
    progress.start("Planning", len(sources))
    planned: dict[str, Planned] = {}  # by file stem in lower case, since some file systems ignore case
    json_bytes, unmatched_big_m = 0, set(options.big_m)
    for source in sources:
        instance = source.instance()
        builder, stored = Builder(instance, options), to_json(instance)
        entry, key = _entry(source, builder, stored), file_stem(instance.name).lower()
        namesake = planned.get(key)
        if namesake and namesake.entry.sha256 != entry.sha256:
            raise InputError(
                f"{source.path} and {namesake.source.path} both name an instance {instance.name!r}, "
                "so they would share files; rename one, or give each its own --out"
            )
        unmatched_big_m -= big_m.named(unmatched_big_m, instance.variables).keys()
        if source is sources[-1]:
            big_m.require_known(unmatched_big_m, instance.variables)
        if not namesake:
            if not source.family and (warning := scaling_warning(instance)):
                warn(f"{source.path}: {warning}")
            place = f"{source.path}, {instance.name}" if source.family else str(source.path)
            head_start = HeadStart()
            sizes = _buildable(builder, output, place, head_start)
            cuts = {variant: builder.recipe(variant).cuts for variant in sizes}
            item = Planned(source, entry, sizes, cuts, builder, stored, options, head_start)
            json_bytes += len(stored)
            is_drawn_again = source.family and json_bytes > _KEPT_BYTES and len(sources) > 1
            planned[key] = replace(item, builder=None, stored=None) if is_drawn_again else item
        progress.advance()
    written = dict.fromkeys(variant for item in planned.values() for variant in item.mps_bytes)
    warn_of_idle_options(options, output.variants or dict.fromkeys([*DEFAULT_VARIANTS, *written]))
    return list(planned.values())


def _entry(source: Source, builder: Builder, stored: bytes) -> InstanceEntry:
    instance, stem = builder.instance, file_stem(builder.instance.name)
    return InstanceEntry(
        name=instance.name,
        path=f"instances/{stem}.json",
        sha256=hashlib.sha256(stored).hexdigest(),
        sense=instance.sense,
        group=source.group,
        family=source.family,
        renamed=f"names/{stem}.json" if any(builder.problem.names.renamed.values()) else None,
    )


def obstacle(builder: Builder, variant: str, output: OutputOptions) -> str | None:
    """Why this variant cannot be written, or should not be unless it is asked for by name."""
    recipe = builder.recipe(variant)

    def instead() -> str:
        if builder.is_exact(variant):
            other = SMALLEST_EXACT
        else:
            other = for_a_bound(builder.problem, output.max_nonzeros, variant).variant
        return "" if other == variant else f", or try --variant {other}"

    longest = max(sets.sizes.max(initial=0) for sets in (builder.instance.sets, builder.instance.chains))
    if output.variants is None and recipe.large and longest**2 > 2 * limits.UNASKED_NONZEROS:
        return (
            f"a set of {longest:,} members would make it very large; "
            f"ask for it with --variant {variant}{instead()}"
        )
    try:
        nonzeros = builder.preview(variant).size.nonzeros
        if recipe.cuts and not recipe.cuts.tightens:
            _ = builder.problem.conflicts.graph  # refused past its limit
    except InputError as error:
        return str(error)
    if nonzeros > output.max_nonzeros:
        return (
            f"it has {nonzeros:,} nonzeros, past the limit of {output.max_nonzeros:,}; "
            f"raise --max-nonzeros{instead()}"
        )
    holds_hull = recipe.cuts and recipe.cuts.lifted and builder.options.rounds != 0
    if holds_hull and nonzeros > limits.HELD_NONZEROS:
        return (
            f"its loop would hold {nonzeros:,} nonzeros in memory, "
            f"past the limit of {limits.HELD_NONZEROS:,}; use --rounds 0{instead()}"
        )
    if output.variants is None and recipe.large and nonzeros > limits.UNASKED_NONZEROS:
        return f"it has {nonzeros:,} nonzeros; ask for it with --variant {variant}{instead()}"
    return None


def require_space(root: Path, planned: Sequence[Planned], output: OutputOptions) -> None:
    """A file that is there already needs room only while its replacement is being written."""
    _require_extras(root, planned, output)
    new, replaced = 0.0, 0.0
    for item in planned:
        for variant, size in item.mps_bytes.items():
            for file_format, path in zip(output.formats, output.paths(variant, item.entry.name), strict=True):
                needed = size * _SHARE_OF_MPS[file_format] * (_SHARE_GZIPPED if output.gzip else 1)
                there = min((root / path).stat().st_size, needed) if (root / path).is_file() else 0
                new += needed - there
                replaced = max(replaced, there)
    free = shutil.disk_usage(next(p for p in (root.absolute(), *root.absolute().parents) if p.exists())).free
    if new + replaced > free:
        raise InputError(
            f"{root}: the files need about {byte_size(new + replaced)}, and {byte_size(free)} are free; "
            "make room, or use --gzip, one --format or fewer variants"
        )


def _require_extras(root: Path, planned: Sequence[Planned], output: OutputOptions) -> None:
    """Only cuts that are not stored need their loop's package."""
    for item in planned:
        for cuts in (recipe_of(variant).cuts for variant in item.mps_bytes):
            if cuts and cuts.lacks_extra(item.options):
                from lpccgen.jobs.pools import reusable_pool

                builder = item.builder or Builder(item.source.instance(), item.options)
                with collecting_warnings():  # they are given when the pool is used
                    if not reusable_pool(root, cuts, item.entry, builder, output):
                        cuts.require_extra(item.options)


def _buildable(builder: Builder, output: OutputOptions, place: str, head_start: HeadStart) -> dict[str, int]:
    """The variants that will be written, each with its estimated bytes as MPS."""
    if not len(builder.instance.conflicting):
        warn(f"{place}: there are no conflicts or SOS sets, so the variants add nothing to the model")
    sizes = {}
    waiting = list(output.variants or DEFAULT_VARIANTS)
    while waiting:
        variant = waiting.pop(0)
        with collecting_warnings() as warnings, head_start.measuring(variant, builder):
            reason = obstacle(builder, variant, output)
        for message in warnings:
            warn(f"{place}: {message}")
        if reason is None:
            sizes[variant] = bytes_needed(builder.preview(variant))
        elif output.variants:
            raise InputError(f"{place}: {variant} cannot be written: {reason}")
        else:
            # Without a solver, a replacement would find no more than this variant did.
            replacements = [
                v.name for v in VARIANTS.values() if v.replaces == variant and builder.options.rounds != 0
            ]
            instead = "".join(f". {name} is tried in its place" for name in replacements)
            warn(f"{place}: {variant} is left out: {reason}{instead}")
            waiting[:0] = replacements
    return sizes
