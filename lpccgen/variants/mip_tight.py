"""`mip-tight`: `mip` on what is left once a solution of value V is known. It keeps every optimal solution.

    the objective is at least as good as V,   l_j b_j <= z_j <= u_j b_j,   sum of b_j over a clique <= 1,

where l and u hold at every solution that good. A member with l = u = 0 has no binary. A pair {i, j} that
meets no other conflict has one, with 1 - b_i in place of b_j.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lpccgen.core.arrays import Floats, Sets
from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import UNUSABLE, Problem
from lpccgen.variants.parts.binaries import with_binaries
from lpccgen.variants.parts.cut_rows import cut_rows
from lpccgen.variants.parts.picks import maximal, open_conflicts
from lpccgen.variants.parts.recipe import Method, OptionalPool, Recipe, Separation
from lpccgen.variants.parts.segments import segment_values, with_segments

if TYPE_CHECKING:
    from lpccgen.cuts.pool import Pool

_GROUNDS = {
    "solution": "The cutoff is the value of a checked solution, plus a margin. The cutoff row and the bounds "
    "hold at every solution that good, so this file keeps every optimal solution. No big M is assumed.",
    "cutoff": "The bounds rest on the user's cutoff, which no solution that was found reaches. "
    "No big M is assumed.",
    "nothing": "No solution was found, so there is no cutoff, and this file keeps every feasible point. "
    "No big M is assumed.",
    "infeasible": "The instance was proved INFEASIBLE, and so is this file. A conflicting variable's "
    "missing bound was set to 0, or to its other bound.",
}


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    if pool is None or pool.tightened is None:
        return _with_binaries(_for_sizing(problem), open_conflicts(problem))
    model = _with_binaries(problem, maximal(open_conflicts(problem), problem.width))
    model = replace(model, legend=(_GROUNDS[pool.tightened.rests_on], *model.legend))
    if not len(pool.cuts):
        return model
    return model.with_rows(cut_rows(pool.cuts, model)).described(
        f"Rows {model.names.row_prefix}cut<i> are {len(pool.cuts)} tangents of the sum of the pairs' "
        "products, which is 0 at a solution. They rest on the cutoff too."
    )


def start(problem: Problem, model: Model, pool: "Pool") -> Floats | None:
    """The stored solution, with the binaries that go with it."""
    if pool.tightened is None or pool.tightened.solution is None:
        return None
    z = np.array(pool.tightened.solution)
    segments = segment_values(problem.instance.chains, z)
    has_binary = np.isin(model.names.new_columns("b", np.arange(len(z))), model.columns.names[len(z) :])
    return np.concatenate([z, z[has_binary] != 0, segments])


def _for_sizing(problem: Problem) -> Problem:
    """Before the search, any finite number can stand for a missing bound."""
    lower, upper = (np.clip(side, -UNUSABLE / 2, UNUSABLE / 2) for side in (problem.lower, problem.upper))
    return replace(problem, lower=lower, upper=upper)


def _with_binaries(problem: Problem, sets: Sets) -> Model:
    return with_segments(problem, with_binaries(problem, sets, share_pairs=True))


RECIPE = Recipe(
    build,
    cuts=Separation("mip-tight", Method.BOUND_TIGHTENING, uses_cover=False),
    start=start,
)
