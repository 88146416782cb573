"""Pyomo's logical constraints, each as one row over truth values that are 0 or 1.

With s for the sum of the operands' values, the outermost operation is a range for s:

    a and b and ...    s = their number            exactly(n, ...)    s = n
    a or b or ...      s >= 1                      atleast(n, ...)    s >= n
    a xor b            s = 1                       atmost(n, ...)     s <= n

`a implies b` is `not a or b`, `a equivalent b` is `not a xor b`, and `not a` has the value 1 - a.
An operation inside another has the value [s >= its least] - [s >= its most + 1], where [s >= k] is the `or`
of the operands for k = 1, their `and` if k is their number, and else min(1, max(0, s - k + 1)).
"""
# mypy: disable-error-code="import-untyped,import-not-found"

import math
from typing import Any, NamedTuple

from pyomo import core
from pyomo.core.expr import logical_expr as nodes
from pyomo.core.expr.numvalue import native_logical_types

from lpccgen.core.errors import InputError
from lpccgen.inputs.objects.pyomo_expressions import Columns, Linear, Row, evaluating
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import Polynomial, total


class _Count(NamedTuple):
    """The statement that from `least` to `most` of the operands are true."""

    least: float
    operands: list["Proposition"]
    most: float


Proposition = Polynomial | _Count  # the first is a constant or a binary's column


def proposition_of(constraint: Any, columns: Columns) -> Proposition:
    """Its Boolean variables get columns."""
    with evaluating("logical constraint", constraint):
        return _proposition(constraint.expr, columns)


def _proposition(node: Any, columns: Columns) -> Proposition:
    def each(arguments: Any) -> list[Proposition]:
        return [_proposition(argument, columns) for argument in arguments]

    if type(node) in native_logical_types or not node.is_potentially_variable():
        return Polynomial(float(bool(core.value(node))))
    if node.is_variable_type() and node.ctype is core.BooleanVar:
        return Polynomial(linear={columns.boolean_number(node): 1.0})
    if isinstance(node, nodes.NotExpression):
        return _negated(*each(node.args))
    if isinstance(node, nodes.AndExpression):
        return _Count(node.nargs(), each(node.args), math.inf)
    if isinstance(node, nodes.OrExpression):
        return _Count(1, each(node.args), math.inf)
    if isinstance(node, nodes.XorExpression):
        return _Count(1, each(node.args), 1)
    if isinstance(node, nodes.ImplicationExpression | nodes.EquivalenceExpression):
        first, second = each(node.args)
        most = 1 if isinstance(node, nodes.EquivalenceExpression) else math.inf
        return _Count(1, [_negated(first), second], most)
    if isinstance(node, nodes.ExactlyExpression | nodes.AtLeastExpression | nodes.AtMostExpression):
        number = _whole_number(node.arg(0))
        least = -math.inf if isinstance(node, nodes.AtMostExpression) else number
        most = math.inf if isinstance(node, nodes.AtLeastExpression) else number
        return _Count(least, each(node.args[1:]), most)
    raise InputError(
        f"its part {str(node)[:60]!r} is no operation on Boolean variables; put a comparison in a Disjunct, "
        "and use that one's indicator_var"
    )


def _negated(proposition: Proposition) -> _Count:
    return _Count(-math.inf, [proposition], 0)


def _whole_number(expression: Any) -> float:
    if not core.is_fixed(expression):
        raise InputError("it counts up to a variable; state the count in a Constraint on binary variables")
    if not (number := float(core.value(expression))).is_integer():
        raise InputError(f"it counts up to {number:g}; give a whole number")
    return number


def row_of(constraint: Any, proposition: Proposition, extremes: Extremes) -> Row:
    extremes.owner = constraint.name
    count = proposition if isinstance(proposition, _Count) else _Count(1, [proposition], math.inf)
    with evaluating("logical constraint", constraint):
        body = total(_values(count, extremes))
    return Row(constraint.name, count.least, Linear.of(body), count.most)


def _values(count: _Count, extremes: Extremes) -> list[Polynomial]:
    return [_value(operand, extremes) for operand in count.operands]


def _value(proposition: Proposition, extremes: Extremes) -> Polynomial:
    if isinstance(proposition, Polynomial):
        return proposition
    values = _values(proposition, extremes)
    unknown = [value for value in values if value.size]
    known_true = sum(value.constant for value in values if not value.size)
    enough = _at_least(proposition.least - known_true, unknown, extremes)
    too_many = _at_least(proposition.most + 1 - known_true, unknown, extremes)
    return total([enough, too_many.scaled(-1)])


def _at_least(number: float, values: list[Polynomial], extremes: Extremes) -> Polynomial:
    if not 0 < number <= len(values):
        return Polynomial(float(number <= 0))
    copies = [value.scaled(1) for value in values]  # a sum may change its parts
    if len(values) == 1:
        return copies[0]
    if number in (1, len(values)):
        return extremes.result("or" if number == 1 else "and", copies)
    surplus = extremes.result("max", [Polynomial(0.0), total([*copies, Polynomial(1 - number)])])
    return extremes.result("min", [Polynomial(1.0), surplus])
