"""The largest value of variables over P, by warm LPs whose answers are confirmed from their duals."""

import time

import numpy as np

from lpccgen import highs
from lpccgen.arrays import Bools, Floats
from lpccgen.errors import InputError, listing, warn
from lpccgen.model import Rows
from lpccgen.problem import Problem

_WARM = {"solver": "simplex", "simplex_strategy": 4, "presolve": "off"}  # primal: only the costs change
_COLD = ({"solver": "simplex", "simplex_strategy": 1, "presolve": "on"}, {"solver": "ipm"})
_ROUNDING = 1e-10  # of a reduced cost, relative to the terms that were summed


def maximised(problem: Problem, known: Floats, wanted: Bools, time_limit: float) -> Floats:
    """For each wanted -z_j (row 0) or z_j (row 1), its maximum or infinity. `known` has valid maxima."""
    model, deadline = problem.polyhedron(), time.monotonic() + time_limit
    columns, rows = model.columns, model.rows
    solver = highs.new_solver(**_WARM, dual_feasibility_tolerance=1e-9)
    box, sides = (columns.lower, columns.upper), (rows.lower, rows.upper)
    if not highs.load(solver, 0 * columns.cost, box, rows.matrix, sides):
        return np.full(wanted.sum(), np.inf)
    if highs.run(solver, deadline) == "infeasible":
        mend = "check the model" if problem.cutoff is None else "loosen --cutoff, or check the model"
        raise InputError(f"no point satisfies the rows and bounds, so no bound can be inferred; {mend}")
    maxima, undecided = [], []
    for side, j in np.argwhere(wanted).tolist():
        direction = np.zeros(problem.width)
        direction[j] = 2 * side - 1
        solver.changeColCost(j, -direction[j])
        maximum = _solved(solver, rows, known, direction, deadline)
        for options in _COLD:
            if maximum is None:
                solver.clearSolver()
                highs.configure(solver, **options)
                maximum = _solved(solver, rows, known, direction, deadline)
        highs.configure(solver, **_WARM)
        solver.changeColCost(j, 0.0)
        maxima.append(np.inf if maximum is None else maximum)
        undecided += [repr(problem.instance.variables[j])] * (maximum is None)
    if undecided:
        warn(
            f"HiGHS gave no verdict that could be confirmed, or none in time, on the bounds of "
            f"{listing(undecided)}; they count as missing"
        )
    return np.array(maxima)


def _solved(
    solver: highs.Highs, rows: Rows, known: Floats, direction: Floats, deadline: float
) -> float | None:
    """For any multipliers y, direction'z = y'Az + r'z with r = direction - A'y, and each term has a bound.
    HiGHS's own value could be too small, since it takes a tiny r for 0 however far z can go."""
    verdict = highs.run(solver, deadline)
    if verdict != "optimal":
        return np.inf if verdict.startswith("unbounded") else None
    y = -np.array(solver.getSolution().row_dual)
    sides = np.where(y > 0, rows.upper, rows.lower)
    used = np.flatnonzero(np.isfinite(sides) & (np.abs(y) > 1e-13))
    matrix, y = rows.matrix[used], y[used]
    residual = direction - y @ matrix
    reach = np.where(residual > 0, known[1], known[0])
    endless = np.isinf(reach)
    if (np.abs(residual) > _ROUNDING * (np.abs(y) @ abs(matrix)))[endless].any():
        return None
    return float(y @ sides[used] + np.abs(residual[~endless]) @ reach[~endless])
