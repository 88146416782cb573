"""The abs, min, max, and, or inside a user's expression. Each has an added column for its result.

They are part of the row that uses them, and no requirements of their own: they have a value at any point.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lpccgen.core.arrays import Bools, Ints
from lpccgen.core.instance import Instance

_LOGICAL = ("and", "or")
_KINDS = ("abs", "min", "max", *_LOGICAL)


class InnerFunctions:
    """`parts` are the rows and sets that encode them, numbered like the lines of `incidence`: rows first."""

    def __init__(self, instance: Instance, incidence: sparse.csr_array, is_added_by_step: Bools) -> None:
        width, steps = len(instance.variables), instance.reformulations
        is_result = (np.arange(width) >= width - instance.added) & ~is_added_by_step
        self._is_value, self._is_truth, is_gap = np.zeros((3, width), dtype=bool)
        is_part = np.zeros(incidence.shape[0], dtype=bool)
        for k, step in enumerate(steps):
            if step.kind not in _KINDS or not len(results := step.operands[is_result[step.operands]]):
                continue
            self._is_value[results] = is_gap[step.added_columns] = is_part[step.added_rows] = True
            self._is_truth[results] |= step.kind in _LOGICAL
            # An operand that is no bare variable got its column and row in the step before.
            if k and np.isin(steps[k - 1].added_columns, step.operands).any():
                self._is_value[steps[k - 1].added_columns] = is_part[steps[k - 1].added_rows] = True
        sets = slice(len(instance.rows), None)
        is_part[sets] = incidence[sets] @ is_gap
        self.parts, self.columns = np.flatnonzero(is_part), np.flatnonzero(self._is_value | is_gap)
        ties = incidence[self.parts][:, self.columns]
        groups = connected_components(sparse.block_array([[None, ties], [ties.T, None]]), directed=False)[1]
        self._part_groups, self._column_groups = np.split(groups, [len(self.parts)])

    def parts_for(self, is_used: Bools) -> Ints:
        """Those that set the used columns."""
        parts: Ints = self.parts[np.isin(self._part_groups, self._column_groups[is_used[self.columns]])]
        return parts

    def without_inferred_bounds(self, instance: Instance) -> Instance:
        """Those of results and operands follow from the user's, and would hide that these take part."""
        lower, upper = instance.lower.copy(), instance.upper.copy()
        lower[self._is_value], upper[self._is_value] = -np.inf, np.inf
        lower[self._is_truth], upper[self._is_truth] = 0.0, 1.0
        return replace(instance, lower=lower, upper=upper)
