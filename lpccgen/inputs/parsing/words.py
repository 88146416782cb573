"""A text as arrays of word positions, so that no Python code runs for each number or name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, chain, count, repeat

import numpy as np

from lpccgen.core import limits
from lpccgen.core.arrays import Bools, Floats, Ints, Text
from lpccgen.core.errors import InputError, suggest, warn

_BLOCK_BYTES = 2**18
_BATCH = 2**14
_WIDEST = 256  # a batch with a longer word is cut out word by word


class LineError(InputError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = line


@dataclass(frozen=True, eq=False)
class Words:
    """Word k is `data[starts[k]:ends[k]]`. A *place* is such a k.

    In the messages of `refuse` and `defer_warning`, `<word>` stands for the word at the first place given.
    """

    data: bytes  # between two line ends, and then padded with spaces
    starts: Ints
    ends: Ints
    opens_line: Bools
    line_ends: Ints  # at least those before and after each line that has words
    deferred_warnings: list[str] = field(default_factory=list)

    @classmethod
    def split(cls, text: bytes, *operators: bytes) -> "Words":
        """Cut at white space, and around each run of characters from one group of `operators`."""
        data = b"".join([b"\n", text, b"\n", b" " * _WIDEST])
        table = bytearray(b"\1" * 256)
        for code, group in [(0, b" \t\n\r\v\f"), *enumerate(operators, 2)]:
            for character in group:
                table[character] = code
        blocks = [_cut(data, first, table) for first in range(0, len(data), _BLOCK_BYTES)]
        starts, ends, line_ends = map(np.concatenate, zip(*blocks, strict=True))
        opens_line = np.zeros(len(starts) + 1, dtype=bool)
        opens_line[np.searchsorted(starts, line_ends)] = True
        return cls(data, starts, ends, opens_line[:-1], line_ends)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, place: int | np.integer) -> bytes:
        return self.data[self.starts[place] : self.ends[place]]

    def select(self, kept: Bools) -> "Words":
        return replace(self, starts=self.starts[kept], ends=self.ends[kept], opens_line=self.opens_line[kept])

    @cached_property
    def initials(self) -> Ints:
        return np.frombuffer(self.data, np.uint8)[self.starts]

    def indents(self, places: Ints) -> Ints:
        """How many bytes stand before each word on its line."""
        starts = self.starts[places]
        return starts - 1 - self.line_ends[np.searchsorted(self.line_ends, starts) - 1]

    def line_numbers(self, places: Ints) -> list[int]:
        """For places in rising order."""
        starts = self.starts[places].tolist()
        return list(accumulate(map(self.data.count, repeat(b"\n"), [0, *starts], starts)))

    def texts(self, places: Ints) -> Iterator[bytes]:
        return chain.from_iterable(batch.tolist() for batch in self._batches(places))

    def distinct(self, places: Ints) -> tuple[Ints, Ints]:
        """Each word's number in order of first appearance, and the places of those first appearances.

        Sorting hashes is several times faster than a large dict, which is kept for when two of them collide.
        """
        if len(places) and (self.ends[places] - self.starts[places]).max() <= _WIDEST:
            numbers, firsts = _in_order(np.concatenate(list(map(_hashes, self._batches(places)))))
            pairs = zip(self._batches(places), self._batches(places[firsts][numbers]), strict=True)
            if all(own.tobytes() == first.tobytes() for own, first in pairs):
                return numbers, places[firsts]
        table: defaultdict[bytes, int] = defaultdict(count().__next__)
        numbers, firsts = _in_order(np.fromiter(map(table.__getitem__, self.texts(places)), np.int64))
        return numbers, places[firsts]

    def numbered(self, places: Ints) -> tuple[Ints, dict[bytes, int]]:
        """Each word's number in order of first appearance, and the table of those numbers."""
        numbers, firsts = self.distinct(places)
        return numbers, dict(zip(self.texts(firsts), count()))

    def lookup(self, places: Ints, table: Mapping[bytes, int], *, any_case: bool = False) -> Ints:
        """Each word's entry in the table, or -1. With `any_case`, its keys are in upper case."""
        numbers, firsts = self.distinct(places)
        texts = map(bytes.upper, self.texts(firsts)) if any_case else self.texts(firsts)
        return np.fromiter(map(table.get, texts, repeat(-1)), np.int64)[numbers]

    def floats(self, places: Ints) -> Floats:
        """Each word's value, or NaN where it is not a number."""
        return np.concatenate([np.zeros(0), *(_floats(batch.tolist()) for batch in self._batches(places))])

    def shown(self, place: int | np.integer) -> str:
        word = self[place].decode(errors="replace")
        return repr(word if len(word) <= 60 else word[:57] + "...")

    def error(self, place: int | np.integer, message: str) -> LineError:
        line = self.data.count(b"\n", 0, self.starts[place])
        return LineError(line, message.replace("<word>", self.shown(place)))

    def refuse(self, places: Ints, message: str) -> None:
        if len(places):
            raise self.error(places.min(), message)

    def refuse_unknown(self, places: Ints, what: str, known: Mapping[bytes, int]) -> None:
        if len(places):
            fix = (
                suggest(self[places.min()].decode()[:200], map(bytes.decode, known)) if known else "remove it"
            )
            self.refuse(places, f"<word> is not {what}; declare it, or {fix}")

    def refuse_huge(self, places: Ints, values: Floats) -> None:
        self.refuse(
            places[np.abs(values) >= limits.INFINITE],
            f"<word> counts as infinite, which only a bound or a right side may be; give a number below "
            f"{limits.INFINITE:g} in size",
        )

    def defer_warning(self, places: Ints, message: str) -> None:
        """Keep a warning until the file has parsed, since a failed attempt may be followed by another."""
        if len(places):
            more = f" ({len(places) - 1:,} more like it)" if len(places) > 1 else ""
            self.deferred_warnings.append(f"{self.error(places.min(), message)}{more}")

    def issue_warnings(self) -> None:
        for message in self.deferred_warnings:
            warn(message)

    def _batches(self, places: Ints) -> Iterator[Text]:
        """The words as arrays of strings, padded with zeros to a multiple of 8 bytes."""
        for first in range(0, len(places), _BATCH):
            batch = places[first : first + _BATCH]
            starts, ends = self.starts[batch], self.ends[batch]
            width = (int((ends - starts).max()) + 7) // 8 * 8
            if width > _WIDEST:
                texts = map(self.data.__getitem__, map(slice, starts.tolist(), ends.tolist()))
                yield np.array(list(texts), dtype=object)
                continue
            windows = np.ndarray(len(self.data) - width + 1, f"S{width}", self.data, strides=(1,))[starts]
            letters = windows.view(np.uint8).reshape(-1, width)
            letters *= np.tri(width, dtype=np.uint8).take(ends - starts - 1, axis=0)
            yield windows


def repeats(keys: Ints) -> Ints:
    """The positions of the keys that have come before."""
    order = np.argsort(keys, kind="stable")
    return order[1:][np.diff(keys[order]) == 0]


def where(mask: Bools) -> Ints:
    return np.flatnonzero(mask)


def _cut(data: bytes, first: int, table: bytearray) -> tuple[Ints, Ints, Ints]:
    """Where words start, words end and lines end in one block. `table` gives each byte's class."""
    block = data[first : first + _BLOCK_BYTES + 1]
    classes = np.frombuffer(block.translate(table), np.uint8)
    changes, in_word = classes[1:] != classes[:-1], classes != 0
    starts, ends = where(changes & in_word[1:]), where(changes & in_word[:-1])
    line_ends = where(np.frombuffer(block, np.uint8)[:_BLOCK_BYTES] == ord("\n"))
    if len(line_ends) > len(starts):  # most lines are empty, so keep only the ends next to a word
        after = np.searchsorted(line_ends, starts + 1)
        kept = np.unique(np.concatenate([[0, len(line_ends) - 1], after - 1, after]))
        line_ends = line_ends[kept[(kept >= 0) & (kept < len(line_ends))]]
    kind = np.dtype("int32" if len(data) < 2**31 else "int64")
    return starts.astype(kind) + (first + 1), ends.astype(kind) + (first + 1), line_ends.astype(kind) + first


def _hashes(words: Text) -> Ints:
    """Zeros add nothing, so a word's hash does not depend on how far it is padded."""
    hashes = np.zeros(len(words), dtype=np.uint64)
    for part in words.view(np.uint64).reshape(len(words), -1).T[::-1]:
        hashes = (hashes + part) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return hashes


def _in_order(keys: Ints) -> tuple[Ints, Ints]:
    """The keys renumbered in order of first appearance, and the positions of those first appearances."""
    distinct, which = np.unique(keys, return_inverse=True)
    firsts = np.full(len(distinct), len(keys))
    np.minimum.at(firsts, which, np.arange(len(keys)))
    order = np.argsort(firsts)
    numbers = np.empty_like(order)
    numbers[order] = np.arange(len(order))
    return numbers[which], firsts[order]


def _floats(texts: list[bytes]) -> Floats:
    if b"_" not in b"".join(texts):  # Python reads 1_0 as ten
        try:
            return np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            pass
    return np.fromiter(map(float_or_nan, texts), np.float64, len(texts))


def float_or_nan(text: bytes) -> float:
    try:
        return math.nan if b"_" in text else float(text)
    except ValueError:
        return math.nan
