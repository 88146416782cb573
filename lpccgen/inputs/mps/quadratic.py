"""The quadratic sections of an MPS file. Each line is `column column value`, an entry of a symmetric Q.

    QUADOBJ        the objective gains z'Qz / 2    one triangle of Q
    QMATRIX        the objective gains z'Qz / 2    all of Q
    QSECTION row   that row gains z'Qz / 2         one triangle of Q
    QCMATRIX row   that row gains z'Qz             all of Q

Solvers differ on a section that lists the other part of Q, so it is refused.
"""

from collections.abc import Mapping

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints
from lpccgen.core.reformulation import Products
from lpccgen.inputs.mps.lines import QUADRATIC, Lines, numbers
from lpccgen.inputs.mps.names import RowNames
from lpccgen.inputs.parsing.words import Words, repeats, where
from lpccgen.reformulations.quadratic_terms import OBJECTIVE, QuadraticTerms

_QUADOBJ, _QMATRIX, _QSECTION, _QCMATRIX = range(4)


def read_quadratic(
    heads: Lines, lines: Lines, rows: RowNames, objective_row: Ints, columns: Mapping[bytes, int]
) -> QuadraticTerms | None:
    """`heads` are the sections' first lines, and `lines` all their entries."""
    if not len(lines):
        return None
    words = lines.words
    lines.require(lines.sizes == 3, "two columns and a value")
    places = np.append(lines.first, lines.first + 1)
    found = words.lookup(places, columns)
    words.refuse_unknown(places[found < 0], "a column", columns)
    first, second = found.reshape(2, -1)
    values = numbers(words, lines.last)
    words.refuse_huge(lines.last, values)

    used, section = np.unique(np.searchsorted(heads.first, lines.first) - 1, return_inverse=True)
    kinds, owners = _sections(heads[used], rows, objective_row)
    is_triangle = np.isin(kinds, (_QUADOBJ, _QSECTION))[section]
    unordered = np.column_stack([section, np.minimum(first, second), np.maximum(first, second)])
    pairs = np.unique(unordered, axis=0, return_inverse=True)[1].ravel()
    words.refuse(
        lines.first[is_triangle][repeats(pairs[is_triangle])],
        "this pair of columns comes twice in a section that holds one triangle, which solvers read "
        "differently; list each pair once, or the whole matrix under QMATRIX or QCMATRIX",
    )
    _check_symmetry(words, lines.first, pairs, np.where(is_triangle, 0, np.sign(second - first) * values))
    is_halved = np.where(is_triangle, first == second, kinds[section] == _QMATRIX)
    products = Products(first, second, np.where(is_halved, values / 2, values))
    return QuadraticTerms.of(owners[section], products, len(columns))


def _sections(heads: Lines, rows: RowNames, objective_row: Ints) -> tuple[Ints, Ints]:
    """Each one's kind and row."""
    words = heads.words
    kinds = words.lookup(heads.first, {key: k for k, key in enumerate(QUADRATIC)}, any_case=True)
    is_named = heads.sizes == 2
    words.refuse(heads.first[(kinds == _QCMATRIX) & ~is_named], "<word> names no row; add the row's name")
    owners = np.full(len(heads), OBJECTIVE)
    owners[is_named] = rows.find(heads.last[is_named], where(is_named))
    owners[np.isin(owners, objective_row)] = OBJECTIVE
    words.refuse(
        heads.first[np.where(owners == OBJECTIVE, kinds == _QCMATRIX, kinds <= _QMATRIX)],
        "<word> does not fit the row that it names; use QUADOBJ or QMATRIX for the objective, and QCMATRIX "
        "for another row",
    )
    words.refuse(heads.first[repeats(owners)], "<word> is a second quadratic section of one row; join them")
    return kinds, owners


def _check_symmetry(words: Words, places: Ints, pairs: Ints, signed: Floats) -> None:
    """`signed` has the entries above the diagonal as they are, and those below it negated."""
    is_uneven = np.abs(np.bincount(pairs, signed)) > tol.ROUNDED_DATA * np.bincount(pairs, np.abs(signed))
    words.refuse(
        places[is_uneven[pairs]],
        "this entry has no equal one with its columns swapped, which solvers read differently; list the "
        "whole symmetric matrix, or one triangle of the objective's under QUADOBJ",
    )
