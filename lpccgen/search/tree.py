"""Branch and bound on LPs. It dives from the node with the best bound, and each node keeps a basis."""

import heapq
from itertools import count

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.search.branching_rule import BranchingRule
from lpccgen.search.certificates import Feasibility
from lpccgen.search.diving import dive
from lpccgen.search.node_lp import LpResult, NodeLp
from lpccgen.search.nodes import Changes, Node
from lpccgen.search.state import SearchState

DIVE = 60  # nodes in depth-first order, where a tree backtracks, before the best bound is taken up again
_PLUNGE = 0.5  # share of the gap that a dive may climb above the best open bound
_BASIS_BYTES, _RESULT_BYTES = 100e6, 30e6  # kept for all the queued nodes together
_STRONG_WORK = (
    30_000_000  # LPs times the model's size that strong branching may take beyond one for each node
)
_FIRST_HEURISTIC = 20  # LPs before the heuristics' first turn. The pause doubles while they find nothing


class BranchAndBound:
    """Each node is an LP with a checked certificate."""

    def __init__(
        self, state: SearchState, box: tuple[Floats, Floats] | None = None, lp: NodeLp | None = None
    ) -> None:
        """`box`, and any rows that `lp` adds, hold at every point as good as the incumbent."""
        self._state, self._model, self._lp = state, state.model, lp or state.lp
        self._root = box or (self._model.lower, self._model.upper)
        self._rule, self._step = BranchingRule(state), state.shared(_objective_step)
        self._integers = np.flatnonzero(self._model.integer)
        self._order = count(1)
        self._heap = [(state.bound, 0, Node(state.bound))]
        self._least_undecided = self._best_open_bound = np.inf
        self.strong_lps_left: float = _STRONG_WORK // state.size
        self._pause = self._next_heuristic = _FIRST_HEURISTIC
        self.nodes = self.lps = 0
        self.failed_lps = 0  # of which no claim checked out

    @property
    def is_exhausted(self) -> bool:
        return not self._heap

    @property
    def trials(self) -> Floats:
        """For each column, how often a branch on it has been solved."""
        return self._rule.pseudocosts.counts.reshape(-1, len(self._model.lower)).sum(axis=0)

    @property
    def cutoff(self) -> float:
        """Where all values are multiples of a step, a better solution is better by a whole step."""
        incumbent = self._state.incumbent
        if not self._step or not np.isfinite(incumbent.value):
            return incumbent.cutoff
        margin = tol.BOUND_MARGIN * (self._step + abs(incumbent.value))
        return min(incumbent.cutoff, incumbent.value - self._step + margin)

    def explore(self, most: float = np.inf, most_failures: float = np.inf) -> None:
        """Go on for this many nodes, and leave the state with the best bound that they give."""
        state, heap, last = self._state, self._heap, self.nodes + most
        while heap and self.nodes < last and not state.is_done:
            stack, end = [heapq.heappop(heap)[2]], min(self.nodes + DIVE, last)
            while stack and self.nodes < end and not state.must_stop:
                if (node := stack.pop()).bound >= self.cutoff:
                    continue
                self.nodes += 1
                self._best_open_bound = min([heap[0][0] if heap else np.inf, *(n.bound for n in stack)])
                self._update_dual_bound(node.bound)
                stack += self.expand(node)
                if self.failed_lps > most_failures:
                    end = last = self.nodes
                if not self._backtracks():
                    stack = self._plunge(stack)
            for node in stack:
                self._queue(node)
        self._best_open_bound = heap[0][0] if heap else np.inf
        self._update_dual_bound(np.inf)

    def _backtracks(self) -> bool:
        """Depth first finds a solution soonest."""
        return not self._state.incumbent.points

    def _plunge(self, stack: list[Node]) -> list[Node]:
        """Queue all but the last node, and that too if its bound is far from the best."""
        for node in stack[:-1]:
            self._queue(node)
        best = self._heap[0][0] if self._heap else np.inf
        if stack and np.isfinite(best) and stack[-1].bound > best + _PLUNGE * (self.cutoff - best):
            self._queue(stack[-1])
            return []
        return stack[-1:]

    def _queue(self, node: Node) -> None:
        if node.bound >= self.cutoff:
            return
        entries = len(self._heap) * sum(self._lp.model.matrix.shape)
        if entries > _BASIS_BYTES:
            node.basis = None
        if 16 * entries > _RESULT_BYTES:
            node.result = None
        heapq.heappush(self._heap, (node.bound, -next(self._order), node))

    def _update_dual_bound(self, bound: float) -> None:
        """Raise the global dual bound to the least bound of this node and the open ones."""
        state = self._state
        state.bound = max(state.bound, min(bound, self._best_open_bound, self._least_undecided))
        state.report()

    def expand(self, node: Node) -> list[Node]:
        """The node's children, with the one to dive into last."""
        state = self._state
        lower, upper = self._box(node)
        for exact_point in (False, True):
            result = node.result or self._solve(node, lower, upper, exact_point=exact_point)
            node.result = None
            if result.status == "time_limit":
                return [node]
            if node.bound >= self.cutoff:
                return []
            if (z := result.z) is None:
                break
            if result.ray is not None:
                if state.incumbent.accept_ray(z, result.ray):
                    return []
                sizes = np.abs(z) + np.abs(result.ray) * (1 + np.abs(z).max())
                if children := self._halves(node, sizes) or self._rule.children(node, z):
                    return children
                break
            if state.incumbent.accept(z, Feasibility.RELATIVE if exact_point else Feasibility.ABSOLUTE):
                return []
            if children := self.children(node, result, lower, upper):
                return [child for child in children if child.bound < self.cutoff]
        # No claim checked out. Smaller pieces are often easier, and the last ones stay undecided.
        if children := self._halves(node, ((lower < 0) | (upper > 0)).astype(np.float64)):
            return children
        self._least_undecided = min(self._least_undecided, node.bound)
        return []

    def children(self, node: Node, result: LpResult, lower: Floats, upper: Floats) -> list[Node]:
        """None if the node's point breaks nothing. Some may be closed already."""
        assert result.z is not None
        if node.depth == 0 or self.lps >= self._next_heuristic:
            self._look_for_solution(node, result.z, lower, upper)
            if node.bound >= self.cutoff:
                return [node]
        if self._fix_by_reduced_costs(node, result, lower, upper):
            return [Node(node.bound, node.changes, basis=node.basis, depth=node.depth + 1)]
        self.strong_lps_left += 1
        may_solve = self.strong_lps_left > 0 and self.failed_lps < self.nodes / 10 and np.isfinite(node.bound)
        return self._rule.children(node, result.z, self._try_child if may_solve else None)

    def _box(self, node: Node) -> tuple[Floats, Floats]:
        return node.box(*self._root)

    def _halves(self, node: Node, sizes: Floats) -> list[Node]:
        return [node.child(Changes.of(columns)) for columns in self._state.graph.split(sizes) or ()]

    def _solve(self, node: Node, lower: Floats, upper: Floats, *, exact_point: bool = False) -> LpResult:
        self.lps += 1
        self._lp.start_from(node.basis)
        result = self._lp.solve(
            lower, upper, self._state.control.deadline, self.cutoff, exact_point=exact_point
        )
        self.failed_lps += result.status == "unknown"
        if result.status != "time_limit":
            self._raise_bound(node, result.bound)
        if result.status == "optimal":
            node.basis = self._lp.basis()
        return result

    def _raise_bound(self, node: Node, bound: float) -> None:
        """To its own bound, from which the cost of its branch is learnt."""
        gain = min(bound, self._state.incumbent.value) - node.bound
        if node.move and np.isfinite(gain):
            self._rule.pseudocosts.learn(node.move, gain)
        node.bound, node.move = max(node.bound, bound), None

    def _try_child(self, child: Node) -> float:
        self.strong_lps_left -= 1
        result = self._solve(child, *self._box(child))
        if result.status == "optimal":
            child.result = result
        return child.bound if child.bound < self.cutoff else np.inf

    def _look_for_solution(self, node: Node, z: Floats, lower: Floats, upper: Floats) -> None:
        incumbent = self._state.incumbent
        before = incumbent.value
        incumbent.polish(z, cutoff=incumbent.cutoff)
        # At the root the penalty heuristic does better, unless there are integers.
        is_needed = node.depth > 0 or (len(self._integers) > 0 and not incumbent.points)
        if is_needed and node.bound < self.cutoff:
            self._lp.start_from(node.basis)
            dive(self._state, self._lp, z, (lower, upper), self.cutoff)
        self._pause = max(self._pause // 2, _FIRST_HEURISTIC) if incumbent.value < before else 2 * self._pause
        self._next_heuristic = self.lps + self._pause

    def _fix_by_reduced_costs(self, node: Node, result: LpResult, lower: Floats, upper: Floats) -> bool:
        """An integer stays on its bound if one step from there costs more than the gap. If that is not 0,
        its neighbours are. Returns whether the node's point is cut off by this."""
        if not len(j := self._integers):
            return False
        assert result.z is not None and result.reduced is not None
        values, reduced = result.z[j], result.reduced[j]
        gap = self.cutoff - result.bound + tol.SOLVER_FEASIBILITY * (1 + abs(result.bound))
        is_held = (np.abs(reduced) > gap) & (values == np.where(reduced > 0, lower[j], upper[j]))
        is_held &= lower[j] < upper[j]
        if not is_held.any():
            return False
        held, values = j[is_held], values[is_held]
        is_nonzero = np.bincount(held, values != 0, len(lower)).astype(np.float64)
        zeros = np.flatnonzero(self._state.graph.neighbour_sums(is_nonzero))
        node.changes = Changes(held, values, values).after(Changes.of(zeros).after(node.changes))
        return bool(result.z[zeros].any())


def _objective_step(state: SearchState) -> float:
    """What the value of every solution is a multiple of, or 0."""
    model = state.model
    used = np.flatnonzero(model.objective)
    costs = np.abs(model.objective[used]) * state.scales.objective
    if not len(used) or not model.integer[used].all() or (costs % 1).any() or costs.max() > tol.HUGE_BOUND:
        return 0.0
    return float(np.gcd.reduce(costs.astype(np.int64)) / state.scales.objective)
