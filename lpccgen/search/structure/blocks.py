"""Many tiny independent problems, side by side in one matrix."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners
from lpccgen.core.instance import NO_SETS, Instance

LONGEST_SET = 32  # members; the conflicts are listed pair by pair


@dataclass(frozen=True, eq=False)
class Blocks:
    """A minimisation whose rows and columns are sorted by block. `model` has no sets, but `conflicts`."""

    model: Instance
    conflicts: sparse.csr_array
    row_starts: Ints
    column_starts: Ints

    def __len__(self) -> int:
        return len(self.column_starts) - 1

    def columns_of(self, chosen: Ints) -> Sets:
        return Sets(self.column_starts, np.arange(self.column_starts[-1])).select(chosen)

    def copies(self, chosen: Ints) -> "Blocks":
        """Of these blocks, which may repeat."""
        rows = Sets(self.row_starts, np.arange(self.row_starts[-1])).select(chosen)
        columns, model = self.columns_of(chosen), self.model
        i, j, shifts = rows.members, columns.members, columns.starts[:-1] - self.column_starts[chosen]

        def moved(matrix: sparse.csr_array, lines: Sets) -> sparse.csr_array:
            taken = matrix[lines.members]
            indices = taken.indices + shifts[owners(lines.starts)][owners(taken.indptr)]
            return sparse.csr_array((taken.data, indices, taken.indptr), shape=(taken.shape[0], len(j)))

        bounds, sides = (model.lower[j], model.upper[j]), (model.row_lower[i], model.row_upper[i])
        part = unnamed(model.objective[j], bounds, model.integer[j], moved(model.matrix, rows), sides)
        return Blocks(part, moved(self.conflicts, columns), rows.starts, columns.starts)

    def instance(self, block: int) -> Instance:
        """One block, with a pair for each conflict."""
        own = self.copies(np.array([block]))
        height, width = own.model.matrix.shape
        return replace(
            own.model,
            variables=("",) * width,
            rows=("",) * height,
            matrix=own.model.matrix.sorted_indices(),
            sets=Sets.of_rows(np.column_stack(sparse.triu(own.conflicts).nonzero())),
        )

    def sums(self, by_column: Floats) -> Floats:
        return np.add.reduceat(by_column, self.column_starts[:-1])


def blocks_of(model: Instance, conflicts: sparse.csr_array, rows: Sets, columns: Sets) -> Blocks:
    """Block k has the model's rows `rows[k]` and columns `columns[k]`."""
    i, j = rows.members, columns.members
    part = unnamed(
        model.objective[j],
        (model.lower[j], model.upper[j]),
        model.integer[j],
        model.matrix[i][:, j],
        (model.row_lower[i], model.row_upper[i]),
    )
    return Blocks(part, conflicts[j][:, j], rows.starts, columns.starts)


def unnamed(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    integer: Bools,
    matrix: sparse.csr_array,
    sides: tuple[Floats, Floats],
) -> Instance:
    return Instance("blocks", "min", 0.0, (), cost, *bounds, integer, (), matrix, *sides, NO_SETS, None)


def fractions(model: Instance, z: Floats) -> Floats:
    """How far each integer is from a whole number."""
    distances = np.abs(z - np.round(z))
    return np.where(model.integer & (distances > tol.LP_NOISE), distances, 0.0)


def has_short_sets(model: Instance) -> bool:
    return max(model.sets.sizes.max(initial=0), model.chains.sizes.max(initial=0)) <= LONGEST_SET
