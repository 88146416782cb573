"""MPS files, free or fixed. A section is a keyword and then lines of these forms:

    NAME        anything
    OBJSENSE    MIN | MAX
    OBJNAME     row
    ROWS        (N | L | G | E) row                    likewise LAZYCONS and USERCUTS; see also objectives.py
    COLUMNS     column row value [row value]           or a 'MARKER' line around integers or a set
    RHS         [vector] row value [row value]         likewise RANGES
    BOUNDS      type [vector] column [value]           the types are `_BOUND_TYPES`
    SOS                                                see sets.py
    INDICATORS                                         see logic.py, also for GENCONS and the PWL sections
    QUADOBJ                                            see quadratic.py, also for the like of it
    ENDATA

ROWS, COLUMNS and ENDATA are required. docs/inputs.md lists the readings taken where solvers disagree.
"""

import re

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints, owners, starts_of
from lpccgen.core.errors import warn
from lpccgen.core.instance import Instance, Sense
from lpccgen.inputs.mps.lines import (
    QUADRATIC_ENTRIES,
    QUADRATIC_HEADS,
    Lines,
    numbers,
    split,
    split_sections,
    with_spaces_in_names,
)
from lpccgen.inputs.mps.logic import read_conditions, read_generals
from lpccgen.inputs.mps.names import RowNames, declare
from lpccgen.inputs.mps.objectives import final_sense, with_settings
from lpccgen.inputs.mps.quadratic import read_quadratic
from lpccgen.inputs.mps.sets import read_sets
from lpccgen.inputs.parsing import lost_sense
from lpccgen.inputs.parsing.characters import plain
from lpccgen.inputs.parsing.draft import Draft, Side, make_binary, row_names, with_infinities
from lpccgen.inputs.parsing.generals import as_its_writer_means, without_replaced_costs
from lpccgen.inputs.parsing.logic import Logic, Partials, Semis
from lpccgen.inputs.parsing.text import line_at
from lpccgen.inputs.parsing.words import LineError, Words, repeats, where
from lpccgen.inputs.source import Source

_FREE, _AT_MOST, _AT_LEAST, _EQUAL = range(4)
_ROW_TYPES = {b"N": _FREE, b"L": _AT_MOST, b"G": _AT_LEAST, b"E": _EQUAL}
_MARKERS = {b"'INTORG'": 0, b"'INTEND'": 1, b"'SOSORG'": 2, b"'SOSEND'": 3}
_BOUND_TYPES = (b"LO", b"UP", b"FX", b"LI", b"UI", b"MI", b"PL", b"FR", b"BV", b"SC", b"SI", b"PI")
_SENSE = re.compile(rb"(?i)(min|max)(imi[sz]e|imum)?")
_COMMENTS = re.compile(rb"(?:\s*+\*.*+)*+")
_PULP_MAXIMISES = re.compile(rb"(?i)\*[ \t]*SENSE[ \t]*:[ \t]*max")
_NAME_FIELD_END = 12


def read(source: Source) -> Instance:
    return drafted(source).instance(source.name, sense_given=source.sense_given)


def drafted(source: Source) -> Draft:
    return draft(plain(source.data))


def draft(data: bytes) -> Draft:
    words = split(data)
    opening = _COMMENTS.match(data)
    comments = opening[0] if opening else b""
    try:
        return _draft(words, comments)
    except LineError as as_free:
        # Only the fixed format allows spaces in names. Of two failures, the later is the file's real fault.
        fixed = with_spaces_in_names(words)
        if len(fixed) == len(words):
            raise
        try:
            return _draft(fixed, comments)
        except LineError as as_fixed:
            raise max(as_free, as_fixed, key=lambda error: error.line) from None


def _draft(words: Words, comments: bytes) -> Draft:
    sections = split_sections(words)
    sections[b"NAME"][1:].require(np.zeros(len(sections[b"NAME"][1:]), dtype=bool), "ROWS before the rows")
    types, rows, weighted = _rows(sections)
    objective_row = _objective_row(sections[b"OBJNAME"], types, rows)

    entries, integer_marks, set_marks = _without_markers(sections[b"COLUMNS"])
    quadratic = sections[QUADRATIC_HEADS], sections[QUADRATIC_ENTRIES]
    column_places, columns, matrix = _columns(entries, rows, is_quadratic=len(quadratic[1]) > 0)
    marked = np.searchsorted(integer_marks.first, column_places) % 2 == 1
    _check_marks_between_columns(entries, column_places, integer_marks, set_marks)

    right, right_places = _row_values(sections[b"RHS"], rows)
    widths, width_places = _row_values(sections[b"RANGES"], rows)
    words.refuse(
        width_places[(width_places >= 0) & (types == _FREE)], "the N row <word> has a range; remove it"
    )
    row_lower, row_upper = _row_sides(types, right, np.where(width_places >= 0, widths, np.nan))
    sets = read_sets(sections[b"SOS"], columns, set_marks, column_places)
    lower, upper, integer, semis, partials = _bounds(sections[b"BOUNDS"], columns, marked)
    conditions = read_conditions(sections[b"INDICATORS"], rows, types == _FREE, columns)
    matrix.resize((len(rows), len(columns)))  # sets and bounds may have added columns
    sense = final_sense(weighted, _stated_sense(sections[b"OBJSENSE"], comments))
    objective_name = b"".join(words.texts(rows.places[objective_row]))
    generals = as_its_writer_means(read_generals(sections, columns), comments + objective_name)
    costs, variables = matrix[objective_row].sum(axis=0), list(columns)
    return Draft(
        words=words,
        constant=_constant(words, right[objective_row], right_places[objective_row], comments),
        variables=variables,
        objective=without_replaced_costs(costs, generals, variables, words.deferred_warnings),
        lower=lower,
        upper=upper,
        integer=integer,
        rows=row_names(words, rows.places),
        row_places=np.maximum(rows.places, right_places),
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        sets=sets,
        logic=Logic(conditions, semis, partials, generals),
        quadratic=read_quadratic(*quadratic, rows, objective_row, columns),
        sense=sense or "min",
        sense_hint=None if sense else lost_sense.of_mps(comments, objective_name, _vector_names(sections)),
    )


def _vector_names(sections: dict[bytes, Lines]) -> set[bytes]:
    """Those on the first lines of RHS and BOUNDS."""
    right, bounds = sections[b"RHS"], sections[b"BOUNDS"]
    return set(right.words.texts(np.append(right.first[:1], bounds.first[:1] + 1)))


def _only_word(lines: Lines, form: str) -> Ints:
    lines.require((lines.sizes == 1) & (np.arange(len(lines)) == 0), form)
    return lines.first


def _stated_sense(lines: Lines, comments: bytes) -> Sense | None:
    if len(lines):
        place = _only_word(lines, "MAX or MIN once")[0]
        if not (stated := _SENSE.fullmatch(lines.words[place])):
            raise lines.words.error(place, "<word> is not a sense; write MAX or MIN")
        return "max" if stated[1].lower() == b"max" else "min"
    if comment := _PULP_MAXIMISES.search(comments):
        warn(
            f"line {line_at(comments, comment.start())}: only PuLP's comment says to maximise; we follow it, "
            "though solvers ignore it and minimise"
        )
        return "max"
    return None


def _rows(sections: dict[bytes, Lines]) -> tuple[Ints, RowNames, Lines]:
    """The types, the names, and the line of an objective that has a weight."""
    parts = [sections[keyword] for keyword in (b"ROWS", b"LAZYCONS", b"USERCUTS")]
    words = parts[0].words
    lines = Lines(words, np.concatenate([p.first for p in parts]), np.concatenate([p.sizes for p in parts]))
    types = words.lookup(lines.first, _ROW_TYPES, any_case=True)
    weighted = with_settings(lines, types == _FREE)
    lines.require(((lines.sizes == 2) | weighted) & (types >= 0), "N, L, G or E, and then the row's name")
    words.defer_warning(
        parts[2].last, "we keep the user cut <word> as a row, as Gurobi and SCIP do; CPLEX need not"
    )
    return types, RowNames.of(words, lines.first + 1), lines[weighted]


def _objective_row(named: Lines, types: Ints, rows: RowNames) -> Ints:
    """The objective's number, in an array that is empty if there is none."""
    words, free = named.words, where(types == _FREE)
    if len(named):
        name = words.lookup(_only_word(named, "one row's name"), rows.table)
        words.refuse(named.first[~np.isin(name, rows.numbers[free])], "<word> is not an N row; name one")
        return free[np.isin(rows.numbers[free], name)][:1]
    words.defer_warning(
        rows.places[free[1:]], "we take the first N row for the objective, and leave out the N row <word>"
    )
    return free[:1]


def _without_markers(lines: Lines) -> tuple[Lines, Lines, Lines]:
    """The entries, the markers that open and close runs of integers, and those of sets."""
    words = lines.words
    found = where((words.initials[lines.last - 1] == ord("'")) & (lines.sizes > 2))
    found = found[words.lookup(lines.last[found] - 1, {b"'MARKER'": 0}, any_case=True) == 0]
    markers = lines[found]
    kinds = words.lookup(markers.last, _MARKERS, any_case=True)
    words.refuse(
        markers.last[kinds < 0], "<word> is not a marker; write 'INTORG', 'INTEND', 'SOSORG' or 'SOSEND'"
    )
    markers.require(markers.sizes <= 3 + (kinds >= 2), "a name, 'MARKER' and the marker")
    for family in (kinds < 2, kinds >= 2):
        words.refuse(
            markers.last[family][kinds[family] % 2 != np.arange(family.sum()) % 2],
            "the marker <word> is out of turn; open and close each run of columns once",
        )
    is_entry = np.ones(len(lines), dtype=bool)
    is_entry[found] = False
    return lines[is_entry], markers[kinds < 2], markers[kinds >= 2]


def _check_marks_between_columns(entries: Lines, column_places: Ints, *marks: Lines) -> None:
    following = np.searchsorted(entries.first, np.concatenate([lines.first for lines in marks]))
    places = entries.first[following[following < len(entries)]]
    entries.words.refuse(
        places[~np.isin(places, column_places)],
        "column <word> has entries on both sides of a marker; keep them together",
    )


def _pairs(lines: Lines, rows: RowNames, lists: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """The one or two pairs of a row and a value that end each line: their lines, places, rows and values."""
    words, counts = lines.words, lines.sizes // 2
    starts = starts_of(counts)
    line = owners(starts)
    places = (lines.first + lines.sizes % 2 - 2 * starts[:-1])[line] + 2 * np.arange(len(line))
    return line, places, rows.find(places, lists[line]), numbers(words, places + 1)


def _columns(
    lines: Lines, rows: RowNames, *, is_quadratic: bool
) -> tuple[Ints, dict[bytes, int], sparse.csr_array]:
    words = lines.words
    # In the fixed format, a blank name field continues the column above.
    continuing = (lines.sizes == 2) | (lines.sizes == 4)
    continuing[:1] = False
    continuing[continuing] = words.indents(lines.first[continuing]) >= _NAME_FIELD_END
    lines.require(
        (lines.sizes == 3) | (lines.sizes == 5) | continuing, "a column, then a row and a value once or twice"
    )
    words.defer_warning(
        lines.first[continuing], "the name field is blank; we continue the column above, as only GLPK does"
    )
    order, columns = words.numbered(lines.first[~continuing])
    order = order[np.cumsum(~continuing) - 1]
    steps = np.diff(order, prepend=-1)
    words.refuse(
        lines.first[steps < 0], "column <word> was listed before; keep its entries together, or rename it"
    )
    line, places, chosen, values = _pairs(lines, rows, order)
    words.refuse_huge(places + 1, values)
    matrix = sparse.csr_array((values, (chosen, order[line])), shape=(len(rows), len(columns)))
    if matrix.nnz < len(values):
        counts = (values != 0) | (not is_quadratic)  # SCIP writes a 0 for each product that a column is in
        twice = places[counts][repeats((order[line] * len(rows) + chosen)[counts])]
        words.refuse(twice, "this column has a second entry in row <word>; keep one, or add them up")
    return lines.first[steps > 0], columns, matrix


def _require_one_vector(words: Words, names: Ints) -> None:
    words.refuse(
        names[words.distinct(names)[0] > 0],
        "<word> names a second vector, which some solvers skip; give the section's lines one name",
    )


def _row_values(lines: Lines, rows: RowNames) -> tuple[Floats, Ints]:
    """Each row's value in RHS or RANGES, and the place of its name there or -1."""
    words = lines.words
    lines.require((lines.sizes >= 2) & (lines.sizes <= 5), "a name, then a row and a value once or twice")
    _, places, chosen, values = _pairs(lines, rows, np.zeros(len(lines), dtype=np.int64))
    _require_one_vector(words, lines.first[lines.sizes % 2 == 1])
    words.refuse(places[repeats(chosen)], "row <word> has a second value in this section; keep one")
    by_row, row_places = np.zeros(len(rows)), np.full(len(rows), -1)
    by_row[chosen], row_places[chosen] = with_infinities(values), places
    return by_row, row_places


def _row_sides(types: Ints, right: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """`widths` is NaN for a row without a range."""
    downward = (types == _AT_MOST) | ((types == _EQUAL) & (widths < 0))
    spans = np.where(np.isnan(widths), np.where(types == _EQUAL, 0, np.inf), np.abs(widths))
    reach = np.where(downward, -spans, spans)
    far = reach + np.where(np.isinf(reach), 0, right)
    lower, upper = np.where(downward, far, right), np.where(downward, right, far)
    return np.where(types == _FREE, -np.inf, lower), np.where(types == _FREE, np.inf, upper)


def _constant(words: Words, right: Floats, places: Ints, comments: bytes) -> float:
    if not right.any():
        return 0.0
    words.refuse_huge(places + 1, right)
    if lost_sense.GLPK_HEADER.search(comments):
        constant, others = right[0], "as GLPK wrote the file; other solvers take the opposite sign"
    else:
        constant, others = -right[0], "as most solvers do; GLPK takes the opposite sign"
    words.defer_warning(
        places, f"we read the right side of the objective <word> as the constant {constant:g}, {others}"
    )
    return float(constant)


def _bounds(
    lines: Lines, columns: dict[bytes, int], marked: Bools
) -> tuple[Side, Side, Bools, Semis, Partials]:
    words = lines.words
    types = words.lookup(lines.first, {name: k for k, name in enumerate(_BOUND_TYPES)}, any_case=True)

    def typed(*names: bytes) -> Bools:
        return np.isin(types, [_BOUND_TYPES.index(name) for name in names])

    semi = typed(b"SC", b"SI")
    short = lines[semi & (lines.sizes < 4)]
    words.refuse(
        short.first[np.isnan(words.floats(short.last)) | (words.lookup(short.last, columns) >= 0)],
        "<word> has no value, which solvers read differently; give the upper bound, or 1e30 for none",
    )
    valued = semi | typed(b"LO", b"UP", b"FX", b"LI", b"UI", b"PI")
    lines.require(
        (types >= 0) & (lines.sizes >= 2 + valued) & (lines.sizes <= 4),
        "a type (LO, UP, FX, LI, UI, MI, PL, FR, BV, SC, SI or PI), a name, a column and its bound",
    )
    # The vector's name may be blank, and some writers give a value to types that need none.
    ends_in_value = valued | (lines.sizes == 4)
    unsure = where(~valued & (lines.sizes == 3))
    last = lines.last[unsure]
    ends_in_value[unsure] = (words.lookup(last, columns) < 0) & (
        (words.lookup(last - 1, columns) >= 0) | ~np.isnan(words.floats(last))
    )
    places = lines.last - ends_in_value
    values = np.zeros(len(lines))
    values[ends_in_value] = numbers(words, lines.last[ends_in_value])
    has_vector = places == lines.first + 2
    _require_one_vector(words, places[has_vector] - 1)
    if has_vector.any():  # a shorter line with an unknown name has more likely lost its column
        short = places[~has_vector]
        words.refuse_unknown(short[words.lookup(short, columns) < 0], "a column", columns)
    chosen = declare(words, places, columns)
    marked = np.pad(marked, (0, len(columns) - len(marked)))

    def side(default: float, infinity: float, given: Bools) -> Side:
        stated = np.where(valued, values, infinity)[given]
        return Side.of(words, np.full(len(columns), default), chosen[given], stated, places[given])

    def has(*names: bytes) -> Bools:
        return np.bincount(chosen[typed(*names)], minlength=len(columns)) > 0

    lower = side(0.0, -np.inf, typed(b"LO", b"LI", b"FX", b"MI", b"FR"))
    upper = side(np.inf, np.inf, semi | typed(b"UP", b"UI", b"FX", b"PL", b"FR"))
    semi_columns, semi_places = chosen[semi], places[semi]
    words.refuse(
        semi_places[has(b"UP", b"UI", b"FX", b"PL", b"FR", b"BV")[semi_columns]],
        "the semi-continuous <word> has a second upper bound, which solvers read differently; keep SC or SI",
    )
    words.defer_warning(
        semi_places[~lower.stated[semi_columns]],
        "the semi-continuous <word> has no lower bound; we take 0, as Gurobi and HiGHS do, where CPLEX, SCIP "
        "and Xpress take 1",
    )
    negative = (upper.values < 0) & ~lower.stated
    lower.values[negative] = -np.inf
    words.defer_warning(
        upper.places[negative],
        "<word> has a negative upper bound and no lower one; we take -inf, as Gurobi, CPLEX and CBC do, "
        "where HiGHS, SCIP and GLPK keep 0",
    )
    open_above = marked & ~upper.stated & ~has(b"BV", b"LI")
    upper.values[open_above & ~lower.stated] = 1  # the format's old default, on which solvers agree
    words.defer_warning(
        lower.places[open_above & lower.stated],
        "the integer <word> has only a lower bound; we take no upper bound, as most solvers do; GLPK takes 1",
    )
    make_binary(words, lower, upper, chosen[typed(b"BV")], places[typed(b"BV")])
    semis = Semis.of(
        words, lower.values, upper.values, semi_columns, semi_places, np.full(semi.sum(), np.nan)
    )
    partial = typed(b"PI")
    partials = Partials.of(words, chosen[partial], places[partial], values[partial])
    return lower, upper, marked | has(b"BV", b"LI", b"UI", b"SI"), semis, partials
