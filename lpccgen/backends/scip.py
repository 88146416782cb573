"""SCIP, through PySCIPOpt. It raises plain exceptions, as for an LP that it cannot solve."""

from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from lpccgen.backends import adapter
from lpccgen.backends.adapter import FileAdapter, Request, UnreadableFileError
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, Status

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "timelimit": "time_limit",
    "userinterrupt": "time_limit",
}
_EVENTS = pyscipopt.SCIP_EVENTTYPE


class SolverAdapter(FileAdapter):
    def __init__(self) -> None:
        self._model: Any = None
        self._variables: list[Any] = []
        self._listener: _Listener | None = None

    def close(self) -> None:
        self._model, self._variables, self._listener = None, [], None

    def _start_anew(self) -> None:
        self.close()
        self._model = pyscipopt.Model()
        self._model.hideOutput()

    def load(self, model: Instance) -> None:
        self._start_anew()
        bounds = adapter.clipped(model.lower), adapter.clipped(model.upper)
        self._variables = [
            self._model.addVar(vtype="I" if is_integer else "C", lb=lower, ub=upper, obj=cost)
            for is_integer, lower, upper, cost in zip(
                model.integer, *bounds, model.objective.tolist(), strict=True
            )
        ]
        terms = [pyscipopt.scip.Term(variable) for variable in self._variables]
        sides = adapter.clipped(model.row_lower), adapter.clipped(model.row_upper)
        for (columns, entries), lower, upper in zip(adapter.row_lists(model.matrix), *sides, strict=True):
            row = pyscipopt.Expr(dict(zip(map(terms.__getitem__, columns), entries, strict=True)))
            self._model.addCons(pyscipopt.ExprCons(row, lower, upper))
        for kind, members, weights in adapter.special_sets(model):
            add_set = self._model.addConsSOS1 if kind == 1 else self._model.addConsSOS2
            add_set([self._variables[j] for j in members], weights)

    def read(self, path: Path) -> None:
        self._start_anew()
        try:
            with adapter.named_in_utf8(path) as name:
                self._model.readProblem(name)
        except MemoryError:
            raise
        except Exception:
            raise UnreadableFileError from None
        self._variables = self._model.getVars()

    def column_names(self) -> list[str]:
        return [variable.name for variable in self._variables]

    def counts(self) -> dict[str, object]:
        model = self._model
        kinds = [constraint.getConshdlrName() for constraint in model.getConss()]
        return {
            "rows": kinds.count("linear"),
            "columns": model.getNVars(),
            "sos_sets": kinds.count("SOS1") + kinds.count("SOS2"),
            "integers": model.getNIntVars() + model.getNBinVars(),
            "sense": model.getObjectiveSense()[:3],
        }

    def drop_objective(self) -> None:
        self._model.freeTransform()
        self._model.setObjective(0)

    def best_point(self) -> Floats:
        solution = self._model.getBestSol()
        return np.array([self._model.getSolVal(solution, variable) for variable in self._variables])

    def optimize(self, request: Request) -> Outcome:
        model = self._model
        if request.start is not None:
            start = model.createSol()
            for variable, value in zip(self._variables, request.start.tolist(), strict=True):
                model.setSolVal(start, variable, value)
            model.addSol(start)
        if self._listener:  # a handler cannot be taken out again
            self._listener.request = request
        elif request.has_listener:
            self._listener = _Listener(self, request)
            model.includeEventhdlr(self._listener, "lpccgen", "reports and stops")
        gap = request.gap if request.gap > tol.MIP_GAP else 0.0  # SCIP's own default
        model.setParams({"limits/time": request.seconds, "limits/gap": gap, "misc/catchctrlc": False})
        try:
            model.optimizeNogil()
        except MemoryError:
            raise
        except Exception as error:
            return Outcome("unknown", detail=str(error).strip())
        status = _STATUSES.get(model.getStatus(), "unknown")
        if status not in ("optimal", "time_limit"):
            return Outcome(status, detail=f"status {model.getStatus()}" if status == "unknown" else "")
        bound = adapter.finite_or_none(model.getDualbound())
        if not model.getNSols():
            return Outcome(status, bound=bound)
        return Outcome(status, model.getObjVal(), bound, [self.best_point()])


class _Listener(pyscipopt.Eventhdlr):  # type: ignore[misc]
    def __init__(self, owner: SolverAdapter, request: Request) -> None:
        self._owner, self.request = owner, request

    def eventinit(self) -> None:
        for kind in (_EVENTS.BESTSOLFOUND, _EVENTS.NODESOLVED, _EVENTS.LPSOLVED):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == _EVENTS.BESTSOLFOUND:
            self.request.tell_point(self._owner.best_point())
            return
        self.request.tell_bound(self.model.getDualbound())
        if self.request.control.is_over:
            self.model.interruptSolve()
