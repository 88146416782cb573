"""Branch and bound on LPs alone, within the bounds that the incumbent implies. It settles any model."""

import numpy as np

from lpccgen.search.big_m import BigMModel
from lpccgen.search.state import SearchState
from lpccgen.search.tree import BranchAndBound

BRIEF_NODES = 600
_LARGE_SIZE = 300_000  # past this, a brief search is content with any solution


def applies(state: SearchState) -> bool:
    return not (state.settings.is_brief and state.incumbent.points and state.size > _LARGE_SIZE)


def run(state: SearchState, mip: BigMModel | None = None) -> bool:
    bounds = state.member_bounds()
    state.certified &= np.array_equal(bounds, [state.model.lower, state.model.upper])
    BranchAndBound(state, bounds, mip).explore(BRIEF_NODES if state.settings.is_brief else np.inf)
    return True
