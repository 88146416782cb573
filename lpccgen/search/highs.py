"""HiGHS, set up one way for the loops and the verifier alike."""

import threading
import time
from typing import Any, TypeAlias

import highspy
import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats

Highs: TypeAlias = Any  # highspy's own stubs differ from release to release
_Status = highspy.HighsModelStatus
_VERDICTS = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded_or_infeasible",
    _Status.kTimeLimit: "time_limit",
    _Status.kObjectiveBound: "cut_off",
    _Status.kSolutionLimit: "node_limit",
}
# By default HiGHS drops entries of 1e-9, refuses those of 1e15, and takes a bound of 1e20 for none.
ANY_SIZE = {"small_matrix_value": 1e-12, "large_matrix_value": 1e30, "infinite_bound": 1e30}
_this_thread = threading.local()


class RefusedError(RuntimeError):
    """HiGHS did not make a change to its model, so the model is not what the caller takes it for."""


def require(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise RefusedError("HiGHS refused a change to its model")


def new_solver(**options: Any) -> Highs:
    """Silent, and on one thread, so that results repeat and --jobs means what it says."""
    solver = highspy.Highs()
    configure(solver, output_flag=False, threads=1, **options)
    return solver


def configure(solver: Highs, /, **options: Any) -> None:
    for name, value in options.items():
        if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS {solver.version()} refuses the option {name}={value}")


def load(
    solver: Highs,
    cost: Floats,
    bounds: tuple[Floats, Floats],
    matrix: sparse.csr_array,
    sides: tuple[Floats, Floats],
    integer: Bools | None = None,
) -> bool:
    """Pass a minimisation, and say whether HiGHS took it."""
    kinds = np.zeros(len(cost), np.int32) if integer is None else integer.astype(np.int32)
    status = solver.passModel(
        len(cost), matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize), 0.0, cost, *bounds, *sides,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, kinds,
    )  # fmt: skip
    return status != highspy.HighsStatus.kError


def add_rows(solver: Highs, matrix: sparse.csr_array, upper: Floats) -> None:
    starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    lower = np.full(len(upper), -np.inf)
    require(solver.addRows(len(upper), lower, upper, matrix.nnz, starts, columns, matrix.data))


def has_point(solver: Highs) -> bool:
    return solver.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible


def run(solver: Highs, deadline: float = np.inf) -> str:
    """Solve until `deadline` on the monotonic clock. The verdict is "unknown" when HiGHS gives none."""
    remaining = deadline - time.monotonic()
    if remaining <= 0:
        return "time_limit"
    # HiGHS's clock runs on through every solve of one object.
    configure(solver, time_limit=solver.getRunTime() + remaining)
    if solver.run() == highspy.HighsStatus.kError and solver.getModelStatus() == _Status.kNotset:
        # Our caller has fixed another thread count, so we use theirs.
        configure(solver, threads=0)
        solver.run()
        _this_thread.is_callers = True
    _this_thread.has_solved = True
    return _VERDICTS.get(solver.getModelStatus(), "unknown")


def release_threads() -> None:
    """Let the caller's next solve choose its thread count.

    HiGHS keeps a scheduler for each calling thread, and refuses any count but that of its first solve.
    The reset concerns this thread alone, and the next solve starts a new scheduler.
    """
    state = vars(_this_thread)
    if state.get("has_solved") and not state.get("is_callers"):
        highspy.Highs.resetGlobalScheduler(True)
    state.clear()
