"""`er-ee`, (11): the intersection over the conflict edges {i, j} of

    conv(P with z_j = 0, P with z_i = 0).

`parts.hull` states each block's rows.
"""

from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants.parts.hull import hull, with_legend
from lpccgen.variants.parts.recipe import OptionalPool, Recipe


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    model = hull(problem.polyhedron(), problem.conflicts.edge_disjunctions, literal=options.literal)
    return with_legend(model, "edge, whose first end is T and whose second is delta(T)", options.literal)


RECIPE = Recipe(build, options=("literal",), large=True)
