"""Indicators, semi-continuous columns, partial integers and general constraints of an LP or MPS file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core.arrays import Bools, Floats, Ints, owners
from lpccgen.core.masks import first_true
from lpccgen.inputs.parsing import generals
from lpccgen.inputs.parsing.words import LineError, Words, repeats, where
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import either_side, indicators, partial_integers, semicontinuous

IF, ONLY_IF = 1, 2  # bits: the binary's value enforces the row; the row enforces that value


@dataclass(frozen=True, eq=False)
class Conditions:
    """The rows that belong to indicators, and what each depends on."""

    rows: Ints
    binaries: Ints
    values: Floats
    directions: Ints
    places: Ints  # of the binaries' names

    def encode(
        self, encoder: Encoder, words: Words, names: list[str], matrix: sparse.csr_array, sides: Floats
    ) -> None:
        """`names`, `matrix` and the two rows of `sides` cover these rows only."""
        (lower, upper), places = sides, self.places
        words.refuse(places[repeats(self.rows)], "<word> is a second indicator of one row; give each its own")
        words.refuse(
            places[(self.values != 0) & (self.values != 1)],
            "an indicator compares <word> with 0 or 1; give one",
        )
        forward, back = where(self.directions & IF > 0), where(self.directions & ONLY_IF > 0)
        fractional = (matrix.data != 0) & ((matrix.data % 1 != 0) | ~encoder.integer[matrix.indices])
        words.refuse(
            places[back[np.isin(back, owners(matrix.indptr)[fractional])]],
            "the row implies a value of <word>, and its negation is a strict inequality; use integer "
            "variables and coefficients, or write the other case with -> and a margin",
        )
        # A row of integers fails if its terms are at most `below` or at least `above`.
        below, above = np.ceil(lower) - 1, np.floor(upper) + 1
        has_one_side = np.isfinite(sides).sum(axis=0)[back] == 1
        single, double = back[has_one_side], back[~has_one_side]
        both = np.append(forward, single)
        indicators(
            encoder,
            [names[i] for i in forward.tolist()] + [f"{names[i]}_else" for i in single.tolist()],
            self.binaries[both],
            np.append(self.values[forward] == 1, self.values[single] == 0),
            matrix[both],
            np.append(lower[forward], np.where(np.isfinite(upper), above, -np.inf)[single]),
            np.append(upper[forward], np.where(np.isfinite(lower), below, np.inf)[single]),
        )
        either_side(
            encoder,
            [f"{names[i]}_else" for i in double.tolist()],
            self.binaries[double],
            self.values[double] == 0,
            matrix[double],
            below[double],
            above[double],
        )


@dataclass(frozen=True, eq=False)
class Semis:
    """Columns that are 0 or at least `least`. Their bounds in the draft hold as well."""

    columns: Ints
    least: Floats

    @classmethod
    def of(
        cls, words: Words, lower: Floats, upper: Floats, columns: Ints, places: Ints, stated: Floats
    ) -> "Semis":
        """Where `stated` is NaN, the lower bound is the least value, and becomes 0 in `lower`."""
        from_bound = np.isnan(stated)
        least = np.where(from_bound, lower[columns], stated)
        words.refuse(places[repeats(columns)], "<word> is made semi-continuous twice; keep one")
        words.refuse(
            places[(least < 0) | (lower[columns] < 0) | (upper[columns] < 0) | np.isinf(least)],
            "the semi-continuous <word> has a negative or infinite lower end or a negative upper one, which "
            "solvers read differently; give it a range from 0 or more",
        )
        words.defer_warning(
            places[least > upper[columns]],
            "the range of the semi-continuous <word> is empty, so it must be 0",
        )
        lower[columns[from_bound]] = 0
        return cls(columns, least)


@dataclass(frozen=True, eq=False)
class Partials:
    """Xpress's partial integers: columns that are integers below their limit, and continuous from it on."""

    columns: Ints
    limit: Floats

    @classmethod
    def of(cls, words: Words, columns: Ints, places: Ints, limit: Floats) -> "Partials":
        words.refuse(places[repeats(columns)], "<word> is made a partial integer twice; keep one")
        words.refuse(
            places[(np.floor(limit) != limit) | (np.abs(limit) >= limits.INFINITE)],
            "the limit of the partial integer <word> is fractional or infinite; give the whole number from "
            "which it is continuous",
        )
        return cls(columns, limit)


@dataclass(frozen=True, eq=False)
class Logic:
    conditions: Conditions
    semis: Semis
    partials: Partials
    generals: Sequence[generals.General]

    def __bool__(self) -> bool:
        return bool(len(self.columns))

    @property
    def columns(self) -> Ints:
        """All that it names, except in the rows of indicators."""
        listed = self.conditions.binaries, self.semis.columns, self.partials.columns
        return np.concatenate([*listed, self._in_generals])

    @property
    def _in_generals(self) -> Ints:
        return np.array([j for one in self.generals for j in one.columns], dtype=np.int64)

    def make_binary(
        self, words: Words, names: Sequence[bytes], lower: Floats, upper: Floats, integer: Bools
    ) -> None:
        """Make the variables of indicators, AND and OR binary in place, whatever their declared type."""
        junctions = [(j, g.line) for g in self.generals if g.kind in (b"AND", b"OR") for j in g.columns]
        columns = np.append(self.conditions.binaries, np.array([j for j, _ in junctions], dtype=np.int64))
        other = ~(integer[columns] & (lower[columns] > -1) & (upper[columns] < 2))
        if not other.any():
            return
        lines = words.line_numbers(self.conditions.places) + [line for _, line in junctions]

        def described(k: int) -> str:
            name = generals.shown(names[columns[k]])
            if k < len(self.conditions.binaries):
                return f"the indicator {name} is not binary"
            return f"{name} is in an AND or OR but is not binary"

        low, up = np.ceil(lower[columns].clip(min=0)), np.floor(upper[columns].clip(max=1))
        if (k := first_true(low > up)) is not None:
            raise LineError(lines[k], f"{described(k)}, and its bounds allow neither 0 nor 1; correct them")
        changed, k = columns[other], int(other.argmax())
        lower[changed], upper[changed], integer[changed] = low[other], up[other], True
        count = len(np.unique(changed))
        more = f" ({count - 1:,} more like it)" if count > 1 else ""
        words.deferred_warnings.append(
            f"line {lines[k]}: {described(k)}; we make it binary within its bounds, as Gurobi does, though "
            f"not every solver reads such a file{more}"
        )

    def encode_columns(self, encoder: Encoder, renumbered: Ints) -> None:
        """Everything but the indicators. `renumbered` gives the encoder's column for each of the file's."""
        columns = renumbered[self.semis.columns]
        bounds = encoder.lower[columns]
        semicontinuous(encoder, columns, self.semis.least, encoder.upper[columns])
        encoder.lower[columns] = bounds
        partial_integers(encoder, renumbered[self.partials.columns], self.partials.limit)
        generals.encode(encoder, self.generals, renumbered)
