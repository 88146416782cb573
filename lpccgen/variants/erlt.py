"""`erlt`, (13): `er-vc` where each conflicting variable has one partner. For each pair {y, z},

conv(P with z = 0, P with y = 0).
"""

from dataclasses import replace

import numpy as np

from lpccgen.core.errors import InputError
from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants import er_vc
from lpccgen.variants.parts.recipe import OptionalPool


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    degrees = problem.conflicts.neighbours.sizes
    if (degrees > 1).any():
        j = np.argmax(degrees > 1)
        raise InputError(
            f"it needs a 1-regular conflict graph, but {problem.instance.variables[j]!r} conflicts with "
            f"{degrees[j]} variables; use er-vc, which generalises it"
        )
    return er_vc.build(problem, options, pool)


RECIPE = replace(er_vc.RECIPE, build=build)
