"""The leaves that a tableau proposes to close, checked in batches against the model's own rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.search.certificates import Certifier
from lpccgen.search.state import SearchState
from lpccgen.search.tableau.simplex import Tableau
from lpccgen.search.tableau.start import Start

BATCH = 64


class Box(NamedTuple):
    lower: Floats
    upper: Floats


def box_of(tableau: Tableau, width: int) -> Box:
    return Box(tableau.lower[:width].copy(), tableau.upper[:width].copy())


class Leaves:
    """`failed` collects those whose multipliers did not close them."""

    def __init__(self, state: SearchState, dense_matrix: Floats) -> None:
        self._state, model = state, state.model
        self._certifier = Certifier(replace(model, matrix=dense_matrix), state.lp.certifier.scales)
        self._width = width = len(model.lower)
        self._reduced_costs = np.zeros((BATCH, width + len(model.row_lower)))
        self._lower, self._upper = np.empty((2, BATCH, width))
        self._start: Start | None = None
        self._waiting = 0
        self.failed: list[Box] = []

    def add_solved(self, start: Start, tableau: Tableau) -> None:
        """Its own reduced costs reach the cutoff."""
        self._next(start, tableau)[tableau.nonbasic] = tableau.reduced_costs

    def add_child(
        self, start: Start, tableau: Tableau, variable: int, row: int, lower: float, upper: float
    ) -> None:
        """The node with these bounds on a basic variable, which one dual step takes past the cutoff."""
        value = tableau.values.item(row)
        direction, violation = (1.0, lower - value) if value < lower else (-1.0, value - upper)
        slopes = direction * tableau.row(row)
        room = self._state.incumbent.cutoff - tableau.objective
        reduced_costs = self._next(start, tableau)
        if variable < self._width:
            self._lower[self._waiting - 1, variable], self._upper[self._waiting - 1, variable] = lower, upper
        if room < np.inf and violation > tol.SOLUTION:
            step = max(room, 0.0) * (1 + tol.TABLEAU_MARGIN) / violation
            reduced_costs[tableau.nonbasic] = tableau.reduced_costs - step * slopes
            reduced_costs[variable] = step * direction
            return
        # With no cutoff, or a violation that rounded data could explain, it takes a proof of infeasibility.
        reduced_costs[tableau.nonbasic], reduced_costs[variable] = -slopes, direction
        self._waiting -= 1
        box = Box(self._lower[self._waiting].copy(), self._upper[self._waiting].copy())
        if not self._certifier.proves_infeasible(start.ray(reduced_costs), *box, np.clip(0, *box)):
            self.failed.append(box)

    def bound_of(self, start: Start, tableau: Tableau) -> float:
        """The checked bound of an open node."""
        reduced_costs = np.zeros(len(tableau.lower))
        reduced_costs[tableau.nonbasic] = tableau.reduced_costs
        lower, upper = box_of(tableau, self._width)
        near = np.minimum(np.maximum(lower, 0), upper)
        cost = self._state.model.objective
        return self._certifier.bound(cost, start.multipliers(reduced_costs), lower, upper, near)[0]

    def check(self) -> None:
        count, self._waiting = self._waiting, 0
        if not count or not self._start:
            return
        lower, upper = self._lower[:count], self._upper[:count]
        multipliers = self._start.multipliers(self._reduced_costs[:count])
        near = np.minimum(np.maximum(lower, 0), upper)
        bounds, _ = self._certifier.bounds(self._state.model.objective, multipliers, lower, upper, near)
        for leaf in np.flatnonzero(~(bounds >= self._state.incumbent.cutoff)):
            self.failed.append(Box(lower[leaf].copy(), upper[leaf].copy()))

    def _next(self, start: Start, tableau: Tableau) -> Floats:
        """A new leaf with the tableau's bounds. The caller fills in the reduced costs that this returns."""
        if self._waiting == BATCH or start is not self._start:
            self.check()
            self._start = start
        place = self._waiting
        self._waiting += 1
        self._lower[place], self._upper[place] = tableau.lower[: self._width], tableau.upper[: self._width]
        self._reduced_costs[place] = 0.0
        return self._reduced_costs[place]
