"""`separate`: one round of the loop of `er-vc-cuts`, at a point that any solver found."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import InputError, warn
from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.cuts.pool import Pool
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.separator import Separator
from lpccgen.folder.companions import write_companions
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileEntry
from lpccgen.folder.solutions.reader import Solution
from lpccgen.jobs import pools
from lpccgen.jobs.builder import Builder
from lpccgen.jobs.matching import Match, is_solvers_own
from lpccgen.jobs.options import OutputOptions
from lpccgen.jobs.write import PoolFile, WriteTask, store
from lpccgen.variants import recipe_of

# er-vc and the variants that are built on it; and the one of them that has cuts, with its separation.
_HULLS = [variant for variant in VARIANTS if "level" in recipe_of(variant).options]
_VARIANT, _CUTS = next((v, cuts) for v in _HULLS if (cuts := recipe_of(v).cuts) and cuts.lifted)


@dataclass(frozen=True, eq=False)
class Round:
    new: Cuts
    pool: Pool
    written: list[FileEntry]

    def summary(self) -> str:
        return Pool(self.new).summary()


def separate(
    folder: Folder, found: Match, solution: Solution, path: Path, families: tuple[str, ...]
) -> Round:
    files = _latest_hull(folder, found)
    entry, settings = files[0], files[0].options
    options = Options(
        cover=None if settings.get("cover") == "own" else settings.get("cover"),
        literal=bool(settings.get("literal")),
        cuts=families,
        cutoff=entry.cutoff,
    )
    builder = Builder(found.instance, options)
    pool, pool_settings = None, {}
    if entry.variant == _VARIANT:
        if not (loaded := pools.load_pool(folder.root, _CUTS, found.entry, builder)):
            raise InputError(
                f"{folder.root / str(entry.pool)}: the pool is missing or outdated; run generate again"
            )
        pool, pool_settings = loaded[0], loaded[1].settings
    model = builder.model(_VARIANT, pool)
    advice = f"solve {folder.root / entry.path}, and give that solution"
    try:
        x = _point(model, solution, found)
    except InputError as error:
        raise InputError(
            f"{path}: it belongs to another model or an earlier round, since {error}; {advice}"
        ) from None

    separator = Separator(builder.bounded_for_cuts(), options.families)
    pool = pool or Pool(Cuts.none(separator.space.width))
    new = separator.separate(separator.space.point(x)).distinct(known=pool.cuts)
    if not new:
        for note in separator.notes:
            warn(note)
        return Round(new, pool, [])
    pool = replace(
        pool,
        cuts=pool.cuts + new,
        rounds=pool.rounds + 1,
        bound=None,
        notes=tuple(separator.notes),
        time_limit=None,
        converged=False,
    )
    pool_settings = {**pool_settings, pools.EXTENDED: True}
    content = pools.pool_json(_CUTS, found.entry, builder, pool, pool_settings)
    stored = PoolFile(pools.pool_path(_CUTS, found.entry), content)
    folder.replace_file(stored.path, stored.content)
    output = OutputOptions(
        formats=tuple(dict.fromkeys(file.format for file in files)),
        gzip=entry.path.endswith(".gz"),
        minimize=bool(settings.get("minimize")),
    )
    earlier = {file.path: file for file in files if file.variant == _VARIANT}
    task = WriteTask(folder.root, found.entry, builder, (_VARIANT,), options, output, earlier)
    written = []
    for product in task.files(builder, pool, pool_settings, lambda _: None, stored.key):
        store(folder, product, earlier)
        if isinstance(product, FileEntry):
            written.append(product)
    write_companions(folder)
    return Round(new, pool, written)


def _latest_hull(folder: Folder, found: Match) -> list[FileEntry]:
    for variant in _HULLS[::-1]:
        if files := [f for f in folder.files if (f.instance, f.variant) == (found.entry.name, variant)]:
            if files[0].options.get("level", 1) != 1 or files[0].exact:
                raise InputError(
                    f"{files[0].path}: separate works at --level 1 without --binary-q; generate it so"
                )
            return files
    raise InputError(
        f"{folder.root}: there is no er-vc file of {found.entry.name!r} to add cuts to; "
        "generate it with --variant er-vc, and no --label"
    )


def _point(model: Model, solution: Solution, found: Match) -> Floats:
    """The values in the compact model's order, refused unless they are a feasible point of this model."""
    whole = model.expanded()
    names = whole.columns.names.astype(str).tolist()
    if unknown := [name for name in solution.values.keys() - names if not is_solvers_own(name)]:
        raise InputError(f"it has the unknown column {min(unknown)!r}")
    if solution.complete and (missing := set(names) - solution.values.keys()):
        raise InputError(f"it has no value for the column {min(missing)!r}")
    values = np.array([solution.values.get(name, 0.0) for name in names])
    rows, columns = whole.rows, whole.columns
    for kind, limits, activity, scale in (
        ("row", rows, rows.matrix @ values, abs(rows.matrix) @ np.abs(values)),
        ("the bounds of", columns, values, np.abs(values)),
    ):
        excess = np.maximum(limits.lower - activity, activity - limits.upper) / np.maximum(scale, 1)
        if excess.max(initial=0) > tol.PRINTED_POINT:
            raise InputError(f"it violates {kind} {limits.names[excess.argmax()].decode()}")
    if not found.objective_agrees:
        raise InputError(f"it states the objective {found.stated_objective:.9g}, not {found.objective:.9g}")
    x = np.zeros(model.width)
    x[model.existing_columns()] = values
    if not model.blocks:
        return x
    n = len(model.columns)  # a block's first n + 1 columns are its copy v and its weight q
    return np.append(x[:n], x[n:].reshape(len(model.blocks), -1)[:, : n + 1])
