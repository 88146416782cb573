"""Good solutions without a proof, for any conflict graph. The limits are counts of LPs, so results repeat.

From an LP's point, Frank-Wolfe steps minimise

    c'z + rho * sum over the conflict edges of s_i s_j,    s_j = weight_j |z_j|,

while rho grows. Every few steps the point is rounded to a stable set, and the LP with all other members at 0,
called a piece, is solved. A local search then moves between neighbouring pieces.
"""

import numpy as np
from scipy import sparse

from lpccgen.backends import warm_lp
from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.search.node_lp import LpResult
from lpccgen.search.state import SearchState

STEPS, ROUND_EVERY, GROWTH = 80, 5, 1.3
SWAPS = 15  # tried from each piece, before it counts as a local optimum
_BOX = 1e6  # bounds an unbounded LP, only to have a point to start from
_PENALTY_SHARE, _NEARBY_PENALTY_SHARE = 0.02, 0.3  # of the objective's terms, at the first step


class PenaltyHeuristic:
    def __init__(self, state: SearchState) -> None:
        self._state, model = state, state.model
        self._width, self._random, self.lps_solved = len(model.lower), np.random.RandomState(0), 0
        # A signed member is split into two columns, so that its size is linear.
        is_member = np.isin(np.arange(self._width), model.conflicting)
        self._signed = signed = np.flatnonzero(is_member & (model.lower < 0) & (model.upper > 0))
        lower, upper = model.lower.copy(), model.upper
        lower[signed] = 0.0
        self._box: tuple[Floats, Floats] = (
            np.append(lower, 0 * signed),
            np.append(upper, -model.lower[signed]),
        )
        self._signs = np.append(np.where(upper > 0, 1.0, -1.0), np.ones(len(signed)))
        self._sources = np.append(np.arange(self._width), signed)
        self._cost = np.append(model.objective, -model.objective[signed])
        matrix = sparse.hstack([model.matrix, -model.matrix[:, signed]], format="csr")
        sides = model.row_lower, model.row_upper
        self._solver = WarmLp(self._cost, self._box, matrix, sides, presolve="off", solver="simplex")
        # A slack is measured against its row, so that the two ends of a pair are alike in size.
        lengths, by_column = np.sqrt(model.matrix.power(2).sum(axis=1)), abs(model.matrix).tocsc()
        alone = np.flatnonzero((np.diff(by_column.indptr) == 1) & is_member & (model.objective == 0))
        self._weights = np.ones(self._width)
        entries = by_column.indptr[alone]
        self._weights[alone] = by_column.data[entries] / lengths[by_column.indices[entries]]

    def restart(self, times: int, most_lps: int) -> None:
        """From the LP's optimum: first with even weights, and then with random ones."""
        x = self._vertex(self._cost)
        if x is None:
            lower, upper = self._box
            box = (
                np.maximum(lower, np.minimum(upper, 0) - _BOX),
                np.minimum(upper, np.maximum(lower, 0) + _BOX),
            )
            self._solver.set_bounds(*box)
            x = self._vertex(self._cost)
        self._solver.configure(simplex_strategy=warm_lp.PRIMAL_SIMPLEX)
        for attempt in range(times):
            if x is None or self.lps_solved >= most_lps or self._state.must_stop:
                return
            noise = self._random.uniform(0.3, 2, self._width) if attempt else 1.0
            self._descend(x, self._weights * noise, _PENALTY_SHARE, most_lps)

    def near(self, z: Floats) -> None:
        """From a point that almost keeps the conflicts."""
        x = np.append(z, np.maximum(-z[self._signed], 0))
        x[self._signed] = np.maximum(z[self._signed], 0)
        self._descend(x, self._weights, _NEARBY_PENALTY_SHARE, self.lps_solved + STEPS, swaps=0)

    def _descend(self, x: Floats, weights: Floats, share: float, most_lps: int, swaps: int = SWAPS) -> None:
        """At first the penalty is this `share` of the objective's terms."""
        state, neighbour_sums = self._state, self._state.graph.neighbour_sums
        tried: set[bytes] = set()
        sizes = self._sizes(x, weights)
        objective_terms = max(float(np.abs(self._cost) @ np.abs(x)), 1.0)
        products = max(float(sizes @ neighbour_sums(sizes)) / 2, tol.ZERO)
        rho = share * objective_terms / products
        for step in range(1, STEPS + 1):
            gradient = self._cost + rho * self._signs * (weights * neighbour_sums(sizes))[self._sources]
            if (vertex := self._vertex(gradient)) is None or self.lps_solved > most_lps:
                return
            change = self._sizes(vertex, weights) - sizes
            curvature, slope = rho * change @ neighbour_sums(change), gradient @ (vertex - x)
            length = 1.0 if curvature <= 0 else min(1.0, max(0.0, float(-slope / curvature)))
            x, sizes, rho = x + length * (vertex - x), sizes + length * change, rho * GROWTH
            if step % ROUND_EVERY and state.graph.violations(sizes).max() > tol.ZERO:
                continue
            z = x[: self._width] - np.bincount(self._signed, x[self._width :], self._width)
            zeroed = state.incumbent.zeros_for(sizes)
            if zeroed.tobytes() not in tried:
                tried.add(zeroed.tobytes())
                # A piece far above the best is not worth improving, and may be slow to prove infeasible.
                limit = state.incumbent.value + np.abs(self._cost) @ np.abs(x) / 10
                if (result := self._solve_piece(z, zeroed, limit)).status == "optimal":
                    self._improve(result, zeroed, swaps, most_lps)
                    return
            elif state.graph.violations(sizes).max() <= tol.ZERO:
                return

    def _improve(self, result: LpResult, zeroed: Bools, swaps: int, most_lps: int) -> None:
        """Frees the zeroed variables whose reduced costs promise most: first all that displace no nonzero
        neighbour, and then one at a time."""
        state, model = self._state, self._state.model
        while result.z is not None and result.reduced is not None:
            z, reduced = result.z, result.reduced
            gain = np.maximum(-reduced * (model.upper > 0), reduced * (model.lower < 0)) * zeroed
            gain = np.where(gain > tol.LP_FEASIBILITY, gain, 0)
            displaced = state.graph.neighbour_sums(np.abs(z))
            # Priorities for the stable set: the freed variable, then the nonzeros, then the others by gain.
            priorities = np.where(z != 0, 2.0, gain / (1 + gain.max()))
            order = np.argsort(-gain / (displaced + tol.ZERO), kind="stable")
            moves = [priorities] if gain[displaced == 0].any() else []
            moves += [np.where(np.arange(len(z)) == j, 3.0, priorities) for j in order[:swaps] if gain[j]]
            to_beat = result.bound - tol.LP_FEASIBILITY * (1 + abs(result.bound))
            for move in moves:
                if self.lps_solved > most_lps or state.must_stop:
                    return
                moved = state.incumbent.zeros_for(move)
                trial = self._solve_piece(z, moved, result.bound)
                if trial.status == "optimal" and trial.bound < to_beat:
                    result, zeroed = trial, moved
                    break
            else:
                return

    def _solve_piece(self, z: Floats, zeroed: Bools, cutoff: float) -> LpResult:
        self.lps_solved += 1
        return self._state.incumbent.polish(z, zeroed, cutoff)

    def _sizes(self, x: Floats, weights: Floats) -> Floats:
        return weights * np.bincount(self._sources, np.maximum(self._signs * x, 0), self._width)

    def _vertex(self, cost: Floats) -> Floats | None:
        self.lps_solved += 1
        cost = cost / max(np.abs(cost).max(), 1e-300)
        self._solver.set_costs(cost)
        if self._solver.solve(self._state.control.deadline) != "optimal":
            return None
        return self._solver.point()
