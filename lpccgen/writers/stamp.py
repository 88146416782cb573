"""A block template's text, formatted once and stamped out for every block.

A block differs in few places from the *usual* text, that of a block whose variables are all free. So the
usual text is copied in long stretches, and only the differences are looked at.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from lpccgen.core.arrays import Ints, Sets, Text, owners, starts_of
from lpccgen.core.local_blocks import LocalBlocks
from lpccgen.core.model import ALWAYS, FREE, INSIDE, ZEROED, Blocks
from lpccgen.core.names import TAG
from lpccgen.writers.text import LINE_BYTES, Chunk, pack

# For blocks first..last: places (block, piece), each in order, and the text to follow each such piece.
Insertions = Callable[[int, int], tuple[Ints, Ints, list[bytes]]]


def stamp(
    blocks: Blocks, pieces: Text, gates: Ints, chunk_bytes: int, insertions: Insertions | None = None
) -> Iterator[Chunk]:
    """For each block in turn, the pieces whose gates are open, with the block's number filled in."""
    if isinstance(blocks, LocalBlocks):
        assert insertions is None, "no cut is on a local block's columns"
        if not (used := pieces != b"").all():
            pieces, gates = pieces[used], gates[used]
        yield from picked(blocks, pieces, blocks.opened(gates, chunk_bytes // LINE_BYTES))
        return
    template = _Template(blocks, pieces, gates)
    if not len(template.text):
        return
    # With a power of ten of blocks on a sheet, most digits stay as they were on the sheet before.
    count = min(10 ** (len(str(4 * chunk_bytes // len(template.text))) - 1), len(blocks))
    sheet = np.tile(template.text, (count, 1))
    view, shown = sheet.reshape(-1).data, np.full_like(blocks.tags[:count], TAG)
    starts_a_tag = np.zeros_like(template.text)
    starts_a_tag[template.slots] = 1
    for first in range(0, len(blocks), count):
        tags = blocks.tags[first : first + count]
        steps = tags - shown[: len(tags)]
        for digit in np.flatnonzero(steps.any(axis=0)).tolist():
            # Adding to every byte, mostly 0, is quicker than storing to scattered ones.
            step, places = steps[:, digit, None], starts_a_tag[: len(starts_a_tag) - digit]
            sheet[: len(tags), digit:] += places if (step == 1).all() else step * places
        shown = tags
        yield b"".join(template.parts(view, first, first + len(tags), insertions))


def picked(blocks: Blocks, pieces: Text, places: Iterator[tuple[Ints, Ints]]) -> Iterator[Chunk]:
    """Pieces gathered one by one, for blocks that share little. `places` gives their blocks and numbers."""
    tag_counts = np.strings.count(pieces, bytes([TAG])) // blocks.tags.shape[1]
    for block, piece in places:
        text = np.frombuffer(bytearray(pack(pieces[piece])), np.uint8)
        text[text == TAG] = blocks.tags[np.repeat(block, tag_counts[piece])].ravel()
        yield text.data


class _Template:
    """`text` holds the usual pieces, and behind them the others. A *run* is a stretch of equal gates."""

    def __init__(self, blocks: Blocks, pieces: Text, gates: Ints) -> None:
        self._blocks, self._count = blocks, len(pieces)
        gates = np.where(gates & ALWAYS == ALWAYS, ALWAYS, gates)
        usual, lengths = gates & FREE > 0, np.strings.str_len(pieces)
        self.text, _, self.slots = packed(np.concatenate([pieces[usual], pieces[~usual]]), blocks)
        self._in_usual = starts_of(lengths * usual)  # where each piece starts there, or would be put
        behind = self._in_usual[-1] + starts_of(lengths * ~usual)
        used = np.flatnonzero(lengths)
        file_by_variant = used[np.flatnonzero(np.diff(gates[used], prepend=-1))]
        ends = np.append(file_by_variant[1:], len(pieces))[: len(file_by_variant)]
        # A run that differs from the usual: its first piece, what it leaves out, and what it puts in.
        self._changes = np.array(
            [
                file_by_variant,
                self._in_usual[file_by_variant],
                self._in_usual[ends],
                behind[file_by_variant],
                behind[ends],
            ]
        )
        self._runs_changed_by = {}
        for state in (INSIDE, ZEROED):
            runs = np.flatnonzero((gates[file_by_variant] & state > 0) != usual[file_by_variant])
            variables = gates[file_by_variant[runs]] >> 3
            starts = starts_of(np.bincount(variables, minlength=blocks.width))
            self._runs_changed_by[state] = Sets(starts, runs[np.argsort(variables, kind="stable")])

    def parts(self, sheet: memoryview, first: int, last: int, insertions: Insertions | None) -> list[Chunk]:
        """The text of these blocks, as slices of a sheet that has a copy of `text` for each."""
        size, usual_size, disjunctions = len(self.text), self._in_usual[-1], self._blocks.disjunctions
        each: Ints = np.arange(last - first)
        block, changes = (
            [each],
            [np.repeat([[self._count], [usual_size], [size], [0], [0]], len(each), axis=1)],
        )
        for state, sets in ((INSIDE, disjunctions.inside), (ZEROED, disjunctions.zeroed)):
            starts = sets.starts[first : last + 1]
            runs = self._runs_changed_by[state].select(sets.members[starts[0] : starts[-1]])
            block.append(np.repeat(owners(starts), runs.sizes))
            changes.append(self._changes.take(runs.members, axis=1))
        extra: list[bytes] = []
        if insertions:
            numbers, piece, extra = insertions(first, last)
            place = self._in_usual[piece + 1]
            block.append(numbers - first)
            changes.append(np.array([piece, place, place, place, place]))
        blocks, table = np.concatenate(block), np.concatenate(changes, axis=1)
        order = np.argsort(blocks * (self._count + 1) + table[0], kind="stable")
        stop, resume, put_from, put_to = (table[1:] + blocks * size).take(order, axis=1)
        begins = np.column_stack([np.append(0, resume[:-1]), put_from]).ravel()
        ends = np.column_stack([stop, put_to]).ravel()
        is_extra = np.column_stack([np.zeros(len(order), bool), order >= len(order) - len(extra)]).ravel()
        kept = (begins < ends) | is_extra
        parts: list[Chunk] = list(
            map(sheet.__getitem__, map(slice, begins[kept].tolist(), ends[kept].tolist()))
        )
        for index, text in zip(np.flatnonzero(is_extra[kept]).tolist(), extra, strict=True):
            parts[index] = text
        return parts


def packed(pieces: Text, blocks: Blocks) -> tuple[NDArray[np.uint8], Ints, Ints]:
    """The text, where each piece starts, and where each block number starts."""
    text = np.frombuffer(pack(pieces), dtype=np.uint8)
    slots = np.flatnonzero(text == TAG)[:: blocks.tags.shape[1]].copy()
    return text, starts_of(np.strings.str_len(pieces)), slots
