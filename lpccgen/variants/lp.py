"""`lp`: P, the linear program without integrality or conflicts."""

from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants.parts.recipe import OptionalPool, Recipe


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    return problem.polyhedron()


RECIPE = Recipe(build)
