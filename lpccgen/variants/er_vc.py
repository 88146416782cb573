"""`er-vc`, (2)-(7): the intersection over the groups T of a feasible cover partition of

    conv(P with z(delta(T)) = 0, P with z(T) = 0).

`parts.hull` states each block's rows. At level k it is applied to its own result (Theorem 2).
"""

from dataclasses import replace

import numpy as np

from lpccgen.core import limits
from lpccgen.core.errors import InputError
from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants.parts.cut_rows import cut_rows, with_cuts
from lpccgen.variants.parts.hull import hull, with_legend
from lpccgen.variants.parts.recipe import OptionalPool, Recipe


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    base = problem.mixed_integer_set() if options.binary_q else problem.polyhedron()
    if pool and pool.shared:
        base = base.with_rows(cut_rows(pool.shared, base))
    model = hull(base, problem.conflicts.partition, literal=options.literal)
    model = with_legend(model, f"group T of the vertex cover ({problem.conflicts.rule})", options.literal)
    if options.binary_q:
        model = _with_binary_q(problem, model)
    return _at_level(problem, with_cuts(model, pool), options.level, options.literal)


def _with_binary_q(problem: Problem, model: Model) -> Model:
    """Since l q <= z(T) <= u q and l (1 - q) <= z(delta(T)) <= u (1 - q), finite bounds make it exact."""
    problem.require_bounds()
    if not model.blocks:
        return model
    own = model.blocks.columns
    binary = replace(own, integer=np.arange(len(own)) == problem.width)
    return replace(model, blocks=replace(model.blocks, columns=binary)).described(
        "Each q is binary, so this is an exact model."
    )


def _at_level(problem: Problem, model: Model, level: int, literal: bool) -> Model:
    """R^k(P) = R(R^(k-1)(P)), given the first level. Level |T| is the convex hull already."""
    partition = problem.conflicts.partition
    level = min(level, len(partition))
    for step in range(2, level + 1):
        # Each further level multiplies the size by |T| or more, so a hopeless one is refused unbuilt.
        if model.size.nonzeros * len(partition) ** min(level - step, 64) > limits.HELD_NONZEROS:
            raise InputError(
                f"level {level} is built on level {level - 1}, which would pass the limit of "
                f"{limits.HELD_NONZEROS:,} nonzeros in memory; lower --level"
            )
        model = hull(model.expanded(), partition, literal=literal, level=step)
    if level > 1:
        return model.described(
            f"Level {level}: names that start with L<n> are level n's copies of all before."
        )
    return model


RECIPE = Recipe(build, options=("cover", "level", "binary_q", "literal"), large=True)
