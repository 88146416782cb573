"""Characters that a model picks up in a word processor or on a web page."""

import re

from lpccgen.core.errors import InputError
from lpccgen.inputs.parsing.blocks import replaced
from lpccgen.inputs.parsing.text import line_at

_WIDE_SPACES = "[\u00a0\u2000-\u200a\u202f\u205f\u3000]"
# Invisible characters, and look-alikes of operators, would pass for part of a name.
_DECEPTIVE = re.compile(
    "[\u00ad\u200b\u200e\u200f\u2028\u2029\u2060\ufeff\u2212\u2264\u2265\uff0b\uff0d]|(?<![^\\s:<>=])[\u2010-\u2015]"
)
_COMMENT_LINES = r"(?m)^[*cC][ \t].*|^\*.*"


def plain(data: bytes, comments: str = _COMMENT_LINES) -> bytes:
    """The text with ordinary spaces. A deceptive character is refused, except where `comments` matches."""
    if data.isascii():
        return data
    text = replaced(_WIDE_SPACES, " ", data.decode())
    bare = replaced(comments, "", text)
    if found := _DECEPTIVE.search(bare):
        before = bare[: found.start()].encode()
        raise InputError(
            f"line {line_at(before, len(before))}: the character U+{ord(found[0]):04X} is invisible or only "
            "looks like an operator; retype it with + - <= >=, or delete it"
        )
    return text.encode()
