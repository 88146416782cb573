"""What a description states beyond rows and sets: followers, and constraints that complement a variable."""

import json
import re
from collections.abc import Collection, Iterable
from typing import Any, Literal

import msgspec
import numpy as np

from lpccgen.core import limits
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, located, suggest
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Follower
from lpccgen.inputs.described_products import declared_columns, to_products, with_stated_products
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
from lpccgen.reformulations.follower import with_followers
from lpccgen.reformulations.follower_checks import NOT_AN_LP

_LEFT_OUT = -1  # in place of the number of a row with no finite side


class _Follower(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    sense: Literal["min", "max"]
    variables: dict[str, Any]
    constraints: list[str]
    products: list[Any] = []
    duals: dict[str, str] = {}


def encoded(parts: Parts) -> Instance:
    """The objective's products are still to be rewritten."""
    instance = _with_conditions(parts.instance, parts.conditions) if parts.conditions else parts.instance
    instance = with_stated_products(instance, parts.products)
    if parts.follower is None:
        return instance
    return with_stated_followers(instance, parts.follower, parts.rows, parts.conditions)


def with_stated_followers(
    instance: Instance,
    stated: dict[str, Any] | list[dict[str, Any]],
    rows: Collection[str] = (),
    conditions: Collection[Constraint] = (),
) -> Instance:
    """`rows` may name some that the instance left out for having no finite side."""
    tables = stated if isinstance(stated, list) else [stated]
    if not tables:
        raise InputError("follower: the list is empty; state a follower, or leave it out")
    column = declared_columns(instance)
    row = dict.fromkeys(rows, _LEFT_OUT) | {name: i for i, name in enumerate(instance.rows)}
    followers = []
    for number, table in enumerate(tables, 1):
        with located(f"follower {number}" if len(tables) > 1 else "follower"):
            followers.append(
                _follower(validated(with_plain_sense(table), _Follower), column, row, conditions)
            )
    return with_followers(instance, followers)


def _follower(
    stated: _Follower, column: dict[str, int], row: dict[str, int], conditions: Collection[Constraint]
) -> Follower:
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
    _require_rows(listed, row)
    return Follower(
        stated.sense,
        np.array([column[name] for name in stated.variables]),
        _costs(stated.variables, column),
        np.array([row[name] for name in stated.constraints if row[name] != _LEFT_OUT], dtype=np.int64),
        to_products(stated.products, column),
        _duals(stated.duals, column, row),
    )


def _require_rows(names: Iterable[str], row: dict[str, int]) -> None:
    if unknown := [name for name in names if name not in row]:
        name = min(unknown)
        raise InputError(f"no constraint is named {name!r}; {suggest(name, row) if row else 'remove it'}")


def _costs(stated: dict[str, Any], column: dict[str, int]) -> Floats:
    for name, cost in stated.items():
        if isinstance(cost, str):
            price = next((word for word in re.findall(r"\w+", cost) if word in column), "price")
            product = json.dumps([[price, name, 1]], ensure_ascii=False)
            raise InputError(
                f"the cost of {name!r} is text; write its constant part as a number, and give the follower "
                f"any part that holds a variable as products = {product}"
            )
    return np.array(list(as_numbers(stated, "cost", limits.INFINITE).values()))


def _duals(stated: dict[str, str], column: dict[str, int], row: dict[str, int]) -> dict[int, int]:
    with located("duals"):
        if bounded := [name for name in stated if name in column and name not in row]:
            raise InputError(
                f'{bounded[0]!r} is a variable; write CONSTRAINT = "VARIABLE". For a bound\'s multiplier, '
                "write the bound as one of the follower's constraints"
            )
        _require_rows(stated, row)
        require_declared(stated.values(), column)
        if unlimited := [name for name in stated if row[name] == _LEFT_OUT]:
            raise InputError(
                f"{unlimited[0]!r} has no finite side, and so no multiplier; remove it from duals"
            )
    return {row[name]: column[variable] for name, variable in stated.items()}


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
    return encoder.instance()
