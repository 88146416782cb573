"""The lazy linear model: a core held in memory, and blocks that are copies of one template.

Block k stands for a disjunction "z(zeroed_k) = 0 or z(inside_k) = 0", which gives each core variable one
of three states. Every row, column and entry of the template has a *gate*, `8 * variable + states`: it is
in block k when that variable's state there is one of these. So sizes are known by counting, and a writer
formats the template once, whatever the number of blocks. `local_blocks` has blocks with narrower gates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints, Sets, Text, owners
from lpccgen.core.instance import Instance, Sense
from lpccgen.core.names import TAG, Names, tags

FREE, INSIDE, ZEROED = 1, 2, 4
ALWAYS = FREE | INSIDE | ZEROED


def gate(variable: Ints, states: Ints | int) -> Ints:
    return 8 * variable + states


def variable_of(gates: Ints) -> Ints:
    return gates >> 3


def states_of(gates: Ints) -> Ints:
    return gates & ALWAYS


class Size(NamedTuple):
    rows: int
    columns: int
    nonzeros: int


class Origin(NamedTuple):
    """The instance's variables are the model's first columns."""

    instance: Instance
    exact: bool
    big_m: dict[str, float]


@dataclass(frozen=True, eq=False)
class Columns:
    names: Text
    lower: Floats
    upper: Floats
    cost: Floats
    integer: Bools

    @classmethod
    def costless(
        cls, names: Text, lower: Floats | float, upper: Floats | float, integer: bool = False
    ) -> "Columns":
        zeros = np.zeros(len(names))
        return cls(names, zeros + lower, zeros + upper, zeros, np.full(len(names), integer))

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        return cls(*(np.concatenate([getattr(p, field) for p in parts]) for field in cls.__annotations__))

    def __len__(self) -> int:
        return len(self.names)

    def select(self, chosen: Ints | slice) -> "Columns":
        return Columns(*(getattr(self, field)[chosen] for field in Columns.__annotations__))


@dataclass(frozen=True, eq=False)
class Rows:
    """lower <= matrix x <= upper."""

    names: Text
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def at_most(cls, names: Text, matrix: sparse.csr_array, upper: Floats | float) -> "Rows":
        return cls(names, matrix, np.full(len(names), -np.inf), np.zeros(len(names)) + upper)

    @classmethod
    def join(cls, parts: Sequence["Rows"], width: int) -> "Rows":
        return cls(
            np.concatenate([p.names for p in parts]),
            stacked([p.matrix for p in parts], width),
            np.concatenate([p.lower for p in parts]),
            np.concatenate([p.upper for p in parts]),
        )

    def __len__(self) -> int:
        return len(self.names)

    def select(self, chosen: Ints | slice) -> "Rows":
        return Rows(self.names[chosen], self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    @property
    def ranged(self) -> Bools:
        return np.isfinite(self.lower) & np.isfinite(self.upper) & (self.lower < self.upper)

    @property
    def right_side(self) -> Floats:
        return np.where(np.isfinite(self.lower), self.lower, self.upper)


def stacked(matrices: Sequence[sparse.csr_array], width: int) -> sparse.csr_array:
    """One matrix below the other, each padded with empty columns to `width`."""
    counts = np.concatenate([[0], *(np.diff(m.indptr) for m in matrices)])
    values = np.concatenate([m.data for m in matrices])
    columns = np.concatenate([m.indices for m in matrices])
    return sparse.csr_array((values, columns, np.cumsum(counts)), shape=(len(counts) - 1, width))


@dataclass(frozen=True, eq=False)
class Disjunctions:
    """Number k says: z(zeroed[k]) = 0 or z(inside[k]) = 0."""

    inside: Sets
    zeroed: Sets

    def __len__(self) -> int:
        return len(self.inside)

    def select(self, chosen: Ints) -> "Disjunctions":
        return Disjunctions(self.inside.select(chosen), self.zeroed.select(chosen))

    def states(self, width: int, first: int = 0, last: int | None = None) -> NDArray[np.uint8]:
        """A row for each of these disjunctions, with each variable's state."""
        last = len(self) if last is None else last
        states = np.full((last - first, width), FREE, dtype=np.uint8)
        for sets, state in ((self.inside, INSIDE), (self.zeroed, ZEROED)):
            starts = sets.starts[first : last + 1]
            states[owners(starts), sets.members[starts[0] : starts[-1]]] = state
        return states


@dataclass(frozen=True, eq=False)
class Blocks:
    """The template. Its matrix spans the core's columns and then the block's own; its names hold a run
    of `TAG` bytes where the block's number goes. An entry of core column j has a gate on j, or none."""

    disjunctions: Disjunctions
    width: int  # the number of core columns
    columns: Columns
    rows: Rows
    column_gates: Ints
    row_gates: Ints
    entry_gates: Ints

    def __len__(self) -> int:
        return len(self.disjunctions)

    @cached_property
    def tags(self) -> NDArray[np.uint8]:
        return tags(len(self))

    @cached_property
    def _copies_by_gate(self) -> Ints:
        inside = np.bincount(self.disjunctions.inside.members, minlength=self.width)
        zeroed = np.bincount(self.disjunctions.zeroed.members, minlength=self.width)
        by_state = np.column_stack([len(self) - inside - zeroed, inside, zeroed])
        is_open_in = (np.arange(ALWAYS + 1) & np.array([[FREE], [INSIDE], [ZEROED]])) > 0
        return (by_state @ is_open_in).ravel()

    def copies(self, gates: Ints) -> Ints:
        """In how many blocks each gate is open."""
        return self._copies_by_gate[gates]

    def opened(self, gates: Ints, size: int = 2**24) -> Iterator[tuple[Ints, Ints]]:
        """The block and the item of each open gate, in that order, for about `size` gates at a time."""
        step = max(size // max(len(gates), self.width), 1)
        for first in range(0, len(self), step):
            states = self.disjunctions.states(self.width, first, min(first + step, len(self)))
            is_open = states.take(variable_of(gates), axis=1) & states_of(gates).astype(np.uint8)
            block, item = np.nonzero(is_open)
            yield block + first, item

    def all_opened(self, gates: Ints) -> tuple[Ints, Ints]:
        blocks, items = zip(*self.opened(gates), strict=True)
        return np.concatenate(blocks), np.concatenate(items)

    def numbered(self, names: Text, blocks: Ints) -> Text:
        """Template names with their blocks' numbers filled in."""
        letters = names.copy().view(np.uint8)
        letters[letters == TAG] = self.tags[blocks].ravel()
        return letters.view(names.dtype)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A formulation, ready for `write` and `solve`. Only `size` and `renamed` are public.

    `rows` span the core's columns and then each block's own in turn, whether their gates are open or
    not; a row that goes past the core is a cut, and uses only columns that exist.
    """

    names: Names
    sense: Sense
    constant: float
    columns: Columns
    rows: Rows
    blocks: Blocks | None = None
    sos: Sets | None = None
    sos2: Sets | None = None
    title: str = ""
    legend: tuple[str, ...] = ()  # lines for the file's header
    origin: Origin | None = None  # for `solve`

    @cached_property
    def size(self) -> Size:
        """Rows, columns and nonzeros, before a file format splits ranges or adds a constant's column."""
        core = np.array([len(self.rows), len(self.columns), self.rows.matrix.nnz])
        if blocks := self.blocks:
            gates = (blocks.row_gates, blocks.column_gates, blocks.entry_gates)
            core += [blocks.copies(g).sum() for g in gates]
        return Size(*core.tolist())

    @property
    def renamed(self) -> dict[str, dict[str, str]]:
        """For "variables" and "rows": each name that some solver would misread, with its name in the file."""
        return self.names.renamed

    @property
    def width(self) -> int:
        """The number of columns that `rows` span."""
        return len(self.columns) + (len(self.blocks) * len(self.blocks.columns) if self.blocks else 0)

    @property
    def integers(self) -> int:
        count = int(self.columns.integer.sum())
        if blocks := self.blocks:
            count += int(blocks.copies(blocks.column_gates[blocks.columns.integer]).sum())
        return count

    @property
    def special_sets(self) -> list[tuple[int, int, Sets]]:
        """For each type of SOS set that it has: the type, the first set's number, and the sets."""
        kinds = ((1, 0, self.sos), (2, len(self.sos or ()), self.sos2))
        return [(kind, first, sets) for kind, first, sets in kinds if sets]

    @property
    def negative_in_sos(self) -> bool:
        return any((self.columns.lower[sets.members] < 0).any() for *_, sets in self.special_sets)

    def column_names(self, columns: Ints) -> Text:
        if not self.blocks:
            return self.columns.names[columns]
        own = columns >= len(self.columns)
        block, column = np.divmod(columns[own] - len(self.columns), len(self.blocks.columns))
        names = np.empty(len(columns), np.result_type(self.columns.names, self.blocks.columns.names))
        names[~own] = self.columns.names[columns[~own]]
        names[own] = self.blocks.numbered(self.blocks.columns.names[column], block)
        return names

    def with_rows(self, *more: Rows) -> "Model":
        return replace(self, rows=Rows.join([self.rows, *more], self.width))

    def described(self, *lines: str) -> "Model":
        return replace(self, legend=self.legend + lines)

    def existing_columns(self) -> Ints:
        """Which of the columns that `rows` span are in the model."""
        core = np.arange(len(self.columns))
        if not self.blocks:
            return core
        block, column = self.blocks.all_opened(self.blocks.column_gates)
        return np.concatenate([core, len(core) + block * len(self.blocks.columns) + column])

    def expanded(self) -> "Model":
        """The same model with every block moved into the core, for a solver or for the next level."""
        blocks = self.blocks
        if not blocks:
            return self
        core, own, template = len(self.columns), len(blocks.columns), blocks.rows.matrix
        block, entry = blocks.all_opened(blocks.entry_gates)
        column = template.indices[entry] + np.where(template.indices[entry] >= core, block * own, 0)
        entry_rows = block * len(blocks.rows) + owners(template.indptr)[entry]
        block, row = blocks.all_opened(blocks.row_gates)
        place = np.searchsorted(block * len(blocks.rows) + row, entry_rows), column
        matrix = sparse.csr_array((template.data[entry], place), (len(row), self.width))
        names = blocks.numbered(blocks.rows.names[row], block)
        rows = self.with_rows(Rows(names, matrix, blocks.rows.lower[row], blocks.rows.upper[row])).rows
        existing = self.existing_columns()
        # Indexing by `existing` would take memory for every column that the rows span.
        matrix = sparse.csr_array(
            (rows.matrix.data, np.searchsorted(existing, rows.matrix.indices), rows.matrix.indptr),
            shape=(len(rows), len(existing)),
        )
        columns = Columns.join([self.columns, blocks.columns.select((existing[core:] - core) % own)])
        return replace(
            self,
            columns=replace(columns, names=self.column_names(existing)),
            rows=replace(rows, matrix=matrix),
            blocks=None,
        )

    def __repr__(self) -> str:
        return "<Model {!r}: {} rows, {} columns, {} nonzeros>".format(self.title, *self.size)
