"""Branch and bound: z_j = 0, or its neighbours are. It dives from the node with the best bound."""

import heapq
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.search.big_m import BigMModel
from lpccgen.search.certificates import Feasibility
from lpccgen.search.node_lp import LpResult
from lpccgen.search.state import SearchState

_LEAST_WEIGHT = 1e-3  # of a variable whose branches have cost nothing so far
DIVE = 60  # nodes in depth-first order, which keeps the LP warm, before the best bound is taken up again


@dataclass(frozen=True, eq=False)
class Node:
    """Its parent, with `columns` held between `lower` and `upper`."""

    bound: float = -np.inf
    parent: "Node | None" = None
    columns: Ints | None = None
    lower: float = 0.0
    upper: float = 0.0
    sizes: Floats | None = None  # of the columns that it sets to 0, at its parent's point

    def box(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper, node = lower.copy(), upper.copy(), self
        while node.parent and (j := node.columns) is not None:
            if j[0] < len(lower):  # another tree's own columns
                lower[j], upper[j] = np.maximum(lower[j], node.lower), np.minimum(upper[j], node.upper)
            node = node.parent
        return lower, upper


class BranchAndBound:
    """Each node is an LP with a checked certificate. With a `BigMModel`, a node whose point breaks only
    integrality and bounded conflicts goes to a solver whole."""

    def __init__(
        self, state: SearchState, box: tuple[Floats, Floats] | None = None, mip: BigMModel | None = None
    ) -> None:
        """`box` has bounds that hold at every point as good as the incumbent."""
        self._state, self._mip, self._model = state, mip, state.model
        self._root = box or (self._model.lower, self._model.upper)
        self._least_undecided = self._best_open_bound = np.inf
        # Pseudocosts: what setting each variable to 0 has cost for each unit of its size.
        self.pseudocost_sums, self.pseudocost_counts = np.zeros((2, len(self._model.lower)))

    def explore(self, most: float = np.inf) -> None:
        """Leaves the incumbent with the best bound that this many nodes give."""
        state, order, solved = self._state, count(), 0
        heap = [(state.bound, 0, Node(state.bound))]
        while heap and solved < most and not state.must_stop:
            stack, last = [heapq.heappop(heap)[2]], min(solved + DIVE, most)
            while stack and solved < last and not state.must_stop:
                if (node := stack.pop()).bound < state.incumbent.cutoff:
                    solved += 1
                    self._best_open_bound = min(
                        heap[0][0] if heap else np.inf, stack[0].bound if stack else np.inf
                    )
                    self._update_dual_bound(node.bound)
                    stack += self.expand(node)
            for node in stack:
                heapq.heappush(heap, (node.bound, -next(order) - 1, node))
        self._best_open_bound = heap[0][0] if heap else np.inf
        self._update_dual_bound(np.inf)

    def _update_dual_bound(self, bound: float) -> None:
        """Raise the global dual bound to the least bound of this node and the open ones."""
        state = self._state
        state.bound = max(state.bound, min(bound, self._best_open_bound, self._least_undecided))
        state.report()

    def expand(self, node: Node) -> list[Node]:
        """The node's children, with the one to dive into last."""
        state = self._state
        lower, upper = node.box(*self._root)
        for exact_point in (False, True):
            result = state.lp.solve(
                lower, upper, state.control.deadline, state.incumbent.cutoff, exact_point=exact_point
            )
            if result.status == "time_limit":
                return [node]
            node = self.with_bound(node, result.bound)
            if node.bound >= state.incumbent.cutoff:
                return []
            if (z := result.z) is None:
                break
            if result.ray is not None:
                if state.incumbent.accept_ray(z, result.ray):
                    return []
                if children := self.children(node, z, np.abs(result.ray) * (1 + np.abs(z).max())):
                    return children
                break
            if state.incumbent.accept(z, Feasibility.RELATIVE if exact_point else Feasibility.ABSOLUTE):
                return []
            if self._mip and (by_mip := self._by_mip(self._mip, node, z, lower, upper)) is not None:
                return by_mip
            if children := self.children(node, z):
                if node.parent is None:
                    state.incumbent.polish(z, cutoff=state.incumbent.cutoff)
                return self._with_dual_bounds(children, result)
        # No claim checked out. Smaller pieces are often easier, and the last ones stay undecided.
        if split := state.graph.split(((lower < 0) | (upper > 0)).astype(np.float64)):
            return [Node(node.bound, node, columns) for columns in split]
        self._least_undecided = min(self._least_undecided, node.bound)
        return []

    def with_bound(self, node: Node, bound: float) -> Node:
        """The node with its own bound, from which the cost of its branch is learnt."""
        gain = min(bound, self._state.incumbent.value) - node.bound
        if node.sizes is not None and node.columns is not None and np.isfinite(gain):
            moved = node.columns[node.sizes > 0]
            self.pseudocost_sums[moved] += max(gain, 0) / max(node.sizes.sum(), tol.SOLVER_FEASIBILITY)
            self.pseudocost_counts[moved] += 1
        return replace(node, bound=max(node.bound, bound), sizes=None)

    def _conflict_children(self, node: Node, sizes: Floats, among: Bools | None = None) -> list[Node]:
        tried = self.pseudocost_counts > 0
        costs = self.pseudocost_sums / np.maximum(self.pseudocost_counts, 1)
        usual = np.median(costs[tried]) if tried.any() else 0.0
        weights = np.where(tried, costs / usual + _LEAST_WEIGHT, 1.0) if usual > 0 else 1.0
        split = self._state.graph.split(sizes * weights, among)
        return [Node(node.bound, node, columns, sizes=sizes[columns]) for columns in split or ()]

    def children(self, node: Node, z: Floats, ray: Floats | float = 0.0) -> list[Node]:
        if children := self._conflict_children(node, np.abs(z) + ray):
            return children
        fractions = np.abs(z - np.round(z)) * self._model.integer
        if not fractions.any():
            return []
        j = np.array([fractions.argmax()])
        below = float(np.floor(z[j[0]]))
        children = [Node(node.bound, node, j, -np.inf, below), Node(node.bound, node, j, below + 1, np.inf)]
        return children if z[j[0]] - below > 0.5 else children[::-1]

    def _with_dual_bounds(self, children: list[Node], result: LpResult) -> list[Node]:
        """Moving a variable from its bound to 0 costs at least its reduced cost, which may spare an LP."""
        assert result.z is not None and result.reduced is not None
        z, reduced, cutoff = result.z, result.reduced, self._state.incumbent.cutoff
        return [
            child
            for child in children
            if child.sizes is None or result.bound - reduced[child.columns] @ z[child.columns] < cutoff
        ]

    def _by_mip(
        self, mip: BigMModel, node: Node, z: Floats, lower: Floats, upper: Floats
    ) -> list[Node] | None:
        """None where the MIP is of no help."""
        state = self._state
        if children := self._conflict_children(node, np.abs(z), among=~mip.has_binary):
            return children
        self._update_dual_bound(node.bound)
        answer = mip.solve(lower, upper, self._update_dual_bound)
        if answer.status == "unknown" or (answer.status == "optimal" and answer.z is None):
            return None
        state.certified = False
        node = replace(node, bound=max(node.bound, answer.bound))
        if answer.z is not None:
            state.incumbent.polish(answer.z)
        if answer.status == "time_limit":
            state.control.stop()
            return [node]
        # The MIP's point may use the solver's tolerance, and the polished one does not.
        if (
            answer.z is None
            or state.incumbent.value - node.bound <= tol.POLISHED_GAP * abs(node.bound) + tol.LP_FEASIBILITY
        ):
            state.least_closed = min(state.least_closed, node.bound)
            return []
        return self.children(node, answer.z) or None
