"""Gurobi, through gurobipy."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from lpccgen.backends import adapter
from lpccgen.backends.adapter import FileAdapter, LicenceError, Request, UnreadableFileError
from lpccgen.core import tolerances as tol
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, Status

_STATUSES: dict[int, Status] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.INF_OR_UNBD: "unbounded",
    GRB.TIME_LIMIT: "time_limit",
    GRB.INTERRUPTED: "time_limit",
}
# Off the main thread, gurobipy gives these errors no text.
_REFUSALS = {
    GRB.Error.NO_LICENSE: "no valid licence",
    GRB.Error.SIZE_LIMIT_EXCEEDED: "too large for a size-limited licence",
}


@contextmanager
def _translating_errors() -> Iterator[None]:
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError(error.message) from None
        if error.errno in _REFUSALS:
            raise LicenceError(error.message.strip() or _REFUSALS[error.errno]) from None
        raise


class SolverAdapter(FileAdapter):
    def __init__(self) -> None:
        self._model: Any = None
        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0})
        except gurobipy.GurobiError as error:  # any failure here is one to get a licence
            raise LicenceError(error.message.strip()) from None

    def close(self) -> None:
        self._hold(None)
        self._environment.dispose()

    def _hold(self, model: Any) -> None:
        if self._model is not None:
            self._model.dispose()
        self._model = model

    @_translating_errors()
    def load(self, model: Instance) -> None:
        self._hold(gurobipy.Model(env=self._environment))
        kinds = np.where(model.integer, "I", "C")
        x = self._model.addMVar(len(kinds), model.lower, model.upper, model.objective, kinds)
        matrix, senses, sides = adapter.one_sided_rows(model)
        if senses:
            self._model.addMConstr(sparse.csr_matrix(matrix), x, np.array(list(senses)), sides)
        variables = x.tolist()
        for kind, members, weights in adapter.special_sets(model):
            self._model.addSOS(kind, [variables[j] for j in members], weights)
        self._model.setParam("IntFeasTol", tol.SOLVER_INTEGRALITY)
        self._model.update()

    def read(self, path: Path) -> None:
        try:
            with adapter.named_in_utf8(path) as name, _translating_errors():
                self._hold(gurobipy.read(name, self._environment))
        except gurobipy.GurobiError as error:
            raise UnreadableFileError(error.message.strip()) from None
        self._model.setParam("DualReductions", 0)

    def column_names(self) -> list[str]:
        return self._model.getAttr("VarName")

    def drop_objective(self) -> None:
        self._model.setObjective(0.0)

    @_translating_errors()
    def optimize(self, request: Request) -> Outcome:
        model, variables = self._model, self._model.getVars()

        def listen(_: Any, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                request.tell_point(model.cbGetSolution(variables))
            elif where == GRB.Callback.MIP:
                request.tell_bound(model.cbGet(GRB.Callback.MIP_OBJBND))
            if request.control.is_over:
                model.terminate()

        if request.start is not None:
            model.setAttr("Start", variables, request.start.tolist())
        model.setParam("MIPGap", request.gap)
        model.setParam("MIPGapAbs", tol.MIP_GAP)
        model.setParam("Threads", request.threads)
        model.setParam("TimeLimit", request.seconds)
        model.optimize(listen if request.has_listener else None)
        status = _STATUSES.get(model.Status, "unknown")
        if status not in ("optimal", "time_limit"):
            return Outcome(status, detail=f"status {model.Status}" if status == "unknown" else "")
        bound = adapter.finite_or_none(getattr(model, "ObjBound", np.inf))
        if not model.SolCount:
            return Outcome(status, bound=bound)
        return Outcome(status, model.ObjVal, bound, [np.array(model.getAttr("X"))])
