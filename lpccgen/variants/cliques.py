"""`cliques`: P, and for each maximal clique of the conflict graph,

    sum of z_j / u_j <= 1,

over its members that have a bound u_j > 0. A negative member has z_j / l_j instead.
"""

from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants.parts.cut_rows import with_cuts
from lpccgen.variants.parts.recipe import Method, OptionalPool, Recipe, Separation


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    return with_cuts(problem.polyhedron(), pool)


RECIPE = Recipe(build, cuts=Separation("cliques", Method.CLIQUES, uses_cover=False))
