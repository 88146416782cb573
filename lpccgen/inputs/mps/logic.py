"""The sections INDICATORS and GENCONS of an MPS file."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from lpccgen.core.arrays import Bools
from lpccgen.inputs.mps.lines import Lines, numbers
from lpccgen.inputs.mps.names import RowNames
from lpccgen.inputs.parsing.generals import General, checked_kind
from lpccgen.inputs.parsing.logic import IF, ONLY_IF, Conditions
from lpccgen.inputs.parsing.words import LineError, float_or_nan

_DIRECTIONS = {b"IF": IF, b"OI": ONLY_IF, b"FF": IF | ONLY_IF}


def read_conditions(lines: Lines, rows: RowNames, free: Bools, columns: Mapping[bytes, int]) -> Conditions:
    words = lines.words
    directions = words.lookup(lines.first, _DIRECTIONS, any_case=True)
    lines.require((directions > 0) & (lines.sizes == 4), "IF, a row, a binary column, and 0 or 1")
    chosen = rows.find(lines.first + 1, np.zeros(len(lines), dtype=np.int64))
    words.refuse(lines.first[free[chosen]] + 1, "the N row <word> has an indicator; name an L, G or E row")
    places = lines.first + 2
    binaries = words.lookup(places, columns)
    words.refuse_unknown(places[binaries < 0], "a column", columns)
    return Conditions(chosen, binaries, numbers(words, lines.last), directions, places)


def read_generals(lines: Lines, columns: Mapping[bytes, int]) -> Iterator[General]:
    """Each is a line with its type and name, then a line for the result and for each operand. A PWL has a
    line `x y` instead, and then one for each point. A NORM has its order before its name."""
    words, k = lines.words, 0
    line_numbers = words.line_numbers(lines.first)
    fields = [
        [words[p] for p in range(a, b + 1)]
        for a, b in zip(lines.first.tolist(), lines.last.tolist(), strict=True)
    ]
    while k < len(fields):
        line, head = line_numbers[k], fields[k]
        if len(head) < 2:
            lines[k : k + 1].require(np.array([False]), "a type such as MAX, and the constraint's name")
        kind, named, points = checked_kind(line, head[0]), [], []
        if kind == b"NORM":
            if len(head) != 3:
                raise LineError(line, "write NORM, its order and the constraint's name, as in `NORM 1 size`")
            points = [head[1]]
        elif len(head) > 2:
            raise LineError(line, "this line has more than a type and a name; remove the rest")
        k += 1
        if kind == b"PWL" and k < len(fields):
            named, k = fields[k][::-1], k + 1
            while k < len(fields) and len(fields[k]) == 2 and not math.isnan(float_or_nan(fields[k][0])):
                points += fields[k]
                k += 1
        else:
            while k < len(fields) and len(fields[k]) == 1:
                named += fields[k]
                k += 1
        yield General.of(line, head[-1], kind, named, points, columns)
