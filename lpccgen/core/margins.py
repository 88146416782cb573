"""The margins that make an inferred bound safe to hand to a solver.

Every inferred bound is `widened`. One that may become a big M in a file is then kept `away_from_zero`, and
`within_stated` bounds.
"""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.maxima import Maxima, minima

_DIGITS = 7


def widened(maxima: Maxima, stated: Maxima, is_member: Bools, units: Floats) -> Maxima:
    """Inferred bounds get a relative margin, or a larger one where the range is narrow, and are rounded
    outwards. None ends up close to 0 without being 0. A conflicting variable's bound of 0 stays exact."""
    is_inferred = (maxima < stated) & ~(is_member & (maxima == 0))
    values, least = np.where(is_inferred, maxima, 1.0), tol.MIN_BOUND_RANGE * units
    least_range = np.maximum(least, tol.MIN_BOUND_RANGE * np.abs(values))
    is_narrow = maxima.sum(axis=0) < least_range
    values = values + np.where(is_narrow, least_range, tol.BOUND_MARGIN * np.abs(values))
    values = np.where(np.abs(values) < least, np.where(values > 0, least, 0.0), values)
    scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.maximum(np.abs(values), least))))
    rounded = np.ceil(values * scale) / scale
    return np.minimum(np.where(is_inferred, rounded, maxima), stated)


def away_from_zero(maxima: Maxima, least: Floats | float = 0.0) -> Maxima:
    """Positive maxima are raised to `least`, and to the smallest big M that solvers notice."""
    return np.where(maxima > 0, np.maximum(maxima, np.maximum(least, tol.MIN_BIG_M)), maxima)


def within_stated(maxima: Maxima, stated: Maxima, integer: Bools) -> Maxima:
    """No looser than the stated bound, and not past the opposite one. Bounds cross only in an infeasible
    instance. Its rows still show that, whereas some readers refuse crossed bounds."""
    opposite = minima(np.where(integer, np.floor(stated), stated))
    return np.minimum(np.maximum(maxima, opposite), stated)
