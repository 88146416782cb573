"""Bounds that the rows and the conflicts imply, found without a solver in time that grows with the model.

A row sum a_k z_k <= b bounds z_j once its other terms are bounded below. A member of a conflict is nonzero
only where its neighbours are 0, so their terms are left out, and then 0 is admitted.
"""

from decimal import Decimal

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners, starts_of
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales

_LARGEST = 1e18
_LOG_DIGITS = 6  # the fewest that a solver's log prints
_PROGRESS = 1e-3  # a smaller relative gain is kept, but wakes no row
_WAKINGS = 30  # for each bound, so that the work is linear even where bounds only creep
_LONG_ROW, _LONG_PASSES = 500, 30
_SHORT_SET = 16  # a longer set is never taken apart into pairs
_PAIRS_PER_ENTRY, _PAIRS_ANYWAY = 16, 2_000_000


def implied_bounds(instance: Instance, *, cutoff: float | None = None) -> tuple[Floats, Floats]:
    """Lower and upper bounds of all variables, never wider than the stated ones. They hold at every point
    that keeps the conflicts, reaches the cutoff, and satisfies the rows within a solver's tolerance."""
    propagation = Propagation(instance, cutoff)
    maxima = propagation.widened(propagation.tightened(propagation.stated))
    return 0.0 - maxima[0], maxima[1]


def loosened_cutoff(instance: Instance, cutoff: float) -> float:
    """The right side for sign * objective @ z. The cutoff may be off by one in its last digit, and by a
    solver's tolerance on the part that varies. So a large constant counts only as far as digits are lost."""
    written = Decimal(repr(float(cutoff))).normalize()
    digits = max(len(written.as_tuple().digits), _LOG_DIGITS)
    last_digit = 10.0 ** (written.adjusted() + 1 - digits) if cutoff else 0.0
    side = instance.sign * (cutoff - instance.constant)
    rounding = 4 * np.spacing(max(abs(cutoff), abs(instance.constant)))
    return float(
        side + last_digit + rounding + tol.BOUND_MARGIN * (abs(side) + Scales.of(instance).objective)
    )


def cutoff_row(instance: Instance, cutoff: float) -> tuple[sparse.csr_array, float]:
    """The cutoff as a row a'z <= b, in units in which a solver's tolerance means something."""
    unit = Scales.of(instance).objective
    costs = np.abs(instance.objective[instance.objective != 0])
    if len(costs):  # no coefficient shrinks to where solvers drop it
        unit = min(unit, max(1.0, 2.0 ** int(np.floor(np.log2(costs.min() / tol.SOLVER_FEASIBILITY)))))
    row = sparse.csr_array(instance.sign * instance.objective[None, :] / unit)
    return row, float(loosened_cutoff(instance, cutoff) / unit)


class Propagation:
    """Bounds are held as maxima, of -z in row 0 and of z in row 1. The rows are `matrix` z <= `limit`."""

    def __init__(self, instance: Instance, cutoff: float | None = None) -> None:
        self.instance, self.scales = instance, Scales.of(instance)
        self.stated = np.array([-instance.lower, instance.upper])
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
        self._side = (self.matrix.data > 0).astype(np.intp)  # the side that an entry bounds
        self._is_long = self._entries.sizes > _LONG_ROW
        self._neighbours = _RowNeighbours(self.matrix, instance.short_conflicts, self.stated)

    def tightened(self, maxima: Floats) -> Floats:
        """From valid maxima to better ones. Huge ones join late, since they would only creep down."""
        start = np.where(self._beside_nonzero(), np.minimum(maxima, np.maximum(-maxima[::-1], 0)), maxima)
        found = np.where(start >= tol.HUGE_BOUND * self.scales.columns, np.inf, start)
        self._settle(found)
        if (found > start).any():
            found = np.minimum(found, start)
            self._settle(found)
        return found

    def widened(self, maxima: Floats) -> Floats:
        """Inferred maxima with a margin, rounded up to seven digits, and never close to 0 or each other."""
        inferred = (maxima < self.stated) & ~(self.is_member & (maxima == 0))
        values, least = np.where(inferred, maxima, 1.0), tol.MIN_BOUND_RANGE * self.scales.columns
        room = np.maximum(least, tol.MIN_BOUND_RANGE * np.abs(values))
        values = values + np.where(maxima.sum(axis=0) < room, room, tol.BOUND_MARGIN * np.abs(values))
        values = np.where(np.abs(values) < least, least * (values > 0), values)
        scale = 10.0 ** (6 - np.floor(np.log10(np.maximum(np.abs(values), least))))
        return np.minimum(np.where(inferred, np.ceil(values * scale) / scale, maxima), self.stated)

    def _beside_nonzero(self) -> Bools:
        """The members with a neighbour whose stated bounds keep it from 0."""
        sets = self.instance.short_conflicts
        nonzero = (self.stated.min(axis=0) < -tol.MIN_BOUND_RANGE)[sets.members]
        owner = owners(sets.starts)
        beside = np.bincount(owner, nonzero, len(sets))[owner] > nonzero
        return np.bincount(sets.members[beside], minlength=len(self.is_member)) > 0

    def _settle(self, maxima: Floats) -> None:
        """Visits only the rows in which a bound has moved. Long rows wait until the short ones rest, so that
        a bound that travels along a chain does not pay for them at each step."""
        wakings = np.zeros(maxima.shape, dtype=np.int64)
        waiting = np.zeros(len(self.limit), dtype=bool)
        rows: Ints = np.arange(len(self.limit))
        for _ in range(_LONG_PASSES):
            while len(rows):
                sides, columns = self._visit(rows, maxima)
                wakings[sides, columns] += 1
                woken = np.unique(columns[wakings[sides, columns] <= _WAKINGS])
                rows = np.unique(self.rows_of.select(woken).members)
                waiting[rows[self._is_long[rows]]] = True
                rows = rows[~self._is_long[rows]]
            rows = np.flatnonzero(waiting)
            waiting[rows] = False

    def _visit(self, rows: Ints, maxima: Floats) -> tuple[Ints, Ints]:
        """Tightens `maxima` by these rows, and returns the sides and columns that moved far."""
        chosen = self._entries.select(rows)
        entries, row = chosen.members, owners(chosen.starts)
        column, side = self.matrix.indices[entries], self._side[entries]
        size = np.abs(self.matrix.data[entries])
        least = -size * maxima[1 - side, column]
        is_open = np.isinf(least)
        least[is_open] = 0.0
        least -= tol.SOLVER_FEASIBILITY * np.abs(least)
        total, magnitude, opened = (np.bincount(row, x, len(rows)) for x in (least, np.abs(least), is_open))
        spared, closed = self._neighbours.sums(entries, np.minimum(least, 0), is_open)
        rounding = np.finfo(float).eps * (chosen.sizes + 4) * magnitude
        room = (self._loose_limit[rows] + rounding)[row] - (total[row] - least - spared)
        bound = (room + tol.SOLVER_FEASIBILITY * np.abs(room)) / size
        bound = np.where(self.is_member[column], np.maximum(bound, 0), bound)
        before = maxima[side, column]
        better = (opened[row] - closed == is_open) & (bound < before) & (np.abs(bound) < _LARGEST)
        side, column, bound, before = side[better], column[better], bound[better], before[better]
        for own in (0, 1):  # bounds that cross mean that no point is left; they meet, and run no further
            j = column[side == own]
            np.minimum.at(maxima[own], j, np.maximum(bound[side == own], -maxima[1 - own, j]))
        after = maxima[side, column]
        moved = before - after > _PROGRESS * np.abs(after)
        return side[moved], column[moved]


class _RowNeighbours:
    """For each entry of a matrix, the entries of its row that conflict with it and can be negative, each
    counted once: all those of short sets, and those of the one long set that has most of them."""

    def __init__(self, matrix: sparse.csr_array, sets: Sets, stated: Floats) -> None:
        width, count = matrix.shape[1], matrix.nnz
        row, column = owners(matrix.indptr), matrix.indices.astype(np.int64)
        negative = stated[(matrix.data < 0).astype(np.intp), column] > 0
        useful = np.bincount(row, negative, matrix.shape[0])[row] > negative
        is_long = sets.sizes > _SHORT_SET
        short, long = (sets.select(np.flatnonzero(kind)).incidence(width) for kind in (~is_long, is_long))

        # A group is the part of a long set that lies in one row.
        entry, owner = _paired(long.T.tocsr(), column, useful | negative)
        keys, group = np.unique(row[entry] * long.shape[0] + owner, return_inverse=True)
        order = np.lexsort((-np.bincount(group, negative[entry], len(keys))[group], entry))
        best = order[np.unique(entry[order], return_index=True)[1]]
        self._home = np.full(count, -1)
        self._home[entry[best]] = group[best]
        self._groups = Sets(starts_of(np.bincount(entry, minlength=count)), group)
        in_group = entry * len(keys) + group

        entry, neighbour = _paired((short.T @ short).tocsr(), column, useful)
        places, wanted = row * width + column, row[entry] * width + neighbour
        other = np.minimum(np.searchsorted(places, wanted), count - 1)
        kept = (places[other] == wanted) & (other != entry) & negative[other]
        entry, other = entry[kept], other[kept]
        kept = (self._home[entry] < 0) | ~np.isin(other * len(keys) + self._home[entry], in_group)
        self._others = Sets(starts_of(np.bincount(entry[kept], minlength=count)), other[kept])

    def sums(self, entries: Ints, *values: Floats | Bools) -> list[Floats]:
        """Each of `values` summed over each entry's neighbours. `entries` are whole rows, in order."""
        others = self._others.select(entries)
        owner, place = owners(others.starts), np.searchsorted(entries, others.members)
        sums = [np.bincount(owner, x[place], len(entries)).astype(np.float64) for x in values]
        if len(self._groups.members):
            groups, housed = self._groups.select(entries), np.flatnonzero(self._home[entries] >= 0)
            present, group = np.unique(groups.members, return_inverse=True)
            home, owner = np.searchsorted(present, self._home[entries[housed]]), owners(groups.starts)
            for total, x in zip(sums, values, strict=True):
                total[housed] += np.bincount(group, x[owner], len(present))[home] - x[housed]
        return sums


def _paired(lists: sparse.csr_array, column: Ints, wanted: Bools) -> tuple[Ints, Ints]:
    """Each wanted entry with each item in its column's list. If that makes far more pairs than the model has
    entries, the longest lists are left out, which only weakens bounds."""
    entries = np.flatnonzero(wanted)
    sizes = np.diff(lists.indptr)[column[entries]]
    order = np.argsort(sizes, kind="stable")
    budget = _PAIRS_ANYWAY + _PAIRS_PER_ENTRY * (len(column) + lists.nnz)
    entries = np.sort(entries[order[np.cumsum(sizes[order]) <= budget]])
    items = Sets(lists.indptr, lists.indices).select(column[entries])
    return entries[owners(items.starts)], items.members.astype(np.int64)
