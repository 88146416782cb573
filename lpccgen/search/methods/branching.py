"""Branch and bound on LPs alone, within the bounds that the incumbent implies. It settles any model."""

from lpccgen.search.narrowed_tree import NarrowedTree
from lpccgen.search.state import SearchState

BRIEF_NODES = 300
_LARGE_SIZE = 300_000  # past this, a brief search is content with any solution


def applies(state: SearchState) -> bool:
    return not (state.settings.is_brief and state.incumbent.points and state.size > _LARGE_SIZE)


def run(state: SearchState) -> bool:
    narrowed = state.shared(NarrowedTree)
    if state.settings.is_brief:
        narrowed.tree.explore(BRIEF_NODES)
        return True
    if not narrowed.tree.nodes:
        narrowed.explore_while_quick()
        narrowed.narrow()
    narrowed.tree.explore()
    return True
