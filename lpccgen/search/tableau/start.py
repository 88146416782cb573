"""A tableau from HiGHS's optimal basis, and the way from any later tableau back to the rows' multipliers."""

from dataclasses import dataclass

import numpy as np

from lpccgen.backends.warm_lp import ANY_SIZE, WarmLp
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.instance import Instance
from lpccgen.search.tableau.simplex import Tableau, empty_factors


@dataclass(frozen=True, eq=False)
class Start:
    """A later tableau's reduced costs r differ from this one's by the sum of r_i (row i of this tableau) over
    its basic variables. So the rows' multipliers, which are their activities' reduced costs, are linear in r,
    although the table has no columns for equations."""

    basic: Ints
    duals: Floats
    to_duals: Floats

    def multipliers(self, reduced_costs: Floats) -> Floats:
        """A row of them for each row of reduced costs."""
        return self.duals + self.ray(reduced_costs)

    def ray(self, reduced_costs: Floats) -> Floats:
        """The same for an objective of 0."""
        return reduced_costs[..., self.basic] @ self.to_duals


class Starter:
    def __init__(self, model: Instance) -> None:
        self._model, height = model, len(model.row_lower)
        self.matrix = model.matrix.toarray()
        self._system = np.hstack([self.matrix, -np.eye(height)])
        self._costs = np.append(model.objective, np.zeros(height))
        self._can_block = _can_block(model)
        bounds, sides = (model.lower, model.upper), (model.row_lower, model.row_upper)
        self._lp = WarmLp(model.objective, bounds, model.matrix, sides, presolve="off", **ANY_SIZE)

    def at(self, lower: Floats, upper: Floats, deadline: float) -> tuple[Start, Tableau] | None:
        """For these bounds on z. None unless the LP has an optimal basis that suits a tableau."""
        self._lp.set_bounds(lower, upper)
        if self._lp.solve(deadline) != "optimal" or (statuses := self._lp.basis_statuses()) is None:
            return None
        lower, upper = np.append(lower, self._model.row_lower), np.append(upper, self._model.row_upper)
        basic, nonbasic = np.flatnonzero(statuses.is_basic), np.flatnonzero(~statuses.is_basic)
        signs = np.where(statuses.is_at_upper[nonbasic], -1.0, 1.0)
        at = np.where(signs > 0, lower[nonbasic], upper[nonbasic])
        if len(basic) != len(self.matrix) or not np.isfinite(at).all():
            return None
        try:
            inverse = np.linalg.inv(self._system[:, basic])
        except np.linalg.LinAlgError:
            return None
        slopes = -inverse @ self._system[:, nonbasic]
        costs = self._costs[nonbasic] + self._costs[basic] @ slopes
        values = slopes @ at
        objective = self._costs[basic] @ values + self._costs[nonbasic] @ at

        # A variable that can block no step needs no row, and a fixed one no column.
        rows = self._can_block[basic]
        is_movable = lower[nonbasic] < upper[nonbasic]
        table, kept = slopes[np.ix_(rows, is_movable)], basic[rows]
        tableau = Tableau(
            table, table.astype(np.float32), kept, nonbasic[is_movable], float(objective), values[rows],
            costs[is_movable], signs[is_movable], lower, upper, lower[kept], upper[kept],
            np.vecdot(table, table) + 1.0, *empty_factors(table),
        )  # fmt: skip
        return Start(kept.copy(), self._costs[basic] @ inverse, -inverse[rows]), tableau


def _can_block(model: Instance) -> Bools:
    """All variables but the free ones that are never branched on, and the rows that the bounds imply."""
    columns = np.isfinite(model.lower) | np.isfinite(model.upper) | model.integer
    columns[model.conflicting] = True
    positive, negative = model.matrix.maximum(0), model.matrix.minimum(0)
    least, most = (
        positive @ model.lower + negative @ model.upper,
        positive @ model.upper + negative @ model.lower,
    )
    return np.append(columns, ~((least >= model.row_lower) & (most <= model.row_upper)))
