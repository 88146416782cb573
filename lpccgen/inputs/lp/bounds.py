"""The sections Bounds, Generals, Integers and Binaries of an LP file."""

import numpy as np

from lpccgen.core.arrays import Bools, Ints
from lpccgen.inputs.lp.sections import Section
from lpccgen.inputs.lp.tokens import (
    NAME,
    NUMBER,
    RELATION,
    Tokens,
    following,
    previous,
)
from lpccgen.inputs.parsing.draft import Side, make_binary
from lpccgen.inputs.parsing.words import where


def read_bounds(tokens: Tokens, inside: Bools, free: Bools, columns: Ints, width: int) -> tuple[Side, Side]:
    """A bound is `[number relation] name [relation number]` or `name free`."""
    name, number, relation = (inside & (tokens.kinds == kind) for kind in (NAME, NUMBER, RELATION))
    name &= ~free & ~tokens.signed
    left = name & previous(relation) & previous(number, 2)
    right = name & following(relation) & following(number, 2)
    freed = name & following(free & ~tokens.signed) & ~left
    # Every token must be a part of exactly one bound.
    uses = (left | right | freed).astype(np.int8) + previous(freed)
    for steps in (1, 2):
        uses += following(left, steps)
        uses += previous(right, steps)
    form = "write `0 <= x <= 4`, `x >= 1`, `x = 2` or `x free`, or correct the section's keyword"
    tokens.refuse(inside & (uses != 1), f"<word> does not fit in a bound; {form}")
    values, both = tokens.values, where(left & right)
    tokens.words.refuse(
        both[values[both - 1] * values[both + 1] != 1], f"the relations around <word> clash; {form}"
    )

    lefts, rights, frees = where(left), where(right), where(freed)
    places = np.concatenate([lefts, rights, frees])
    chosen = columns[tokens.spellings[places]]
    directions = np.concatenate([-values[lefts - 1], values[rights + 1], np.ones(len(frees))])
    stated = np.concatenate([values[lefts - 2], values[rights + 2], np.full(len(frees), -np.inf)])
    lower, upper = (
        Side.of(tokens.words, np.full(width, default), chosen[given], stated[given], places[given])
        for default, given in ((0.0, directions >= 0), (np.inf, directions <= 0))
    )
    freed_columns = columns[tokens.spellings[frees]]
    tokens.words.defer_warning(
        frees[np.isfinite(upper.values[freed_columns]) & (upper.places[freed_columns] < frees)],
        "<word> is called free after its upper bound; we keep that bound, as CBC means it; HiGHS drops it",
    )
    return lower, upper


def read_integers(tokens: Tokens, section: Ints, columns: Ints, lower: Side, upper: Side) -> Bools:
    integer = np.zeros(len(lower.values), dtype=bool)
    for kind in (Section.GENERALS, Section.INTEGERS, Section.BINARIES, Section.SEMI_INTEGERS):
        places = where(section == kind)
        places = places[tokens.kinds[places] == NAME]
        chosen = columns[tokens.spellings[places]]
        integer[chosen] = True
        if kind == Section.BINARIES:
            make_binary(tokens.words, lower, upper, chosen, places)
        elif kind == Section.INTEGERS:
            tokens.words.defer_warning(
                places[~upper.stated[chosen]],
                "<word> is under Integers with no upper bound; we take none, where CPLEX alone takes 1",
            )
    return integer
