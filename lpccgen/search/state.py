"""What the methods of one search share: the scaled minimisation, its LP, the incumbent and the dual bound."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.clique_rows import clique_matrix, clique_weights
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl, Status
from lpccgen.core.propagation import implied_bounds
from lpccgen.core.satisfaction import objective_value
from lpccgen.core.scales import Scales
from lpccgen.search.conflict_graph import ConflictGraph
from lpccgen.search.incumbent import Incumbent
from lpccgen.search.node_lp import NodeLp

LONGEST_SET = 1_000  # the tree halves a longer one sooner than a solver gets through its binaries
_REPORT_SECONDS = 0.25
Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Settings:
    solver: str | None = "highs"  # takes the MIPs; with None, every node is an LP
    is_brief: bool = False  # only a good solution is wanted, within fixed amounts of work
    gap: float = 0.0  # relative; the search may end once the bound is this near the best value


class SearchState:
    def __init__(
        self, instance: Instance, control: SolveControl, settings: Settings, scales: Scales | None = None
    ) -> None:
        if settings.gap:
            control = _GapControl(control, self)
        self.instance, self.control, self.settings = instance, control, settings
        self.scales = scales or Scales.of(instance)
        scaled = self.scales.applied(instance)
        # A fixed column's cost is a constant, and must not widen a relative tolerance.
        is_fixed = scaled.lower == scaled.upper
        self._offset = instance.constant + instance.objective[is_fixed] @ instance.lower[is_fixed]
        lower, upper = _rounded_inwards(scaled, scaled.lower, scaled.upper)
        cost = np.where(is_fixed, 0.0, instance.sign * scaled.objective)
        self.model = _with_set_rows(replace(scaled, sense="min", objective=cost, lower=lower, upper=upper))
        added_rows = len(self.model.row_lower) - len(scaled.row_lower)
        row_scales = np.append(self.scales.rows, np.ones(added_rows))
        self.lp = NodeLp(self.model, replace(self.scales, rows=row_scales))
        self.graph = ConflictGraph(scaled)
        self.incumbent = Incumbent(self.lp, self.graph, control, lambda: self.report(at_once=True))
        self.bound = -np.inf  # the global dual bound
        self.least_closed = np.inf  # the least bound of a node that was closed as near enough
        self.certified = True
        self.word_of: str | None = None  # the solver whose bound on the whole model was taken
        self._has_reached_gap = False
        self._reported_at = time.monotonic()
        self._shared: dict[object, Any] = {}
        self._member_bounds: dict[float, tuple[Floats, Floats]] = {}

    @property
    def size(self) -> int:
        """Columns, nonzeros and members of conflicts."""
        model = self.model
        return model.matrix.nnz + len(model.lower) + len(model.sets.members) + len(model.chains.members)

    @property
    def must_stop(self) -> bool:
        return self.incumbent.value == -np.inf or self.control.is_over

    @property
    def is_within_gap(self) -> bool:
        """Whether the bound has come within the settings' gap of the objective as the user sees it."""
        value = self.incumbent.value
        if self.settings.gap and not self._has_reached_gap and np.isfinite(value):
            distance = (value - min(self.bound, self.least_closed)) * self.scales.objective
            self._has_reached_gap = bool(distance <= self.settings.gap * abs(self.unscaled(value)))
        return self._has_reached_gap

    @property
    def is_done(self) -> bool:
        return self.must_stop or self.bound >= self.incumbent.cutoff

    def take_back_bound(self, bound: float) -> None:
        """A solver's word has proved false. `bound` is the one from before it was taken."""
        self.bound, self.word_of, self._has_reached_gap = bound, None, False

    def shared(self, make: Callable[["SearchState"], Shared]) -> Shared:
        """`make(self)`, which is computed once for all the methods that ask."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def member_bounds(self) -> tuple[Floats, Floats]:
        """The conflicting variables' bounds, propagated under the incumbent's value. Others are as stated."""
        model, value = self.model, self.incumbent.value
        if value not in self._member_bounds:
            cutoff = self.unscaled(value) if np.isfinite(value) else None
            implied = (side / self.scales.columns for side in implied_bounds(self.instance, cutoff=cutoff))
            lower, upper = _rounded_inwards(model, *implied)
            is_member = np.isin(np.arange(len(lower)), model.conflicting)
            bounds = np.where(is_member, lower, model.lower), np.where(is_member, upper, model.upper)
            self._member_bounds = {value: bounds}
        return self._member_bounds[value]

    def unscaled(self, value: float) -> float:
        return float(self.instance.sign * value * self.scales.objective + self._offset)

    def report(self, *, at_once: bool = False) -> None:
        if self.control.report and (at_once or time.monotonic() > self._reported_at + _REPORT_SECONDS):
            self._reported_at = time.monotonic()
            self.control.report(self._outcome("time_limit"))

    def outcome(self) -> Outcome:
        incumbent = self.incumbent
        if incumbent.value == -np.inf:
            return Outcome("unbounded", points=self._outcome("unbounded").points, certified=True)
        if self.bound < incumbent.cutoff and self.is_within_gap:
            return replace(self._outcome("optimal"), stopped_at_gap=True)
        if self.bound < incumbent.cutoff:
            return self._outcome("time_limit" if self.control.is_over else "unknown")
        outcome = self._outcome("optimal" if incumbent.points else "infeasible")
        has_gap = self.least_closed < incumbent.cutoff
        bound = self.unscaled(self.least_closed) if has_gap else outcome.objective
        return replace(outcome, bound=bound, certified=self.certified)

    def _outcome(self, status: Status) -> Outcome:
        points = [z * self.scales.columns for z in self.incumbent.points]
        objective = objective_value(self.instance, points[0]) if points else None
        bound = min(self.bound, self.incumbent.value, self.least_closed)
        stated_bound = self.unscaled(bound) if np.isfinite(bound) else None
        return Outcome(status, objective, stated_bound, points, word_of=self.word_of)


class _GapControl(SolveControl):
    """It is also over once the gap is reached, which stops a running solver and not the search's caller."""

    def __init__(self, parent: SolveControl, state: SearchState) -> None:
        # Solvers tell their bounds only where somebody listens.
        super().__init__(parent.deadline, parent.report or (lambda _: None), parent)
        self._state = state

    @property
    def is_over(self) -> bool:
        return self._state.is_within_gap or super().is_over

    def stop(self) -> None:
        if self.parent and not self.is_over:
            self.parent.stop()


def _rounded_inwards(model: Instance, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(model.integer, np.ceil(lower), lower), np.where(model.integer, np.floor(upper), upper)


def _with_set_rows(model: Instance) -> Instance:
    """The sum of z_j / u_j is at most 1 over each SOS1 set that is left to the tree."""
    long_sets = model.sets.select(np.flatnonzero(model.sets.sizes > LONGEST_SET))
    if not len(long_sets):
        return model
    is_usable = (model.upper > tol.MIN_CLIQUE_BOUND) & (model.upper < tol.HUGE_BOUND)
    rows = clique_matrix(long_sets, clique_weights(model.upper, is_usable), len(model.upper))
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, rows], format="csr"),
        row_lower=np.append(model.row_lower, np.full(len(long_sets), -np.inf)),
        row_upper=np.append(model.row_upper, np.ones(len(long_sets))),
    )
