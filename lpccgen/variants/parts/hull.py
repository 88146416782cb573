"""Balas' hull of each disjunction "z(delta) = 0 or z(T) = 0" over a polyhedron P, as a block template.

Write P's rows and finite bounds as G z <= h, where an equation stays an equation.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, Text, owners, starts_of
from lpccgen.core.model import ALWAYS, FREE, INSIDE, ZEROED, Blocks, Columns, Disjunctions, Model, Rows, gate
from lpccgen.core.names import placeholder
from lpccgen.core.problem import UNUSABLE

AT_MOST, EQUAL, AT_LEAST = -1, 0, 1


def hull(model: Model, disjunctions: Disjunctions, *, literal: bool = False, level: int = 1) -> Model:
    """`model`, which is P, with a block for each disjunction. Its columns start with v and then q."""
    if not len(disjunctions):
        return model
    template = Template(model, ("" if level == 1 else f"L{level}") + "{}" + placeholder(len(disjunctions)))
    (_literal if literal else compact)(template, model)
    blocks = template.blocks(disjunctions)
    return replace(
        model,
        blocks=blocks,
        rows=Rows.join([model.rows], len(model.columns) + len(blocks) * len(blocks.columns)),
    )


def with_legend(model: Model, unit: str, literal: bool) -> Model:
    if not model.blocks:
        return model
    column, row = model.names.column_prefix, model.names.row_prefix
    other_half = f"{column}w<k>_<j> and {column}p<k> are the same for z(T) = 0." if literal else (
        "It is z itself on T and 0 on delta(T), and has no column there."
    )  # fmt: skip
    return model.described(
        f"Block k of {len(model.blocks)} is for the k-th {unit}; all numbers count from 0.",
        f"{column}q<k> is the weight of its half z(delta(T)) = 0, and {column}v<k>_<j> that half's share of "
        f"variable j. {other_half}",
        f"Rows {row}i<k>... hold in that half and {row}o<k>... in the other: r<i> and g<i> copy row i, "
        "l<j> and u<j> the bounds of variable j.",
    )


def compact(template: "Template", model: Model) -> None:
    """G v <= h q  and  G (z - v) <= h (1 - q),  0 <= q <= 1,

    where v is 0 on delta and is z itself on T, so it has columns only elsewhere. An equation needs only
    its first half. A bound whose variable has no column stays as a row in q where 0 violates it.
    """
    v = template.copy_of_z("v", FREE)
    q = template.weight("q")
    for sides in _row_sides(model):
        j, a = sides.columns, sides.values
        inner = template.add_rows("i", sides, 0.0)
        template.add_entries(inner[sides.entry_rows], v + j, a, gate(j, FREE))
        template.add_entries(inner[sides.entry_rows], j, a, gate(j, INSIDE))
        template.add_entries(inner, q, -sides.limit, ALWAYS)
        if sides.relation != EQUAL:
            outer = template.add_rows("o", sides, sides.limit)
            template.add_entries(outer[sides.entry_rows], j, a, gate(j, FREE | ZEROED))
            template.add_entries(outer[sides.entry_rows], v + j, -a, gate(j, FREE))
            template.add_entries(outer, q, sides.limit, ALWAYS)
    # A bound's row is needed only in those states of its variable in which it says something.
    for sides in _bound_sides(model, with_zero=False):
        j, excludes_zero = sides.columns, sides.relation * sides.limit > 0
        needed = gate(j, FREE | INSIDE | np.where(excludes_zero, ZEROED, 0))
        inner = template.add_rows("i", sides, 0.0, needed)
        template.add_entries(inner, v + j, 1.0, gate(j, FREE))
        template.add_entries(inner, j, 1.0, gate(j, INSIDE))
        template.add_entries(inner, q, -sides.limit, needed)
    for sides in _bound_sides(model, with_zero=True):
        j, excludes_zero = sides.columns, sides.relation * sides.limit > 0
        needed = gate(j, FREE | np.where(excludes_zero, INSIDE, 0) | np.where(sides.limit != 0, ZEROED, 0))
        outer = template.add_rows("o", sides, sides.limit, needed)
        template.add_entries(outer, j, 1.0, needed & ~INSIDE)
        template.add_entries(outer, v + j, -1.0, gate(j, FREE))
        template.add_entries(outer, q, sides.limit, needed)


def _literal(template: "Template", model: Model) -> None:
    """The paper's (2)-(7), with w for vbar and p for qbar:

    G v <= h q,  G w <= h p,  v = 0 on delta,  w = 0 on T,  v + w = z,  q + p = 1,  q, p >= 0.
    """
    v, q = template.copy_of_z("v", ALWAYS), template.weight("q")
    w, p = template.copy_of_z("w", ALWAYS), template.weight("p")
    j = np.arange(len(model.columns))
    each = Sides("z", j, EQUAL, np.zeros(len(j)), j, j, np.ones(len(j)))
    for half, copy, weight, zero_on in (("i", v, q, ZEROED), ("o", w, p, INSIDE)):
        for sides in _row_sides(model) + _bound_sides(model, with_zero=False):
            rows = template.add_rows(half, sides, 0.0)
            template.add_entries(rows[sides.entry_rows], copy + sides.columns, sides.values, ALWAYS)
            template.add_entries(rows, weight, -sides.limit, ALWAYS)
        rows = template.add_rows(half, each, 0.0, gate(j, zero_on))
        template.add_entries(rows, copy + j, 1.0, gate(j, zero_on))
    rows = template.add_rows("s", each, 0.0)
    for column, value in ((v + j, 1.0), (w + j, 1.0), (j, -1.0)):
        template.add_entries(rows, column, value, ALWAYS)
    row = template.add_rows("s", replace(each, letter="q", numbers=j[:1]), 1.0)
    template.add_entries(row.repeat(2), np.array([q, p]), 1.0, ALWAYS)


@dataclass(frozen=True)
class Sides:
    """Rows of G z <= h that share a relation, with their entries."""

    letter: str
    numbers: Ints  # of the rows or variables that they come from
    relation: int
    limit: Floats
    entry_rows: Ints
    columns: Ints
    values: Floats


def _row_sides(model: Model) -> list[Sides]:
    """Sides and bounds multiply q. One too large for that is left out, which keeps the hull valid."""
    rows = model.rows
    equation, entry_rows = rows.lower == rows.upper, owners(rows.matrix.indptr)
    sides = []
    for letter, relation, limit, chosen in (
        ("r", EQUAL, rows.upper, equation),
        ("r", AT_MOST, rows.upper, (rows.upper < UNUSABLE) & ~equation),
        ("g", AT_LEAST, rows.lower, (rows.lower > -UNUSABLE) & ~equation),
    ):
        if chosen.any():
            kept = chosen[entry_rows]
            entries = starts_of(chosen)[entry_rows[kept]], rows.matrix.indices[kept], rows.matrix.data[kept]
            sides.append(Sides(letter, np.flatnonzero(chosen), relation, limit[chosen], *entries))
    return sides


def _bound_sides(model: Model, *, with_zero: bool) -> list[Sides]:
    """A bound of 0 on a copy of z is that column's own bound, and needs no row."""
    sides = []
    for letter, relation, limit in (
        ("l", AT_LEAST, model.columns.lower),
        ("u", AT_MOST, model.columns.upper),
    ):
        j = np.flatnonzero((np.abs(limit) < UNUSABLE) & (with_zero | (limit != 0)))
        if len(j):
            sides.append(Sides(letter, j, relation, limit[j], np.arange(len(j)), j, np.ones(len(j))))
    return sides


@dataclass
class Template:
    """Collects a block's columns, rows and entries, each with its gate."""

    model: Model
    stem: str  # a format for names: it takes the leading letter
    columns: list[tuple[Columns, Ints]] = field(default_factory=list)
    rows: list[tuple[Text, Floats, Floats, Ints]] = field(default_factory=list)
    entries: list[tuple[Ints, Ints, Floats, Ints]] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.model.columns) + sum(len(columns) for columns, _ in self.columns)

    def copy_of_z(self, letter: str, states: int) -> int:
        """Add a column for each variable, and return the first one's number."""
        z, first = self.model.columns, self.width
        j = np.arange(len(z))
        names = self.model.names.new_columns(self.stem.format(letter) + "_", j)
        signs = np.where(z.lower >= 0, 0, -np.inf), np.where(z.upper <= 0, 0, np.inf)
        self.columns.append((Columns.costless(names, *signs), gate(j, states)))
        return first

    def weight(self, letter: str) -> int:
        name = np.array([self.model.names.column_prefix + self.stem.format(letter)], dtype=np.bytes_)
        self.columns.append((Columns.costless(name, 0.0, 1.0), np.array([ALWAYS])))
        return self.width - 1

    def add_rows(self, half: str, sides: Sides, limit: ArrayLike, gates: Ints | int = ALWAYS) -> Ints:
        first, count = sum(len(names) for names, *_ in self.rows), len(sides.numbers)
        self.rows.append((
            self.model.names.new_rows(self.stem.format(half) + sides.letter, sides.numbers),
            np.full(count, -np.inf if sides.relation == AT_MOST else limit),
            np.full(count, np.inf if sides.relation == AT_LEAST else limit),
            np.full(count, gates),
        ))  # fmt: skip
        return np.arange(first, first + count)

    def add_entries(self, rows: Ints, columns: Ints | int, values: ArrayLike, gates: Ints | int) -> None:
        count = len(rows)
        self.entries.append((rows, np.full(count, columns), np.full(count, values), np.full(count, gates)))

    def blocks(self, disjunctions: Disjunctions) -> Blocks:
        names, lower, upper, row_gates = map(np.concatenate, zip(*self.rows or [_NO_ROWS], strict=True))
        rows, columns, values, gates = map(np.concatenate, zip(*self.entries or [_NO_ENTRIES], strict=True))
        # A stable sort keeps like terms together, and a writer copies runs of open gates at once.
        order = np.flatnonzero(values)
        order = order[np.argsort(rows[order], kind="stable")]
        starts = starts_of(np.bincount(rows[order], minlength=len(names)))
        matrix = sparse.csr_array((values[order], columns[order], starts), shape=(len(names), self.width))
        return Blocks(
            disjunctions,
            len(self.model.columns),
            Columns.join([columns for columns, _ in self.columns]),
            Rows(names, matrix, lower, upper),
            np.concatenate([gates for _, gates in self.columns]),
            row_gates,
            gates[order],
        )


_NO_ROWS = (np.empty(0, "S1"), np.empty(0), np.empty(0), np.empty(0, np.int64))
_NO_ENTRIES = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))
