"""Stable-set cuts (the paper's 4.1.1), and their liftings (Corollary 2).

For a clique, odd hole or odd antihole S with stability number b, and s_j = 1/u_j or 1/l_j:

    sum of s_j z_j <= b,      sum of s_j v_Tj <= b q_T,      sum of s_j (z_j - v_Tj) <= b (1 - q_T).
"""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Sets, owners
from lpccgen.core.clique_rows import clique_matrix
from lpccgen.cuts.graphs.searches import Searches, stability_numbers
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.space import Point, Space


def rows(space: Space, kind: str, sets: Sets, signs: Floats | None = None) -> Cuts:
    """The rows on z. A variable whose entry in `signs` is negative gets 1/l. Without `signs`, rows that
    its variables' own bounds imply are left out."""
    weights = space.reciprocals(np.zeros(space.variables) if signs is None else signs)
    cuts = Cuts.of(kind, clique_matrix(sets, weights, space.width), stability_numbers(kind, sets))
    lengths = np.diff(cuts.matrix.indptr)
    return cuts.select(lengths > cuts.upper if signs is None else lengths > 0)


def separate(space: Space, searches: Searches, kind: str, point: Point, most: int) -> tuple[Cuts, bool]:
    weights = np.maximum(space.reciprocals(point.z) * point.z, 0)
    found = searches.violated(kind, weights[None, :], np.ones(1), most)
    return rows(space, kind, found.sets, _clean(point.z)), found.limited


def separate_lifted(
    space: Space, searches: Searches, kind: str, point: Point, most: int
) -> tuple[Cuts, bool]:
    # Where q is 0 or 1, one half is empty and the other is z itself. So one such group is enough.
    groups = point.fractional_groups
    groups = np.union1d(groups, np.setdiff1d(np.arange(len(point.q)), groups)[:1])
    halves = np.concatenate([point.v[groups], point.z - point.v[groups]])
    scales = space.reciprocals(_clean(halves))
    capacities = np.concatenate([point.q[groups], 1 - point.q[groups]])
    found = searches.violated(kind, np.maximum(scales * halves, 0), capacities, most)

    outer, group = found.rows >= len(groups), np.tile(groups, 2)[found.rows]
    sign, limit = np.where(outer, -1.0, 1.0), stability_numbers(kind, found.sets)
    cut, j = owners(found.sets.starts), found.sets.members
    scale = scales[found.rows[cut], j]
    cuts = space.cuts(
        f"lifted-{kind}",
        limit * outer,
        (cut, space.v(group[cut], j), sign[cut] * scale),
        (cut, j, outer[cut] * scale),
        (np.arange(len(group)), space.q(group), -sign * limit),
    )
    return cuts, found.limited


def _clean(values: Floats) -> Floats:
    """Without a solver's noise around 0, which would pick a variable's sign at random."""
    return np.where(np.abs(values) < tol.ZERO, 0.0, values)
