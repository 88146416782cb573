"""The semidefinite relaxation in SCS: an LP over z, tied to some cones. Its answers are only suggestions."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from lpccgen.backends import scs
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.model import Model, stacked
from lpccgen.cuts.moments import Cone
from lpccgen.cuts.rows import Cuts


@dataclass(eq=False)
class _Part:
    """One cone, with its separated rows and their weights and slacks at the last solve."""

    cone: Cone
    rows: sparse.csr_array
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    slacks: Floats = field(default_factory=lambda: np.zeros(0))


class Relaxation:
    """Each constraint is a row r over (1, z, the cones' entries), and r . x lies in SCS's cone."""

    def __init__(self, model: Model, sign: float, cuts: Cuts, cones: list[Cone]) -> None:
        n = len(model.columns)
        self._parts = [_Part(cone, sparse.csr_array((0, cone.width))) for cone in cones]
        self._starts = np.cumsum([1 + n, *(cone.width - 1 for cone in cones)])
        self._width = width = int(self._starts[-1])
        units = np.ones(n)
        for cone in cones:
            units[cone.members] = 1 / np.abs(cone.scales)
        cost = sign * model.columns.cost * units
        self._cost = np.append(cost / (np.abs(cost).max() or 1.0), np.zeros(width - 1 - n))

        matrix = stacked([model.rows.matrix, cuts.matrix, sparse.eye_array(n, format="csr")], n) * units
        lower = np.concatenate([model.rows.lower, np.full(len(cuts), -np.inf), model.columns.lower])
        upper = np.concatenate([model.rows.upper, cuts.upper, model.columns.upper])
        norms = abs(matrix).max(axis=1).toarray().ravel()
        norms[norms == 0] = 1.0
        matrix = (sparse.diags_array(1 / norms) @ matrix).tocsr()

        def slack(side: Floats, chosen: Bools) -> sparse.csr_array:
            constant = sparse.csr_array((side / norms)[chosen, None])
            return sparse.hstack([constant, -matrix[chosen]], format="csr")

        equal = [slack(upper, lower == upper)]
        signed = [slack(upper, np.isfinite(upper) & (lower != upper))]
        signed.append(-slack(lower, np.isfinite(lower) & (lower != upper)))
        squares = []
        for number, cone in enumerate(cones):
            k = np.arange(len(cone.members))
            places = np.tile(k, 2), np.append(self._starts[number] + k, 1 + cone.members)
            links = sparse.csr_array(
                (np.append(np.ones(len(k)), -np.sign(cone.scales)), places), (len(k), width)
            )
            equal.append(links[cone.one_signed])
            signed += [links[~cone.one_signed], self._placed(number, cone.box())]
            squares.append(self._placed(number, _triangle(cone)))
        self._equal, self._signed, self._squares = (stacked(p, width) for p in (equal, signed, squares))
        self._fixed = self._equal.shape[0] + self._signed.shape[0]
        self._x = np.zeros(width - 1)
        self._y, self._s = np.zeros((2, self._fixed + self._squares.shape[0]))

    def solve(self, iterations: int, deadline: float) -> Cuts | None:
        """A cut for each cone, or None if SCS has no point to go on from."""
        parts = self._parts
        rows = [self._placed(number, part.rows) for number, part in enumerate(parts)]
        matrix = stacked([self._equal, self._signed, *rows, self._squares], self._width).tocsc()
        equal, linear = self._equal.shape[0], matrix.shape[0] - self._squares.shape[0]
        cones = scs.Cones(equal, linear - equal, [part.cone.order for part in parts])
        y = np.insert(self._y, self._fixed, np.concatenate([part.weights for part in parts]))
        s = np.insert(self._s, self._fixed, np.concatenate([part.slacks for part in parts]))
        iterate = scs.solve(self._cost, matrix, cones, scs.Iterate(self._x, y, s), iterations, deadline)
        if iterate is None:
            return None
        x, y, s = iterate
        self._x = x
        self._y, self._s = (np.delete(values, slice(self._fixed, linear)) for values in (y, s))
        first, corner, cuts = self._fixed, linear, []
        for part in parts:
            own, order = slice(first, first + part.rows.shape[0]), part.cone.order
            part.weights, part.slacks = y[own], s[own]
            i, j = np.triu_indices(order)
            square = np.zeros((order, order))
            square[i, j] = square[j, i] = y[corner : corner + len(i)] / np.where(i == j, 1, np.sqrt(2))
            cuts.append(part.cone.cut(part.rows, part.weights, square))
            first, corner = own.stop, corner + len(i)
        return Cuts.join(cuts, int(self._starts[0]) - 1)

    def tighten(self) -> None:
        """Drops the rows that are slack, and adds violated ones."""
        for part, first, last in zip(self._parts, self._starts, self._starts[1:], strict=False):
            new = part.cone.violated(np.append(1.0, self._x[first - 1 : last - 1]))
            kept, zeros = part.slacks < tol.SDP_VIOLATION, np.zeros(new.shape[0])
            part.rows = stacked([part.rows[kept], new], part.cone.width)
            part.weights, part.slacks = (np.append(old[kept], zeros) for old in (part.weights, part.slacks))

    def _placed(self, number: int, rows: sparse.csr_array) -> sparse.csr_array:
        columns = np.where(rows.indices == 0, 0, rows.indices + self._starts[number] - 1)
        return sparse.csr_array((rows.data, columns, rows.indptr), shape=(rows.shape[0], self._width))


def _triangle(cone: Cone) -> sparse.csr_array:
    """X as SCS wants it: the lower triangle by columns, times the root of 2 off the diagonal."""
    i, j = np.triu_indices(cone.order)
    rows = np.flatnonzero(cone.places[i, j] >= 0)
    values = np.where(i == j, 1, np.sqrt(2))[rows]
    return sparse.csr_array((values, (rows, np.arange(cone.width))), shape=(len(i), cone.width))
