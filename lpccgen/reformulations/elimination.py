"""Sparse Gauss-Jordan elimination, and sums that leave an exact 0 where their terms cancel."""

from collections import defaultdict
from decimal import Context, Decimal, localcontext

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints

NEVER = 9  # the priority of a column that is never a pivot
_DIGITS = 34  # so that the only round-off that counts is in the data
_NOISE = Decimal(repr(tol.ELIMINATION))
_ZERO, _ONE = Decimal(0), Decimal(1)
_PIVOT_SHARE = Decimal("0.1")  # of the largest candidate in its row
Row = dict[int, Decimal]


def null_space(matrix: sparse.csr_array, priorities: Ints, ties: Ints) -> tuple[sparse.csr_array, Bools]:
    """A square N such that z = N z wherever matrix z = 0, and the pivots, whose columns of N are empty.

    A pivot is written in terms of columns whose priority is the same number or a higher one. Short rows go
    first, and a pivot is the column that causes the least fill, such as a slack. Among equals, the least in
    `ties` wins.
    """
    with localcontext(Context(prec=_DIGITS)):
        solved = _solved(matrix, priorities, ties)
    width = matrix.shape[1]
    is_pivot = np.zeros(width, dtype=bool)
    is_pivot[list(solved)] = True
    rows = [solved.get(j, {j: _ONE}) for j in range(width)]
    data = np.array([float(value) for row in rows for value in row.values()])
    indices = np.array([j for row in rows for j in row], dtype=np.int64)
    indptr = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((data, indices, indptr), shape=(width, width)).sorted_indices(), is_pivot


def _solved(matrix: sparse.csr_array, priorities: Ints, ties: Ints) -> dict[int, Row]:
    """Each pivot in terms of the columns that are none."""
    starts, columns = matrix.indptr.tolist(), matrix.indices.tolist()
    values = [Decimal(repr(value)) for value in matrix.data.tolist()]
    priority, tie = priorities.tolist(), ties.tolist()
    rows_left = np.bincount(matrix.indices, minlength=matrix.shape[1]).tolist()
    solved: dict[int, Row] = {}
    users: defaultdict[int, set[int]] = defaultdict(set)  # the pivots that are written in terms of a column
    for i in np.argsort(np.diff(matrix.indptr), kind="stable").tolist():
        entries = dict(
            zip(columns[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]], strict=True)
        )
        for j in entries:
            rows_left[j] -= 1
        row = _reduced(entries, solved)
        first = min((priority[j] for j in row), default=NEVER)
        if first == NEVER:  # the row is redundant
            continue
        candidates = [j for j in row if priority[j] == first]
        least = _PIVOT_SHARE * max(abs(row[j]) for j in candidates)
        fill = {j: rows_left[j] + len(users[j]) for j in candidates}
        stable = [j for j in candidates if abs(row[j]) >= least or fill[j] == 0]
        pivot = min(stable, key=lambda j: (fill[j], tie[j], -j))
        _pivot_on(pivot, row, solved, users)
    return solved


def _reduced(row: Row, solved: dict[int, Row]) -> Row:
    """The row with each pivot replaced."""
    sums: Row = defaultdict(Decimal)
    sizes: Row = defaultdict(Decimal)
    for j, factor in row.items():
        for k, value in solved[j].items() if j in solved else ((j, _ONE),):
            term = factor * value
            sums[k] += term
            sizes[k] += abs(term)
    return {k: value for k, value in sums.items() if abs(value) > _NOISE * sizes[k]}


def _pivot_on(pivot: int, row: Row, solved: dict[int, Row], users: defaultdict[int, set[int]]) -> None:
    divisor = -row.pop(pivot)
    solved[pivot] = {j: value / divisor for j, value in row.items()}
    for j in row:
        users[j].add(pivot)
    for user in users.pop(pivot):
        target = solved[user]
        factor = target.pop(pivot)
        for j, value in solved[pivot].items():
            term = factor * value
            total = target.get(j, _ZERO) + term
            if abs(total) > _NOISE * abs(term):
                target[j] = total
                users[j].add(user)
            else:
                target.pop(j, None)
                users[j].discard(user)


def without_noise(sums: sparse.csr_array, sizes: sparse.csr_array) -> sparse.csr_array:
    """`sizes` holds the sum of the sizes of each entry's terms."""
    return sparse.csr_array(sums.multiply((abs(sums) - tol.ELIMINATION * sizes) > 0))


def matrix_product(left: sparse.sparray, right: sparse.sparray) -> sparse.csr_array:
    return without_noise(left @ right, abs(left) @ abs(right))


def vector_product(matrix: sparse.sparray, vector: Floats) -> Floats:
    return cleaned(matrix @ vector, abs(matrix) @ np.abs(vector))


def grouped_sums(groups: Ints, terms: Floats, count: int = 0) -> Floats:
    sums, sizes = (np.bincount(groups, values, count).astype(float) for values in (terms, np.abs(terms)))
    return cleaned(sums, sizes)


def cleaned(sums: Floats, sizes: Floats) -> Floats:
    """Each sum as 0 or as a number of ten digits, if it differs from that only by round-off."""
    result = np.where(np.abs(sums) > tol.ELIMINATION * sizes, sums, 0.0)
    nonzero = np.flatnonzero(result)
    short = np.array([float(f"{value:.10g}") for value in result[nonzero].tolist()])
    is_near = np.abs(short - result[nonzero]) <= tol.SUM * sizes[nonzero]
    result[nonzero[is_near]] = short[is_near]
    return result
