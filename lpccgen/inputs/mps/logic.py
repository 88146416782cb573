"""The sections INDICATORS, GENCONS, PWLOBJ, PWLNAM and PWLCON of an MPS file."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from lpccgen.core.arrays import Bools
from lpccgen.inputs.mps.lines import Lines, numbers
from lpccgen.inputs.mps.names import RowNames
from lpccgen.inputs.parsing.generals import PWL_COST, General, checked_kind, shown
from lpccgen.inputs.parsing.logic import IF, ONLY_IF, Conditions
from lpccgen.inputs.parsing.words import LineError, float_or_nan, repeats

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


def read_generals(sections: Mapping[bytes, Lines], columns: Mapping[bytes, int]) -> Iterator[General]:
    yield from _constraints(sections[b"GENCONS"], columns)
    yield from _costs(sections[b"PWLOBJ"], columns)
    yield from _curves(sections[b"PWLNAM"], sections[b"PWLCON"], columns)


def _constraints(lines: Lines, columns: Mapping[bytes, int]) -> Iterator[General]:
    """Each is a line with its type and name, then a line for the result and for each operand. A PWL has a
    line `x y` instead, and then one for each point. A NORM has its order before its name."""
    line_numbers, fields, k = lines.words.line_numbers(lines.first), _fields(lines), 0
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


def _costs(lines: Lines, columns: Mapping[bytes, int]) -> Iterator[General]:
    """Gurobi's: a line `column x y` for each point."""
    for line, column, points in _point_lists(lines, "a column, and then a point's x and y"):
        yield General.of(line, column + b"_cost", PWL_COST, [column], points, columns)


def _curves(heads: Lines, points: Lines, columns: Mapping[bytes, int]) -> Iterator[General]:
    """CPLEX's: a line `name y x slope slope` for each in PWLNAM, and `name x y` for each point in PWLCON."""
    words = heads.words
    heads.require(heads.sizes == 5, "a name, the columns y and x, and the slopes before and after the points")
    words.refuse(
        heads.first[repeats(words.distinct(heads.first)[0])], "a second PWL is named <word>; rename it"
    )
    points_of: dict[bytes, list[bytes]] = {name: [] for name in words.texts(heads.first)}
    for line, name, listed in _point_lists(points, "a name from PWLNAM, and then a point's x and y"):
        if name not in points_of:
            raise LineError(line, f"{shown(name)} is not in PWLNAM; declare it there")
        points_of[name] += listed
    for line, (name, y, x, *slopes) in zip(words.line_numbers(heads.first), _fields(heads), strict=True):
        yield General.of(line, name, b"PWL", [y, x], points_of[name], columns).with_slopes(*slopes)


def _point_lists(lines: Lines, form: str) -> Iterator[tuple[int, bytes, list[bytes]]]:
    """For each run of lines that start with one name: its first line, that name, and X, Y, X, Y."""
    lines.require(lines.sizes == 3, form)
    numbered = zip(lines.words.line_numbers(lines.first), _fields(lines), strict=True)
    for name, group in groupby(numbered, key=lambda entry: entry[1][0]):
        run = list(group)
        yield run[0][0], name, [word for _, fields in run for word in fields[1:]]


def _fields(lines: Lines) -> list[list[bytes]]:
    ends = zip(lines.first.tolist(), lines.last.tolist(), strict=True)
    return [[lines.words[place] for place in range(first, last + 1)] for first, last in ends]
