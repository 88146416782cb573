"""Branch and bound: z_j = 0, or its neighbours are. It dives from the node with the best bound."""

import heapq
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.search.incumbent import Incumbent
from lpccgen.search.lp import Relaxed
from lpccgen.search.mip import Mip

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


class Tree:
    """Each node is an LP with a checked certificate. With a `Mip`, a node whose point breaks only
    integrality and bounded conflicts goes to a solver whole."""

    def __init__(
        self, incumbent: Incumbent, box: tuple[Floats, Floats] | None = None, mip: Mip | None = None
    ) -> None:
        """`box` has bounds that hold at every point as good as the incumbent."""
        self._incumbent, self._mip, self._model = incumbent, mip, incumbent.model
        self._root = box or (self._model.lower, self._model.upper)
        self._undecided = self._elsewhere = np.inf  # the least bounds of nodes given up, and of those waiting
        # What setting each variable to 0 has cost for each unit of its size, and how often.
        self._gains, self._trials = np.zeros((2, len(self._model.lower)))

    def explore(self, most: float = np.inf) -> None:
        """Leaves the incumbent with the best bound that this many nodes give."""
        incumbent, order, solved = self._incumbent, count(), 0
        heap = [(incumbent.bound, 0, Node(incumbent.bound))]
        while heap and solved < most and not incumbent.is_over:
            stack, last = [heapq.heappop(heap)[2]], min(solved + DIVE, most)
            while stack and solved < last and not incumbent.is_over:
                if (node := stack.pop()).bound < incumbent.cutoff:
                    solved += 1
                    self._elsewhere = min(heap[0][0] if heap else np.inf, stack[0].bound if stack else np.inf)
                    self._prove(node.bound)
                    stack += self._expanded(node)
            for node in stack:
                heapq.heappush(heap, (node.bound, -next(order) - 1, node))
        self._elsewhere = heap[0][0] if heap else np.inf
        self._prove(np.inf)

    def _prove(self, bound: float) -> None:
        """Given the bound of the node at hand."""
        incumbent = self._incumbent
        incumbent.bound = max(incumbent.bound, min(bound, self._elsewhere, self._undecided))
        incumbent.report()

    def _expanded(self, node: Node) -> list[Node]:
        """The node's children, with the one to dive into last."""
        incumbent = self._incumbent
        lower, upper = node.box(*self._root)
        for exact_point in (False, True):
            relaxed = incumbent.lp.solve(
                lower, upper, incumbent.watch.deadline, incumbent.cutoff, exact_point=exact_point
            )
            if relaxed.verdict == "time_limit":
                return [node]
            node = self._bounded(node, relaxed.bound)
            if node.bound >= incumbent.cutoff:
                return []
            if (z := relaxed.z) is None:
                break
            if relaxed.ray is not None:
                if incumbent.accept_ray(z, relaxed.ray):
                    return []
                if children := self._children(node, z, np.abs(relaxed.ray) * (1 + np.abs(z).max())):
                    return children
                break
            if incumbent.accept(z, 2 - exact_point):
                return []
            if self._mip and (by_mip := self._by_mip(self._mip, node, z, lower, upper)) is not None:
                return by_mip
            if children := self._children(node, z):
                if node.parent is None:
                    incumbent.polish(z, cutoff=incumbent.cutoff)
                return self._with_dual_bounds(children, relaxed)
        # No claim checked out. Smaller pieces are often easier, and the last ones stay undecided.
        if split := incumbent.branching.split(((lower < 0) | (upper > 0)).astype(np.float64)):
            return [Node(node.bound, node, columns) for columns in split]
        self._undecided = min(self._undecided, node.bound)
        return []

    def _bounded(self, node: Node, bound: float) -> Node:
        """The node with its own bound, from which the cost of its branch is learnt."""
        gain = min(bound, self._incumbent.best) - node.bound
        if node.sizes is not None and node.columns is not None and np.isfinite(gain):
            moved = node.columns[node.sizes > 0]
            self._gains[moved] += max(gain, 0) / max(node.sizes.sum(), 1e-6)
            self._trials[moved] += 1
        return replace(node, bound=max(node.bound, bound), sizes=None)

    def _conflict_children(self, node: Node, sizes: Floats, among: Bools | None = None) -> list[Node]:
        tried = self._trials > 0
        costs = self._gains / np.maximum(self._trials, 1)
        usual = np.median(costs[tried]) if tried.any() else 0.0
        weights = np.where(tried, costs / usual + 1e-3, 1.0) if usual > 0 else 1.0
        split = self._incumbent.branching.split(sizes * weights, among)
        return [Node(node.bound, node, columns, sizes=sizes[columns]) for columns in split or ()]

    def _children(self, node: Node, z: Floats, ray: Floats | float = 0.0) -> list[Node]:
        if children := self._conflict_children(node, np.abs(z) + ray):
            return children
        fractions = np.abs(z - np.round(z)) * self._model.integer
        if not fractions.any():
            return []
        j = np.array([fractions.argmax()])
        below = float(np.floor(z[j[0]]))
        children = [Node(node.bound, node, j, -np.inf, below), Node(node.bound, node, j, below + 1, np.inf)]
        return children if z[j[0]] - below > 0.5 else children[::-1]

    def _with_dual_bounds(self, children: list[Node], relaxed: Relaxed) -> list[Node]:
        """Moving a variable from its bound to 0 costs at least its reduced cost, which may spare an LP."""
        assert relaxed.z is not None and relaxed.reduced is not None
        z, reduced, cutoff = relaxed.z, relaxed.reduced, self._incumbent.cutoff
        return [
            child
            for child in children
            if child.sizes is None or relaxed.bound - reduced[child.columns] @ z[child.columns] < cutoff
        ]

    def _by_mip(self, mip: Mip, node: Node, z: Floats, lower: Floats, upper: Floats) -> list[Node] | None:
        """None where the MIP is of no help."""
        incumbent = self._incumbent
        if children := self._conflict_children(node, np.abs(z), among=~mip.bounded):
            return children
        self._prove(node.bound)
        answer = mip.solve(lower, upper, self._prove)
        if answer.verdict == "unknown" or (answer.verdict == "optimal" and answer.z is None):
            return None
        incumbent.certified = False
        node = replace(node, bound=max(node.bound, answer.bound))
        if answer.z is not None:
            incumbent.polish(answer.z)
        if answer.verdict == "time_limit":
            incumbent.watch.stop()
            return [node]
        # The MIP's point may use the solver's tolerance, and the polished one does not.
        if answer.z is None or incumbent.best - node.bound <= 5e-7 * abs(node.bound) + 1e-7:
            incumbent.least_closed = min(incumbent.least_closed, node.bound)
            return []
        return self._children(node, answer.z) or None
