"""The header of an .nl file, and its segments as ranges of lines."""

from dataclasses import dataclass

import numpy as np

from lpccgen.core import limits
from lpccgen.core.arrays import Bools, Floats, Ints, starts_of
from lpccgen.core.errors import InputError, warn
from lpccgen.inputs.parsing.blocks import replaced
from lpccgen.inputs.parsing.words import Words, repeats, where

AGAIN = "write the file again"
_NO_BREAK_SPACE = "\u00a0".encode()
_HEADER_WORDS = (1, 3, 2, 2, 2, 2, 2, 2, 2, 3)  # the fewest on each line
_HEAD_WORDS = {"C": 1, "O": 2, "J": 2, "G": 2, "r": 1, "b": 1, "S": 3, "V": 3, "x": 1, "d": 1, "k": 1}
_REFUSED = {"F": "an imported function", "L": "a logical constraint"}


@dataclass(frozen=True)
class Header:
    columns: int
    rows: int
    objectives: int
    nonlinear: list[int]  # columns: in rows, in objectives, in both
    discrete: list[int]  # columns: binary, integer, and the nonlinear ones in both, in rows, in objectives
    nonzeros: list[int]  # in rows, in objectives
    has_names: bool

    def integrality(self) -> tuple[Bools, Bools]:
        """The integer columns and the binary ones among them, which only their positions show."""
        (in_rows, in_objectives, in_both), (binaries, integers, *among) = self.nonlinear, self.discrete
        whole, binary = np.zeros((2, self.columns), dtype=bool)
        last = max(in_rows, in_objectives)
        ends = [0, in_both, in_rows, last, self.columns]
        for start, end, count in zip(ends, ends[1:], [*among, binaries + integers], strict=False):
            if count > end - start:
                raise InputError(f"lines 5 and 7: the counts of columns contradict each other; {AGAIN}")
            whole[end - count : end] = True
        binary[self.columns - integers - binaries : self.columns - integers] = True
        return whole, binary


class Segments:
    """Lines are counted without the blank ones. Segment s has the head line `heads[s]`, and then `sizes[s]`
    more. `numbers[s]` is the number that is joined to its letter."""

    def __init__(self, data: bytes) -> None:
        self.words = words = Words.split(replaced(rb"#.*+", b"", data).replace(_NO_BREAK_SPACE, b" "))
        self.firsts = where(words.opens_line)  # each line's first word
        self.lengths = np.diff(self.firsts, append=len(words))
        self.header = self._header()
        start, initials = len(_HEADER_WORDS), words.initials[self.firsts]
        for letter, what in _REFUSED.items():
            words.refuse(
                self.firsts[initials == ord(letter)], f"<word> is {what}, which is not linear; remove it"
            )
        self.heads = start + where(np.isin(initials[start:], list(map(ord, _HEAD_WORDS))))
        if self.heads[:1].tolist() != [start]:
            words.refuse(self.firsts[start : start + 1], f"<word> starts no segment; {AGAIN}")
        self.letters, self.sizes = initials[self.heads], np.diff(self.heads, append=len(self.firsts)) - 1
        # The words without their first letters, for the numbers in `J0` and `n2.5`.
        self.tails = Words(words.data, words.starts + 1, words.ends, words.opens_line, words.line_ends)
        for letter, length in _HEAD_WORDS.items():
            self.require_length(self.heads[self.of(letter)], length)
        numbered = ~np.isin(self.letters, list(b"rb"))
        self.numbers = np.zeros(len(self.heads), dtype=np.int64)
        self.numbers[numbered] = self.indices(self.firsts[self.heads[numbered]], 2**53, joined=True)
        if not data.endswith(b"\n"):
            warn("the last line has no end, so the file may be cut off")

    def of(self, letter: str) -> Ints:
        return where(self.letters == ord(letter))

    def places(self, segments: Ints) -> Ints:
        """The first words of their heads."""
        return self.firsts[self.heads[segments]]

    def numbered(self, letter: str, count: int, *, every: bool) -> Ints:
        """The segments of a kind that has one for each row or objective at most, or with `every` exactly."""
        segments = self.of(letter)
        numbers, places = self.numbers[segments], self.places(segments)
        self.words.refuse(
            places[numbers >= count], f"<word> is past the header's count of {count:,}; {AGAIN}"
        )
        self.words.refuse(places[repeats(numbers)], f"<word> comes twice; {AGAIN}")
        if every and len(segments) < count:
            missing = np.setdiff1d(np.arange(count), numbers)[0]
            raise InputError(f"the segment {letter}{missing} is missing, so the file may be cut off; {AGAIN}")
        return segments[np.argsort(numbers)]

    def lines(self, segments: Ints, counts: Ints) -> Ints:
        """The first so many lines after each head."""
        starts = starts_of(counts)
        return np.repeat(self.heads[segments] + 1 - starts[:-1], counts) + np.arange(starts[-1])

    def require_sizes(self, segments: Ints, counts: Ints | int) -> None:
        self.words.refuse(
            self.places(segments[self.sizes[segments] != counts]),
            f"the segment <word> does not have the announced number of lines; {AGAIN}",
        )

    def require_length(self, lines: Ints, length: Ints | int) -> None:
        self.words.refuse(
            self.firsts[lines[self.lengths[lines] != length]],
            f"the line that starts with <word> has too many or too few words; {AGAIN}",
        )

    def counts(self, segments: Ints) -> Ints:
        """The second number of each head."""
        return self.indices(self.places(segments) + 1, len(self.firsts))

    def entries(self, segments: Ints, counts: Ints, width: int) -> tuple[Ints, Ints, Floats]:
        """From `index value` lines: each one's position in `segments`, its index and its value."""
        lines = self.lines(segments, counts)
        self.require_length(lines, 2)
        places, owners = self.firsts[lines], np.repeat(np.arange(len(segments)), counts)
        indices, values = self.indices(places, width), self.values(places + 1)
        self.words.refuse(places[repeats(owners * width + indices)], f"the index <word> comes twice; {AGAIN}")
        self.words.refuse_huge(places + 1, values)
        return owners, indices, values

    def values(self, places: Ints, *, joined: bool = False) -> Floats:
        if joined:
            bare = self.words.ends[places] == self.tails.starts[places]
            self.words.refuse(places[bare], f"<word> lacks its number; {AGAIN}")
        values = (self.tails if joined else self.words).floats(places)
        self.words.refuse(places[np.isnan(values)], f"<word> stands where a number belongs; {AGAIN}")
        return values

    def indices(self, places: Ints, count: int, *, joined: bool = False) -> Ints:
        values = self.values(places, joined=joined)
        self.words.refuse(
            places[(values < 0) | (values >= count) | (values != np.floor(values))],
            f"the number in <word> is not a whole one from 0 to {count - 1:,}; {AGAIN}",
        )
        return values.astype(np.int64)

    def _header(self) -> Header:
        words, size = self.words, len(_HEADER_WORDS)
        if not len(words) or words[0][:1] != b"g":
            raise InputError("line 1: it starts with neither g nor b; in AMPL, use `write gNAME;`")
        if len(self.firsts) < size:
            raise InputError(f"the header is cut off; {AGAIN}")
        lines = []
        for first, length, fewest in zip(self.firsts[1:], self.lengths[1:], _HEADER_WORDS[1:], strict=False):
            if length < fewest:
                raise words.error(first, f"this line of the header has fewer than {fewest} numbers; {AGAIN}")
            lines.append(self.indices(first + np.arange(length), 2**53).tolist() + [0] * 6)
        sizes, _, _, nonlinear, _, discrete, nonzeros, name_lengths, _ = lines
        if sizes[5]:
            raise words.error(self.firsts[1], "it has logical constraints, which are not linear; remove them")
        for count, noun in zip(sizes, ("columns", "rows", "objectives"), strict=False):
            if count > limits.VARIABLES:
                raise words.error(
                    self.firsts[1], f"{count:,} {noun} are past the limit of {limits.VARIABLES:,}"
                )
            if count > len(self.firsts):
                raise words.error(self.firsts[1], f"the file is too short for {count:,} {noun}; {AGAIN}")
        columns, rows, objectives = sizes[:3]
        return Header(columns, rows, objectives, nonlinear[:3], discrete[:5], nonzeros[:2], any(name_lengths))
