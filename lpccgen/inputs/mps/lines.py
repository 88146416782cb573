"""An MPS file as sections of lines of words."""

from dataclasses import dataclass, replace

import numpy as np

from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.errors import InputError, suggest
from lpccgen.core.masks import first_true
from lpccgen.inputs.parsing.blocks import replaced
from lpccgen.inputs.parsing.words import Words, float_or_nan, where

_PREAMBLE = (b"NAME", b"OBJSENSE", b"OBJNAME")
_BODY = (
    b"ROWS",
    b"LAZYCONS",
    b"USERCUTS",
    b"COLUMNS",
    b"RHS",
    b"RANGES",
    b"BOUNDS",
    b"SOS",
    b"INDICATORS",
    b"GENCONS",
    b"PWLOBJ",
    b"PWLNAM",
    b"PWLCON",
    b"ENDATA",
)
_ALIASES = {b"OBJSENS": b"OBJSENSE", b"SETS": b"SOS", b"DELAYEDROWS": b"LAZYCONS", b"MODELCUTS": b"USERCUTS"}
QUADRATIC = (b"QUADOBJ", b"QMATRIX", b"QSECTION", b"QCMATRIX")
QUADRATIC_HEADS, QUADRATIC_ENTRIES = b"quadratic heads", b"quadratic entries"  # of all such sections
_UNSUPPORTED = {
    b"PWL": "piecewise-linear functions outside GENCONS, PWLOBJ and PWLNAM",
    b"CSECTION": "conic constraints",
    b"SCENARIOS": "scenarios",
    b"REFROW": "set weights in a reference row",
}
_KEYWORDS = dict.fromkeys([*_PREAMBLE, *_BODY, *_ALIASES, *QUADRATIC, *_UNSUPPORTED], 0)
_COMMENT_LINE = rb"\n(?:\*|[ \t\v\f]*+[*$](?!\S)).*"
_FIXED_NAME_FIELDS = ((4, 12), (14, 22), (39, 47))


@dataclass(frozen=True, eq=False)
class Lines:
    """Some lines of the file: the place of each one's first word, and its number of words."""

    words: Words
    first: Ints
    sizes: Ints

    @classmethod
    def of(cls, words: Words) -> "Lines":
        first = where(words.opens_line)
        return cls(words, first, np.diff(first, append=len(words)))

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, chosen: Bools | Ints | slice) -> "Lines":
        return Lines(self.words, self.first[chosen], self.sizes[chosen])

    @property
    def last(self) -> Ints:
        return self.first + self.sizes - 1

    def require(self, fits: Bools, form: str) -> None:
        if (k := first_true(~fits)) is not None:
            place = self.first[k]
            if self.sizes[k] == 1 and self.words.indents(self.first[k : k + 1])[0] == 0:
                fix = suggest(self.words[place].decode().upper()[:200], map(bytes.decode, _BODY))
                raise self.words.error(place, f"<word> is not a section that we know; {fix}")
            raise self.words.error(place, f"the line that starts with <word> does not fit here; write {form}")


def split(data: bytes) -> Words:
    """The words of the file, without comments."""
    words = Words.split(_without_comment_lines(data))
    dollars = where(words.initials == ord("$"))
    if not len(dollars):
        return words
    # A $ starts a comment, except in a name that a line declares.
    lines = Lines.of(words)
    declaring = np.isin(dollars, np.concatenate([lines.first, lines[lines.sizes == 2].last]))
    names = dict.fromkeys(set(words.texts(dollars[declaring])) - {b"$"}, 0)
    return _cut_at(words, dollars[words.lookup(dollars, names) < 0])


def _without_comment_lines(data: bytes) -> bytes:
    """Comments mostly stand at the top, so the search ends with the last line that could be one."""
    last = max(data.rfind(b"*"), data.rfind(b"$"))
    if last < 0:
        return data
    end = data.find(b"\n", last) + 1 or len(data)
    return replaced(_COMMENT_LINE, b"\n", b"\n" + data[:end])[1:] + memoryview(data)[end:]


def _cut_at(words: Words, places: Ints) -> Words:
    """Leave out these words and the rest of their lines."""
    if not len(places):
        return words
    ends = np.searchsorted(
        words.starts, words.line_ends[np.searchsorted(words.line_ends, words.starts[places])]
    )
    ends, firsts = np.unique(ends, return_index=True)
    switches = np.zeros(len(words) + 1, dtype=bool)
    switches[places[firsts]] = True
    switches[ends] ^= True
    return words.select(~np.logical_xor.accumulate(switches[:-1]))


def with_spaces_in_names(words: Words) -> Words:
    """The words of a file in fixed format, where those that share a name's field are one name."""
    lines = Lines.of(words)
    begins = words.indents(np.arange(len(words)))
    ends = begins + words.ends - words.starts
    joined = np.zeros(len(words), dtype=bool)
    for begin, end in _FIXED_NAME_FIELDS:
        joined[1:] |= (begins[:-1] >= begin) & (ends[1:] <= end)
    joined &= ~words.opens_line & np.repeat(begins[lines.first] > 0, lines.sizes)
    fixed = replace(words.select(~joined), ends=words.ends[~np.roll(joined, -1)], deferred_warnings=[])
    fixed.defer_warning(
        where(fixed.ends != words.ends[~joined]), "we read <word> as one name, as the fixed format has it"
    )
    return fixed


def numbers(words: Words, places: Ints) -> Floats:
    values = words.floats(places)
    odd = where(np.isnan(values))
    values[odd] = [float_or_nan(text.lower().replace(b"d", b"e")) for text in words.texts(places[odd])]
    words.refuse(places[np.isnan(values)], "<word> is not a number; write one such as -1.5 or 2e6")
    words.defer_warning(
        places[odd], "we read the D in <word> as an exponent, where Gurobi and SCIP stop at it"
    )
    return values


def split_sections(words: Words) -> dict[bytes, Lines]:
    """The lines of each section, and none for one that is absent. What follows a keyword of the preamble
    on its own line counts as a line."""
    lines = Lines.of(words)
    headers = _headers(lines)
    if not any(keyword == b"ENDATA" for _, keyword in headers):
        if not len(words):
            raise InputError("the file holds only comments; check that it was saved or copied in full")
        raise words.error(
            -1, "the file ends without ENDATA, so it may be cut off; copy it again, or add ENDATA"
        )
    lines, headers = _up_to_the_end(lines, headers)
    lines[: headers[0][0]].require(np.zeros(headers[0][0], dtype=bool), "NAME or ROWS first")
    parts: dict[bytes, list[Ints]] = {}
    for (start, keyword), (end, _) in zip(headers, [*headers[1:], (len(lines), b"")], strict=True):
        place = lines.first[start]
        if keyword in _UNSUPPORTED and end > start + 1:
            raise words.error(
                place,
                f"{_UNSUPPORTED[keyword]} (<word>) are not supported; state the model without them",
            )
        if keyword in QUADRATIC:
            parts.setdefault(QUADRATIC_HEADS, []).append(np.array([start]))
            parts.setdefault(QUADRATIC_ENTRIES, []).append(np.arange(start + 1, end))
            continue
        # Pyomo heads each set with SOS, and Gurobi each level of laziness with LAZYCONS.
        if keyword in parts and keyword not in (b"SOS", b"LAZYCONS", *_UNSUPPORTED):
            raise words.error(place, "this is a second <word> section; join the two")
        if keyword in _PREAMBLE and lines.sizes[start] > 1:
            lines.first[start] += 1
            lines.sizes[start] -= 1
            start -= 1
        parts.setdefault(keyword, []).append(np.arange(start + 1, end))
    for keyword in (b"ROWS", b"COLUMNS"):
        if keyword not in parts:
            raise words.error(-1, f"the file has no {keyword.decode()} section; add one")
    keys = (*_PREAMBLE, *_BODY, QUADRATIC_HEADS, QUADRATIC_ENTRIES)
    return {key: lines[np.concatenate(parts.get(key, [np.arange(0)]))] for key in keys}


def _up_to_the_end(lines: Lines, headers: list[tuple[int, bytes]]) -> tuple[Lines, list[tuple[int, bytes]]]:
    """Leave out what follows ENDATA, unless it is more of a model, as quadratic terms may be."""
    count = [keyword for _, keyword in headers].index(b"ENDATA") + 1
    end = headers[count - 1][0] + 1
    later = [line for line, keyword in headers[count:] if keyword not in (b"NAME", b"ENDATA")]
    lines.words.refuse(lines.first[later], "<word> comes after ENDATA; remove one of them")
    lines.words.defer_warning(lines.first[end : end + 1], "we ignore the text after ENDATA, from <word> on")
    return lines[:end], headers[:count]


def _headers(lines: Lines) -> list[tuple[int, bytes]]:
    """A keyword heads a section if it is alone on its line, or is at the margin and may have words after it.
    So rows and columns may be named like sections, and data need not be indented."""
    words = lines.words
    if not len(lines):
        return []
    initials = np.isin(words.initials[lines.first] & ~np.uint8(32), [keyword[0] for keyword in _KEYWORDS])
    early = np.arange(len(lines)) < 2 * len(_PREAMBLE)  # NAME may have any number of words after it
    found = where(initials & ((lines.sizes <= 2) | early))
    found = found[words.lookup(lines.first[found], _KEYWORDS, any_case=True) == 0]
    indents = words.indents(lines.first[found])
    headers: list[tuple[int, bytes]] = []
    for line, indent in zip(found.tolist(), indents.tolist(), strict=True):
        keyword = words[lines.first[line]].upper()
        keyword = _ALIASES.get(keyword, keyword)
        current = headers[-1][1] if headers else b"NAME"
        at_margin = indent <= indents[0]
        if lines.sizes[line] == 1:
            heads = at_margin or current not in (b"SOS", b"GENCONS") or keyword == b"ENDATA"
        elif keyword in _PREAMBLE:
            heads = current in _PREAMBLE or (at_margin and keyword != b"NAME" and lines.sizes[line] == 2)
        else:
            heads = (
                at_margin and lines.sizes[line] == 2 and keyword in (b"LAZYCONS", *QUADRATIC, *_UNSUPPORTED)
            )
            heads &= (current, keyword) != (b"GENCONS", b"PWL")
        if heads:
            headers.append((line, keyword))
    return headers
