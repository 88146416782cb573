"""When two solvers' values count as different."""

RELATIVE, ABSOLUTE = 2e-6, 1e-5
ZERO = 1e-6  # a gap to an optimum this small is undefined


def exceeds(value: float, limit: float) -> bool:
    """Either may be infinite."""
    return value > limit and value - limit > ABSOLUTE + RELATIVE * min(abs(value), abs(limit), 1e300)


def differ(first: float, second: float) -> bool:
    return exceeds(first, second) or exceeds(second, first)


def gap_percent(value: float | None, optimum: float | None) -> float | None:
    """The paper's |(v - v*) / v*|."""
    if value is None or optimum is None or abs(optimum) < ZERO:
        return None
    return 100 * abs((value - optimum) / optimum)
