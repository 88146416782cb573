"""A tree for models whose sum of products is nearly convex (see `products`). Its LP has, for each square,

    s_k = v_k'z,    t_k <= (l_k + u_k) s_k - l_k u_k,    and tangents   a'z - b <= sum of t_k.

It branches on the range [l_k, u_k] of an s_k while the secants are the larger error, and else on a conflict.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats
from lpccgen.core.scales import Scales
from lpccgen.search import highs
from lpccgen.search.certificates import Certifier
from lpccgen.search.finding import Finder
from lpccgen.search.incumbent import Incumbent
from lpccgen.search.lp import Lp, Relaxed
from lpccgen.search.products import Products
from lpccgen.search.tree import Node, Tree

TANGENTS = 10  # rounds at a node
IDLE_LPS = 20  # a tangent leaves after this many LPs without a multiplier
FIND_EVERY = 100  # nodes, at the most
_WORTH_A_TANGENT, _WORTH_A_RANGE = 0.4, 0.2  # shares of the sum of products at the point
_LEAST_ERROR = 1e-3  # of the secants, below which a range is not split
_FEW_PAIRS, _NEAR = 3, 10  # broken pairs: few enough to branch on, and to look for a solution nearby
_DEGENERATE = 8  # pairs at (0, 0)
_DEVEX = 1


class CurvedLp(Lp):
    """Columns z, s and t. Rows: the model's, the cutoff, those of s, the secants, and then the tangents."""

    def __init__(self, incumbent: Incumbent, products: Products) -> None:
        self._incumbent, self.products, model = incumbent, products, incumbent.model
        (count, self.width), height = products.concave.shape, len(model.row_lower)
        eye, endless = np.eye(count), np.full(2 * count, np.inf)
        self._rows = np.block(
            [
                [np.vstack([model.matrix.toarray(), model.objective]), np.zeros((height + 1, 2 * count))],
                [products.concave, -eye, 0 * eye],
                [0 * products.concave, 0 * eye, eye],
            ]
        )
        self._cutoff_row, self._first_tangent = height, len(self._rows)
        self._row_lower = np.concatenate([model.row_lower, [-np.inf], np.zeros(count), -endless[:count]])
        self._row_upper = np.concatenate([model.row_upper, [np.inf], np.zeros(count), endless[:count]])
        wide = replace(
            model,
            objective=np.append(model.objective, np.zeros(2 * count)),
            lower=np.append(model.lower, -endless),
            upper=np.append(model.upper, endless),
            integer=np.append(model.integer, endless < 0),
            matrix=sparse.csr_array(self._rows),
            row_lower=self._row_lower,
            row_upper=self._row_upper,
        )
        super().__init__(wide, Scales.unit(wide))
        highs.configure(self._solver, simplex_dual_edge_weight_strategy=_DEVEX)
        self.ranges = self.width + np.arange(count)
        self._last_used, self._lps = np.zeros(0, np.int64), 0
        self._touched_best = np.inf

    def bounded(self, lower: Floats, upper: Floats, rounds: int, cost: Floats | None = None) -> Relaxed:
        """The LP with this box's secants, and with tangents at its points while they pay."""
        self._prepare(lower, upper, cost)
        while True:
            self._refresh()
            relaxed = self.solve(
                lower,
                upper,
                self._incumbent.watch.deadline,
                self._incumbent.cutoff if cost is None else np.inf,
            )
            self._lps, rounds = self._lps + 1, rounds - 1
            if relaxed.verdict != "optimal" or relaxed.z is None or relaxed.duals is None:
                return relaxed
            self._last_used = np.maximum(
                self._last_used, self._lps * (relaxed.duals[self._first_tangent :] != 0)
            )
            z, s, t = np.split(relaxed.z, [self.width, self.width + len(self.ranges)])
            convex = self.products.convex_part(z)
            is_done = not rounds or (cost is None and relaxed.bound >= self._incumbent.cutoff)
            if is_done or convex - t.sum() <= _WORTH_A_TANGENT * (convex - s @ s) + 1e-6:
                return relaxed
            self.add_tangent(z)

    def add_tangent(self, z: Floats) -> None:
        slope, side = self.products.tangent(z)
        row = np.concatenate([slope, np.zeros(len(self.ranges)), -np.ones(len(self.ranges))])
        # A constant sum of products gives the row 0 <= side, which says whether there is any solution.
        size = max(np.abs(row).max(), 1e-12 * abs(side), 1e-300)
        row, side = np.where(np.abs(row) > 1e-12 * size, row / size, 0.0), side / size
        columns = np.flatnonzero(row).astype(np.int32)
        highs.require(self._solver.addRow(-np.inf, side, len(columns), columns, row[columns]))
        self._rows, self._last_used = np.vstack([self._rows, row]), np.append(self._last_used, self._lps)
        self._row_lower, self._row_upper = (
            np.append(self._row_lower, -np.inf),
            np.append(self._row_upper, side),
        )

    def narrowed(self, rounds: int) -> tuple[Floats, Floats] | None:
        """The root's box, with ranges from LPs under the cutoff. None if one is not finite."""
        lower, upper = self.model.lower, self.model.upper
        for turn in range(rounds):
            for j in self.ranges.tolist():
                direction = (np.arange(len(lower)) == j).astype(np.float64)
                least, most = (
                    self.bounded(lower, upper, TANGENTS if turn else 1, d).bound
                    for d in (direction, -direction)
                )
                lower, upper = lower.copy(), upper.copy()
                if np.isfinite(least + most):
                    margin = 1e-7 * (1 + abs(least) + abs(most))
                    lower[j], upper[j] = max(lower[j], least - margin), min(upper[j], margin - most)
                elif not turn:
                    return None
            self.bounded(lower, upper, 3 * TANGENTS)
        return lower, upper

    def tangents_on_z(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The tangents as rows a'z <= b, with this box's secants in place of t."""
        low, up, rows = lower[self.ranges], upper[self.ranges], self._rows[self._first_tangent :]
        share = -rows[:, self.width + len(low) :]
        matrix = rows[:, : self.width] - (share * (low + up)) @ self.products.concave
        return matrix, self._row_upper[self._first_tangent :] - share @ (low * up)

    def _prepare(self, lower: Floats, upper: Floats, cost: Floats | None) -> None:
        solver, best = self._solver, self._incumbent.best
        cost = self._rows[self._cutoff_row] if cost is None else cost
        if not np.array_equal(cost, self.model.objective):
            highs.require(solver.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost))
            self.model = replace(self.model, objective=cost.copy())
        # The cutoff row is a little loose, so that a node near the optimum ends by its bound.
        sides = {self._cutoff_row: best + 1e-4 * (1 + abs(best))}
        for row, j in enumerate(self.ranges.tolist(), self._first_tangent - len(self.ranges)):
            if upper[j] - lower[j] < np.inf:
                if self._rows[row, j] != (slope := -(lower[j] + upper[j])):
                    self._rows[row, j] = slope
                    highs.require(solver.changeCoeff(row, j, slope))
                sides[row] = -lower[j] * upper[j]
        for row, side in sides.items():
            if self._row_upper[row] != side:
                self._row_upper[row] = side
                highs.require(solver.changeRowBounds(row, -np.inf, side))
        if best < self._touched_best:  # the tangent there is the best near the optimum, so it stays
            self._last_used, self._touched_best = np.minimum(self._last_used, self._lps), best
            self.add_tangent(self._incumbent.points[0])
            self._last_used[-1] = np.iinfo(np.int32).max
        idle = np.flatnonzero(self._lps - self._last_used > IDLE_LPS)
        if len(idle) > IDLE_LPS // 2:
            gone = self._first_tangent + idle
            highs.require(solver.deleteRows(len(gone), gone.astype(np.int32)))
            self._rows, self._last_used = (
                np.delete(self._rows, gone, axis=0),
                np.delete(self._last_used, idle),
            )
            self._row_lower, self._row_upper = (
                np.delete(self._row_lower, gone),
                np.delete(self._row_upper, gone),
            )

    def _refresh(self) -> None:
        self.model = replace(
            self.model, matrix=self._rows, row_lower=self._row_lower, row_upper=self._row_upper
        )
        self.certifier = Certifier(self.model, Scales.unit(self.model))

    def _unbounded(self, deadline: float) -> Relaxed:
        return Relaxed("unknown")  # the plain tree takes such a node


class CurvedTree(Tree):
    def __init__(
        self, incumbent: Incumbent, finder: Finder, lp: CurvedLp, box: tuple[Floats, Floats]
    ) -> None:
        super().__init__(incumbent)
        self._finder, self._lp, self._box, self._nodes = finder, lp, box, 0
        self._next_try = self._pause = 1

    def _few(self) -> int:
        """Around a solution with many pairs at (0, 0), narrower ranges gain little."""
        incumbent = self._incumbent
        if not incumbent.points:
            return _FEW_PAIRS
        sets = incumbent.model.sets
        unused = len(sets) - np.count_nonzero(incumbent.points[0][sets.members])
        return len(sets) // 3 if unused >= _DEGENERATE else _FEW_PAIRS

    def _expanded(self, node: Node) -> list[Node]:
        incumbent, lp = self._incumbent, self._lp
        lower, upper = node.box(*self._box)
        relaxed = lp.bounded(lower, upper, TANGENTS)
        if relaxed.verdict == "time_limit":
            return [node]
        node, self._nodes = self._bounded(node, relaxed.bound), self._nodes + 1
        if node.bound >= incumbent.cutoff:
            return []
        if relaxed.z is None:
            return super()._expanded(node)
        z, s, t = np.split(relaxed.z, [lp.width, lp.width + len(lp.ranges)])
        broken = np.count_nonzero(incumbent.branching.overlaps(np.abs(z))) // 2
        if incumbent.accept(z, 2):
            return []
        if not broken or (broken <= _NEAR and self._nodes >= self._next_try):
            before = incumbent.best
            self._finder.near(z)
            self._pause = 1 if incumbent.best < before else min(2 * self._pause, FIND_EVERY)
            self._next_try = self._nodes + self._pause
            if node.bound >= incumbent.cutoff:
                return []
        products, secants = lp.products.convex_part(z) - s @ s, (t - s * s).sum()
        if broken > self._few() and secants > max(_WORTH_A_RANGE * products, _LEAST_ERROR):
            j = lp.ranges[[(upper - lower)[lp.ranges].argmax()]]
            middle = float(lower[j[0]] + upper[j[0]]) / 2
            halves = [Node(node.bound, node, j, -np.inf, middle), Node(node.bound, node, j, middle, np.inf)]
            return halves if relaxed.z[j[0]] > middle else halves[::-1]
        if broken and (children := self._probed(node, z, lower, upper)) is not None:
            return children
        return self._children(node, z) or super()._expanded(node)

    def _probed(self, node: Node, z: Floats, lower: Floats, upper: Floats) -> list[Node] | None:
        """Branches on the variable whose two sides are expected to gain most. A side that has never been
        tried is solved first."""
        incumbent, sizes = self._incumbent, np.abs(z)
        branching, gap = incumbent.branching, incumbent.best - node.bound
        overlaps = branching.overlaps(sizes)
        if not gap < np.inf:
            return None
        broken = np.flatnonzero(overlaps)
        for j in broken[self._trials[broken] == 0].tolist():
            child = Node(node.bound, node, np.array([j]), sizes=sizes[[j]])
            bound = self._lp.bounded(*child.box(*self._box), 1).bound
            if self._bounded(child, bound).bound >= incumbent.cutoff:
                return [Node(node.bound, node, branching.neighbours(j))]
        gains = sizes * self._gains / np.maximum(self._trials, 1) / gap
        own, others = (np.clip(g[broken], 1e-3, 1) for g in (gains, branching.pressure(gains)))
        j = int(broken[(own * others).argmax()])
        sides = sorted([np.array([j]), branching.neighbours(j)], key=lambda side: -gains[side].sum())
        return [Node(node.bound, node, side, sizes=sizes[side]) for side in sides]
