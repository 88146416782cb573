"""Narrower bounds for the members of conflicts, which make clique rows and big Ms bite.

They keep a best solution if there is one better than the incumbent, but not every solution.
"""

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import ANY_SIZE, PRIMAL_SIMPLEX, WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, owners
from lpccgen.core.instance import Instance
from lpccgen.search.certificates import Certifier
from lpccgen.search.node_lp import NodeLp
from lpccgen.search.state import SearchState

_NEARLY = 1.2  # a bound within this factor of a value that some LP has reached is not worth an LP


def without_excess(state: SearchState, lower: Floats, upper: Floats) -> Floats:
    """Upper bounds. A member >= 0 that gains nothing by growing, as an indicator's slack, need be no larger
    than its rows can ask for. Lowering it to that breaks no row and no conflict."""
    model = state.model
    rows = sparse.vstack([model.matrix, -model.matrix], format="csr")  # rows z >= sides
    rows.eliminate_zeros()
    sides, row, column = np.append(model.row_lower, -model.row_upper), owners(rows.indptr), rows.indices
    is_free = np.zeros(len(lower), dtype=bool)
    is_free[model.conflicting] = True
    is_free &= (lower == 0) & (model.objective >= 0) & ~model.integer
    terms = rows.data * np.where(rows.data > 0, lower[column], upper[column])
    least, sizes = (np.bincount(row, values, len(sides)) for values in (terms, np.abs(terms)))
    asks = np.flatnonzero(is_free[column] & (rows.data > 0) & np.isfinite(sides)[row])
    asking = row[asks]
    shortfall = sides[asking] - least[asking] + tol.LONG_SUM * (sizes + np.abs(sides))[asking]
    needed = np.zeros(len(lower))
    np.maximum.at(needed, column[asks], shortfall / rows.data[asks])
    return np.where(is_free, np.minimum(upper, _widened(needed)), upper)


def probed(
    state: SearchState, lp: NodeLp, lower: Floats, upper: Floats, most: int
) -> tuple[tuple[Floats, Floats], int]:
    """The box after at most this many LPs, and their number.

    Each maximises a member's size under the cutoff, with its neighbours at 0.
    """
    if np.isfinite(value := state.incumbent.value):
        side = value + tol.CUTOFF_ROW_SLACK * (1 + abs(value))
        lp = lp.with_rows(sparse.csr_array(lp.model.objective[None, :]), np.array([side]))
    prober = _Prober(lp.model, lp.certifier, state)
    maxima, reached = np.array([-lower, upper]), np.zeros((2, len(lower)))
    used, members = 0, np.flatnonzero(state.graph.is_in_short_sets_only & ~state.model.integer)
    for j in members[np.argsort(maxima.max(axis=0)[members] < np.inf, kind="stable")].tolist():
        for side, sign in enumerate((-1.0, 1.0)):
            if maxima[side, j] <= _NEARLY * reached[side, j] + tol.MIN_TIGHTENED_BOUND:
                continue
            if used >= most or state.must_stop:
                return (-maxima[0], maxima[1]), used
            used += 1
            box, zeros = maxima.copy(), state.graph.neighbours(j)
            box[:, zeros] = np.minimum(box[:, zeros], 0)
            largest, z = prober.largest(j, sign, -box[0], box[1])
            size = 0.0 if largest < -tol.MIN_TIGHTENED_BOUND else float(_widened(largest))
            maxima[side, j] = min(maxima[side, j], max(size, -maxima[1 - side, j]))
            if z is not None:
                reached = np.maximum(reached, np.array([-z, z]) * ~state.graph.broken(np.abs(z)))
    return (-maxima[0], maxima[1]), used


def _widened(sizes: Floats | float) -> Floats:
    return np.maximum(sizes * (1 + tol.BOUND_MARGIN) + tol.BOUND_MARGIN, tol.MIN_TIGHTENED_BOUND)


class _Prober:
    def __init__(self, model: Instance, certifier: Certifier, state: SearchState) -> None:
        self._certifier, self._control = certifier, state.control
        self._box, sides = (model.lower, model.upper), (model.row_lower, model.row_upper)
        options = {"presolve": "off", "solver": "simplex", "simplex_strategy": PRIMAL_SIMPLEX, **ANY_SIZE}
        self._solver = WarmLp(0 * model.objective, self._box, model.matrix, sides, **options)

    def largest(self, j: int, sign: float, lower: Floats, upper: Floats) -> tuple[float, Floats | None]:
        """A checked bound on sign * z_j, which is infinite if there is none, and the LP's point."""
        if (lower > upper).any():
            return -np.inf, None
        cost = np.zeros(len(lower))
        cost[j] = -sign
        self._solver.set_costs(cost)
        changed = np.flatnonzero((lower != self._box[0]) | (upper != self._box[1]))
        self._solver.set_bounds(lower[changed], upper[changed], changed)
        self._box = lower, upper
        status = self._solver.solve(self._control.deadline)
        if status == "optimal":
            z, duals = self._solver.point_and_duals()
            return -self._certifier.bound(cost, duals, lower, upper, z)[0], z
        if status == "infeasible" and (ray := self._solver.dual_ray()) is not None:
            is_empty = self._certifier.proves_infeasible(ray, lower, upper, np.clip(0, lower, upper))
            return -np.inf if is_empty else np.inf, None
        return np.inf, None
