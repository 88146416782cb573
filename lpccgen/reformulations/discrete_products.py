"""Products in which one factor takes finitely many values, by conflicts. They need no bound on the other.

An integer x in [l, u] is l + sum of 2^k b_k with binaries b_k. A variable that an equation ties to such
integers alone, as one that takes listed values, is a sum of their binaries too. Then b y is the part `on` of

    y = on + off,  b + not_b = 1,  {off, b},  {on, not_b}
"""

from collections import defaultdict

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, owners
from lpccgen.core.instance import Instance
from lpccgen.core.propagation import implied_bounds
from lpccgen.core.reformulation import Products
from lpccgen.reformulations.elimination import grouped_sums
from lpccgen.reformulations.encoder import Encoder

_DEPTH = 8  # equations that may lie between a factor and its integers
ONE = -1  # stands for the constant 1 among columns
Sum = list[tuple[int, float]]  # columns and their coefficients


class DiscreteFactors:
    """`digits` is the number of binaries that a column is a sum of, and infinite if it is none."""

    def __init__(self, instance: Instance, equations: sparse.csr_array, sides: Floats) -> None:
        self._equations, self._sides = equations, sides
        self._lower, self._upper = _whole_bounds(instance)
        ranges = np.maximum(self._upper - self._lower, 0)
        is_counted = (instance.integer & (ranges < tol.HUGE_BOUND)) | (instance.lower == instance.upper)
        self.digits = np.where(is_counted, np.ceil(np.log2(ranges + 1)), np.inf)
        self._defining_rows: dict[int, int] = {}
        for _ in range(_DEPTH):
            self._add_defined_columns()
        self._sums: dict[int, Sum] = {}

    def _add_defined_columns(self) -> None:
        """Those that are the only column of an equation that is not known to be discrete."""
        row, columns = owners(self._equations.indptr), self._equations.indices
        is_open = np.isinf(self.digits[columns])
        is_defined = is_open & (np.bincount(row, is_open)[row] == 1)
        totals = np.bincount(row, np.where(is_open, 0, self.digits[columns]))
        for i, j in zip(row[is_defined].tolist(), columns[is_defined].tolist(), strict=True):
            if totals[i] < self.digits[j]:
                self.digits[j], self._defining_rows[j] = totals[i], i

    def cover(self, products: Products) -> Bools:
        return np.isfinite(np.minimum(self.digits[products.first], self.digits[products.second]))

    def encode(self, encoder: Encoder, products: Products) -> Floats:
        """Adds what the products need. Returns their costs for all columns, and then their constant."""
        is_swapped = self.digits[products.second] < self.digits[products.first]
        factors = np.where(is_swapped, products.second, products.first).tolist()
        others = np.where(is_swapped, products.first, products.second).tolist()
        terms: Sum = []
        switched: defaultdict[tuple[int, int], list[float]] = defaultdict(list)
        for x, y, weight in zip(factors, others, products.weights.tolist(), strict=True):
            for binary, value in self._as_binaries(encoder, x):
                if binary == ONE or (binary == y and self._lower[y] == 0):
                    terms.append((y, weight * value))
                else:
                    switched[binary, y].append(weight * value)
        binaries, switched_columns = np.array(list(switched), dtype=np.int64).reshape(-1, 2).T
        parts = _add_switches(encoder, binaries, switched_columns).tolist()
        terms += [(j, cost) for j, costs in zip(parts, switched.values(), strict=True) for cost in costs]
        columns, costs = np.array([j for j, _ in terms], dtype=np.int64), np.array([c for _, c in terms])
        return grouped_sums(columns, costs, len(encoder.variables) + 1)

    def _as_binaries(self, encoder: Encoder, x: int) -> Sum:
        if x not in self._sums:
            terms = self._from_row(encoder, x) if x in self._defining_rows else self._expanded(encoder, x)
            self._sums[x] = _merged(terms)
        return self._sums[x]

    def _from_row(self, encoder: Encoder, x: int) -> Sum:
        i = self._defining_rows[x]
        row = self._equations[[i]]
        entries = dict(zip(row.indices.tolist(), row.data.tolist(), strict=True))
        divisor = entries.pop(x)
        terms = [(ONE, self._sides[i] / divisor)]
        for j, entry in entries.items():
            terms += [(binary, -entry * value / divisor) for binary, value in self._as_binaries(encoder, j)]
        return terms

    def _expanded(self, encoder: Encoder, x: int) -> Sum:
        least, count, name = self._lower[x], int(self.digits[x]), encoder.variables[x]
        if count == 0:
            return [(ONE, least)]
        if count == 1 and least == 0:
            return [(x, 1.0)]
        digits = encoder.add_columns([f"digit_{k}_{name}" for k in range(count)], upper=1.0)
        encoder.integer[digits] = True
        values = 2.0 ** np.arange(count)
        terms = np.zeros(count + 1, dtype=np.int64), np.append(x, digits), np.append(1.0, -values)
        encoder.add_rows([f"digits_{name}"], least, least, terms)
        return [(ONE, least), *zip(digits.tolist(), values.tolist(), strict=True)]


def _merged(terms: Sum) -> Sum:
    columns, position = np.unique([j for j, _ in terms], return_inverse=True)
    sums = grouped_sums(position, np.array([value for _, value in terms]))
    return list(zip(columns[sums != 0].tolist(), sums[sums != 0].tolist(), strict=True))


def _whole_bounds(instance: Instance) -> tuple[Floats, Floats]:
    """Those of the integers are whole numbers, and come from the rows where that makes them nearer."""
    if not instance.integer.any():
        return instance.lower, instance.upper
    lower, upper = implied_bounds(instance)
    lower, upper = np.ceil(lower - tol.SOLVER_INTEGRALITY), np.floor(upper + tol.SOLVER_INTEGRALITY)
    return np.where(instance.integer, lower, instance.lower), np.where(
        instance.integer, upper, instance.upper
    )


def _add_switches(encoder: Encoder, binaries: Ints, columns: Ints) -> Ints:
    """The new columns that equal each binary times its column."""
    names = encoder.variables
    distinct, position = np.unique(binaries, return_inverse=True)
    labels = [f"not_{names[j]}" for j in distinct.tolist()]
    complements, rows = encoder.add_columns(labels, upper=1.0), np.arange(len(distinct))
    labels = [f"define_{label}" for label in labels]
    encoder.add_rows(labels, 1.0, 1.0, (rows, distinct, 1.0), (rows, complements, 1.0))

    pairs = [(names[b], names[y]) for b, y in zip(binaries.tolist(), columns.tolist(), strict=True)]
    lower, upper = np.minimum(encoder.lower[columns], 0), np.maximum(encoder.upper[columns], 0)
    on = encoder.add_columns([f"{y}_if_{b}" for b, y in pairs], lower, upper)
    off = encoder.add_columns([f"{y}_unless_{b}" for b, y in pairs], lower, upper)
    rows, labels = np.arange(len(pairs)), [f"split_{y}_by_{b}" for b, y in pairs]
    encoder.add_rows(labels, 0.0, 0.0, (rows, columns, 1.0), (rows, on, -1.0), (rows, off, -1.0))
    encoder.add_pairs(off, binaries)
    encoder.add_pairs(on, complements[position])
    return on
