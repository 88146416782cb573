"""`projected`: P, clique rows, and cuts a'z <= b that each hold on both halves of one disjunction

    z(delta(T)) = 0   or   z(T) = 0.

Its bound tends to that of `er-vc` with lifted cliques, and it has no new columns.
"""

from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants.parts.cut_rows import with_cuts
from lpccgen.variants.parts.recipe import PROJECTED, OptionalPool, Recipe


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    return with_cuts(problem.polyhedron(), pool)


RECIPE = Recipe(build, cuts=PROJECTED)
