"""Cuts as numbers: matrix x <= upper, each row with its family."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints, hash64, owners
from lpccgen.core.model import stacked


@dataclass(frozen=True, eq=False)
class Cuts:
    matrix: sparse.csr_array
    upper: Floats
    families: NDArray[np.str_]

    @classmethod
    def of(cls, family: str, matrix: sparse.csr_array, upper: Floats) -> "Cuts":
        return cls(matrix, upper + 0.0, np.full(len(upper), family))

    @classmethod
    def none(cls, width: int) -> "Cuts":
        return cls.of("", sparse.csr_array((0, width)), np.empty(0))

    @classmethod
    def join(cls, parts: Sequence["Cuts"], width: int) -> "Cuts":
        parts = [cls.none(width), *parts]
        return cls(
            stacked([part.matrix for part in parts], width),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([part.families for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.upper)

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts.join([self, other], max(self.matrix.shape[1], other.matrix.shape[1]))

    def select(self, chosen: Ints | Bools) -> "Cuts":
        return Cuts(self.matrix[chosen], self.upper[chosen], self.families[chosen])

    def violations(self, x: Floats) -> Floats:
        return self.matrix @ x[: self.matrix.shape[1]] - self.upper

    def keys(self) -> NDArray[np.uint64]:
        """A hash of each row. A collision only loses a cut."""
        columns = hash64(self.matrix.indices.astype(np.uint64) + np.uint64(1))
        entries = hash64(columns ^ self.matrix.data.view(np.uint64))
        keys = hash64(self.upper.view(np.uint64))
        np.add.at(keys, owners(self.matrix.indptr), entries)
        return keys

    def distinct(self, known: "Cuts | None" = None) -> "Cuts":
        """Each row once, and none of `known`."""
        keys, first = np.unique(self.keys(), return_index=True)
        return self.select(np.sort(first if known is None else first[~np.isin(keys, known.keys())]))
