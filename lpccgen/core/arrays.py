"""Array types, and helpers for ragged arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Text = NDArray[np.bytes_]


def starts_of(sizes: Ints | Bools) -> Ints:
    """Where each of the consecutive runs with these sizes starts, and at last where they end."""
    starts = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def owners(starts: Ints) -> Ints:
    """For each item of a ragged array, the number of its run."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def batches(starts: Ints, size: int) -> Iterator[tuple[int, int]]:
    """Ranges of whole runs with about `size` items each. A run counts as one item more than it holds."""
    weight = starts + np.arange(len(starts))
    first = 0
    while first < len(starts) - 1:
        last = max(first + 1, int(np.searchsorted(weight, weight[first] + size, side="right")) - 1)
        yield first, last
        first = last


def hash64(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A hash of each number: the finaliser of SplitMix64."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


@dataclass(frozen=True, eq=False)
class Sets:
    """A list of index sets: set k is `members[starts[k]:starts[k + 1]]`."""

    starts: Ints
    members: Ints

    @classmethod
    def of(cls, sets: Sequence[Sequence[int]]) -> "Sets":
        sizes = np.fromiter(map(len, sets), np.int64, len(sets))
        return cls(starts_of(sizes), np.fromiter(chain.from_iterable(sets), np.int64))

    @classmethod
    def of_rows(cls, table: Ints) -> "Sets":
        """One set for each row of a two-dimensional array, such as a list of edges."""
        return cls(np.arange(len(table) + 1) * table.shape[1], table.ravel().astype(np.int64))

    @classmethod
    def join(cls, parts: Sequence["Sets"]) -> "Sets":
        sizes = np.concatenate([part.sizes for part in parts])
        return cls(starts_of(sizes), np.concatenate([part.members for part in parts]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, k: int) -> Ints:
        return self.members[self.starts[k] : self.starts[k + 1]]

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def select(self, chosen: Ints) -> "Sets":
        sizes = self.starts[chosen + 1] - self.starts[chosen]
        starts = starts_of(sizes)
        shift = np.repeat(self.starts[chosen] - starts[:-1], sizes)
        return Sets(starts, self.members[shift + np.arange(starts[-1])])

    def incidence(self, width: int) -> sparse.csr_array:
        """The 0/1 matrix with a row for each set."""
        ones = np.ones(len(self.members))
        return sparse.csr_array((ones, self.members, self.starts), shape=(len(self), width), copy=True)

    def lists(self) -> list[list[int]]:
        members, starts = self.members.tolist(), self.starts.tolist()
        return list(map(members.__getitem__, map(slice, starts, starts[1:])))
