"""A good solution from the penalty heuristic. Its value is a cutoff, which bounds the variables."""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.search.heuristic import PenaltyHeuristic
from lpccgen.search.methods import spatial
from lpccgen.search.state import SearchState

RESTARTS, MOST_LPS, LEAST_LPS = 3, 600, 20
_WORK = 20_000_000  # LPs times the model's size


def applies(state: SearchState) -> bool:
    if state.settings.is_brief or not state.incumbent.points or spatial.applies(state):
        return True
    lower, upper = state.member_bounds()
    return bool((np.maximum(-lower, upper)[state.model.conflicting] > tol.MAX_SAFE_BIG_M).any())


def run(state: SearchState) -> bool:
    state.shared(PenaltyHeuristic).restart(RESTARTS, min(MOST_LPS, LEAST_LPS + _WORK // state.size))
    return False
