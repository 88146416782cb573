"""An instance as a scaled minimisation, with the best points found so far. Each point has been checked."""

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.instance import Instance
from lpccgen.core.satisfaction import objective_value
from lpccgen.core.scales import Scales
from lpccgen.search.branching import Branching
from lpccgen.search.lp import Lp, Relaxed
from lpccgen.search.outcome import Outcome, Verdict, Watch

KEPT_POINTS = 4
LONGEST_SET = 1_000  # the tree halves a longer one sooner than a solver gets through its binaries
_WHOLE = 1e-9
_POLISHING = 1.0  # seconds past the deadline, so that a solver's last solution is not lost
_REPORT_EVERY = 0.25  # seconds


class Incumbent:
    def __init__(self, instance: Instance, watch: Watch, scales: Scales | None = None) -> None:
        self.instance, self.watch, self.scales = instance, watch, scales or Scales.of(instance)
        model = self.scales.applied(instance)
        lower = np.where(model.integer, np.ceil(model.lower), model.lower)
        upper = np.where(model.integer, np.floor(model.upper), model.upper)
        # A fixed column's cost is a constant, and must not widen a relative tolerance.
        fixed = model.lower == model.upper
        cost = np.where(fixed, 0.0, instance.sign * model.objective)
        self._offset = instance.constant + instance.objective[fixed] @ instance.lower[fixed]
        self.model = replace(model, sense="min", objective=cost, lower=lower, upper=upper)
        self.model = _with_set_rows(self.model)
        row_scales = np.append(self.scales.rows, np.ones(len(self.model.row_lower) - len(model.row_lower)))
        self.lp, self.branching = Lp(self.model, replace(self.scales, rows=row_scales)), Branching(model)
        self.points: list[Floats] = []
        self.best = self.cutoff = np.inf  # a node whose bound reaches the cutoff holds nothing better
        self.bound = -np.inf
        self.least_closed = np.inf  # the least bound of a node that was closed as near enough
        self.certified, self._reported = True, time.monotonic()

    @property
    def is_over(self) -> bool:
        return self.best == -np.inf or self.watch.is_over

    def accept(self, z: Floats, least_fit: int) -> bool:
        """Whether the point is feasible. If so, and it is the best, it is kept."""
        whole = np.where(self.model.integer, np.round(z), z)
        if np.abs(whole - z).max() > _WHOLE or self.branching.overlaps(np.abs(whole)).any():
            return False
        cost = self.model.objective
        value, terms = float(cost @ whole), float(np.abs(cost) @ np.abs(whole))
        slack = 1e-8 * abs(value) + 1e-12 * terms + 1e-10
        if self.lp.certifier.fit(whole) < least_fit or value - cost @ z > slack:
            return False
        if value < self.cutoff:
            self.best, self.cutoff = value, value - slack
            self.points = [whole + 0.0, *self.points[: KEPT_POINTS - 1]]
            self.report(at_once=True)
        return True

    def accept_ray(self, z: Floats, ray: Floats) -> bool:
        """The instance is unbounded once neither a feasible point nor its ray breaks anything."""
        if self.accept(z, 1) and not self.branching.overlaps(np.abs(z) + np.abs(ray)).any():
            self.best = self.cutoff = -np.inf
        return self.best == -np.inf

    def piece(self, sizes: Floats) -> Bools:
        """The variables to hold at 0, given how much each wants to be nonzero."""
        model = self.model
        return self.branching.piece(np.where((model.lower > 0) | (model.upper < 0), np.inf, sizes))

    def polish(self, z: Floats, zeroed: Bools | None = None, cutoff: float | None = None) -> Relaxed:
        """The best point with z's integers on z's piece, where conflicts hold exactly. With a
        `cutoff` it is only a try, which HiGHS's word can end."""
        model, zeroed = self.model, self.piece(np.abs(z)) if zeroed is None else zeroed
        held, value = (
            zeroed | model.integer,
            np.where(zeroed, 0.0, np.clip(np.round(z), model.lower, model.upper)),
        )
        lower = np.where(held, np.maximum(model.lower, value), model.lower)
        upper = np.where(held, np.minimum(model.upper, value), model.upper)
        if cutoff is not None and self.lp.seems_empty(lower, upper, self.watch.deadline, cutoff):
            return Relaxed("unknown")
        relaxed = self.lp.solve(lower, upper, self.watch.deadline + _POLISHING, exact_point=True)
        if relaxed.z is not None and relaxed.ray is not None:
            self.accept_ray(relaxed.z, relaxed.ray)
        elif relaxed.z is not None:
            self.accept(relaxed.z, 1)
        return relaxed

    def unscaled(self, value: float) -> float:
        return float(self.instance.sign * value * self.scales.objective + self._offset)

    def report(self, *, at_once: bool = False) -> None:
        if self.watch.report and (at_once or time.monotonic() > self._reported + _REPORT_EVERY):
            self._reported = time.monotonic()
            self.watch.report(self._outcome("time_limit"))

    def outcome(self) -> Outcome:
        if self.best == -np.inf:
            return Outcome("unbounded", points=self._outcome("unbounded").points, certified=True)
        if self.bound < self.cutoff:
            return self._outcome("time_limit" if self.watch.is_over else "unknown")
        outcome = self._outcome("optimal" if self.points else "infeasible")
        bound = self.unscaled(self.least_closed) if self.least_closed < self.cutoff else outcome.objective
        return replace(outcome, bound=bound, certified=self.certified)

    def _outcome(self, status: Verdict) -> Outcome:
        points = [z * self.scales.columns for z in self.points]
        objective = objective_value(self.instance, points[0]) if points else None
        bound = min(self.bound, self.best, self.least_closed)
        return Outcome(status, objective, self.unscaled(bound) if np.isfinite(bound) else None, points)


def _with_set_rows(model: Instance) -> Instance:
    """The sum of z_j / u_j is at most 1 over each SOS1 set that is left to the tree."""
    long = model.sets.select(np.flatnonzero(model.sets.sizes > LONGEST_SET))
    if not len(long):
        return model
    weights = 1 / np.where((model.upper > 1e-6) & (model.upper < 1e6), model.upper, np.inf)
    rows = (long.incidence(len(weights)) * weights).tocsr()
    rows.eliminate_zeros()
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, rows], format="csr"),
        row_lower=np.append(model.row_lower, np.full(len(long), -np.inf)),
        row_upper=np.append(model.row_upper, np.ones(len(long))),
    )
