"""What an LP file adds to its rows and columns: indicators, Xpress's sets and columns with gaps."""

from dataclasses import fields, replace

import numpy as np

from lpccgen.core.arrays import Bools, Ints
from lpccgen.inputs.lp.sections import Section
from lpccgen.inputs.lp.tokens import ARROW, COLON, LABEL, NAME, NUMBER, RELATION, Tokens, following, previous
from lpccgen.inputs.parsing.draft import Side, SpecialSets, with_infinities
from lpccgen.inputs.parsing.logic import IF, ONLY_IF, Conditions, Partials, Semis
from lpccgen.inputs.parsing.words import where

_FORM = "write an indicator among the rows as `name: z = 1 -> x + y <= 4`"
_SET_TYPES = {b"S1": 1, b"S2": 2}
_XPRESS_SETS = b"\\Special Ordered Sets"


def in_conditions(tokens: Tokens, in_rows: Bools) -> Bools:
    """The tokens `z = 1 ->` that open indicators."""
    arrow = tokens.kinds == ARROW
    if not arrow.any():
        return arrow
    first = arrow & ~previous(arrow)
    binary = in_rows & (tokens.kinds == NAME) & ~tokens.signed & following(tokens.kinds == NUMBER, 2)
    binary &= following((tokens.kinds == RELATION) & (tokens.values == 0)) & following(first, 3)
    tokens.refuse(first & ~previous(binary, 3), f"this arrow does not follow `binary = value`; {_FORM}")
    tokens.refuse(
        previous(arrow) & arrow & ~previous(first & (tokens.values == ONLY_IF)),
        f"a second arrow follows the first; {_FORM}",
    )
    return binary | previous(binary) | previous(binary, 2) | arrow


def without(tokens: Tokens, conditions: Bools) -> Tokens:
    """The tokens as if the rows had no conditions. A row opens a line if its condition does."""
    kept, opens_line = ~conditions, tokens.words.opens_line.copy()
    opens_line[previous(conditions) & kept] = opens_line[conditions & ~previous(conditions)]
    return replace(
        tokens,
        words=replace(tokens.words, opens_line=opens_line).select(kept),
        kinds=tokens.kinds[kept],
        signed=tokens.signed[kept],
        values=tokens.values[kept],
        spellings=tokens.spellings[kept],
    )


def read_conditions(tokens: Tokens, inside: Bools, starts: Ints, columns: Ints) -> Conditions:
    """`starts` holds each row's first token outside its condition."""
    places = where(inside & (tokens.kinds == NAME))
    two_way = tokens.kinds[places + 4] == ARROW
    labelled = tokens.kinds[places - 1] == COLON
    heads = np.where(labelled, places - 2, places + 4 + two_way)
    tokens.words.refuse(
        places[~np.isin(heads, starts) | (~labelled & (tokens.kinds[heads] == LABEL))],
        f"the condition on <word> does not open a row; {_FORM}",
    )
    directions = np.where(two_way, IF | ONLY_IF, tokens.values[places + 3].astype(np.int64))
    binaries = columns[tokens.spellings[places]]
    return Conditions(np.searchsorted(starts, heads), binaries, tokens.values[places + 2], directions, places)


def mark_set_types(tokens: Tokens, in_rows: Bools, data: bytes) -> Ints:
    """The places of S1 and S2 in Xpress's `0 w + 1.5 x = S1`. They become numbers, so that a set parses as a
    row does."""
    name = tokens.kinds == NAME
    after = where(tokens.kinds[:-1] == RELATION) + 1
    places = after[name[after] & in_rows[after] & ~tokens.signed[after] & (tokens.values[after - 1] == 0)]
    places = places[tokens.words.lookup(places, _SET_TYPES) > 0]
    if len(places) and _XPRESS_SETS not in data:
        name[places] = False
        tokens.words.refuse(
            places[np.isin(tokens.spellings[places], tokens.spellings[name])],
            "<word> could be a variable or a type of set; move the variable to the left side, or rename it",
        )
    tokens.kinds[places] = NUMBER
    return places


def with_row_sets(sets: SpecialSets, tokens: Tokens, types: Ints, starts: Ints, columns: Ints) -> SpecialSets:
    """Add Xpress's sets, whose rows run from `starts` to `types`. The coefficients are the weights."""
    if not len(types):
        return sets
    words, each = tokens.words, np.arange(len(tokens.kinds))
    owner = np.searchsorted(starts, each, side="right") - 1
    inside = (owner >= 0) & (each < types[owner] - 1)
    name, number = inside & (tokens.kinds == NAME), inside & (tokens.kinds == NUMBER)
    scaled = name & ~tokens.signed & previous(number)
    tokens.refuse(
        (number & ~following(scaled)) | (inside & (tokens.kinds == RELATION)),
        "<word> does not fit in a set; write one as `name: 1 x + 2 y = S1`",
    )
    places = where(name)
    owner, weights = owner[places], tokens.values[places - scaled[places]]
    order = np.lexsort((weights, owner))
    words.refuse(
        places[order[1:][(np.diff(owner[order]) == 0) & (np.diff(weights[order]) == 0)]],
        "<word> has the same weight as another member of its set, which Xpress refuses; give each its own",
    )
    second_type, chosen = words.lookup(types, _SET_TYPES) == 2, columns[tokens.spellings[places]]
    more = SpecialSets(types, second_type, len(sets.heads) + owner, chosen, weights, places)
    return SpecialSets(*(np.append(getattr(sets, f.name), getattr(more, f.name)) for f in fields(sets)))


def read_semis(tokens: Tokens, section: Ints, columns: Ints, lower: Side, upper: Side) -> Semis:
    """An entry is a name, whose lower bound is its least value other than 0, or Xpress's `name >= least`."""
    inside = where((section >= Section.SEMIS) & (section <= Section.SEMI_INTEGERS))
    kinds, values = tokens.kinds[inside], tokens.values[inside]
    name = (kinds == NAME) & ~tokens.signed[inside]
    stated = name & following((kinds == RELATION) & (values > 0)) & following(kinds == NUMBER, 2)
    tokens.words.refuse(
        inside[~(name | previous(stated) | previous(stated, 2))],
        "<word> does not belong here; list names, or write `x >= 2` for a variable that is 0 or at least 2",
    )
    places, stated = inside[name], stated[name]
    chosen = columns[tokens.spellings[places]]
    default = ~stated & (section[places] != Section.SEMIS)
    tokens.words.refuse(
        places[default & (lower.values[chosen] != 0)],
        "the lower bound of <word> could be a bound, as in Xpress, or its least value other than 0; state "
        "that value here, as in `x >= 2`",
    )
    tokens.words.defer_warning(
        places[default], "<word> has no least value other than 0; we take 1, as Xpress does"
    )
    least = np.where(stated, tokens.values.take(places + 2, mode="clip"), np.where(default, 1, np.nan))
    return Semis.of(tokens.words, lower.values, upper.values, chosen, places, with_infinities(least))


def read_partials(tokens: Tokens, section: Ints, columns: Ints) -> Partials:
    """An entry is Xpress's `name >= limit`."""
    inside = section == Section.PARTIAL_INTEGERS
    name = inside & (tokens.kinds == NAME) & ~tokens.signed
    name &= following((tokens.kinds == RELATION) & (tokens.values > 0)) & following(tokens.kinds == NUMBER, 2)
    tokens.refuse(
        inside & ~(name | previous(name) | previous(name, 2)),
        "<word> does not belong here; write `x >= 4` for a partial integer that is continuous from 4 on",
    )
    places = where(name)
    return Partials.of(tokens.words, columns[tokens.spellings[places]], places, tokens.values[places + 2])
