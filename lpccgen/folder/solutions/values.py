"""What every reader of solution files shares: the result, its values, and how far printing rounded them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from lpccgen.core import limits
from lpccgen.core.errors import InputError
from lpccgen.inputs.parsing.words import float_or_nan

Entry = tuple[str, str, object]  # its place, a column's name, and the value as written

CUT_OFF = "so the file may be cut off; write or copy it again"
_FAILED = re.compile(r"(?i)\b(?:infeasible|unbounded|no (?:integer |feasible )?solution)\b")
# Shorter numbers, such as 2.5, are more likely exact than rounded.
_FEWEST_DIGITS, _FEWEST_DECIMALS = 6, 4


@dataclass(frozen=True)
class Solution:
    solver: str  # "Gurobi", "CPLEX", "HiGHS", "SCIP", "CBC", "GLPK", or "plain" for bare names and values
    values: dict[str, float]
    objective: float | None  # as the file states it
    complete: bool  # the file lists every column; otherwise one that it leaves out is 0
    # The most by which printing can have moved each value.
    rounding: dict[str, float] = field(default_factory=dict, compare=False)


def finite(place: str, written: object) -> float:
    value = float_or_nan(str(written).encode(errors="replace"))
    if not abs(value) < limits.INFINITE:
        raise InputError(f"{place}: {str(written)[:60]!r} is not a finite number; write the solution again")
    return value + 0.0


def by_name(entries: Iterable[Entry]) -> dict[str, float]:
    values: dict[str, float] = {}
    for place, name, written in entries:
        if name in values:
            raise InputError(f"{place}: {name!r} has a second value; keep one")
        values[name] = finite(place, written)
    return values


def no_solution(status: str) -> InputError:
    return InputError(
        f"it holds no solution, as the solver says {status[:80]!r}; give the file of a solved model"
    )


def check_status(status: str) -> None:
    if _FAILED.search(status):
        raise no_solution(status)


def rounding_to(digits: int, values: dict[str, float]) -> dict[str, float]:
    """Half a unit in the last of so many digits, or of more if a value has more. A zero is exact."""
    digits = max([digits, *map(_digits_in, values.values())])
    return {
        name: 0.5 * 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
        for name, value in values.items()
        if value
    }


def _digits_in(value: float) -> int:
    return len(Decimal(repr(value)).normalize().as_tuple().digits)


def apparent_rounding(entries: list[Entry], values: dict[str, float]) -> dict[str, float]:
    """For a form with no set precision: the decimals that all values share, or else the longest's digits."""
    texts = [str(written).strip() for _, _, written in entries]
    digits = list(map(_digits_in, values.values()))
    is_rounded = any(
        count >= _FEWEST_DIGITS and (value % 1 or "e" in text.lower())
        for count, value, text in zip(digits, values.values(), texts, strict=True)
    )
    decimals = {_decimals(text) for text in texts if not text.endswith(".0")}  # as we write a whole number
    is_padded = any(_decimals(text) > 1 and text.endswith("0") for text in texts)
    if len(decimals) == 1 and min(decimals) >= _FEWEST_DECIMALS and (is_rounded or is_padded):
        return dict.fromkeys(values, 0.5 * 10.0 ** -min(decimals))
    return rounding_to(max(digits), values) if is_rounded else {}


def _decimals(text: str) -> int:
    found = re.fullmatch(r"[-+]?\d*\.(\d+)", text)
    return len(found[1]) if found else 0
