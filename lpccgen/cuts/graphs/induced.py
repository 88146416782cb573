"""Odd holes and odd antiholes by depth-first search: chordless cycles of a graph or of its complement."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets
from lpccgen.cuts.graphs import graph as limits
from lpccgen.cuts.graphs.graph import Listing, ViolatedSets, bits, bitsets, heaviest

_SHORTEST_ANTIHOLE = 7  # the antihole of 5 vertices is a hole


def odd_holes(graph: sparse.csr_array) -> Listing:
    """Up to `LISTED_CYCLES`, shortest first."""
    components, complete = _cores(graph, np.arange(graph.shape[0]), degree=2)
    searches = [_CycleSearch(bitsets(graph, vertices), vertices) for vertices in components]
    holes: list[list[int]] = []
    length, nodes = 5, limits.LISTING_NODES
    while searches and nodes > 0 and len(holes) <= limits.LISTED_CYCLES:
        for search in searches:
            search.nodes = nodes
            holes += islice(search.cycles(length, length), limits.LISTED_CYCLES + 1 - len(holes))
            nodes = search.nodes
        searches, length = [search for search in searches if search.has_longer_paths], length + 2
    complete &= nodes > 0 and len(holes) <= limits.LISTED_CYCLES
    return Listing(Sets.of(holes[: limits.LISTED_CYCLES]), complete)


def odd_antiholes(graph: sparse.csr_array) -> Listing:
    components, complete = _cores(graph, np.arange(graph.shape[0]), degree=_SHORTEST_ANTIHOLE - 3)
    antiholes: list[list[int]] = []
    nodes = limits.LISTING_NODES
    for vertices in components:
        search = _CycleSearch(_complement(bitsets(graph, vertices)), vertices, nodes)
        antiholes += search.cycles(_SHORTEST_ANTIHOLE, len(vertices))
        nodes = search.nodes
    return Listing(Sets.of(sorted(antiholes, key=len)), complete and nodes > 0)


def violated_antiholes(
    graph: sparse.csr_array, listing: Listing, weights: Floats, capacities: Floats, most: int
) -> ViolatedSets:
    found = listing.most_violated(weights, 2 * capacities, most)
    if listing.complete:
        return found
    pairs, limited = [], False
    for row in np.flatnonzero(weights.sum(axis=1) > 2 * capacities + tol.CUT_VIOLATION).tolist():
        vertices, truncated = heaviest(weights[row])
        search = _CycleSearch(_complement(bitsets(graph, vertices)), vertices, limits.SEARCH_NODES)
        floor = 2 * capacities[row] + tol.CUT_VIOLATION
        antiholes = search.cycles(_SHORTEST_ANTIHOLE, len(vertices), weights[row, vertices].tolist(), floor)
        pairs += [(row, antihole) for antihole in islice(antiholes, most)]
        limited |= truncated or search.nodes <= 0
    return found + ViolatedSets.of(pairs, limited)


class _CycleSearch:
    """Grows chordless paths from each cycle's first vertex, until `nodes` steps are spent."""

    def __init__(self, adjacent: list[int], vertices: Ints, nodes: int = 0) -> None:
        self._adjacent, self._vertices, self.nodes = adjacent, vertices, nodes
        self.has_longer_paths = False

    def cycles(
        self, shortest: int, longest: int, weights: list[float] | None = None, floor: float = 0.0
    ) -> Iterator[list[int]]:
        """The chordless odd cycles that weigh more than `floor`. Weights must not increase."""
        adjacent, everything = self._adjacent, (1 << len(self._adjacent)) - 1
        weights = weights or [1.0] * len(adjacent)
        self.has_longer_paths = False
        for first in range(len(adjacent)):
            later = (everything >> (first + 1)) << (first + 1)
            for second in bits(adjacent[first] & later):
                # `inner` may go on the path and `closers` may end it; no earlier vertex touches either.
                inner, closers = later & ~adjacent[first], (adjacent[first] >> (second + 1)) << (second + 1)
                stack: list[tuple[tuple[int, ...], float, int, int]]
                stack = [((first, second), weights[first] + weights[second], inner, closers)]
                while stack:
                    self.nodes -= 1
                    if self.nodes <= 0:
                        return
                    path, weight, inner, closers = stack.pop()
                    near = adjacent[path[-1]]
                    if len(path) % 2 == 0 and len(path) + 1 >= shortest:
                        for last in bits(closers & near):
                            if weight + weights[last] > floor:
                                yield sorted(self._vertices[[*path, last]].tolist())
                    closers &= ~near
                    if not closers or len(path) + 1 + inner.bit_count() < shortest:
                        continue
                    if len(path) + 1 >= longest:
                        self.has_longer_paths = True
                        continue
                    rest = inner & ~near
                    needed = floor - weight - weights[next(bits(closers))]
                    if needed > 0 and rest:
                        # The vertex after the next is one of `rest`, as are all that follow it.
                        needed -= rest.bit_count() * weights[next(bits(rest))]
                    steps = [vertex for vertex in bits(inner & near) if weights[vertex] > needed]
                    stack += [
                        ((*path, vertex), weight + weights[vertex], rest, closers) for vertex in steps[::-1]
                    ]


def _complement(adjacent: list[int]) -> list[int]:
    everything = (1 << len(adjacent)) - 1
    return [everything ^ near ^ (1 << vertex) for vertex, near in enumerate(adjacent)]


def _cores(graph: sparse.csr_array, vertices: Ints, degree: int) -> tuple[list[Ints], bool]:
    """The components left once vertices of lower degree are peeled off, and whether none was too large."""
    for _ in range(20):  # peeling only saves time, so it need not finish
        kept = np.diff(graph.indptr) >= degree
        if kept.all():
            break
        graph, vertices = graph[kept][:, kept], vertices[kept]
    if not len(vertices):
        return [], True
    _, component = connected_components(graph, directed=False)
    sizes, degrees = np.bincount(component), np.diff(graph.indptr)
    parts = np.split(vertices[np.argsort(component, kind="stable")], np.cumsum(sizes)[:-1])
    is_clique = np.bincount(component, degrees) == sizes * (sizes - 1)
    parts = [parts[k] for k in np.flatnonzero(~is_clique)]
    all_fit = all(len(part) <= limits.SEARCH_VERTICES for part in parts)
    return [part[: limits.SEARCH_VERTICES] for part in parts], all_fit
