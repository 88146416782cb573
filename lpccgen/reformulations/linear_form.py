"""The linear function that a sum of products equals at every solution, where there is one.

Elimination writes each z as N z + P E z, so the solutions of the equations E z = b are N z + t with t = P b.
Weights a for the conflict edges are sought such that S, the symmetric matrix of

    products(z) - sum of a_ij z_i z_j,

has N'S N = 0. At every solution the products then equal z'S z = 2 t'S z - t'S t.

The products' weights are unknowns too, so that the result tells which weights have a linear form. A small
product is then never added to a large one, and cannot be lost in its round-off.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, owners, starts_of
from lpccgen.core.errors import InputError
from lpccgen.core.reformulation import Products
from lpccgen.reformulations.elimination import (
    NEVER,
    cleaned,
    matrix_product,
    null_space,
    vector_product,
    without_noise,
)
from lpccgen.reformulations.identity import Identity, as_matrix
from lpccgen.reformulations.vanishing import pair_keys

_MOST_TERMS = 20_000_000  # of N'S N multiplied out; each takes about 100 bytes


@dataclass(frozen=True, eq=False)
class SolvedEquations:
    matrix: sparse.csr_array  # E
    sides: Floats  # b
    directions: sparse.csr_array  # N
    inverse: sparse.csr_array  # P
    is_pivot: Bools

    @classmethod
    def of(cls, matrix: sparse.csr_array, sides: Floats, edges: tuple[Ints, Ints]) -> "SolvedEquations":
        height, width = matrix.shape
        extended = sparse.hstack([matrix, -sparse.eye_array(height)], format="csr")
        priorities = np.repeat([0, NEVER], [width, height])
        # As in a follower's textbook form, a reduced cost is the best pivot: its partner is in several rows.
        uses = np.bincount(matrix.indices, minlength=width)
        partner_uses = np.zeros(width + height, dtype=np.int64)
        np.maximum.at(partner_uses, np.concatenate(edges), uses[np.concatenate(edges[::-1])])
        basis, is_pivot = null_space(extended, priorities, -partner_uses)
        return cls(matrix, sides, basis[:width, :width], basis[:width, width:], is_pivot[:width])


def linear_part(
    solved: SolvedEquations, products: Products, edges: tuple[Ints, Ints], may_stay: Bools
) -> tuple[Products, Products]:
    """The products with weights that have a linear form, and the edges with the weights a that give it.

    A product keeps its own weight where it can. Those that `may_stay` are the first to get another.
    """
    count = len(edges[0])
    first, second = np.append(edges[0], products.first), np.append(edges[1], products.second)
    priorities = np.append(np.zeros(count, dtype=np.int64), np.where(may_stay, 1, 2))
    basis, _ = null_space(_monomials(solved.directions, first, second), priorities, np.zeros_like(first))
    weights = _agreed_weights(basis[count:, count:], products.weights, may_stay)
    found = vector_product(basis[:, count:], weights)
    is_same = np.isclose(found[count:], products.weights, rtol=tol.ELIMINATION, atol=0)
    linear = replace(products, weights=np.where(is_same, products.weights, found[count:]))
    return linear, Products(*edges, -found[:count])


def _monomials(directions: sparse.csr_array, first: Ints, second: Ints) -> sparse.csr_array:
    """Column k holds (N z)[first[k]] times (N z)[second[k]], multiplied out, with a row for each monomial."""
    lengths = np.diff(directions.indptr).astype(np.int64)
    starts = starts_of(lengths[first] * lengths[second])
    if starts[-1] > _MOST_TERMS:
        raise InputError(
            f"the search for a linear form of its objective needs {starts[-1]:,} terms, past the limit of "
            f"{_MOST_TERMS:,}; write the objective in linear form, as by strong duality"
        )
    column = owners(starts)
    left, right = np.divmod(np.arange(len(column)) - starts[column], lengths[second][column])
    left += directions.indptr[first][column]
    right += directions.indptr[second][column]
    keys = pair_keys(directions.indices[left], directions.indices[right], directions.shape[1])
    monomials, row = np.unique(keys, return_inverse=True)
    terms, shape = directions.data[left] * directions.data[right], (len(monomials), len(first))
    sums, sizes = (sparse.csr_array((data, (row, column)), shape=shape) for data in (terms, np.abs(terms)))
    return without_noise(sums, sizes)


def _agreed_weights(basis: sparse.csr_array, weights: Floats, may_stay: Bools) -> Floats:
    """Some weights determine the others. Where most of those ask for the same change, it is made, so that
    the one product that is out of line stays, and not all the rest."""
    weights, wanted, columns = weights.copy(), weights, basis.tocsc()
    missing = cleaned(wanted - basis @ wanted, np.abs(wanted) + abs(basis) @ np.abs(wanted))
    for k in np.unique(basis[np.flatnonzero(missing)].indices).tolist():
        entries = slice(columns.indptr[k], columns.indptr[k + 1])
        rows, factors = columns.indices[entries], columns.data[entries]
        changes = (missing[rows] / factors)[may_stay[rows] == may_stay[k]]
        median = np.sort(changes)[len(changes) // 2]
        if 2 * np.isclose(changes, median, rtol=tol.ROUNDED_DATA, atol=0).sum() > len(changes):
            total = np.array([weights[k] + median])
            weights[k] = cleaned(total, np.abs(total) + abs(median))[0]
            moved = factors * median
            missing[rows] = cleaned(missing[rows] - moved, np.abs(moved))
    return weights


def identity_of(solved: SolvedEquations, products: Products, edges: Products) -> Identity:
    """The linear function, with the multipliers of the equations that prove it."""
    matrix, width = solved.matrix, solved.matrix.shape[1]
    of_products, of_edges = as_matrix(products, width), as_matrix(edges, width)
    form = without_noise(of_products - of_edges, abs(of_products) + abs(of_edges))
    form = (form + form.T) / 2
    point = vector_product(solved.inverse, solved.sides)
    half_gradient = vector_product(form, point)

    # Slacks are priced out through their own rows. For a follower, that leaves the terms of strong duality.
    is_slack = solved.is_pivot & (np.bincount(matrix.indices, minlength=width) == 1)
    is_slack &= np.isin(np.arange(width), np.array([edges.first, edges.second])[:, edges.weights != 0])
    slacks = matrix[:, is_slack].tocoo()
    prices = np.zeros(matrix.shape[0])
    prices[slacks.row] = 2 * half_gradient[is_slack][slacks.col] / slacks.data
    equations = sparse.hstack([matrix, sparse.csr_array(-solved.sides[:, None])], format="csr")
    tangent = np.append(2 * half_gradient, -half_gradient @ point)
    sizes = np.append(2 * np.abs(half_gradient), np.abs(half_gradient) @ np.abs(point))
    linear = cleaned(tangent - equations.T @ prices, sizes + abs(equations.T) @ np.abs(prices))

    # z'S z - linear'z = (E z - b)'(P'S (z + N z - t) + prices)
    slopes = matrix_product(
        solved.inverse.T, matrix_product(form, sparse.eye_array(width) + solved.directions)
    )
    shifts = vector_product(solved.inverse.T, half_gradient)
    offsets = cleaned(prices - shifts, np.abs(prices) + np.abs(shifts))
    multipliers = sparse.hstack([slopes, sparse.csr_array(offsets[:, None])], format="csr")
    return Identity(products, linear, edges, equations, multipliers)
