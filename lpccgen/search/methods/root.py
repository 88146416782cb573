"""The root LP, and on a small model a short tree of LPs, with a certificate for every step."""

from lpccgen.search.state import SearchState
from lpccgen.search.tree import BranchAndBound

SMALL_SIZE, SMALL_NODES = 700, 600


def applies(state: SearchState) -> bool:
    return True


def run(state: SearchState) -> bool:
    BranchAndBound(state).explore(SMALL_NODES if state.size <= SMALL_SIZE else 1)
    return False
