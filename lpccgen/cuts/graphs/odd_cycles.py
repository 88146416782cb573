"""Violated odd cycles, by shortest paths in the bipartite double cover.

With t = weights / capacity and edge lengths 1 - t_i - t_j, an odd cycle D is shorter than 1 exactly when
t(D) > (|D| - 1) / 2. The search is exact once no edge has t_i + t_j > 1.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets, owners, starts_of
from lpccgen.cuts.graphs import graph as limits
from lpccgen.cuts.graphs.graph import ViolatedSets

_LEAST_LENGTH = 1e-12  # a sparse graph has no edge of length 0


def violated_odd_cycles(
    graph: sparse.csr_array, weights: Floats, capacities: Floats, most: int
) -> ViolatedSets:
    """Chordless ones: triangles and odd holes."""
    tails, heads = owners(graph.indptr), graph.indices
    pairs, limited = [], False
    for row in np.flatnonzero(capacities > tol.CUT_VIOLATION).tolist():
        t = weights[row] / capacities[row]
        lengths = 1 - t[tails] - t[heads]
        # An odd cycle through a vertex of weight 0 is covered by edges, so it is not violated.
        kept = np.flatnonzero((np.minimum(t[tails], t[heads]) > tol.CUT_VIOLATION) & (lengths < 1))
        degrees = np.bincount(tails[kept], minlength=len(t))
        sources = np.flatnonzero((t > 1 / 3) & (degrees > 1))  # each violated cycle has such a vertex
        if not len(sources):
            continue
        limited |= len(sources) > limits.PATH_SOURCES
        sources = sources[np.argsort(-t[sources], kind="stable")[: limits.PATH_SOURCES]]
        cycles: dict[tuple[int, ...], None] = {}
        for walk in _short_odd_walks(degrees, heads[kept], np.maximum(lengths[kept], _LEAST_LENGTH), sources):
            cycle = sorted(_chordless(Sets(graph.indptr, heads), walk))
            if (t[cycle].sum() - len(cycle) // 2) * capacities[row] > tol.CUT_VIOLATION:
                cycles[tuple(cycle)] = None
            if len(cycles) == most:
                break
        pairs += [(row, cycle) for cycle in cycles]
    return ViolatedSets.of(pairs, limited)


def _short_odd_walks(degrees: Ints, heads: Ints, lengths: Floats, sources: Ints) -> Iterator[list[int]]:
    """The shortest closed odd walk through each source, if shorter than 1; shortest first."""
    n = len(degrees)
    entries = (np.tile(lengths, 2), np.concatenate([heads + n, heads]).astype(np.int32))
    cover = sparse.csr_array(
        (*entries, starts_of(np.tile(degrees, 2)).astype(np.int32)), shape=(2 * n, 2 * n)
    )
    # SciPy's versions agree on distances, but not on which of two equal paths they give. So we walk back
    # ourselves, each time to the lowest vertex on a shortest path.
    distances, into = dijkstra(cover, indices=sources, limit=1 - tol.CUT_VIOLATION), cover.tocsc()
    closing = distances[np.arange(len(sources)), sources + n]
    for k in np.argsort(closing, kind="stable")[: np.isfinite(closing).sum()]:
        walk, vertex = [], int(sources[k]) + n
        while vertex != sources[k]:
            walk.append(vertex % n)
            edges = slice(into.indptr[vertex], into.indptr[vertex + 1])
            tails = into.indices[edges]
            vertex = int(tails[(distances[k][tails] + into.data[edges]).argmin()])
        yield walk


def _chordless(neighbours: Sets, walk: list[int]) -> list[int]:
    """A repeated vertex or a chord splits a closed odd walk in two, of which one is odd and no longer."""
    place: dict[int, int] = {}
    for i, vertex in enumerate(walk):
        if vertex in place:
            j = place[vertex]
            return _chordless(neighbours, walk[j:i] if (i - j) % 2 else walk[:j] + walk[i:])
        place[vertex] = i
    for i, vertex in enumerate(walk):
        for j in map(place.__getitem__, place.keys() & set(neighbours[vertex].tolist())):
            if 1 < i - j < len(walk) - 1:
                return _chordless(neighbours, walk[: j + 1] + walk[i:] if (i - j) % 2 else walk[j : i + 1])
    return walk
