"""The LP of a model whose sum of products is nearly convex (see `dc_decomposition`).

For each square it has a secant over the range [l_k, u_k], and for the convex part it has tangents:

    s_k = v_k'z,    t_k <= (l_k + u_k) s_k - l_k u_k,    a'z - b <= sum of t_k.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.backends import warm_lp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.scales import Scales
from lpccgen.search.certificates import Certifier
from lpccgen.search.dc_decomposition import DcDecomposition
from lpccgen.search.node_lp import LpResult, NodeLp
from lpccgen.search.state import SearchState

TANGENTS = 10  # rounds at a node
IDLE_LPS = 20  # a tangent leaves after this many LPs without a multiplier
_WORTH_A_TANGENT = 0.4  # share of the sum of products at the point


class DcLp(NodeLp):
    """Columns z, s and t. Rows: the model's, the cutoff, those of s, the secants, and then the tangents."""

    def __init__(self, state: SearchState, products: DcDecomposition) -> None:
        self._state, self.products, model = state, products, state.model
        (count, self.width), height = products.concave.shape, len(model.row_lower)
        eye, infinite = np.eye(count), np.full(2 * count, np.inf)
        self._rows = np.block(
            [
                [np.vstack([model.matrix.toarray(), model.objective]), np.zeros((height + 1, 2 * count))],
                [products.concave, -eye, 0 * eye],
                [0 * products.concave, 0 * eye, eye],
            ]
        )
        self._cutoff_row, self._first_tangent = height, len(self._rows)
        self._row_lower = np.concatenate([model.row_lower, [-np.inf], np.zeros(count), -infinite[:count]])
        self._row_upper = np.concatenate([model.row_upper, [np.inf], np.zeros(count), infinite[:count]])
        wide = replace(
            model,
            objective=np.append(model.objective, np.zeros(2 * count)),
            lower=np.append(model.lower, -infinite),
            upper=np.append(model.upper, infinite),
            integer=np.append(model.integer, infinite < 0),
            matrix=sparse.csr_array(self._rows),
            row_lower=self._row_lower,
            row_upper=self._row_upper,
        )
        super().__init__(wide, Scales.unit(wide))
        self._solver.configure(simplex_dual_edge_weight_strategy=warm_lp.DEVEX)
        self.ranges = self.width + np.arange(count)
        self._last_used, self._lps = np.zeros(0, np.int64), 0
        self._value_at_last_tangent = np.inf

    def solve_with_tangents(
        self, lower: Floats, upper: Floats, rounds: int, cost: Floats | None = None
    ) -> LpResult:
        """With this box's secants. Adds tangents until the violation is under 40% of the sum of products."""
        self._prepare(lower, upper, cost)
        while True:
            self._refresh()
            result = self.solve(
                lower,
                upper,
                self._state.control.deadline,
                self._state.incumbent.cutoff if cost is None else np.inf,
            )
            self._lps, rounds = self._lps + 1, rounds - 1
            if result.status != "optimal" or result.z is None or result.duals is None:
                return result
            self._last_used = np.maximum(
                self._last_used, self._lps * (result.duals[self._first_tangent :] != 0)
            )
            z, s, t = np.split(result.z, [self.width, self.width + len(self.ranges)])
            convex = self.products.convex_part(z)
            is_done = not rounds or (cost is None and result.bound >= self._state.incumbent.cutoff)
            violation, products = convex - t.sum(), convex - s @ s
            if is_done or violation <= _WORTH_A_TANGENT * products + tol.CUT_VIOLATION:
                return result
            self.add_tangent(z)

    def add_tangent(self, z: Floats) -> None:
        slope, side = self.products.tangent(z)
        row = np.concatenate([slope, np.zeros(len(self.ranges)), -np.ones(len(self.ranges))])
        # A constant sum of products gives the row 0 <= side, which says whether there is any solution.
        size = max(np.abs(row).max(), tol.HIGHS_LEAST_ENTRY * abs(side), 1e-300)
        row, side = np.where(np.abs(row) > tol.HIGHS_LEAST_ENTRY * size, row / size, 0.0), side / size
        self._solver.add_dense_row(row, side)
        self._rows, self._last_used = np.vstack([self._rows, row]), np.append(self._last_used, self._lps)
        self._row_lower = np.append(self._row_lower, -np.inf)
        self._row_upper = np.append(self._row_upper, side)

    def root_box(self, rounds: int) -> tuple[Floats, Floats] | None:
        """The root's box, with ranges from LPs under the cutoff. None if one is not finite."""
        lower, upper = self.model.lower, self.model.upper
        for turn in range(rounds):
            for j in self.ranges.tolist():
                direction = (np.arange(len(lower)) == j).astype(np.float64)
                least, most = (
                    self.solve_with_tangents(lower, upper, TANGENTS if turn else 1, d).bound
                    for d in (direction, -direction)
                )
                lower, upper = lower.copy(), upper.copy()
                if np.isfinite(least + most):
                    margin = tol.LP_FEASIBILITY * (1 + abs(least) + abs(most))
                    lower[j], upper[j] = max(lower[j], least - margin), min(upper[j], margin - most)
                elif not turn:
                    return None
            self.solve_with_tangents(lower, upper, 3 * TANGENTS)
        return lower, upper

    def tangents_on_z(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The tangents as rows a'z <= b, with this box's secants in place of t."""
        low, up, rows = lower[self.ranges], upper[self.ranges], self._rows[self._first_tangent :]
        share = -rows[:, self.width + len(low) :]
        matrix = rows[:, : self.width] - (share * (low + up)) @ self.products.concave
        return matrix, self._row_upper[self._first_tangent :] - share @ (low * up)

    def _prepare(self, lower: Floats, upper: Floats, cost: Floats | None) -> None:
        cost = self._rows[self._cutoff_row] if cost is None else cost
        if not np.array_equal(cost, self.model.objective):
            self._solver.set_costs(cost)
            self.model = replace(self.model, objective=cost.copy())
        incumbent = self._state.incumbent
        self._set_secants(lower, upper)
        self._set_side(self._cutoff_row, incumbent.value + tol.CUTOFF_ROW_SLACK * (1 + abs(incumbent.value)))
        if incumbent.value < self._value_at_last_tangent:
            # The tangent at the incumbent is the best near the optimum, so it is kept.
            self._value_at_last_tangent = incumbent.value
            self._last_used = np.minimum(self._last_used, self._lps)
            self.add_tangent(incumbent.points[0])
            self._last_used[-1] = np.iinfo(np.int32).max
        self._drop_idle_tangents()

    def _set_secants(self, lower: Floats, upper: Floats) -> None:
        for row, j in enumerate(self.ranges.tolist(), self._first_tangent - len(self.ranges)):
            if upper[j] - lower[j] < np.inf:
                slope = -(lower[j] + upper[j])
                if self._rows[row, j] != slope:
                    self._rows[row, j] = slope
                    self._solver.set_entry(row, j, slope)
                self._set_side(row, -lower[j] * upper[j])

    def _set_side(self, row: int, side: float) -> None:
        if self._row_upper[row] != side:
            self._row_upper[row] = side
            self._solver.set_sides(row, -np.inf, side)

    def _drop_idle_tangents(self) -> None:
        idle = np.flatnonzero(self._lps - self._last_used > IDLE_LPS)
        if len(idle) <= IDLE_LPS // 2:
            return
        rows = self._first_tangent + idle
        self._solver.delete_rows(rows)
        self._last_used = np.delete(self._last_used, idle)
        self._rows = np.delete(self._rows, rows, axis=0)
        self._row_lower = np.delete(self._row_lower, rows)
        self._row_upper = np.delete(self._row_upper, rows)

    def _refresh(self) -> None:
        """Certificates are checked against our own copy of the rows."""
        self.model = replace(
            self.model, matrix=self._rows, row_lower=self._row_lower, row_upper=self._row_upper
        )
        self.certifier = Certifier(self.model, Scales.unit(self.model))

    def _unbounded(self, deadline: float) -> LpResult:
        return LpResult("unknown")  # the plain tree takes such a node
