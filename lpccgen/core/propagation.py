"""Bounds that the rows and the conflicts imply, found without a solver in time that grows with the model.

A row sum a_k z_k <= b bounds z_j once its other terms are bounded below. A member of a conflict is nonzero
only where its neighbours are 0, so their terms are left out, and then 0 is admitted.
"""

from decimal import Decimal

import numpy as np
from scipy import sparse

from lpccgen.core import margins
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners, starts_of
from lpccgen.core.instance import Instance
from lpccgen.core.maxima import LOWER, UPPER, Maxima, minima, to_bounds, to_maxima
from lpccgen.core.scales import Scales

_LARGEST = 1e18  # a larger inferred bound is ignored
_LOG_DIGITS = 6  # the fewest that a solver's log prints
_PROGRESS = 1e-3  # a smaller relative gain is kept, but queues no row
_MOST_UPDATES = 30  # of one bound that queue its rows, so that slow convergence still takes linear work
_LONG_ROW = 500  # entries
_LONG_ROW_PASSES = 30
_SHORT_SET = 16  # a longer set is never expanded into pairs
_PAIRS_PER_ENTRY, _BASE_PAIRS = 16, 2_000_000  # the budget of `_paired`


def implied_bounds(instance: Instance, *, cutoff: float | None = None) -> tuple[Floats, Floats]:
    """Lower and upper bounds of all variables, never wider than the stated ones. They hold at every point
    that keeps the conflicts, reaches the cutoff, and satisfies the rows within a solver's tolerance."""
    propagation = Propagation(instance, cutoff)
    return to_bounds(propagation.widened(propagation.tightened(propagation.stated)))


def loosened_cutoff(instance: Instance, cutoff: float) -> float:
    """The right side for sign * objective @ z. The cutoff may be off by one in its last digit, and by a
    solver's tolerance on the part that varies. So a large constant counts only as far as digits are lost."""
    written = Decimal(repr(float(cutoff))).normalize()
    digits = max(len(written.as_tuple().digits), _LOG_DIGITS)
    last_digit = 10.0 ** (written.adjusted() + 1 - digits) if cutoff else 0.0
    side = instance.sign * (cutoff - instance.constant)
    rounding = 4 * np.spacing(max(abs(cutoff), abs(instance.constant)))
    margin = tol.BOUND_MARGIN * (abs(side) + Scales.of(instance).objective)
    return float(side + last_digit + rounding + margin)


def cutoff_row(instance: Instance, cutoff: float) -> tuple[sparse.csr_array, float]:
    """The cutoff as a row a'z <= b, in units in which a solver's tolerance means something."""
    unit = Scales.of(instance).objective
    costs = np.abs(instance.objective[instance.objective != 0])
    if len(costs):  # no coefficient shrinks to where solvers drop it
        unit = min(unit, max(1.0, 2.0 ** int(np.floor(np.log2(costs.min() / tol.SOLVER_FEASIBILITY)))))
    row = sparse.csr_array(instance.sign * instance.objective[None, :] / unit)
    return row, float(loosened_cutoff(instance, cutoff) / unit)


class Propagation:
    """Activity-based bound tightening over the rows `matrix` z <= `limit`. Bounds are `Maxima`."""

    def __init__(self, instance: Instance, cutoff: float | None = None) -> None:
        self.instance, self.scales = instance, Scales.of(instance)
        self.stated = to_maxima(instance.lower, instance.upper)
        self.is_member = np.bincount(instance.conflicting, minlength=len(instance.variables)) > 0
        parts = [(instance.matrix, instance.row_upper), (-instance.matrix, -instance.row_lower)]
        if cutoff is not None:
            row, side = cutoff_row(instance, cutoff)
            parts.append((row, np.array([side])))
        limit = np.concatenate([part[1] for part in parts])
        kept = np.flatnonzero(np.isfinite(limit))
        self.matrix = sparse.vstack([part[0] for part in parts], format="csr")[kept].sorted_indices()
        self.limit = limit[kept]
        self._loose_limit = self.limit + tol.SOLVER_FEASIBILITY * (1 + np.abs(self.limit))
        self._entries = Sets(self.matrix.indptr, np.arange(self.matrix.nnz))
        by_column = self.matrix.tocsc()
        self.rows_of = Sets(by_column.indptr, by_column.indices)
        self._side = np.where(self.matrix.data > 0, UPPER, LOWER)  # the side that an entry bounds
        self._is_long = self._entries.sizes > _LONG_ROW
        self._neighbours = _RowNeighbours(self.matrix, instance.short_conflicts, self.stated)

    def tightened(self, maxima: Maxima) -> Maxima:
        """From valid bounds to tighter ones."""
        at_zero = np.minimum(maxima, np.maximum(minima(maxima), 0))
        start = np.where(self._forced_to_zero(), at_zero, maxima)
        # Huge bounds count as infinite in the first pass, as they converge slowly.
        found = np.where(start >= tol.HUGE_BOUND * self.scales.columns, np.inf, start)
        self._propagate(found)
        if (found > start).any():
            found = np.minimum(found, start)
            self._propagate(found)
        return found

    def widened(self, maxima: Maxima) -> Maxima:
        return margins.widened(maxima, self.stated, self.is_member, self.scales.columns)

    def _forced_to_zero(self) -> Bools:
        """The variables in conflict with one whose stated bounds exclude 0."""
        sets = self.instance.short_conflicts
        excludes_zero = (self.stated.min(axis=0) < -tol.MIN_BOUND_RANGE)[sets.members]
        owner = owners(sets.starts)
        is_forced = np.bincount(owner, excludes_zero, len(sets))[owner] > excludes_zero
        return np.bincount(sets.members[is_forced], minlength=len(self.is_member)) > 0

    def _propagate(self, maxima: Maxima) -> None:
        """Revisits only the rows in which a bound has moved. Long rows are put off until the short ones
        change nothing, so that a bound passed along many short rows does not scan them at each step."""
        updates = np.zeros(maxima.shape, dtype=np.int64)
        is_put_off = np.zeros(len(self.limit), dtype=bool)
        rows: Ints = np.arange(len(self.limit))
        for _ in range(_LONG_ROW_PASSES):
            while len(rows):
                sides, columns = self._tighten_by_rows(rows, maxima)
                updates[sides, columns] += 1
                changed = np.unique(columns[updates[sides, columns] <= _MOST_UPDATES])
                rows = np.unique(self.rows_of.select(changed).members)
                is_put_off[rows[self._is_long[rows]]] = True
                rows = rows[~self._is_long[rows]]
            rows = np.flatnonzero(is_put_off)
            is_put_off[rows] = False

    def _tighten_by_rows(self, rows: Ints, maxima: Maxima) -> tuple[Ints, Ints]:
        """Tightens `maxima` in place, and returns the sides and columns that moved far."""
        side, column, bound = self._better_bounds(rows, maxima)
        before = maxima[side, column]
        # Bounds that would cross mean that no point is left. They stop where they meet.
        for own in (LOWER, UPPER):
            j = column[side == own]
            np.minimum.at(maxima[own], j, np.maximum(bound[side == own], -maxima[1 - own, j]))
        after = maxima[side, column]
        moved = before - after > _PROGRESS * np.abs(after)
        return side[moved], column[moved]

    def _better_bounds(self, rows: Ints, maxima: Maxima) -> tuple[Ints, Ints, Floats]:
        """The side, column and new maximum for each entry of these rows that tightens its variable."""
        chosen = self._entries.select(rows)
        entries, row = chosen.members, owners(chosen.starts)
        column, side = self.matrix.indices[entries], self._side[entries]
        size = np.abs(self.matrix.data[entries])

        # The least value of each term. Infinite ones are counted apart from the sum.
        least = -size * maxima[1 - side, column]
        is_infinite = np.isinf(least)
        least[is_infinite] = 0.0
        least -= tol.SOLVER_FEASIBILITY * np.abs(least)
        activity = np.bincount(row, least, len(rows))
        infinite_terms = np.bincount(row, is_infinite, len(rows))
        rounding = np.finfo(float).eps * (chosen.sizes + 4) * np.bincount(row, np.abs(least), len(rows))

        # The residual activity leaves out the entry's own term, and those that conflict with it.
        conflicting, conflicting_infinite = self._neighbours.sums(entries, np.minimum(least, 0), is_infinite)
        residual = activity[row] - least - conflicting
        is_residual_finite = infinite_terms[row] - conflicting_infinite == is_infinite

        slack = (self._loose_limit[rows] + rounding)[row] - residual
        bound = (slack + tol.SOLVER_FEASIBILITY * np.abs(slack)) / size
        bound = np.where(self.is_member[column], np.maximum(bound, 0), bound)
        better = is_residual_finite & (bound < maxima[side, column]) & (np.abs(bound) < _LARGEST)
        return side[better], column[better], bound[better]


class _RowNeighbours:
    """For each entry of a matrix, the entries of its row that conflict with it and can be negative, each
    counted once: all those of short sets, and those of the one long set that has most of them."""

    def __init__(self, matrix: sparse.csr_array, sets: Sets, stated: Maxima) -> None:
        width, count = matrix.shape[1], matrix.nnz
        row, column = owners(matrix.indptr), matrix.indices.astype(np.int64)
        negative = stated[np.where(matrix.data < 0, UPPER, LOWER), column] > 0  # the term can be
        useful = np.bincount(row, negative, matrix.shape[0])[row] > negative  # another in its row can be
        is_long = sets.sizes > _SHORT_SET
        short, long = (sets.select(np.flatnonzero(kind)).incidence(width) for kind in (~is_long, is_long))

        # A group is the part of a long set that lies in one row. An entry's main group is the one of its
        # groups with the most negative terms, or -1.
        entry, owner = _paired(long.T.tocsr(), column, useful | negative)
        keys, group = np.unique(row[entry] * long.shape[0] + owner, return_inverse=True)
        order = np.lexsort((-np.bincount(group, negative[entry], len(keys))[group], entry))
        best = order[np.unique(entry[order], return_index=True)[1]]
        self._main_group = np.full(count, -1)
        self._main_group[entry[best]] = group[best]
        self._groups = Sets(starts_of(np.bincount(entry, minlength=count)), group)
        in_group = entry * len(keys) + group

        # Pairs of entries from the short sets, but for those that the main group already counts.
        entry, neighbour = _paired((short.T @ short).tocsr(), column, useful)
        places, wanted = row * width + column, row[entry] * width + neighbour
        other = np.minimum(np.searchsorted(places, wanted), count - 1)
        kept = (places[other] == wanted) & (other != entry) & negative[other]
        entry, other = entry[kept], other[kept]
        kept = (self._main_group[entry] < 0) | ~np.isin(other * len(keys) + self._main_group[entry], in_group)
        self._others = Sets(starts_of(np.bincount(entry[kept], minlength=count)), other[kept])

    def sums(self, entries: Ints, *values: Floats | Bools) -> list[Floats]:
        """Each of `values` summed over each entry's neighbours. `entries` are whole rows, in order."""
        others = self._others.select(entries)
        owner, place = owners(others.starts), np.searchsorted(entries, others.members)
        sums = [np.bincount(owner, x[place], len(entries)).astype(np.float64) for x in values]
        if len(self._groups.members):
            groups, grouped = self._groups.select(entries), np.flatnonzero(self._main_group[entries] >= 0)
            present, group = np.unique(groups.members, return_inverse=True)
            main, owner = np.searchsorted(present, self._main_group[entries[grouped]]), owners(groups.starts)
            for total, x in zip(sums, values, strict=True):
                total[grouped] += np.bincount(group, x[owner], len(present))[main] - x[grouped]
        return sums


def _paired(lists: sparse.csr_array, column: Ints, wanted: Bools) -> tuple[Ints, Ints]:
    """Each wanted entry with each item in its column's list. If that makes far more pairs than the model has
    entries, the longest lists are left out, which only weakens bounds."""
    entries = np.flatnonzero(wanted)
    sizes = np.diff(lists.indptr)[column[entries]]
    order = np.argsort(sizes, kind="stable")
    budget = _BASE_PAIRS + _PAIRS_PER_ENTRY * (len(column) + lists.nnz)
    entries = np.sort(entries[order[np.cumsum(sizes[order]) <= budget]])
    items = Sets(lists.indptr, lists.indices).select(column[entries])
    return entries[owners(items.starts)], items.members.astype(np.int64)
