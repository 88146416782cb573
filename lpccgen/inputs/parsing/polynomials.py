"""The arithmetic of expression trees, up to degree 2. A product keeps its two factors."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import starts_of
from lpccgen.reformulations.quadratic_terms import QuadraticTerms

ONLY_QUADRATIC = "only linear and quadratic expressions are read"
Linear = dict[int, float]


class NotQuadraticError(ArithmeticError):
    """Its text says what the operator does, and follows that operator's name in a refusal."""


@dataclass
class Polynomial:
    """A factor is a polynomial with no products. Operations may change their operands, but no factor."""

    constant: float = 0.0
    linear: Linear = field(default_factory=dict)
    products: list[tuple["Polynomial", "Polynomial"]] = field(default_factory=list)

    @property
    def size(self) -> int:
        """Its number of terms, apart from the constant."""
        return len(self.linear) + len(self.products)

    def scaled(self, factor: float) -> "Polynomial":
        """Always a copy."""
        if not factor:
            return Polynomial()
        linear = {j: factor * value for j, value in self.linear.items() if factor * value}
        products = [(left if factor == 1 else left.scaled(factor), right) for left, right in self.products]
        return Polynomial(factor * self.constant, linear, products)


def total(parts: Sequence[Polynomial]) -> Polynomial:
    """The largest part takes in the others, which keeps a long chain of sums quick."""
    largest = max(parts, key=lambda part: part.size, default=Polynomial())
    for part in parts:
        if part is not largest:
            largest.constant += part.constant
            largest.products += part.products
            for j, value in part.linear.items():
                largest.linear[j] = largest.linear.get(j, 0.0) + value
                if not largest.linear[j]:
                    del largest.linear[j]
    return largest


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    if not left.size:
        return right.scaled(left.constant)
    if not right.size:
        return left.scaled(right.constant)
    if left.products or right.products:
        raise NotQuadraticError(f"multiplies more than two variables; {ONLY_QUADRATIC}")
    return Polynomial(products=[(left, right)])


def quotient(left: Polynomial, right: Polynomial) -> Polynomial:
    if right.size:
        raise NotQuadraticError(f"divides by a variable; {ONLY_QUADRATIC}")
    if not right.constant:
        raise NotQuadraticError("divides by zero; correct the model")
    return left.scaled(1 / right.constant)


def power(base: Polynomial, exponent: Polynomial) -> Polynomial:
    if exponent.size:
        raise NotQuadraticError(f"has a variable in its exponent; {ONLY_QUADRATIC}")
    if not base.size:
        with np.errstate(all="ignore"):
            value = float(np.float64(base.constant) ** exponent.constant)
        if not np.isfinite(value):
            raise NotQuadraticError("gives no finite number; correct the model")
        return Polynomial(value)
    if exponent.constant not in (1, 2):
        raise NotQuadraticError(f"raises a variable to the power {exponent.constant:g}; {ONLY_QUADRATIC}")
    return product(base, base) if exponent.constant == 2 else base


def quadratic_terms(by_row: dict[int, Polynomial], width: int) -> QuadraticTerms:
    """The products alone."""
    rows = np.array([row for row, polynomial in by_row.items() for _ in polynomial.products], dtype=np.int64)
    pairs = [pair for polynomial in by_row.values() for pair in polynomial.products]
    left, right = (_matrix([pair[side] for pair in pairs], width) for side in (0, 1))
    return QuadraticTerms(rows, left, right)


def _matrix(factors: list[Polynomial], width: int) -> sparse.csr_array:
    columns = np.array([j for factor in factors for j in (*factor.linear, width)], dtype=np.int64)
    values = np.array([value for factor in factors for value in (*factor.linear.values(), factor.constant)])
    starts = starts_of(np.array([len(factor.linear) + 1 for factor in factors], dtype=np.int64))
    matrix = sparse.csr_array((values, columns, starts), shape=(len(factors), width + 1))
    matrix.eliminate_zeros()
    return matrix
