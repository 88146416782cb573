"""Gurobi's section General Constraints, whose punctuation has no place in the rest of an LP file."""

import math
import re
from collections.abc import Iterator

from lpccgen.inputs.lp.sections import ANY_HEADER
from lpccgen.inputs.lp.tokens import is_by_gurobi, without_comments
from lpccgen.inputs.parsing.generals import General, checked_kind, shown
from lpccgen.inputs.parsing.words import LineError, float_or_nan

_LINE_END = rb"[ \t]*+(?:\\.*+)?$"
_HEADER = re.compile(
    rb"\n(?=[ \t]*+[gG])(?i:[ \t]*+general[ \t]++constraints?|gencons|genconstrs|g\.c\.)" + _LINE_END, re.M
)
_NEXT_HEADER = re.compile(rb"(?im)\n(?:[ \t]*+(?:%s)%s|scenario[ \t]++[^\s=:])" % (ANY_HEADER, _LINE_END))
_SPACE = re.compile(rb"\s*+")
_START = re.compile(rb"(?:([^\s:]++)[ \t]*+:\s*+)?(\S++)\s++=\s++([A-Za-z]\w*+)")
_OPERANDS = re.compile(rb"\s++\((?:\s++(?!\)[\s:])(\S++(?:\s++,\s++\S++)*+))?\s++\)(?![^\s:])")
_ORDER = re.compile(rb"\s*+\(\s*+([^\s()]++)\s*+\)(?=\s++\()")
_POINTS = re.compile(rb"\s*+:((?:\s*+\(\s*+[^\s,()]++\s*+,\s*+[^\s,()]++\s*+\))++)")
_FORM = (
    "this general constraint does not fit; write `name: r = MAX ( x , y , 2 )`, "
    "`name: r = NORM ( 1 ) ( x , y )` or "
    "`name: y = PWL ( x ) : (0, 1) (2, 5)`, with those spaces"
)


def cut_out(data: bytes) -> tuple[bytes, bytes]:
    """The file without the section's lines, and those lines alone. Both keep their line numbers."""
    rest, section, position = [], [], 0
    while header := _HEADER.search(data, position):
        following = _NEXT_HEADER.search(data, header.end())
        end = following.start() if following else len(data)
        before, body = data[position : header.end()], data[header.end() : end]
        rest += [before, b"\n" * body.count(b"\n")]
        section += [b"\n" * before.count(b"\n"), without_comments(body, spaced=is_by_gurobi(data))]
        position = end
    return (b"".join([*rest, data[position:]]), b"".join([*section, b"\n"])) if rest else (data, b"")


def read_generals(text: bytes, columns: dict[bytes, int], deferred_warnings: list[str]) -> Iterator[General]:
    """A variable that only these constraints name is added to `columns`."""
    position, counted, line, new = 0, 0, 1, []
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        line, counted = line + text.count(b"\n", counted, space.end()), space.end()
        if not (start := _START.match(text, space.end())):
            raise LineError(line, _FORM)
        kind = checked_kind(line, start[3])
        order = _ORDER.match(text, start.end()) if kind == b"NORM" else start
        operands = _OPERANDS.match(text, order.end()) if order else None
        last = _POINTS.match(text, operands.end()) if operands and kind == b"PWL" else operands
        if not order or not operands or not last:
            raise LineError(line, _FORM)
        named = [start[2], *(operands[1] or b"").split()[::2]]
        for word in named:
            if word not in columns and _is_plain_name(word):
                columns[word] = len(columns)
                new.append((line, word))
        points = re.findall(rb"[^\s,()]++", last[1]) if kind == b"PWL" else []
        if kind == b"NORM":
            points = [order[1]]
        yield General.of(line, start[1] or b"%s_%s" % (start[2], kind.lower()), kind, named, points, columns)
        position = last.end()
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
