"""The subproblem of `projected`: how far a point is from one disjunction's hull.

For a point z and rows G z <= h with norms s, it finds the least eta for which some v and q satisfy

    G v - h q <= eta s,    G (z - v) - h (1 - q) <= eta s,    v = 0 on delta,    v = z on T.

The duals are the multipliers of the two halves. Variables that sit at a bound of 0 are left out, since
v is 0 there, and the cut is lifted to them afterwards. Only bounds change from one disjunction to the
next, so one LP serves them all, warm.
"""

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints
from lpccgen.cuts.disjunctive import System, safe_cut

LP_OPTIONS = {"presolve": "off"}


def support(system: System, z: Floats) -> Ints:
    """All variables but those that sit at a bound of 0."""
    return np.flatnonzero((np.abs(z) > tol.ZERO) | ((system.lower != 0) & (system.upper != 0)))


class Membership:
    def __init__(self, system: System, z: Floats, columns: Ints) -> None:
        self._system, self._z, self._columns = system, z, columns
        self._place = np.full(len(z), -1)
        self._place[columns] = np.arange(len(columns))
        local = system.matrix[:, columns]
        norms = np.sqrt(local.multiply(local).sum(axis=1))
        # A row with no entry here matters only if it excludes 0.
        self._rows = np.flatnonzero((norms > 0) | (system.limit < 0))
        self._norms = np.where(norms > 0, norms, np.abs(system.limit))[self._rows]
        scaled = sparse.diags_array(1 / self._norms) @ local[self._rows]
        limit, point = system.limit[self._rows] / self._norms, z[columns]
        ones, infinite = np.ones((len(limit), 1)), np.full(len(limit), np.inf)
        matrix = sparse.block_array(
            [[scaled, -limit[:, None], sign * ones] for sign in (-1, 1)], format="csr"
        )
        sides = np.append(-infinite, scaled @ point - limit), np.append(0 * limit, infinite)
        lower, upper = system.lower[columns], system.upper[columns]
        self._lower = np.where(lower == 0, 0.0, np.where(upper == 0, np.minimum(point, 0), -np.inf))
        self._upper = np.where(lower == 0, np.maximum(point, 0), np.where(upper == 0, 0.0, np.inf))
        bounds = np.append(self._lower, [0, 0]), np.append(self._upper, [1, np.inf])
        self._solver = WarmLp(np.append(0 * point, [0, 1]), bounds, matrix, sides, None, **LP_OPTIONS)

    def cut(self, inside: Ints, zeroed: Ints, deadline: float) -> tuple[Floats, float] | None:
        """A confirmed cut for z(zeroed) = 0 or z(inside) = 0, if the point is outside that hull."""
        in_t, in_delta = (
            self._place[variables][self._place[variables] >= 0] for variables in (inside, zeroed)
        )
        fixed = np.concatenate([in_t, in_delta])
        values = np.append(self._z[self._columns[in_t]], np.zeros(len(in_delta)))
        self._solver.set_bounds(values, values, fixed)
        solved = self._solver.solve(deadline) == "optimal"
        deep = solved and self._solver.value > tol.MIN_CUT_DEPTH
        duals = self._solver.duals().reshape(2, -1) if deep else None
        self._solver.set_bounds(self._lower[fixed], self._upper[fixed], fixed)
        if duals is None:
            return None
        multipliers = np.zeros((2, len(self._system.limit)))
        duals = np.where(np.abs(duals) > tol.LONG_SUM, duals, 0)
        multipliers[:, self._rows] = duals * [[-1], [1]] / self._norms  # the first half has <= rows
        return safe_cut(self._system, multipliers, (zeroed, inside), self._z)
