"""`mip`: P with integrality, and a binary b_j for each conflicting variable (the paper's section 4):

    l_j b_j <= z_j <= u_j b_j,   and   sum of b_j over a conflict's members <= 1.

`parts.binaries` says where the user's own binaries serve, and `parts.segments` how an SOS2 set is written.
"""

from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants.parts.binaries import with_binaries
from lpccgen.variants.parts.cut_rows import with_cuts
from lpccgen.variants.parts.recipe import OptionalPool, Recipe
from lpccgen.variants.parts.segments import with_segments


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    problem.require_bounds()
    return with_cuts(with_segments(problem, with_binaries(problem, problem.instance.sets)), pool)


RECIPE = Recipe(build, options=("strengthen",), needs_bounds=True)
