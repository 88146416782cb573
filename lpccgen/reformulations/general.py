"""Constraints that set a result r to abs, max, min, and, or, or a piecewise-linear function of columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners, starts_of
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import known_bounds
from lpccgen.support.wording import counted


def absolute(encoder: Encoder, names: Sequence[str], results: Ints, arguments: Ints) -> None:
    """x = plus - minus and r = plus + minus, where plus conflicts with minus."""
    encoder.begin("abs", results, arguments)
    each = np.arange(len(names))
    plus, minus = signed_parts(encoder, names, arguments, encoder.lower, encoder.upper)
    encoder.add_rows(names, 0, 0, (each, results, 1), (each, plus, -1), (each, minus, -1))
    encoder.add_pairs(plus, minus)
    encoder.note(f"{counted(len(names), 'abs constraint')}: the positive and the negative part conflict")


def signed_parts(
    encoder: Encoder, names: Sequence[str], columns: Ints, lower: Floats, upper: Floats
) -> tuple[Ints, Ints]:
    """x = plus - minus. The caller adds their conflict. `lower` and `upper` cover all columns."""
    each = np.arange(len(names))
    plus = encoder.add_columns(ending(names, "plus"), upper=np.maximum(upper[columns], 0))
    minus = encoder.add_columns(ending(names, "minus"), upper=np.maximum(-lower[columns], 0))
    encoder.add_rows(ending(names, "split"), 0, 0, (each, columns, 1), (each, plus, -1), (each, minus, 1))
    return plus, minus


def extreme(
    encoder: Encoder, names: Sequence[str], results: Ints, operands: Sets, constants: Floats, *, largest: bool
) -> None:
    """gap_i = r - x_i for the largest and x_i - r for the smallest, and some gap is 0.

    Two gaps conflict. Of more, gap_i conflicts with pick_i, and the picks sum to 1. An operand of -1 stands
    for its entry in `constants`. Every constraint needs an operand.
    """
    encoder.begin("max" if largest else "min", results, operands.members)
    sign = 1 if largest else -1
    owner, columns = owners(operands.starts), operands.members
    lower, upper = known_bounds(encoder, columns[columns >= 0])
    low, high = (lower, upper) if largest else (-upper, -lower)
    fixed, sizes, each = columns < 0, operands.sizes[owner], np.arange(len(columns))
    sides = np.where(fixed, sign * constants, 0)
    top = np.maximum.reduceat(np.where(fixed, sides, high[columns]), operands.starts[:-1])
    room = np.minimum(top, high[results])[owner] - np.where(fixed, sides, low[columns])
    labels = numbered(names, operands.starts)
    gaps = encoder.add_columns(ending(labels, "gap"), upper=np.where(sizes > 1, np.maximum(room, 0), 0))
    terms = (each, results[owner], sign), (each[~fixed], columns[~fixed], -sign), (each, gaps, -1)
    encoder.add_rows(labels, sides, sides, *terms)
    encoder.add_pairs(gaps[sizes == 2][::2], gaps[sizes == 2][1::2])
    many = np.flatnonzero(sizes > 2)
    picks = encoder.add_columns([f"{labels[k]}_pick" for k in many.tolist()], upper=1.0)
    long, rows = np.unique(owner[many], return_inverse=True)
    encoder.add_rows([names[k] for k in long.tolist()], 1, 1, (rows, picks, 1))
    encoder.add_pairs(picks, gaps[many])
    encoder.note(
        f"{counted(len(names), 'max constraint' if largest else 'min constraint')}: conflicts make the gap "
        "between the result and one operand 0"
    )


def junction(encoder: Encoder, names: Sequence[str], results: Ints, operands: Sets, *, every: bool) -> None:
    """And: r <= z_i and r >= sum z_i - k + 1. Or: r >= z_i and r <= sum z_i. All of them are binary."""
    encoder.begin("and" if every else "or", results, operands.members)
    owner, each = owners(operands.starts), np.arange(len(operands.members))
    sign = 1 if every else -1
    singly = (each, results[owner], sign), (each, operands.members, -sign)
    encoder.add_rows(numbered(names, operands.starts), -np.inf, 0, *singly)
    jointly = (np.arange(len(names)), results, sign), (owner, operands.members, -sign)
    least = 1 - operands.sizes.astype(np.float64) if every else 0
    encoder.add_rows(names, least, np.inf, *jointly)
    encoder.note(f"{counted(len(names), 'and-constraint' if every else 'or-constraint')}: linear rows alone")


class Curves(NamedTuple):
    """Piecewise-linear functions. Neighbouring points of one X and two Y are a jump."""

    starts: Ints
    points: Floats  # the rows (X_i, Y_i), whose X never falls within a function
    slopes: Floats  # a row for each: before its first point and after its last, or NaN to continue a segment
    joined: Bools  # for each: whether a jump also has the values between its two Y


def piecewise(encoder: Encoder, names: Sequence[str], results: Ints, arguments: Ints, curves: Curves) -> None:
    """sum w_i = 1, x = sum X_i w_i - before + after, r = sum Y_i w_i - before * first slope + after * last
    slope, with the SOS2 set before, w_1, ..., w_k, after. An end that x cannot pass gets no column.

    The weights of a jump conflict, unless it is joined. x must not pass an end that has no slope.
    """
    encoder.begin("piecewise_linear", results, arguments)
    starts, (xs, ys) = curves.starts, curves.points.T
    owner, each = owners(starts), np.arange(len(names))
    lower, upper = known_bounds(encoder, arguments)
    weights = encoder.add_columns(ending(numbered(names, starts), "weight"), upper=1.0)
    x_terms, y_terms, parts = [(owner, weights, -xs)], [(owner, weights, -ys)], [(owner, weights)]
    first, last = starts[:-1], starts[1:] - 1
    ends = ("before", -1, first, lower, curves.slopes[:, 0]), ("after", 1, last, upper, curves.slopes[:, 1])
    for word, sign, end, bound, stated in ends:
        room = sign * (bound[arguments] - xs[end])
        rows = np.flatnonzero(room > 0)
        slopes = stated[rows]
        outer = end[rows[np.isnan(slopes)]]
        slopes[np.isnan(slopes)] = (ys[outer] - ys[outer - sign]) / (xs[outer] - xs[outer - sign])
        columns = encoder.add_columns([f"{names[k]}_{word}" for k in rows.tolist()], upper=room[rows])
        x_terms.append((rows, columns, np.full(len(rows), -sign)))
        y_terms.append((rows, columns, -sign * slopes))
        parts.insert(0 if sign < 0 else len(parts), (rows, columns))
    encoder.add_rows(ending(names, "weights"), 1, 1, (owner, weights, 1))
    encoder.add_rows(ending(names, "argument"), 0, 0, (each, arguments, 1), *x_terms)
    encoder.add_rows(names, 0, 0, (each, results, 1), *y_terms)
    chains, members = map(np.concatenate, zip(*parts, strict=True))
    encoder.add_sos2(Sets(starts_of(np.bincount(chains)), members[np.argsort(chains, kind="stable")]))
    jumps = np.flatnonzero((np.diff(owner) == 0) & (np.diff(xs) == 0) & (np.diff(ys) != 0))
    jumps = jumps[~curves.joined[owner[jumps]]]
    if len(jumps):
        encoder.add_pairs(weights[jumps], weights[jumps + 1])
    encoder.note(
        f"{counted(len(names), 'piecewise-linear constraint')}: the weights of the points form an SOS2 set"
    )


def ending(names: Sequence[str], word: str) -> list[str]:
    return [f"{name}_{word}" for name in names]


def numbered(names: Sequence[str], starts: Ints) -> list[str]:
    sizes = np.diff(starts).tolist()
    return [f"{name}_{k + 1}" for name, size in zip(names, sizes, strict=True) for k in range(size)]
