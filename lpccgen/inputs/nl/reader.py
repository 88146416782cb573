"""AMPL's .nl files, text or binary: linear and quadratic models, with complementarity and SOS suffixes.

After the header, these segments are read:

    C, O   a row's or an objective's expression, at most quadratic but for abs, min and max
    V      a defined variable for those expressions
    J, G   a row's or an objective's linear terms
    r, b   the rows' sides, with the complementarity conditions, and the columns' bounds
    S      the columns' suffixes `sosno` and `ref`

The segments x, d and k are checked for their size and skipped.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, Sets, starts_of
from lpccgen.core.errors import InputError, located, warn
from lpccgen.core.instance import Instance
from lpccgen.core.masks import first_true
from lpccgen.inputs.nl import binary, pyomo
from lpccgen.inputs.nl.expressions import Expressions
from lpccgen.inputs.nl.names import names
from lpccgen.inputs.nl.segments import AGAIN, Segments
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import quadratic_terms
from lpccgen.inputs.parsing.quadratic_rows import blanked, restored
from lpccgen.inputs.parsing.words import repeats, where
from lpccgen.inputs.source import Source
from lpccgen.reformulations.complementarity import bare_variables, complementary
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.quadratic import refuse_terms_in, with_quadratic_terms
from lpccgen.reformulations.quadratic_terms import OBJECTIVE, QuadraticTerms

_RANGE, _UPPER, _LOWER, _FREE, _EQUAL, _COMPLEMENT = range(6)
_SIDE_WORDS = np.array([3, 2, 2, 1, 2, 3])


def read(source: Source) -> Instance:
    if not binary.is_binary(source.data):
        return _read_text(source)
    text = binary.as_text(source.data)
    with located("in its text form"):
        return _read_text(replace(source, data=text))


def _read_text(source: Source) -> Instance:
    file = Segments(source.data)
    header = file.header
    if not header.columns:
        raise InputError("there are no variables; declare at least one")
    for letter in "xdk":  # starts and column counts, which are not needed
        file.require_sizes(file.of(letter), file.numbers[file.of(letter)])
    lower, upper, _, _ = _sides(file, "b", header.columns, _COMPLEMENT)
    row_lower, row_upper, paired, places = _sides(file, "r", header.rows, _COMPLEMENT + 1)
    integer, is_binary = header.integrality()
    lower[is_binary], upper[is_binary] = np.maximum(lower[is_binary], 0), np.minimum(upper[is_binary], 1)
    variables, rows, objective_name = names(source, header)
    extremes = Extremes(variables, lower.tolist(), upper.tolist())
    with np.errstate(over="ignore", invalid="ignore"):  # the instance refuses what is not finite
        expressions = Expressions(file, lower, upper, extremes, [*rows, objective_name or "objective"])
        bodies = expressions.functions(file.numbered("C", header.rows, every=True))
        bodies += _linear(file, "J", header.rows, _listed_entries(file, expressions), expressions.one)
        is_max, costs = _objective(file, expressions)
    sets, chains = _sets(file, variables)
    variables, lower, upper, whole = extremes.columns(integer.tolist())
    width = len(variables)
    terms = _quadratic_terms(file, expressions, width)
    matrix, constants = bodies[:, :width], bodies[:, [-1]].toarray().ravel()
    if (i := first_true(~np.isfinite(constants))) is not None:
        raise InputError(f"row {rows[i]!r}: its constant is {constants[i]:g}; give a finite number")
    kinds, partners = file.indices(places + 1, 4), file.indices(places + 2, header.columns + 1) - 1
    file.words.refuse(places[partners < 0] + 2, f"a complementary column is counted from 1; {AGAIN}")
    refuse_terms_in(terms, paired, rows, variables)
    bare = bare_variables(matrix[paired], constants[paired])
    is_equation = row_lower == row_upper
    pyomo.Conditions(
        variables, rows, matrix, is_equation, costs[:width], lower, upper, paired, kinds, partners, bare
    ).check(source.data)
    # Pyomo's F is a free column. With the bound that the condition implies, it needs no added one.
    own = np.setdiff1d(bare[kinds == 1], [-1, *partners])
    lower[own[np.isinf(lower[own]) & np.isinf(upper[own])]] = 0.0
    instance = Instance.from_arrays(
        name=source.name, sense="max" if is_max else "min", objective=costs[:width], constant=costs[-1],
        variables=variables, lower=lower, upper=upper, integer=whole, rows=rows, matrix=matrix,
        row_lower=row_lower - constants, row_upper=row_upper - constants, conflicts=sets, sos2=chains,
    )  # fmt: skip
    terms = terms.in_binding_rows(row_lower - constants, row_upper - constants)
    if len(paired) or len(extremes):
        encoder, labels = Encoder(blanked(extremes.marked(instance), terms)), [rows[i] for i in paired]
        extremes.encode(encoder)
        at_lower, at_upper = kinds % 2 == 1, kinds >= 2  # the two bits say which bounds a condition uses
        complementary(encoder, labels, matrix[paired], constants[paired], partners, at_lower, at_upper)
        instance = restored(encoder.instance(), instance)
    instance = with_quadratic_terms(instance, terms, sense_given=source.sense_given)
    if instance.products is None:
        return instance
    return replace(instance, products=replace(instance.products, name=objective_name))


def _quadratic_terms(file: Segments, expressions: Expressions, width: int) -> QuadraticTerms:
    """Those of the rows and of the first objective."""
    by_row = {}
    for segment, polynomial in expressions.quadratic.items():
        if file.letters[segment] == ord("C"):
            by_row[int(file.numbers[segment])] = polynomial
        elif file.letters[segment] == ord("O") and file.numbers[segment] == 0:
            by_row[OBJECTIVE] = polynomial
    return quadratic_terms(by_row, width)


def _sides(file: Segments, letter: str, count: int, codes: int) -> tuple[Floats, Floats, Ints, Ints]:
    """Lower and upper sides; and the complementarity conditions, which get none, with their places."""
    segments = file.numbered(letter, 1, every=False)
    if count and not len(segments):
        raise InputError(f"the segment {letter} is missing, so the file may be cut off; {AGAIN}")
    file.require_sizes(segments, count)
    lines = file.lines(segments, file.sizes[segments])
    places = file.firsts[lines]
    kinds = file.indices(places, codes)
    file.require_length(lines, _SIDE_WORDS[kinds])
    lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
    has_lower, has_upper = np.isin(kinds, (_RANGE, _LOWER, _EQUAL)), np.isin(kinds, (_RANGE, _UPPER, _EQUAL))
    lower[has_lower] = file.values(places[has_lower] + 1)
    upper[has_upper] = file.values((places + 1 + (kinds == _RANGE))[has_upper])
    return lower, upper, where(kinds == _COMPLEMENT), places[kinds == _COMPLEMENT]


def _listed_entries(file: Segments, expressions: Expressions) -> int:
    """How many the J segments must have. SCIP writes no k segment, and no J for a row with an expression.

    The G segment comes last, so its entries show that the others were not cut off.
    """
    in_rows, in_objectives = file.header.nonzeros
    if len(file.of("k")) or not in_objectives:
        return in_rows
    rows = file.of("C")
    unlisted = rows[~np.isin(file.numbers[rows], file.numbers[file.of("J")])]
    return in_rows if file.counts(file.of("J")).sum() == in_rows else in_rows - expressions.uses(unlisted)


def _linear(file: Segments, letter: str, count: int, nonzeros: int, width: int) -> sparse.csr_array:
    segments = file.numbered(letter, count, every=False)
    file.require_sizes(segments, counts := file.counts(segments))
    if counts.sum() != nonzeros:
        raise InputError(
            f"line 8: it announces {nonzeros:,} entries in {letter} segments, but has {counts.sum():,}, "
            f"so the file may be cut off; {AGAIN}"
        )
    owners, columns, values = file.entries(segments, counts, file.header.columns)
    return sparse.csr_array((values, (file.numbers[segments][owners], columns)), shape=(count, width + 1))


def _objective(file: Segments, expressions: Expressions) -> tuple[bool, Floats]:
    """Whether the first one is maximised, and its costs followed by its constant."""
    header = file.header
    first = file.numbered("O", header.objectives, every=True)[:1]
    linear = _linear(file, "G", header.objectives, header.nonzeros[1], expressions.one)
    if header.objectives > 1:
        warn(f"it has {header.objectives:,} objectives; the first is used")
    is_max = bool(file.indices(file.places(first) + 1, 2).any())
    return is_max, (linear[: len(first)] + expressions.functions(first)).toarray().sum(axis=0)


def _sets(file: Segments, variables: list[str]) -> tuple[Sets, Sets]:
    """A positive suffix `sosno` makes an SOS1 set and a negative one an SOS2 set, in the order of `ref`."""
    words, segments = file.words, file.of("S")
    file.require_sizes(segments, file.counts(segments))
    places = file.places(segments) + 2
    kinds = words.lookup(places, {b"sosno": 0, b"ref": 1, b"sos": 2, b"sosref": 2})
    words.refuse(
        places[kinds == 2],
        "the suffix <word> marks AMPL's piecewise-linear terms, which are not read; "
        "state them with sosno and ref",
    )
    chosen = where((kinds >= 0) & (file.numbers[segments] % 4 == 0))  # the suffixes of columns
    words.refuse(places[chosen[repeats(kinds[chosen])]], f"the suffix <word> comes twice; {AGAIN}")
    owners, columns, values = file.entries(segments[chosen], file.sizes[segments[chosen]], len(variables))
    suffixes = np.zeros((2, len(variables)))
    suffixes[kinds[chosen][owners], columns] = values
    groups, order = suffixes[0], np.lexsort(suffixes[::-1])
    ranked = suffixes[:, order]
    is_tied = (ranked[:, 1:] == ranked[:, :-1]).all(axis=0)
    if (k := first_true(is_tied & (ranked[0, 1:] < 0))) is not None:
        raise InputError(
            f"SOS2 set {ranked[0, k]:g}: {variables[order[k]]!r} and {variables[order[k + 1]]!r} have the "
            "same ref, so their order is unknown; give them different weights"
        )
    sos1, sos2 = (
        Sets(starts_of(np.unique(groups[members], return_counts=True)[1]), members)
        for members in (order[ranked[0] > 0], order[ranked[0] < 0])
    )
    return sos1, sos2
