"""What an aux file states, in any of its dialects: by index, by name, or in sections."""

import re
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from lpccgen.core import limits
from lpccgen.core.errors import InputError, suggest
from lpccgen.core.instance import Sense
from lpccgen.inputs.parsing.blocks import filled_lines
from lpccgen.inputs.parsing.words import LineError, float_or_nan

_SETTINGS = {
    **dict.fromkeys(("N", "@NUMVARS"), "N"),
    **dict.fromkeys(("M", "@NUMCONSTRS", "@NUMCONSTR"), "M"),
    **dict.fromkeys(("OS", "@OBJSENSE"), "OS"),
}
_ROW_LISTS = ("@CONSTRSBEGIN", "@CONSTRBEGIN", "@CONSTSBEGIN")
_ENDS = ("@VARSEND", "@CONSTRSEND", "@CONSTREND", "@CONSTSEND")
_TITLES = ("@NAME", "@MPS", "@LP")
_KEYWORDS = (*_SETTINGS, "LC", "LR", "LO", "@VARSBEGIN", *_ROW_LISTS, *_ENDS, *_TITLES)
_SENSES: dict[str, Sense] = {"1": "min", "-1": "max", "MIN": "min", "MAX": "max"}
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}(?:\.0*)?")


class Word(NamedTuple):
    text: str
    line: int

    @property
    def whole(self) -> int | None:
        return int(self.text.partition(".")[0]) if _WHOLE.fullmatch(self.text) else None

    @property
    def shown(self) -> str:
        return repr(self.text if len(self.text) <= 60 else self.text[:57] + "...")

    def error(self, message: str) -> LineError:
        return LineError(self.line, message)


@dataclass
class Statement:
    columns: list[Word] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    rows: list[Word] = field(default_factory=list)
    sense: Sense = "min"
    has_sections: bool = False


def parse(data: bytes) -> Statement:
    lines = filled_lines(data)
    words = deque(Word(text.decode(), number) for number, line in lines for text in line.split())
    stated = Statement()
    settings: dict[str, Word] = {}
    while words:
        word = words.popleft()
        key = word.text.upper()
        if key.startswith("#"):
            _skip_line(words, word.line)
        elif key in _SETTINGS:
            if _SETTINGS[key] in settings:
                raise word.error(f"{key} repeats what line {settings[_SETTINGS[key]].line} states; keep one")
            settings[_SETTINGS[key]] = _value(word, words)
        elif key in ("LC", "LR"):
            (stated.columns if key == "LC" else stated.rows).append(_value(word, words))
        elif key == "LO":
            stated.costs.append(_cost(_value(word, words)))
        elif key == "@VARSBEGIN":
            stated.has_sections = True
            while _list_goes_on(words, stated.columns, settings.get("N")):
                stated.columns.append(words.popleft())
                stated.costs.append(_cost(_value(stated.columns[-1], words)))
        elif key in _ROW_LISTS:
            stated.has_sections = True
            while _list_goes_on(words, stated.rows, settings.get("M")):
                stated.rows.append(words.popleft())
        elif key in _TITLES:
            line = words[0].line if words else 0
            while words and words[0].line == line and not _is_mark(words[0]):
                words.popleft()
        elif key in ("IC", "IB"):
            raise word.error(
                f"{key} states an interdiction problem, whose rows are not in the model; write them there"
            )
        elif key not in _ENDS:
            raise word.error(f"{word.shown} is not a keyword of an aux file; {suggest(key[:200], _KEYWORDS)}")
    _check_counts(stated, settings)
    if sense := settings.get("OS"):
        key = sense.text.upper() if sense.whole is None else str(sense.whole)
        key = re.sub(r"(?<=MIN|MAX)IMI[SZ]E$", "", key)
        if key not in _SENSES:
            raise sense.error(f"{sense.shown} is not a sense; write 1 or MIN, or else -1 or MAX")
        stated.sense = _SENSES[key]
    return stated


def _skip_line(words: deque[Word], line: int) -> None:
    while words and words[0].line == line:
        words.popleft()


def _is_mark(word: Word) -> bool:
    return word.text[0] == "@" and word.text.upper() in _KEYWORDS


def _list_goes_on(words: deque[Word], listed: list[Word], count: Word | None) -> bool:
    """The oldest lists have no end mark, and a name may look like a keyword or start with #."""
    is_full = count is not None and count.whole == len(listed)
    while words and (words[0].text == "#" or (is_full and words[0].text.startswith("#"))):
        _skip_line(words, words[0].line)
    if not words or _is_mark(words[0]):
        return False
    return not (is_full and words[0].text.upper() in _KEYWORDS)


def _value(key: Word, words: deque[Word]) -> Word:
    if not words or _is_mark(words[0]):
        raise key.error(f"{key.shown} has no value after it; add one, or check that the file is whole")
    return words.popleft()


def _cost(word: Word) -> float:
    if not abs(cost := float_or_nan(word.text.encode())) < limits.INFINITE:
        raise word.error(f"{word.shown} is not a cost; give a number below {limits.INFINITE:g} in size")
    return cost


def _check_counts(stated: Statement, settings: dict[str, Word]) -> None:
    for key, long, listed, what in (
        ("N", "@NUMVARS", stated.columns, "columns"),
        ("N", "@NUMVARS", stated.costs, "costs"),
        ("M", "@NUMCONSTRS", stated.rows, "rows"),
    ):
        if not (count := settings.get(key)):
            raise InputError(f"the number of the follower's {what} is missing; state it with {key} or {long}")
        if count.whole != len(listed):
            raise count.error(
                f"the number of the follower's {what} is given as {count.shown}, but the file lists "
                f"{len(listed):,}; correct one of them, or check that the file is whole"
            )
    if not stated.columns:
        raise settings["N"].error("the follower has no columns; list them, or give --no-aux")
