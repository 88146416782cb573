"""The objective and the rows of an LP file: where each row lies, and its name, terms and sides."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.inputs.lp import logic
from lpccgen.inputs.lp.tokens import (
    LABEL,
    NAME,
    NUMBER,
    RELATION,
    Tokens,
    following,
    previous,
)
from lpccgen.inputs.parsing.draft import row_names
from lpccgen.inputs.parsing.words import repeats, where


@dataclass(frozen=True, eq=False)
class Rows:
    """The places of each row's first token and right side, and of the left sides of ranges."""

    starts: Ints
    rights: Ints
    lefts: Ints


def find_rows(tokens: Tokens, inside: Bools, in_condition: Bools) -> Rows:
    """An indicator's condition is skipped, and the rest parses as an ordinary row."""
    if not in_condition.any():
        return _rows(tokens, inside)
    rows, places = _rows(logic.without(tokens, in_condition), inside[~in_condition]), where(~in_condition)
    return Rows(places[rows.starts], places[rows.rights], places[rows.lefts])


def _rows(tokens: Tokens, inside: Bools) -> Rows:
    """A row is `[name:] [number relation] terms relation number`. An unnamed one starts on a new line."""
    label, number, relation = (inside & (tokens.kinds == kind) for kind in (LABEL, NUMBER, RELATION))
    right = number & previous(relation) & following(tokens.words.opens_line | label | ~inside)
    start = inside & previous(right | ~inside)
    opening = (start & ~label) | previous(start & label, 2)
    lone_number = opening & number & following(relation)
    left = lone_number & ~following(right, 2)
    tokens.refuse(
        relation & ~following(right) & ~previous(left),
        "one number must follow <word> and end the row; move variables to the left side",
    )
    tokens.refuse(
        following((label & ~start) | ~inside) & inside & ~right,
        "the row stops at <word>; end it with a relation and a number, or correct the section's keyword",
    )
    tokens.refuse(
        lone_number & following(right, 2) & following(inside & ~label, 3),
        "this line could be a row or the start of a range; name the next row, or join the two lines",
    )
    return Rows(where(start), where(right), where(left))


def read_sides(tokens: Tokens, rows: Rows, constants: Floats) -> tuple[Floats, Floats]:
    """The lower and upper sides, with the constants among each row's terms moved across."""
    right, relation = tokens.values[rows.rights], tokens.values[rows.rights - 1]
    lower, upper = np.where(relation >= 0, right, -np.inf), np.where(relation <= 0, right, np.inf)
    ranged = np.searchsorted(rows.rights, rows.lefts)
    tokens.words.refuse(
        rows.lefts[tokens.values[rows.lefts + 1] * relation[ranged] != 1],
        "the two relations of this row do not make a range; write <= twice, or start a new row",
    )
    left, rising = tokens.values[rows.lefts], relation[ranged] < 0
    lower[ranged[rising]], upper[ranged[~rising]] = left[rising], left[~rising]
    tokens.words.defer_warning(
        rows.starts[constants != 0],
        "this row has a constant among its terms; we move it to the right side, which solvers do not",
    )
    return lower - constants, upper - constants


def read_names(tokens: Tokens, starts: Ints) -> list[bytes]:
    """Row i without a label is called r<i>."""
    named = tokens.kinds[starts] == LABEL
    labels = row_names(tokens.words, starts[named])
    if named.all():
        return labels
    taken, given = set(labels), iter(labels)
    names = [next(given) if has_label else b"" for has_label in named.tolist()]
    for i in where(~named).tolist():
        names[i] = b"r%d" % i
        while names[i] in taken:
            names[i] += b"_"
    return names


def read_terms(
    tokens: Tokens, inside: Bools, rows: Rows, columns: Ints, width: int
) -> tuple[sparse.csr_array, Floats]:
    """The coefficients and the constants of the objective and then of each row."""
    words, values = tokens.words, tokens.values
    name, number = inside & (tokens.kinds == NAME), inside & (tokens.kinds == NUMBER)
    scaled = name & ~tokens.signed & previous(number)
    tokens.refuse(
        inside & previous(inside) & ~tokens.signed & ~scaled,
        "no sign stands before <word>; add + or -, or correct the name or keyword that has a space or a slip",
    )
    words.refuse_huge(where(number), values[number])
    places = where(name)
    coefficients = np.where(scaled[places], values[places - 1], values[places])
    starts = np.concatenate([[0], np.searchsorted(places, rows.starts), [len(places)]])
    matrix = sparse.csr_array(
        (coefficients, columns[tokens.spellings[places]], starts), (len(starts) - 1, width)
    )
    matrix.sum_duplicates()
    if matrix.nnz < len(places):
        keys = np.searchsorted(rows.starts, places, side="right") * width + columns[tokens.spellings[places]]
        words.defer_warning(
            places[repeats(keys)], "<word> is in this expression twice; we add the two, as most solvers do"
        )
    alone = where(number & ~following(scaled))
    owners = np.searchsorted(rows.starts, alone, side="right")
    return matrix, np.bincount(owners, values[alone], len(starts) - 1).astype(np.float64)
