"""The best solutions found so far. Each has been checked against the rows, integers and conflicts."""

from collections.abc import Callable

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.outcome import SolveControl
from lpccgen.search.certificates import Feasibility
from lpccgen.search.conflict_graph import ConflictGraph
from lpccgen.search.node_lp import LpResult, NodeLp

KEPT_POINTS = 4
_POLISHING_SECONDS = 1.0  # past the deadline, so that a solver's last solution is not lost


class Incumbent:
    """Points and values are those of the scaled minimisation. A value of -infinity means unbounded."""

    def __init__(
        self, lp: NodeLp, graph: ConflictGraph, control: SolveControl, on_better: Callable[[], None]
    ) -> None:
        self._lp, self._model, self._graph = lp, lp.model, graph
        self._control, self._on_better = control, on_better
        self.points: list[Floats] = []
        self.value = np.inf
        self.cutoff = np.inf  # a node whose bound reaches this holds nothing better

    def accept(self, z: Floats, needed: Feasibility) -> bool:
        """Whether the point is feasible. If so, and it is the best, it is kept."""
        rounded = np.where(self._model.integer, z.round(), z)
        if np.abs(rounded - z).max() > tol.ZERO or self._graph.broken(np.abs(rounded)).any():
            return False
        cost = self._model.objective
        value, terms = float(cost @ rounded), float(np.abs(cost) @ np.abs(rounded))
        slack = tol.PRUNING_GAP * abs(value) + tol.LONG_SUM * terms + tol.COST_NOISE
        if self._lp.certifier.feasibility(rounded) < needed or value - cost @ z > slack:
            return False
        if value < self.cutoff:
            self.value, self.cutoff = value, value - slack
            self.points = [rounded + 0.0, *self.points[: KEPT_POINTS - 1]]
            self._on_better()
        return True

    def accept_ray(self, z: Floats, ray: Floats) -> bool:
        """The instance is unbounded once neither a feasible point nor its ray breaks anything."""
        if self.accept(z, Feasibility.RELATIVE) and not self._graph.violations(np.abs(z) + np.abs(ray)).any():
            self.value = self.cutoff = -np.inf
        return self.value == -np.inf

    def zeros_for(self, sizes: Floats) -> Bools:
        """The variables to hold at 0 so that no conflict can break. Larger `sizes` have priority."""
        excludes_zero = (self._model.lower > 0) | (self._model.upper < 0)
        return self._graph.outside_stable_set(np.where(excludes_zero, np.inf, sizes))

    def polish(self, z: Floats, zeroed: Bools | None = None, cutoff: float | None = None) -> LpResult:
        """Solve the LP with z's integers fixed and the `zeroed` variables at 0, and offer its point.

        With a `cutoff` it is only a try, which ends if HiGHS reports that there is nothing below it.
        """
        model, deadline = self._model, self._control.deadline
        zeroed = self.zeros_for(np.abs(z)) if zeroed is None else zeroed
        is_fixed = zeroed | model.integer
        values = np.where(zeroed, 0.0, np.clip(np.round(z), model.lower, model.upper))
        lower = np.where(is_fixed, np.maximum(model.lower, values), model.lower)
        upper = np.where(is_fixed, np.minimum(model.upper, values), model.upper)
        if cutoff is not None and self._lp.seems_empty(lower, upper, deadline, cutoff):
            return LpResult("unknown")
        result = self._lp.solve(lower, upper, deadline + _POLISHING_SECONDS, exact_point=True)
        if result.z is not None and result.ray is not None:
            self.accept_ray(result.z, result.ray)
        elif result.z is not None:
            self.accept(result.z, Feasibility.RELATIVE)
        return result
