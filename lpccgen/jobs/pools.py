"""Cut pools in a folder: their paths, and when a stored one may be used again."""

import hashlib
from pathlib import Path

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.errors import InputError, located, warn
from lpccgen.core.scales import is_badly_scaled
from lpccgen.cuts import pool as pools
from lpccgen.folder.files import file_stem, inside
from lpccgen.folder.records import InstanceEntry
from lpccgen.jobs.builder import Builder
from lpccgen.jobs.options import OutputOptions
from lpccgen.variants.parts.recipe import Separation

EXTENDED = "extended_by_separate"  # a key of a pool's settings
_UNSAFE_POOL = (
    "the stored cuts come from a release that was unsafe on rounded or badly scaled data, so they "
    "may cut off a solution; give --fresh, and no --pool, to separate anew"
)


def pool_path(cuts: Separation, entry: InstanceEntry, label: str | None = None) -> str:
    place = f"cuts/{label}" if label else "cuts"
    return f"{place}/{file_stem(entry.name)}.{cuts.name}.json"


def load_pool(
    root: Path, cuts: Separation, entry: InstanceEntry, builder: Builder, label: str | None = None
) -> tuple[pools.Pool, pools.StoredPool] | None:
    """The stored pool, if its cuts are valid for this instance, cover and cutoff."""
    path = inside(root, pool_path(cuts, entry, label))
    if not path.is_file():
        return None
    with located(path):
        pool, stored = pools.from_json(path.read_bytes())
    return (pool, stored) if stored.valid_for == _valid_for(cuts, entry, builder) else None


def reusable_pool(
    root: Path | None, cuts: Separation, entry: InstanceEntry, builder: Builder, output: OutputOptions
) -> tuple[pools.Pool, dict[str, object]] | None:
    """A pool named by --pool, or this folder's if the same settings made it; with those settings."""
    if output.pools_from:
        # A label takes its namesake's pool, or else the plain variant's.
        found = load_pool(output.pools_from, cuts, entry, builder, output.label)
        if not found and output.label:
            found = load_pool(output.pools_from, cuts, entry, builder)
        if not found:
            raise InputError(
                f"{output.pools_from / pool_path(cuts, entry)}: there is no pool here for this instance, "
                "cover and cutoff; give the options that made it, or leave out --pool"
            )
        pool, stored = found
        if _may_be_unsafe(stored, builder):
            warn(_UNSAFE_POOL)
        return pool, stored.settings
    if output.fresh or not root or not (found := load_pool(root, cuts, entry, builder, output.label)):
        return None
    pool, stored = found
    options, settings = builder.options, dict(stored.settings)
    # Cuts that the user added with `separate` are discarded only if they name other cut options.
    is_extended = settings.pop(EXTENDED, False)
    is_kept = is_extended and options.cuts == ("all",) and not options.has_stopping_rule
    has_more_time = pool.time_limit is not None and options.time_limit > pool.time_limit
    fits = settings == builder.pool_settings(cuts) and not has_more_time
    if _may_be_unsafe(stored, builder):
        fits = False
        if is_kept:
            warn(_UNSAFE_POOL)
    return (pool, stored.settings) if is_kept or fits else None


def pool_json(
    cuts: Separation, entry: InstanceEntry, builder: Builder, pool: pools.Pool, settings: dict[str, object]
) -> bytes:
    return pools.to_json(pool, _valid_for(cuts, entry, builder), settings)


def _may_be_unsafe(stored: pools.StoredPool, builder: Builder) -> bool:
    """Whether an older release made it from bounds that it had to infer, under a cutoff, or by a search
    whose tangents or scales could lose the optimum."""
    instance = builder.instance
    if stored.tightened and not stored.equilibrated and (stored.cuts.upper or is_badly_scaled(instance)):
        return True
    inferred = (np.maximum(-instance.lower, instance.upper)[instance.conflicting] > tol.HUGE_BOUND).any()
    return not stored.tolerant and (bool(inferred) or builder.options.cutoff is not None)


def _valid_for(cuts: Separation, entry: InstanceEntry, builder: Builder) -> str:
    cover = builder.problem.conflicts.partition_digest if cuts.uses_cover else ""
    return hashlib.sha256(
        f"{entry.sha256} {cuts.name} {cover} {builder.options.cutoff!r}".encode()
    ).hexdigest()
