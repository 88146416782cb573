"""The user's --big-m: which variables it names, which bounds it replaces, and when an M is too large."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lpccgen.bounds.implied import huge_from
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, listing, suggest, warn
from lpccgen.core.maxima import LOWER, UPPER, to_bounds, to_maxima
from lpccgen.core.options import BigMs
from lpccgen.core.problem import Problem
from lpccgen.core.scales import Scales


def named(keys: Iterable[str], variables: Sequence[str]) -> dict[str, list[int]]:
    """The variables that each name or pattern stands for, with the patterns first. In a pattern, * is any
    text and ? is one character. Brackets are plain, since names such as x[1,2] hold them."""
    keys = [key for key in keys if key]
    number = {name: j for j, name in enumerate(variables)} if keys else {}
    found = {}
    for key in keys:
        if key not in number and ("*" in key or "?" in key):
            pattern = _compiled(key)
            found[key] = [j for j, name in enumerate(variables) if pattern.fullmatch(name)]
    found |= {key: [number[key]] for key in keys if key in number}
    return {key: columns for key, columns in found.items() if columns}


def require_known(keys: Iterable[str], variables: Sequence[str]) -> None:
    keys = list(keys)
    if unknown := set(keys) - named(keys, variables).keys() - {""}:
        key = min(unknown)
        raise InputError(f"--big-m names {key!r}, which is no variable; {suggest(key, sorted(variables))}")


def by_variable(big_m: BigMs, variables: Sequence[str]) -> Floats:
    """Each variable's M: infinity for none, and NaN for auto. A name beats a pattern, and a later pattern an
    earlier one."""
    numbers = {key: np.nan if m == "auto" else m for key, m in big_m.items()}
    values = np.full(len(variables), numbers.get("", np.inf))
    for key, columns in named(big_m, variables).items():
        values[columns] = numbers[key]
    return values


def with_big_m(problem: Problem, big_m: BigMs, time_limit: float = np.inf) -> Problem:
    """Assumes |z| <= M where a conflicting variable's bound is still missing or huge."""
    if not big_m:
        return problem
    instance, variables = problem.instance, problem.instance.variables
    m, maxima = by_variable(big_m, variables), to_maxima(problem.lower, problem.upper)
    is_open = (maxima >= huge_from(instance)) & np.isin(np.arange(problem.width), instance.conflicting)
    is_auto = np.isnan(m) & is_open.any(axis=0)
    if is_auto.any():
        from lpccgen.bounds.auto_big_m import from_solution

        m[is_auto] = from_solution(instance, np.flatnonzero(is_auto), time_limit)
    replaced = is_open & (m < maxima)
    maxima, assumed = np.where(replaced, m, maxima), replaced[LOWER] | replaced[UPPER]
    empty = np.where(instance.integer, np.floor(maxima), maxima).sum(axis=0) < 0
    if (assumed & empty).any():
        j = np.argmax(assumed & empty)
        raise InputError(f"--big-m {m[j]:g} leaves no value for {variables[j]!r} within its bounds; raise it")
    if idle := [repr(key) for key, columns in named(big_m, variables).items() if not assumed[columns].any()]:
        warn(
            f"--big-m has no effect on {listing(idle)}, since it only replaces a conflicting variable's "
            "missing or huge bound; state any other bound in the model"
        )
    is_auto &= assumed
    if is_auto.any():
        names = listing([repr(variables[j]) for j in np.flatnonzero(is_auto)])
        warn(
            f"--big-m auto assumed bounds of up to {m[is_auto].max():g} for {names}. They keep a good "
            "solution, but may cut off the optimum; `lpccgen verify` tries to find out"
        )
    values = {variables[j]: float(m[j]) for j in np.flatnonzero(assumed)}
    lower, upper = to_bounds(maxima)
    return replace(problem, lower=lower, upper=upper, big_m=values, is_big_m_auto=bool(is_auto.any()))


def unsafe_big_m_warning(problem: Problem) -> str | None:
    """A warning if some big M is so large that the integrality tolerance could hide a broken conflict."""
    instance, members = problem.instance, problem.instance.conflicting
    sizes = np.maximum(-problem.lower, problem.upper)[members]
    is_unsafe = sizes >= tol.MAX_SAFE_BIG_M * Scales.of(instance).columns[members]
    if not is_unsafe.any():
        return None
    names = listing([repr(instance.variables[j]) for j in members[is_unsafe]])
    return (
        f"the big M of {names} is as large as {sizes[is_unsafe].max():g}, so a solver may break a conflict "
        "within its integrality tolerance; state smaller bounds, give --cutoff V or a smaller --big-m M, "
        "or use --variant sos1"
    )


def _compiled(pattern: str) -> re.Pattern[str]:
    parts = [re.escape(part).replace(r"\?", ".") for part in pattern.split("*")]
    if len(parts) == 1:
        return re.compile(parts[0], re.DOTALL)
    # Atomic groups keep many stars from taking exponential time.
    middle = "".join(f"(?>.*?{part})" for part in parts[1:-1])
    return re.compile(f"{parts[0]}{middle}.*{parts[-1]}", re.DOTALL)
