"""Indicators, semi-continuous columns and partial integers.

Slacks take their bounds from what the encoder holds so far, so call `indicators` last.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, owners
from lpccgen.core.errors import InputError
from lpccgen.core.masks import first_true
from lpccgen.core.propagation import implied_bounds
from lpccgen.reformulations.encoder import Encoder
from lpccgen.support.wording import counted


def is_binary(encoder: Encoder, columns: Ints) -> Bools:
    return encoder.integer[columns] & (encoder.lower[columns] > -1) & (encoder.upper[columns] < 2)


def known_bounds(encoder: Encoder, columns: Ints) -> tuple[Floats, Floats]:
    """Bounds of all columns. If one of `columns` lacks a bound, those that the rows so far imply fill in.

    Slacks need them now: once a slack is in an inequality, no row bounds it from above.
    """
    lower, upper = encoder.lower, encoder.upper
    if ((lower[columns] > -tol.HUGE_BOUND) & (upper[columns] < tol.HUGE_BOUND)).all():
        return lower, upper
    low, up = implied_bounds(encoder.instance())
    return np.where(lower > -tol.HUGE_BOUND, lower, low), np.where(upper < tol.HUGE_BOUND, upper, up)


def indicators(
    encoder: Encoder,
    names: Sequence[str],
    binaries: Ints,
    values: Bools,
    matrix: sparse.csr_array,
    lower: Floats,
    upper: Floats,
) -> None:
    """If z = value then lower <= a'x <= upper, as lower <= a'x - over + under <= upper.

    Each slack conflicts with z if the value is 1, and otherwise with w, where z + w = 1.
    """
    if not len(names):
        return
    if (i := first_true(~is_binary(encoder, binaries))) is not None:
        raise InputError(
            f"indicator {names[i]!r}: {encoder.variables[binaries[i]]!r} is not binary; declare it so"
        )
    encoder.begin("indicator", binaries)
    bounds = known_bounds(encoder, matrix.indices)
    switches = np.array(binaries, dtype=np.int64)
    switches[~values] = _complements(encoder, switches[~values])
    _add_switched_rows(encoder, names, switches, matrix, (lower, upper), bounds)
    encoder.note(
        f"{counted(len(names), 'indicator')}: each row has a slack that must be 0 when its binary says so"
    )


def either_side(
    encoder: Encoder,
    names: Sequence[str],
    binaries: Ints,
    values: Bools,
    matrix: sparse.csr_array,
    below: Floats,
    above: Floats,
) -> None:
    """If z = value then a'x <= below or a'x >= above, as a'x - over <= below and a'x + under >= above.

    Each slack conflicts with a pick, and the two picks sum to z if the value is 1, and otherwise to 1 - z.
    """
    if not len(names):
        return
    encoder.begin("indicator", binaries)
    bounds, each = known_bounds(encoder, matrix.indices), np.arange(len(names))
    unlimited, terms = np.full(len(names), np.inf), [(each, binaries, np.where(values, -1.0, 1.0))]
    # No point lies beyond an infinite side: its pick is 0, and its row gets no side, which leaves it out.
    at_most, at_least = np.where(below > -np.inf, below, np.inf), np.where(above < np.inf, above, -np.inf)
    cases = ("below", below, (-unlimited, at_most)), ("above", above, (at_least, unlimited))
    for word, side, sides in cases:
        labels = [f"{name}_{word}" for name in names]
        picks = encoder.add_columns(labels, upper=np.where(np.isfinite(side), 1.0, 0.0))
        _add_switched_rows(encoder, labels, picks, matrix, sides, bounds)
        terms.append((each, picks, np.ones(len(names))))
    totals = np.where(values, 0.0, 1.0)
    encoder.add_rows(names, totals, totals, *terms)
    encoder.note(
        f"{counted(len(names), 'negated equation')}: conflicts put the row's terms below or above its sides "
        "when its binary says so"
    )


def _add_switched_rows(
    encoder: Encoder,
    names: Sequence[str],
    switches: Ints,
    matrix: sparse.csr_array,
    row_sides: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
) -> None:
    """Each finite side gets a slack that conflicts with the row's switch."""
    (lower, upper), slacks = row_sides, []
    for word, sign, sides in (("over", 1, upper), ("under", -1, lower)):
        rows = np.flatnonzero(np.abs(sides) < limits.INFINITE)
        room = _largest_excess(*bounds, sign * matrix[rows], sign * sides[rows])
        columns = encoder.add_columns([f"{names[i]}_{word}" for i in rows.tolist()], upper=room)
        encoder.add_pairs(switches[rows], columns)
        slacks.append((rows, columns, -sign))
    encoder.add_rows(names, lower, upper, matrix, *slacks)


def _complements(encoder: Encoder, binaries: Ints) -> Ints:
    distinct, which = np.unique(binaries, return_inverse=True)
    names, each = [encoder.variables[j] for j in distinct.tolist()], np.arange(len(distinct))
    columns = encoder.add_columns([f"not_{name}" for name in names], upper=1.0)
    encoder.add_rows([f"{name}_or_not" for name in names], 1.0, 1.0, (each, distinct, 1), (each, columns, 1))
    return columns[which]


def _largest_excess(lower: Floats, upper: Floats, matrix: sparse.csr_array, sides: Floats) -> Floats:
    """How far each row can pass its side within the columns' bounds."""
    ends = np.where(matrix.data > 0, upper[matrix.indices], lower[matrix.indices])
    terms, rows = matrix.data * np.where(matrix.data == 0, 0, ends), owners(matrix.indptr)
    excess = np.bincount(rows, terms, len(sides)) - sides
    sizes = np.bincount(rows, np.abs(terms), len(sides))
    return np.where(excess < tol.SUM * sizes, 0.0, np.maximum(excess, 0.0))


def semicontinuous(encoder: Encoder, columns: Ints, lower: Floats, upper: Floats) -> None:
    """x = 0 or lower <= x <= upper, as 0 <= x <= upper and x + off >= lower, where x conflicts with off.

    The columns' earlier bounds are replaced. An integer column stays one, which makes it semi-integer.
    """
    if not len(columns):
        return
    if (k := first_true(~((lower >= 0) & (lower < limits.INFINITE) & (upper >= 0)))) is not None:
        raise InputError(
            f"the semi-continuous variable {encoder.variables[columns[k]]!r} has the range {lower[k]:g} to "
            f"{upper[k]:g}; give it a finite lower end, and no negative end"
        )
    encoder.begin("semicontinuous", columns)
    encoder.lower[columns], encoder.upper[columns] = 0.0, upper
    gapped, least = columns[lower > 0], lower[lower > 0]
    names, each = [encoder.variables[j] for j in gapped.tolist()], np.arange(len(gapped))
    off = encoder.add_columns([f"{name}_off" for name in names], upper=least)
    encoder.add_rows([f"{name}_least" for name in names], least, np.inf, (each, gapped, 1), (each, off, 1))
    encoder.add_pairs(gapped, off)
    whole = int(encoder.integer[gapped].sum())
    for count, kind in ((len(gapped) - whole, "semi-continuous"), (whole, "semi-integer")):
        if count:
            encoder.note(
                f"{counted(count, f'{kind} variable')}: each conflicts with a slack that lets it fall below "
                "its lower bound"
            )


def partial_integers(encoder: Encoder, columns: Ints, limit: Floats) -> None:
    """x is an integer or at least the whole number `limit`, as x = limit - short + excess, where short is an
    integer that conflicts with excess. Its record has the kind of the other columns with gaps."""
    if not len(columns):
        return
    encoder.begin("semicontinuous", columns)
    lower, upper = (side[columns] for side in known_bounds(encoder, columns))
    names, each = [encoder.variables[j] for j in columns.tolist()], np.arange(len(columns))
    short = encoder.add_columns([f"{name}_short" for name in names], upper=np.ceil(limit - lower).clip(0))
    excess = encoder.add_columns([f"{name}_excess" for name in names], upper=(upper - limit).clip(0))
    encoder.integer[short] = True
    terms = (each, columns, 1), (each, short, 1), (each, excess, -1)
    encoder.add_rows([f"{name}_limit" for name in names], limit, limit, *terms)
    encoder.add_pairs(short, excess)
    encoder.note(
        f"{counted(len(names), 'partial integer')}: a whole number of steps below the limit conflicts with "
        "any excess over it"
    )
