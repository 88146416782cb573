"""The quadratic terms of a file's objective and rows, as products of two linear expressions."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.errors import InputError
from lpccgen.core.reformulation import Products

OBJECTIVE = -1  # in place of a row's number


@dataclass(frozen=True, eq=False)
class QuadraticTerms:
    """Term k adds (left[k] @ z) (right[k] @ z) to row rows[k]. The last entry of z is 1, for constants."""

    rows: Ints
    left: sparse.csr_array
    right: sparse.csr_array

    @classmethod
    def of(cls, rows: Ints, products: Products, width: int) -> "QuadraticTerms":
        starts, shape = np.arange(len(rows) + 1), (len(rows), width + 1)
        left = sparse.csr_array((products.weights, products.first, starts), shape=shape)
        right = sparse.csr_array((np.ones(len(rows)), products.second, starts), shape=shape)
        return cls(rows, left, right)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return int(self.left.shape[1]) - 1

    def select(self, chosen: Bools) -> "QuadraticTerms":
        return QuadraticTerms(self.rows[chosen], self.left[chosen], self.right[chosen])

    def in_columns(self, kept: Bools) -> "QuadraticTerms":
        columns = np.flatnonzero(np.append(kept, True))
        return QuadraticTerms(self.rows, self.left[:, columns], self.right[:, columns])

    def in_binding_rows(self, lower: Floats, upper: Floats) -> "QuadraticTerms":
        """With rows numbered as in an instance, which leaves out those with no finite side."""
        is_binding = (lower > -limits.INFINITE) | (upper < limits.INFINITE)
        numbers = np.append(np.cumsum(is_binding) - 1, OBJECTIVE)
        kept = self.select(np.append(is_binding, True)[self.rows])
        return QuadraticTerms(numbers[kept.rows], kept.left, kept.right)

    def split(self, lower: Floats, upper: Floats, height: int) -> tuple["QuadraticTerms", sparse.csr_array]:
        """The terms that are quadratic once fixed variables count as constants, and the sums of the others.

        Those sums have a last row for the objective, and a last column for constants.
        """
        is_fixed = np.append(lower == upper, False)
        columns = np.arange(len(is_fixed))
        values, targets = np.where(is_fixed, np.append(lower, 1), 1), np.where(is_fixed, len(lower), columns)
        substitution = sparse.csr_array((values, (columns, targets)), shape=(len(columns), len(columns)))
        left, right = self.left @ substitution, self.right @ substitution
        (left_varies, left_constant), (right_varies, right_constant) = _parts(left), _parts(right)
        places = (self.rows % (height + 1), np.arange(len(self)))

        def summed(weights: Floats, factors: sparse.csr_array) -> sparse.csr_array:
            return sparse.csr_array((weights, places), shape=(height + 1, len(self))) @ factors

        linear = summed(np.where(left_varies, 0, left_constant), right)
        linear += summed(np.where(left_varies & ~right_varies, right_constant, 0), left)
        return QuadraticTerms(self.rows, left, right).select(left_varies & right_varies), linear

    def check_size(self) -> None:
        count = np.diff(self.left.indptr).astype(np.float64) @ np.diff(self.right.indptr)
        if count > limits.SUBSTITUTED_TERMS + len(self):
            raise InputError(
                f"multiplying out its products passes the limit of {limits.SUBSTITUTED_TERMS:,} terms; give "
                "each long factor a variable of its own, with an equation"
            )

    def expanded(self, weights: Floats) -> tuple[Products, Floats]:
        """The weighted sum of the terms: its products, each once, and its costs followed by its constant."""
        left = sparse.diags_array(weights) @ self.left
        sums, sizes = _triangle(left.T @ self.right), _triangle(abs(left).T @ abs(self.right))
        entries = sparse.coo_array(sums.multiply(abs(sums) > tol.SUM * sizes))
        entries.eliminate_zeros()
        if not (np.abs(sizes.data) < limits.INFINITE).all():
            raise InputError(f"a product's coefficient is not below {limits.INFINITE:g} in size; correct it")
        first, second = entries.row.astype(np.int64), entries.col.astype(np.int64)
        is_linear, linear = second == sums.shape[1] - 1, np.zeros(sums.shape[1])
        linear[first[is_linear]] = entries.data[is_linear]
        return Products(first[~is_linear], second[~is_linear], entries.data[~is_linear]), linear


def _parts(factors: sparse.csr_array) -> tuple[Bools, Floats]:
    """Whether each holds a variable, and its constant."""
    factors.eliminate_zeros()
    constants = factors[:, [-1]].toarray().ravel()
    return np.diff(factors.indptr) > (constants != 0), constants


def _triangle(form: sparse.csr_array) -> sparse.csr_array:
    """The upper triangular matrix of the same quadratic form."""
    return sparse.csr_array(sparse.triu(form) + sparse.tril(form, -1).T)
