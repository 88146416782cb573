"""Small dense models, such as bilevel programs, by branch and bound on a tableau in NumPy (see `tableau`)."""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Ints
from lpccgen.core.instance import Instance
from lpccgen.search.heuristic import PenaltyHeuristic
from lpccgen.search.methods import spatial
from lpccgen.search.state import SearchState

MOST_ENTRIES = 700_000  # rows times columns. Past this, a pivot costs more than one of HiGHS's
LEAST_DENSITY = 0.04
# With few nonzeros beside integers, or with bounds on most members, a MIP solver's cuts gain more than speed.
_LEAST_WITH_INTEGERS, _LEAST_UNBOUNDED = 10_000, 0.25
_MOST_EDGES_A_MEMBER = 1.5  # branching on single edges is weak on a denser graph
_HEURISTIC_LPS = 100
BRIEF_NODES = 300
_EQUILIBRIUM_NODES = 20_000  # after these, the spatial method is the better bet


def applies(state: SearchState) -> bool:
    model = state.model
    if state.settings.solver != "highs" or not _fits(model) or not len(model.conflicting):
        return False
    height, width = model.matrix.shape
    members, sizes = model.conflicting, model.short_conflicts.sizes
    is_sparse_graph = (sizes * (sizes - 1)).sum() / 2 <= _MOST_EDGES_A_MEMBER * len(members)
    least_nonzeros = max(LEAST_DENSITY * height * width, _LEAST_WITH_INTEGERS if model.integer.any() else 0)
    if not is_sparse_graph or model.matrix.nnz < least_nonzeros:
        return False
    lacks_bound = np.maximum(-model.lower, model.upper)[members] > tol.MAX_SAFE_BIG_M
    return bool(lacks_bound.mean() >= _LEAST_UNBOUNDED)


def run(state: SearchState) -> bool:
    from lpccgen.search.tableau.tree import TableauTree

    if not _fits(state.model):
        return False
    state.shared(PenaltyHeuristic).restart(1, _HEURISTIC_LPS)
    most_nodes = BRIEF_NODES if state.settings.is_brief else np.inf
    tree = TableauTree(state, _edges(state.model))
    tree.explore(min(most_nodes, _EQUILIBRIUM_NODES))
    if most_nodes == np.inf and not state.is_done and not spatial.applies(state):
        tree.explore()
    return False


def _fits(model: Instance) -> bool:
    height, width = model.matrix.shape
    pairs = sum(int((sets.sizes**2).sum()) for sets in (model.sets, model.chains))
    return height > 0 and max(height * max(height, width), pairs) <= MOST_ENTRIES


def _edges(model: Instance) -> Ints:
    """The two ends of each, in a column."""
    incidence = model.conflicts.incidence(len(model.lower))
    first, second = (incidence.T @ incidence).nonzero()
    return np.array([first, second], np.intp)[:, first < second]
