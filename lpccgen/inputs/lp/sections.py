"""Which section of an LP file each token is in, and which tokens make up SOS sets."""

import re
from enum import IntEnum

import numpy as np

from lpccgen.core.arrays import Bools, Ints
from lpccgen.inputs.lp.tokens import (
    COLON,
    LABEL,
    NAME,
    NUMBER,
    RELATION,
    Tokens,
    following,
    previous,
    whole_name,
)
from lpccgen.inputs.parsing.blocks import replaced
from lpccgen.inputs.parsing.draft import SpecialSets
from lpccgen.inputs.parsing.text import line_at
from lpccgen.inputs.parsing.words import where

Section = IntEnum(
    "Section",
    "HEADER OBJECTIVE ROWS CUTS BOUNDS GENERALS INTEGERS BINARIES SEMIS XPRESS_SEMIS SEMI_INTEGERS "
    "PARTIAL_INTEGERS SOS END UNSUPPORTED",
)

_HEADERS = {
    Section.OBJECTIVE: "min, minimum, minimize, minimise, max, maximum, maximize, maximise",
    Section.ROWS: "subject to, such that, st, st., s.t, s.t., lazy constraints, delayed rows",
    Section.CUTS: "user cuts, model cuts",
    Section.BOUNDS: "bound, bounds",
    Section.GENERALS: "gen, general, generals",
    Section.INTEGERS: "int, integer, integers",
    Section.BINARIES: "bin, binary, binaries",
    Section.SEMIS: "semi, semis, semicontinuous, semi-continuous",
    Section.XPRESS_SEMIS: "semi continuous, s.c.",
    Section.SEMI_INTEGERS: "semi integer, semi integers, semi-integer, semi-integers, s.i.",
    Section.PARTIAL_INTEGERS: "partial integers, p.i.",
    Section.SOS: "sos",
    Section.END: "end",
}
COST_FORM = "`x: (0, 1) (2, 5)`"
CURVE_FORM = "`name: y = x 0.5 (0, 1) (2, 5) -1`, with the slopes before and after the points"
_REFUSED_HEADERS = {
    # The lines of the first three are cut out before they get here, if they are well placed.
    "general constraints need their keyword at the margin, on a line of its own; move it there": (
        "general constraints, general constraint, gencons, genconstrs, g.c."
    ),
    f"piecewise-linear costs start on the line after PWLObj; write each as {COST_FORM}": "pwlobj",
    f"piecewise-linear constraints start on the line after Pwl; write each as {CURVE_FORM}": "pwl",
    "scenarios are not supported; write each as a model of its own": "scenario",
}
_UNSUPPORTED = {key.encode(): what for what, keys in _REFUSED_HEADERS.items() for key in keys.split(", ")}
_KEYWORDS = {key.encode(): section for section, keys in _HEADERS.items() for key in keys.split(", ")}
_KEYWORDS.update(dict.fromkeys(_UNSUPPORTED, Section.UNSUPPORTED))
_FIRST_WORDS = whole_name(rb"(?=[a-z.-]++$)(?:%s)" % b"|".join(re.escape(k.split()[0]) for k in _KEYWORDS))
_LISTS = (
    Section.GENERALS,
    Section.INTEGERS,
    Section.BINARIES,
    Section.SEMIS,
    Section.XPRESS_SEMIS,
    Section.SEMI_INTEGERS,
    Section.UNSUPPORTED,
)
_LIKELY_VARIABLES = (b"delayed", b"model", b"partial")  # each also starts a keyword of two words
FREE = whole_name(b"free")
_END = re.compile(rb"\n[eE][nN][dD][ \t]*+(?:\\.*+)?\n")
ANY_HEADER = b"|".join(map(re.escape, _KEYWORDS))
_MODEL_TEXT = re.compile(rb"(?im)[<>]=|=[<>]|::|^[ \t]*+(?:%s)[ \t]*+$" % ANY_HEADER)


def up_to_the_end(data: bytes) -> tuple[bytes, list[str]]:
    """The file without any notes after End, and a warning of them. What looks like more of a model stays."""
    if end := _END.search(data):
        rest = replaced(rb"\\.*", b"", data[end.end() :])
        if rest.strip() and not _MODEL_TEXT.search(rest):
            return data[: end.end()], [f"line {line_at(data, end.start() + 1)}: we ignore the text after End"]
    return data, []


def sections(tokens: Tokens) -> Ints:
    words = tokens.words
    headers = _headers(tokens)
    if not headers or headers[0][0] != 0 or _KEYWORDS[headers[0][2]] != Section.OBJECTIVE:
        if tokens.kinds[0] == LABEL and words[0].lower() in _KEYWORDS:
            raise words.error(
                0, "<word> with a colon is lp_solve's format; save the model as CPLEX LP or MPS"
            )
        raise words.error(0, "the file starts with <word>; start it with Minimize or Maximize")
    if all(key != b"end" for _, _, key in headers):
        raise words.error(-1, "the file ends without End, so it may be cut off; copy it again, or add End")
    order = [_KEYWORDS[key] for _, _, key in headers]
    if Section.ROWS in order and order[1] != Section.ROWS:
        # A term of the objective may have been taken for a keyword.
        raise words.error(
            headers[1][0], "<word> starts a section before the rows; move it, or rename the variable"
        )
    result = np.full(len(words), Section.HEADER, dtype=np.int8)
    for (place, start, key), (end, _, _) in zip(headers, [*headers[1:], (len(words), 0, b"")], strict=True):
        section = _KEYWORDS[key]
        if section == Section.OBJECTIVE and place > 0:
            raise words.error(place, "<word> starts a second objective; keep one, or rename the variable")
        if section == Section.END and start < len(words):
            raise words.error(start, "<word> comes after End; remove one of them")
        if section == Section.UNSUPPORTED and start < end:  # HiGHS writes an empty one
            raise words.error(place, _UNSUPPORTED[key])
        result[start:end] = section
    return result


def _headers(tokens: Tokens) -> list[tuple[int, int, bytes]]:
    """Where each header starts and ends, and its keyword. A header is the first thing on its line."""
    words = tokens.words
    keyword_like = tokens.spelt(_FIRST_WORDS)
    bounded = following(~words.opens_line & ((tokens.kinds == RELATION) | tokens.spelt(FREE)))
    possible = keyword_like & words.opens_line & ~tokens.signed & ~bounded
    variables = set(tokens.spellings[keyword_like & ~possible].tolist())
    places = where(possible)
    indents = words.indents(places)
    headers: list[tuple[int, int, bytes]] = []
    for place, indent in zip(places.tolist(), indents.tolist(), strict=True):
        key, end = words[place].lower(), place + 1
        is_listed = bool(headers) and _KEYWORDS[headers[-1][2]] in _LISTS and indent > indents[0]
        if is_listed and key in _LIKELY_VARIABLES and tokens.spellings[place] in variables:
            continue
        if end < len(words) and not words.opens_line[end] and key + b" " + words[end].lower() in _KEYWORDS:
            key, end = key + b" " + words[end].lower(), end + 1
            end += int(tokens.kinds[end - 1] == LABEL)  # Subject To:
        elif headers and tokens.spellings[place] in variables and end < len(words):
            if indent > indents[0]:
                continue
            if key in _KEYWORDS and _KEYWORDS[headers[-1][2]] in _LISTS:
                raise words.error(place, "<word> could be a variable or start a section; rename the variable")
        if key == b"lazy constraints" and _is_alone_at_line_end(tokens, end):
            end += 1  # Gurobi's level of laziness
        if key in _KEYWORDS:
            headers.append((place, end, key))
    return headers


def _is_alone_at_line_end(tokens: Tokens, place: int) -> bool:
    return (
        tokens.words.opens_line[place : place + 2].tolist() == [False, True] and tokens.kinds[place] == NUMBER
    )


def in_sets(tokens: Tokens, among_rows: Bools, own_section: Bools) -> Bools:
    """The tokens of sets: `name: S1:: x:1 y:2`, where the name is optional, and in their own section the
    weights too."""
    words, kinds = tokens.words, tokens.kinds
    label, types = kinds == LABEL, _types(tokens)
    tokens.refuse(types & ~among_rows & ~own_section, "a set does not belong here; move it under SOS")
    inside = np.zeros(len(kinds), dtype=bool)
    if types.any():
        set_names = label & following(types, 2) & ~types
        # `c: 3` starts a row, and is no member, if the row goes on from there.
        weights = (kinds == NUMBER) & previous(label & ~types, 2)
        weights &= own_section | following(label | (words.opens_line & (kinds != RELATION)))
        labels = types | set_names | following(weights, 2)
        fitting = labels | previous(labels) | weights | (own_section & (kinds == NAME) & ~tokens.signed)
        heads = types | set_names
        events = where(heads | ~fitting)  # a set runs from its head to the first token that does not fit
        inside = np.repeat(heads[events], np.diff(events, append=len(kinds)))
    tokens.refuse(own_section & ~inside, "<word> does not fit in a set; write one as `name: S1:: x:1 y:2`")
    return inside


def members(tokens: Tokens, inside: Bools) -> Bools:
    kinds = tokens.kinds
    return inside & ((kinds == NAME) | ((kinds == LABEL) & following(kinds == NUMBER, 2)))


def special_sets(tokens: Tokens, inside: Bools, columns: Ints) -> SpecialSets:
    """`columns` gives the column of each spelling, or -1."""
    words, kinds = tokens.words, tokens.kinds
    heads = where(_types(tokens))
    types = words.lookup(heads, {b"S1": 1, b"S2": 2}, any_case=True)
    words.refuse(heads[types < 0], "<word> is not a type of set; write S1 or S2")
    places = where(members(tokens, inside))
    chosen = columns[tokens.spellings[places]]
    if (chosen < 0).any():
        known = {tokens.names[k]: 0 for k in where(columns >= 0)[:10_000]}
        words.refuse_unknown(places[chosen < 0], "a variable of the objective, a row or a bound", known)
    weights = np.where(kinds[places] == LABEL, tokens.values.take(places + 2, mode="clip"), np.nan)
    return SpecialSets(heads, types == 2, np.searchsorted(heads, places) - 1, chosen, weights, places)


def _types(tokens: Tokens) -> Bools:
    """The words before a double colon."""
    colons = where(tokens.kinds == COLON)
    lengths = tokens.words.ends[colons] - tokens.words.starts[colons]
    tokens.words.refuse(
        colons[(tokens.kinds[colons - 1] != LABEL) | (lengths > 2)],
        "<word> is out of place; write one colon after a name, or two after S1 or S2",
    )
    types = np.zeros(len(tokens.kinds), dtype=bool)
    types[colons[lengths == 2] - 1] = True
    return types
