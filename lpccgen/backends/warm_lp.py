"""A minimisation that stays in HiGHS between solves. No change that HiGHS refuses goes unseen."""

import threading
import time
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.outcome import Status

LpStatus = Status | Literal["unbounded_or_infeasible", "cut_off", "node_limit"]
_STATUSES: dict[Any, LpStatus] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "unbounded_or_infeasible",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kObjectiveBound: "cut_off",
    highspy.HighsModelStatus.kSolutionLimit: "node_limit",
}
_ERROR = highspy.HighsStatus.kError
# By default HiGHS drops entries of 1e-9, refuses those of 1e15, and takes a bound of 1e20 for none.
ANY_SIZE: dict[str, Any] = {
    "small_matrix_value": tol.HIGHS_LEAST_ENTRY,
    "large_matrix_value": 1e30,
    "infinite_bound": 1e30,
}
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4  # values of simplex_strategy
DEVEX = 1  # a value of simplex_dual_edge_weight_strategy
_this_thread = threading.local()


class BasisStatuses(NamedTuple):
    """For the columns, and then the rows."""

    is_basic: Bools
    is_at_upper: Bools


def new_highs(**options: Any) -> Any:
    """Silent, and on one thread, so that results repeat and --jobs means what it says."""
    highs = highspy.Highs()
    _configure(highs, {"output_flag": False, "threads": 1, **options})
    return highs


class WarmLp:
    """Minimise cost'x within the bounds and the rows' sides. With `integer` it is a MIP.

    Once HiGHS has refused the model or a change to it, `is_intact` is false and every solve is "unknown".
    """

    def __init__(
        self,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        matrix: sparse.csr_array,
        sides: tuple[Floats, Floats],
        integer: Bools | None = None,
        **options: Any,
    ) -> None:
        self.highs, self.is_intact = new_highs(**options), True  # `highs` is for this folder alone
        kinds = np.zeros(len(cost), np.int32) if integer is None else integer.astype(np.int32)
        self._is_mip = bool(kinds.any())
        self._check(
            self.highs.passModel(
                len(cost), matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMinimize), 0.0, cost, *bounds, *sides,
                _indices(matrix.indptr), _indices(matrix.indices), matrix.data, kinds,
            )
        )  # fmt: skip

    def configure(self, **options: Any) -> None:
        _configure(self.highs, options)

    def set_costs(self, cost: Floats, columns: Ints | None = None) -> None:
        """Of these columns, or of all."""
        places = np.arange(len(cost)) if columns is None else columns
        self._check(self.highs.changeColsCost(len(places), _indices(places), cost))

    def set_bounds(self, lower: Floats, upper: Floats, columns: Ints | None = None) -> None:
        """Of these columns, or of all."""
        places = np.arange(len(lower)) if columns is None else columns
        if len(places):
            self._check(self.highs.changeColsBounds(len(places), _indices(places), lower, upper))

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        self._check(self.highs.changeRowBounds(row, lower, upper))

    def set_entry(self, row: int, column: int, value: float) -> None:
        self._check(self.highs.changeCoeff(row, column, value))

    def add_rows(self, matrix: sparse.csr_array, upper: Floats) -> None:
        """matrix x <= upper."""
        lower, pattern = np.full(len(upper), -np.inf), (_indices(matrix.indptr), _indices(matrix.indices))
        self._check(self.highs.addRows(len(upper), lower, upper, matrix.nnz, *pattern, matrix.data))

    def add_dense_row(self, row: Floats, upper: float) -> None:
        columns = np.flatnonzero(row)
        self._check(self.highs.addRow(-np.inf, upper, len(columns), _indices(columns), row[columns]))

    def delete_rows(self, rows: Ints) -> None:
        self._check(self.highs.deleteRows(len(rows), _indices(rows)))

    def basis(self, new_rows: int = 0) -> object:
        """For `set_basis`, of this LP or of one that has `new_rows` more at its end."""
        basis = self.highs.getBasis()
        if new_rows:
            basis.row_status += [highspy.HighsBasisStatus.kBasic] * new_rows
        return basis

    def set_basis(self, basis: object) -> None:
        """A basis that HiGHS refuses costs only time."""
        self.highs.setBasis(basis)

    def forget_basis(self) -> None:
        self._check(self.highs.clearSolver())

    def solve(self, deadline: float = np.inf, cutoff: float = np.inf) -> LpStatus:
        """Until `deadline` on the monotonic clock. The dual simplex method stops once it passes `cutoff`."""
        if not self.is_intact:
            return "unknown"
        remaining = deadline - time.monotonic()
        if remaining <= 0:
            return "time_limit"
        highs = self.highs
        # An LP's clock runs on through every solve of one object. A MIP's starts anew.
        spent = 0.0 if self._is_mip else highs.getRunTime()
        self.configure(time_limit=spent + remaining, objective_bound=cutoff)
        if highs.run() == _ERROR and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
            # Our caller has fixed another thread count, so we use theirs.
            self.configure(threads=0)
            highs.run()
            _this_thread.is_callers = True
        _this_thread.has_solved = True
        return _STATUSES.get(highs.getModelStatus(), "unknown")

    @property
    def value(self) -> float:
        return self.highs.getObjectiveValue()

    def point(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    def duals(self) -> Floats:
        """Positive where a row rests on its lower side."""
        return np.array(self.highs.getSolution().row_dual)

    def point_and_duals(self) -> tuple[Floats, Floats]:
        solution = self.highs.getSolution()
        return np.array(solution.col_value, np.float64), np.array(solution.row_dual, np.float64)

    def dual_ray(self) -> Floats | None:
        """Farkas multipliers for an LP that was found infeasible, with the signs of `duals`."""
        if not self.highs.getNumNz():
            return None
        _, exists, ray = self.highs.getDualRay()
        return np.asarray(ray) if exists else None

    def basis_statuses(self) -> BasisStatuses | None:
        basis = self.highs.getBasis()
        if not basis.valid:
            return None
        codes = np.array([status.value for status in (*basis.col_status, *basis.row_status)])
        kinds = highspy.HighsBasisStatus
        return BasisStatuses(codes == kinds.kBasic.value, codes == kinds.kUpper.value)

    def _check(self, status: Any) -> None:
        if status == _ERROR:
            self.is_intact = False


def release_threads() -> None:
    """Let the caller's next solve choose its thread count.

    HiGHS keeps a scheduler for each calling thread, and refuses any count but that of its first solve.
    The reset concerns this thread alone, and the next solve starts a new scheduler.
    """
    state = vars(_this_thread)
    if state.get("has_solved") and not state.get("is_callers"):
        highspy.Highs.resetGlobalScheduler(True)
    state.clear()


def _configure(highs: Any, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == _ERROR:
            raise RuntimeError(f"HiGHS {highs.version()} refuses the option {name}={value}")


def _indices(values: ArrayLike) -> Any:
    return np.asarray(values, np.int32)
