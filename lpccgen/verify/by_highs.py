"""HiGHS reads a file and solves it."""

import time
import zlib
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from lpccgen import highs
from lpccgen.arrays import mixed, owners
from lpccgen.verify.answer import MIP_GAP, Answer
from lpccgen.verify.compare import RELATIVE

# With crossover "off", HiGHS can stop at an imprecise point and still call it optimal.
INTERIOR_POINT = {"solver": "ipx", "run_crossover": "choose"}
_DEVEX = 1
_MANY_COLUMNS, _MANY_CUTS, _MANY_NONZEROS = 1_000, 1_000, 200_000


def solve(path: Path, time_limit: float) -> Answer:
    solver = highs.new_solver(mip_rel_gap=MIP_GAP, mip_abs_gap=MIP_GAP)
    # After a failed read, HiGHS would solve an empty model and call it optimal.
    if solver.readModel(str(path)) == highspy.HighsStatus.kError:
        return Answer("error", detail="HiGHS cannot read it")
    lp = solver.getLp()
    names, kinds = lp.col_names_, np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_)
    answer = Answer("error", model_digest=_digest(lp, names, kinds))
    answer.read_as = {
        "rows": lp.num_row_,
        "columns": lp.num_col_,
        "nonzeros": solver.getNumNz(),
        "integers": int(np.count_nonzero(kinds)),
        "sense": "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min",
    }
    if kinds.any():
        verdict = _solve_mip(solver, answer, time_limit)
    else:
        verdict = _solve_lp(solver, answer, time_limit, _suits_interior_point(lp, solver.getNumNz()))
    has_point = solver.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if verdict == "optimal" or (verdict == "time_limit" and has_point and kinds.any()):
        answer.objective = solver.getObjectiveValue()
        answer.values = dict(zip(names, solver.getSolution().col_value, strict=True))
    if verdict == "optimal" and not kinds.any():
        answer.root_bound = answer.objective
    if verdict == "unbounded_or_infeasible":
        solver.changeColsCost(lp.num_col_, np.arange(lp.num_col_, dtype=np.int32), np.zeros(lp.num_col_))
        verdict = highs.run(solver, time.monotonic() + time_limit).replace("optimal", "unbounded")
    if verdict in ("optimal", "infeasible", "unbounded", "time_limit"):
        answer.status = verdict  # type: ignore[assignment]
    else:
        answer.detail = f"HiGHS ended with no verdict ({solver.modelStatusToString(solver.getModelStatus())})"
    return answer


def _suits_interior_point(lp: Any, nonzeros: int) -> bool:
    """The dual simplex method is the quicker on hulls, until many cuts or equations make them degenerate."""
    if lp.num_col_ <= _MANY_COLUMNS:
        return False
    has_equations = np.equal(lp.row_lower_, lp.row_upper_).any()
    return (has_equations and nonzeros > _MANY_NONZEROS) or "".join(lp.row_names_).count("cut") > _MANY_CUTS


def _solve_lp(solver: highs.Highs, answer: Answer, time_limit: float, interior_point: bool) -> str:
    """Any verdict but a precise optimum is confirmed by the simplex method without presolve."""
    started = time.monotonic()
    highs.configure(solver, simplex_dual_edge_weight_strategy=_DEVEX)
    if interior_point:
        highs.configure(solver, **INTERIOR_POINT)
    verdict = highs.run(solver, started + time_limit)
    if verdict == "optimal" and solver.getInfo().primal_dual_objective_error > RELATIVE / 10:
        verdict = "unknown"
    if verdict not in ("optimal", "time_limit"):
        solver.clearSolver()
        highs.configure(solver, solver="simplex", presolve="off")
        second = highs.run(solver, started + time_limit)
        verdict = verdict if second == "unknown" else second
    answer.seconds = time.monotonic() - started
    return verdict


def _solve_mip(solver: highs.Highs, answer: Answer, time_limit: float) -> str:
    """The root node alone first, for its bound; then afresh, unless that has settled it."""
    started = time.monotonic()
    highs.configure(solver, mip_max_nodes=1)
    verdict = highs.run(solver, started + time_limit)
    if verdict in ("optimal", "node_limit") and np.isfinite(bound := solver.getInfo().mip_dual_bound):
        answer.root_bound = bound
    if verdict == "node_limit":
        solver.clearSolver()
        highs.configure(solver, mip_max_nodes=highspy.kHighsIInf)
        started = time.monotonic()
        verdict = highs.run(solver, started + time_limit)
    answer.seconds = time.monotonic() - started
    return verdict


def _digest(lp: Any, names: list[str], kinds: NDArray[Any]) -> str:
    """The same for any order of rows and columns, and whether a range is one row or two."""

    def bits(values: Any) -> NDArray[np.uint64]:
        return (np.asarray(values, dtype=np.float64) + 0.0).view(np.uint64)

    columns = keys = mixed(
        np.array([zlib.crc32(name.encode(errors="replace")) for name in names], dtype=np.uint64)
    )
    for numbers in (lp.col_cost_, lp.col_lower_, lp.col_upper_, kinds):
        columns = mixed(columns ^ bits(numbers))
    matrix, rows = lp.a_matrix_, np.zeros(lp.num_row_, dtype=np.uint64)
    entries = mixed(keys[owners(np.array(matrix.start_))] ^ bits(matrix.value_))
    np.add.at(rows, np.array(matrix.index_, dtype=np.int64), entries)
    parts = [columns, mixed(bits([lp.offset_, int(lp.sense_)]))]
    for mark, side in enumerate((np.array(lp.row_lower_), np.array(lp.row_upper_)), 1):
        parts.append(mixed(mixed(rows + np.uint64(mark)) ^ bits(side))[np.isfinite(side)])
    return f"{int(np.concatenate(parts).sum()):016x}"
