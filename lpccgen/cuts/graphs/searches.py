"""One graph's searches, with the listings that they share from point to point."""

from functools import cached_property

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Sets
from lpccgen.cuts.graphs import cliques, induced, odd_cycles
from lpccgen.cuts.graphs import graph as limits
from lpccgen.cuts.graphs.graph import Listing, ViolatedSets

KINDS = ("clique", "odd-hole", "odd-antihole")


def stability_numbers(kind: str, sets: Sets) -> Floats:
    if kind == "odd-hole":
        return np.floor(sets.sizes / 2)
    return np.full(len(sets), 1.0 if kind == "clique" else 2.0)


class Searches:
    def __init__(self, graph: sparse.csr_array, known_cliques: Sets | None = None) -> None:
        self.graph, self._known_cliques = graph, known_cliques

    @cached_property
    def cliques(self) -> Listing:
        listing = cliques.maximal_cliques(self.graph)
        if listing.complete or self._known_cliques is None:
            return listing
        return Listing(Sets.join([listing.sets, self._known_cliques]), complete=False)

    @cached_property
    def _antiholes(self) -> Listing:
        return induced.odd_antiholes(self.graph)

    def listed(self, kind: str) -> Listing:
        if kind != "odd-antihole":
            return self.cliques if kind == "clique" else induced.odd_holes(self.graph)
        sets = self._antiholes.sets
        kept = sets.select(np.arange(min(len(sets), limits.LISTED_CYCLES)))
        return Listing(kept, self._antiholes.complete and len(kept) == len(sets))

    def violated(self, kind: str, weights: Floats, capacities: Floats, most: int) -> ViolatedSets:
        """Up to `most` sets for each row of `weights`, from the listing and again from a search."""
        if kind == "clique":
            return cliques.violated_cliques(self.graph, self.cliques, weights, capacities, most)
        if kind == "odd-hole":
            return odd_cycles.violated_odd_cycles(self.graph, weights, capacities, most)
        return induced.violated_antiholes(self.graph, self._antiholes, weights, capacities, most)
