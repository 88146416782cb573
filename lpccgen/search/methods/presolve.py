"""Fixed columns, singleton and redundant rows and settled conflicts are removed, and the rest is searched."""

from dataclasses import replace

import numpy as np

from lpccgen.core.arrays import Floats
from lpccgen.search.state import SearchState
from lpccgen.search.structure import parts
from lpccgen.search.structure.parts import PartSearch, Progress
from lpccgen.search.structure.reductions import Reduction

LEAST_SIZE = 700
_LEAST_SHARE = 0.15  # of the rows and columns
_TYING_ENTRIES = 8  # a fixed column with so many may be all that joins independent parts


def applies(state: SearchState) -> bool:
    if state.settings.solver not in ("highs", None) or state.size < LEAST_SIZE:
        return False
    if state.shared(_loose_ray).any():
        return True
    reduction = state.shared(_reduction)
    is_kept = np.append(reduction.has_row, reduction.has_column)
    entries = np.bincount(state.instance.matrix.indices, minlength=len(reduction.lower))
    return bool(
        1 - is_kept.mean() >= _LEAST_SHARE or (entries[~reduction.has_column] >= _TYING_ENTRIES).any()
    )


def run(state: SearchState) -> bool:
    if state.shared(_loose_ray).any():
        _find_any_point(state)
        return False
    reduction, whole, scales = state.shared(_reduction), state.instance, state.scales
    if reduction.has_row.all() and reduction.has_column.all():
        return False
    rows, columns = np.flatnonzero(reduction.has_row), np.flatnonzero(reduction.has_column)
    removed = np.where(reduction.has_column, 0.0, reduction.lower)
    row_lower, row_upper = reduction.sides_without(~reduction.has_column) * scales.rows
    tightened = replace(
        whole,
        constant=whole.constant + float(whole.objective @ (removed * scales.columns)),
        lower=reduction.lower * scales.columns,
        upper=reduction.upper * scales.columns,
        row_lower=row_lower,
        row_upper=row_upper,
    )
    # A search counts no fixed column's cost.
    shift = float(state.model.objective @ np.where(reduction.is_fixed, reduction.lower, 0.0))

    def take(progress: Progress) -> None:
        state.certified &= progress.certified
        if progress.point is not None:
            z = removed.copy()
            z[columns] = progress.point
            parts.offer(state, z, progress.value + shift)
        state.bound = max(state.bound, progress.bound + shift)
        state.report()

    rest = parts.restricted(tightened, rows, columns)
    progress = state.shared(PartSearch).search(
        rest, parts.scales_of(scales, rows, columns), state.settings, np.inf, take
    )
    take(progress)
    if progress.is_settled:
        parts.close(state, progress.value + shift, progress.bound + shift)
    return state.settings.is_brief and bool(state.incumbent.points)


def _loose_ray(state: SearchState) -> Floats:
    """Along the variables that are in no row or set, and improve the objective without limit."""
    model = state.model
    is_loose = np.ones(len(model.lower), bool)
    is_loose[np.concatenate([model.matrix.indices, model.sets.members, model.chains.members])] = False
    rises, falls = (
        (model.objective < 0) & (model.upper == np.inf),
        (model.objective > 0) & (model.lower == -np.inf),
    )
    return is_loose * (rises.astype(np.float64) - falls)


def _find_any_point(state: SearchState) -> None:
    """With such a ray, the model is unbounded if it has a point. HiGHS is slow to see that on a large LP."""
    feasibility = replace(state.instance, objective=np.zeros(len(state.model.lower)))
    progress = state.shared(PartSearch).search(feasibility, state.scales, state.settings, np.inf)
    if progress.point is not None:
        state.incumbent.accept_ray(progress.point, state.shared(_loose_ray))
    elif progress.is_settled:
        state.certified &= progress.certified
        state.bound = np.inf


def _reduction(state: SearchState) -> Reduction:
    return Reduction(state.model, len(state.instance.row_lower))
