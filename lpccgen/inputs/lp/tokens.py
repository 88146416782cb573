"""An LP file as tokens: each word's kind, sign and value."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.errors import InputError
from lpccgen.inputs.parsing.blocks import replaced
from lpccgen.inputs.parsing.logic import IF, ONLY_IF
from lpccgen.inputs.parsing.words import Words, where

NAME, NUMBER, RELATION, COLON, LABEL, ARROW = range(6)  # a label is any word before a colon

_RELATIONS = {b"<=": 0, b"=<": 0, b"<": 0, b"=": 1, b"==": 1, b">=": 2, b"=>": 2, b">": 2}
_GUROBI_HEADER = b"LP format - for model browsing"
_SPACED_COMMENT = rb"\\(?:(?<![^\n]\\)|(?!\S)).*"  # any other backslash is part of a name
_HYPHENATED = rb"(?i:semi-continuous|semi-integers?|multi-objectives?)(?!\S)"
_NAME = rb"(?:\[[^\s:<>=\[\]]*+\]|[^\s:<>=+-])++"  # a sign in square brackets belongs to the name
_NUMBER = rb"(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_LABEL = rb"(?<=\s)[^\s:<>=+-][^\s:<>=]*+(?=[ \t]*+:)"
_PIECE = re.compile(b"|".join([rb"\s++|[+-]|:++|<-|[<>=]++", _LABEL, _HYPHENATED, _NUMBER, _NAME]))
_TWO = rb"2(?:\.0*+)?(?![^\s\]<>=+-])"
_HALVED = rb"(\s*+/\s*+%s)?" % _TWO
_BRACKETS = re.compile(rb"\[(?<![^\s:+-]\[)((?:[^\[\]:]++|\[[^\[\]]*+\])*+)\](?![ \t]*+:)" + _HALVED)
_SPACED_BRACKETS = re.compile(rb"\[(?<!\S\[)(?=\s)((?:[^\]:]++|(?<!\s)\])*+)\](?![^\s/])" + _HALVED)
_SQUARE, _SPACED_SQUARE = (re.compile(start + rb"\^(\s*+)" + _TWO) for start in (b"", rb"(?<!\S)"))


def whole_name(pattern: bytes) -> re.Pattern[bytes]:
    """A pattern for `Tokens.spelt`, in any letter case. It must not match a line end."""
    return re.compile(rb"\n(%s)$" % pattern, re.IGNORECASE | re.MULTILINE)


_RUN_TOGETHER = whole_name(rb"(?!(?!\.?\d)%s$|%s).+" % (_NAME, _HYPHENATED))
_NOT_FINITE = whole_name(rb"inf|infinity|nan")


def previous(mask: Bools, steps: int = 1) -> Bools:
    """Whether the mask holds for the token so many steps before each one."""
    shifted = np.roll(mask, steps)
    shifted[:steps] = False
    return shifted


def following(mask: Bools, steps: int = 1) -> Bools:
    return previous(mask[::-1], steps)[::-1]


@dataclass(frozen=True, eq=False)
class Tokens:
    """Signs are no tokens: they are folded into the word that follows them."""

    words: Words
    kinds: Ints
    signed: Bools
    values: Floats  # a number with its sign; 1 or -1 for a name; -1, 0 or 1 for <=, = or >=; an arrow's bit
    spellings: Ints  # for names and labels, the place in `names`; otherwise -1
    names: list[bytes]
    by_gurobi: bool
    spaced: bool  # only white space and colons end a word, so that a name may hold operators

    @cached_property
    def _listing(self) -> bytes:
        return b"\n" + b"\n".join(self.names)

    def spelt(self, pattern: re.Pattern[bytes]) -> Bools:
        """The names that match a pattern from `whole_name`. Each spelling is looked at once."""
        found = set(pattern.findall(self._listing))
        if not found:
            return np.zeros(len(self.kinds), dtype=bool)
        matches = np.fromiter(map(found.__contains__, self.names), bool, len(self.names))
        return matches[self.spellings] & (self.kinds == NAME)

    def refuse(self, mask: Bools, message: str) -> None:
        self.words.refuse(where(mask), message)

    def defer_warning(self, mask: Bools, message: str) -> None:
        self.words.defer_warning(where(mask), message)


def is_by_gurobi(data: bytes) -> bool:
    return _GUROBI_HEADER in data[:4096]


def without_comments(data: bytes, *, spaced: bool) -> bytes:
    return replaced(_SPACED_COMMENT if spaced else rb"\\.*", b"", data)


def tokenize(data: bytes, *, spaced: bool = False) -> Tokens:
    text = _with_plain_brackets(without_comments(data, spaced=spaced), spaced)
    tokens = _tokens(text, is_by_gurobi(data), spaced)
    run_together = tokens.spelt(_RUN_TOGETHER)
    if tokens.by_gurobi:
        tokens.defer_warning(
            run_together, "we read <word> as one name, since Gurobi wrote the file; no other solver would"
        )
        before = np.frombuffer(tokens.words.data, np.uint8)[tokens.words.starts - 1]
        tokens.defer_warning(
            (tokens.kinds == NAME) & np.isin(before, list(b"+-")) & ~tokens.spelt(_NOT_FINITE),
            "we read the sign that touches <word> as a sign; Gurobi would read it as part of the name",
        )
    elif run_together.any():
        tokens.defer_warning(
            run_together & ~np.isin(tokens.words.initials, list(b"+-")),
            "we read <word> as if it had spaces around its signs and numbers; Gurobi would read one name",
        )
        deferred_warnings = tokens.words.deferred_warnings
        tokens = _tokens(_with_spaces(text), by_gurobi=False, spaced=False)
        tokens.words.deferred_warnings.extend(deferred_warnings)
    infinite = where(tokens.spelt(_NOT_FINITE))
    not_numbers = infinite[np.isnan(tokens.words.floats(infinite))]
    tokens.words.refuse(not_numbers, "<word> is not a number; write one, or rename the variable")
    tokens.kinds[infinite] = NUMBER
    tokens.values[infinite] *= np.inf
    return tokens


def _with_plain_brackets(text: bytes, spaced: bool) -> bytes:
    """With each of `[`, `*`, `^2`, `]` and `]/2` in quadratic terms as a word. Lines keep their numbers."""
    if b"*" not in text and b"^" not in text and b"[ ]" not in text:
        return text

    def plain(found: re.Match[bytes]) -> bytes:
        terms = (_SPACED_SQUARE if spaced else _SQUARE).sub(rb" ^2 \1", found[1])
        closing = b"]/2" + b"\n" * found[2].count(b"\n") if found[2] else b"]"
        return b" [ %s %s " % (terms if spaced else terms.replace(b"*", b" * "), closing)

    return (_SPACED_BRACKETS if spaced else _BRACKETS).sub(plain, text)


def _with_spaces(text: bytes) -> bytes:
    blocks = re.findall(rb"(?s).{1,65536}[^\n]*+", b"\n" + text)
    return b"".join(b" ".join(_PIECE.findall(block)) for block in blocks)[1:]


def _tokens(text: bytes, by_gurobi: bool, spaced: bool) -> Tokens:
    words = Words.split(text, b":") if spaced else Words.split(text, b":", b"<>=")
    words, signed, values = _folded_signs(words, spaced)
    kinds = np.full(256, NAME, dtype=np.int8)
    kinds[list(b"0123456789.")], kinds[list(b"<>=")], kinds[ord(":")] = NUMBER, RELATION, COLON
    kinds = kinds[words.initials]
    if spaced:
        places = where(kinds == RELATION)
        kinds[places[(words.lookup(places, _RELATIONS) < 0) | following(kinds == COLON)[places]]] = NAME
    kinds[following(kinds == COLON) & (kinds <= NUMBER)] = LABEL

    places = where(kinds == NUMBER)
    numbers = words.floats(places)
    kinds[places[np.isnan(numbers)]] = NAME
    values[places] *= np.where(np.isnan(numbers), 1, numbers)

    places = where(kinds == RELATION)
    relations = words.lookup(places, _RELATIONS)
    words.refuse(places[relations < 0], "<word> is not a relation; write <=, >= or =")
    negated = values[places] < 0
    values[places] = relations - 1
    single = words.ends[places] - words.starts[places] == 1
    forward, back = places[single & negated & (relations == 2)], places[single & (relations == 0)]
    # Only after `z = 1` is <- an arrow. Elsewhere it is a relation and a sign, as in `x <-3`.
    back = back[(back > 2) & (np.frombuffer(words.data, np.uint8)[words.ends[back]] == ord("-"))]
    back = back[(kinds[back - 1] == NUMBER) & (kinds[back - 2] == RELATION) & ~words.opens_line[back]]
    back = back[(values[back - 2] == 0) & (kinds[back - 3] == NAME)]
    values[back + 1] *= -1
    for arrows, direction in ((forward, IF), (back, ONLY_IF)):
        signed[arrows] &= direction == ONLY_IF
        kinds[arrows], values[arrows] = ARROW, direction
    words.refuse(where(signed & (kinds > NUMBER)), "a sign stands before <word>; remove it, or add the term")

    places = where((kinds == NAME) | (kinds == LABEL))
    spellings = np.full(len(words), -1, dtype=np.int32)
    spellings[places], firsts = words.distinct(places)
    return Tokens(words, kinds, signed, values, spellings, list(words.texts(firsts)), by_gurobi, spaced)


def _names_with_a_sign(words: Words, has_sign: Bools) -> Ints:
    """The places of words like `-a` that are names. One is a sign and a name only if `a` is a word too, and
    if it always stands where a term with its sign can."""
    bare = has_sign & (words.ends - words.starts == 1)
    labelled = following(words.initials == ord(":"))
    places = where(has_sign & ~bare)
    places = places[np.isnan(words.floats(places)) & (words.lookup(places, {b"->": 0}) < 0)]
    if len(places):
        scaled = ~words.opens_line[places] & ~np.isnan(words.floats(places - 1))
        sure = set(words.texts(places[previous(bare)[places] | scaled | labelled[places]]))
        known = words.numbered(where(~bare))[1]
        names = {name: 0 for name in set(words.texts(places)) if name in sure or name[1:] not in known}
        places = places[words.lookup(places, names) == 0]
    return np.append(places, where(has_sign & labelled))


def _folded_signs(words: Words, spaced: bool) -> tuple[Words, Bools, Floats]:
    """The words without their signs, which of them had any, and the product of those."""
    if not len(words):
        raise InputError("the file holds only comments; check that it was saved or copied in full")
    minus = words.initials == ord("-")
    has_sign = minus | (words.initials == ord("+"))
    if spaced:
        names = _names_with_a_sign(words, has_sign)
        minus[names] = has_sign[names] = False
    bare = has_sign & (words.ends - words.starts == 1)
    if bare[-1]:
        raise words.error(-1, "the file ends in a sign, so it may be cut off; copy it again")
    after_sign, kept = previous(bare), where(~bare)
    negative = np.diff(np.logical_xor.accumulate(minus)[kept], prepend=False)
    opens_line = words.opens_line[where(~after_sign)]  # a token opens a line if its first sign does
    stripped = replace(
        words, starts=(words.starts + has_sign)[kept], ends=words.ends[kept], opens_line=opens_line
    )
    return stripped, (has_sign | after_sign)[kept], 1.0 - 2.0 * negative
