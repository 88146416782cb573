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
    is_loose = is_open & is_in_no_row(instance)
    is_loose[instance.conflicting] = False
    if is_loose.any():
        return np.sign(gains) * is_loose
    scales = Scales.of(instance)
    for z in search(instance, control.within(control.seconds_left)).points:
        is_nonzero = np.abs(z / scales.columns) > tol.ZERO
        is_blocked = _blocked(instance.sets, is_nonzero, 0) | _blocked(instance.chains, is_nonzero, 1)
        cone = _cone(scales.applied(instance), is_blocked)
        point = search(cone, control.within(control.seconds_left / 2)).point
        if point is not None:
            ray = point[: len(z)]
            return np.where(np.abs(ray) > tol.LONG_SUM * np.abs(ray).max(), ray, 0.0) * scales.columns
    return None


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
