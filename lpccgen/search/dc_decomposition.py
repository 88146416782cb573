"""The sum of z_i z_j over the pairs, which is 0 at every solution, as a difference of convex functions.

Once the equations have eliminated what they can, the sum is a quadratic in the other variables:

    z'Qz + g'z + h - sum over k of (v_k'z)^2,    with Q positive semidefinite.

In a monotone equilibrium or a convex program's optimality conditions, there are only as many v_k as there
are choices outside it. The convex part has tangents, and each square has a secant over its range.
"""

from dataclasses import dataclass

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance

MOST_COLUMNS = 1_200  # the algebra is dense
MOST_CONCAVE, PAIRS_EACH = 6, 5  # the most squares, and the fewest pairs for each, at which it pays
_MOST_GROWTH = 1e7  # of an entry in the elimination, past which too few digits are left
_EVEN = 16  # a form whose scales differ by less than this is left as it is


@dataclass(frozen=True, eq=False)
class DcDecomposition:
    convex: Floats
    linear: Floats
    constant: float
    concave: Floats  # a row for each v_k
    allowance: float  # the most by which the convex part can fall below one of its tangents

    @classmethod
    def of(cls, model: Instance, units: Floats) -> "DcDecomposition | None":
        """`units` are the columns' scales: products are summed as the user stated them. None if too large,
        or too far from convex."""
        sets = model.sets
        pairs = sets.select(np.flatnonzero(sets.sizes == 2)).members.reshape(-1, 2)
        signs = np.where(model.lower >= 0, 1.0, np.where(model.upper <= 0, -1.0, 0.0))
        first, second = pairs[signs[pairs].all(axis=1)].T
        equations = np.flatnonzero(model.row_lower == model.row_upper)
        if (
            len(units) > MOST_COLUMNS
            or model.chains
            or not 0 < len(sets) <= 2 * min(len(first), len(equations))
        ):
            return None
        if not (eliminated := _eliminated(model.matrix[equations].toarray(), model.row_lower[equations])):
            return None
        (basis, shift), weights = eliminated, (signs * units)[first] * (signs * units)[second]
        weights /= np.abs(weights).max()
        form = basis[first].T @ (weights[:, None] * basis[second])
        form = (form + form.T) / 2
        terms = np.abs(basis[first]).T @ np.abs(weights[:, None] * basis[second])
        used = np.flatnonzero(form.any(axis=0))
        among_used = np.ix_(used, used)
        scale = _equilibrating((terms + terms.T)[among_used] / 2)
        values, vectors = np.linalg.eigh(form[among_used] * np.outer(scale, scale))
        largest = max(np.abs(values).max(initial=0), 1.0)
        negative = values < -tol.FLAT_EIGENVALUE * largest
        if negative.sum() > min(MOST_CONCAVE, len(first) // PAIRS_EACH):
            return None
        # A negative eigenvalue that gets no square is paid for by its most over the box.
        ignored, allowance = -values[~negative].min(initial=0), 0.0
        if ignored > tol.EIGENVALUE_ROUND_OFF * largest:
            allowance = float(ignored * (((model.upper - model.lower)[used] / scale) ** 2).sum())
            if allowance == np.inf:
                return None
        directions = vectors[:, negative] * (np.abs(vectors[:, negative]) > tol.EIGENVALUE_ROUND_OFF)
        concave = np.zeros((negative.sum(), len(units)))
        concave[:, used] = (directions * np.sqrt(-values[negative])).T / scale
        linear = (weights * shift[second]) @ basis[first] + (weights * shift[first]) @ basis[second]
        constant = float(weights @ (shift[first] * shift[second]))
        return cls(form + concave.T @ concave, linear, constant, concave, allowance)

    def convex_part(self, z: Floats) -> float:
        return float(z @ self.convex @ z + self.linear @ z + self.constant)

    def tangent(self, z: Floats) -> tuple[Floats, float]:
        """(a, b) such that a'x - b is at most the convex part at any x, and all but equal to it at z."""
        slope = self.convex @ z
        terms = (
            np.abs(z) @ np.abs(self.convex) @ np.abs(z) + np.abs(self.linear) @ np.abs(z) + abs(self.constant)
        )
        margin = tol.TANGENT_MARGIN * (terms + 1) + self.allowance
        return 2 * slope + self.linear, float(z @ slope - self.constant + margin)


def _equilibrating(terms: Floats) -> Floats:
    """d such that each row of d_i terms_ij d_j has about 1 as its largest entry (Ruiz's method)."""
    scale = np.ones(len(terms))
    for _ in range(8):
        scale /= np.sqrt((terms * scale).max(axis=1, initial=0) * scale)
    if len(scale) and scale.max() < _EVEN * scale.min():
        scale[:] = scale.min()
    return np.exp2(np.round(np.log2(scale)))


def _eliminated(matrix: Floats, sides: Floats) -> tuple[Floats, Floats] | None:
    """(S, t) with z = S z + t wherever the equations hold. Slacks go first, as that rounds nothing."""
    width = matrix.shape[1]
    table, counts = np.column_stack([matrix, sides]), np.count_nonzero(matrix, axis=0)
    basis, shift, pivots = np.eye(width), np.zeros(width), {}
    for i in np.argsort(~(matrix[:, counts == 1] != 0).any(axis=1), kind="stable").tolist():
        sizes = np.abs(table[i, :width])
        if sizes.max() <= tol.ZERO * np.abs(matrix[i]).max():
            continue  # it repeats earlier equations
        slacks = sizes * (counts == 1) * (matrix[i] != 0)
        pivots[i] = j = int(np.flatnonzero(slacks)[-1] if slacks.any() else sizes.argmax())
        table[i] /= table[i, j]
        others = np.setdiff1d(np.flatnonzero(table[:, j]), i)
        table[others] -= np.outer(table[others, j], table[i])
    rows, columns = list(pivots), list(pivots.values())
    basis[columns], shift[columns] = -table[rows, :width], table[rows, width]
    basis[:, columns] = 0.0
    return (basis, shift) if np.abs(basis).max() < _MOST_GROWTH else None
