"""The lines that each core column has in all the blocks, since MPS keeps a column's entries together."""

from collections.abc import Iterator

import numpy as np

from lpccgen.core.arrays import Ints, Text, owners, starts_of
from lpccgen.core.model import FREE, INSIDE, ZEROED, Blocks
from lpccgen.writers.stamp import packed
from lpccgen.writers.text import Chunk


class ColumnStamp:
    """They depend only on the column's state in a block, so there are three texts for each column."""

    def __init__(self, blocks: Blocks, lines: Text, columns: Ints, gates: Ints, chunk_bytes: int) -> None:
        self._blocks, self._chunk_bytes = blocks, chunk_bytes
        self._tags = blocks.tags.view(f"V{blocks.tags.shape[1]}")
        self._texts = {}
        for state in (FREE, INSIDE, ZEROED):
            chosen = np.flatnonzero(gates & state)
            text, starts, slots = packed(lines[chosen], blocks)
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
            # A view with a tag-wide item at every byte, so that one store writes a whole block number.
            shape = (len(batch), len(text) - batch.itemsize + 1)
            windows = np.ndarray(shape, batch.dtype, sheet, strides=(len(text), 1))
            windows[:, slots] = batch
            yield sheet.reshape(-1).data
