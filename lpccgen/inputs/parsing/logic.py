"""Indicators, semi-continuous columns and general constraints as an LP or MPS file states them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, owners
from lpccgen.inputs.parsing import generals
from lpccgen.inputs.parsing.words import Words, repeats, where
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import indicators, is_binary, semicontinuous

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
        words.refuse(
            places[~is_binary(encoder, self.binaries)], "the indicator <word> is not binary; declare it so"
        )
        finite = np.isfinite(sides).sum(axis=0)
        words.refuse(
            places[(finite == 2) & (lower < upper)],
            "the indicator <word> is on a ranged row, which solvers do not allow; give each side its own",
        )
        forward, back = where(self.directions & IF > 0), where(self.directions & ONLY_IF > 0)
        fractional = (matrix.data != 0) & ((matrix.data % 1 != 0) | ~encoder.integer[matrix.indices])
        words.refuse(
            places[back[(finite[back] != 1) | np.isin(back, owners(matrix.indptr)[fractional])]],
            "the row implies a value of <word>, and its negation is a strict inequality; use one inequality "
            "with integer variables and coefficients, or write the other case with -> and a margin",
        )
        both = np.append(forward, back)
        indicators(
            encoder,
            [names[i] for i in forward.tolist()] + [f"{names[i]}_else" for i in back.tolist()],
            self.binaries[both],
            np.append(self.values[forward] == 1, self.values[back] == 0),
            matrix[both],
            np.append(lower[forward], np.where(np.isfinite(upper), np.floor(upper) + 1, -np.inf)[back]),
            np.append(upper[forward], np.where(np.isfinite(lower), np.ceil(lower) - 1, np.inf)[back]),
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
class Logic:
    conditions: Conditions
    semis: Semis
    generals: Sequence[generals.General]

    def __bool__(self) -> bool:
        return bool(len(self.conditions.rows) or len(self.semis.columns) or self.generals)

    @property
    def columns(self) -> Ints:
        """All that it names, except in the rows of indicators."""
        return np.concatenate([self.conditions.binaries, self.semis.columns, self._in_generals])

    @property
    def _in_generals(self) -> Ints:
        return np.array([j for one in self.generals for j in one.columns], dtype=np.int64)

    def encode_columns(self, encoder: Encoder, renumbered: Ints) -> None:
        """Everything but the indicators. `renumbered` gives the encoder's column for each of the file's."""
        columns = renumbered[self.semis.columns]
        bounds = encoder.lower[columns]
        semicontinuous(encoder, columns, self.semis.least, encoder.upper[columns])
        encoder.lower[columns] = bounds
        generals.encode(encoder, self.generals, renumbered)
