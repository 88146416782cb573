"""One warm LP under changing bounds. A verdict counts only once its certificate has been checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales
from lpccgen.search import highs
from lpccgen.search.certificates import Certifier

_USUAL = {"simplex_strategy": 1, "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7}
_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
# After a claim that does not check out. The last two are for rounded data, which has no exact solution.
_RETRIES: tuple[dict[str, Any], ...] = (
    _TIGHT,
    {"dual_feasibility_tolerance": 1e-10},
    _TIGHT | {"simplex_strategy": 4},
    {"primal_feasibility_tolerance": 1e-5, "dual_feasibility_tolerance": 1e-10},
    {"primal_feasibility_tolerance": 1e-3, "dual_feasibility_tolerance": 1e-10},
)
_NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A relaxation's answer. An unbounded one has a feasible point and a ray."""

    verdict: Literal["optimal", "cut_off", "infeasible", "unbounded", "time_limit", "unknown"]
    bound: float = -np.inf
    z: Floats | None = None
    ray: Floats | None = None
    duals: Floats | None = None
    reduced: Floats | None = None  # the reduced costs


class Lp:
    """The rows of a scaled minimisation."""

    def __init__(self, model: Instance, scales: Scales) -> None:
        self.model, self._scales, self.certifier = model, scales, Certifier(model, scales)
        self._solver = highs.new_solver(presolve="off", solver="simplex", **highs.ANY_SIZE)
        self._lower, self._upper = model.lower, model.upper
        sides = model.row_lower, model.row_upper
        self._loaded = highs.load(
            self._solver, model.objective, (model.lower, model.upper), model.matrix, sides
        )

    def solve(
        self,
        lower: Floats,
        upper: Floats,
        deadline: float,
        cutoff: float = np.inf,
        *,
        exact_point: bool = False,
    ) -> Relaxed:
        """It may end without a point once the bound passes `cutoff`. With `exact_point`, the point is
        checked too, and not only the bound."""
        if (lower > upper).any():
            return Relaxed("infeasible", np.inf)
        if not self._loaded:
            return Relaxed("unknown")
        self._bound(lower, upper)
        fallback = Relaxed("unknown")
        early = self._until(cutoff, deadline) if cutoff < np.inf else None
        if early and (early.z is None or not exact_point):
            return early
        for options in ({}, *_RETRIES):
            if options:
                self._solver.clearSolver()
                highs.configure(self._solver, **options)
            answer = self._checked(highs.run(self._solver, deadline), fallback.z, deadline)
            if options:
                highs.configure(self._solver, **_USUAL)
            if answer.verdict == "optimal" and exact_point and answer.z is not None:
                if (fit := self.certifier.fit(answer.z)) == 2:
                    return answer
                fallback = answer if fit and fallback.z is None else fallback
            elif answer.verdict != "unknown":
                return answer
        return fallback

    def seems_empty(self, lower: Floats, upper: Floats, deadline: float, cutoff: float) -> bool:
        """HiGHS's word that there is no point below the cutoff, for a heuristic, which needs no proof."""
        if (lower > upper).any() or not self._loaded:
            return True
        self._bound(lower, upper)
        highs.configure(self._solver, objective_bound=cutoff)
        verdict = highs.run(self._solver, deadline)
        highs.configure(self._solver, objective_bound=np.inf)
        return verdict in ("infeasible", "cut_off", "unknown")

    def _bound(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        if len(changed):
            highs.require(
                self._solver.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
            )
        self._lower, self._upper = lower, upper

    def _until(self, cutoff: float, deadline: float) -> Relaxed | None:
        """The dual simplex method is slow to prove a node infeasible, and quick to pass a cutoff."""
        highs.configure(self._solver, objective_bound=cutoff + 1e-6 * (1 + abs(cutoff)))
        verdict = highs.run(self._solver, deadline)
        highs.configure(self._solver, objective_bound=np.inf)
        if verdict != "cut_off":
            answer = self._checked(verdict, None, deadline)
            return None if answer.verdict == "unknown" else answer
        near, duals = np.clip(0, self._lower, self._upper), np.array(self._solver.getSolution().row_dual)
        bound = self.certifier.bound(self.model.objective, duals, self._lower, self._upper, near)[0]
        return Relaxed("cut_off", bound) if bound >= cutoff else None

    def _checked(self, verdict: str, near: Floats | None, deadline: float) -> Relaxed:
        lower, upper, cost = self._lower, self._upper, self.model.objective
        if verdict == "time_limit":
            return Relaxed("time_limit")
        if verdict == "optimal":
            solution = self._solver.getSolution()
            raw = np.array(solution.col_value)
            duals, value = np.array(solution.row_dual), float(cost @ raw)
            bound, reduced = self.certifier.bound(cost, duals, lower, upper, raw)
            if value - bound <= 1e-7 * abs(value) + 1e-11 * (np.abs(cost) @ np.abs(raw)) + 1e-9:
                z = np.clip(np.where(np.abs(raw) > _NOISE, raw, 0), lower, upper)
                return Relaxed("optimal", bound, z, duals=duals, reduced=reduced)
        elif verdict in ("infeasible", "unknown"):
            near = np.clip(0, lower, upper) if near is None else near
            rays = self._dual_rays(verdict, deadline)
            if any(self.certifier.proves_infeasible(ray, lower, upper, near) for ray in rays):
                return Relaxed("infeasible", np.inf)
            if verdict == "infeasible":
                return Relaxed("unknown")
        return self._unbounded(deadline) if cost.any() else Relaxed("unknown")

    def _dual_rays(self, verdict: str, deadline: float) -> Iterator[Floats]:
        """HiGHS's own, and then the duals of the LP that minimises the rows' violations."""
        if verdict == "infeasible" and self._solver.getNumNz() and (found := self._solver.getDualRay())[1]:
            yield np.asarray(found[2])
        model, height = self.model, len(self.model.row_lower)
        eye, solver = sparse.eye_array(height), highs.new_solver(presolve="off", **highs.ANY_SIZE)
        matrix = sparse.hstack([sparse.csr_array(model.matrix), eye, -eye], format="csr")
        cost = np.append(0 * model.objective, np.ones(2 * height))
        box = (
            np.append(self._lower, np.zeros(2 * height)),
            np.append(self._upper, np.full(2 * height, np.inf)),
        )
        is_loaded = highs.load(solver, cost, box, matrix, (model.row_lower, model.row_upper))
        if is_loaded and highs.run(solver, deadline) == "optimal":
            yield np.array(solver.getSolution().row_dual)

    def _unbounded(self, deadline: float) -> Relaxed:
        point = self._costless.solve(self._lower, self._upper, deadline, exact_point=True)
        if point.verdict != "optimal":
            return point
        box = np.where(np.isinf(self._lower), -1.0, 0.0), np.where(np.isinf(self._upper), 1.0, 0.0)
        ray = self._cone.solve(*box, deadline).z if np.any(box) else None
        if ray is None or not self.certifier.is_ray(ray):
            return Relaxed("unknown")
        return Relaxed("unbounded", z=point.z, ray=ray)

    @cached_property
    def _costless(self) -> "Lp":
        return Lp(replace(self.model, objective=0 * self.model.objective), self._scales)

    @cached_property
    def _cone(self) -> "Lp":
        lower, upper = (
            np.where(np.isinf(side), side, 0) for side in (self.model.row_lower, self.model.row_upper)
        )
        return Lp(replace(self.model, row_lower=lower, row_upper=upper), self._scales)
