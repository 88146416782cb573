"""Any name as a word of a text file or a cell of a spreadsheet, in a way that reads back as that name.

A name that would not come back as it is gets the double quotes and escapes of JSON.
"""

import json
import re

# What a spreadsheet would run as a formula, or turn into a number or a date.
_NOT_TEXT = re.compile(r"\s*[=+\-@].*|[\d\s.,:/%eE+-]*\d[\d\s.,:/%eE+-]*", re.DOTALL)


def as_cell(name: str) -> str:
    if _NOT_TEXT.fullmatch(name) and name.isprintable():
        return "'" + name
    return name if name.isprintable() and from_cell(name) == name else _quoted(name)


def from_cell(cell: str) -> str:
    if cell.startswith("'") and _NOT_TEXT.fullmatch(cell[1:]):
        return cell[1:]
    name = _unquoted(cell)
    return name if name is not None and as_cell(name) == cell else cell


def as_words(name: str) -> str:
    """For a line that ends in a value, in a file where # starts a comment."""
    is_plain = name.isprintable() and " ".join(name.split()) == name and not name.startswith("#")
    return name if is_plain and from_words(name) == name else _quoted(name)


def from_words(words: str) -> str:
    name = _unquoted(words)
    return name if name is not None and as_words(name) == words else words


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=not name.isprintable())


def _unquoted(text: str) -> str | None:
    if not text.startswith('"'):
        return None
    try:
        return str(json.loads(text))
    except ValueError:
        return None
