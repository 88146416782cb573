"""Why an instance is infeasible or unbounded, by the user's names. docs/explanations.md lists the keys."""

from typing import Any

import numpy as np

from lpccgen.core.arrays import Ints, Sets
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.explanations.followers import growing_columns
from lpccgen.explanations.infeasible import DeletionFilter
from lpccgen.explanations.requirements import CHAIN, INTEGER, LOWER, ROW, SET, UPPER, Condition, Requirements
from lpccgen.explanations.unbounded import improving_ray, is_in_no_row

MOST_SECONDS = 20.0  # the verdict is known already, and must not wait long for its reason


def explain(instance: Instance, status: str, control: SolveControl) -> dict[str, Any] | None:
    """`status` is the instance's verdict. None for any but these two, or if nothing is found in time."""
    if status not in ("infeasible", "unbounded") or control.is_over:
        return None
    control = control.within(MOST_SECONDS)
    if status == "unbounded":
        return _unbounded(instance, control)
    return _follower_without_optimum(instance, control) or _infeasible(instance, control)


def _unbounded(instance: Instance, control: SolveControl) -> dict[str, Any] | None:
    ray = improving_ray(instance, control)
    if ray is None:
        return None
    columns = np.flatnonzero(ray)
    stated = columns[columns < len(ray) - instance.added]
    columns = stated if len(stated) else columns
    names, steps = _names(instance, columns), ray[columns] / np.abs(ray[columns]).max()
    return {
        "cause": "ray",
        "rows": [],
        "conflicts": [],
        "variables": names,
        "ray": dict(zip(names, steps.tolist(), strict=True)),
        "in_no_row": _names(instance, columns[is_in_no_row(instance)[columns]]),
    }


def _follower_without_optimum(instance: Instance, control: SolveControl) -> dict[str, Any] | None:
    for step in instance.reformulations:
        columns = growing_columns(instance, step, control.within(control.seconds_left / 4))
        if columns is not None:
            return {"cause": "follower", "rows": [], "conflicts": [], "variables": _names(instance, columns)}
    return None


def _infeasible(instance: Instance, control: SolveControl) -> dict[str, Any] | None:
    requirements = Requirements(instance)
    deletion = DeletionFilter(requirements, control)
    everything = len(deletion.kept)
    deletion.run()
    kept = deletion.kept
    if len(kept) == everything and control.is_over:
        return None
    rows, sets, chains, lower, upper, integer = (
        requirements.places(kept, kind) for kind in (ROW, SET, CHAIN, LOWER, UPPER, INTEGER)
    )
    conditions = [requirements.conditions[k] for k in np.sort(kept[requirements.is_condition(kept)]).tolist()]
    row_names = [condition.name for condition in conditions if condition.is_row]
    conflicts_matter: bool | None = False
    if len(sets) or len(chains):
        conflicts_matter = True if deletion.is_feasible_without_conflicts else None
    return {
        "cause": "contradiction",
        "rows": [instance.rows[i] for i in rows.tolist()] + row_names,
        "conflicts": _members(instance, instance.sets.select(sets)),
        "variables": _names(instance, np.unique(np.concatenate([lower, upper, integer]))),
        "lower": dict(zip(_names(instance, lower), instance.lower[lower].tolist(), strict=True)),
        "upper": dict(zip(_names(instance, upper), instance.upper[upper].tolist(), strict=True)),
        "integer": _names(instance, integer),
        "sos2": _members(instance, instance.chains.select(chains)),
        "conditions": [_described(instance, condition) for condition in conditions],
        "conflicts_matter": conflicts_matter,
        "minimal": deletion.is_minimal,
    }


def _described(instance: Instance, condition: Condition) -> dict[str, Any]:
    if (follower := condition.step.follower) is not None:
        return {"kind": "follower", "name": "", "variables": _names(instance, follower.columns)}
    return {"kind": condition.step.kind, "name": condition.name}


def _names(instance: Instance, columns: Ints) -> list[str]:
    return [instance.variables[j] for j in columns.tolist()]


def _members(instance: Instance, sets: Sets) -> list[list[str]]:
    return [[instance.variables[j] for j in members] for members in sets.lists()]
