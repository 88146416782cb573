"""The ways to branch at a tableau's point: on a broken pair, or on a fractional integer."""

from typing import NamedTuple

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints
from lpccgen.core.instance import Instance
from lpccgen.search.tableau.simplex import Tableau

NO_PIVOT = 1e100  # a larger penalty says that no column can move the variable


class Candidates(NamedTuple):
    """Each array has a row for each of the two children, and a column for each candidate."""

    variables: Ints
    places: Ints  # in the tableau
    lower: Floats  # the variable's bounds in the child
    upper: Floats
    moves: Floats  # to get within them
    keys: Ints  # of the pseudocosts
    penalties: Floats  # what the first dual pivot costs, so the child's LP gains at least this

    def restriction(self, side: int, k: int) -> tuple[int, int, float, float]:
        at = side, k
        return self.variables.item(at), self.places.item(at), self.lower.item(at), self.upper.item(at)


class CandidateFinder:
    """Keys number each variable set to 0, then each integer rounded down, then each rounded up."""

    def __init__(self, model: Instance, edges: Ints) -> None:
        self._edges, self._integers, self._width = edges, np.flatnonzero(model.integer), len(model.lower)
        self.key_count = 3 * self._width
        self._can_exclude_zero = bool(
            (model.integer | (model.lower > 0) | (model.upper < 0))[model.conflicting].any()
        )

    def at(self, tableau: Tableau, values: Floats) -> Candidates | None:
        is_nonzero = (np.abs(values) > tol.ZERO) & (tableau.lower != tableau.upper)
        if self._can_exclude_zero:
            is_nonzero |= (tableau.lower > 0) | (tableau.upper < 0)
        first, second = is_nonzero[self._edges]
        keys = variables = self._edges[:, first & second]
        lower = upper = np.zeros(variables.shape)
        if self._can_exclude_zero:  # then the child's bounds cross
            lower, upper = np.maximum(tableau.lower[variables], 0), np.minimum(tableau.upper[variables], 0)
        moves = -values[variables]
        if len(self._integers):
            x = values[self._integers]
            is_fractional = np.abs(x - np.rint(x)) > tol.SOLVER_INTEGRALITY
            j, x = self._integers[is_fractional], x[is_fractional]
            below, above = np.floor(x), np.ceil(x)
            variables = np.hstack([variables, [j, j]])
            keys = np.hstack([keys, [j + self._width, j + 2 * self._width]])
            lower, upper = (
                np.hstack([lower, [tableau.lower[j], above]]),
                np.hstack([upper, [below, tableau.upper[j]]]),
            )
            moves = np.hstack([moves, [below - x, above - x]])
        if not variables.size:
            return None
        places = tableau.places()[variables]
        return Candidates(
            variables, places, lower, upper, np.abs(moves), keys, _penalties(tableau, places, moves)
        )


def _penalties(tableau: Tableau, places: Ints, moves: Floats) -> Floats:
    """The ratio test on all the variables' rows at once. A nonbasic variable gets 0."""
    rates = tableau.table.take(np.maximum(places.ravel(), 0), 0)
    rates *= tableau.directions / (np.abs(tableau.reduced_costs) + tol.TABLEAU_TIE)
    signed = moves.ravel()
    rates *= np.sign(signed)[:, None]
    penalties = np.abs(signed) / (rates.max(axis=1, initial=0.0) + NO_PIVOT**-2)
    return penalties.reshape(places.shape) * (places >= 0)
