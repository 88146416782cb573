"""What the searches share: their limits, their result, and small subgraphs as bitsets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets

# docs/cuts.md states these limits.
LISTED_CLIQUES = 50_000  # maximal cliques listed once; past it, each point is searched instead
LISTING_EDGES = 200_000  # cliques are listed only in a graph this small, complete components aside
LISTED_CYCLES = 1_000  # odd holes, and odd antiholes, in a file written with --rounds 0
LISTING_NODES = 250_000  # steps of one listing of holes or antiholes
SEARCH_NODES = 300  # steps of a search at one weight vector
SEARCH_VERTICES = 2_000  # a search sees this many of the heaviest vertices
PATH_SOURCES = 50  # shortest paths start from this many of the heaviest vertices

_PRODUCT_ENTRIES = 2**22


@dataclass(frozen=True, eq=False)
class ViolatedSets:
    """Set k of `sets` is violated by weight vector `rows[k]`."""

    rows: Ints
    sets: Sets
    limited: bool = False  # a limit cut the search short, so it may have missed some

    @classmethod
    def of(cls, pairs: Sequence[tuple[int, Sequence[int]]], limited: bool) -> "ViolatedSets":
        rows = np.array([row for row, _ in pairs], dtype=np.int64)
        return cls(rows, Sets.of([members for _, members in pairs]), limited)

    def __add__(self, other: "ViolatedSets") -> "ViolatedSets":
        rows = np.concatenate([self.rows, other.rows])
        return ViolatedSets(rows, Sets.join([self.sets, other.sets]), self.limited or other.limited)


@dataclass(frozen=True, eq=False)
class Listing:
    sets: Sets
    complete: bool

    def most_violated(self, weights: Floats, limits: Floats, most: int) -> ViolatedSets:
        """For each weight vector, up to `most` of the listed sets that weigh more than its limit."""
        incidence, rows, chosen = self.sets.incidence(weights.shape[1]), [], []
        step = max(_PRODUCT_ENTRIES // max(len(self.sets), 1), 1)
        for first in range(0, len(weights), step):
            excess = (incidence @ weights[first : first + step].T).T - limits[first : first + step, None]
            row, k = np.nonzero(excess > tol.CUT_VIOLATION)
            order = np.lexsort((-excess[row, k], row))
            best = order[np.arange(len(row)) - np.searchsorted(row, row) < most]
            rows.append(first + row[best])
            chosen.append(k[best])
        empty = np.empty(0, np.int64)
        return ViolatedSets(
            np.concatenate([empty, *rows]), self.sets.select(np.concatenate([empty, *chosen]))
        )


def heaviest(weights: Floats) -> tuple[Ints, bool]:
    """The vertices of positive weight, heaviest first, and whether `SEARCH_VERTICES` left some out."""
    support = np.flatnonzero(weights > tol.CUT_VIOLATION / 100)
    order = support[np.argsort(-weights[support], kind="stable")]
    return order[:SEARCH_VERTICES], len(order) > SEARCH_VERTICES


def bitsets(graph: sparse.csr_array, vertices: Ints) -> list[int]:
    """The subgraph on at most `SEARCH_VERTICES` vertices: bit j of entry i says that they are adjacent."""
    packed = np.packbits(graph[vertices][:, vertices].toarray(), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def bits(bitset: int) -> Iterator[int]:
    while bitset:
        lowest = bitset & -bitset
        yield lowest.bit_length() - 1
        bitset ^= lowest
