"""The separation loop of `er-vc-cuts`.

It starts from P and the cuts on z, and takes a block into its LP only once the point violates that
disjunction. A block that is left out has the values q in {0, 1} and v = q z, which satisfy its rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.model import Rows
from lpccgen.core.options import PROJECTED_STALL, PROJECTED_STALL_ROUNDS
from lpccgen.core.problem import Problem
from lpccgen.cut_loops import local_hulls
from lpccgen.cut_loops.projection import project
from lpccgen.cuts.graphs.searches import KINDS
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.pool import Pool
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.separator import Separator
from lpccgen.cuts.space import Point, Space
from lpccgen.variants.parts.hull import hull

# An interior point of the optimal face gives cuts that remove more than a vertex does, and comes sooner.
LP_OPTIONS = {"solver": "ipx", "run_crossover": "off"}
UNLIFTED_ROUNDS = 20  # at most, of cuts on z alone, before any block joins the LP
FAR = 0.1  # a cut with this much slack leaves the LP between rounds
BLOCK_WORK = 500_000  # groups times the size of P, past which a model with local hulls gets no lifted cuts
_TOO_LARGE = "the model is too large to separate lifted cuts, so its cuts are on z alone"


@dataclass(frozen=True, eq=False)
class _Solution:
    status: str
    x: Floats
    bound: float = np.nan


def separate(problem: Problem, separator: Separator, loop: Loop) -> Pool:
    if not {"clique", "lifted-clique"} <= set(separator.families) or not local_hulls.suits(problem):
        return _with_blocks(problem, separator, loop, Cuts.none(separator.space.width))
    # The cuts of `projected` hold here too, and leave few disjunctions violated that would need a block.
    first = replace(loop, stall=min(loop.stall, PROJECTED_STALL), stall_rounds=PROJECTED_STALL_ROUNDS)
    on_z = Separator(problem, [family for family in separator.families if family in KINDS], lifted=False)
    pool = project(problem, on_z, first)
    loop.rounds, space = first.rounds, separator.space
    if pool.time_limit or loop.rounds == loop.max_rounds:
        return replace(pool, converged=False)
    if len(space.groups) * (problem.instance.matrix.nnz + problem.width) > BLOCK_WORK:
        return replace(pool, converged=False, notes=(*pool.notes, _TOO_LARGE))
    return _with_blocks(problem, separator, loop, Cuts.none(space.width) + pool.cuts)


def _with_blocks(problem: Problem, separator: Separator, loop: Loop, cuts: Cuts) -> Pool:
    space = separator.space
    active, earlier = np.zeros(len(space.groups), dtype=bool), loop.rounds
    dropped_before = np.empty(0, np.uint64)
    unlifted_rounds = UNLIFTED_ROUNDS
    while True:
        solution = _solve(problem, space, active, cuts, loop.deadline)
        if solution.status.startswith("unbounded") and not active.all():
            active[:], unlifted_rounds = True, 0
            continue
        if solution.status != "optimal":
            return loop.pool(cuts, solution.status, separator.notes)
        loop.record(solution.bound, len(cuts))
        point, violated = _completed(space, active, solution.x)
        new = Cuts.none(space.width)
        if unlifted_rounds:
            new = separator.separate(Point.unlifted(point.z), loop.deadline)
            unlifted_rounds = unlifted_rounds - 1 if new else 0
        if new:
            cuts += new
            continue
        if violated.any() and not active.any():
            active |= violated
            continue
        slack = cuts.violations(point.x) < -tol.CUT_SLACK
        has_stalled = loop.rounds > earlier and loop.stalled() and not violated.any()
        if loop.rounds == loop.max_rounds or has_stalled:
            return loop.pool(cuts.select(~slack), "stopped", separator.notes)
        new = separator.separate(point, loop.deadline).distinct(known=cuts)
        new = new.select(~_uses(space, new, violated))
        if not new and not violated.any():
            ending = "time_limit" if loop.out_of_time else "converged"
            return loop.pool(cuts.select(~slack), ending, separator.notes)
        # A cut that comes back stays, so that the loop cannot cycle.
        keys = cuts.keys()
        far = (cuts.violations(point.x) < -FAR) & ~np.isin(keys, dropped_before)
        dropped_before = np.concatenate([dropped_before, keys[far]])
        cuts = cuts.select(~far) + new
        active |= violated | _touched(space, new)
        loop.rounds += 1


def _solve(problem: Problem, space: Space, active: Bools, cuts: Cuts, deadline: float = np.inf) -> _Solution:
    """The LP with the active blocks and the cuts, which must use no other block."""
    groups = np.flatnonzero(active)
    model = hull(problem.polyhedron(), space.groups.select(groups))
    own = space.v(groups[:, None], np.arange(space.variables + 1)).ravel()
    place = np.concatenate([np.arange(space.variables), own])
    names = np.zeros(len(cuts), "S1")
    model = model.with_rows(Rows.at_most(names, cuts.matrix[:, place], cuts.upper))
    place, model = place[model.existing_columns()], model.expanded()
    columns, rows = model.columns, model.rows
    for options in (LP_OPTIONS, {"solver": "simplex"}):
        cost, bounds = problem.instance.sign * columns.cost, (columns.lower, columns.upper)
        lp = WarmLp(cost, bounds, rows.matrix, (rows.lower, rows.upper), None, **options)
        status = lp.solve(deadline)
        if status in ("optimal", "time_limit"):
            break
    solution = _Solution(status, np.zeros(space.width))
    if status != "optimal":
        return solution
    solution.x[place] = lp.point()
    return replace(solution, bound=float(columns.cost @ solution.x[place]) + model.constant)


def _completed(space: Space, active: Bools, x: Floats) -> tuple[Point, Bools]:
    """The point with values for the blocks left out, and those of them whose disjunction it violates."""
    inside, zeroed = space.sides_in_use(x[: space.variables], tol.LP_FEASIBILITY)
    own = x[space.variables :].reshape(-1, space.variables + 1)
    own[~active & inside & ~zeroed] = np.append(x[: space.variables], 1.0)
    return space.point(x), ~active & inside & zeroed


def _touched(space: Space, cuts: Cuts) -> Bools:
    """The groups whose columns some cut uses."""
    return np.bincount(space.group_of(cuts.matrix.indices) + 1, minlength=len(space.groups) + 1)[1:] > 0


def _uses(space: Space, cuts: Cuts, groups: Bools) -> Bools:
    """The cuts that use a column of these groups."""
    columns = np.concatenate([np.zeros(space.variables), np.repeat(groups, space.variables + 1)])
    return abs(cuts.matrix) @ columns > 0
