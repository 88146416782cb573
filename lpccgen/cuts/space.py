"""The columns of the compact `er-vc` model: z, and then v_T and q_T for each group T in turn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.clique_rows import clique_weights
from lpccgen.core.model import FREE, INSIDE, ZEROED, Disjunctions
from lpccgen.cuts.rows import Cuts

Terms = tuple[Ints, Ints, Floats | float]  # for each term: its cut, its column and its coefficient


@dataclass(frozen=True, eq=False)
class Point:
    z: Floats
    v: Floats  # a row for each group, whole: z itself on T and 0 on delta(T)
    q: Floats

    @classmethod
    def unlifted(cls, z: Floats) -> "Point":
        return cls(z, np.empty((0, len(z))), np.empty(0))

    @property
    def x(self) -> Floats:
        return np.concatenate([self.z, np.column_stack([self.v, self.q]).ravel()])

    @property
    def fractional_groups(self) -> Ints:
        """Those whose q is neither 0 nor 1."""
        margin = tol.CUT_VIOLATION / 10
        return np.flatnonzero((self.q > margin) & (self.q < 1 - margin))


@dataclass(frozen=True, eq=False)
class Space:
    groups: Disjunctions
    lower: Floats  # bounds that hold at every feasible point, stated or inferred
    upper: Floats

    @property
    def variables(self) -> int:
        return len(self.lower)

    @property
    def width(self) -> int:
        return self.variables + len(self.groups) * (self.variables + 1)

    @cached_property
    def states(self) -> NDArray[np.uint8]:
        return self.groups.states(self.variables)

    def v(self, group: Ints, variable: Ints | int) -> Ints:
        return self.variables + group.astype(np.int64) * (self.variables + 1) + variable

    def q(self, group: Ints) -> Ints:
        return self.v(group, self.variables)

    def group_of(self, columns: Ints) -> Ints:
        """-1 for a column of z."""
        return (columns - self.variables) // (self.variables + 1)

    def point(self, x: Floats) -> Point:
        """From the model's values; those of columns that it does not have are ignored."""
        z, own = x[: self.variables], x[self.variables :].reshape(-1, self.variables + 1)
        v = np.where(self.states == FREE, own[:, :-1], np.where(self.states == INSIDE, z, 0.0))
        return Point(z, v, own[:, -1])

    def sides_in_use(self, z: Floats, tolerance: float) -> tuple[Bools, Bools]:
        """For each group, whether z(T) is not all zero, and whether z(delta(T)) is not."""
        nonzero = (np.abs(z) > tolerance).astype(np.float64)
        inside, zeroed = (
            sets.incidence(len(z)) @ nonzero > 0 for sets in (self.groups.inside, self.groups.zeroed)
        )
        return inside, zeroed

    def reciprocals(self, values: Floats) -> Floats:
        """1/u where a value is at least 0 and 1/l where it is negative, so that z times it is at most 1,
        and is 0 with z. It is 0 where that bound is of no use."""
        up, down = (clique_weights(bounds, usable(bounds)) for bounds in (self.upper, -self.lower))
        return np.where((values < 0) & (down > 0), -down, up)

    def cuts(self, family: str, upper: Floats, *terms: Terms) -> Cuts:
        """Rows from terms that may name any v: those on T become z, and those on delta(T) vanish."""
        cut, column = (np.concatenate([part[i] for part in terms]).astype(np.int64) for i in (0, 1))
        value = np.concatenate([np.zeros(len(part[0])) + part[2] for part in terms])
        group, variable = np.divmod(column - self.variables, self.variables + 1)
        is_v = np.flatnonzero((group >= 0) & (variable < self.variables))
        if len(is_v):
            state = self.states[group[is_v], variable[is_v]]
            column[is_v[state == INSIDE]] = variable[is_v[state == INSIDE]]
            value[is_v[state == ZEROED]] = 0.0
        matrix = sparse.csr_array((value, (cut, column)), shape=(len(upper), self.width))
        matrix.eliminate_zeros()
        # Only q, which lies in [0, 1], can have a coefficient so small that solvers would drop it.
        tiny = np.flatnonzero(np.abs(matrix.data) < tol.KEPT_ENTRY)
        rows = np.searchsorted(matrix.indptr, tiny, side="right") - 1
        upper = upper + np.bincount(rows, np.maximum(-matrix.data[tiny], 0), len(upper))
        matrix.data[tiny] = 0.0
        matrix.eliminate_zeros()
        cuts = Cuts.of(family, matrix, upper)
        return cuts.select((np.diff(matrix.indptr) > 0) | (upper < 0))


def usable(sizes: Floats) -> Bools:
    """A bound outside this range gives coefficients that solvers drop, or that swamp the others."""
    return (sizes >= tol.MIN_CLIQUE_BOUND) & (sizes <= tol.MAX_CUT_BOUND)
