"""Tangents of the sum of the pairs' products, made fit for a file. They hold under a solution's cutoff."""

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, owners
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales
from lpccgen.cuts.rows import Cuts
from lpccgen.search.methods.spatial import tangent_rows


def found(instance: Instance, z: Floats, known: Floats, deadline: float) -> Cuts:
    """Each row's largest scaled entry is 1. A tiny entry goes, and the side grows by its most."""
    matrix, upper = tangent_rows(instance, z, deadline)
    matrix.eliminate_zeros()
    units, row, largest = Scales.of(instance).columns, owners(matrix.indptr), np.zeros(len(upper))
    sizes = np.abs(matrix.data) * units[matrix.indices]
    np.maximum.at(largest, row, sizes)
    values, upper = matrix.data / largest[row], upper / np.where(largest > 0, largest, 1)
    reach = known[(values < 0).astype(np.intp), matrix.indices]
    is_tiny = (sizes < tol.MIN_TANGENT_ENTRY * largest[row]) & (
        reach < tol.HUGE_BOUND * units[matrix.indices]
    )
    upper = upper + np.bincount(row[is_tiny], np.abs(values[is_tiny]) * reach[is_tiny], len(upper))
    is_spoilt = np.bincount(row, ~is_tiny & (np.abs(values) < tol.TANGENT_DROPPED_ENTRY), len(upper)) > 0
    entries = np.where(is_tiny, 0.0, values), matrix.indices, matrix.indptr
    matrix = sparse.csr_array(entries, shape=matrix.shape).sorted_indices()
    matrix.eliminate_zeros()
    upper = np.maximum(upper, matrix @ z) + tol.TANGENT_FILE_MARGIN * (1 + abs(matrix) @ np.abs(z))
    return Cuts.of("tangent", matrix, upper).select(
        (largest > 0) & ~is_spoilt & (np.abs(upper) < tol.HUGE_BOUND)
    )


def binding(instance: Instance, tangents: Cuts, others: Cuts, known: Floats, deadline: float) -> Cuts:
    """Those that the LP's bound rests on. They are dense, so the rest would only slow a solver."""
    if not len(tangents):
        return tangents
    scales, rows = Scales.of(instance), tangents + others
    model = scales.applied(instance)
    box = np.where(known < tol.HUGE_BOUND * scales.columns, known / scales.columns, np.inf)
    sides = model.row_lower, model.row_upper
    lp = WarmLp(model.sign * model.objective, (-box[0], box[1]), model.matrix, sides)
    lp.add_rows(sparse.csr_array(rows.matrix @ sparse.diags_array(scales.columns)), rows.upper)
    if lp.solve(deadline) == "optimal":
        duals = lp.duals()[len(instance.rows) :][: len(tangents)]
        return tangents.select(np.abs(duals) > tol.ZERO)
    return Cuts.none(len(scales.columns))
