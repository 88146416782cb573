"""The windows of a long model as blocks, around an LP's point x with duals y.

Priced: a window keeps the rows R that lie inside it, and the others go into its costs,

    min (r + A_R' y_R)' z   over R, the bounds, the integers and the conflicts,   r = c - A'y.

This is a Lagrangian relaxation, so the LP's bound plus what each window loses against x is a bound.
A column that ties the whole model together is in no window. Each gets a copy of it, with r = 0.

Held: a window keeps its own costs and every row that it touches, with all other variables at x.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners, starts_of
from lpccgen.core.instance import Instance
from lpccgen.search.structure.blocks import Blocks, unnamed


@dataclass(frozen=True, eq=False)
class Pricing:
    model: Instance
    conflicts: sparse.csr_array
    is_tying: Bools
    x: Floats
    y: Floats
    reduced: Floats

    def held(self, columns: Sets) -> Blocks:
        model, j = self.model, columns.members
        rows, matrix = _spread(model.matrix[:, j].T.tocsr(), owners(columns.starts), len(columns))
        matrix, i = matrix.T.tocsr(), rows.members
        outside = (model.matrix @ self.x)[i] - matrix @ self.x[j]
        is_outside = np.ones(len(self.x), dtype=bool)
        is_outside[j] = False
        is_blocked = (self.conflicts @ (is_outside & (self.x != 0)))[j] > 0
        lower = np.where(is_blocked, np.maximum(model.lower[j], 0), model.lower[j])
        upper = np.where(is_blocked, np.minimum(model.upper[j], 0), model.upper[j])
        sides = model.row_lower[i] - outside, model.row_upper[i] - outside
        part = unnamed(model.objective[j], (lower, upper), model.integer[j], matrix, sides)
        return Blocks(part, self.conflicts[j][:, j], rows.starts, columns.starts)

    def priced(self, rows: Sets, columns: Sets) -> tuple[Blocks, Ints]:
        """With the model's column for each of the blocks'."""
        model, i = self.model, rows.members
        # A last row for each window names its columns, as some may be in none of its rows.
        listed = sparse.vstack([model.matrix[i], columns.incidence(len(self.x))], format="csr")
        with_copies, matrix = _spread(
            listed, np.append(owners(rows.starts), np.arange(len(columns))), len(columns)
        )
        matrix, j = matrix[: len(i)], with_copies.members
        cost = np.where(self.is_tying[j], 0.0, self.reduced[j]) + matrix.T @ self.y[i]
        terms = np.abs(model.objective[j]) + (abs(model.matrix).T @ np.abs(self.y))[j]
        cost[np.abs(cost) <= tol.SUM * terms] = 0.0
        sides = model.row_lower[i], model.row_upper[i]
        part = unnamed(cost, (model.lower[j], model.upper[j]), model.integer[j], matrix, sides)
        return Blocks(part, self.conflicts[j][:, j], rows.starts, with_copies.starts), j


def _spread(matrix: sparse.csr_array, blocks: Ints, count: int) -> tuple[Sets, sparse.csr_array]:
    """Each row is in one of the `blocks`. Each block gets its own copy of the columns that it uses."""
    width = matrix.shape[1]
    keys, places = np.unique(blocks[owners(matrix.indptr)] * width + matrix.indices, return_inverse=True)
    used = Sets(starts_of(np.bincount(keys // width, minlength=count)), keys % width)
    return used, sparse.csr_array((matrix.data, places, matrix.indptr), shape=(matrix.shape[0], len(keys)))
