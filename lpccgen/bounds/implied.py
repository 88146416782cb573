"""Bounds for the conflicting variables whose own are missing or huge: by propagation, and then by LPs."""

import time
from dataclasses import replace

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.errors import listing, warn
from lpccgen.core.instance import Instance
from lpccgen.core.problem import Problem
from lpccgen.core.propagation import Propagation
from lpccgen.core.scales import Scales

_ROUNDS = 3
_FUTILE_WORK = 2_000_000  # the nonzeros of the LPs that may find no bound, before the rest are given up
_LP_OVERHEAD = 2_000  # in nonzeros


def huge_from(instance: Instance) -> Floats:
    """For each variable, the size from which a bound counts as missing."""
    return np.minimum(tol.HUGE_BOUND, tol.MAX_SAFE_BIG_M * Scales.of(instance).columns)


def with_implied_bounds(
    problem: Problem, *, by_lp: bool = True, time_limit: float = np.inf, assumed: Bools | None = None
) -> Problem:
    """Bounds that hold wherever the conflicts do. `assumed` marks the variables that have a big M."""
    instance = problem.instance
    # Row 0 holds -lower and row 1 upper, so that both are maxima.
    stated = np.array([-instance.lower, instance.upper])
    wanted = np.zeros((2, problem.width), dtype=bool)
    wanted[:, instance.conflicting] = (stated >= huge_from(instance))[:, instance.conflicting]
    if not wanted.any():
        return problem
    propagation = Propagation(instance, problem.cutoff)
    maxima = propagation.tightened(stated)
    if by_lp:
        needed = np.isinf(stated) & (True if assumed is None else ~assumed)
        maxima = _by_lps(problem, propagation, maxima, wanted, needed, time.monotonic() + time_limit)
    implied = propagation.widened(maxima)
    implied = np.where(implied > 0, np.maximum(implied, tol.MIN_BIG_M), implied)
    # Only an infeasible instance has bounds that cross. Its rows say so, and its bounds stay readable.
    implied = np.maximum(implied, np.where(instance.integer, -np.floor(stated[::-1]), -stated[::-1]))
    bounds = np.where(wanted & (implied < stated), implied, stated)
    return replace(problem, lower=0.0 - bounds[0], upper=bounds[1])


def _by_lps(
    problem: Problem, propagation: Propagation, maxima: Floats, wanted: Bools, needed: Bools, deadline: float
) -> Floats:
    """Each round's bounds are propagated, which may bound what the round could not."""
    instance, huge = problem.instance, huge_from(problem.instance)
    patience = 1 + _FUTILE_WORK // (instance.matrix.nnz + problem.width + _LP_OVERHEAD)
    undecided = np.zeros_like(wanted)
    for _ in range(_ROUNDS):
        loose = wanted & (maxima >= huge)
        if not loose.any():
            break
        from lpccgen.bounds.bound_lps import BoundLps

        lps = BoundLps(instance, problem.cutoff, propagation.widened(maxima), deadline)
        before = maxima.copy()
        for group in (loose & needed, loose & ~needed):
            futile = 0
            for side, j in np.argwhere(group).tolist():
                if futile == patience:
                    break
                found = lps.maximum(side, j) if time.monotonic() < deadline else None
                undecided[side, j] = found is None
                if found is not None:
                    maxima[side, j] = min(maxima[side, j], max(found, -maxima[1 - side, j]))
                futile += maxima[side, j] >= before[side, j] / 2 and time.monotonic() < deadline
        if not (maxima < before / 2).any():
            break
        if (wanted & (maxima >= huge)).any():
            maxima = propagation.tightened(maxima)
    if names := [repr(instance.variables[j]) for j in np.flatnonzero((undecided & np.isinf(maxima)).any(0))]:
        warn(
            f"HiGHS gave no verdict that could be confirmed, or none in time, on the bounds of "
            f"{listing(names)}; they count as missing"
        )
    return maxima
