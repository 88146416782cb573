"""The LP in floating point, which guides the proof."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import ANY_SIZE, WarmLp
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.core.scales import Scales
from lpccgen.proofs.simplex import Basis

Box = tuple[Floats, Floats]
_ERROR = 2.0**-52  # for each term of a sum, twice what rounding can add


@dataclass
class Estimate:
    """In the instance's units, as a minimisation with no constant."""

    status: str
    value: float = -np.inf
    point: Floats | None = None


class Relaxation:
    def __init__(self, instance: Instance, control: SolveControl) -> None:
        self.scales, self.control = Scales.of(instance), control
        self.costs, self.matrix = instance.sign * instance.objective, instance.matrix
        self.row_lower, self.row_upper = instance.row_lower, instance.row_upper
        self._row_scales = self.scales.rows
        self._box = instance.lower, instance.upper
        self._transpose()
        scaled = self.scales.applied(instance)
        bounds, sides = (scaled.lower, scaled.upper), (scaled.row_lower, scaled.row_upper)
        cost = instance.sign * scaled.objective
        self._solver = WarmLp(
            cost, bounds, scaled.matrix, sides, presolve="off", infinite_cost=1e30, **ANY_SIZE
        )
        # Badly scaled LPs can cycle, and the exact method takes over from any basis.
        self._solver.configure(simplex_iteration_limit=1000 + 20 * sum(self.matrix.shape))

    def add_rows(self, matrix: sparse.csr_array) -> None:
        """Rows that are at most 1."""
        ones = np.ones(matrix.shape[0])
        self._solver.add_rows(sparse.csr_array(matrix * self.scales.columns), ones)
        self.matrix = sparse.vstack([self.matrix, matrix], format="csr")
        self.row_lower = np.append(self.row_lower, -np.inf * ones)
        self.row_upper = np.append(self.row_upper, ones)
        self._row_scales = np.append(self._row_scales, ones)
        self._transpose()

    def _transpose(self) -> None:
        self._columns = sparse.csr_array(self.matrix.T)
        self._sizes = abs(self._columns)

    def solve(self, box: Box, with_point: bool = True) -> Estimate:
        if not self._solver.is_intact:
            return Estimate("unknown")
        (lower, upper), units = box, self.scales.columns
        changed = np.flatnonzero((lower != self._box[0]) | (upper != self._box[1]))
        self._solver.set_bounds((lower / units)[changed], (upper / units)[changed], changed)
        self._box = box
        status = self._solver.solve(self.control.deadline)
        if status == "unknown":
            self._solver.forget_basis()
            status = self._solver.solve(self.control.deadline)
        if status != "optimal":
            return Estimate(status, np.inf if status == "infeasible" else -np.inf)
        value = self._solver.value * self.scales.objective
        if not with_point:
            return Estimate(status, value)
        point = np.clip(self._solver.point() * units, lower, upper)
        return Estimate(status, value, point) if np.isfinite(point).all() else Estimate("unknown")

    def multipliers(self, of_ray: bool) -> Floats | None:
        """The last LP's duals, or its proof of infeasibility, without those that need a missing side."""
        if of_ray:
            if (values := self._solver.dual_ray()) is None:
                return None
        else:
            values = self._solver.duals() * self.scales.objective
        y = values / self._row_scales
        return np.where(np.isfinite(np.where(y > 0, self.row_lower, self.row_upper)) & np.isfinite(y), y, 0.0)

    def safe_bound(self, y: Floats, box: Box, of_ray: bool, data_error: float = 0.0) -> float:
        """A number below the bound that y proves in fractions, even with this relative error in the data."""
        share = _ERROR * (len(y) + len(self.costs) + 8) + data_error
        costs = 0.0 if of_ray else self.costs
        reduced, error = costs - self._columns @ y, share * (np.abs(costs) + self._sizes @ np.abs(y))
        low, high = reduced - error, reduced + error
        with np.errstate(invalid="ignore", over="ignore"):
            # 0 times a missing bound is NaN, which fmin passes over.
            least = np.fmin(np.fmin(low * box[0], low * box[1]), np.fmin(high * box[0], high * box[1]))
            terms = np.append(least, y * np.where(y > 0, self.row_lower, self.row_upper))
            terms = terms[~np.isnan(terms)]
            return float(terms.sum() - share * np.abs(terms).sum())

    def basis(self) -> Basis | None:
        statuses = self._solver.basis_statuses()
        if statuses is None or len(statuses.is_basic) != sum(self.matrix.shape):
            return None
        basic, at_upper = (set(np.flatnonzero(marks).tolist()) for marks in statuses)
        return Basis(basic, at_upper) if len(basic) == self.matrix.shape[0] else None

    def ray_source(self, y: Floats, basis: Basis) -> tuple[int, int]:
        """The basic variable whose row of the tableau is the ray y, with its sign there."""
        basic = sorted(basis.basic)
        weights = np.append(self._columns @ y * self.scales.columns, -y * self._row_scales)[basic]
        place = int(np.abs(weights).argmax())
        return basic[place], 1 if weights[place] > 0 else -1
