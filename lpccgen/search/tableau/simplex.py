"""The dual simplex method on a dense tableau.

The variables are the model's columns z, and then its rows' activities A z. The tableau T says how the basic
variables change with the nonbasic ones. A pivot adds a matrix of rank one to T. Those are kept as factors,

    T = (table, without the rows and columns of the pivots) + left' right,

so a pivot computes only its own row and column, and the children of a node share its table.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints

_MOST_PIVOTS = 1000  # at one node; more suggests a cycle
_MOST_FACTORS = 40


class Ending(Enum):
    OPTIMAL = auto()
    CUT_OFF = auto()
    INFEASIBLE = auto()  # `blocked_row` shows it
    PIVOT_LIMIT = auto()


@dataclass(slots=True, eq=False)
class Tableau:
    table: Floats  # never changed in place
    coarse_table: NDArray[np.float32]  # enough for the weights, and it fits a faster cache
    basic: Ints  # the variable of each row
    nonbasic: Ints  # and of each column
    objective: float
    values: Floats  # of the basic variables
    reduced_costs: Floats  # of the nonbasic ones
    directions: Floats  # in which each of those can move: 1 from its lower bound, -1 from its upper, or 0
    lower: Floats  # of all variables
    upper: Floats
    row_lower: Floats  # of the basic ones
    row_upper: Floats
    weights: Floats  # each row's squared length, for steepest edge
    left: Floats
    right: Floats
    rows_kept: Floats  # 0 for a row or column of `table` that a pivot has replaced, and else 1
    columns_kept: Floats
    rank: int = 0  # how many rows of `left` and `right` are in use
    blocked_row: int = -1

    def child(self) -> "Tableau":
        """A copy that shares the table."""
        assert not self.rank
        return Tableau(
            self.table, self.coarse_table, self.basic.copy(), self.nonbasic.copy(), self.objective,
            self.values.copy(), self.reduced_costs.copy(), self.directions.copy(), self.lower.copy(),
            self.upper.copy(), self.row_lower.copy(), self.row_upper.copy(), self.weights.copy(),
            *empty_factors(self.table),
        )  # fmt: skip

    def consolidate(self) -> None:
        """Multiply the factors into a new table."""
        if self.rank:
            left, right = self.left[: self.rank], self.right[: self.rank]
            rows, columns = (self.rows_kept == 0).nonzero()[0], (self.columns_kept == 0).nonzero()[0]
            table = left.T @ right
            new_rows, new_columns = table[rows], table[:, columns]
            table += self.table
            table[rows], table[:, columns] = new_rows, new_columns
            self.rows_kept[rows] = self.columns_kept[columns] = 1.0
            self.table, self.coarse_table, self.rank = table, table.astype(np.float32), 0
            self.weights = np.vecdot(self.coarse_table, self.coarse_table) + np.float64(1.0)

    def row(self, row: int) -> Floats:
        entries = self.left[: self.rank, row] @ self.right[: self.rank]
        if self.rows_kept.item(row):
            entries += self.table[row] * self.columns_kept
        return entries

    def column(self, column: int) -> Floats:
        entries = self.right[: self.rank, column] @ self.left[: self.rank]
        if self.columns_kept.item(column):
            entries += self.table[:, column] * self.rows_kept
        return entries

    def point(self) -> Floats:
        """Of all variables, with 0 for a basic one that the table leaves out."""
        point = np.where(self.lower == self.upper, self.lower, 0.0)
        point[self.nonbasic] = np.where(
            self.directions < 0, self.upper[self.nonbasic], self.lower[self.nonbasic]
        )
        point[self.basic] = self.values
        return point

    def places(self) -> Ints:
        """For each variable, its row, or the complement ~j of its column."""
        places = np.zeros(len(self.lower), np.intp)
        places[self.nonbasic] = ~np.arange(len(self.nonbasic))
        places[self.basic] = np.arange(len(self.basic))
        return places

    def restrict(self, variable: int, place: int, lower: float, upper: float) -> None:
        """Give it these narrower bounds."""
        if place >= 0:
            self.row_lower[place], self.row_upper[place] = lower, upper
        else:
            column = ~place
            step = (
                upper - self.upper[variable] if self.directions[column] < 0 else lower - self.lower[variable]
            )
            self.values += step * self.column(column)
            self.objective += step * self.reduced_costs.item(column)
            self.directions[column] *= lower < upper
        self.lower[variable], self.upper[variable] = lower, upper

    def solve(self, cutoff: float) -> Ending:
        """The leaving row is chosen by steepest edge. The ratio test prefers large pivots among near ties."""
        values, row_lower, row_upper = self.values, self.row_lower, self.row_upper
        pivots = 0
        while self.objective < cutoff:
            violations = np.maximum(row_lower - values, values - row_upper)
            violations -= tol.LP_FEASIBILITY
            row = int((violations / np.sqrt(self.weights)).argmax())
            if violations.item(row) <= 0:
                return Ending.OPTIMAL
            if pivots == _MOST_PIVOTS:
                return Ending.PIVOT_LIMIT
            pivots += 1
            entries = self.row(row)
            is_below = values.item(row) < row_lower.item(row)
            slopes = entries * self.directions
            rates = slopes - tol.TABLEAU_PIVOT if is_below else -tol.TABLEAU_PIVOT - slopes
            rates /= np.abs(self.reduced_costs) + tol.TABLEAU_TIE
            column = int(rates.argmax())
            if rates.item(column) <= 0:
                self.blocked_row = row
                return Ending.INFEASIBLE
            self._pivot(row, column, entries, is_below)
        return Ending.CUT_OFF

    def _pivot(self, row: int, column: int, entries: Floats, leaves_at_lower: bool) -> None:
        """The pivot's row and column are cleared, so that one product gives the new entries in all places."""
        leaving, entering, pivot = self.basic.item(row), self.nonbasic.item(column), entries.item(column)
        lower, upper = self.row_lower.item(row), self.row_upper.item(row)
        self.row_lower[row], self.row_upper[row] = bounds = (
            self.lower.item(entering),
            self.upper.item(entering),
        )
        distance = self.values.item(row) - (lower if leaves_at_lower else upper)
        dual_step = self.reduced_costs.item(column) / pivot

        left = np.multiply(self.column(column), -1 / pivot, out=self.left[self.rank])
        left[row] = -1 / pivot
        self._update_weights(row, entries, left)
        self.values[row] = bounds[self.directions.item(column) < 0]
        self.values += distance * left
        self.objective -= dual_step * distance
        entries[column] = -1.0
        self.reduced_costs[column] = self.rows_kept[row] = self.columns_kept[column] = 0.0
        self.left[: self.rank, row] = self.right[: self.rank, column] = 0.0
        self.reduced_costs -= dual_step * entries
        self.right[self.rank] = entries
        self.rank += 1

        self.basic[row], self.nonbasic[column] = entering, leaving
        self.directions[column] = 0.0 if lower == upper else 1.0 if leaves_at_lower else -1.0
        if self.rank == _MOST_FACTORS:
            self.consolidate()

    def _update_weights(self, row: int, entries: Floats, multiples: Floats) -> None:
        """Each other row gains its multiple of the pivot's row (Forrest and Goldfarb's formula)."""
        length = entries @ entries + 1.0
        products = self.coarse_table @ (entries * self.columns_kept).astype(np.float32) * self.rows_kept
        products += (self.right[: self.rank] @ entries) @ self.left[: self.rank]
        self.weights += multiples * (2 * products + length * multiples)
        np.maximum(self.weights, 1.0, out=self.weights)
        self.weights[row] = length * multiples.item(row) ** 2


def empty_factors(table: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    height, width = table.shape
    return (
        np.empty((_MOST_FACTORS, height)),
        np.empty((_MOST_FACTORS, width)),
        np.ones(height),
        np.ones(width),
    )
