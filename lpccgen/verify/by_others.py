"""SCIP, Gurobi and CPLEX read a file and solve it. Each is optional."""

import time
from pathlib import Path

from lpccgen.folder.records import Status
from lpccgen.verify.answer import MIP_GAP, Answer

PACKAGES = {"scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex"}
_LONGEST = 1e9  # seconds; they refuse an infinite limit


def solve(solver: str, path: Path, time_limit: float) -> Answer:
    try:
        return {"scip": _scip, "gurobi": _gurobi, "cplex": _cplex}[solver](
            str(path), min(time_limit, _LONGEST)
        )
    except ImportError:
        return Answer(
            "skipped", detail=f"{PACKAGES[solver]} is not installed; pip install it to solve this file"
        )


def _scip(path: str, time_limit: float) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    try:
        model.readProblem(path)
    except OSError:
        return Answer("error", detail="SCIP cannot read it")
    kinds = [constraint.getConshdlrName() for constraint in model.getConss()]
    answer = Answer("error")
    answer.read_as = {
        "rows": kinds.count("linear"),
        "columns": model.getNVars(),
        "sos_sets": kinds.count("SOS1"),
        "integers": model.getNIntVars() + model.getNBinVars(),
        "sense": model.getObjectiveSense()[:3],
    }
    model.setParams({"limits/time": time_limit, "misc/catchctrlc": False})
    started = time.monotonic()
    model.optimizeNogil()
    answer.seconds, status = time.monotonic() - started, model.getStatus()
    if status in ("optimal", "timelimit") and model.getNSols():
        answer.objective = model.getObjVal()
        answer.values = {variable.name: model.getVal(variable) for variable in model.getVars()}
    if status == "inforunbd":
        model.freeTransform()
        model.setObjective(0)
        model.optimizeNogil()
        status = model.getStatus().replace("optimal", "unbounded")
    statuses: dict[str, Status] = {"optimal": "optimal", "infeasible": "infeasible", "unbounded": "unbounded"}
    answer.status = (statuses | {"timelimit": "time_limit"}).get(status, "error")  # type: ignore[assignment]
    answer.detail = f"SCIP ended with the status {status}" if answer.status == "error" else ""
    return answer


def _gurobi(path: str, time_limit: float) -> Answer:
    import gurobipy
    from gurobipy import GRB

    options = {"OutputFlag": 0, "Threads": 1, "TimeLimit": time_limit, "MIPGap": MIP_GAP, "DualReductions": 0}
    try:
        with gurobipy.Env(params=options) as env, gurobipy.read(path, env) as model:
            model.optimize()
            statuses: dict[int, Status] = {
                GRB.OPTIMAL: "optimal",
                GRB.INFEASIBLE: "infeasible",
                GRB.UNBOUNDED: "unbounded",
                GRB.TIME_LIMIT: "time_limit",
            }
            answer = Answer(statuses.get(model.Status, "skipped"), seconds=model.Runtime)
            if answer.status == "skipped":
                answer.detail = f"Gurobi ended with no verdict (status {model.Status})"
            if answer.status in ("optimal", "time_limit") and model.SolCount:
                answer.objective = model.ObjVal
                answer.values = dict(zip(model.getAttr("VarName"), model.getAttr("X"), strict=True))
            return answer
    except gurobipy.GurobiError as error:
        of_licence = error.errno in (GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED)
        return Answer("skipped" if of_licence else "error", detail=f"Gurobi: {error.message.strip()}")


def _cplex(path: str, time_limit: float) -> Answer:
    import cplex

    try:
        with cplex.Cplex() as model:
            for silence in (
                model.set_log_stream,
                model.set_results_stream,
                model.set_warning_stream,
                model.set_error_stream,
            ):
                silence(None)
            model.read(path)
            model.parameters.threads.set(1)
            model.parameters.timelimit.set(time_limit)
            model.parameters.mip.tolerances.mipgap.set(MIP_GAP)
            started = time.monotonic()
            model.solve()
            solution, code = model.solution, model.solution.status
            statuses: dict[int, Status] = {
                **dict.fromkeys([code.optimal, code.MIP_optimal, code.optimal_tolerance], "optimal"),
                **dict.fromkeys([code.infeasible, code.MIP_infeasible], "infeasible"),
                **dict.fromkeys([code.unbounded, code.MIP_unbounded], "unbounded"),
                **dict.fromkeys(
                    [code.abort_time_limit, code.MIP_time_limit_feasible, code.MIP_time_limit_infeasible],
                    "time_limit",
                ),
            }
            answer = Answer(
                statuses.get(solution.get_status(), "skipped"), seconds=time.monotonic() - started
            )
            if answer.status == "skipped":
                answer.detail = f"CPLEX ended with no verdict ({solution.get_status_string()})"
            if answer.status == "optimal" or solution.get_status() == code.MIP_time_limit_feasible:
                answer.objective = solution.get_objective_value()
                answer.values = dict(zip(model.variables.get_names(), solution.get_values(), strict=True))
            return answer
    except cplex.exceptions.CplexSolverError as error:
        of_licence = error.args[2] == cplex.exceptions.error_codes.CPXERR_RESTRICTED_VERSION
        return Answer("skipped" if of_licence else "error", detail=error.args[0].strip())
