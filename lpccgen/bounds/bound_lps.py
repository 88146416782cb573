"""The largest value of a member with its neighbours at 0, by LPs whose answers are confirmed from duals."""

from functools import cached_property

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import DUAL_SIMPLEX, PRIMAL_SIMPLEX, WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets
from lpccgen.core.instance import Instance
from lpccgen.core.propagation import cutoff_row
from lpccgen.core.scales import Scales
from lpccgen.cuts.rows import Cuts

_WARM = {"solver": "simplex", "simplex_strategy": PRIMAL_SIMPLEX, "presolve": "off"}
_COLD = (
    {"solver": "simplex", "simplex_strategy": DUAL_SIMPLEX, "presolve": "off"},
    {"solver": "ipm", "presolve": "on"},
)
_LARGE = 2_000  # rows; past this, an LP on the whole model for each member would take quadratic time
_NEARBY, _REACH = 200, 4  # the most entries that a nearby LP takes in at a step, and its steps


class BoundLps:
    """Works on the scaled model, with its rows loosened. `known` has valid maxima of -z and of z."""

    def __init__(
        self,
        instance: Instance,
        cutoff: float | None,
        known: Floats,
        deadline: float,
        cuts: Cuts | None = None,
    ) -> None:
        scales = Scales.of(instance)
        self._unit, self._deadline = scales.columns, deadline
        self._known = known / self._unit
        matrix, units = instance.matrix, scales.rows
        sides = np.array([-instance.row_lower, instance.row_upper])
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
        """Of -z_j (side 0) or z_j (side 1), and at least 0. None if nothing could be confirmed."""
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
    """-sides[0] <= matrix z <= sides[1] and -known[0] <= z <= known[1], kept warm."""

    def __init__(self, matrix: sparse.csr_array, sides: Floats, known: Floats, deadline: float) -> None:
        self._matrix, self._sides, self._known, self._deadline = matrix, sides, known, deadline
        self._box = box = np.where(
            known >= tol.HUGE_BOUND, np.inf, known
        )  # huge bounds only spoil the arithmetic
        self.point: Floats | None = None
        cost = np.zeros(matrix.shape[1])
        self._solver = WarmLp(cost, (-box[0], box[1]), matrix, (-sides[0], sides[1]), None, **_WARM)
        self._solver.configure(dual_feasibility_tolerance=tol.BOUND_LP_OPTIMALITY)

    def maximum(self, side: int, j: int, zeroed: Ints) -> float | None:
        if not self._solver.is_intact:
            return None
        solver, zeros = self._solver, np.zeros(len(zeroed))
        direction, known = np.zeros(self._matrix.shape[1]), self._known.copy()
        direction[j], known[:, zeroed] = 2 * side - 1, 0.0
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
        solver.set_bounds(-self._box[0, zeroed], self._box[1, zeroed], zeroed)
        # Where HiGHS finds no point but has no proof, the LP that leaves the neighbours free still bounds.
        return self.maximum(side, j, zeroed[:0]) if found is None and len(zeroed) else found

    def _solved(self, direction: Floats, known: Floats) -> float | None:
        verdict = self._solver.solve(self._deadline)
        if verdict == "infeasible":
            ray = self._solver.dual_ray()
            if ray is None or not np.any(ray):
                return None
            sizes = np.where(known < tol.HUGE_BOUND, np.abs(known), 1.0).max(axis=0)
            proof = self._confirmed(-ray / np.abs(ray).max(), 0 * direction, known, sizes)
            return -np.inf if proof is not None and proof < 0 else None
        if verdict != "optimal":
            return np.inf if verdict.startswith("unbounded") else None
        self.point, duals = self._solver.point_and_duals()
        return self._confirmed(-duals, direction, known, np.abs(self.point))

    def _confirmed(self, y: Floats, direction: Floats, known: Floats, sizes: Floats) -> float | None:
        """For any multipliers y, direction'z = y'Az + r'z with r = direction - A'y, and each term has a
        bound. HiGHS's own value could be too small, since it takes a tiny r for 0 however far z can go.
        Each row may also be off by the tolerance beside its terms, at a point with these `sizes`."""
        sides = np.where(y > 0, self._sides[1], self._sides[0])
        used = np.flatnonzero(np.isfinite(sides) & (np.abs(y) > tol.ROUND_OFF_ENTRY))
        matrix, y = self._matrix[used], y[used]
        residual, terms = direction - y @ matrix, np.abs(y) @ abs(matrix)
        reach = np.where(residual > 0, known[1], known[0])
        counted = (np.abs(residual) > tol.BOUND_LP_ROUND_OFF * terms) | (reach < tol.HUGE_BOUND)
        if np.isinf(reach[counted]).any():
            return None
        gains = np.abs(residual[counted]) @ reach[counted]
        return float(np.abs(y) @ sides[used] + gains + tol.SOLVER_FEASIBILITY * terms @ sizes)


def _by_column(matrix: sparse.csr_array) -> Sets:
    columns = matrix.tocsc()
    return Sets(columns.indptr, columns.indices)


def _shortest(lists: Sets, chosen: Ints) -> Ints:
    """The shortest of the chosen lists, as far as a nearby LP has room."""
    sizes = lists.starts[chosen + 1] - lists.starts[chosen]
    order = np.argsort(sizes, kind="stable")
    return np.sort(chosen[order[np.cumsum(sizes[order]) <= _NEARBY]])
