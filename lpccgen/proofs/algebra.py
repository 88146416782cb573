"""Sparse systems of equations, solved in fractions."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat

Exact: TypeAlias = Any  # FLINT's fmpq
Sparse: TypeAlias = dict[int, Exact]
ZERO = fmpq(0)
# A dense solve cannot be interrupted, so its order cubed times its entries' bits is limited.
_MOST_DENSE_WORK = 4e8


class Declined(Exception):
    """The prover gives up, as at one of its limits on size."""


def solve(equations: list[Sparse], sides: list[Exact], tick: Callable[[], None]) -> Sparse:
    """Solve a square system, which is used up. Raises ZeroDivisionError if it is singular.

    Unknowns are eliminated while that adds next to no entries, and FLINT solves the dense rest.
    """
    rows_of: dict[int, set[int]] = defaultdict(set)
    for i, equation in enumerate(equations):
        for j in equation:
            rows_of[j].add(i)
    left, pivots = dict.fromkeys(range(len(equations))), []
    while True:
        before = len(left)
        for i in list(left):
            tick()
            if not (equation := equations[i]):
                raise ZeroDivisionError
            j = min(equation, key=lambda j: len(rows_of[j]))
            markowitz_count = (len(equation) - 1) * (len(rows_of[j]) - 1)  # the most new entries
            if markowitz_count <= (4 if len(left) < 60 else 40):
                _eliminate(equations, sides, rows_of, i, j)
                pivots.append((i, j))
                del left[i]
        if len(left) in (0, before):
            break
    values = _solve_dense([equations[i] for i in left], [sides[i] for i in left]) if left else {}
    for i, j in reversed(pivots):
        tick()
        pivot = equations[i].pop(j)
        if not values.keys() >= equations[i].keys():
            raise ZeroDivisionError
        values[j] = (sides[i] - sum((a * values[k] for k, a in equations[i].items()), ZERO)) / pivot
    return values


def _eliminate(
    equations: list[Sparse], sides: list[Exact], rows_of: dict[int, set[int]], i: int, j: int
) -> None:
    for k in equations[i]:
        rows_of[k].remove(i)
    for other in list(rows_of[j]):
        target = equations[other]
        factor = target[j] / equations[i][j]
        sides[other] -= factor * sides[i]
        for k, a in equations[i].items():
            if value := target.get(k, ZERO) - factor * a:
                target[k] = value
                rows_of[k].add(other)
            else:
                del target[k]
                rows_of[k].remove(other)


def _solve_dense(equations: list[Sparse], sides: list[Exact]) -> Sparse:
    unknowns, order = sorted({j for equation in equations for j in equation}), len(equations)
    if len(unknowns) != order:
        raise ZeroDivisionError
    bits = max(a.height_bits() for a in equations[-1].values()) if equations[-1] else 0
    if order**3 * max(bits, 16) > _MOST_DENSE_WORK:
        raise Declined
    matrix = fmpq_mat(order, order, [equation.get(j, ZERO) for equation in equations for j in unknowns])
    return dict(zip(unknowns, matrix.solve(fmpq_mat(order, 1, sides)).entries(), strict=True))
