"""A disjunctive cut on z from the multipliers of its two halves, made valid whatever their accuracy.

Write P and any valid rows as G z <= h, and let the multipliers of half k be m_k >= 0. That half, where
z(delta) = 0 or z(T) = 0, satisfies g_k z <= b_k with g_k = m_k G and b_k = m_k h. So for any vector a,

    a z  <=  max over k of  (b_k + the maximum of (a - g_k) z over half k's bounds)

holds on both. The right side is always computed this way, after every change to a.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, owners

LARGEST_SIDE = 1e9


@dataclass(frozen=True, eq=False)
class System:
    """G z <= h and lower <= z <= upper hold at every feasible point."""

    matrix: sparse.csr_array
    limit: Floats
    lower: Floats
    upper: Floats


def safe_cut(
    system: System, multipliers: Floats, zeroed: tuple[Ints, Ints], point: Floats
) -> tuple[Floats, float] | None:
    """The cut (a, b) from a row of multipliers for each half, or None if it cannot be confirmed."""
    multipliers = np.maximum(multipliers, 0)
    used = np.flatnonzero(multipliers.any(axis=0))
    rows, multipliers = system.matrix[used], multipliers[:, used]
    g, b = multipliers @ rows, multipliers @ system.limit[used]
    g_terms, b_terms = multipliers @ abs(rows), multipliers @ np.abs(system.limit[used])
    lower, upper = np.tile(system.lower, (2, 1)), np.tile(system.upper, (2, 1))
    for half, variables in enumerate(zeroed):
        lower[half, variables] = upper[half, variables] = 0.0

    a = _coefficients(system, g, zeroed, point)
    scale = np.abs(a).max()
    if not 0 < scale < np.inf:
        return None
    g, b, g_terms, b_terms = g / scale, b / scale, g_terms / scale, b_terms / scale
    a = _without_tiny(system, a / scale)

    residual = a - g
    worst_bound = np.where(residual > 0, upper, lower)
    unbounded = np.isinf(worst_bound)
    if (unbounded & (np.abs(residual) > tol.LONG_SUM * g_terms.sum(axis=0))).any():
        return None
    gains = residual * np.where(unbounded, 0.0, worst_bound)
    extent = np.maximum(*(np.where(np.isinf(side), 0.0, np.abs(side)) for side in (lower, upper)))
    terms = b_terms + (g_terms * extent).sum(axis=1) + np.abs(gains).sum(axis=1)
    error = tol.SHORT_SUM * (len(used) + 2) * terms
    side = float((b + gains.sum(axis=1) + error).max())
    return (a, side) if abs(side) <= LARGEST_SIDE else None


def safe_cuts(
    system: System, multipliers: Floats, zeroed: tuple[Ints, Ints], point: Floats, starts: tuple[Ints, Ints]
) -> tuple[Floats, Floats]:
    """`safe_cut` for each block of a block-diagonal system, whose rows and columns begin at `starts`.

    The coefficients come end to end. A cut that cannot be confirmed has an infinite right side.
    """
    multipliers = np.maximum(multipliers, 0)
    row_block, block = map(owners, starts)
    count = len(starts[0]) - 1

    def sums(blocks: Ints, halves: Floats) -> Floats:
        return np.array([np.bincount(blocks, half, count) for half in halves])

    g, b = multipliers @ system.matrix, sums(row_block, multipliers * system.limit)
    g_terms, b_terms = multipliers @ abs(system.matrix), sums(row_block, multipliers * np.abs(system.limit))
    lower, upper = np.tile(system.lower, (2, 1)), np.tile(system.upper, (2, 1))
    for half, variables in enumerate(zeroed):
        lower[half, variables] = upper[half, variables] = 0.0

    a = _coefficients(system, g, zeroed, point)
    scale = np.maximum.reduceat(np.abs(a), starts[1][:-1])
    confirmed = (scale > 0) & (scale < np.inf)
    scale[~confirmed] = 1.0
    g, b, g_terms, b_terms = g / scale[block], b / scale, g_terms / scale[block], b_terms / scale
    a = _without_tiny(system, a / scale[block])

    residual = a - g
    worst_bound = np.where(residual > 0, upper, lower)
    unbounded = np.isinf(worst_bound)
    lacks_bound = unbounded & (np.abs(residual) > tol.LONG_SUM * g_terms.sum(axis=0))
    confirmed[block[lacks_bound.any(axis=0)]] = False
    gains = residual * np.where(unbounded, 0.0, worst_bound)
    extent = np.maximum(*(np.where(np.isinf(side), 0.0, np.abs(side)) for side in (lower, upper)))
    used = np.bincount(row_block, multipliers.any(axis=0), count)
    error = tol.SHORT_SUM * (used + 2) * (b_terms + sums(block, g_terms * extent + np.abs(gains)))
    sides = (b + sums(block, gains) + error).max(axis=0)
    return a, np.where(confirmed & (np.abs(sides) <= LARGEST_SIDE), sides, np.inf)


def _coefficients(system: System, g: Floats, zeroed: tuple[Ints, Ints], point: Floats) -> Floats:
    """Where the halves differ, the choice that costs least at the bound nearest the point. This also
    lifts the variables that the subproblem left out."""
    near_lower = np.isfinite(system.lower) & (point - system.lower <= system.upper - point)
    at_lower = (system.lower == 0) | ((system.upper != 0) & near_lower)
    a = np.where(at_lower, g.min(axis=0), g.max(axis=0))
    for half, variables in enumerate(zeroed):
        a[variables] = g[1 - half, variables]
    return a


def _without_tiny(system: System, a: Floats) -> Floats:
    """A tiny coefficient becomes 0, or moves away from 0 where only that direction has a bound."""
    tiny = (np.abs(a) < tol.MIN_CUT_ENTRY) & (a != 0)
    has_bound = np.isfinite(np.where(a > 0, system.lower, system.upper))
    noise = np.abs(a) < tol.SHORT_SUM
    return np.where(tiny, np.where(has_bound | noise, 0.0, np.sign(a) * tol.MIN_CUT_ENTRY), a)
