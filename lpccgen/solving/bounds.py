"""Bounds that the rows imply for conflicting variables: by propagation first, and then by LPs."""

from dataclasses import replace

import numpy as np

from lpccgen.arrays import Floats, owners
from lpccgen.errors import InputError, suggest
from lpccgen.model import Model
from lpccgen.problem import Problem

PASSES = 20
MARGIN = 1e-5  # relative; a hundred times a solver's feasibility tolerance
LOOSE = 1e6  # a larger bound is worth trying to better
LARGEST = 1e14  # a larger bound is no use as a coefficient


def with_implied_bounds(problem: Problem, *, by_lp: bool = True, time_limit: float = np.inf) -> Problem:
    """Fills in the conflicting variables' missing bounds where P has finite ones. A stated bound stays,
    unless it is so large that it would make a poor big M and propagation finds a smaller one."""
    # Row 0 holds -lower and row 1 upper, so that both are maxima.
    stated = np.array([-problem.lower, problem.upper])
    wanted = np.zeros((2, problem.width), dtype=bool)
    wanted[:, problem.instance.conflicting] = stated[:, problem.instance.conflicting] > LOOSE
    if not wanted.any():
        return problem
    model = problem.polyhedron()
    implied = _propagated(model)
    if by_lp and (loose := wanted & np.isinf(stated) & (implied > LOOSE)).any():
        from lpccgen.solving.bound_lps import maximised

        found = maximised(problem, implied, loose, time_limit)
        implied[loose] = np.minimum(implied[loose], found + MARGIN * np.maximum(np.abs(found), found != 0))
    implied = np.maximum(_with_margin(implied), -stated[::-1])
    bounds = np.where(wanted & (implied < np.minimum(stated, LARGEST)), implied, stated)
    return replace(problem, lower=0.0 - bounds[0], upper=bounds[1])


def with_big_m(problem: Problem, big_m: dict[str, float]) -> Problem:
    """Assumes |z| <= M where a bound is still missing. The key "" is for every variable not named."""
    variables = problem.instance.variables
    lower, upper, assumed = problem.lower.copy(), problem.upper.copy(), {}
    for j in problem.unbounded_members.tolist():
        if (m := big_m.get(variables[j], big_m.get(""))) is None:
            continue
        lower[j], upper[j] = (-m if np.isinf(lower[j]) else lower[j]), (m if np.isinf(upper[j]) else upper[j])
        if lower[j] > upper[j] or (problem.instance.integer[j] and np.ceil(lower[j]) > upper[j]):
            raise InputError(
                f"--big-m {m:g} leaves no value for {variables[j]!r} within its bounds; raise it"
            )
        assumed[variables[j]] = m
    return replace(problem, lower=lower, upper=upper, big_m=assumed)


def require_known(big_m: dict[str, float], variables: set[str]) -> None:
    for name in sorted(big_m.keys() - variables - {""})[:1]:
        raise InputError(f"--big-m names {name!r}, which is no variable; {suggest(name, sorted(variables))}")


def _propagated(model: Model) -> Floats:
    """Each row bounds a variable once all its other terms are bounded."""
    rows = model.rows
    row, column, value = owners(rows.matrix.indptr), rows.matrix.indices, rows.matrix.data
    limit = np.concatenate([rows.upper, -rows.lower])
    row, column, value = np.append(row, row + len(rows)), np.tile(column, 2), np.append(value, -value)
    kept = np.isfinite(limit[row])
    row, column, size, side = row[kept], column[kept], np.abs(value[kept]), (value[kept] > 0).astype(np.intp)
    bounds = np.array([-model.columns.lower, model.columns.upper])
    for _ in range(PASSES):
        least = -size * bounds[1 - side, column]
        is_open = np.isinf(least)
        least[is_open] = 0.0
        total, magnitude, opened = (np.bincount(row, x, len(limit)) for x in (least, np.abs(least), is_open))
        rest = (total[row] - least) - 1e-12 * (magnitude[row] - np.abs(least)) - 1e-15 * np.abs(least)
        usable = opened[row] == is_open
        before = bounds.copy()
        np.minimum.at(bounds, (side[usable], column[usable]), ((limit[row] - rest) / size)[usable])
        bounds[bounds > LARGEST] = before[bounds > LARGEST]
        if (bounds.sum(axis=0) < 0).any():
            return before  # P is empty or flat here, and further passes would only run away
        if np.allclose(bounds, before, rtol=1e-3):
            break
    return bounds


def _with_margin(bounds: Floats) -> Floats:
    """Rounded up to seven digits, and to no less than `MARGIN` in size: tiny coefficients get dropped."""
    finite = np.where(np.isfinite(bounds) & (bounds != 0), bounds, 1.0)
    scale = 10.0 ** (6 - np.floor(np.log10(np.maximum(np.abs(finite), MARGIN))))
    rounded = np.ceil(finite * scale) / scale
    rounded = np.where(np.abs(rounded) < MARGIN, np.where(rounded > 0, MARGIN, 0.0), rounded)
    return np.where(np.isfinite(bounds) & (bounds != 0), rounded, bounds)
