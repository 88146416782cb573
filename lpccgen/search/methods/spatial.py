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
from lpccgen.search.nodes import Changes, Node
from lpccgen.search.state import SearchState, Settings
from lpccgen.search.tree import BranchAndBound

BRIEF_NODES = 300
FIND_EVERY = 100  # nodes between tries of the heuristic, at the most
_ROOT_ROUNDS, _FILE_ROUNDS = 4, 6  # of tightening the ranges
_FEW_INTEGERS = 10
_FIRST_TURN, _STALLED = 100, 0.99  # nodes; and the share of the gap left after them that calls the plain tree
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
    if state.settings.is_brief:
        tree.explore(BRIEF_NODES)
        return True
    plain, turn = BranchAndBound(state), _FIRST_TURN
    while not (state.is_done or tree.is_exhausted):
        gap = state.incumbent.value - state.bound
        tree.explore(turn)
        if not state.incumbent.value - state.bound < _STALLED * gap:
            plain.explore(2 * turn)
            turn *= 2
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
        self._heuristic, self._dc_lp, self._dc_box = heuristic, lp, box
        self._next_try = self._try_pause = 1

    def _backtracks(self) -> bool:
        """Its LP's rows change, so it keeps no bases, and stays warm by going depth first."""
        return True

    def _box(self, node: Node) -> tuple[Floats, Floats]:
        lower, upper = node.box(*self._dc_box)
        return lower[: self._dc_lp.width], upper[: self._dc_lp.width]

    def _few_pairs(self) -> int:
        """Around a solution with many pairs at (0, 0), narrower ranges gain little."""
        state = self._state
        if not state.incumbent.points:
            return _FEW_PAIRS
        sets = state.model.sets
        unused = len(sets) - np.count_nonzero(state.incumbent.points[0][sets.members])
        return len(sets) // 3 if unused >= _DEGENERATE else _FEW_PAIRS

    def expand(self, node: Node) -> list[Node]:
        state, lp = self._state, self._dc_lp
        lower, upper = node.box(*self._dc_box)
        result = lp.solve_with_tangents(lower, upper, TANGENTS)
        if result.status == "time_limit":
            return [node]
        self._raise_bound(node, result.bound)
        if node.bound >= state.incumbent.cutoff:
            return []
        if result.z is None:
            return super().expand(node)
        z, s, t = np.split(result.z, [lp.width, lp.width + len(lp.ranges)])
        broken = np.count_nonzero(state.graph.violations(np.abs(z))) // 2
        if state.incumbent.accept(z, Feasibility.ABSOLUTE):
            return []
        if not broken or (broken <= _NEAR and self.nodes >= self._next_try):
            before = state.incumbent.value
            self._heuristic.near(z)
            self._try_pause = 1 if state.incumbent.value < before else min(2 * self._try_pause, FIND_EVERY)
            self._next_try = self.nodes + self._try_pause
            if node.bound >= state.incumbent.cutoff:
                return []
        products, secants = lp.products.convex_part(z) - s @ s, (t - s * s).sum()
        if broken > self._few_pairs() and secants > max(_WORTH_A_RANGE * products, _LEAST_ERROR):
            j = lp.ranges[[(upper - lower)[lp.ranges].argmax()]]
            middle = float(lower[j[0]] + upper[j[0]]) / 2
            halves = [node.child(Changes.of(j, -np.inf, middle)), node.child(Changes.of(j, middle, np.inf))]
            return halves if result.z[j[0]] > middle else halves[::-1]
        if broken and (children := self._strong_branching(node, z, lower, upper)) is not None:
            return children
        return self._rule.children(node, z) or super().expand(node)

    def _strong_branching(self, node: Node, z: Floats, lower: Floats, upper: Floats) -> list[Node] | None:
        """Branches on the variable whose two sides are expected to gain most. A side that has never been
        tried is solved first."""
        state, sizes = self._state, np.abs(z)
        graph, gap = state.graph, state.incumbent.value - node.bound
        violations = graph.violations(sizes)
        if not gap < np.inf:
            return None
        broken = np.flatnonzero(violations)
        for j in broken[self._rule.pseudocosts.counts[broken] == 0].tolist():
            child = node.with_zeros(np.array([j]), sizes)
            bound = self._dc_lp.solve_with_tangents(*child.box(*self._dc_box), 1).bound
            self._raise_bound(child, bound)
            if child.bound >= state.incumbent.cutoff:
                return [node.child(Changes.of(graph.neighbours(j)))]
        gains = sizes * self._rule.pseudocosts.means()[0] / gap
        own, others = (np.clip(g[broken], _LEAST_GAIN, 1) for g in (gains, graph.neighbour_sums(gains)))
        j = int(broken[(own * others).argmax()])
        sides = sorted([np.array([j]), graph.neighbours(j)], key=lambda side: -gains[side].sum())
        return [node.with_zeros(side, sizes) for side in sides]
