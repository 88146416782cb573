"""A sparse ray along which the objective improves without end, and every conflict holds.

For a feasible point z, it is the d of least 1-norm in the recession cone with c'd <= -1, such that the
nonzeros of z and d together break no conflict.
"""

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Sets, owners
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
    # A ray that moves no conflicting variable can start from any feasible point, so none is needed.
    if (ray := _least_ray(instance, is_conflicting, control)) is not None:
        return ray
    for z in search(instance, control).points:
        is_nonzero = np.abs(z / Scales.of(instance).columns) > tol.ZERO
        is_blocked = _blocked(instance.sets, is_nonzero, 0) | _blocked(instance.chains, is_nonzero, 1)
        if (ray := _least_ray(instance, is_blocked, control)) is not None:
            return ray
    return None


def _least_ray(instance: Instance, is_blocked: Bools, control: SolveControl) -> Floats | None:
    scales = Scales.of(instance)
    point = search(
        _cone(scales.applied(instance), is_blocked), control.within(control.seconds_left / 2)
    ).point
    if point is None:
        return None
    ray = point[: len(is_blocked)]
    return np.where(np.abs(ray) > tol.LONG_SUM * np.abs(ray).max(), ray, 0.0) * scales.columns


def _blocked(sets: Sets, is_nonzero: Bools, reach: int) -> Bools:
    """The columns that lie more than `reach` places from a nonzero member of one of their sets."""
    owner, places, is_held = owners(sets.starts), np.arange(len(sets.members)), is_nonzero[sets.members]
    first, last = np.full(len(sets), len(places)), np.full(len(sets), -1)
    np.minimum.at(first, owner[is_held], places[is_held])
    np.maximum.at(last, owner[is_held], places[is_held])
    is_blocked = np.zeros(len(is_nonzero), dtype=bool)
    is_blocked[sets.members[(places > first[owner] + reach) | (places < last[owner] - reach)]] = True
    return is_blocked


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
        conflicts=model.sets,
        sos2=model.chains,
    )
