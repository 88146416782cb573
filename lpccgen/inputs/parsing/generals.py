"""General constraints and piecewise-linear costs, from the words of either format to their encodings."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lpccgen.core import limits
from lpccgen.core.arrays import Floats, Ints, Sets, owners, starts_of
from lpccgen.core.masks import first_true
from lpccgen.inputs.parsing.words import LineError, float_or_nan
from lpccgen.reformulations import general, norms
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import known_bounds

_KINDS = (b"ABS", b"MAX", b"MIN", b"AND", b"OR", b"PWL", b"NORM")
PWL_COST = b"PWLOBJ"
_XPRESS = re.compile(rb"FICO Xpress|__OBJ___")  # its heading, and its name for an objective
_NORMS = {0.0: norms.zero_norm, 1.0: norms.one_norm, math.inf: norms.infinity_norm}


class General(NamedTuple):
    line: int
    name: str
    kind: bytes
    columns: list[int]  # the result, and then the operands
    numbers: list[float]  # constant operands, the points as X, Y, X, Y, or a norm's order
    slopes: tuple[float, float] = (math.nan, math.nan)  # of a PWL beyond its ends, where they are stated
    joined: bool = False  # whether a PWL takes every value within a jump, as in Xpress

    @classmethod
    def of(
        cls,
        line: int,
        name: bytes,
        kind: bytes,
        words: Sequence[bytes],
        points: Sequence[bytes],
        table: Mapping[bytes, int],
    ) -> "General":
        """`words` are the result and the operands, and `table` has each variable's column.

        `points` are those of a PWL, or the order of a norm.
        """
        columns, numbers = [], list(map(float_or_nan, points))
        for k, word in enumerate(words):
            if k and kind in (b"MAX", b"MIN") and not math.isnan(number := float_or_nan(word)):
                if word in table:
                    raise LineError(
                        line, f"{shown(word)} could be a number or a variable; rename the variable"
                    )
                if number * (1 if kind == b"MAX" else -1) > -limits.INFINITE:  # otherwise it never wins
                    numbers.append(number)
            elif word in table:
                columns.append(table[word])
            else:
                raise LineError(
                    line, f"this constraint names {shown(word)}, which is no variable; declare it"
                )
        if kind == b"NORM" and columns:
            return cls(line, name.decode(), kind, columns, [_order(line, numbers[0], len(columns) - 1)])
        if not all(abs(number) < limits.INFINITE for number in numbers):
            raise LineError(line, f"this constraint needs numbers below {limits.INFINITE:g}; correct them")
        if kind in (b"ABS", b"PWL") and len(columns) != 2:
            raise LineError(line, f"{kind.decode()} takes a result and one variable; give those two")
        if not columns or len(columns) + len(numbers) < 1 + (kind in (b"MAX", b"MIN")):
            raise LineError(line, f"{kind.decode()} lacks its result or its operands; give them")
        return cls(line, name.decode(), kind, columns, numbers)

    def with_slopes(self, before: bytes, after: bytes) -> "General":
        """As CPLEX's kind of PWL."""
        slopes = float_or_nan(before), float_or_nan(after)
        if not all(abs(slope) < limits.INFINITE for slope in slopes):
            raise LineError(self.line, f"this PWL needs slopes below {limits.INFINITE:g}; correct them")
        return self._replace(slopes=slopes)


def as_its_writer_means(generals: Iterable[General], data: bytes) -> list[General]:
    """Gurobi and Xpress write the same PWL, but only Xpress takes the values within a jump."""
    by_xpress = bool(_XPRESS.search(data, 0, 4096))
    return [one._replace(joined=True) if by_xpress else one for one in generals]


def without_replaced_costs(
    costs: Floats, generals: Sequence[General], names: Sequence[bytes], warnings: list[str]
) -> Floats:
    """A piecewise-linear cost takes the place of its variable's linear one, as in Gurobi."""
    lines: dict[int, int] = {}
    for one in generals:
        if one.kind == PWL_COST and lines.setdefault(j := one.columns[0], one.line) != one.line:
            raise LineError(one.line, f"{shown(names[j])} has a second piecewise-linear cost; keep one")
    if replaced := [j for j in lines if costs[j]]:
        warnings.append(
            f"line {lines[replaced[0]]}: {shown(names[replaced[0]])} also has a linear cost; we leave out "
            "the linear cost of any variable with a piecewise-linear one, as Gurobi does"
        )
    costs = costs.copy()
    costs[replaced] = 0.0
    return costs


def _order(line: int, stated: float, count: int) -> float:
    """That of a norm of so many operands. Those of a single one are its absolute value, the 0-norm aside."""
    order = math.inf if stated >= limits.INFINITE else stated
    if order not in (0, 1, 2, math.inf):
        raise LineError(line, "a NORM has the order 0, 1, 2 or Inf; give one of them")
    if order == math.inf and count == 0:
        raise LineError(
            line, "this infinity norm has no variables, which Gurobi need not take for 0; add one"
        )
    if order and count < 2:
        return 1.0
    if order == 2:
        raise LineError(
            line,
            "the 2-norm is not supported, since it is curved and has no exact linear form; use the 1-norm or "
            "the infinity norm",
        )
    return order


def shown(word: bytes) -> str:
    return repr(word.decode(errors="replace")[:60])


def checked_kind(line: int, word: bytes) -> bytes:
    if word.upper() not in _KINDS:
        raise LineError(
            line,
            f"general constraints of the type {shown(word)} are not supported; state it with ABS, MAX, MIN, "
            "AND, OR or NORM, or approximate it with a PWL",
        )
    return word.upper()


def encode(encoder: Encoder, generals: Sequence[General], renumbered: Ints) -> None:
    """`renumbered` gives the encoder's column for each of the file's."""
    for kind in (*_KINDS, PWL_COST):
        if not (chosen := [one for one in generals if one.kind == kind]):
            continue
        if kind == b"NORM":
            _encode_norms(encoder, chosen, renumbered)
            continue
        if kind in (b"PWL", PWL_COST):
            _encode_curves(encoder, chosen, renumbered)
            continue
        names, results = [one.name for one in chosen], renumbered[[one.columns[0] for one in chosen]]
        listed = Sets.of([one.columns[1:] + [-1] * len(one.numbers) for one in chosen])
        operands = Sets(listed.starts, np.where(listed.members < 0, -1, renumbered[listed.members]))
        numbers = np.array([number for one in chosen for number in one.numbers])
        if kind == b"ABS":
            general.absolute(encoder, names, results, operands.members)
        elif kind in (b"MAX", b"MIN"):
            constants = np.zeros(len(operands.members))
            constants[operands.members < 0] = numbers
            general.extreme(encoder, names, results, operands, constants, largest=kind == b"MAX")
        else:
            general.junction(encoder, names, results, operands, every=kind == b"AND")


def _encode_norms(encoder: Encoder, generals: Sequence[General], renumbered: Ints) -> None:
    for order, encode_norm in _NORMS.items():
        if not (chosen := [one for one in generals if one.numbers == [order]]):
            continue
        listed = Sets.of([one.columns[1:] for one in chosen])
        operands = Sets(listed.starts, renumbered[listed.members])
        if order == 0 and (k := first_true(~encoder.integer[operands.members])) is not None:
            raise LineError(
                chosen[owners(operands.starts)[k]].line,
                f"{encoder.variables[operands.members[k]]!r} is continuous, and a 0-norm is supported only "
                "for integers, since 'not 0' is otherwise a strict inequality; count with indicators instead",
            )
        results = renumbered[[one.columns[0] for one in chosen]]
        encode_norm(encoder, [one.name for one in chosen], results, operands)


def _encode_curves(encoder: Encoder, chosen: Sequence[General], renumbered: Ints) -> None:
    """All are constraints, or all are costs. A cost gets a column for its result."""
    names, arguments = [one.name for one in chosen], renumbered[[one.columns[-1] for one in chosen]]
    curves = general.Curves(
        starts_of(np.array([len(one.numbers) // 2 for one in chosen])),
        np.array([number for one in chosen for number in one.numbers]).reshape(-1, 2),
        np.array([one.slopes for one in chosen]),
        np.array([one.joined for one in chosen]),
    )
    _check_points(encoder, chosen, arguments, curves)
    if chosen[0].kind == PWL_COST:
        encoder.begin("piecewise_linear", arguments)
        results = encoder.add_columns(names, lower=-np.inf, cost=1.0)
    else:
        results = renumbered[[one.columns[0] for one in chosen]]
    general.piecewise(encoder, names, results, arguments, curves)


def _check_points(
    encoder: Encoder, chosen: Sequence[General], arguments: Ints, curves: general.Curves
) -> None:
    """The solvers refuse the same."""
    starts, xs = curves.starts, curves.points[:, 0]
    owner, first, last = owners(starts), starts[:-1], starts[1:] - 1
    has_slopes = ~np.isnan(curves.slopes[:, 0])
    if (k := first_true(np.diff(starts) < np.where(has_slopes, 1, 2))) is not None:
        fewest = "no points" if has_slopes[k] else "fewer than two points"
        raise LineError(chosen[k].line, f"this PWL has {fewest}; give more")
    if (k := first_true((np.diff(owner) == 0) & (np.diff(xs) < 0))) is not None:
        raise LineError(chosen[owner[k]].line, "the x values of this PWL fall; list them in rising order")
    if (k := first_true(~has_slopes & (xs[first] == xs[last]))) is not None:
        raise LineError(chosen[k].line, "all x values of this PWL are equal; add a point with another")
    no_first_slope = ~has_slopes & (xs[first] == xs[np.minimum(first + 1, last)])
    no_last_slope = ~has_slopes & (xs[last] == xs[np.maximum(last - 1, first)])
    if not (no_first_slope | no_last_slope).any():
        return
    lower, upper = (side[arguments] for side in known_bounds(encoder, arguments))
    passes = (no_first_slope & (lower < xs[first])) | (no_last_slope & (upper > xs[last]))
    if (k := first_true(passes)) is not None:
        raise LineError(
            chosen[k].line,
            f"this PWL repeats an x value at an end, so it has no slope beyond it; bound "
            f"{encoder.variables[arguments[k]]!r} to the points' range, or add a point",
        )
