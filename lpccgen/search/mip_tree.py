"""A tree on the conflicts that have no bounds, whose leaves go to a MIP solver. Often it is one MIP."""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.search.big_m import BigMModel
from lpccgen.search.node_lp import LpResult
from lpccgen.search.nodes import Node
from lpccgen.search.state import SearchState
from lpccgen.search.tree import BranchAndBound


class MipTree(BranchAndBound):
    def __init__(self, state: SearchState, box: tuple[Floats, Floats], mip: BigMModel) -> None:
        super().__init__(state, box)
        self._mip = mip

    def children(self, node: Node, result: LpResult, lower: Floats, upper: Floats) -> list[Node]:
        state = self._state
        assert result.z is not None
        if children := self._without_binaries(node, result.z):
            return children
        self._update_dual_bound(node.bound)
        answer = self._mip.solve(lower, upper, self._update_dual_bound)
        if answer.status == "unknown" or (answer.status == "optimal" and answer.z is None):
            return super().children(node, result, lower, upper)
        state.certified = False
        node.bound = max(node.bound, answer.bound)
        if answer.z is not None:
            state.incumbent.polish(answer.z)
        if answer.status == "time_limit":
            state.control.stop()
            return [node]
        # The MIP's point may use the solver's tolerance, and the polished one does not.
        near_enough = tol.POLISHED_GAP * abs(node.bound) + tol.LP_FEASIBILITY
        if answer.z is None or state.incumbent.value - node.bound <= near_enough:
            state.least_closed = min(state.least_closed, node.bound)
            return [Node(np.inf)]
        return (
            self._without_binaries(node, answer.z)
            or self._rule.children(node, answer.z)
            or super().children(node, result, lower, upper)
        )

    def _without_binaries(self, node: Node, z: Floats) -> list[Node]:
        split = self._state.graph.split(np.abs(z), among=~self._mip.has_binary)
        return [node.with_zeros(columns, np.abs(z)) for columns in split or ()]
