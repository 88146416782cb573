"""What a description states beyond rows and sets: a follower, and constraints that complement a variable."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, Literal

import msgspec
import numpy as np

from lpccgen.core import limits
from lpccgen.core.errors import InputError, located, suggest
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Follower
from lpccgen.inputs.description import (
    UNSET,
    Constraint,
    Parts,
    as_numbers,
    bound_or,
    matrix_of,
    require_declared,
    require_distinct,
    validated,
    with_plain_sense,
)
from lpccgen.reformulations.complementarity import complementary
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.follower import NOT_AN_LP, with_follower


class _Follower(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    sense: Literal["min", "max"]
    variables: dict[str, Any]
    constraints: list[str]


def encoded(parts: Parts) -> Instance:
    instance = _with_conditions(parts.instance, parts.conditions) if parts.conditions else parts.instance
    if parts.follower is None:
        return instance
    return with_stated_follower(instance, parts.follower, parts.rows, parts.conditions)


def with_stated_follower(
    instance: Instance,
    table: dict[str, Any],
    rows: Collection[str] = (),
    conditions: Collection[Constraint] = (),
) -> Instance:
    """`rows` may name some that the instance left out for having no finite side."""
    with located("follower"):
        stated = validated(with_plain_sense(table), _Follower)
        column = {
            name: j for j, name in enumerate(instance.variables[: len(instance.variables) - instance.added])
        }
        row = {name: i for i, name in enumerate(instance.rows)}
        if not stated.variables:
            raise InputError("it has no variables; give each of them with its cost, as in { y = 2 }")
        require_declared(stated.variables, column)
        require_distinct(stated.constraints, "the constraint {!r} is listed twice; list it once")
        listed = set(stated.constraints)
        if complementing := [c for c in conditions if c.name in listed]:
            c = complementing[0]
            raise InputError(
                f"{c.name!r} complements {c.complements!r}, and {NOT_AN_LP}; give both to the leader"
            )
        if unknown := listed.difference(row, rows):
            name = min(unknown)
            raise InputError(f"no constraint is named {name!r}; {suggest(name, row) if row else 'remove it'}")
        follower = Follower(
            stated.sense,
            np.array([column[name] for name in stated.variables]),
            np.array(list(as_numbers(stated.variables, "cost", limits.INFINITE).values())),
            np.array([row[name] for name in stated.constraints if name in row], dtype=np.int64),
        )
    return replace(with_follower(instance, follower), group=instance.group)


def _with_conditions(base: Instance, conditions: list[Constraint]) -> Instance:
    column = {name: j for j, name in enumerate(base.variables)}
    encoder, columns = Encoder(base), np.array([column[str(c.complements)] for c in conditions])
    complementary(
        encoder,
        [str(c.name) for c in conditions],
        matrix_of(conditions, column),
        -np.array([sum(bound_or(side, 0.0) for side in (c.lower, c.upper, c.equals)) for c in conditions]),
        columns,
        np.isfinite(base.lower[columns]) & [c.upper is UNSET for c in conditions],
        np.isfinite(base.upper[columns]) & [c.lower is UNSET for c in conditions],
    )
    return replace(encoder.instance(), group=base.group)
