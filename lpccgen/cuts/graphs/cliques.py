"""Cliques: listed once where they are few enough, and else found by a weighted search at each point."""

from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Sets, starts_of
from lpccgen.cuts.graphs import graph as limits
from lpccgen.cuts.graphs.graph import Listing, ViolatedSets, bits, bitsets, heaviest


def maximal_cliques(graph: sparse.csr_array) -> Listing:
    """Those with two vertices or more."""
    _, component = connected_components(graph, directed=False)
    sizes, degrees = np.bincount(component), np.diff(graph.indptr)
    whole = (np.bincount(component, degrees) == sizes * (sizes - 1)) & (sizes > 1)
    members = np.flatnonzero(whole[component])
    listed = Sets(starts_of(sizes[whole]), members[np.argsort(component[members], kind="stable")])
    rest = np.flatnonzero(~whole[component] & (degrees > 0))
    if not len(rest) or degrees[rest].sum() > 2 * limits.LISTING_EDGES:
        return Listing(listed, complete=not len(rest))
    import networkx  # slow to import, and often not needed

    search = networkx.find_cliques(networkx.from_scipy_sparse_array(graph[rest][:, rest]))
    cliques = sorted(map(sorted, islice(search, limits.LISTED_CLIQUES)))
    local = Sets.of(cliques)
    return Listing(Sets.join([listed, Sets(local.starts, rest[local.members])]), next(search, None) is None)


def violated_cliques(
    graph: sparse.csr_array, listing: Listing, weights: Floats, capacities: Floats, most: int
) -> ViolatedSets:
    found = listing.most_violated(weights, capacities, most)
    if listing.complete:
        return found
    pairs, limited = [], False
    for row in np.flatnonzero(weights.sum(axis=1) > capacities + tol.CUT_VIOLATION).tolist():
        vertices, truncated = heaviest(weights[row] * (np.diff(graph.indptr) > 0))
        floor = capacities[row] + tol.CUT_VIOLATION
        cliques, finished = _heavy_cliques(bitsets(graph, vertices), weights[row, vertices].tolist(), floor)
        pairs += [(row, _extended(graph, vertices[clique].tolist())) for clique in cliques[-most:]]
        limited |= truncated or not finished
    return found + ViolatedSets.of(pairs, limited)


def _heavy_cliques(adjacent: list[int], weights: list[float], floor: float) -> tuple[list[list[int]], bool]:
    """Branch and bound, heaviest first: ever heavier cliques above `floor`, and whether it finished."""
    cliques: list[list[int]] = []
    stack: list[tuple[list[int], float, int]] = [([], 0.0, (1 << len(weights)) - 1)]
    for _ in range(limits.SEARCH_NODES + len(weights)):
        if not stack:
            break
        clique, weight, candidates = stack.pop()
        if not candidates and weight > floor:
            cliques.append(clique)
            floor = weight
        elif candidates and _may_exceed(adjacent, weights, candidates, floor - weight):
            vertex = next(bits(candidates))
            stack.append((clique, weight, candidates ^ (1 << vertex)))
            stack.append(([*clique, vertex], weight + weights[vertex], candidates & adjacent[vertex]))
    return cliques, not stack


def _may_exceed(adjacent: list[int], weights: list[float], candidates: int, needed: float) -> bool:
    """A clique takes at most the heaviest vertex of each class of a greedy colouring."""
    while candidates and needed >= 0:
        needed -= weights[next(bits(candidates))]
        open_to_class = candidates
        while open_to_class:
            lowest = open_to_class & -open_to_class
            candidates ^= lowest
            open_to_class &= ~(adjacent[lowest.bit_length() - 1] | lowest)
    return needed < 0


def _extended(graph: sparse.csr_array, clique: list[int]) -> list[int]:
    """A maximal clique that holds this one."""
    neighbours = Sets(graph.indptr, graph.indices)
    common, place = neighbours[clique[0]], 1
    while len(common):
        if place == len(clique):
            clique.append(int(common[0]))
        common = np.intersect1d(common, neighbours[clique[place]], assume_unique=True)
        place += 1
    return sorted(clique)
