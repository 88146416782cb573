"""What can be removed from a scaled model without changing its solutions."""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, owners
from lpccgen.core.instance import Instance

_PASSES = 8
_MOST_CANCELLED = 1e3  # times a row's new side; larger fixed terms are what its tolerance is relative to


class Reduction:
    """Tighter bounds, and the rows and columns that are still needed. A contradiction is left in the model,
    for an LP to judge with its tolerances."""

    def __init__(self, model: Instance, height: int) -> None:
        """Only the first `height` rows count."""
        self._model, self._matrix = model, model.matrix[:height]
        self._sides = np.array([model.row_lower[:height], model.row_upper[:height]])
        self._entry_rows = owners(self._matrix.indptr)
        self.lower, self.upper = model.lower.copy(), model.upper.copy()
        self.has_row = np.ones(height, dtype=bool)
        for _ in range(_PASSES):
            before = self.has_row.sum(), self.is_fixed.sum()
            self._settle_conflicts()
            self._bound_by_singletons()
            if before == (self.has_row.sum(), self.is_fixed.sum()):
                break
        self._drop_redundant_rows()
        self.has_column = ~self.is_fixed | self._needed_fixed_columns()
        if not self.has_column.any():
            self.has_column[0] = True

    @property
    def is_fixed(self) -> Bools:
        return self.lower == self.upper

    def sides_without(self, removed: Bools) -> Floats:
        """The lower and upper sides, once these fixed columns have been moved into them."""
        return self._sides - self._matrix @ np.where(removed, self.lower, 0.0)

    def _settle_conflicts(self) -> None:
        """Where one member of a set cannot be 0, the others are."""
        sets = self._model.sets
        owner, excludes_zero = owners(sets.starts), ((self.lower > 0) | (self.upper < 0))[sets.members]
        zeroed = sets.members[(np.bincount(owner, excludes_zero)[owner] > 0) & ~excludes_zero]
        self.lower[zeroed] = self.upper[zeroed] = 0.0

    def _bound_by_singletons(self) -> None:
        matrix, is_free = self._matrix, ~self.is_fixed[self._matrix.indices]
        is_singleton = np.bincount(self._entry_rows, is_free, len(self.has_row)) == 1
        is_usable = self.has_row & is_singleton & ~self._cancelling_rows()
        entries = np.flatnonzero(is_usable[self._entry_rows] & is_free)
        i, j, a = self._entry_rows[entries], matrix.indices[entries], matrix.data[entries]
        ends = np.sort(self.sides_without(self.is_fixed)[:, i] / a, axis=0)
        # A row has a tolerance and a bound has none, which matters near 0 and near a whole number.
        is_integer = self._model.integer[j]
        finite = np.where(np.isfinite(ends), ends, 0.0)
        distances = np.abs(finite - np.round(finite) * is_integer)
        is_clear = ((distances == 0) | (distances >= tol.MIN_TIGHTENED_BOUND)).all(axis=0)
        is_clear &= np.abs(a) >= tol.MIN_TIGHTENED_BOUND
        ends = np.where(is_integer, [np.ceil(ends[0]), np.floor(ends[1])], ends)
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, j[is_clear], ends[0, is_clear])
        np.minimum.at(upper, j[is_clear], ends[1, is_clear])
        has_room = lower <= upper
        self.lower, self.upper = np.where(has_room, [lower, upper], [self.lower, self.upper])
        self.has_row[i[is_clear & has_room[j]]] = False

    def _drop_redundant_rows(self) -> None:
        matrix, height = self._matrix, len(self.has_row)
        ends = matrix.data * self.lower[matrix.indices], matrix.data * self.upper[matrix.indices]
        least = np.bincount(self._entry_rows, np.minimum(*ends), height)
        most = np.bincount(self._entry_rows, np.maximum(*ends), height)
        self.has_row &= ~((least >= self._sides[0]) & (most <= self._sides[1]))

    def _cancelling_rows(self) -> Bools:
        """Those whose fixed terms leave a side that rounding may have spoilt."""
        sides = np.abs(self.sides_without(self.is_fixed)).min(axis=0)
        terms = abs(self._matrix) @ np.abs(np.where(self.is_fixed, self.lower, 0.0))
        return terms > _MOST_CANCELLED * np.maximum(sides, 1)

    def _needed_fixed_columns(self) -> Bools:
        """Members of SOS2 sets, and nonzeros in a set that is still open or in a row that needs its terms."""
        model, sets = self._model, self._model.sets
        is_nonzero = (self.lower != 0) | (self.upper != 0)
        owner = owners(sets.starts)
        is_needed = np.zeros(len(is_nonzero), dtype=bool)
        is_needed[sets.members[np.bincount(owner, is_nonzero[sets.members])[owner] > 1]] = True
        is_constant = abs(self._matrix) @ ~self.is_fixed == 0
        is_delicate = self.has_row & (is_constant | self._cancelling_rows())
        is_needed[self._matrix.indices[is_delicate[self._entry_rows]]] = True
        is_needed &= is_nonzero
        is_needed[model.chains.members] = True
        return is_needed
