"""`--big-m auto`: an assumed M for each variable, from a good solution.

    M_j = ROOM * unit_j * max(1, largest |z_k| / unit_k among the variables that need an M),

rounded up to one digit, where unit_j is the variable's typical size. A variable that is 0 in this solution
may be as large as any other in the optimal one, so they share the largest.
"""

import time

import numpy as np

from lpccgen.core.arrays import Floats, Ints
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.search.driver import find, search

ROOM = 10.0


def from_solution(instance: Instance, columns: Ints, time_limit: float) -> Floats:
    """An M for each of these columns."""
    outcome = _good_solution(instance, time.monotonic() + time_limit)
    if outcome.status == "unbounded":
        raise InputError("--big-m auto needs an optimum to keep, and the instance is unbounded; use sos1")
    if outcome.point is None and outcome.status != "infeasible":
        raise InputError(
            f"--big-m auto found no solution in {time_limit:g} s; raise --time-limit, or give --big-m M"
        )
    units = Scales.of(instance).columns[columns]
    values = np.zeros(len(columns)) if outcome.point is None else np.abs(outcome.point[columns])
    # A range that lies away from 0 must not be emptied.
    nearest_to_zero = np.abs(np.clip(0, instance.lower, instance.upper))[columns]
    sizes = ROOM * np.maximum(units * max((values / units).max(), 1.0), nearest_to_zero)
    digit = 10.0 ** np.floor(np.log10(sizes))
    return np.array([float(f"{m:.1g}") for m in np.ceil(sizes / digit) * digit])


def _good_solution(instance: Instance, deadline: float) -> Outcome:
    """From a fixed amount of work, so that the file is the same each time. Failing that, the first found."""
    outcome = find(instance, deadline)
    if outcome.points or outcome.settled:
        return outcome
    control = SolveControl(deadline)
    control.report = lambda so_far: control.stop() if so_far.points else None
    return search(instance, control)
