"""The operators of expression trees, by name. On constants alone, each of them gives a constant."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from importlib import import_module

from lpccgen.inputs.parsing import polynomials
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import NotQuadraticError, Polynomial, total

WHAT_IS_READ = "on variables, only + - * / ^, abs, min and max are read"
_IN_MATH = ("sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "floor", "ceil")
_IN_SCIPY = {
    "erf": "erf", "erfc": "erfc", "erfi": "erfi", "erfcx": "erfcx", "erfinv": "erfinv", "erfcinv": "erfcinv",
    "gamma": "gamma", "lgamma": "gammaln", "digamma": "digamma", "dawson": "dawsn",
    "besselj0": "j0", "besselj1": "j1", "bessely0": "y0", "bessely1": "y1",
}  # fmt: skip
_Function = Callable[..., float]


def _trigonometric(name: str, reciprocal: str) -> dict[str, _Function]:
    """A function and its reciprocal: plain, hyperbolic and in degrees, each with its inverse."""
    plain, inverse = getattr(math, name), getattr(math, f"a{name}")
    forms: dict[str, tuple[_Function, _Function]] = {
        "": (plain, inverse),
        "h": (getattr(math, f"{name}h"), getattr(math, f"a{name}h")),
        "d": (lambda x: plain(math.radians(x)), lambda x: math.degrees(inverse(x))),
    }
    found: dict[str, _Function] = {}
    for ending, (there, back) in forms.items():
        found[name + ending], found[f"a{name}{ending}"] = there, back
        found[reciprocal + ending] = lambda x, there=there: 1 / there(x)
        found[f"a{reciprocal}{ending}"] = lambda x, back=back: back(1 / x)
    return found


_ON_CONSTANTS: dict[str, _Function] = {
    **{name: getattr(math, name) for name in _IN_MATH},
    **_trigonometric("sin", "csc"),
    **_trigonometric("cos", "sec"),
    **_trigonometric("tan", "cot"),
    "atan": lambda y, x=1.0: math.atan2(y, x),
    "atan2": math.atan2,
    "deg2rad": math.radians,
    "rad2deg": math.degrees,
    "inv": lambda x: 1 / x,
    "sign": lambda x: (x > 0) - (x < 0),
    "mod": math.fmod,
    "div": lambda x, y: math.trunc(x / y),
    "round": lambda x, places=0: round(x, int(places)),
    "trunc": lambda x, places=0: _truncated(x, int(places)),
    "precision": lambda x, digits: float(f"{x:.{min(int(digits), 17)}g}") if digits else x,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
    "!=": operator.ne,
    "not": operator.not_,
    "&&": lambda *truths: all(truths),
    "||": lambda *truths: any(truths),
    "iff": lambda a, b: bool(a) == bool(b),
    "count": lambda *truths: sum(map(bool, truths)),
    "numberof": lambda value, *others: others.count(value),
    "alldiff": lambda *values: len(set(values)) == len(values),
    "not alldiff": lambda *values: len(set(values)) < len(values),
    "atleast": operator.le,
    "atmost": operator.ge,
    "exactly": operator.eq,
    "not atleast": operator.gt,
    "not atmost": operator.lt,
    "not exactly": operator.ne,
}
_OPERAND_COUNTS = {"-": (1, 2), "/": (2,), "^": (2,), "abs": (1,), "abs2": (1,), "less": (2,), "ifelse": (3,)}


def applied(name: str, operands: list[Polynomial], extremes: Extremes) -> Polynomial:
    """It may change the operands."""
    if name in _OPERAND_COUNTS and len(operands) not in _OPERAND_COUNTS[name]:
        wanted = ("one operand", "two operands", "three operands")[_OPERAND_COUNTS[name][-1] - 1]
        raise NotQuadraticError(f"needs {wanted}; correct it")
    match name:
        case "+":
            return total(operands)
        case "-":
            return total([*operands[:-1], operands[-1].scaled(-1)])
        case "*":
            return reduce(polynomials.product, operands) if operands else Polynomial(1.0)
        case "/":
            return polynomials.quotient(*operands)
        case "^":
            return polynomials.power(*operands)
        case "abs2":
            return polynomials.power(operands[0], Polynomial(2.0))
        case "abs" | "min" | "max":
            return extremes.result(name, operands)
        case "less":
            return extremes.result("max", [applied("-", operands, extremes), Polynomial()])
        case "piecewise-linear":
            return _piecewise(operands[:-1], operands[-1], extremes)
        case "ifelse" if not operands[0].size:
            return operands[1] if operands[0].constant else operands[2]
    if any(operand.size for operand in operands):
        raise NotQuadraticError(f"is applied to a variable; {WHAT_IS_READ}")
    return Polynomial(_value(name, [operand.constant for operand in operands]))


def _value(name: str, numbers: list[float]) -> float:
    if name in _IN_SCIPY and len(numbers) == 1:
        function = getattr(import_module("scipy.special"), _IN_SCIPY[name])
    elif name in _ON_CONSTANTS:
        function = _ON_CONSTANTS[name]
    else:
        raise NotQuadraticError("is not known; put its value in its place")
    try:
        value = float(function(*numbers))
    except TypeError:
        raise NotQuadraticError("has the wrong number of operands; correct it") from None
    except (ValueError, ArithmeticError):
        value = math.nan
    if not math.isfinite(value):
        raise NotQuadraticError("gives no finite number; correct the model")
    return value


def _truncated(x: float, places: int) -> float:
    """By way of rounding, since 0.29 * 100 is below 29."""
    nearest = round(x, places)
    return nearest if abs(nearest) <= abs(x) else round(nearest - math.copysign(10.0**-places, x), places)


def _piecewise(numbers: list[Polynomial], x: Polynomial, extremes: Extremes) -> Polynomial:
    """s_0 x + sum (s_k - s_(k-1)) (max(x, b_k) - max(0, b_k)), from the numbers s_0, b_1, s_1, ..., s_n."""
    slopes, breaks = ([number.constant for number in numbers[first::2]] for first in (0, 1))
    if any(number.size for number in numbers) or breaks != sorted(breaks):
        raise NotQuadraticError("needs constant slopes and rising breakpoints; correct it")
    parts = [x.scaled(slopes[0])]
    for before, point, after in zip(slopes, breaks, slopes[1:], strict=False):
        larger = extremes.result("max", [x.scaled(1), Polynomial(point)])
        parts.append(total([larger, Polynomial(-max(0.0, point))]).scaled(after - before))
    return total(parts)
