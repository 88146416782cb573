"""A small set of requirements that cannot hold together: a Farkas ray, and then a deletion filter.

The set only ever shrinks to one that the search has found infeasible, so it is right whenever time ends.
"""

import numpy as np
from scipy import sparse

from lpccgen.backends import warm_lp
from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import SolveControl, Status
from lpccgen.explanations.requirements import INTEGER, LOWER, UPPER, Requirements
from lpccgen.search.driver import search

_MOST_ROUNDS = 400  # of solves in one pass; a set that needs more is too long to read anyway
_FEW = 40  # requirements, below which windows gain nothing
_TEST_SHARE, _WINDOW_SHARE = 0.2, 0.03  # of the time left, for one solve
_SMALL_TEST_SECONDS = 1.0  # a search over integers whose bounds were dropped may never end


class DeletionFilter:
    """`kept` is infeasible at all times, given that the whole instance is."""

    def __init__(self, requirements: Requirements, control: SolveControl) -> None:
        self._requirements, self._control = requirements, control
        self.kept = requirements.without_idle(requirements.in_order())
        self.is_minimal = False
        self.is_feasible_without_conflicts = False  # False also where that is not known

    def run(self) -> None:
        requirements = self._requirements
        ray = self._farkas_support()
        if ray is None or self._keep_only(np.isin(self.kept, ray)) != "infeasible":
            status = self._keep_only(~requirements.is_conflict(self.kept))
            self.is_feasible_without_conflicts = status == "optimal"
        self._narrow_to_window()
        # The plainest reason is one with no condition and no integer.
        self._keep_only(~requirements.is_condition(self.kept))
        self._keep_only(requirements.kinds[self.kept] != INTEGER)
        self._delete_by_halves()

    def _keep_only(self, stays: Bools, share: float = _TEST_SHARE) -> Status:
        """The status of that part of the set. If it is infeasible, the rest is dropped."""
        if stays.all():
            return "infeasible"
        if self._control.is_over:
            return "time_limit"
        chosen = self._requirements.without_idle(self.kept[stays])
        model, scales = self._requirements.model(chosen)
        status: Status
        if model.variables:
            seconds = share * self._control.seconds_left
            if len(model.variables) <= _FEW:
                seconds = min(seconds, _SMALL_TEST_SECONDS)
            status = search(model, self._control.within(seconds), scales=scales).status
        else:
            status = "infeasible" if ((model.row_lower > 0) | (model.row_upper < 0)).any() else "optimal"
        if status == "infeasible":
            self.kept = chosen
        return status

    def _farkas_support(self) -> Ints | None:
        requirements = self._requirements
        model = requirements.scales.applied(requirements.instance)
        ray = farkas_ray(model, self._control.within(self._control.seconds_left / 2))
        if ray is None:
            return None
        # A bound takes part where the sum of the rows leans on it.
        combined, noise = model.matrix.T @ ray, tol.LONG_SUM * (abs(model.matrix).T @ np.abs(ray))
        lower = requirements.starts[LOWER] + np.flatnonzero(combined < -noise)
        upper = requirements.starts[UPPER] + np.flatnonzero(combined > noise)
        return requirements.owner[np.concatenate([np.flatnonzero(ray), lower, upper])]

    def _narrow_to_window(self) -> None:
        """A fault is often local, such as one hour of a year. Then one of three half windows holds it."""
        control = self._control.within(self._control.seconds_left / 2)
        while self._keep_half_of(0, len(self.kept), control):
            pass

    def _keep_half_of(self, start: int, count: int, control: SolveControl) -> bool:
        """Whether a window was infeasible. One that is slow to decide is searched by its own halves."""
        places, half = np.arange(len(self.kept)), count // 2
        for first in (start, start + count - half, start + half // 2):
            if count <= _FEW or control.is_over:
                break
            status = self._keep_only((places >= first) & (places < first + half), _WINDOW_SHARE)
            if status == "infeasible" or (status != "optimal" and self._keep_half_of(first, half, control)):
                return True
        return False

    def _delete_by_halves(self) -> None:
        size = len(self.kept)
        while size > 1 and not self._control.is_over:
            size = (size + 1) // 2
            if len(self.kept) > size * _MOST_ROUNDS:
                return
            is_decided, before = True, self.kept
            for start in range(0, len(before), size):
                status = self._keep_only(~np.isin(self.kept, before[start : start + size]))
                is_decided &= status in ("optimal", "infeasible")
            self.is_minimal = size == 1 and is_decided
        self.is_minimal |= len(self.kept) == 1


def farkas_ray(model: Instance, control: SolveControl) -> Floats | None:
    """Multipliers of rows that contradict the bounds, as HiGHS claims. None if the LP seems feasible."""
    matrix, sides = sparse.csr_array(model.matrix), (model.row_lower, model.row_upper)
    is_false = (np.diff(matrix.indptr) == 0) & ((model.row_lower > 0) | (model.row_upper < 0))
    if is_false.any():
        return 1.0 * (np.arange(len(is_false)) == is_false.argmax())
    bounds = model.lower, model.upper
    lp = WarmLp(0 * model.objective, bounds, matrix, sides, presolve="off", **warm_lp.ANY_SIZE)
    if control.is_over or lp.solve(control.deadline) != "infeasible" or (ray := lp.dual_ray()) is None:
        return None
    return np.where(np.abs(ray) > tol.ROUND_OFF_ENTRY * np.abs(ray).max(), ray, 0.0)
