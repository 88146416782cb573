"""The CPLEX LP format, in the subset that six solvers read alike."""

from collections.abc import Iterator

import numpy as np

from lpccgen.core.arrays import Bools, Floats, Ints, Sets, Text, batches, owners
from lpccgen.core.model import FREE, Blocks, Columns, Model, Rows
from lpccgen.core.names import CONSTANT, decimal
from lpccgen.writers.dialect import header
from lpccgen.writers.stamp import stamp
from lpccgen.writers.text import LINE_BYTES, Chunk, cat, grouped, numbers, pack, slices

_NEW_LINE = b"\n  "


def encode(model: Model, chunk_bytes: int) -> Iterator[Chunk]:
    core, blocks = model.columns, model.blocks
    # Long names get fewer terms on a line: CPLEX documents a limit of 560 characters.
    per_line = min(8, 400 // (core.names.itemsize + 28))
    yield header(model, "\\")
    yield f"{'Maximize' if model.sense == 'max' else 'Minimize'}\n {model.names.objective}:".encode()
    # Every column is listed, so that each exists and keeps its place.
    for part in slices(len(core), chunk_bytes):
        terms = _terms(core.cost[part], core.names[part])
        yield pack(_wrapped(terms, part.start + np.arange(len(terms)), per_line))
    if model.constant:  # Gurobi reads a bare number as a variable
        yield pack(_terms(np.array([model.constant]), np.array([CONSTANT.encode()])))
    yield b"\nSubject To\n"
    yield from _explicit_rows(model, per_line, chunk_bytes)
    if blocks:
        yield from stamp(blocks, *_template_rows(model, blocks, per_line), chunk_bytes)
    yield b"Bounds\n"
    for part in slices(len(core), chunk_bytes):
        yield pack(_bounds(core.select(part)))
    if blocks:
        yield from stamp(blocks, _bounds(blocks.columns), blocks.column_gates, chunk_bytes)
    if model.constant:
        yield f" {CONSTANT} = 1\n".encode()
    if model.integers:
        yield b"Generals\n" + pack(cat(b" ", core.names[core.integer], b"\n"))
        if blocks:
            lines = np.where(blocks.columns.integer, cat(b" ", blocks.columns.names, b"\n"), b"")
            yield from stamp(blocks, lines, blocks.column_gates, chunk_bytes)
    if model.special_sets:
        yield b"SOS\n"
    for kind, number, sets in model.special_sets:
        yield from _sets(model, kind, number, sets, per_line, chunk_bytes)
    yield b"End\n"


def _terms(values: Floats, names: Text) -> Text:
    distinct, which = np.unique(values, return_inverse=True)
    sizes = np.abs(distinct)
    factors = np.where(sizes == 1, b"", cat(numbers(sizes), b" "))
    return cat(cat(np.where(distinct < 0, b" - ", b" + "), factors)[which], names)


def _places(starts: Ints) -> Ints:
    """Each item's place in its own row."""
    return np.arange(starts[-1]) - starts[owners(starts)]


def _wraps(places: Ints, per_line: int) -> Bools:
    return (places % per_line == 0) & (places > 0)


def _wrapped(terms: Text, places: Ints, per_line: int) -> Text:
    return cat(np.where(_wraps(places, per_line), _NEW_LINE, b""), terms)


def _heads_and_tails(rows: Rows, may_be_empty: Bools, some_column: bytes) -> tuple[Text, Text]:
    """What stands before and after each row's terms. A row with no term gets a zero one."""
    filler = np.where(may_be_empty, b" + 0 " + some_column, b"")
    relation = np.where(rows.lower == rows.upper, b" = ", np.where(np.isfinite(rows.lower), b" >= ", b" <= "))
    return cat(b" ", rows.names, b":"), cat(filler, relation, numbers(rows.right_side), b"\n")


def _explicit_rows(model: Model, per_line: int, chunk_bytes: int) -> Iterator[Chunk]:
    for first, last in batches(model.rows.matrix.indptr, chunk_bytes // LINE_BYTES):
        rows = model.rows if last - first == len(model.rows) else model.rows.select(slice(first, last))
        starts = rows.matrix.indptr
        terms = _terms(rows.matrix.data, model.column_names(rows.matrix.indices))
        heads, tails = _heads_and_tails(rows, np.diff(starts) == 0, model.columns.names[0])
        yield pack(grouped(heads, _wrapped(terms, _places(starts), per_line), starts, tails))


def _template_rows(model: Model, blocks: Blocks, per_line: int) -> tuple[Text, Ints]:
    """The pieces of a block's rows, and their gates."""
    matrix, gates = blocks.rows.matrix, blocks.entry_gates
    row = owners(matrix.indptr)
    names = np.concatenate([model.columns.names, blocks.columns.names])
    terms = _terms(matrix.data, names[matrix.indices])

    # A line break must not vanish with a term, so it is a piece of its own. A term that is absent from
    # the usual text (see `stamp`) brings its own break instead, unless it is its row's only such term.
    is_unusual = gates & FREE == 0
    has_several = np.bincount(row[is_unusual], minlength=len(blocks.rows)) > 1
    terms = cat(np.where(is_unusual & has_several[row], _NEW_LINE, b""), terms)
    usual = np.flatnonzero(~is_unusual)
    breaks = usual[_wraps(_places(np.searchsorted(usual, matrix.indptr)), per_line)]
    terms = np.insert(terms, breaks, _NEW_LINE)
    starts = matrix.indptr + np.searchsorted(breaks, matrix.indptr)

    is_in_every_copy = blocks.copies(gates) == blocks.copies(blocks.row_gates)[row]
    may_be_empty = np.bincount(row[is_in_every_copy], minlength=len(blocks.rows)) == 0
    heads, tails = _heads_and_tails(blocks.rows, may_be_empty, names[-1])  # the last column always exists
    pieces = grouped(heads, terms, starts, tails)
    del heads, terms, tails  # together as large as the pieces
    gates = np.insert(gates, breaks, blocks.row_gates[row[breaks]])
    return pieces, grouped(blocks.row_gates, gates, starts, blocks.row_gates)


def _bounds(columns: Columns) -> Text:
    lower, upper, names = columns.lower, columns.upper, columns.names
    lines = cat(b" ", numbers(lower), b" <= ", names, b" <= ", numbers(upper), b"\n")
    if (fixed := lower == upper).any():
        lines = np.where(fixed, cat(b" ", names, b" = ", numbers(lower), b"\n"), lines)
    if (free := np.isinf(lower) & np.isinf(upper)).any():
        lines = np.where(free, cat(b" ", names, b" free\n"), lines)
    return np.where((lower == 0) & np.isinf(upper), b"", lines)


def _sets(
    model: Model, kind: int, number: int, sets: Sets, per_line: int, chunk_bytes: int
) -> Iterator[Chunk]:
    for first, last in batches(sets.starts, chunk_bytes // LINE_BYTES):
        part = sets.select(np.arange(first, last))
        places = _places(part.starts)
        members = cat(b" ", model.columns.names[part.members], b":", decimal(places + 1))
        heads = cat(b" ", model.names.new_rows("set", number + np.arange(first, last)), b": S%d::" % kind)
        yield pack(
            grouped(heads, _wrapped(members, places, per_line), part.starts, np.full(len(part), b"\n"))
        )
