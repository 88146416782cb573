"""SCS, for semidefinite programs. Its answers are only suggestions."""

import time
from typing import NamedTuple

import numpy as np
import scs
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats

SETTINGS = {
    "verbose": False,
    "linear_solver": "qdldl",  # it has one thread, so its results repeat
    "eps_abs": tol.SDP_ACCURACY,
    "eps_rel": tol.SDP_ACCURACY,
    "adaptive_scale": False,  # a change of scale spoils the duals for a long while
    "scale": 0.1,
}
_LEAST_SECONDS, _MOST_SECONDS = 0.001, 1e9  # SCS takes 0 for no limit


class Cones(NamedTuple):
    equations: int
    inequalities: int
    semidefinite_orders: list[int]


class Iterate(NamedTuple):
    x: Floats
    duals: Floats
    slacks: Floats


def solve(
    cost: Floats, rows: sparse.csc_array, cones: Cones, start: Iterate, iterations: int, deadline: float
) -> Iterate | None:
    """Minimise cost'x with rows (1, x) in the cones. None if SCS has no point to go on from."""
    data = {"A": -rows[:, 1:], "b": rows[:, [0]].toarray().ravel(), "c": cost}
    shape = {"z": cones.equations, "l": cones.inequalities, "s": cones.semidefinite_orders}
    try:
        solver = scs.SCS(data, shape, max_iters=iterations, time_limit_secs=_left(deadline), **SETTINGS)
        # Its limit leaves out the factorisation, and can be changed from SCS 3.4 on.
        if hasattr(scs, "SOLVE_SETTINGS"):
            solver.update(time_limit_secs=_left(deadline))
        answer = solver.solve(x=start.x, y=start.duals, s=start.slacks)
    except ValueError:  # it could not factorise the data
        return None
    if answer["info"]["status_val"] == scs.SIGINT:
        raise KeyboardInterrupt
    iterate = Iterate(answer["x"], answer["y"], answer["s"])
    return iterate if (np.abs(np.concatenate(iterate)) < 1e100).all() else None


def _left(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), _LEAST_SECONDS), _MOST_SECONDS)
