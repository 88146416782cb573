"""Tangents of the sum of the pairs' products, made fit for a file. They hold under a solution's cutoff."""

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, owners
from lpccgen.core.instance import Instance
from lpccgen.core.maxima import LOWER, UPPER, Maxima, to_bounds
from lpccgen.core.scales import Scales
from lpccgen.cuts.rows import Cuts
from lpccgen.search.methods.spatial import tangent_rows


def safe_rows(instance: Instance, z: Floats, known: Maxima, deadline: float) -> Cuts:
    """The tangents under the cutoff of the solution z, each with a largest scaled entry of 1."""
    matrix, upper = tangent_rows(instance, z, deadline)
    matrix.eliminate_zeros()
    units, row, largest = Scales.of(instance).columns, owners(matrix.indptr), np.zeros(len(upper))
    sizes = np.abs(matrix.data) * units[matrix.indices]
    np.maximum.at(largest, row, sizes)
    values, upper = matrix.data / largest[row], upper / np.where(largest > 0, largest, 1)

    # A tiny entry is dropped, and the right side relaxed by the most that its term can change.
    extent = known[np.where(values < 0, UPPER, LOWER), matrix.indices]
    is_bounded = extent < tol.HUGE_BOUND * units[matrix.indices]
    is_tiny = (sizes < tol.MIN_TANGENT_ENTRY * largest[row]) & is_bounded
    upper = upper + np.bincount(row[is_tiny], np.abs(values[is_tiny]) * extent[is_tiny], len(upper))
    entries = np.where(is_tiny, 0.0, values), matrix.indices, matrix.indptr
    matrix = sparse.csr_array(entries, shape=matrix.shape).sorted_indices()
    matrix.eliminate_zeros()
    upper = np.maximum(upper, matrix @ z) + tol.TANGENT_FILE_MARGIN * (1 + abs(matrix) @ np.abs(z))

    # A row is unsafe if it still has an entry that a solver might drop.
    is_unsafe = np.bincount(row, ~is_tiny & (np.abs(values) < tol.TANGENT_DROPPED_ENTRY), len(upper)) > 0
    is_kept = (largest > 0) & ~is_unsafe & (np.abs(upper) < tol.HUGE_BOUND)
    return Cuts.of("tangent", matrix, upper).select(is_kept)


def binding(instance: Instance, tangents: Cuts, others: Cuts, known: Maxima, deadline: float) -> Cuts:
    """The tangents with a nonzero dual in the LP. They are dense, so the rest would only slow a solver."""
    if not len(tangents):
        return tangents
    scales, rows = Scales.of(instance), tangents + others
    model = scales.applied(instance)
    box = np.where(known < tol.HUGE_BOUND * scales.columns, known / scales.columns, np.inf)
    sides = model.row_lower, model.row_upper
    lp = WarmLp(model.sign * model.objective, to_bounds(box), model.matrix, sides)
    lp.add_rows(sparse.csr_array(rows.matrix @ sparse.diags_array(scales.columns)), rows.upper)
    if lp.solve(deadline) == "optimal":
        duals = lp.duals()[len(instance.rows) :][: len(tangents)]
        return tangents.select(np.abs(duals) > tol.ZERO)
    return Cuts.none(len(scales.columns))
