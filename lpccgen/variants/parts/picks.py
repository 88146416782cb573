"""The sets that get a row "sum of binaries <= 1", once some members are known to be 0."""

import numpy as np

from lpccgen.core.arrays import Sets, owners, starts_of
from lpccgen.core.problem import Problem

_LISTED_EDGES = 200_000
_GROWTH = 20  # cliques with this many times the sets' members would slow each LP more than they help


def open_conflicts(problem: Problem) -> Sets:
    """The SOS1 sets without their members that are fixed at 0, where two or more are left."""
    sets, whole = problem.instance.sets, problem.instance.integer
    size = np.maximum(-problem.lower, problem.upper)
    kept = np.where(whole, size >= 1, size > 0)[sets.members]
    sizes = np.bincount(owners(sets.starts)[kept], minlength=len(sets))
    return Sets(starts_of(sizes), sets.members[kept]).select(np.flatnonzero(sizes > 1))


def maximal(sets: Sets, width: int) -> Sets:
    """The maximal cliques of the sets' graph, or the sets themselves if there are too many."""
    are_apart = np.bincount(sets.members).max(initial=0) <= 1
    if are_apart or (sets.sizes * (sets.sizes - 1) // 2).sum() > _LISTED_EDGES:
        return sets
    from lpccgen.cuts.graphs.cliques import maximal_cliques

    incidence = sets.incidence(width).astype(bool)
    graph = incidence.T.tocsr() @ incidence
    graph.data[owners(graph.indptr) == graph.indices] = False
    graph.eliminate_zeros()
    listing = maximal_cliques(graph.sorted_indices())
    is_usable = listing.complete and len(listing.sets.members) <= _GROWTH * len(sets.members)
    return listing.sets if is_usable else sets
