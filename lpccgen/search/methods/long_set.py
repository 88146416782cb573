"""A model that is mostly one long SOS1 or SOS2 set, with few rows.

Each node keeps a stretch of the set, and its LP has only those members, so halving takes linear time.
"""

from dataclasses import replace

import numpy as np

from lpccgen.backends import warm_lp
from lpccgen.core.arrays import Floats, Ints, Sets
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales
from lpccgen.search.certificates import Feasibility
from lpccgen.search.node_lp import LpResult, NodeLp
from lpccgen.search.state import LONGEST_SET, SearchState
from lpccgen.search.structure.blocks import unnamed

BRIEF_NODES = 200
_MEMBERS_PER_ROW = 20


def applies(state: SearchState) -> bool:
    model = state.model
    length = max(model.sets.sizes.max(initial=0), model.chains.sizes.max(initial=0))
    height, width = model.matrix.shape
    is_wide = length > max(LONGEST_SET, width / 2, _MEMBERS_PER_ROW * height)
    return state.settings.solver in ("highs", None) and bool(is_wide)


def run(state: SearchState) -> bool:
    model = state.model
    sets = Sets.join([model.sets, model.chains])
    if not len(sets):
        return False
    longest = int(sets.sizes.argmax())
    members = sets[longest]
    if (model.lower[members] <= 0).all() and (model.upper[members] >= 0).all():
        Halving(state, members, is_sos2=longest >= len(model.sets)).explore()
    return False


class Halving:
    def __init__(self, state: SearchState, members: Ints, *, is_sos2: bool) -> None:
        self._state, self._members, self._overlap = state, members, int(is_sos2)
        self._others = np.setdiff1d(np.arange(len(state.model.lower)), members)
        self._matrix = state.model.matrix.tocsc()
        added = np.ones(len(state.model.row_lower) - len(state.scales.rows))
        self._row_scales = np.append(state.scales.rows, added)

    def explore(self) -> None:
        """Depth first, until a node needs more than this set's branches. That is left to the tree."""
        state, incumbent = self._state, self._state.incumbent
        stack = [(state.bound, self._members)]
        nodes_left = BRIEF_NODES if state.settings.is_brief else np.inf
        while stack and nodes_left and not state.is_done:
            bound, stretch = stack.pop()
            if bound < incumbent.cutoff:
                nodes_left -= 1
                columns = np.append(stretch, self._others)
                result = self.solve(columns)
                bound = max(bound, result.bound)
            if bound < incumbent.cutoff:
                if result.status != "optimal" or result.z is None:
                    return
                halves = self._halves(stretch, result.z[: len(stretch)])
                stack += [(bound, half) for half in halves]
                if not halves and not self._accept(columns, result.z):
                    return
            state.bound = max(state.bound, min((node[0] for node in stack), default=np.inf))
            state.report()

    def solve(self, columns: Ints) -> LpResult:
        model, scales = self._state.model, self._state.scales
        bounds, sides = (model.lower[columns], model.upper[columns]), (model.row_lower, model.row_upper)
        matrix = self._matrix[:, columns].tocsr()
        part = unnamed(model.objective[columns], bounds, model.integer[columns], matrix, sides)
        lp = _WideLp(part, replace(scales, columns=scales.columns[columns], rows=self._row_scales))
        return lp.solve(*bounds, self._state.control.deadline)

    def _halves(self, stretch: Ints, values: Floats) -> list[Ints]:
        """None if the values keep the set. The heavier half is last."""
        used = np.flatnonzero(values)
        if not len(used) or used[-1] - used[0] <= self._overlap:
            return []
        middle = (len(stretch) - self._overlap) // 2
        halves = [stretch[: middle + self._overlap], stretch[middle:]]
        return halves if np.abs(values[middle:]).sum() > np.abs(values[:middle]).sum() else halves[::-1]

    def _accept(self, columns: Ints, values: Floats) -> bool:
        z = np.zeros(len(self._state.model.lower))
        z[columns] = values
        return self._state.incumbent.accept(z, Feasibility.ABSOLUTE)


class _WideLp(NodeLp):
    """The dual simplex method's ratio test takes quadratic time in a long row."""

    def __init__(self, model: Instance, scales: Scales) -> None:
        super().__init__(model, scales)
        self._solver.configure(simplex_strategy=warm_lp.PRIMAL_SIMPLEX)
