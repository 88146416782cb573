"""Free MPS, padded to the fixed columns."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from lpccgen.core.arrays import Bools, Ints, Sets, Text, batches, owners, starts_of
from lpccgen.core.local_blocks import LocalBlocks
from lpccgen.core.model import Blocks, Columns, Model, Rows
from lpccgen.core.names import CONSTANT, decimal
from lpccgen.writers.column_stamp import ColumnStamp
from lpccgen.writers.dialect import header
from lpccgen.writers.stamp import picked, stamp
from lpccgen.writers.text import LINE_BYTES, Chunk, cat, field, grouped, numbers, pack, slices

_INDENT = b"    "
_START_INTEGERS = b"    MARKER    'MARKER'                 'INTORG'\n"
_END_INTEGERS = b"    MARKER    'MARKER'                 'INTEND'\n"


def encode(model: Model, chunk_bytes: int) -> Iterator[Chunk]:
    yield header(model, "*")
    if model.sense == "max":
        yield b"* CBC ignores OBJSENSE and GLPK refuses it: give them the LP file, or use --minimize.\n"
    title = re.sub(r"[^A-Za-z0-9_.-]", "_", model.title)[:60]
    yield f"NAME          {title if title[:1].isalpha() else 'm' + title} FREE\n".encode()
    if model.sense == "max":
        yield b"OBJSENSE\n    MAX\n"  # CPLEX reads the one-line form as a minimisation
    yield f"ROWS\n N  {model.names.objective}\n".encode()
    yield from _for_each_row(model, _relations, chunk_bytes)
    yield b"COLUMNS\n"
    yield from _Matrix(model, chunk_bytes).lines()
    if model.constant:  # GLPK gives a right side on the objective the opposite sign
        constant = numbers(np.array([model.constant]))[0].decode()
        yield f"    {CONSTANT:9} {model.names.objective:9} {constant}\n".encode()
    yield b"RHS\n"
    yield from _for_each_row(model, _right_sides, chunk_bytes)
    if (ranged := np.flatnonzero(model.rows.ranged)).size:
        widths = numbers(model.rows.upper[ranged] - model.rows.lower[ranged])
        yield b"RANGES\n" + pack(cat(b"    RNG       ", field(model.rows.names[ranged]), widths, b"\n"))
    yield b"BOUNDS\n"
    for part in slices(len(model.columns), chunk_bytes):
        yield pack(_bounds(model.columns.select(part)))
    if blocks := model.blocks:
        yield from stamp(blocks, _bounds(blocks.columns), blocks.column_gates, chunk_bytes)
    if model.constant:
        yield f" FX BND       {CONSTANT:9} 1\n".encode()
    if model.special_sets:
        yield b"SOS\n"
    for kind, number, sets in model.special_sets:
        yield from _sets(model, kind, number, sets, chunk_bytes)
    yield b"ENDATA\n"


def _for_each_row(model: Model, line: Callable[[Rows, slice], Text], chunk_bytes: int) -> Iterator[Chunk]:
    for part in slices(len(model.rows), chunk_bytes):
        yield pack(line(model.rows, part))
    if blocks := model.blocks:
        yield from stamp(blocks, line(blocks.rows, slice(None)), blocks.row_gates, chunk_bytes)


def _relations(rows: Rows, part: slice) -> Text:
    lower, upper = rows.lower[part], rows.upper[part]
    relation = np.where(lower == upper, b" E  ", np.where(np.isfinite(lower), b" G  ", b" L  "))
    return cat(relation, rows.names[part], b"\n")


def _right_sides(rows: Rows, part: slice) -> Text:
    sides = np.where(np.isfinite(rows.lower[part]), rows.lower[part], rows.upper[part])
    return np.where(sides != 0, cat(b"    RHS       ", field(rows.names[part]), numbers(sides), b"\n"), b"")


def _bounds(columns: Columns) -> Text:
    """An integer always gets an upper record: without one, readers take its upper bound for 1."""
    lower, upper, padded = columns.lower, columns.upper, field(columns.names)
    fixed, free = lower == upper, np.isinf(lower) & np.isinf(upper)
    lines = np.zeros(len(columns), dtype="S1")
    for kind, value, chosen in (
        (b" FX BND       ", lower, fixed),
        (b" FR BND       ", None, free),
        (b" MI BND       ", None, np.isinf(lower) & ~free),
        (b" LO BND       ", lower, np.isfinite(lower) & (lower != 0) & ~fixed),
        (b" UP BND       ", upper, np.isfinite(upper) & ~fixed),
        (b" PL BND       ", None, np.isinf(upper) & columns.integer & ~free),
    ):
        if chosen.any():
            rest = columns.names if value is None else cat(padded, numbers(value))
            lines = cat(lines, np.where(chosen, cat(kind, rest, b"\n"), b""))
    return lines


def _sets(model: Model, kind: int, number: int, sets: Sets, chunk_bytes: int) -> Iterator[Chunk]:
    for first, last in batches(sets.starts, chunk_bytes // LINE_BYTES):
        part = sets.select(np.arange(first, last))
        weights = np.arange(len(part.members)) - part.starts[owners(part.starts)] + 1
        # CPLEX loses the sets unless members are indented by four.
        members = cat(_INDENT, field(model.columns.names[part.members]), decimal(weights), b"\n")
        heads = cat(b" S%d " % kind, model.names.new_rows("set", number + np.arange(first, last)), b"\n")
        yield pack(grouped(heads, members, part.starts))


class _Matrix:
    """The COLUMNS section: the core's columns, then each block's own."""

    def __init__(self, model: Model, chunk_bytes: int) -> None:
        self._model, self._chunk_bytes = model, chunk_bytes
        self._row_fields = field(model.rows.names)
        # The explicit entries, those of `model.rows`, by column.
        # Sorting them spares an index over every block's columns.
        matrix = model.rows.matrix
        order = np.argsort(matrix.indices, kind="stable")
        self._columns, self._rows = matrix.indices[order], owners(matrix.indptr)[order]
        self._values = matrix.data[order]

    def lines(self) -> Iterator[Chunk]:
        blocks = self._model.blocks
        if not blocks:
            yield from self._core_columns(None)
            return
        template = blocks.rows.matrix
        order = np.argsort(template.indices, kind="stable")
        columns, gates = template.indices[order], blocks.entry_gates[order]
        names = cat(_INDENT, field(np.concatenate([self._model.columns.names, blocks.columns.names])))
        rows = field(blocks.rows.names)[owners(template.indptr)[order]]
        lines = cat(names[columns], rows, numbers(template.data[order]), b"\n")
        own = np.searchsorted(columns, blocks.width)
        in_core = lines[:own], columns[:own], gates[:own]
        if isinstance(blocks, LocalBlocks):
            yield from self._core_columns_near(blocks, *in_core)
        else:
            yield from self._core_columns(ColumnStamp(blocks, *in_core, self._chunk_bytes))
        yield from self._own_columns(blocks, lines[own:], columns[own:] - blocks.width, gates[own:])

    def _explicit_lines(self, first: int, last: int, names: Text) -> Text:
        values = numbers(self._values[first:last])
        return cat(names, self._row_fields[self._rows[first:last]], values, b"\n")

    def _cost_lines(self, columns: Columns, needed: Bools) -> Text:
        """A column exists only if it has a line, so one that may lack entries gets its cost even if 0."""
        objective = f"{self._model.names.objective:9} ".encode()
        lines = cat(_INDENT, field(columns.names), objective, numbers(columns.cost), b"\n")
        return np.where(needed | (columns.cost != 0), lines, b"")

    def _explicit_columns(self) -> Iterator[tuple[int, Text, Ints]]:
        """For each range of core columns: the first, their explicit lines, and where each column's start."""
        core = self._model.columns
        starts = np.searchsorted(self._columns, np.arange(len(core) + 1))
        switches = np.diff(core.integer, prepend=False)
        for first, last in batches(starts, self._chunk_bytes // LINE_BYTES):
            columns, local = core.select(slice(first, last)), starts[first : last + 1] - starts[first]
            heads = self._cost_lines(columns, np.diff(local) == 0)
            if switches[first:last].any():
                markers = np.where(columns.integer, _START_INTEGERS, _END_INTEGERS)
                heads = cat(np.where(switches[first:last], markers, b""), heads)
            names = cat(_INDENT, field(columns.names))[owners(local)]
            lines = grouped(heads, self._explicit_lines(starts[first], starts[last], names), local)
            yield first, lines, local + np.arange(len(local))

    def _core_columns(self, in_blocks: ColumnStamp | None) -> Iterator[Chunk]:
        for first, lines, starts in self._explicit_columns():
            text = pack(lines)
            if in_blocks is None:
                yield text
                continue
            borders = starts_of(np.strings.str_len(lines))[starts]
            for column, (begin, end) in enumerate(pairwise(borders.tolist()), first):
                yield text[begin:end]
                yield from in_blocks.lines(column)
        if self._model.columns.integer[-1]:
            yield _END_INTEGERS

    def _core_columns_near(
        self, blocks: LocalBlocks, lines: Text, columns: Ints, gates: Ints
    ) -> Iterator[Chunk]:
        """Each column's explicit lines, then each of its template lines for the blocks that have it."""
        for first, explicit, starts in self._explicit_columns():
            part = slice(*np.searchsorted(columns, [first, first + len(starts) - 1]))
            order = np.argsort(np.append(first + owners(starts), columns[part]), kind="stable")
            places = blocks.opened_by_item(
                np.append(np.full(len(explicit), -1), gates[part])[order], self._chunk_bytes // LINE_BYTES
            )
            yield from picked(blocks, np.append(explicit, lines[part])[order], places)
        if self._model.columns.integer[-1]:
            yield _END_INTEGERS

    def _own_columns(self, blocks: Blocks, lines: Text, columns: Ints, gates: Ints) -> Iterator[Chunk]:
        own, own_gates = blocks.columns, blocks.column_gates
        starts = np.searchsorted(columns, np.arange(len(own) + 1))
        is_in_every_copy = blocks.copies(gates) == blocks.copies(own_gates)[columns]
        may_be_empty = np.bincount(columns[is_in_every_copy], minlength=len(own)) == 0
        heads, tails = self._cost_lines(own, may_be_empty), np.zeros(len(own), dtype="S1")
        if own.integer.any():
            heads = cat(np.where(own.integer, _START_INTEGERS, b""), heads)
            tails = np.where(own.integer, _END_INTEGERS, b"")
        before_tail = starts[1:] + 2 * np.arange(len(own))

        def cut_lines(first: int, last: int) -> tuple[Ints, Ints, list[bytes]]:
            begin, end = np.searchsorted(self._columns, blocks.width + len(own) * np.array([first, last]))
            touched, first_lines = np.unique(self._columns[begin:end], return_index=True)
            block, column = np.divmod(touched - blocks.width, len(own))
            local = np.append(first_lines, end - begin)
            names = cat(_INDENT, field(self._model.column_names(touched)))[owners(local)]
            lines = self._explicit_lines(begin, end, names)
            borders = starts_of(np.strings.str_len(lines))[local].tolist()
            texts = list(map(pack(lines).__getitem__, map(slice, borders, borders[1:])))
            return block, before_tail[column], texts

        has_cuts = len(self._columns) > 0 and self._columns[-1] >= blocks.width
        pieces, gates = grouped(heads, lines, starts, tails), grouped(own_gates, gates, starts, own_gates)
        yield from stamp(blocks, pieces, gates, self._chunk_bytes, cut_lines if has_cuts else None)
