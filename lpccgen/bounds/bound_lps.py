"""The largest value of a member with its neighbours at 0, by LPs whose answers are confirmed from duals."""

from functools import cached_property

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import DUAL_SIMPLEX, PRIMAL_SIMPLEX, WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets
from lpccgen.core.instance import Instance
from lpccgen.core.maxima import LOWER, UPPER, Maxima, to_bounds, to_maxima
from lpccgen.core.propagation import cutoff_row
from lpccgen.core.scales import Scales
from lpccgen.cuts.rows import Cuts

_WARM = {"solver": "simplex", "simplex_strategy": PRIMAL_SIMPLEX, "presolve": "off"}
_COLD = (
    {"solver": "simplex", "simplex_strategy": DUAL_SIMPLEX, "presolve": "off"},
    {"solver": "ipm", "presolve": "on"},
)
_LARGE = 2_000  # rows; past this, an LP on the whole model for each member would take quadratic time
_REACH = 4  # the steps, from columns to their rows and back, by which a nearby LP grows
_NEARBY = 200  # the most entries that it takes in at a step


class BoundLps:
    """Works on the scaled model, with its rows loosened. `known` holds bounds that are already proved."""

    def __init__(
        self,
        instance: Instance,
        cutoff: float | None,
        known: Maxima,
        deadline: float,
        cuts: Cuts | None = None,
    ) -> None:
        scales = Scales.of(instance)
        self._unit, self._deadline = scales.columns, deadline
        self._known = known / self._unit
        matrix, units = instance.matrix, scales.rows
        sides = to_maxima(instance.row_lower, instance.row_upper)
        if cutoff is not None:
            row, side = cutoff_row(instance, cutoff)
            matrix, sides = sparse.vstack([matrix, row], format="csr"), np.c_[sides, [np.inf, side]]
            units = np.append(units, 1.0)
        if cuts:
            matrix = sparse.vstack([matrix, cuts.matrix], format="csr")
            sides = np.c_[sides, [np.full(len(cuts), np.inf), cuts.upper]]
            units = np.append(units, np.ones(len(cuts)))
        self._sides = (sides + tol.SOLVER_FEASIBILITY * (np.maximum(units, 1) + np.abs(sides))) / units
        self._matrix = (sparse.diags_array(1 / units) @ matrix @ sparse.diags_array(self._unit)).tocsr()
        self._rows_of, self._sets = _by_column(self._matrix), instance.short_conflicts
        self._sets_of = _by_column(instance.short_conflicts.incidence(len(self._unit)))

    def maximum(self, side: int, j: int) -> float | None:
        """Of -z_j (side LOWER) or z_j (side UPPER), and at least 0. None if nothing could be confirmed."""
        neighbours = np.setdiff1d(self._sets.select(self._sets_of[j]).members, j)
        found = self._nearby(side, j, neighbours) if self._matrix.shape[0] > _LARGE else None
        if found is None or found >= tol.HUGE_BOUND / 10:
            found = self._whole.maximum(side, j, neighbours)
        return None if found is None else max(found, 0.0) * self._unit[j]

    def point(self) -> Floats | None:
        """Where the latest optimal LP on the whole model ended."""
        return None if self._whole.point is None else self._whole.point * self._unit

    @cached_property
    def _whole(self) -> "_Lp":
        return _Lp(self._matrix, self._sides, self._known, self._deadline)

    def _nearby(self, side: int, j: int, neighbours: Ints) -> float | None:
        """Leaving out the rows that are far from z_j keeps a bound valid."""
        columns_of = Sets(self._matrix.indptr, self._matrix.indices)
        columns: Ints = np.array([j])
        rows: Ints = columns[:0]
        for _ in range(_REACH):
            rows = np.union1d(rows, self._rows_of.select(_shortest(self._rows_of, columns)).members)
            rows = _shortest(columns_of, rows)
            columns = np.union1d(columns_of.select(rows).members, j)
        part = self._matrix[rows]
        places = np.searchsorted(columns, part.indices)
        matrix = sparse.csr_array((part.data, places, part.indptr), shape=(len(rows), len(columns)))
        lp = _Lp(matrix, self._sides[:, rows], self._known[:, columns], self._deadline)
        return lp.maximum(
            side, int(np.searchsorted(columns, j)), np.flatnonzero(np.isin(columns, neighbours))
        )


class _Lp:
    """A warm LP in which `sides` bounds matrix z, and `known` bounds z."""

    def __init__(self, matrix: sparse.csr_array, sides: Maxima, known: Maxima, deadline: float) -> None:
        self._matrix, self._sides, self._known, self._deadline = matrix, sides, known, deadline
        # Huge bounds would only cost accuracy.
        self._box = np.where(known >= tol.HUGE_BOUND, np.inf, known)
        self.point: Floats | None = None
        cost = np.zeros(matrix.shape[1])
        self._solver = WarmLp(cost, to_bounds(self._box), matrix, to_bounds(sides), None, **_WARM)
        self._solver.configure(dual_feasibility_tolerance=tol.BOUND_LP_OPTIMALITY)

    def maximum(self, side: int, j: int, zeroed: Ints) -> float | None:
        if not self._solver.is_intact:
            return None
        solver, zeros = self._solver, np.zeros(len(zeroed))
        direction, known = np.zeros(self._matrix.shape[1]), self._known.copy()
        direction[j] = 1.0 if side == UPPER else -1.0
        known[:, zeroed] = 0.0
        solver.set_costs(-direction[[j]], np.array([j]))
        solver.set_bounds(zeros, zeros, zeroed)
        found = self._solved(direction, known)
        for options in _COLD:
            if found is None:
                solver.forget_basis()
                solver.configure(**options)
                found = self._solved(direction, known)
        solver.configure(**_WARM)
        solver.set_costs(np.zeros(1), np.array([j]))
        solver.set_bounds(*to_bounds(self._box[:, zeroed]), zeroed)
        if found is None and len(zeroed):  # the LP with the neighbours left free gives a bound too
            return self.maximum(side, j, zeroed[:0])
        return found

    def _solved(self, direction: Floats, known: Maxima) -> float | None:
        status = self._solver.solve(self._deadline)
        if status == "infeasible":
            ray = self._solver.dual_ray()
            if ray is None or not np.any(ray):
                return None
            sizes = np.where(known < tol.HUGE_BOUND, np.abs(known), 1.0).max(axis=0)
            proof = self._safe_bound(-ray / np.abs(ray).max(), 0 * direction, known, sizes)
            return -np.inf if proof is not None and proof < 0 else None
        if status != "optimal":
            return np.inf if status.startswith("unbounded") else None
        self.point, duals = self._solver.point_and_duals()
        return self._safe_bound(-duals, direction, known, np.abs(self.point))

    def _safe_bound(self, y: Floats, direction: Floats, known: Maxima, sizes: Floats) -> float | None:
        """For any multipliers y, direction'z = y'Az + r'z with r = direction - A'y, and each term has a
        bound. HiGHS's own value could be too small, since it takes a tiny r for 0 however far z can go.
        Each row may also be off by the tolerance beside its terms, at a point with these `sizes`."""
        sides = np.where(y > 0, self._sides[UPPER], self._sides[LOWER])
        used = np.flatnonzero(np.isfinite(sides) & (np.abs(y) > tol.ROUND_OFF_ENTRY))
        matrix, y = self._matrix[used], y[used]
        residual, terms = direction - y @ matrix, np.abs(y) @ abs(matrix)
        extent = np.where(residual > 0, known[UPPER], known[LOWER])
        counted = (np.abs(residual) > tol.BOUND_LP_ROUND_OFF * terms) | (extent < tol.HUGE_BOUND)
        if np.isinf(extent[counted]).any():
            return None
        gains = np.abs(residual[counted]) @ extent[counted]
        return float(np.abs(y) @ sides[used] + gains + tol.SOLVER_FEASIBILITY * terms @ sizes)


def _by_column(matrix: sparse.csr_array) -> Sets:
    columns = matrix.tocsc()
    return Sets(columns.indptr, columns.indices)


def _shortest(lists: Sets, chosen: Ints) -> Ints:
    """The shortest of the chosen lists, as far as a nearby LP has room."""
    sizes = lists.starts[chosen + 1] - lists.starts[chosen]
    order = np.argsort(sizes, kind="stable")
    return np.sort(chosen[order[np.cumsum(sizes[order]) <= _NEARBY]])
