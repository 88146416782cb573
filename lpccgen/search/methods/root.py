"""The root LP, and on a small model a short tree of LPs, with a certificate for every step."""

from lpccgen.search.state import SearchState
from lpccgen.search.tree import BranchAndBound

SMALL_SIZE, SMALL_NODES = 700, 300


def applies(state: SearchState) -> bool:
    return True


def run(state: SearchState) -> bool:
    tree = BranchAndBound(state)
    if state.size <= SMALL_SIZE:
        tree.explore(SMALL_NODES)
    else:
        tree.strong_lps_left = -1  # nobody goes on with its children
        tree.explore(1)
    return False
