"""An objective that is written as one of several, with a priority and a weight, though it is the only one."""

import math

from lpccgen.core.instance import Sense
from lpccgen.inputs.parsing.words import LineError, float_or_nan

SEVERAL = "multiple objectives are not supported; keep one"


def weighted_sense(line: int, sense: Sense, weight: bytes, deferred_warnings: list[str]) -> Sense:
    """Gurobi, CPLEX and COPT optimise the objective times its weight, and report it without."""
    value = float_or_nan(weight)
    if value == 0 or not math.isfinite(value):
        raise LineError(line, "the objective's weight is 0 or not a number; set it to 1")
    if value < 0:
        sense = "max" if sense == "min" else "min"
    if value != 1:
        deferred_warnings.append(
            f"line {line}: the objective has the weight {value:g}; we {sense}imise it and report it without "
            "the weight, as Gurobi, CPLEX and COPT do"
        )
    return sense
