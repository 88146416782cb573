"""One warm LP under changing bounds. A verdict counts only once its certificate has been checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from lpccgen.backends import warm_lp
from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Status
from lpccgen.core.scales import Scales
from lpccgen.search.certificates import Certifier, Feasibility

_USUAL = {
    "simplex_strategy": warm_lp.DUAL_SIMPLEX,
    "primal_feasibility_tolerance": tol.LP_FEASIBILITY,
    "dual_feasibility_tolerance": tol.LP_FEASIBILITY,
}
_TIGHT_DUAL = {"dual_feasibility_tolerance": tol.LP_TIGHT}
_TIGHT = _TIGHT_DUAL | {"primal_feasibility_tolerance": tol.LP_TIGHT}
# After a claim that does not check out.
_RETRIES: tuple[dict[str, Any], ...] = (
    _TIGHT,
    _TIGHT_DUAL,
    _TIGHT | {"simplex_strategy": warm_lp.PRIMAL_SIMPLEX},
    *(_TIGHT_DUAL | {"primal_feasibility_tolerance": loose} for loose in tol.LP_LOOSE),
)


@dataclass(frozen=True, eq=False)
class LpResult:
    """A relaxation's answer. An unbounded one has a feasible point and a ray."""

    status: Status | Literal["cut_off"]
    bound: float = -np.inf
    z: Floats | None = None
    ray: Floats | None = None
    duals: Floats | None = None
    reduced: Floats | None = None  # the reduced costs


class NodeLp:
    """The rows of a scaled minimisation."""

    def __init__(self, model: Instance, scales: Scales) -> None:
        self.model, self._scales, self.certifier = model, scales, Certifier(model, scales)
        self._lower, self._upper = bounds = model.lower, model.upper
        sides = model.row_lower, model.row_upper
        self._solver = WarmLp(
            model.objective, bounds, model.matrix, sides, presolve="off", solver="simplex", **warm_lp.ANY_SIZE
        )
        self._basis: object = None  # the one that the solver holds, if it has been asked for

    def basis(self) -> object:
        self._basis = self._solver.basis()
        return self._basis

    def start_from(self, basis: object) -> None:
        """Setting a basis costs a factorisation, which a dive is spared."""
        if basis is not None and basis is not self._basis:
            # Steepest edge weights would be computed anew for each basis.
            self._solver.configure(simplex_dual_edge_weight_strategy=warm_lp.DEVEX)
            self._solver.set_basis(basis)
            self._basis = basis

    def with_rows(self, matrix: sparse.csr_array, upper: Floats) -> "NodeLp":
        """Another LP, which has matrix z <= upper too and starts where this one ended."""
        model = replace(
            self.model,
            matrix=sparse.vstack([self.model.matrix, matrix], format="csr"),
            row_lower=np.append(self.model.row_lower, upper - np.inf),
            row_upper=np.append(self.model.row_upper, upper),
        )
        lp = NodeLp(model, replace(self._scales, rows=np.append(self._scales.rows, np.ones(len(upper)))))
        lp.start_from(self._solver.basis(new_rows=len(upper)))
        return lp

    def solve(
        self,
        lower: Floats,
        upper: Floats,
        deadline: float,
        cutoff: float = np.inf,
        *,
        exact_point: bool = False,
    ) -> LpResult:
        """It may end without a point once the bound passes `cutoff`. With `exact_point`, the point is
        checked too, and not only the bound."""
        if (lower > upper).any():
            return LpResult("infeasible", np.inf)
        if not self._solver.is_intact:
            return LpResult("unknown")
        self._set_bounds(lower, upper)
        fallback = LpResult("unknown")
        early = self._until(cutoff, deadline) if cutoff < np.inf else None
        if early and (early.z is None or not exact_point):
            return early
        for options in ({}, *_RETRIES):
            if options:
                self._solver.forget_basis()
                self._solver.configure(**options)
            answer = self._checked(self._solver.solve(deadline), fallback.z, deadline)
            if options:
                self._solver.configure(**_USUAL)
            if answer.status == "optimal" and exact_point and answer.z is not None:
                if (feasibility := self.certifier.feasibility(answer.z)) == Feasibility.ABSOLUTE:
                    return answer
                fallback = answer if feasibility and fallback.z is None else fallback
            elif answer.status != "unknown":
                return answer
        return fallback

    def seems_empty(self, lower: Floats, upper: Floats, deadline: float, cutoff: float) -> bool:
        """Whether HiGHS reports infeasible or cut off. It is not certified, so it is for heuristics."""
        if (lower > upper).any():
            return True
        self._set_bounds(lower, upper)
        return self._solver.solve(deadline, cutoff) in ("infeasible", "cut_off", "unknown")

    def unchecked_point(self, lower: Floats, upper: Floats, deadline: float, cutoff: float) -> Floats | None:
        """HiGHS's optimum if it is below the cutoff, for heuristics."""
        if (lower > upper).any():
            return None
        self._set_bounds(lower, upper)
        if self._solver.solve(deadline, cutoff) != "optimal" or self._solver.value >= cutoff:
            return None
        return np.clip(self._solver.point(), lower, upper)

    def _set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._basis = None
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self._solver.set_bounds(lower[changed], upper[changed], changed)
        self._lower, self._upper = lower, upper

    def _until(self, cutoff: float, deadline: float) -> LpResult | None:
        """The dual simplex method is slow to prove a node infeasible, and quick to pass a cutoff."""
        status = self._solver.solve(deadline, cutoff + tol.SOLVER_FEASIBILITY * (1 + abs(cutoff)))
        if status != "cut_off":
            answer = self._checked(status, None, deadline)
            return None if answer.status == "unknown" else answer
        near, duals = np.clip(0, self._lower, self._upper), self._solver.duals()
        bound = self.certifier.bound(self.model.objective, duals, self._lower, self._upper, near)[0]
        return LpResult("cut_off", bound) if bound >= cutoff else None

    def _checked(self, status: str, near: Floats | None, deadline: float) -> LpResult:
        lower, upper, cost = self._lower, self._upper, self.model.objective
        if status == "time_limit":
            return LpResult("time_limit")
        if status == "optimal":
            raw, duals = self._solver.point_and_duals()
            value, terms = float(cost @ raw), np.abs(cost) @ np.abs(raw)
            bound, reduced = self.certifier.bound(cost, duals, lower, upper, raw)
            if value - bound <= tol.LP_DUALITY_GAP * abs(value) + tol.LP_NOISE * terms + tol.ZERO:
                z = np.minimum(np.maximum(np.where(np.abs(raw) > tol.LP_NOISE, raw, 0), lower), upper)
                return LpResult("optimal", bound, z, duals=duals, reduced=reduced)
        elif status in ("infeasible", "unknown"):
            near = np.clip(0, lower, upper) if near is None else near
            rays = self._dual_rays(status, deadline)
            if any(self.certifier.proves_infeasible(ray, lower, upper, near) for ray in rays):
                return LpResult("infeasible", np.inf)
            if status == "infeasible":
                return LpResult("unknown")
        return self._unbounded(deadline) if cost.any() else LpResult("unknown")

    def _dual_rays(self, status: str, deadline: float) -> Iterator[Floats]:
        """HiGHS's own, and then the duals of the LP that minimises the rows' violations."""
        if status == "infeasible" and (ray := self._solver.dual_ray()) is not None:
            yield ray
        model, height = self.model, len(self.model.row_lower)
        eye = sparse.eye_array(height)
        matrix = sparse.hstack([sparse.csr_array(model.matrix), eye, -eye], format="csr")
        cost = np.append(0 * model.objective, np.ones(2 * height))
        lower = np.append(self._lower, np.zeros(2 * height))
        upper = np.append(self._upper, np.full(2 * height, np.inf))
        sides = model.row_lower, model.row_upper
        elastic = WarmLp(cost, (lower, upper), matrix, sides, presolve="off", **warm_lp.ANY_SIZE)
        if elastic.solve(deadline) == "optimal":
            yield elastic.duals()

    def _unbounded(self, deadline: float) -> LpResult:
        point = self._without_costs.solve(self._lower, self._upper, deadline, exact_point=True)
        if point.status != "optimal":
            return point
        box = np.where(np.isinf(self._lower), -1.0, 0.0), np.where(np.isinf(self._upper), 1.0, 0.0)
        ray = self._recession_cone.solve(*box, deadline).z if np.any(box) else None
        if ray is None or not self.certifier.is_ray(ray):
            return LpResult("unknown")
        return LpResult("unbounded", z=point.z, ray=ray)

    @cached_property
    def _without_costs(self) -> "NodeLp":
        return NodeLp(replace(self.model, objective=0 * self.model.objective), self._scales)

    @cached_property
    def _recession_cone(self) -> "NodeLp":
        lower, upper = (
            np.where(np.isinf(side), side, 0) for side in (self.model.row_lower, self.model.row_upper)
        )
        return NodeLp(replace(self.model, row_lower=lower, row_upper=upper), self._scales)
