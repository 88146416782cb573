"""When two values of one instance's objective count as different."""

import math
from dataclasses import dataclass

from lpccgen.core import gaps
from lpccgen.core import tolerances as tol


@dataclass(frozen=True)
class Tolerance:
    """Values are minima here. The constant moves both alike, so it widens nothing but the rounding."""

    constant: float = 0.0
    absolute: float = tol.OBJECTIVE_ABSOLUTE

    def exceeds(self, value: float, limit: float) -> bool:
        """Either may be infinite."""
        if value <= limit or math.isinf(value) or math.isinf(limit):
            return value > limit
        size = min(abs(value - self.constant), abs(limit - self.constant))
        rounding = 4 * math.ulp(max(abs(value), abs(limit)))
        return value - limit > self.absolute + tol.OBJECTIVE_RELATIVE * size + rounding

    def differ(self, first: float, second: float) -> bool:
        return self.exceeds(first, second) or self.exceeds(second, first)

    def gap_percent(self, value: float | None, optimum: float | None) -> float | None:
        """The paper's |(v - v*) / v*|, which is undefined where the optimum cannot be told from 0."""
        if value is None or optimum is None or abs(optimum) < self.absolute / 10:
            return None
        return gaps.gap_percent(value, optimum)


def as_minimum(status: str, objective: float | None, sign: int) -> float | None:
    """A verdict as one number: infinite if there is no optimum, and None if there is no verdict."""
    if status == "optimal" and objective is not None:
        return sign * objective
    return {"infeasible": math.inf, "unbounded": -math.inf}.get(status)
