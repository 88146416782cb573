"""A sparse ray along which the objective improves without end, and every conflict holds.

It is the d of least 1-norm in the recession cone with c'd <= -1. If d must move a conflicting variable, a
feasible z is sought with it, and the conflicts are put on w, where w >= |z| and w >= |d|.
"""

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Sets
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.core.scales import Scales
from lpccgen.search.driver import search


def is_in_no_row(instance: Instance) -> Bools:
    return np.bincount(instance.matrix.indices, minlength=len(instance.variables)) == 0


def improving_ray(instance: Instance, control: SolveControl) -> Floats | None:
    """The instance must be unbounded. None if no ray is found in time."""
    gains = -instance.sign * instance.objective
    is_open = ((gains > 0) & (instance.upper == np.inf)) | ((gains < 0) & (instance.lower == -np.inf))
    is_conflicting = np.isin(np.arange(len(gains)), instance.conflicting)
    is_loose = is_open & is_in_no_row(instance) & ~is_conflicting
    if is_loose.any():
        return np.sign(gains) * is_loose
    scales = Scales.of(instance)
    model = scales.applied(instance)
    # A ray that moves no conflicting variable can start from any feasible point, so none is needed.
    point = search(_cone(model, is_conflicting), control.within(control.seconds_left / 2)).point
    if point is None and is_conflicting.any() and not control.is_over:
        point = search(_with_start(_cone(model, np.zeros_like(is_conflicting)), model), control).point
    if point is None:
        return None
    ray = point[: len(gains)]
    return np.where(np.abs(ray) > tol.LONG_SUM * np.abs(ray).max(), ray, 0.0) * scales.columns


def _with_start(cone: Instance, model: Instance) -> Instance:
    """The cone's columns, then z, and then w for each member of a set."""
    members = np.union1d(model.sets.members, model.chains.members)
    width, count = len(model.lower), len(members)
    of_ray = sparse.eye_array(len(cone.lower), format="csr")[members]
    of_start, sizes = sparse.eye_array(width, format="csr")[members], sparse.eye_array(count)
    blocks = [[cone.matrix, None, None], [None, model.matrix, None]]
    for sign in (1, -1):
        blocks += [[sign * of_ray, None, -sizes], [None, sign * of_start, -sizes]]
    sets, chains = (
        Sets(stated.starts, len(cone.lower) + width + np.searchsorted(members, stated.members))
        for stated in (model.sets, model.chains)
    )
    return Instance.from_arrays(
        sense="min",
        objective=np.append(cone.objective, np.zeros(width + count)),
        lower=np.concatenate([cone.lower, model.lower, np.zeros(count)]),
        upper=np.concatenate([cone.upper, model.upper, np.full(count, np.inf)]),
        integer=np.concatenate([cone.integer, model.integer, np.zeros(count)]),
        matrix=sparse.block_array(blocks),
        row_lower=np.concatenate([cone.row_lower, model.row_lower, np.full(4 * count, -np.inf)]),
        row_upper=np.concatenate([cone.row_upper, model.row_upper, np.zeros(4 * count)]),
        conflicts=sets,
        sos2=chains,
    )


def _cone(model: Instance, is_blocked: Bools) -> Instance:
    """Its first columns are the ray. Each that may have either sign gets another, for its size."""
    falls, rises = np.isinf(model.lower) & ~is_blocked, np.isinf(model.upper) & ~is_blocked
    free = sparse.eye_array(len(falls), format="csr")[np.flatnonzero(falls & rises)]
    count = free.shape[0]
    sizes = sparse.eye_array(count)
    costs = model.sign * model.objective * (falls | rises)
    gain = sparse.csr_array(costs[None, :] / (np.abs(costs).max() or 1.0))
    row_lower, row_upper = (np.where(np.isinf(side), side, 0) for side in (model.row_lower, model.row_upper))
    return Instance.from_arrays(
        sense="min",
        objective=np.append(1.0 * rises - falls, np.ones(count)),
        lower=np.append(np.where(falls, -np.inf, 0), np.zeros(count)),
        upper=np.append(np.where(rises, np.inf, 0), np.full(count, np.inf)),
        matrix=sparse.block_array([[model.matrix, None], [gain, None], [free, -sizes], [-free, -sizes]]),
        row_lower=np.append(row_lower, np.full(1 + 2 * count, -np.inf)),
        row_upper=np.concatenate([row_upper, [-1.0], np.zeros(2 * count)]),
    )
