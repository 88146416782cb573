"""CPLEX, through its Python package."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cplex
import numpy as np

from lpccgen.backends import adapter
from lpccgen.backends.adapter import FileAdapter, LicenceError, Request, UnreadableFileError
from lpccgen.core import tolerances as tol
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, Status

_SOLVED = ("optimal", "MIP_optimal", "optimal_tolerance")
_STOPPED_WITH_POINT = ("MIP_time_limit_feasible", "MIP_abort_feasible")
_STATUS_NAMES: dict[Status, tuple[str, ...]] = {
    "optimal": _SOLVED,
    "infeasible": ("infeasible", "MIP_infeasible"),
    "unbounded": ("unbounded", "infeasible_or_unbounded", "MIP_unbounded", "MIP_infeasible_or_unbounded"),
    "time_limit": (
        *_STOPPED_WITH_POINT,
        "abort_time_limit",
        "MIP_time_limit_infeasible",
        "MIP_abort_infeasible",
    ),
}
_STATUS_OF = {name: status for status, names in _STATUS_NAMES.items() for name in names}


@contextmanager
def _translating_errors() -> Iterator[None]:
    try:
        yield
    except cplex.exceptions.CplexSolverError as error:
        message, codes = error.args[0].strip(), cplex.exceptions.error_codes
        if error.args[2] == codes.CPXERR_NO_MEMORY:
            raise MemoryError(message) from None
        if error.args[2] == codes.CPXERR_RESTRICTED_VERSION:
            raise LicenceError(message) from None
        raise


class SolverAdapter(FileAdapter):
    def __init__(self) -> None:
        self._model: Any = None

    def close(self) -> None:
        if self._model is not None:
            self._model.end()
        self._model = None

    def _start_anew(self) -> None:
        self.close()
        self._model = cplex.Cplex()
        for stream in ("log", "results", "warning", "error"):
            getattr(self._model, f"set_{stream}_stream")(None)

    def _clear(self) -> None:
        """A new object would open another environment, and take another licence."""
        model = self._model
        if model.get_problem_type() != model.problem_type.LP:
            for part in (model.MIP_starts, model.SOS):
                if part.get_num():
                    part.delete()
        model.linear_constraints.delete()
        model.variables.delete()
        model.objective.set_sense(model.objective.sense.minimize)
        model.objective.set_offset(0.0)

    @_translating_errors()
    def load(self, model: Instance) -> None:
        if self._model is None:
            self._start_anew()
        else:
            self._clear()
        bounds = adapter.clipped(model.lower), adapter.clipped(model.upper)
        self._model.variables.add(
            model.objective.tolist(), *bounds, "".join(np.where(model.integer, "I", "C"))
        )
        matrix, senses, sides = adapter.one_sided_rows(model)
        rows = [list(row) for row in adapter.row_lists(matrix)]
        self._model.linear_constraints.add(
            rows, senses.translate(str.maketrans("=><", "EGL")), sides.tolist()
        )
        for kind, members, weights in adapter.special_sets(model):
            self._model.SOS.add(str(kind), [members, weights])
        self._model.parameters.mip.tolerances.integrality.set(tol.SOLVER_INTEGRALITY)

    def read(self, path: Path) -> None:
        self._start_anew()
        try:
            with adapter.named_in_utf8(path) as name, _translating_errors():
                self._model.read(name)
        except cplex.exceptions.CplexSolverError as error:
            raise UnreadableFileError(error.args[0].strip()) from None

    def column_names(self) -> list[str]:
        return self._model.variables.get_names()

    def drop_objective(self) -> None:
        self._model.objective.set_linear([(j, 0.0) for j in range(self._model.variables.get_num())])

    @_translating_errors()
    def optimize(self, request: Request) -> Outcome:
        model, solution = self._model, self._model.solution
        if request.start is not None:
            start = [list(range(len(request.start))), request.start.tolist()]
            model.MIP_starts.add(start, model.MIP_starts.effort_level.auto)
        model.parameters.mip.tolerances.mipgap.set(request.gap)
        model.parameters.mip.tolerances.absmipgap.set(tol.MIP_GAP)
        model.parameters.threads.set(request.threads)
        model.parameters.timelimit.set(request.seconds)
        model.register_callback(_Listener).request = request
        model.solve()
        name = solution.status[solution.get_status()]
        status = _STATUS_OF.get(name, "unknown")
        if status not in ("optimal", "time_limit"):
            return Outcome(status, detail=solution.get_status_string() if status == "unknown" else "")
        is_mip = model.get_problem_type() != model.problem_type.LP
        bound = adapter.finite_or_none(solution.MIP.get_best_objective()) if is_mip else None
        if name not in (*_SOLVED, *_STOPPED_WITH_POINT):
            return Outcome(status, bound=bound)
        return Outcome(status, solution.get_objective_value(), bound, [np.array(solution.get_values())])


class _Listener(cplex.callbacks.MIPInfoCallback):  # type: ignore[misc]
    request: Request
    _last_value: float | None = None

    def __call__(self) -> None:
        if not self.request.has_listener:
            return
        if self.has_incumbent() and self.get_incumbent_objective_value() != self._last_value:
            self._last_value = self.get_incumbent_objective_value()
            self.request.tell_point(self.get_incumbent_values())
        self.request.tell_bound(self.get_best_objective_value())
        if self.request.control.is_over:
            self.abort()
