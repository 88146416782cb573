"""An instance that grows by whole arrays of columns, rows and sets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, Sets
from lpccgen.core.instance import Instance
from lpccgen.core.model import stacked

Terms = tuple[Ints, Ints, Floats | float]  # rows counted from the first new one, columns, and coefficients


class Encoder:
    """`lower`, `upper` and `integer` cover every column so far, and may be changed in place."""

    def __init__(self, base: Instance) -> None:
        self.base, self.variables = base, list(base.variables)
        self.lower, self.upper, self.integer = base.lower.copy(), base.upper.copy(), base.integer.copy()
        self._rows, self._matrices = list(base.rows), [base.matrix]
        self._row_lower, self._row_upper = [base.row_lower], [base.row_upper]
        self._sets, self._chains, self._notes = [base.sets], [base.chains], list(base.encodings)
        self._roles = list(base.roles)
        self._taken_columns, self._taken_rows = set(base.variables), set(base.rows)

    def add_columns(
        self, names: Sequence[str], lower: Floats | float = 0.0, upper: Floats | float = np.inf
    ) -> Ints:
        """Continuous and costless. A name that is taken gets a number."""
        first, zeros = len(self.variables), np.zeros(len(names))
        self.variables += _unique(names, self._taken_columns)
        self.lower, self.upper = np.append(self.lower, zeros + lower), np.append(self.upper, zeros + upper)
        self.integer = np.append(self.integer, zeros != 0)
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
                matrix += stacked([part], shape[1])
        self._rows += _unique(names, self._taken_rows)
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

    def mark(self, role: str, columns: Ints) -> None:
        """These columns are no ordinary ones. `role` says why, as the end of a sentence about one."""
        self._roles.append((role, columns))

    def instance(self) -> Instance:
        base, added = self.base, len(self.variables) - len(self.base.variables)
        instance = Instance.from_arrays(
            name=base.name,
            sense=base.sense,
            constant=base.constant,
            variables=self.variables,
            objective=np.append(base.objective, np.zeros(added)),
            lower=self.lower,
            upper=self.upper,
            integer=self.integer,
            rows=self._rows,
            matrix=stacked(self._matrices, len(self.variables)),
            row_lower=np.concatenate(self._row_lower),
            row_upper=np.concatenate(self._row_upper),
            conflicts=Sets.join(self._sets),
            sos2=Sets.join(self._chains),
        )
        # The user's cover knows nothing of new conflicts.
        cover = base.cover if len(self._sets) + len(self._chains) == 2 else None
        return replace(
            instance,
            cover=cover,
            added=base.added + added,
            encodings=tuple(self._notes),
            roles=tuple(self._roles),
        )


def _unique(names: Sequence[str], taken: set[str]) -> list[str]:
    uses: dict[str, int] = {}
    chosen = []
    for stem in names:
        name = stem
        while name in taken:
            uses[stem] = uses.get(stem, 1) + 1
            name = f"{stem}_{uses[stem]}"
        taken.add(name)
        chosen.append(name)
    return chosen
