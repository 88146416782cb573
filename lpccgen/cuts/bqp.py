"""The 4-cycle rows of the boolean quadric polytope (the paper's 4.1.3), separated exactly in O(|T|^2 n).

Scale a bounded variable to t = (z - l) / (u - l), and its share v_T likewise to w_T. Then
C[T, j] = 4 w_Tj - 2 q_T - 2 t_j + 1 stands for (2 q_T - 1)(2 t_j - 1), and all eight forms of the paper say

    |C[a, i] + C[b, i]| + |C[a, j] - C[b, j]| <= 2.

For a pair of groups (a, b), the best i and the best j are found independently.
"""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.space import Point, Space, Terms, usable


def scalable(space: Space) -> Bools:
    """The variables whose range is wide enough, beside its ends, to divide by."""
    width = space.upper - space.lower
    size = np.maximum(np.abs(space.lower), np.abs(space.upper))
    return usable(width) & (width >= tol.MIN_RELATIVE_WIDTH * size)


def correlations(space: Space, point: Point, groups: Ints, j: Ints) -> Floats:
    lower, width, q = space.lower[j], space.upper[j] - space.lower[j], point.q[groups, None]
    return 4 * (point.v[np.ix_(groups, j)] - q * lower) / width - 2 * q - 2 * (point.z[j] - lower) / width + 1


def separate(space: Space, family: str, allowed: Bools, point: Point, most: int) -> Cuts:
    """The most violated row of each pair of groups; of those, the `most` best for each group."""
    j = np.flatnonzero(allowed & scalable(space))
    # With q_T at 0 or 1, the rows follow from the hull's own bounds.
    groups = point.fractional_groups
    if len(j) < 2 or len(groups) < 2:
        return Cuts.none(space.width)
    c = correlations(space, point, groups, j)
    found = []
    for a in range(len(groups)):
        sums, differences = np.abs(c[a] + c), np.abs(c[a] - c)
        excess = (sums.max(axis=1) + differences.max(axis=1) - 2) / 4
        b = np.argsort(-excess, kind="stable")[:most]
        b = b[(excess[b] > tol.CUT_VIOLATION) & (b != a)]
        pair = np.minimum(a, b), np.maximum(a, b)
        found.append(np.column_stack([*pair, sums[b].argmax(axis=1), differences[b].argmax(axis=1)]))
    a, b, first, second = np.unique(np.concatenate(found), axis=0).T
    signs = np.sign(c[a, first] + c[b, first]), np.sign(c[a, second] - c[b, second])
    return rows(space, family, (groups[a], groups[b]), (j[first], j[second]), signs)


def rows(
    space: Space,
    family: str,
    groups: tuple[Ints, Ints],
    variables: tuple[Ints, Ints],
    signs: tuple[Floats, Floats],
) -> Cuts:
    """s (C[a, i] + C[b, i]) + r (C[a, j] - C[b, j]) <= 2, divided by 4."""
    (a, b), (i, j), (s, r) = groups, variables, signs
    cut, upper = np.arange(len(a)), np.full(len(a), 0.5)
    terms: list[Terms] = []
    for group, variable, sign in ((a, i, s), (b, i, s), (a, j, r), (b, j, -r)):
        scale = 1 / (space.upper[variable] - space.lower[variable])
        shift = space.lower[variable] * scale
        terms += [
            (cut, space.v(group, variable), sign * scale),
            (cut, space.q(group), -sign * (shift + 0.5)),
            (cut, variable, -sign * scale / 2),
        ]
        upper -= sign * (shift / 2 + 0.25)
    return space.cuts(family, upper, *terms)
