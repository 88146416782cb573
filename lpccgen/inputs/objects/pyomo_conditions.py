"""Pyomo's complementarity conditions, each as a range l <= G <= u and an expression F.

F is 0, except that it may be positive while G = l, and negative while G = u. Pyomo's forms are:

    complements(G >= 0, F >= 0)            l = 0 and u = inf, after each side is turned to face that way
    complements(inequality(l, G, u), F)    as it stands
    complements(G == 0, F)                 the row G = 0

G gets a variable of its own, unless it is one whose bounds are already the condition's. So a condition
never changes a bound of the user's.
"""
# mypy: disable-error-code="import-untyped,import-not-found"

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import is_fixed
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression

from lpccgen.core.errors import InputError
from lpccgen.inputs.objects.pyomo_expressions import Columns, Linear, Row, evaluating, sides, stacked
from lpccgen.reformulations.complementarity import complementary
from lpccgen.reformulations.encoder import Encoder

_FORMS = "pair two inequalities, or else a range or an equation with a plain expression"


class Condition(NamedTuple):
    range: Row  # under the condition's name
    partner: Linear  # F
    column: int | None  # the user's variable that can stand for G


def condition_of(component: Any, columns: Columns) -> Condition | Row:
    with evaluating("complementarity", component):
        first, second = sorted(map(_normalised, component._args), key=lambda side: -side.bounds)
        if first.bounds + second.bounds != 2:
            raise InputError(f"its sides have {first.bounds + second.bounds} bounds, and need two; {_FORMS}")
        stated = Row(component.name, first.lower, columns.linear(first.body), first.upper)
        if not stated.lower <= stated.upper:
            raise InputError(
                f"no value lies between {stated.lower:g} and {stated.upper:g}; correct its range"
            )
        if stated.lower == stated.upper:
            return stated
        partner = columns.linear(second.body)
        column = _own_column(stated, columns)
        if column is None and second.bounds == 1:
            swapped = stated._replace(body=partner)
            if (other := _own_column(swapped, columns)) is not None:
                return Condition(swapped, stated.body, other)
        return Condition(stated, partner, column)


class _Side(NamedTuple):
    lower: float
    body: Any
    upper: float
    bounds: int  # how many it states


def _normalised(side: Any) -> _Side:
    """One inequality becomes body >= 0."""
    if isinstance(side, bool | np.bool_):
        raise InputError(f"one side has no variable, and is simply {side}; state the other as a constraint")
    if isinstance(side, EqualityExpression):
        return _Side(0.0, side.arg(0) - side.arg(1), 0.0, 2)
    if isinstance(side, InequalityExpression | RangedExpression) and np.any(side.strict):
        raise InputError("it has a strict inequality; use <= or >=")
    if isinstance(side, InequalityExpression):
        return _Side(0.0, side.arg(1) - side.arg(0), math.inf, 1)
    if not isinstance(side, RangedExpression):
        return _Side(-math.inf, side, math.inf, 0)
    lower, body, upper = side.args
    if lower is None and upper is None:
        return _normalised(body)
    if lower is None or upper is None:
        return _Side(0.0, upper - body if lower is None else body - lower, math.inf, 1)
    if not all(is_fixed(end) for end in (lower, upper)):
        raise InputError(
            "an end of its range has a variable; move that into the middle, or use two conditions"
        )
    low, up = sides(lower, upper)
    return _Side(low, body, up, 2)


def _own_column(stated: Row, columns: Columns) -> int | None:
    """The variable x, if G = x + c and each finite end of the range is x's own bound."""
    body = stated.body
    if list(body.coefficients) != [1]:
        return None
    [j] = body.columns
    ends = ((stated.lower, columns.lower[j]), (stated.upper, columns.upper[j]))
    return j if all(math.isinf(end) or end - body.constant == bound for end, bound in ends) else None


def encode(encoder: Encoder, conditions: Sequence[Condition]) -> None:
    if not conditions:
        return
    ranges = [condition.range for condition in conditions]
    lower, upper = np.array([row.lower for row in ranges]), np.array([row.upper for row in ranges])
    columns = np.array([-1 if condition.column is None else condition.column for condition in conditions])
    if len(new := np.flatnonzero(columns < 0)):
        encoder.begin("complementarity")
        names = [f"{ranges[i].name}_side" for i in new.tolist()]
        matrix, constants = stacked([ranges[i].body for i in new.tolist()], len(encoder.variables))
        columns[new] = encoder.add_columns(names, lower[new], upper[new])
        own = (np.arange(len(new)), columns[new], -1.0)
        encoder.add_rows([f"define_{name}" for name in names], -constants, -constants, matrix, own)
    matrix, constants = stacked([condition.partner for condition in conditions], len(encoder.variables))
    names = [row.name for row in ranges]
    complementary(encoder, names, matrix, constants, columns, np.isfinite(lower), np.isfinite(upper))
