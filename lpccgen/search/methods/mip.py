"""A MIP solver takes the integers and the conflicts that have bounds, where a tree of LPs is slow on them.

The tree goes first, since it settles many models before a MIP solver has left its root.
"""

import numpy as np

from lpccgen.core.arrays import Bools
from lpccgen.search.big_m import BigMModel
from lpccgen.search.methods import branching, root
from lpccgen.search.mip_tree import MipTree
from lpccgen.search.narrowed_tree import NarrowedTree
from lpccgen.search.state import SearchState

_LONG_ROW, _MANY_MEMBERS = 8, 1_000
_MOST_LEFT = 0.5  # share of the branching that may be on conflicts which the MIP cannot take


def applies(state: SearchState) -> bool:
    return state.settings.solver is not None and branching.applies(state)


def run(state: SearchState) -> bool:
    narrowed, is_brief = state.shared(NarrowedTree), state.settings.is_brief
    if state.size > root.SMALL_SIZE:  # a smaller model has had its tree at the root
        narrowed.explore_while_quick()
        if not is_brief and narrowed.narrow():
            narrowed.explore_while_quick()
    if state.is_done:
        return True
    if _suits_the_tree(state) and not (is_brief or narrowed.is_failing):
        return False
    mip = BigMModel(state, *narrowed.box)
    is_branched = _members(state) | state.model.integer
    weights = narrowed.tree.trials + is_branched
    leaves_much = weights[_left_to_tree(state, mip)].sum() > _MOST_LEFT * weights.sum()
    if not mip.has_integers or (leaves_much and not narrowed.is_failing):
        return False
    MipTree(state, narrowed.box, mip).explore(branching.BRIEF_NODES if is_brief else np.inf)
    return True


def _suits_the_tree(state: SearchState) -> bool:
    """A solver's cuts pay on integers and on short rows. Without either, its nodes only cost more."""
    model = state.model
    has_long_rows = model.matrix.nnz > _LONG_ROW * model.matrix.shape[0]
    is_of_middle_size = state.size > root.SMALL_SIZE and len(model.conflicting) <= _MANY_MEMBERS
    return has_long_rows and is_of_middle_size and not model.integer.any()


def _members(state: SearchState) -> Bools:
    return np.isin(np.arange(len(state.model.lower)), state.model.conflicting)


def _left_to_tree(state: SearchState, mip: BigMModel) -> Bools:
    """The members without a binary, and their neighbours."""
    is_left = _members(state) & ~mip.has_binary
    return is_left | (state.graph.neighbour_sums(is_left.astype(np.float64)) > 0)
