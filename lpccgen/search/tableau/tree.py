"""Reliability branching on tableaux. It dives from the open node with the best bound."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Ints
from lpccgen.search.state import SearchState
from lpccgen.search.tableau.candidates import NO_PIVOT, CandidateFinder, Candidates
from lpccgen.search.tableau.leaves import Box, Leaves, box_of
from lpccgen.search.tableau.simplex import Ending, Tableau
from lpccgen.search.tableau.start import Start, Starter

RELIABLE = 1  # trials, after which a pseudocost is trusted
STRONG_CANDIDATES = 8
QUEUE_BYTES = 300_000_000  # past this, the search goes depth first
_LEAST_GAIN = 0.05  # share of the best gain that is added to each, so that no product is 0
_PRIOR = 0.001  # the weight of the mean pseudocost in each single one
_FREE_FAILURES, _NODES_A_FAILURE = 50, 4  # with more failed checks, HiGHS alone is the quicker


class Node(NamedTuple):
    tableau: Tableau  # solved
    start: Start
    bound: float  # checked


class TableauTree:
    def __init__(self, state: SearchState, edges: Ints) -> None:
        """`edges` has the two ends of each conflict edge in a column."""
        self._state, self._width = state, len(state.model.lower)
        self._starter, self._finder = Starter(state.model), CandidateFinder(state.model, edges)
        self._leaves = Leaves(state, self._starter.matrix)
        self._gain_sums, self._trials = np.zeros((2, self._finder.key_count))
        self._queue: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._order = count()
        self._least_undecided = np.inf
        self._restarted: set[bytes] = set()
        self.nodes = 0
        self._restart(Box(state.model.lower, state.model.upper))

    def explore(self, most_nodes: float = np.inf) -> None:
        state = self._state
        while self._update_dual_bound() and self.nodes < most_nodes and not state.must_stop:
            if len(self._restarted) > _FREE_FAILURES + self.nodes // _NODES_A_FAILURE:
                return
            self._dive(self._stack.pop() if self._stack else heapq.heappop(self._queue)[2])
            self._leaves.check()
            while self._leaves.failed:
                self._restart(self._leaves.failed.pop())

    def _update_dual_bound(self) -> bool:
        """Between dives, when every leaf has been checked. Whether any node is open."""
        open_bounds = [node.bound for node in self._stack] + [bound for bound, *_ in self._queue[:1]]
        self._state.bound = max(self._state.bound, min([self._least_undecided, *open_bounds]))
        self._state.report()
        return bool(open_bounds)

    def _dive(self, first: Node) -> None:
        node: Node | None = first
        while node:
            self.nodes += 1
            if self._state.must_stop:
                self._stack.append(node)
                return
            node = self._expand(node)

    def _restart(self, box: Box) -> None:
        """HiGHS takes the node, and gives it a new tableau if it stays open."""
        state, deadline = self._state, self._state.control.deadline
        bound = max(state.lp.solve(*box, deadline, state.incumbent.cutoff).bound, state.bound)
        key = box.lower.tobytes() + box.upper.tobytes()
        is_new = key not in self._restarted
        self._restarted.add(key)
        if bound >= state.incumbent.cutoff:
            return
        if is_new and (started := self._starter.at(*box, deadline)):
            self._put_aside(Node(started[1], started[0], bound))
        else:
            self._least_undecided = min(self._least_undecided, bound)

    def _put_aside(self, node: Node) -> None:
        node = node._replace(bound=max(node.bound, self._leaves.bound_of(node.start, node.tableau)))
        if self._stack or len(self._queue) * node.tableau.table.nbytes > QUEUE_BYTES:
            self._stack.append(node)
        else:
            heapq.heappush(self._queue, (node.bound, next(self._order), node))

    def _solve(self, start: Start, tableau: Tableau) -> bool:
        """Whether it stays open. If not, it is handed to the check."""
        cutoff = self._state.incumbent.cutoff
        ending = tableau.solve(cutoff + tol.ZERO * abs(cutoff))
        if ending is Ending.CUT_OFF:
            self._leaves.add_solved(start, tableau)
        elif ending is Ending.INFEASIBLE:
            row = tableau.blocked_row
            bounds = tableau.row_lower.item(row), tableau.row_upper.item(row)
            self._leaves.add_child(start, tableau, tableau.basic.item(row), row, *bounds)
        elif ending is Ending.PIVOT_LIMIT:
            self._leaves.failed.append(box_of(tableau, self._width))
        return ending is Ending.OPTIMAL

    def _expand(self, node: Node) -> Node | None:
        """The node to go on with: a child, or itself with narrower bounds."""
        tableau, incumbent = node.tableau, self._state.incumbent
        if node.bound >= incumbent.cutoff:
            return None
        if tableau.objective >= incumbent.cutoff:
            self._leaves.add_solved(node.start, tableau)
            return None
        tableau.consolidate()
        point = tableau.point()
        candidates = self._finder.at(tableau, point)
        if candidates is None:
            incumbent.polish(point[: self._width])
            self._leaves.add_solved(node.start, tableau)
            return None
        room = incumbent.cutoff - tableau.objective
        is_closed = candidates.penalties > min(room * (1 + 2 * tol.TABLEAU_MARGIN), NO_PIVOT)
        is_closed |= candidates.lower > candidates.upper
        if is_closed.any():
            return (
                node if self._fix(node, candidates, is_closed) and self._solve(node.start, tableau) else None
            )
        return self._branch(node, candidates, room)

    def _fix(self, node: Node, candidates: Candidates, is_closed: Bools) -> bool:
        """Where one child is closed without a pivot, the node becomes the other. Whether anything is left."""
        tableau = node.tableau
        both_closed = np.flatnonzero(is_closed[0] & is_closed[1])
        chosen = both_closed[:1] if len(both_closed) else np.flatnonzero(is_closed[0] | is_closed[1])
        closed = [(side, k) for k in chosen.tolist() for side in (0, 1) if is_closed[side, k]]
        for side, k in closed:
            variable, place, lower, upper = candidates.restriction(side, k)
            if lower <= upper:
                self._leaves.add_child(node.start, tableau, variable, place, lower, upper)
        if len(both_closed):
            return False
        for side, k in closed:
            variable, place, lower, upper = candidates.restriction(1 - side, k)
            lower, upper = max(lower, tableau.lower.item(variable)), min(upper, tableau.upper.item(variable))
            if lower > upper:
                return False
            tableau.restrict(variable, place, lower, upper)
        return True

    def _branch(self, node: Node, candidates: Candidates, room: float) -> Node | None:
        """By the product of the children's gains, which are guessed where the pseudocosts are reliable."""
        trials = self._trials[candidates.keys]
        mean = self._gain_sums.sum() / (self._trials.sum() + _PRIOR) + tol.ZERO
        pseudocosts = (self._gain_sums[candidates.keys] + _PRIOR * mean) / (trials + _PRIOR)
        gains = np.minimum(np.maximum(pseudocosts * candidates.moves, candidates.penalties), room)
        least = _LEAST_GAIN * gains.max()
        scores = (gains + least).prod(axis=0)
        is_reliable = trials.min(axis=0) >= RELIABLE

        best, best_score, children = 0, -np.inf, []
        for k in (-scores).argsort()[:STRONG_CANDIDATES].tolist():
            tried, score = [], scores.item(k)
            if not is_reliable[k]:
                tried = self._open_children(node, candidates, k, room)
                if len(tried) < 2:
                    return node._replace(tableau=tried[0]) if tried else None
                first, second = (child.objective - node.tableau.objective + least for child in tried)
                score = first * second
            if score > best_score:
                best, best_score, children = k, score, tried
        children = children or self._open_children(node, candidates, best, room)
        children.sort(key=lambda child: child.objective)
        if len(children) == 2:
            self._put_aside(node._replace(tableau=children[1]))
        return node._replace(tableau=children[0]) if children else None

    def _open_children(self, node: Node, candidates: Candidates, k: int, room: float) -> list[Tableau]:
        """Solves both, and learns from their gains."""
        children = []
        for side in (0, 1):
            child = node.tableau.child()
            child.restrict(*candidates.restriction(side, k))
            gain = room
            if self._solve(node.start, child):
                children.append(child)
                gain = max(child.objective - node.tableau.objective, 0.0)
            if gain < np.inf:
                key = candidates.keys.item(side, k)
                self._gain_sums[key] += gain / max(candidates.moves.item(side, k), tol.SOLVER_FEASIBILITY)
                self._trials[key] += 1
        return children
