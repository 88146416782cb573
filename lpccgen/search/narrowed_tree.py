"""The tree of LPs within the narrowest bounds known, which the last two methods share."""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.search.clique_cuts import with_clique_rows
from lpccgen.search.member_ranges import probed, without_excess
from lpccgen.search.state import SearchState
from lpccgen.search.tree import BranchAndBound

_TURN_NODES, _TURN_WORK = 200, 2_000_000  # a first turn has this many nodes, or nodes times the model's size
_PROBING_WORK = 3_000_000  # LPs times the model's size
_MOST_FAILURES = 3
_GOOD_TURN = 0.7  # the most that it leaves of the gap
_PROBING_ROUNDS, _WORTH_A_RESTART = 3, 0.1  # the latter is a share of the members, whose range has halved


class NarrowedTree:
    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._probed_at: float | None = None  # the best value then
        self._turn = max(1, min(_TURN_NODES, _TURN_WORK // state.size))
        lower, upper = state.member_bounds()
        self.box = lower, without_excess(state, lower, upper)
        state.certified &= np.array_equal(self.box, [state.model.lower, state.model.upper])
        self._lp = with_clique_rows(state, *self.box)
        self.tree = BranchAndBound(state, self.box, self._lp)

    @property
    def is_failing(self) -> bool:
        """Whether the numbers are too hard for checked LPs, so that a solver's word would help."""
        return self.tree.failed_lps > _MOST_FAILURES

    @property
    def is_over(self) -> bool:
        return self._state.is_done or self.tree.is_exhausted or self.is_failing

    def explore_while_quick(self) -> None:
        """In turns that grow, for as long as each closes much of the gap. A brief search has one."""
        state = self._state
        self.tree.explore(1)
        while not self.is_over:
            before = state.bound
            self.tree.explore(self._turn, _MOST_FAILURES)
            self._turn += self._turn // 2 + 1
            if state.settings.is_brief:
                return
            value = state.incumbent.value
            if not (np.isfinite(value) and value - state.bound < _GOOD_TURN * (value - before)):
                return

    def narrow(self) -> bool:
        """Probe the members' bounds, and start the tree anew if that has gained much."""
        state, gained = self._state, False
        if self.is_over or self._probed_at == state.incumbent.value:
            return False
        self._probed_at, lps_left = state.incumbent.value, _PROBING_WORK // state.size
        for _ in range(_PROBING_ROUNDS):
            box, used = probed(state, self._lp, *self.box, lps_left)
            if self._share_halved(box) < _WORTH_A_RESTART:
                break
            self.box, gained, state.certified = box, True, False
            self._lp = with_clique_rows(state, *box)
            if (lps_left := lps_left - used) < used // 2:
                break
        if gained:
            self.tree = BranchAndBound(state, self.box, self._lp)
        return gained

    def _share_halved(self, box: tuple[Floats, Floats]) -> float:
        members = self._state.model.conflicting
        old, new = ((upper - lower)[members] for lower, upper in (self.box, box))
        is_halved = (new < old / 2) & (new < tol.MAX_SAFE_BIG_M)
        return np.count_nonzero(is_halved) / max(len(members), 1)
