"""A block template's text, formatted once and stamped out for every block.

A block differs in few places from the *usual* text, that of a block whose variables are all free. So the
usual text is copied in long stretches, and only the differences are looked at.

For example, take a row of four pieces, where # stands for the block's number:

    piece   " i#:"    " + v#_3"       " + z3"           " <= 0"
    gate    ALWAYS    gate(3, FREE)   gate(3, INSIDE)   ALWAYS

The template's text is the usual pieces, " i#: + v#_3 <= 0", followed by the others, " + z3". A *sheet* holds
a copy of that text for each of many blocks, with their numbers filled in, and the file is slices of it:

    block 7, variable 3 free      " i7: + v7_3 <= 0"            one slice
    block 8, variable 3 inside    " i8:", " + z3", " <= 0"      one piece is skipped, and one put in
    block 9, variable 3 zeroed    " i9:", " <= 0"               one piece is skipped
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpccgen.core.arrays import Ints, Sets, Text, owners, starts_of
from lpccgen.core.local_blocks import LocalBlocks
from lpccgen.core.model import ALWAYS, FREE, INSIDE, ZEROED, Blocks, states_of, variable_of
from lpccgen.core.names import TAG
from lpccgen.writers.text import LINE_BYTES, Chunk, pack

# Extra text for the blocks first..last. It returns, in order, blocks, pieces, and what follows each piece.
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
    fitting = 4 * chunk_bytes // len(template.text)
    count = min(10 ** (len(str(fitting)) - 1), len(blocks))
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


class _Changes(NamedTuple):
    """Edits to the usual text: copy up to `stop`, put in text[put_from:put_to], and go on from `resume`."""

    piece: Ints  # the first that the edit concerns, by which a block's edits are ordered
    stop: Ints
    resume: Ints
    put_from: Ints
    put_to: Ints


class _Template:
    """`text` holds the usual pieces, and behind them the others. A *run* is a stretch of equal gates."""

    def __init__(self, blocks: Blocks, pieces: Text, gates: Ints) -> None:
        self._blocks, self._count = blocks, len(pieces)
        gates = np.where(states_of(gates) == ALWAYS, ALWAYS, gates)
        usual, lengths = (gates & FREE) > 0, np.strings.str_len(pieces)
        self.text, _, self.slots = packed(np.concatenate([pieces[usual], pieces[~usual]]), blocks)
        # Where each piece starts, or would be put, in the usual text and in the text behind it.
        self._in_usual = in_usual = starts_of(lengths * usual)
        behind = in_usual[-1] + starts_of(lengths * ~usual)
        used = np.flatnonzero(lengths)
        firsts = used[np.flatnonzero(np.diff(gates[used], prepend=-1))]
        ends = np.append(firsts[1:], len(pieces))[: len(firsts)]
        # The edit for each run, should it differ from the usual. One array makes them quick to gather.
        self._changes = np.array(
            _Changes(
                piece=firsts,
                stop=in_usual[firsts],
                resume=in_usual[ends],
                put_from=behind[firsts],
                put_to=behind[ends],
            )
        )
        self._runs_changed_by = {}  # for each state, a set of runs for each variable
        for state in (INSIDE, ZEROED):
            runs = np.flatnonzero(((gates[firsts] & state) > 0) != usual[firsts])
            variables = variable_of(gates[firsts[runs]])
            starts = starts_of(np.bincount(variables, minlength=blocks.width))
            self._runs_changed_by[state] = Sets(starts, runs[np.argsort(variables, kind="stable")])

    def parts(self, sheet: memoryview, first: int, last: int, insertions: Insertions | None) -> list[Chunk]:
        """The text of these blocks, as slices of a sheet that has a copy of `text` for each."""
        blocks, table, extra = self._edits(first, last, insertions)
        pieces, offsets = table[0], table[1:]
        order = np.argsort(blocks * (self._count + 1) + pieces, kind="stable")
        stop, resume, put_from, put_to = (offsets + blocks * len(self.text)).take(order, axis=1)
        # Each edit gives two slices: the usual text since the edit before, and the text that it puts in.
        begins = np.column_stack([np.append(0, resume[:-1]), put_from]).ravel()
        ends = np.column_stack([stop, put_to]).ravel()
        is_extra = np.column_stack([np.zeros(len(order), bool), order >= len(order) - len(extra)]).ravel()
        kept = (begins < ends) | is_extra
        slices = map(slice, begins[kept].tolist(), ends[kept].tolist())
        parts: list[Chunk] = list(map(sheet.__getitem__, slices))
        for index, text in zip(np.flatnonzero(is_extra[kept]).tolist(), extra, strict=True):
            parts[index] = text
        return parts

    def _edits(self, first: int, last: int, insertions: Insertions | None) -> tuple[Ints, Ints, list[bytes]]:
        """Each edit's block on the sheet, the rows of `_Changes`, and the texts of the last edits."""
        # Every block ends by skipping what lies behind its usual text.
        skip_rest = np.array([[self._count], [self._in_usual[-1]], [len(self.text)], [0], [0]])
        blocks: list[Ints] = [np.arange(last - first)]
        changes = [np.repeat(skip_rest, last - first, axis=1)]
        disjunctions = self._blocks.disjunctions
        for state, sets in ((INSIDE, disjunctions.inside), (ZEROED, disjunctions.zeroed)):
            starts = sets.starts[first : last + 1]
            runs = self._runs_changed_by[state].select(sets.members[starts[0] : starts[-1]])
            blocks.append(np.repeat(owners(starts), runs.sizes))
            changes.append(self._changes.take(runs.members, axis=1))
        extra: list[bytes] = []
        if insertions:
            numbers, piece, extra = insertions(first, last)
            place = self._in_usual[piece + 1]
            blocks.append(numbers - first)
            changes.append(np.array(_Changes(piece, stop=place, resume=place, put_from=place, put_to=place)))
        return np.concatenate(blocks), np.concatenate(changes, axis=1), extra


def packed(pieces: Text, blocks: Blocks) -> tuple[NDArray[np.uint8], Ints, Ints]:
    """The text, where each piece starts, and where each block number starts."""
    text = np.frombuffer(pack(pieces), dtype=np.uint8)
    slots = np.flatnonzero(text == TAG)[:: blocks.tags.shape[1]].copy()
    return text, starts_of(np.strings.str_len(pieces)), slots
