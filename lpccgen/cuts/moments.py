"""Cuts on z from the products of a few conflicting variables, made valid whatever their multipliers.

Let t_j = max(s_j z_j, 0), with s_j = 1/u_j or 1/l_j, so that 0 <= t <= 1. At a feasible point,
X = (1, t)(1, t)' is positive semidefinite and at least 0, is 0 on each conflict, and has X_jj <= t_j.
Call a linear function of t a *form* if it is at least 0 there: t_j, 1 - t_j, and the slack of a clique or
of a row of P. These rows are then linear in X:

    f g >= 0  for forms f and g,        m (m - 1) >= 0  for m with whole coefficients, and t_j for t_j^2.

The second holds where t is 0 or 1, and so everywhere, since it is linear in each t_j.

Add them up with any weights of 0 or more, and add <S, X> >= 0 for any positive semidefinite S. If no
product t_i t_j is left with a positive coefficient, the products can be dropped, which leaves a cut on z.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, owners, starts_of
from lpccgen.core.model import Rows, stacked
from lpccgen.cuts import hypermetric
from lpccgen.cuts.disjunctive import LARGEST_SIDE
from lpccgen.cuts.graphs.cliques import maximal_cliques
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.space import Space

FAMILY = "semidefinite"
_PAIRED_CLIQUES = 600  # the tightest, whose slacks are multiplied by each other
_CLIQUES, _ROWS = 10_000, 200  # forms of each kind
# New rows a round for each member of the cone.
_LIFTED, _PAIRED, _SUMS, _PRODUCTS = 8, 3, 5, 1


@dataclass(frozen=True, eq=False)
class Cone:
    """X for some variables. Its *entries* are those of the upper triangle that are on no conflict, row by
    row, so they start with 1 and t. A row r over them says r . entries >= 0."""

    members: Ints
    space: Space
    scales: Floats  # s, for the members
    graph: sparse.csr_array  # on the members
    rows: Rows  # of P

    @property
    def order(self) -> int:
        return len(self.members) + 1

    @cached_property
    def entries(self) -> tuple[Ints, Ints]:
        first, second = np.nonzero(np.triu(~np.pad(self.graph.toarray().astype(bool), (1, 0))))
        return first, second

    @property
    def width(self) -> int:
        return len(self.entries[0])

    @cached_property
    def places(self) -> Ints:
        """The number of the entry at each place of X, or -1 on a conflict."""
        places = np.full((self.order, self.order), -1)
        places[self.entries] = places[self.entries[::-1]] = np.arange(self.width)
        return places

    @cached_property
    def one_signed(self) -> Bools:
        """Where t_j is s_j z_j itself."""
        return np.where(self.scales > 0, self.space.lower[self.members], -self.space.upper[self.members]) >= 0

    def box(self) -> sparse.csr_array:
        """The rows X_ij >= 0 and X_jj <= t_j, which `cut` uses without weights."""
        unit = sparse.eye_array(self.width, format="csr")
        products = unit[np.flatnonzero((self.entries[0] > 0) & (self.entries[0] < self.entries[1]))]
        return stacked([products, unit[1 : self.order] - unit[self.places.diagonal()[1:]]], self.width)

    def violated(self, values: Floats) -> sparse.csr_array:
        """The most violated rows of each kind at these values of the entries."""
        x, k = np.where(self.places >= 0, values[self.places], 0.0), len(self.members)
        bounds, cliques = self._bounds, self._cliques
        tight = cliques[np.argsort(cliques @ x[0], kind="stable")[:_PAIRED_CLIQUES]]
        found = []
        for left, right, most in (
            (stacked([cliques, bounds[k:]], self.order), bounds, _LIFTED),
            (tight, tight, _PAIRED),
            (self._slacks, bounds, _PRODUCTS),
        ):
            products = left @ (right @ x).T
            i, j = _least(np.triu(products, 1) if left is right else products, most * k)
            found.append(self._products(left[i], right[j]))
        moments = x[1:, 1:] + np.diag((x[0] - x.diagonal())[1:])  # with t_j in place of its square
        sums = hypermetric.violated(x[0, 1:], moments, tol.SDP_VIOLATION, _SUMS * k)
        found.append(self._hypermetric(sums))
        return stacked(found, self.width)

    def cut(self, rows: sparse.csr_array, weights: Floats, square: Floats) -> Cuts:
        """The cut from weights for `rows` and a guess at S. Any numbers give a valid cut, or none."""
        nothing = Cuts.none(self.space.variables)
        size = np.abs(np.append(weights, square)).max()
        if not 1e-100 < size < 1e100:  # also NaN
            return nothing
        weights, square = np.maximum(weights, 0) / size, (square + square.T) / (2 * size)
        summed = np.where(self.places >= 0, (weights @ rows)[self.places], 0.0)
        is_product = np.pad(self.places[1:, 1:] >= 0, (1, 0)) & ~np.eye(self.order, dtype=bool)
        square = np.where(is_product, np.minimum(square, -summed / 2), square)
        error = tol.MATRIX_SUM * (np.abs(square).sum() + (weights @ abs(rows)).sum())
        shift = max(-np.linalg.eigvalsh(square)[0], 0.0) + tol.MATRIX_SUM * np.linalg.norm(square)
        squares = np.maximum(square.diagonal() + shift + summed.diagonal(), 0)
        a, side = -(2 * square[0] + summed[0] + squares)[1:], squares[0] + error

        # s_j z_j may stand for t_j if it is equal, or is smaller and has a positive coefficient.
        sizes = np.abs(a * self.scales) * (self.one_signed | (a > 0))
        largest = sizes.max()
        kept = sizes > tol.MIN_CUT_ENTRY * largest
        side += np.maximum(-a[~kept], 0).sum()
        if not kept.any() or side > LARGEST_SIDE * largest:
            return nothing
        entries = (a * self.scales / largest)[kept], self.members[kept], [0, kept.sum()]
        return Cuts.of(
            FAMILY, sparse.csr_array(entries, (1, self.space.variables)), np.array([side / largest])
        )

    @cached_property
    def _bounds(self) -> sparse.csr_array:
        """The forms t_j, and then 1 - t_j."""
        unit = sparse.eye_array(len(self.members), format="csr")
        return stacked(
            [_forms(np.zeros(unit.shape[0]), -unit), _forms(np.ones(unit.shape[0]), unit)], self.order
        )

    @cached_property
    def _cliques(self) -> sparse.csr_array:
        sets = maximal_cliques(self.graph).sets
        sets = sets.select(np.argsort(-sets.sizes, kind="stable")[:_CLIQUES])
        return _forms(np.ones(len(sets)), sets.incidence(len(self.members)))

    @cached_property
    def _slacks(self) -> sparse.csr_array:
        """The slacks of P's rows, with each variable that is no multiple of a t at its loosest bound."""
        per_t = np.where(self.one_signed, 1 / self.scales, 0.0)
        near = self.rows.select(np.flatnonzero(abs(self.rows.matrix[:, self.members]) @ np.abs(per_t)))
        matrix = stacked([near.matrix, -near.matrix], self.space.variables)
        limit = np.append(near.upper, -near.lower)
        columns, row = matrix.indices, owners(matrix.indptr)
        loosest = np.where(matrix.data > 0, self.space.lower[columns], self.space.upper[columns])
        is_inside = np.isin(columns, self.members[self.one_signed]) | (matrix.data == 0)
        terms = matrix.data * np.where(is_inside, 0.0, loosest)
        moved = np.bincount(row, tol.MATRIX_SUM * np.abs(terms) - terms, len(limit))
        limit = limit + tol.MATRIX_SUM * np.abs(limit) + moved
        inside = (matrix[:, self.members] * per_t).tocsr()
        useful = np.flatnonzero(np.isfinite(limit) & (inside.maximum(0).sum(axis=1) > limit))[:_ROWS]
        forms = _forms(limit[useful], inside[useful])
        return (sparse.diags_array(1 / np.sqrt(forms.multiply(forms).sum(axis=1))) @ forms).tocsr()

    def _hypermetric(self, sums: sparse.csr_array) -> sparse.csr_array:
        """m (m - 1) for each sum m, with t_j in place of its square."""
        one = sparse.csr_array(np.ones((sums.shape[0], 1))) @ sparse.eye_array(1, self.order)
        rows = self._products(sums, (sums - one).tocsr()).tocoo()
        first, second = (side[rows.col] for side in self.entries)
        return sparse.csr_array(
            (rows.data / 2, (rows.row, np.where(first == second, first, rows.col))), rows.shape
        )

    def _products(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        """Each row of `left` times the same row of `right`."""
        lengths = np.diff(right.indptr)
        starts = starts_of(np.diff(left.indptr) * lengths)
        row = owners(starts)
        i, j = np.divmod(np.arange(len(row)) - starts[row], lengths[row])
        i, j = i + left.indptr[row], j + right.indptr[row]
        place = self.places[left.indices[i], right.indices[j]]
        kept = place >= 0
        values = (left.data[i] * right.data[j])[kept]
        return sparse.csr_array((values, (row[kept], place[kept])), shape=(len(lengths), self.width))


def _forms(limit: Floats, matrix: sparse.csr_array) -> sparse.csr_array:
    """limit - matrix t, over (1, t)."""
    return sparse.hstack([sparse.csr_array(limit[:, None]), -matrix], format="csr")


def _least(values: Floats, most: int) -> tuple[Ints, ...]:
    flat = values.ravel()
    violated = np.flatnonzero(flat < -tol.SDP_VIOLATION)
    return np.unravel_index(violated[np.argsort(flat[violated], kind="stable")[:most]], values.shape)
