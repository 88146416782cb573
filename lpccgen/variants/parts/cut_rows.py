"""Stored cuts as rows of a model."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from lpccgen.core.errors import InputError
from lpccgen.core.model import Model, Rows
from lpccgen.variants.parts.recipe import OptionalPool

if TYPE_CHECKING:
    from lpccgen.cuts.rows import Cuts


def with_cuts(model: Model, pool: OptionalPool) -> Model:
    if pool is None:
        return model
    return model.with_rows(cut_rows(pool.cuts, model, first=len(pool.shared or ()))).described(
        f"Rows {model.names.row_prefix}cut<i> are cuts: {pool.summary()}.",
        *(f"Note: {note}." for note in pool.notes),
    )


def cut_rows(cuts: "Cuts", model: Model, first: int = 0) -> Rows:
    """Cuts number their columns as the compact hull does; a literal block has more after v and q."""
    n, columns = len(model.names.variables), cuts.matrix.indices.astype(np.int64)
    if model.blocks:
        block, place = np.divmod(columns - n, n + 1)
        columns = np.where(block < 0, columns, n + block * len(model.blocks.columns) + place)
    if columns.max(initial=0) >= (model.width if model.blocks else n):
        raise InputError("the stored cuts name columns that this model lacks; give --fresh to separate anew")
    matrix = sparse.csr_array((cuts.matrix.data, columns, cuts.matrix.indptr), shape=(len(cuts), model.width))
    return Rows.at_most(model.names.new_rows("cut", first + np.arange(len(cuts))), matrix, cuts.upper)
