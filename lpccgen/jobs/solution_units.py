"""The units of a solution file's added variables.

A solver writes those of the model files, in which a follower's multipliers and slacks may be rescaled. We
save solutions in the user's units. The form of a file does not always tell which it has: ours have MIPLIB's
and Gurobi's forms, and earlier releases saved JSON and CSV in the model's units. The rows tell, since the
units differ by powers of ten. The user's own variables are the same either way, so no infeasible choice of
them can pass.
"""

from dataclasses import replace

import numpy as np

from lpccgen.folder.solutions.reader import Solution
from lpccgen.jobs.matching import Match


def in_model_units(found: Match, solution: Solution) -> Match:
    factors = found.instance.unit_factors
    has_a_form_of_ours = solution.solver == "plain" or (solution.solver == "Gurobi" and solution.complete)
    if found.is_completed or not has_a_form_of_ours or (factors == 1).all():
        return found
    converted = replace(found, z=found.z / factors, uncertainty=found.uncertainty / factors)
    return min(found, converted, key=_row_violation)


def _row_violation(found: Match) -> float:
    instance = found.instance
    activity = instance.matrix @ found.z
    return float(np.abs(activity - np.clip(activity, instance.row_lower, instance.row_upper)).sum())
