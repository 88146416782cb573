"""HiGHS on a whole LP or MIP, and as a reader of files. It has no SOS sets."""

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from lpccgen.backends.adapter import Adapter, Request, finite_or_none
from lpccgen.backends.warm_lp import ANY_SIZE, DEVEX, LpStatus, WarmLp, new_highs
from lpccgen.core import tolerances as tol
from lpccgen.core.instance import NO_SETS, Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales

# With crossover "off", HiGHS can stop at an imprecise point and still call it optimal.
# "ipm" is HiPO where highspy's extras are installed, and IPX otherwise.
INTERIOR_POINT = {"solver": "ipm", "run_crossover": "choose"}
_SIMPLEX_SHARE = 0.5  # of the time limit, after which the interior point method has its turn
_MANY_COLUMNS, _MANY_CUTS, _MANY_NONZEROS = 1_000, 1_000, 200_000


class SolverAdapter(Adapter):
    _model: Instance

    def __init__(self, cut_rows: int = 0) -> None:
        """`cut_rows` says how many of an LP's rows are cuts, which helps to choose its method."""
        self._cut_rows = cut_rows

    def close(self) -> None:
        """HiGHS holds nothing between solves."""

    def load(self, model: Instance) -> None:
        assert not model.sets and not model.chains
        self._model = model

    def drop_objective(self) -> None:
        self._model = replace(self._model, objective=0 * self._model.objective)

    def optimize(self, request: Request) -> Outcome:
        if not self._model.integer.any():
            return self._optimize_lp(request.control.deadline)
        outcome = self._optimize_mip(request)
        if outcome.status == "infeasible":  # presolve says so of rounded data too
            return self._optimize_mip(request, presolve="off")
        return outcome

    def _loaded(self, **options: Any) -> WarmLp:
        model = self._model
        bounds, sides = (model.lower, model.upper), (model.row_lower, model.row_upper)
        return WarmLp(model.objective, bounds, model.matrix, sides, model.integer, **ANY_SIZE, **options)

    def _optimize_mip(self, request: Request, **options: Any) -> Outcome:
        if request.node_limit is not None:
            options["mip_max_nodes"] = request.node_limit
        mip = self._loaded(mip_rel_gap=request.gap, mip_abs_gap=tol.MIP_GAP, **options)
        highs = mip.highs
        if request.start is not None and mip.is_intact:
            highs.setSolution(
                len(request.start), np.arange(len(request.start), dtype=np.int32), request.start
            )
        if request.has_listener:

            def on_interrupt(event: Any) -> None:
                request.tell_bound(event.data_out.mip_dual_bound)
                event.interrupt(request.control.is_over)

            highs.cbMipInterrupt.subscribe(on_interrupt)
            highs.cbMipImprovingSolution.subscribe(
                lambda event: request.tell_point(event.data_out.mip_solution)
            )
        status = mip.solve(request.control.deadline)
        if status == "node_limit" or (status == "unknown" and request.control.is_over):
            status = "time_limit"
        info = highs.getInfo()
        if (status != "optimal" and status != "time_limit") or not info.valid:
            return _without_point(mip, "unknown" if status == "optimal" else status)
        bound = finite_or_none(info.mip_dual_bound)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Outcome(status, bound=bound)
        return Outcome(status, mip.value, bound, [mip.point()])

    def _optimize_lp(self, deadline: float) -> Outcome:
        """Any verdict but a precise optimum is confirmed by the simplex method without presolve."""
        now = time.monotonic()
        if self._suits_interior_point():
            lp = self._loaded(simplex_dual_edge_weight_strategy=DEVEX, **INTERIOR_POINT)
            status = lp.solve(deadline)
        else:
            lp = self._loaded(simplex_dual_edge_weight_strategy=DEVEX)
            status = lp.solve(now + _SIMPLEX_SHARE * (deadline - now))
            if status == "time_limit":
                lp = self._loaded(**INTERIOR_POINT)
                status = lp.solve(deadline)
        if (
            status == "optimal"
            and lp.highs.getInfo().primal_dual_objective_error > tol.OBJECTIVE_RELATIVE / 10
        ):
            status = "unknown"
        if status not in ("optimal", "time_limit"):
            lp.forget_basis()
            lp.configure(solver="simplex", presolve="off")
            second = lp.solve(deadline)
            status = status if second == "unknown" else second
        if status != "optimal":
            return _without_point(lp, status)
        return Outcome("optimal", lp.value, lp.value, [lp.point()], root_bound=lp.value)

    def _suits_interior_point(self) -> bool:
        """The dual simplex method is the quicker on hulls, until cuts or equations make them degenerate."""
        model = self._model
        has_equations = bool((model.row_lower == model.row_upper).any())
        is_degenerate = (has_equations and model.matrix.nnz > _MANY_NONZEROS) or self._cut_rows > _MANY_CUTS
        return len(model.lower) > _MANY_COLUMNS and is_degenerate


def _without_point(lp: WarmLp, status: LpStatus) -> Outcome:
    if status == "unbounded" or status == "unbounded_or_infeasible":
        return Outcome("unbounded")
    if status == "infeasible" or status == "time_limit":
        return Outcome(status)
    return Outcome("unknown", detail=lp.highs.modelStatusToString(lp.highs.getModelStatus()))


def solve_model(
    model: Instance, scales: Scales, deadline: float, *, with_root: bool = False, cut_rows: int = 0
) -> Outcome:
    """HiGHS's word on an LP or MIP. It gets the scaled model, without the constant that would widen its gap.

    `with_root` first solves a MIP's root node alone, for `root_bound`.
    """
    scaled, is_fixed = scales.applied(model), model.lower == model.upper
    constant = model.constant + model.objective[is_fixed] @ model.lower[is_fixed]
    minimised = replace(scaled, sense="min", objective=model.sign * scaled.objective * ~is_fixed)
    control, highs = SolveControl(deadline), SolverAdapter(cut_rows)

    def solved(node_limit: int | None) -> Outcome:
        highs.load(minimised)
        return highs.solve(Request(control, node_limit=node_limit))

    def unscaled(value: float | None) -> float | None:
        return None if value is None else float(model.sign * value * scales.objective + constant)

    with_root = with_root and bool(model.integer.any())
    outcome = solved(1 if with_root else None)
    root_bound = outcome.root_bound
    # A root that the time limit cut short has no bound worth quoting.
    if with_root and (outcome.status == "optimal" or not control.is_over):
        root_bound = outcome.bound
        if outcome.status == "time_limit":
            outcome = solved(None)
    return replace(
        outcome,
        objective=unscaled(outcome.objective),
        bound=unscaled(outcome.bound),
        root_bound=unscaled(root_bound),
        points=[x * scales.columns for x in outcome.points],
    )


def read_model(path: Path) -> Instance | None:
    """The LP or MIP that HiGHS reads in a file, or None if it cannot."""
    highs = new_highs(**ANY_SIZE)
    status = highs.readModel(os.fsencode(path))  # as text, a path must be UTF-8
    # After a failed read, HiGHS would solve an empty model and call it optimal.
    if status == highspy.HighsStatus.kError or not highs.getNumCol():
        return None
    lp = highs.getLp()
    entries = np.array(lp.a_matrix_.value_), np.array(lp.a_matrix_.index_, np.int32), lp.a_matrix_.start_
    return Instance(
        name=path.name,
        sense="max" if lp.sense_ == highspy.ObjSense.kMaximize else "min",
        constant=lp.offset_,
        variables=tuple(lp.col_names_),
        objective=np.array(lp.col_cost_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_) != 0,
        rows=tuple(lp.row_names_),
        matrix=sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_)).tocsr(),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        sets=NO_SETS,
        cover=None,
    )
