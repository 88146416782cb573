"""A text in blocks of whole lines, so that nothing is kept for each empty line or comment."""

import re
from collections.abc import Iterator
from typing import AnyStr

_SIZE = 2**16


def blocks(text: AnyStr) -> Iterator[AnyStr]:
    """Each but the first starts with a line end."""
    start = 0
    while start < len(text):
        end = text.find(_line_end(text), start + _SIZE)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end


def replaced(pattern: AnyStr, by: AnyStr, text: AnyStr) -> AnyStr:
    """`re.sub` for a pattern that stays within a line, and may start with the line end before it."""
    compiled = re.compile(pattern)
    if not compiled.search(text):
        return text
    return text[:0].join(compiled.sub(by, block) for block in blocks(text))


def filled_lines(text: AnyStr) -> Iterator[tuple[int, AnyStr]]:
    """The lines that hold more than white space, with their numbers."""
    first, line_end = 1, _line_end(text)
    for block in blocks(text):
        if not block.isspace():
            lines = enumerate(block.split(line_end), first)
            yield from ((number, line) for number, line in lines if line.strip())
        first += block.count(line_end)


def _line_end(text: AnyStr) -> AnyStr:
    return "\n" if isinstance(text, str) else b"\n"
