"""Bounds as *maxima*: a 2 x n array with the maximum of -z in row LOWER, and that of z in row UPPER.

So 2 <= z_j <= 5 is the column (-2, 5). On both sides a smaller number is a tighter bound and +inf is a
missing one, which lets one piece of code tighten both. Row `1 - side` is the opposite side, and a column's
sum is the width of its range.
"""

from typing import TypeAlias

import numpy as np

from lpccgen.core.arrays import Floats

Maxima: TypeAlias = Floats
LOWER, UPPER = 0, 1


def to_maxima(lower: Floats, upper: Floats) -> Maxima:
    return np.array([-lower, upper])


def to_bounds(maxima: Maxima) -> tuple[Floats, Floats]:
    """(lower, upper)."""
    return 0.0 - maxima[LOWER], maxima[UPPER]  # a plain minus would turn 0 into -0


def minima(maxima: Maxima) -> Floats:
    """The minima of -z and z. A maximum below its minimum would cross the opposite bound."""
    return -maxima[::-1]


def tighten_bound(maxima: Maxima, side: int, j: int, value: float) -> None:
    """Lowers one maximum to `value`, in place, but not past the opposite bound."""
    maxima[side, j] = min(maxima[side, j], max(value, -maxima[1 - side, j]))
