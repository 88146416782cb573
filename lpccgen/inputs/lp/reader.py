"""CPLEX LP files. The grammar is checked with masks over all tokens at once.

docs/inputs.md lists the readings taken where solvers disagree.
"""

import re
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.errors import warn
from lpccgen.core.instance import Instance
from lpccgen.inputs.lp import logic
from lpccgen.inputs.lp.generals import cut_out, read_generals
from lpccgen.inputs.lp.sections import FREE, Section, in_sets, members, sections, special_sets, up_to_the_end
from lpccgen.inputs.lp.tokens import (
    LABEL,
    NAME,
    NUMBER,
    RELATION,
    Tokens,
    following,
    is_by_gurobi,
    previous,
    tokenize,
    whole_name,
)
from lpccgen.inputs.parsing import lost_sense
from lpccgen.inputs.parsing.characters import plain
from lpccgen.inputs.parsing.draft import UNDECLARED, Draft, Side, make_binary, row_names
from lpccgen.inputs.parsing.logic import Logic
from lpccgen.inputs.parsing.text import line_at
from lpccgen.inputs.parsing.words import LineError, repeats, where
from lpccgen.inputs.source import Source

COMMENTS = r"\\.*"
_BRACKET = whole_name(rb"[\[\]].*")
_LONE_BRACKET = whole_name(rb"[\[\]]")
_PRODUCT = whole_name(rb"[^*^\n]*+[*^].*")
_STRAY = whole_name(rb",\d.*|[,;/()]++")
_ARITHMETIC = whole_name(rb"\(.*|[^(\n]*+(?<=\))|[^/\n]*+/[\d.]++|.*+(?<=[,;])")
_SCIP_HEADER = b"\\ SCIP STATISTICS"
_GLPK_CONSTANT = re.compile(rb"\\\* constant term = ([-+]?\d+\.?\d*(?:e[-+]?\d+)?) \*\\")


@dataclass(frozen=True, eq=False)
class _Rows:
    """The places of each row's first token and right side, and of the left sides of ranges."""

    starts: Ints
    rights: Ints
    lefts: Ints


def read(source: Source) -> Instance:
    return draft(plain(source.data, comments=COMMENTS)).instance(source.name, sense_given=source.sense_given)


def draft(data: bytes) -> Draft:
    data, ending = up_to_the_end(data)
    data, general = cut_out(data)
    found = _gurobis_draft(data, general) if is_by_gurobi(data) else _draft(data, general, tokenize(data))
    found.words.doubts.extend(ending)
    return found


def _gurobis_draft(data: bytes, general: bytes) -> Draft:
    """Gurobi sets operators apart with spaces, and lets names hold them. A later edit may lack the spaces."""
    try:
        return _draft(data, general, tokenize(data, spaced=True))
    except LineError as as_written:
        try:
            return _draft(data, general, tokenize(data))
        except LineError as as_edited:  # of two failures, the later is the file's real fault
            raise max(as_edited, as_written, key=lambda error: error.line) from None


def _draft(data: bytes, general: bytes, tokens: Tokens) -> Draft:
    """`general` is the text of the general constraints."""
    words, kinds = tokens.words, tokens.kinds
    section = sections(tokens)
    _check_names(tokens)
    in_rows = (section == Section.ROWS) | (section == Section.CUTS)
    in_set = in_sets(tokens, in_rows, section == Section.SOS)
    in_objective, in_rows, in_bounds = (
        section == Section.OBJECTIVE,
        in_rows & ~in_set,
        section == Section.BOUNDS,
    )
    tokens.refuse(
        in_objective & (kinds > NUMBER) & ~((kinds != RELATION) & (np.arange(len(kinds)) <= 2)),
        "<word> does not belong in the objective; write Subject To on a line of its own before the rows",
    )
    in_condition = logic.in_conditions(tokens, in_rows)
    set_types = logic.mark_set_types(tokens, in_rows, data)
    rows = _rows_after_conditions(tokens, in_rows, in_condition)
    cuts = rows.starts[section[rows.starts] == Section.CUTS]
    words.defer_warning(cuts, "we keep this user cut as a row, as Gurobi does; CPLEX need not")
    in_terms = (in_objective | in_rows) & (kinds <= NUMBER) & ~in_condition
    in_terms[rows.rights] = in_terms[rows.lefts] = False

    free = in_bounds & tokens.spelt(FREE) & previous(in_bounds & (kinds == NAME)) & ~words.opens_line
    listed = (section >= Section.GENERALS) & (section <= Section.BINARIES)
    tokens.refuse(listed & ((kinds != NAME) | tokens.signed), "<word> does not belong here; list only names")
    in_semis = (section >= Section.SEMIS) & (section <= Section.SEMI_INTEGERS)
    declaring = (kinds == NAME) & (in_terms | in_condition | listed | in_semis | (in_bounds & ~free))
    by_scip = _SCIP_HEADER in data[:4096]  # it names a variable with default bounds only where that is used
    # An unknown word with no weight may as well be a misspelt section.
    may_declare = members(tokens, in_set) & ((kinds == LABEL) | by_scip)
    first_uses, columns = _columns(tokens, declaring | may_declare)
    if not by_scip:
        alone = first_uses[may_declare[first_uses]]
        alone = alone[~np.isin(tokens.spellings[alone], tokens.spellings[declaring])] if len(alone) else alone
        words.defer_warning(alone, UNDECLARED.format("is named only in sets"))
    conditions = logic.read_conditions(tokens, in_condition, rows.starts, columns)
    variables, generals = list(words.texts(first_uses)), []
    if general:
        table = {name: j for j, name in enumerate(variables)}
        generals = list(read_generals(general, table, words.doubts))
        variables = list(table)
    matrix, constants = _terms(tokens, in_terms, rows, columns, len(variables))
    lower, upper = _bounds(tokens, in_bounds, free, columns, len(variables))
    integer = _integers(tokens, section, columns, lower, upper)
    semis = logic.read_semis(tokens, section, columns, lower, upper)
    set_rows = np.searchsorted(rows.rights, set_types)
    words.refuse(set_types[np.isin(set_rows, conditions.rows)], "a set (<word>) has an indicator; remove it")
    sets = logic.with_row_sets(
        special_sets(tokens, in_set, columns), tokens, set_types, rows.starts[set_rows], columns
    )
    used = np.zeros(len(variables), dtype=bool)
    used[conditions.binaries] = used[[j for one in generals for j in one.columns]] = True
    used[columns[tokens.spellings[in_terms & (kinds == NAME)]]] = used[sets.columns] = True
    words.defer_warning(
        first_uses[~used[: len(first_uses)]],
        "<word> is in no row, set or objective; we keep it, but check its spelling",
    )
    row_lower, row_upper = _row_sides(tokens, rows, constants[1:])
    row_lower[set_rows], row_upper[set_rows] = -np.inf, np.inf
    maximises = words[0].lower().startswith(b"max")
    return Draft(
        words=words,
        sense="max" if maximises else "min",
        sense_hint=None if maximises or kinds[1] != LABEL else lost_sense.of_lp(words[1]),
        constant=constants[0] + _commented_constant(data),
        variables=variables,
        objective=matrix[:1].toarray()[0],
        lower=lower,
        upper=upper,
        integer=integer,
        rows=_row_names(tokens, rows.starts),
        row_places=rows.starts,
        matrix=matrix[1:],
        row_lower=row_lower,
        row_upper=row_upper,
        sets=sets,
        logic=Logic(conditions, semis, generals),
    )


def _check_names(tokens: Tokens) -> None:
    """Arithmetic that the format lacks must not pass for a name."""
    tokens.refuse(
        tokens.spelt(_LONE_BRACKET if tokens.spaced else _BRACKET),
        "quadratic terms are not supported; use linear terms and SOS sets only",
    )
    if tokens.by_gurobi:
        tokens.defer_warning(
            tokens.spelt(_PRODUCT), "we read <word> as one name, not a product, since Gurobi wrote the file"
        )
    else:
        tokens.refuse(
            tokens.spelt(_PRODUCT),
            "products and quadratic terms (<word>) are not supported; write a linear term as `3 x`",
        )
    stray = tokens.spelt(_STRAY)
    if tokens.spaced:
        tokens.defer_warning(stray, "we read <word> as a name, since Gurobi wrote the file")
    else:
        tokens.refuse(
            stray, "<word> is neither a name nor a number; write terms as `1.5 x`, and nothing else"
        )
    tokens.defer_warning(
        tokens.spelt(_ARITHMETIC), "we read <word> as a name, since the format has no such punctuation"
    )


def _rows_after_conditions(tokens: Tokens, inside: Bools, in_condition: Bools) -> _Rows:
    if not in_condition.any():
        return _rows(tokens, inside)
    rows, places = _rows(logic.without(tokens, in_condition), inside[~in_condition]), where(~in_condition)
    return _Rows(places[rows.starts], places[rows.rights], places[rows.lefts])


def _rows(tokens: Tokens, inside: Bools) -> _Rows:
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
    return _Rows(where(start), where(right), where(left))


def _row_sides(tokens: Tokens, rows: _Rows, constants: Floats) -> tuple[Floats, Floats]:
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


def _row_names(tokens: Tokens, starts: Ints) -> list[bytes]:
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


def _columns(tokens: Tokens, variables: Bools) -> tuple[Ints, Ints]:
    """Where each column is first named, and the column of each spelling or -1."""
    places, never = where(variables), len(variables)
    first = np.full(len(tokens.names), never)
    np.minimum.at(first, tokens.spellings[places], places)
    first_uses = np.sort(first[first < never])
    columns = np.full(len(tokens.names), -1)
    columns[tokens.spellings[first_uses]] = np.arange(len(first_uses))
    return first_uses, columns


def _terms(
    tokens: Tokens, inside: Bools, rows: _Rows, columns: Ints, width: int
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


def _bounds(tokens: Tokens, inside: Bools, free: Bools, columns: Ints, width: int) -> tuple[Side, Side]:
    """A bound is `[number relation] name [relation number]` or `name free`."""
    name, number, relation = (inside & (tokens.kinds == kind) for kind in (NAME, NUMBER, RELATION))
    name &= ~free & ~tokens.signed
    left = name & previous(relation) & previous(number, 2)
    right = name & following(relation) & following(number, 2)
    freed = name & following(free & ~tokens.signed) & ~left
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


def _integers(tokens: Tokens, section: Ints, columns: Ints, lower: Side, upper: Side) -> Bools:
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


def _commented_constant(data: bytes) -> float:
    if not (comment := _GLPK_CONSTANT.search(data)):
        return 0.0
    warn(
        f"line {line_at(data, comment.start())}: only GLPK's comment gives the objective's constant; we add "
        "it, though solvers ignore it"
    )
    return float(comment[1])
