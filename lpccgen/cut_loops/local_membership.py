"""The subproblem of `membership` for many local hulls at once, as block-diagonal LPs.

Each block has its own v, q and eta, so the least sum of the etas makes each of them least.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, batches, owners
from lpccgen.cut_loops.membership import LP_OPTIONS, support
from lpccgen.cuts.local import LocalSystems

_BATCH_ROWS = 400  # the simplex method's steps grow dearer with the LP, and each LP has an overhead


def multipliers(
    local: LocalSystems, z: Floats, units: Floats, threads: ThreadPoolExecutor, deadline: float
) -> Floats:
    """A row for each half, and 0 in the blocks whose hull holds z. `units` are the variables' sizes."""
    system, variables, count = local.system, local.columns.members, len(local.columns)
    point = z[variables] / units[variables]
    columns = support(system, point)
    matrix = (system.matrix[:, columns] @ sparse.diags_array(units[variables[columns]])).tocsr()
    norms = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    # A row with no entry here matters only if it excludes 0.
    rows = np.flatnonzero((norms > 0) | (system.limit < 0))
    norms = np.where(norms > 0, norms, np.abs(system.limit))[rows]
    scaled, limit = sparse.diags_array(1 / norms) @ matrix[rows], system.limit[rows] / norms

    signed = (system.lower == 0) | (system.upper == 0)
    lower = np.where(signed, np.minimum(point, 0), -np.inf)
    upper = np.where(signed, np.maximum(point, 0), np.inf)
    lower[local.inside] = upper[local.inside] = point[local.inside]
    lower[local.zeroed] = upper[local.zeroed] = 0.0

    # The columns are v, q and eta and the rows are the two halves, until both are sorted by block.
    row_block = owners(local.row_starts)[rows]
    own = sparse.csr_array((np.ones(len(rows)), row_block, np.arange(len(rows) + 1)), (len(rows), count))
    weight = sparse.diags_array(-limit) @ own
    lp = sparse.block_array([[scaled, weight, sign * own] for sign in (-1, 1)], format="csr")
    blocks = np.concatenate([owners(local.columns.starts)[columns], np.arange(count), np.arange(count)])
    column_order = np.argsort(blocks, kind="stable")
    row_order = np.argsort(np.tile(row_block, 2), kind="stable")
    lp, infinite = lp[row_order][:, column_order], np.full(len(rows), np.inf)
    cost = (column_order >= len(columns) + count).astype(np.float64)
    least = np.concatenate([lower[columns], np.zeros(2 * count)])[column_order]
    most = np.concatenate([upper[columns], np.ones(count), np.full(count, np.inf)])[column_order]
    floor = np.append(-infinite, scaled @ point[columns] - limit)[row_order]
    ceiling = np.append(0 * limit, infinite)[row_order]
    row_starts = 2 * np.searchsorted(row_block, np.arange(count + 1))
    column_starts = np.searchsorted(blocks[column_order], np.arange(count + 1))
    duals, depths = np.zeros(2 * len(rows)), np.zeros(count)

    def solve(batch: tuple[int, int]) -> None:
        i, j = (slice(*starts[list(batch)]) for starts in (row_starts, column_starts))
        solver = WarmLp(cost[j], (least[j], most[j]), lp[i, j], (floor[i], ceiling[i]), None, **LP_OPTIONS)
        if solver.solve(deadline) == "optimal":
            point, duals[row_order[i]] = solver.point_and_duals()
            depths[slice(*batch)] = point[cost[j] > 0]

    list(threads.map(solve, batches(row_starts, _BATCH_ROWS)))
    halves = duals.reshape(2, -1)
    found = np.zeros((2, len(system.limit)))
    counted = (np.abs(halves) > tol.LONG_SUM) & (depths[row_block] > tol.MIN_CUT_DEPTH)
    found[:, rows] = np.where(counted, halves, 0) * [[-1], [1]] / norms
    return found
