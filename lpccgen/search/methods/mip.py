"""A MIP solver takes the integers and the conflicts that have bounds. The tree branches on the others."""

from lpccgen.search.big_m import BigMModel
from lpccgen.search.methods import branching
from lpccgen.search.state import SearchState


def applies(state: SearchState) -> bool:
    return state.settings.solver is not None and branching.applies(state)


def run(state: SearchState) -> bool:
    mip = BigMModel(state, *state.member_bounds())
    return mip.has_integers and branching.run(state, mip)
