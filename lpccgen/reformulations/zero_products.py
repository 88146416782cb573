"""Rows that say that a product is 0, as conflicts.

f g = 0 holds just where f or g is 0. So does f g <= 0 if f g cannot be negative, and a sum of products
that cannot be negative is at most 0 just where each is 0. A factor that is an expression gets a variable.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools
from lpccgen.core.errors import InputError, listing
from lpccgen.core.instance import Instance
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.quadratic_terms import QuadraticTerms
from lpccgen.support.wording import counted

ONE = -1  # the key of an expression's constant
Expression = dict[int, float]
Pair = tuple[Expression, Expression]


@dataclass(frozen=True)
class ZeroProduct:
    """Of the row of this name. A factor's sign is 1 or -1 if the model implies it, and otherwise 0."""

    name: str
    factors: Pair
    signs: tuple[int, int]


def zero_products(instance: Instance, terms: QuadraticTerms, is_linear: Bools) -> list[ZeroProduct]:
    """What the rows of the terms say. `instance` holds their linear parts. Any other row is refused."""
    stated: defaultdict[int, list[Pair]] = defaultdict(list)
    for k, i in enumerate(terms.rows.tolist()):
        stated[i].append((_factor(terms.left, k), _factor(terms.right, k)))
    rows, found = _Rows(instance, is_linear), []
    for i in sorted(stated):
        found += rows.as_zero_products(i, stated[i])
    return found


def encode(encoder: Encoder, products: list[ZeroProduct]) -> None:
    width = len(encoder.variables)
    operands = [j for product in products for factor in product.factors for j in factor]
    encoder.begin("complementarity", np.array(operands, dtype=np.int64))
    members: list[int] = []
    names: list[str] = []
    lower, scales, sides, entries = [], [], [], []
    for product in products:
        for place, (factor, sign) in enumerate(zip(product.factors, product.signs, strict=True)):
            is_square = place == 1 and members[-1] in factor
            if len(factor) == 1 and not is_square:
                members += factor
                continue
            # A power of 2 brings the coefficients near 1, and rounds none of them.
            scale = 2.0 ** round(math.log2(max(abs(value) for j, value in factor.items() if j != ONE)))
            multiplier = (sign or 1) / scale
            members.append(width + len(names))
            entries += [(len(names), j, multiplier * value) for j, value in factor.items() if j != ONE]
            names.append(f"{product.name}_factor")
            lower.append(0.0 if sign else -np.inf)
            scales.append(scale)
            sides.append(-multiplier * factor.get(ONE, 0.0))
    added = encoder.add_columns(names, np.array(lower), scales=np.array(scales))
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    encoder.add_rows(
        [f"define_{encoder.variables[j]}" for j in added.tolist()],
        np.array(sides),
        np.array(sides),
        (rows.astype(np.int64), columns.astype(np.int64), values),
        (np.arange(len(added)), added, -1.0),
    )
    encoder.add_pairs(np.array(members[::2]), np.array(members[1::2]))
    encoder.note(
        f"{counted(len({product.name for product in products}), 'row')} in which products must be 0: "
        f"{counted(len(products), 'conflict')} between two factors, with "
        f"{counted(len(added), 'added variable')}"
    )


class _Rows:
    def __init__(self, instance: Instance, is_linear: Bools) -> None:
        self._instance = instance
        self._lower, self._upper = instance.lower.tolist(), instance.upper.tolist()
        self._by_direction: dict[tuple[tuple[int, float], ...], list[int]] | None = None
        self._is_linear = is_linear

    def as_zero_products(self, i: int, stated: list[Pair]) -> list[ZeroProduct]:
        instance = self._instance
        name, lower, upper = instance.rows[i], float(instance.row_lower[i]), float(instance.row_upper[i])
        for side in {lower, upper} - {-math.inf, math.inf}:
            for pairs in _factorings(stated, self._less_side(i, side)):
                signs = [(self._sign(left), self._sign(right)) for left, right in pairs]
                shared = set(map(_sign_of_product, pairs, signs))
                is_one_equation = len(pairs) == 1 and lower == upper
                if is_one_equation or (shared == {1} and side == upper) or (shared == {-1} and side == lower):
                    return [ZeroProduct(name, *found) for found in zip(pairs, signs, strict=True)]
        columns = sorted({j for pair in stated for factor in pair for j in factor} - {ONE})
        raise InputError(
            f"row {name!r} has quadratic terms in {listing([repr(instance.variables[j]) for j in columns])}, "
            "and such a row is read only if it says that a product is 0: `a * b = 0`, or a sum of products "
            "of nonnegative factors that is at most 0. Give each product a row of that form, use an "
            "indicator for a binary factor, or fix one factor"
        )

    def _less_side(self, i: int, side: float) -> Expression:
        """The row's linear part less its side, with fixed variables as constants."""
        expression = {ONE: -side}
        for j, value in _row(self._instance.matrix, i).items():
            if self._lower[j] == self._upper[j]:
                expression[ONE] += value * self._lower[j]
            else:
                expression[j] = value
        return {j: value for j, value in expression.items() if value}

    def _sign(self, factor: Expression) -> int:
        for least, most in self._ranges({j: value for j, value in factor.items() if j != ONE}):
            if least + factor.get(ONE, 0.0) >= 0:
                return 1
            if most + factor.get(ONE, 0.0) <= 0:
                return -1
        return 0

    def _ranges(self, terms: Expression) -> Iterator[list[float]]:
        """That of the bounds, and then those of the linear rows that are multiples of the terms."""
        instance = self._instance
        ends = [sorted((value * self._lower[j], value * self._upper[j])) for j, value in terms.items()]
        yield [sum(side) for side in zip(*ends, strict=True)]
        if self._by_direction is None:
            self._by_direction = {}
            for i in np.flatnonzero(self._is_linear & (np.diff(instance.matrix.indptr) > 0)).tolist():
                self._by_direction.setdefault(_direction(_row(instance.matrix, i)), []).append(i)
        for i in self._by_direction.get(_direction(terms), []):
            ratio = terms[min(terms)] / _row(instance.matrix, i)[min(terms)]
            yield sorted((ratio * instance.row_lower[i], ratio * instance.row_upper[i]))


def _factorings(stated: list[Pair], linear: Expression) -> Iterator[list[Pair]]:
    """Ways to write the stated products plus the linear part as a sum of products alone."""
    sums = defaultdict(float, {(ONE, j): value for j, value in linear.items()})
    for left, right in stated:
        for i, a in left.items():
            for j, b in right.items():
                sums[min(i, j), max(i, j)] += a * b
    expanded = {key: value for key, value in sums.items() if value}
    if expanded and all(i != ONE for i, _ in expanded):
        yield [({i: value}, {j: 1.0}) for (i, j), value in expanded.items()]
    if not linear:
        yield stated
    if any(i != ONE for i, _ in expanded):
        for common in sorted(set.intersection(*map(set, expanded)) - {ONE}):
            yield [({common: 1.0}, {j if i == common else i: value for (i, j), value in expanded.items()})]


def _sign_of_product(pair: Pair, signs: tuple[int, int]) -> int:
    left, right = pair
    if len(left) == 1 and left.keys() == right.keys():
        return int(np.sign(sum(left.values()) * sum(right.values())))
    return signs[0] * signs[1]


def _direction(terms: Expression) -> tuple[tuple[int, float], ...]:
    first = terms[min(terms)]
    return tuple(sorted((j, value / first) for j, value in terms.items()))


def _row(matrix: sparse.csr_array, i: int) -> Expression:
    entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
    return dict(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True))


def _factor(factors: sparse.csr_array, k: int) -> Expression:
    expression = _row(factors, k)
    if constant := expression.pop(factors.shape[1] - 1, 0.0):
        expression[ONE] = constant
    return expression
