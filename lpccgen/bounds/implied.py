"""Bounds for the conflicting variables whose own are missing or huge: by propagation, and then by LPs."""

import time
from dataclasses import replace

import numpy as np

from lpccgen.core import margins
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.errors import listing, warn
from lpccgen.core.instance import Instance
from lpccgen.core.maxima import Maxima, tighten_bound, to_bounds, to_maxima
from lpccgen.core.problem import Problem
from lpccgen.core.propagation import Propagation
from lpccgen.core.scales import Scales

_ROUNDS = 3
_FAILED_WORK = 2_000_000  # give up once the LPs that found no bound have this many nonzeros in all
_LP_OVERHEAD = 2_000  # in nonzeros


def huge_from(instance: Instance) -> Floats:
    """For each variable, the size from which a bound counts as missing."""
    return np.minimum(tol.HUGE_BOUND, tol.MAX_SAFE_BIG_M * Scales.of(instance).columns)


def with_implied_bounds(
    problem: Problem, *, by_lp: bool = True, time_limit: float = np.inf, assumed: Bools | None = None
) -> Problem:
    """Bounds that hold wherever the conflicts do. `assumed` marks the variables that have a big M."""
    instance = problem.instance
    stated = to_maxima(instance.lower, instance.upper)
    wanted = np.zeros((2, problem.width), dtype=bool)
    wanted[:, instance.conflicting] = (stated >= huge_from(instance))[:, instance.conflicting]
    if not wanted.any():
        return problem
    propagation = Propagation(instance, problem.cutoff)
    maxima = propagation.tightened(stated)
    if by_lp:
        needed = np.isinf(stated) & (True if assumed is None else ~assumed)
        maxima = _by_lps(problem, propagation, maxima, wanted, needed, time.monotonic() + time_limit)
    implied = margins.away_from_zero(propagation.widened(maxima))
    implied = margins.within_stated(implied, stated, instance.integer)
    lower, upper = to_bounds(np.where(wanted, implied, stated))
    return replace(problem, lower=lower, upper=upper)


def _by_lps(
    problem: Problem, propagation: Propagation, maxima: Maxima, wanted: Bools, needed: Bools, deadline: float
) -> Maxima:
    """One LP for each `wanted` bound, the `needed` ones first. Propagation between rounds may find more."""
    instance, huge = problem.instance, huge_from(problem.instance)
    most_failures = 1 + _FAILED_WORK // (instance.matrix.nnz + problem.width + _LP_OVERHEAD)
    undecided = np.zeros_like(wanted)
    for _ in range(_ROUNDS):
        loose = wanted & (maxima >= huge)
        if not loose.any():
            break
        from lpccgen.bounds.bound_lps import BoundLps

        lps = BoundLps(instance, problem.cutoff, propagation.widened(maxima), deadline)
        before = maxima.copy()
        for group in (loose & needed, loose & ~needed):
            failures = 0
            for side, j in np.argwhere(group).tolist():
                if failures == most_failures:
                    break
                found = lps.maximum(side, j) if time.monotonic() < deadline else None
                undecided[side, j] = found is None
                if found is not None:
                    tighten_bound(maxima, side, j, found)
                if maxima[side, j] >= before[side, j] / 2 and time.monotonic() < deadline:
                    failures += 1
        if not (maxima < before / 2).any():
            break
        if (wanted & (maxima >= huge)).any():
            maxima = propagation.tightened(maxima)
    unconfirmed = np.flatnonzero((undecided & np.isinf(maxima)).any(axis=0))
    if names := [repr(instance.variables[j]) for j in unconfirmed]:
        warn(
            f"HiGHS gave no verdict that could be confirmed, or none in time, on the bounds of "
            f"{listing(names)}; they count as missing"
        )
    return maxima
