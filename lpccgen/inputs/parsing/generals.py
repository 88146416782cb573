"""Gurobi's general constraints, from the words of either format to their encodings."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lpccgen.core import limits
from lpccgen.core.arrays import Floats, Ints, Sets, owners, starts_of
from lpccgen.core.masks import first_true
from lpccgen.inputs.parsing.words import LineError, float_or_nan
from lpccgen.reformulations import general, norms
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import known_bounds

_KINDS = (b"ABS", b"MAX", b"MIN", b"AND", b"OR", b"PWL", b"NORM")
_NORMS = {0.0: norms.zero_norm, 1.0: norms.one_norm, math.inf: norms.infinity_norm}


class General(NamedTuple):
    line: int
    name: str
    kind: bytes
    columns: list[int]  # the result, and then the operands
    numbers: list[float]  # constant operands, the points as X, Y, X, Y, or a norm's order

    @classmethod
    def of(
        cls,
        line: int,
        name: bytes,
        kind: bytes,
        words: Sequence[bytes],
        points: Sequence[bytes],
        table: Mapping[bytes, int],
    ) -> "General":
        """`words` are the result and the operands, and `table` has each variable's column.

        `points` are those of a PWL, or the order of a norm.
        """
        columns, numbers = [], list(map(float_or_nan, points))
        for k, word in enumerate(words):
            if k and kind in (b"MAX", b"MIN") and not math.isnan(number := float_or_nan(word)):
                if word in table:
                    raise LineError(
                        line, f"{shown(word)} could be a number or a variable; rename the variable"
                    )
                if number * (1 if kind == b"MAX" else -1) > -limits.INFINITE:  # otherwise it never wins
                    numbers.append(number)
            elif word in table:
                columns.append(table[word])
            else:
                raise LineError(
                    line, f"this constraint names {shown(word)}, which is no variable; declare it"
                )
        if kind == b"NORM" and columns:
            return cls(line, name.decode(), kind, columns, [_order(line, numbers[0], len(columns) - 1)])
        if not all(abs(number) < limits.INFINITE for number in numbers):
            raise LineError(line, f"this constraint needs numbers below {limits.INFINITE:g}; correct them")
        if kind in (b"ABS", b"PWL") and len(columns) != 2:
            raise LineError(line, f"{kind.decode()} takes a result and one variable; give those two")
        if not columns or len(columns) + len(numbers) < 1 + (kind in (b"MAX", b"MIN")):
            raise LineError(line, f"{kind.decode()} lacks its result or its operands; give them")
        if kind == b"PWL" and len(numbers) < 4:
            raise LineError(line, "this PWL has fewer than two points; give more")
        return cls(line, name.decode(), kind, columns, numbers)


def _order(line: int, stated: float, count: int) -> float:
    """That of a norm of so many operands. Those of a single one are its absolute value, the 0-norm aside."""
    order = math.inf if stated >= limits.INFINITE else stated
    if order not in (0, 1, 2, math.inf):
        raise LineError(line, "a NORM has the order 0, 1, 2 or Inf; give one of them")
    if order == math.inf and count == 0:
        raise LineError(
            line, "this infinity norm has no variables, which Gurobi need not take for 0; add one"
        )
    if order and count < 2:
        return 1.0
    if order == 2:
        raise LineError(
            line,
            "the 2-norm is not supported, since it is curved and has no exact linear form; use the 1-norm or "
            "the infinity norm",
        )
    return order


def shown(word: bytes) -> str:
    return repr(word.decode(errors="replace")[:60])


def checked_kind(line: int, word: bytes) -> bytes:
    if word.upper() not in _KINDS:
        raise LineError(
            line,
            f"general constraints of the type {shown(word)} are not supported; state it with ABS, MAX, MIN, "
            "AND, OR or NORM, or approximate it with a PWL",
        )
    return word.upper()


def encode(encoder: Encoder, generals: Sequence[General], renumbered: Ints) -> None:
    """`renumbered` gives the encoder's column for each of the file's."""
    for kind in _KINDS:
        if not (chosen := [one for one in generals if one.kind == kind]):
            continue
        if kind == b"NORM":
            _encode_norms(encoder, chosen, renumbered)
            continue
        names, results = [one.name for one in chosen], renumbered[[one.columns[0] for one in chosen]]
        constant = kind != b"PWL"
        listed = Sets.of([one.columns[1:] + [-1] * (len(one.numbers) * constant) for one in chosen])
        operands = Sets(listed.starts, np.where(listed.members < 0, -1, renumbered[listed.members]))
        numbers = np.array([number for one in chosen for number in one.numbers])
        if kind == b"ABS":
            general.absolute(encoder, names, results, operands.members)
        elif kind == b"PWL":
            starts, points = (
                starts_of(np.array([len(one.numbers) // 2 for one in chosen])),
                numbers.reshape(-1, 2),
            )
            _check_points(encoder, chosen, operands.members, starts, points[:, 0])
            general.piecewise(encoder, names, results, operands.members, starts, points)
        elif kind in (b"MAX", b"MIN"):
            constants = np.zeros(len(operands.members))
            constants[operands.members < 0] = numbers
            general.extreme(encoder, names, results, operands, constants, largest=kind == b"MAX")
        else:
            general.junction(encoder, names, results, operands, every=kind == b"AND")


def _encode_norms(encoder: Encoder, generals: Sequence[General], renumbered: Ints) -> None:
    for order, encode_norm in _NORMS.items():
        if not (chosen := [one for one in generals if one.numbers == [order]]):
            continue
        listed = Sets.of([one.columns[1:] for one in chosen])
        operands = Sets(listed.starts, renumbered[listed.members])
        if order == 0 and (k := first_true(~encoder.integer[operands.members])) is not None:
            raise LineError(
                chosen[owners(operands.starts)[k]].line,
                f"{encoder.variables[operands.members[k]]!r} is continuous, and a 0-norm is supported only "
                "for integers, since 'not 0' is otherwise a strict inequality; count with indicators instead",
            )
        results = renumbered[[one.columns[0] for one in chosen]]
        encode_norm(encoder, [one.name for one in chosen], results, operands)


def _check_points(
    encoder: Encoder, chosen: Sequence[General], arguments: Ints, starts: Ints, xs: Floats
) -> None:
    """Gurobi refuses the same."""
    owner, first, last = owners(starts), starts[:-1], starts[1:] - 1
    if (k := first_true((np.diff(owner) == 0) & (np.diff(xs) < 0))) is not None:
        raise LineError(chosen[owner[k]].line, "the x values of this PWL fall; list them in rising order")
    if (k := first_true(xs[first] == xs[last])) is not None:
        raise LineError(chosen[k].line, "all x values of this PWL are equal; add a point with another")
    no_first_slope, no_last_slope = xs[first] == xs[first + 1], xs[last] == xs[last - 1]
    if not (no_first_slope | no_last_slope).any():
        return
    lower, upper = (side[arguments] for side in known_bounds(encoder, arguments))
    passes = (no_first_slope & (lower < xs[first])) | (no_last_slope & (upper > xs[last]))
    if (k := first_true(passes)) is not None:
        raise LineError(
            chosen[k].line,
            f"this PWL repeats an x value at an end, so it has no slope beyond it; bound "
            f"{encoder.variables[arguments[k]]!r} to the points' range, or add a point",
        )
