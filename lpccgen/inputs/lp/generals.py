"""The sections General Constraints, PWLObj and Pwl, whose punctuation has no place in the rest of a file."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from lpccgen.inputs.lp.sections import ANY_HEADER, COST_FORM, CURVE_FORM
from lpccgen.inputs.lp.tokens import is_by_gurobi, without_comments
from lpccgen.inputs.parsing.generals import PWL_COST, General, checked_kind, shown
from lpccgen.inputs.parsing.text import line_at
from lpccgen.inputs.parsing.words import LineError, float_or_nan

_LINE_END = rb"[ \t]*+(?:\\.*+)?$"
_HEADER = re.compile(
    rb"\n(?=[ \t]*+[gG])(?i:[ \t]*+general[ \t]++constraints?|gencons|genconstrs|g\.c\.)" + _LINE_END, re.M
)
_GAP = rb"(?:\s++|\\.*+)*+"  # white space and comments
_NUMBER = rb"[-+]?+[\d.]++(?:[eE][-+]?+\d++)?+"
_COST_START = rb"(\S++)(?<=:)|(\S++)[ \t]++:"
_CURVE_START = rb"(?:([^\s:=]++)[ \t]*+:\s*+)?([^\s:=]++)\s*+=\s*+([^\s:=]++)\s++(%s)" % _NUMBER
# These keywords can also be variables in a list, so the start of an entry must follow.
_COSTS_HEADER, _CURVES_HEADER = (
    re.compile(rb"\n(?=[ \t]*+[pP])[ \t]*+(?i:%s)%s(?=%s(?:%s)\s*+\()" % (word, _LINE_END, _GAP, start), re.M)
    for word, start in ((b"pwlobj", _COST_START), (b"pwl", _CURVE_START))
)
_NEXT_HEADER = re.compile(rb"(?im)\n(?:[ \t]*+(?:%s)%s|scenario[ \t]++[^\s=:])" % (ANY_HEADER, _LINE_END))
_SPACE = re.compile(rb"\s*+")
_START = re.compile(rb"(?:([^\s:]++)[ \t]*+:\s*+)?(\S++)\s++=\s++([A-Za-z]\w*+)")
_OPERANDS = re.compile(rb"\s++\((?:\s++(?!\)[\s:])(\S++(?:\s++,\s++\S++)*+))?\s++\)(?![^\s:])")
_ORDER = re.compile(rb"\s*+\(\s*+([^\s()]++)\s*+\)(?=\s++\()")
_POINT_LIST = rb"((?:\s*+\(\s*+[^\s,()]++\s*+,\s*+[^\s,()]++\s*+\))++)"
_POINTS = re.compile(rb"\s*+:" + _POINT_LIST)
_COST = re.compile(rb"(?:%s)%s" % (_COST_START, _POINT_LIST))
_CURVE = re.compile(rb"%s%s\s*+(%s)(?!\S)" % (_CURVE_START, _POINT_LIST, _NUMBER))
_COST_MARK = re.compile(rb"(?<!\S)__pwl\((\S++)(?<=\))")
_FORM = (
    "this general constraint does not fit; write `name: r = MAX ( x , y , 2 )`, "
    "`name: r = NORM ( 1 ) ( x , y )` or "
    "`name: y = PWL ( x ) : (0, 1) (2, 5)`, with those spaces"
)


class Texts(NamedTuple):
    """The lines of each section, at their line numbers."""

    constraints: bytes
    costs: bytes
    curves: bytes


class _Entry(NamedTuple):
    end: int
    name: bytes
    kind: bytes
    named: list[bytes]
    points: list[bytes]
    slopes: tuple[bytes, bytes] | None = None


def cut_out(data: bytes) -> tuple[bytes, Texts]:
    """The file without these sections' lines, which keeps its line numbers, and those lines."""
    data, constraints = _cut_out(data, _HEADER)
    data, costs = _cut_out(data, _COSTS_HEADER)
    data, curves = _cut_out(data, _CURVES_HEADER)
    return _without_cost_marks(data, costs) if costs else data, Texts(constraints, costs, curves)


def _cut_out(data: bytes, pattern: re.Pattern[bytes]) -> tuple[bytes, bytes]:
    rest, section, position = [], [], 0
    while header := pattern.search(data, position):
        following = _NEXT_HEADER.search(data, header.end())
        end = following.start() if following else len(data)
        before, body = data[position : header.end()], data[header.end() : end]
        rest += [before, b"\n" * body.count(b"\n")]
        section += [b"\n" * before.count(b"\n"), without_comments(body, spaced=is_by_gurobi(data))]
        position = end
    return (b"".join([*rest, data[position:]]), b"".join([*section, b"\n"])) if rest else (data, b"")


def _without_cost_marks(data: bytes, costs: bytes) -> bytes:
    """Gurobi writes `__pwl(x)` in the objective for a variable x that PWLObj lists."""
    listed = {entry.named[0] for _, entry in _entries(costs, _cost)}

    def term(mark: re.Match[bytes]) -> bytes:
        if (name := mark[1][:-1]) not in listed:
            raise LineError(line_at(data, mark.start()), f"PWLObj has no points for {shown(name)}; add them")
        return b"0 " + name

    return _COST_MARK.sub(term, data)


def _entries(text: bytes, parse: Callable[[bytes, int, int], _Entry]) -> Iterator[tuple[int, _Entry]]:
    """Each with its line."""
    position, counted, line = 0, 0, 1
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        line, counted = line + text.count(b"\n", counted, space.end()), space.end()
        entry = parse(text, space.end(), line)
        yield line, entry
        position = entry.end


def _constraint(text: bytes, position: int, line: int) -> _Entry:
    if not (start := _START.match(text, position)):
        raise LineError(line, _FORM)
    kind = checked_kind(line, start[3])
    order = _ORDER.match(text, start.end()) if kind == b"NORM" else start
    operands = _OPERANDS.match(text, order.end()) if order else None
    last = _POINTS.match(text, operands.end()) if operands and kind == b"PWL" else operands
    if not order or not operands or not last:
        raise LineError(line, _FORM)
    named = [start[2], *(operands[1] or b"").split()[::2]]
    points = [order[1]] if kind == b"NORM" else _coordinates(last[1]) if kind == b"PWL" else []
    return _Entry(last.end(), start[1] or b"%s_%s" % (start[2], kind.lower()), kind, named, points)


def _cost(text: bytes, position: int, line: int) -> _Entry:
    if not (found := _COST.match(text, position)):
        raise LineError(line, f"this piecewise-linear cost does not fit; write {COST_FORM}")
    variable = found[2] or found[1][:-1]
    return _Entry(found.end(), variable + b"_cost", PWL_COST, [variable], _coordinates(found[3]))


def _curve(text: bytes, position: int, line: int) -> _Entry:
    if not (found := _CURVE.match(text, position)):
        raise LineError(line, f"this piecewise-linear constraint does not fit; write {CURVE_FORM}")
    name, y, x, before, points, after = found.groups()
    return _Entry(found.end(), name or y + b"_pwl", b"PWL", [y, x], _coordinates(points), (before, after))


def _coordinates(points: bytes) -> list[bytes]:
    return re.findall(rb"[^\s,()]++", points)


def read_generals(texts: Texts, columns: dict[bytes, int], deferred_warnings: list[str]) -> Iterator[General]:
    """A variable that only these sections name is added to `columns`."""
    new = []
    for text, parse in zip(texts, (_constraint, _cost, _curve), strict=True):
        for line, entry in _entries(text, parse):
            for word in entry.named:
                if word not in columns and _is_plain_name(word):
                    columns[word] = len(columns)
                    new.append((line, word))
            general = General.of(line, entry.name, entry.kind, entry.named, entry.points, columns)
            yield general.with_slopes(*entry.slopes) if entry.slopes else general
    if new:
        line, word = new[0]
        more = f" ({len(new) - 1:,} more like it)" if len(new) > 1 else ""
        deferred_warnings.append(
            f"line {line}: {shown(word)} is named only in general constraints; we take it for a variable "
            f"that is 0 or more, but check its spelling{more}"
        )


def _is_plain_name(word: bytes) -> bool:
    """Not a number, nor something like `-x` or `2x` that was meant as arithmetic."""
    return math.isnan(float_or_nan(word)) and not re.search(rb"^[\d.(),]|[-+*^<>=:]|,$", word)
