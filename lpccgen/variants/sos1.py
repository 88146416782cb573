"""`sos1`: P with integrality, each conflict as a native SOS1 set, and each SOS2 set as it is."""

from dataclasses import replace

from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants.parts.cut_rows import with_cuts
from lpccgen.variants.parts.recipe import OptionalPool, Recipe


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    sets, chains = problem.instance.sets, problem.instance.chains
    return with_cuts(replace(problem.mixed_integer_set(), sos=sets or None, sos2=chains or None), pool)


RECIPE = Recipe(build, options=("strengthen",))
