"""Gurobi, CPLEX or SCIP takes the whole model, with its SOS1 and SOS2 sets.

Its points are polished and checked, and its bound is taken on its word. If that word does not fit the
checked points, it is dropped, and the later methods finish without this solver.
"""

import os
import time
from dataclasses import replace

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.outcome import Outcome
from lpccgen.core.solvers import SOLVERS
from lpccgen.search.big_m import with_loosened_rows
from lpccgen.search.state import SearchState

_GAP_SHARE = 0.99  # of the gap, which leaves room for what polishing loses
_SOLVER_SHARE = 10  # between two polished points, the solver gets this many times what the first one took


def applies(state: SearchState) -> bool:
    solver = state.settings.solver
    return solver is not None and SOLVERS[solver].reads_sos and not state.settings.is_brief


def run(state: SearchState) -> bool:
    if not applies(state) or (state.settings.solver == "scip" and not _has_bounded_relaxation(state)):
        return False
    own_bound, state.word_of = state.bound, state.settings.solver
    outcome = _by_solver(state)
    if outcome.status == "time_limit":
        state.control.stop()  # the solver may have taken Ctrl-C for itself
    if _is_taken(state, outcome):
        state.certified = False
        return True
    state.take_back_bound(own_bound)
    state.settings = replace(state.settings, solver="highs")
    return False


def _has_bounded_relaxation(state: SearchState) -> bool:
    """Without one, SCIP can call an unbounded model with sets optimal, which no check of its point shows."""
    return bool(state.lp.solve(state.model.lower, state.model.upper, state.control.deadline).bound > -np.inf)


def _is_taken(state: SearchState, outcome: Outcome) -> bool:
    """Whether the solver's verdict stands. If so, the state has its bound."""
    value = state.incumbent.value
    if outcome.status == "infeasible":  # solvers say so of rounded data too
        if value < np.inf or not _stays_infeasible(state):
            return False
        state.bound = np.inf
        return True
    if outcome.status not in ("optimal", "time_limit") or value == -np.inf:
        return False
    bound = state.bound = max(state.bound, -np.inf if outcome.bound is None else outcome.bound)
    if value == np.inf:
        return outcome.status == "time_limit"
    # The solver's point may use its tolerances, and the polished one does not.
    allowed = tol.POLISHED_GAP * abs(value) + tol.LP_FEASIBILITY
    if value < bound - allowed:
        return False
    if value <= bound + allowed:
        state.least_closed, state.bound = min(state.least_closed, bound), np.inf
        return True
    return outcome.status == "time_limit" or state.is_within_gap


def _by_solver(state: SearchState) -> Outcome:
    from lpccgen.backends.adapter import Request
    from lpccgen.backends.availability import shared_adapter

    assert state.settings.solver
    listener, points = _Listener(state), state.incumbent.points
    # The solver does not know the objective's constant. With one, the state stops it at the gap.
    gap = max(_GAP_SHARE * state.settings.gap if state.unscaled(0.0) == 0 else 0.0, tol.MIP_GAP)
    request = Request(state.control, points[0] if points else None, gap, _threads())
    if state.control.report:
        request = replace(request, on_point=listener.on_point, on_bound=listener.on_bound)
    with shared_adapter(state.settings.solver) as adapter:
        adapter.load(state.model)
        outcome = adapter.solve(request)
    if (point := listener.waiting if outcome.point is None else outcome.point) is not None:
        state.incumbent.polish(point)
    if outcome.status == "optimal" and outcome.bound is None:  # it was an LP
        return replace(outcome, bound=outcome.objective)
    return outcome


def _stays_infeasible(state: SearchState) -> bool:
    """With room for rounded data in each row."""
    from lpccgen.backends.adapter import Request
    from lpccgen.backends.availability import shared_adapter

    assert state.settings.solver
    model = state.model
    loose = with_loosened_rows(replace(model, objective=np.zeros(len(model.lower))), len(model.row_lower))
    with shared_adapter(state.settings.solver) as adapter:
        adapter.load(loose)
        outcome = adapter.solve(Request(state.control, threads=_threads(), on_bound=lambda _: None))
    if outcome.point is not None:
        state.incumbent.polish(outcome.point)
    return outcome.status == "infeasible"


def _threads() -> int:
    """0 leaves it to the solver, which counts the machine's cores even if this process may use fewer."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable if usable and usable != os.cpu_count() else 0


class _Listener:
    """Keeps the state up to date for reports and the gap, in a small share of the solver's time."""

    def __init__(self, state: SearchState) -> None:
        self._state, self._due = state, 0.0
        self.waiting: Floats | None = None  # the solver's best point, if it is not polished yet

    def on_point(self, z: Floats) -> None:
        cost = self._state.model.objective
        if self.waiting is None or cost @ z < cost @ self.waiting:
            self.waiting = z
        self._polish_if_due()

    def on_bound(self, bound: float) -> None:
        self._polish_if_due()
        self._state.bound = max(self._state.bound, bound)
        self._state.report()

    def _polish_if_due(self) -> None:
        if self.waiting is not None and (started := time.monotonic()) >= self._due:
            z, self.waiting = self.waiting, None
            self._state.incumbent.polish(z)
            ended = time.monotonic()
            self._due = ended + _SOLVER_SHARE * (ended - started)
