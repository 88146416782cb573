from lpccgen.search.state import SearchState


def applies(state: SearchState) -> bool:
    return False


def run(state: SearchState) -> bool:
    return False
