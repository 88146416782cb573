"""An instance that grows by whole arrays of columns, rows and sets, with a record of each reformulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, Sets, starts_of
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Follower, Kind, Multipliers, Reformulation
from lpccgen.support.unique_names import unique_names

Terms = tuple[Ints, Ints, Floats | float]  # rows counted from the first new one, columns, and coefficients


def _widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


class Encoder:
    """`lower`, `upper` and `integer` cover every column so far, and may be changed in place.

    A reformulation calls `begin`. The columns and rows that are added from then on go into its record.
    """

    def __init__(self, base: Instance) -> None:
        self.base, self.variables = base, list(base.variables)
        self.lower, self.upper, self.integer = base.lower.copy(), base.upper.copy(), base.integer.copy()
        self._rows, self._matrices = list(base.rows), [base.matrix]
        self._row_lower, self._row_upper = [base.row_lower], [base.row_upper]
        self._sets, self._chains, self._notes = [base.sets], [base.chains], list(base.encodings)
        self._steps: list[Reformulation] = []
        self._scales, self._costs = np.ones(len(base.variables)), base.objective
        self._taken_columns, self._taken_rows = set(base.variables), set(base.rows)

    def begin(self, kind: Kind, *operands: Ints, follower: Follower | None = None) -> None:
        """Start a record. `operands` are the user's columns that get a special meaning; -1 is skipped."""
        named = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *operands]))
        width, height = len(self.variables), len(self._rows)
        self._steps.append(
            Reformulation(kind, named[named >= 0], range(width, width), range(height, height), None, follower)
        )

    def record_multipliers(self, multipliers: Multipliers) -> None:
        self._steps[-1] = replace(self._steps[-1], multipliers=multipliers)

    def add_columns(
        self,
        names: Sequence[str],
        lower: Floats | float = 0.0,
        upper: Floats | float = np.inf,
        scales: Floats | float = 1.0,
        cost: float = 0.0,
    ) -> Ints:
        """They are continuous. A name that is taken gets a number.

        A column's value times its scale is in the user's units.
        """
        first, zeros = len(self.variables), np.zeros(len(names))
        self.variables += unique_names(names, self._taken_columns)
        self.lower, self.upper = np.append(self.lower, zeros + lower), np.append(self.upper, zeros + upper)
        self.integer = np.append(self.integer, np.zeros(len(names), dtype=bool))
        self._scales = np.append(self._scales, zeros + scales)
        self._costs = np.append(self._costs, zeros + cost)
        return np.arange(first, len(self.variables))

    def add_rows(
        self,
        names: Sequence[str],
        lower: Floats | float,
        upper: Floats | float,
        *parts: Terms | sparse.csr_array,
    ) -> None:
        """The rows are the sum of the parts. A matrix among them may lack the later columns."""
        shape, zeros = (len(names), len(self.variables)), np.zeros(len(names))
        matrix = sparse.csr_array(shape)
        for part in parts:
            if isinstance(part, tuple):
                matrix += sparse.csr_array((np.zeros(len(part[0])) + part[2], part[:2]), shape=shape)
            else:
                matrix += _widened(part, shape[1])
        self._rows += unique_names(names, self._taken_rows)
        self._matrices.append(matrix)
        self._row_lower.append(zeros + lower)
        self._row_upper.append(zeros + upper)

    def add_pairs(self, first: Ints, second: Ints) -> None:
        self._sets.append(Sets.of_rows(np.column_stack([first, second])))

    def add_sos1(self, sets: Sets) -> None:
        self._sets.append(sets)

    def add_sos2(self, chains: Sets) -> None:
        self._chains.append(chains)

    def note(self, sentence: str) -> None:
        """What was found and how it was encoded, for `inspect`."""
        self._notes.append(sentence)

    def instance(self) -> Instance:
        base, added = self.base, len(self.variables) - len(self.base.variables)
        instance = Instance.from_arrays(
            name=base.name,
            sense=base.sense,
            constant=base.constant,
            variables=self.variables,
            objective=self._costs,
            lower=self.lower,
            upper=self.upper,
            integer=self.integer,
            rows=self._rows,
            matrix=sparse.vstack([_widened(m, len(self.variables)) for m in self._matrices], format="csr"),
            row_lower=np.concatenate(self._row_lower),
            row_upper=np.concatenate(self._row_upper),
            conflicts=Sets.join(self._sets),
            sos2=Sets.join(self._chains),
        )
        # The user's cover knows nothing of new conflicts.
        has_new_sets = len(self._sets) > 1 or len(self._chains) > 1
        return replace(
            instance,
            cover=None if has_new_sets else base.cover,
            added=base.added + added,
            group=base.group,
            products=base.products,
            encodings=tuple(self._notes),
            reformulations=(*base.reformulations, *self._records(instance)),
        )

    def _records(self, instance: Instance) -> list[Reformulation]:
        """Each record ends where the next begins. The instance has left out the rows with no finite side."""
        kept = set(instance.rows)
        new_row = starts_of(np.fromiter(map(kept.__contains__, self._rows), np.int64)).tolist()
        column_starts = [step.added_columns.start for step in self._steps] + [len(self.variables)]
        row_starts = [new_row[step.added_rows.start] for step in self._steps] + [len(instance.rows)]
        return [
            replace(
                step,
                added_columns=range(column_starts[k], column_starts[k + 1]),
                added_rows=range(row_starts[k], row_starts[k + 1]),
                scales=self._scales[column_starts[k] : column_starts[k + 1]],
            )
            for k, step in enumerate(self._steps)
        ]
