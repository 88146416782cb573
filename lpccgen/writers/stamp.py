"""A block template's text, formatted once and stamped out for every block."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from lpccgen.arrays import Bools, Ints, Text, owners, starts_of
from lpccgen.model import ALWAYS, FREE, INSIDE, ZEROED, Blocks
from lpccgen.names import TAG
from lpccgen.writers.text import Chunk, pack

# For blocks first..last: places (block, piece), each in order, and the text to follow each such piece.
Insertions = Callable[[int, int], tuple[Ints, Ints, list[bytes]]]


def stamp(
    blocks: Blocks, pieces: Text, gates: Ints, chunk_bytes: int, insertions: Insertions | None = None
) -> Iterator[Chunk]:
    """For each block in turn, the pieces whose gates are open, with the block's number filled in."""
    text, starts, slots = _packed(pieces, blocks)
    if not len(text):
        return
    gates = np.where(gates & ALWAYS == ALWAYS, ALWAYS, gates)
    used = np.flatnonzero(np.diff(starts))
    leaders = used[np.flatnonzero(np.diff(gates[used], prepend=-1))]  # each starts a run of equal gates
    borders = np.append(starts[leaders], len(text))
    gates = gates[leaders]

    # With a power of ten of blocks on a sheet, most digits stay as they were on the sheet before.
    count = min(10 ** (len(str(chunk_bytes // max(len(text), blocks.width))) - 1), len(blocks))
    sheet = np.tile(text, (count, 1))
    shown = np.zeros_like(blocks.tags[:count])
    view = sheet.reshape(-1).data
    for first in range(0, len(blocks), count):
        last = min(first + count, len(blocks))
        tags = blocks.tags[first:last]
        for digit in np.flatnonzero((tags != shown[: len(tags)]).any(axis=0)):
            if count == 1:
                sheet[0, digit:][slots] = tags[0, digit]
            else:
                sheet[: len(tags), slots + digit] = tags[:, digit, None]
        shown = tags
        begins, ends = _runs(blocks.open_gates(gates, first, last), borders)
        extra: list[bytes] = []
        if insertions:
            block, piece, extra = insertions(first, last)
        if extra:
            places = (block - first) * len(text) + starts[piece + 1]
            yield _spliced(view, begins, ends, places, extra)
        else:
            yield b"".join(map(view.__getitem__, map(slice, begins.tolist(), ends.tolist())))


def _packed(pieces: Text, blocks: Blocks) -> tuple[NDArray[np.uint8], Ints, Ints]:
    """The text, where each piece starts, and where each block number starts."""
    text = np.frombuffer(pack(pieces), dtype=np.uint8)
    slots = np.flatnonzero(text == TAG)[:: blocks.tags.shape[1]].copy()
    return text, starts_of(np.strings.str_len(pieces)), slots


def _runs(is_open: Bools, borders: Ints) -> tuple[Ints, Ints]:
    """Where on the sheet each stretch of open gates begins and ends."""
    padded = np.concatenate([[False], is_open.ravel(), [False]])
    block, place = np.divmod(np.flatnonzero(padded[1:] != padded[:-1]), is_open.shape[1])
    edges = block * borders[-1] + borders[place]
    return edges[::2], edges[1::2]


def _spliced(view: memoryview, begins: Ints, ends: Ints, places: Ints, extra: list[bytes]) -> bytes:
    """The runs, cut at each place (which lies in or at the end of a run) to take its extra text."""
    begins = np.sort(np.concatenate([begins, places]))
    ends = np.sort(np.concatenate([ends, places]))
    parts: list[Chunk] = [b""] * (2 * len(begins))
    parts[::2] = map(view.__getitem__, map(slice, begins.tolist(), ends.tolist()))
    for index, text in zip(np.searchsorted(ends, places).tolist(), extra, strict=True):
        parts[2 * index + 1] = text
    return b"".join(parts)


class ColumnStamp:
    """The lines that each core column has in all the blocks, since MPS keeps a column together.

    They depend only on the column's state in a block, so there are three texts for each column.
    """

    def __init__(self, blocks: Blocks, lines: Text, columns: Ints, gates: Ints, chunk_bytes: int) -> None:
        self._blocks, self._chunk_bytes = blocks, chunk_bytes
        self._tags = blocks.tags.view(f"V{blocks.tags.shape[1]}")
        self._texts = {}
        for state in (FREE, INSIDE, ZEROED):
            chosen = np.flatnonzero(gates & state)
            text, starts, slots = _packed(lines[chosen], blocks)
            first_line = np.searchsorted(columns[chosen], np.arange(blocks.width + 1))
            slots -= starts[first_line][columns[chosen]]
            self._texts[state] = text, starts[first_line].tolist(), slots, first_line.tolist()
        self._blocks_with = {}
        for state, sets in ((INSIDE, blocks.disjunctions.inside), (ZEROED, blocks.disjunctions.zeroed)):
            counts = np.bincount(sets.members, minlength=blocks.width)
            order = np.argsort(sets.members, kind="stable")
            self._blocks_with[state] = owners(sets.starts)[order], starts_of(counts).tolist()

    def lines(self, column: int) -> Iterator[Chunk]:
        free = np.ones(len(self._blocks), dtype=bool)
        for state, (numbers, starts) in self._blocks_with.items():
            chosen = numbers[starts[column] : starts[column + 1]]
            if len(chosen):
                free[chosen] = False
                yield from self._stamped(column, state, self._tags[chosen])
        yield from self._stamped(column, FREE, self._tags[free])

    def _stamped(self, column: int, state: int, tags: np.ndarray) -> Iterator[Chunk]:
        text, starts, slots, first_line = self._texts[state]
        text = text[starts[column] : starts[column + 1]]
        if not len(text):
            return
        slots = slots[first_line[column] : first_line[column + 1]]
        step = max(self._chunk_bytes // len(text), 1)
        for first in range(0, len(tags), step):
            batch = tags[first : first + step]
            sheet = np.empty((len(batch), len(text)), dtype=np.uint8)
            sheet[:] = text
            shape = (len(batch), len(text) - batch.itemsize + 1)
            np.ndarray(shape, batch.dtype, sheet, strides=(len(text), 1))[:, slots] = batch
            yield sheet.reshape(-1).data
