"""Spatial branch and bound, for equilibria: models whose sum of products is nearly convex.

It splits the range of a square while the secants are the larger error, and else branches on a conflict.
"""

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.search.certificates import Feasibility
from lpccgen.search.dc_decomposition import DcDecomposition
from lpccgen.search.dc_lp import TANGENTS, DcLp
from lpccgen.search.heuristic import PenaltyHeuristic
from lpccgen.search.state import SearchState, Settings
from lpccgen.search.tree import BranchAndBound, Node

BRIEF_NODES = 300
FIND_EVERY = 100  # nodes between tries of the heuristic, at the most
_ROOT_ROUNDS, _FILE_ROUNDS = 4, 6  # of tightening the ranges
_FEW_INTEGERS = 10
_WORTH_A_RANGE = 0.2  # share of the sum of products at the point
_LEAST_ERROR = 1e-3  # of the secants, below which a range is not split
_LEAST_GAIN = 1e-3  # share of the gap that a branch is always expected to close
_FEW_PAIRS, _NEAR = 3, 10  # broken pairs: few enough to branch on, and to look for a solution nearby
_DEGENERATE = 8  # pairs at (0, 0)


def applies(state: SearchState) -> bool:
    return state.settings.solver == "highs" and state.shared(_decomposition) is not None


def run(state: SearchState) -> bool:
    if not (products := state.shared(_decomposition)):
        return False
    lp = DcLp(state, products)
    if not (box := lp.root_box(_ROOT_ROUNDS)):
        return False
    state.certified = False  # the tangents rest on eigenvalues
    tree = SpatialBranchAndBound(state, state.shared(PenaltyHeuristic), lp, box)
    tree.explore(BRIEF_NODES if state.settings.is_brief else np.inf)
    return True


def tangent_rows(instance: Instance, z: Floats, deadline: float) -> tuple[sparse.csr_array, Floats]:
    """Rows a'z <= b that hold at every solution at least as good as z. None unless the method applies."""
    state = SearchState(instance, SolveControl(deadline), Settings())
    is_feasible = state.incumbent.accept(z / state.scales.columns, Feasibility.RELATIVE)
    if is_feasible and (products := _decomposition(state)):
        lp = DcLp(state, products)
        if box := lp.root_box(_FILE_ROUNDS):
            matrix, upper = lp.tangents_on_z(*box)
            return sparse.csr_array(matrix / state.scales.columns), upper
    return sparse.csr_array((0, len(z))), np.empty(0)


def _decomposition(state: SearchState) -> DcDecomposition | None:
    if state.model.integer.sum() > _FEW_INTEGERS:
        return None
    return DcDecomposition.of(state.model, state.scales.columns)


class SpatialBranchAndBound(BranchAndBound):
    def __init__(
        self, state: SearchState, heuristic: PenaltyHeuristic, lp: DcLp, box: tuple[Floats, Floats]
    ) -> None:
        super().__init__(state)
        self._heuristic, self._lp, self._box, self._nodes = heuristic, lp, box, 0
        self._next_try = self._pause = 1

    def _few_pairs(self) -> int:
        """Around a solution with many pairs at (0, 0), narrower ranges gain little."""
        state = self._state
        if not state.incumbent.points:
            return _FEW_PAIRS
        sets = state.model.sets
        unused = len(sets) - np.count_nonzero(state.incumbent.points[0][sets.members])
        return len(sets) // 3 if unused >= _DEGENERATE else _FEW_PAIRS

    def expand(self, node: Node) -> list[Node]:
        state, lp = self._state, self._lp
        lower, upper = node.box(*self._box)
        result = lp.solve_with_tangents(lower, upper, TANGENTS)
        if result.status == "time_limit":
            return [node]
        node, self._nodes = self.with_bound(node, result.bound), self._nodes + 1
        if node.bound >= state.incumbent.cutoff:
            return []
        if result.z is None:
            return super().expand(node)
        z, s, t = np.split(result.z, [lp.width, lp.width + len(lp.ranges)])
        broken = np.count_nonzero(state.graph.violations(np.abs(z))) // 2
        if state.incumbent.accept(z, Feasibility.ABSOLUTE):
            return []
        if not broken or (broken <= _NEAR and self._nodes >= self._next_try):
            before = state.incumbent.value
            self._heuristic.near(z)
            self._pause = 1 if state.incumbent.value < before else min(2 * self._pause, FIND_EVERY)
            self._next_try = self._nodes + self._pause
            if node.bound >= state.incumbent.cutoff:
                return []
        products, secants = lp.products.convex_part(z) - s @ s, (t - s * s).sum()
        if broken > self._few_pairs() and secants > max(_WORTH_A_RANGE * products, _LEAST_ERROR):
            j = lp.ranges[[(upper - lower)[lp.ranges].argmax()]]
            middle = float(lower[j[0]] + upper[j[0]]) / 2
            halves = [Node(node.bound, node, j, -np.inf, middle), Node(node.bound, node, j, middle, np.inf)]
            return halves if result.z[j[0]] > middle else halves[::-1]
        if broken and (children := self._strong_branching(node, z, lower, upper)) is not None:
            return children
        return self.children(node, z) or super().expand(node)

    def _strong_branching(self, node: Node, z: Floats, lower: Floats, upper: Floats) -> list[Node] | None:
        """Branches on the variable whose two sides are expected to gain most. A side that has never been
        tried is solved first."""
        state, sizes = self._state, np.abs(z)
        graph, gap = state.graph, state.incumbent.value - node.bound
        violations = graph.violations(sizes)
        if not gap < np.inf:
            return None
        broken = np.flatnonzero(violations)
        for j in broken[self.pseudocost_counts[broken] == 0].tolist():
            child = Node(node.bound, node, np.array([j]), sizes=sizes[[j]])
            bound = self._lp.solve_with_tangents(*child.box(*self._box), 1).bound
            if self.with_bound(child, bound).bound >= state.incumbent.cutoff:
                return [Node(node.bound, node, graph.neighbours(j))]
        gains = sizes * self.pseudocost_sums / np.maximum(self.pseudocost_counts, 1) / gap
        own, others = (np.clip(g[broken], _LEAST_GAIN, 1) for g in (gains, graph.neighbour_sums(gains)))
        j = int(broken[(own * others).argmax()])
        sides = sorted([np.array([j]), graph.neighbours(j)], key=lambda side: -gains[side].sum())
        return [Node(node.bound, node, side, sizes=sizes[side]) for side in sides]
