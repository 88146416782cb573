"""CPLEX LP files.

    file       = objective [rows] {section} "End"
    section    = bounds | integers | semis | partials | sets | generals | costs | curves
    objective  = ("Minimize" | "Maximize") [label] [terms]
    rows       = ("Subject To" | "Lazy Constraints" | "User Cuts") {row | set}
    row        = [label] [condition] [number relation] [terms] relation number          rows.py
    terms      = [sign] term {sign term}
    term       = [number] name | number | brackets                                      brackets.py
    condition  = name "=" number ("->" | "<-" | "<->")                                  logic.py
    bounds     = "Bounds" {[number relation] name [relation number] | name "free"}      bounds.py
    integers   = ("Generals" | "Integers" | "Binaries") {name}                          bounds.py
    semis      = ("Semi-continuous" | "Semi-integers") {name [">=" number]}             logic.py
    partials   = "Partial Integers" {name ">=" number}                                  logic.py
    sets       = "SOS" {set}                                                            sections.py
    set        = [label] ("S1" | "S2") "::" {name [":" number]}
    generals   = "General Constraints" {[label] name "=" function "(" operands ")" [":" points]}
    costs      = "PWLObj" {label points}
    curves     = "Pwl" {[label] name "=" name number points number}
    label      = name ":"

A backslash starts a comment. sections.py has the other spellings of each keyword, generals.py the last three
sections, objectives.py the forms of several objectives, and logic.py Xpress's sets, which look like rows.

For speed there is no loop over tokens. A rule is a mask over all of them, and `previous` and `following`
shift a mask to look at the neighbours: `name & previous(number)` finds every `3 x`.

docs/inputs.md lists the readings taken where solvers disagree.
"""

import re
from dataclasses import dataclass

import numpy as np

from lpccgen.core.arrays import Bools, Ints
from lpccgen.core.errors import warn
from lpccgen.core.instance import Instance, Sense
from lpccgen.inputs.lp import logic
from lpccgen.inputs.lp.bounds import read_bounds, read_integers
from lpccgen.inputs.lp.brackets import FORM, Brackets
from lpccgen.inputs.lp.generals import Texts, cut_out, read_generals
from lpccgen.inputs.lp.objectives import as_plain_objective
from lpccgen.inputs.lp.rows import Rows, find_rows, read_names, read_sides, read_terms
from lpccgen.inputs.lp.sections import FREE, Section, in_sets, members, sections, special_sets, up_to_the_end
from lpccgen.inputs.lp.tokens import (
    LABEL,
    NAME,
    NUMBER,
    RELATION,
    Tokens,
    is_by_gurobi,
    previous,
    tokenize,
    whole_name,
)
from lpccgen.inputs.parsing import lost_sense
from lpccgen.inputs.parsing.characters import plain
from lpccgen.inputs.parsing.draft import UNDECLARED, Draft, SpecialSets
from lpccgen.inputs.parsing.generals import General, as_its_writer_means, without_replaced_costs
from lpccgen.inputs.parsing.logic import Logic
from lpccgen.inputs.parsing.text import line_at
from lpccgen.inputs.parsing.words import LineError, where
from lpccgen.inputs.source import Source

COMMENTS = r"\\.*"
_BRACKET = whole_name(rb"[\[\]].*")
_PRODUCT = whole_name(rb"[^*^\n]*+[*^].*")
_STRAY = whole_name(rb",\d.*|[,;/()]++")
_ARITHMETIC = whole_name(rb"\(.*|[^(\n]*+(?<=\))|[^/\n]*+/[\d.]++|.*+(?<=[,;])")
_SCIP_HEADER = b"\\ SCIP STATISTICS"
_GLPK_CONSTANT = re.compile(rb"\\\* constant term = ([-+]?\d+\.?\d*(?:e[-+]?\d+)?) \*\\")


def read(source: Source) -> Instance:
    return drafted(source).instance(source.name, sense_given=source.sense_given)


def drafted(source: Source) -> Draft:
    return draft(plain(source.data, comments=COMMENTS))


def draft(data: bytes) -> Draft:
    data, ending = up_to_the_end(data)
    data, weighting = as_plain_objective(data)
    data, general = cut_out(data)
    found = _gurobi_draft(data, general) if is_by_gurobi(data) else _draft(data, general, tokenize(data))
    found.words.deferred_warnings.extend(weighting + ending)
    return found


def _gurobi_draft(data: bytes, general: Texts) -> Draft:
    """Gurobi sets operators apart with spaces, and lets names hold them. A later edit may lack the spaces."""
    try:
        return _draft(data, general, tokenize(data, spaced=True))
    except LineError as as_written:
        try:
            return _draft(data, general, tokenize(data))
        except LineError as as_edited:  # of two failures, the later is the file's real fault
            raise max(as_edited, as_written, key=lambda error: error.line) from None


@dataclass(frozen=True, eq=False)
class _Layout:
    """The part of the grammar that each token belongs to."""

    section: Ints
    rows: Rows
    set_types: Ints  # the places of S1 and S2 in Xpress's sets
    in_terms: Bools  # the linear ones
    brackets: Brackets
    in_condition: Bools
    in_set: Bools
    in_bounds: Bools
    is_free: Bools  # the keyword in `x free`
    in_lists: Bools  # of integer and semi-continuous variables


@dataclass(frozen=True, eq=False)
class _Columns:
    """Columns are numbered in the order of their first use."""

    first_uses: Ints
    by_spelling: Ints  # -1 for a name that is no column


def _draft(data: bytes, general: Texts, tokens: Tokens) -> Draft:
    layout = _layout(tokens, data)
    rows, section = layout.rows, layout.section
    declared = _columns(tokens, layout, by_scip=_SCIP_HEADER in data[:4096])
    columns = declared.by_spelling
    conditions = logic.read_conditions(tokens, layout.in_condition, rows.starts, columns)
    variables, generals = _variables_and_generals(tokens, declared, general)
    generals = as_its_writer_means(generals, data)
    matrix, constants = read_terms(tokens, layout.in_terms, rows, columns, len(variables))
    lower, upper = read_bounds(tokens, layout.in_bounds, layout.is_free, columns, len(variables))
    integer = read_integers(tokens, section, columns, lower, upper)
    semis = logic.read_semis(tokens, section, columns, lower, upper)
    stated_logic = Logic(conditions, semis, logic.read_partials(tokens, section, columns), generals)
    sets, set_rows = _sets(tokens, layout, columns, conditions.rows)
    _warn_of_unused(tokens, layout, declared, sets, stated_logic, len(variables))
    row_lower, row_upper = read_sides(tokens, rows, constants[1:])
    row_lower[set_rows], row_upper[set_rows] = -np.inf, np.inf  # which leaves them out
    sense, sense_hint = _sense(tokens)
    costs, warnings = matrix[:1].toarray()[0], tokens.words.deferred_warnings
    return Draft(
        words=tokens.words,
        sense=sense,
        sense_hint=sense_hint,
        constant=constants[0] + _commented_constant(data),
        variables=variables,
        objective=without_replaced_costs(costs, generals, variables, warnings),
        lower=lower,
        upper=upper,
        integer=integer,
        rows=read_names(tokens, rows.starts),
        row_places=rows.starts,
        matrix=matrix[1:],
        row_lower=row_lower,
        row_upper=row_upper,
        sets=sets,
        logic=stated_logic,
        quadratic=layout.brackets.terms(rows, columns, len(variables)),
    )


def _layout(tokens: Tokens, data: bytes) -> _Layout:
    words, kinds = tokens.words, tokens.kinds
    section = sections(tokens)
    brackets = Brackets(tokens)
    _check_names(tokens, ~brackets.inside | brackets.factors)
    in_rows = (section == Section.ROWS) | (section == Section.CUTS)
    in_set = in_sets(tokens, in_rows, section == Section.SOS)
    in_rows &= ~in_set
    in_objective = section == Section.OBJECTIVE
    _check_objective(tokens, in_objective)

    in_condition = logic.in_conditions(tokens, in_rows)
    set_types = logic.mark_set_types(tokens, in_rows, data)
    rows = find_rows(tokens, in_rows, in_condition)
    cuts = rows.starts[section[rows.starts] == Section.CUTS]
    words.defer_warning(cuts, "we keep this user cut as a row, as Gurobi does; CPLEX need not")
    in_terms = (in_objective | in_rows) & (kinds <= NUMBER) & ~in_condition
    in_terms[rows.rights] = in_terms[rows.lefts] = False
    brackets.check_places(in_terms, in_objective)
    in_terms &= ~brackets.inside

    in_bounds = section == Section.BOUNDS
    is_free = in_bounds & tokens.spelt(FREE) & previous(in_bounds & (kinds == NAME)) & ~words.opens_line
    in_integers = (section >= Section.GENERALS) & (section <= Section.BINARIES)
    tokens.refuse(
        in_integers & ((kinds != NAME) | tokens.signed), "<word> does not belong here; list only names"
    )
    in_lists = in_integers | ((section >= Section.SEMIS) & (section <= Section.PARTIAL_INTEGERS))
    return _Layout(
        section, rows, set_types, in_terms, brackets, in_condition, in_set, in_bounds, is_free, in_lists
    )


def _check_objective(tokens: Tokens, inside: Bools) -> None:
    """Only names and numbers may follow its label."""
    misplaced = inside & (tokens.kinds > NUMBER)
    misplaced[:3] &= tokens.kinds[:3] == RELATION  # the keyword, the label and its colon
    tokens.refuse(
        misplaced,
        "<word> does not belong in the objective; write Subject To on a line of its own before the rows",
    )


def _sense(tokens: Tokens) -> tuple[Sense, str | None]:
    """The sense, and a warning if the objective's name suggests that its writer negated it."""
    if tokens.words[0].lower().startswith(b"max"):
        return "max", None
    return "min", lost_sense.of_lp(tokens.words[1]) if tokens.kinds[1] == LABEL else None


def _columns(tokens: Tokens, layout: _Layout, *, by_scip: bool) -> _Columns:
    """SCIP names a variable with default bounds only where it is used, which may be in a set."""
    in_bound = layout.in_bounds & ~layout.is_free
    declaring = (tokens.kinds == NAME) & (layout.in_terms | layout.in_condition | layout.in_lists | in_bound)
    declaring |= layout.brackets.factors
    # An unknown member with no weight is more likely a misspelt section than a variable.
    may_declare = members(tokens, layout.in_set) & ((tokens.kinds == LABEL) | by_scip)

    places, never = where(declaring | may_declare), len(declaring)
    first = np.full(len(tokens.names), never)
    np.minimum.at(first, tokens.spellings[places], places)
    first_uses = np.sort(first[first < never])
    by_spelling = np.full(len(tokens.names), -1)
    by_spelling[tokens.spellings[first_uses]] = np.arange(len(first_uses))

    first_in_sets = first_uses[may_declare[first_uses]]
    if len(first_in_sets) and not by_scip:
        is_declared = np.isin(tokens.spellings[first_in_sets], tokens.spellings[declaring])
        tokens.words.defer_warning(first_in_sets[~is_declared], UNDECLARED.format("is named only in sets"))
    return _Columns(first_uses, by_spelling)


def _variables_and_generals(
    tokens: Tokens, columns: _Columns, texts: Texts
) -> tuple[list[bytes], list[General]]:
    """General constraints may name further variables, which come last."""
    variables = list(tokens.words.texts(columns.first_uses))
    if not any(texts):
        return variables, []
    table = {name: j for j, name in enumerate(variables)}
    generals = list(read_generals(texts, table, tokens.words.deferred_warnings))
    return list(table), generals


def _sets(tokens: Tokens, layout: _Layout, columns: Ints, indicator_rows: Ints) -> tuple[SpecialSets, Ints]:
    """All sets, and the rows that are really Xpress's sets."""
    types = layout.set_types
    set_rows = np.searchsorted(layout.rows.rights, types)
    tokens.words.refuse(
        types[np.isin(set_rows, indicator_rows)], "a set (<word>) has an indicator; remove it"
    )
    sets = special_sets(tokens, layout.in_set, columns)
    return logic.with_row_sets(sets, tokens, types, layout.rows.starts[set_rows], columns), set_rows


def _warn_of_unused(
    tokens: Tokens, layout: _Layout, columns: _Columns, sets: SpecialSets, stated: Logic, width: int
) -> None:
    used = np.zeros(width, dtype=bool)
    used[columns.by_spelling[tokens.spellings[layout.in_terms & (tokens.kinds == NAME)]]] = True
    used[columns.by_spelling[tokens.spellings[layout.brackets.factors]]] = True
    used[sets.columns] = True
    used[stated.conditions.binaries] = True
    used[[j for general in stated.generals for j in general.columns]] = True
    tokens.words.defer_warning(
        columns.first_uses[~used[: len(columns.first_uses)]],
        "<word> is in no row, set or objective; we keep it, but check its spelling",
    )


def _check_names(tokens: Tokens, names: Bools) -> None:
    """Arithmetic that the format lacks must not pass for a name."""
    if not tokens.spaced:
        tokens.refuse(names & tokens.spelt(_BRACKET), f"<word> is no name; {FORM}")
    if tokens.by_gurobi:
        tokens.defer_warning(
            names & tokens.spelt(_PRODUCT),
            "we read <word> as one name, not a product, since Gurobi wrote the file",
        )
    else:
        tokens.refuse(
            names & tokens.spelt(_PRODUCT),
            f"products (<word>) belong in brackets; write a linear term as `3 x`, and {FORM}",
        )
    stray = tokens.spelt(_STRAY)
    if tokens.spaced:
        tokens.defer_warning(stray, "we read <word> as a name, since Gurobi wrote the file")
    else:
        tokens.refuse(
            stray, "<word> is neither a name nor a number; write terms as `1.5 x`, and nothing else"
        )
    tokens.defer_warning(
        names & tokens.spelt(_ARITHMETIC),
        "we read <word> as a name, since the format has no such punctuation",
    )


def _commented_constant(data: bytes) -> float:
    if not (comment := _GLPK_CONSTANT.search(data)):
        return 0.0
    warn(
        f"line {line_at(data, comment.start())}: only GLPK's comment gives the objective's constant; we add "
        "it, though solvers ignore it"
    )
    return float(comment[1])
