"""Gurobi's general constraints, from the words of either format to their encodings."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lpccgen.core import limits
from lpccgen.core.arrays import Bools, Ints, Sets, owners, starts_of
from lpccgen.core.masks import first_true
from lpccgen.inputs.parsing.words import LineError, float_or_nan
from lpccgen.reformulations import general
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import is_binary

_KINDS = (b"ABS", b"MAX", b"MIN", b"AND", b"OR", b"PWL")


class General(NamedTuple):
    line: int
    name: str
    kind: bytes
    columns: list[int]  # the result, and then the operands
    numbers: list[float]  # constant operands, or the points as X, Y, X, Y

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
        """`words` are the result and the operands, and `table` has each variable's column."""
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
        if not all(abs(number) < limits.INFINITE for number in numbers):
            raise LineError(line, f"this constraint needs numbers below {limits.INFINITE:g}; correct them")
        if kind in (b"ABS", b"PWL") and len(columns) != 2:
            raise LineError(line, f"{kind.decode()} takes a result and one variable; give those two")
        if len(columns) + len(numbers) < 1 + (kind in (b"MAX", b"MIN")):
            raise LineError(line, f"{kind.decode()} lacks its result or its operands; give them")
        if kind == b"PWL" and len(numbers) < 4:
            raise LineError(line, "this PWL has fewer than two points; give more")
        return cls(line, name.decode(), kind, columns, numbers)


def shown(word: bytes) -> str:
    return repr(word.decode(errors="replace")[:60])


def checked_kind(line: int, word: bytes) -> bytes:
    if word.upper() not in _KINDS:
        raise LineError(
            line,
            f"general constraints of the type {shown(word)} are not supported, since only ABS, MAX, MIN, "
            "AND, OR and PWL have an exact linear form; approximate it with a PWL",
        )
    return word.upper()


def encode(encoder: Encoder, generals: Sequence[General], renumbered: Ints) -> None:
    """`renumbered` gives the encoder's column for each of the file's."""
    for kind in _KINDS:
        if not (chosen := [one for one in generals if one.kind == kind]):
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
            _check_rising(chosen, owners(starts), np.diff(points[:, 0]) > 0)
            general.piecewise(encoder, names, results, operands.members, starts, points)
        elif kind in (b"MAX", b"MIN"):
            constants = np.zeros(len(operands.members))
            constants[operands.members < 0] = numbers
            general.extreme(encoder, names, results, operands, constants, largest=kind == b"MAX")
        else:
            _check_binary(encoder, chosen, renumbered)
            general.junction(encoder, names, results, operands, every=kind == b"AND")


def _check_rising(chosen: Sequence[General], owner: Ints, rising: Bools) -> None:
    if (k := first_true((np.diff(owner) == 0) & ~rising)) is not None:
        raise LineError(
            chosen[owner[k]].line,
            "the x values of this PWL repeat or fall, and jumps are not supported; make them rise",
        )


def _check_binary(encoder: Encoder, chosen: Sequence[General], renumbered: Ints) -> None:
    listed = Sets.of([one.columns for one in chosen])
    columns = renumbered[listed.members]
    if (k := first_true(~is_binary(encoder, columns))) is not None:
        raise LineError(
            chosen[owners(listed.starts)[k]].line,
            f"{encoder.variables[columns[k]]!r} is in an AND or OR but is not binary; declare it so",
        )
