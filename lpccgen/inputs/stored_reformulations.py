"""The key `reformulations` of a stored instance: a list of records.

They refer to columns and rows by name, so they stay right if someone adds to the file. A run of added columns
or rows is given by its first and last name, and only the scales that differ from 1 are listed.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import msgspec
import numpy as np

from lpccgen.core.arrays import Floats, Ints
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import (
    EQUATION,
    LOWER,
    UPPER,
    Follower,
    Kind,
    Multipliers,
    Products,
    QuadraticObjective,
    Reformulation,
)

_Side = Literal["lower", "upper", "equals"]
_Product = tuple[str, str, float]
_SIDES: dict[_Side, int] = {"lower": LOWER, "upper": UPPER, "equals": EQUATION}
_SIDE_NAMES = {side: name for name, side in _SIDES.items()}
_FIX = "undo the edit, or save the instance again from its model"
# Earlier releases stored no records, and this entry of `encodings` is their only mark of a follower.
_OLD_MARK_OF_A_FOLLOWER = (
    "The optimum is the optimistic one: where the follower has several best answers, the leader picks."
)


class _Follower(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    sense: Literal["min", "max"]
    variables: dict[str, float]
    constraints: list[str]
    # By the multiplier's name: the constraint or the bounded variable, and its side.
    row_multipliers: dict[str, tuple[str, _Side]]
    bound_multipliers: dict[str, tuple[str, _Side]]
    products: list[_Product] = []
    duals: dict[str, str] = {}


class _Objective(msgspec.Struct, forbid_unknown_fields=True):
    constant: float
    costs: dict[str, float]
    products: list[_Product]


class Record(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    kind: Kind
    operands: list[str] = []
    columns: tuple[str, str] | None = None
    rows: tuple[str, str] | None = None
    scales: dict[str, float] = {}
    follower: _Follower | None = None
    objective: _Objective | None = None


def to_records(instance: Instance) -> list[Record]:
    """A record that `with_old_follower` supplied is left out, so such an instance keeps its bytes."""
    names = instance.variables
    return [
        Record(
            kind=step.kind,
            operands=_names(names, step.operands),
            columns=_ends(names, step.added_columns),
            rows=_ends(instance.rows, step.added_rows),
            scales={
                names[step.added_columns[k]]: float(step.scales[k]) for k in np.flatnonzero(step.scales != 1)
            },
            follower=_stored_follower(instance, step),
            objective=_stored_objective(names, step.objective) if step.objective else None,
        )
        for step in instance.reformulations
        if step.scales is not None
    ]


def _names(names: Sequence[str], numbers: Ints) -> list[str]:
    return [names[k] for k in numbers.tolist()]


def _ends(names: Sequence[str], run: range) -> tuple[str, str] | None:
    return (names[run[0]], names[run[-1]]) if run else None


def _stored_follower(instance: Instance, step: Reformulation) -> _Follower | None:
    follower, multipliers, names = step.follower, step.multipliers, instance.variables
    if follower is None:
        return None
    of_rows, of_bounds = {}, {}
    if multipliers is not None:
        fields = (multipliers.columns, multipliers.rows, multipliers.bounded, multipliers.sides)
        for column, row, bounded, side in np.column_stack(fields).tolist():
            if row >= 0:
                of_rows[names[column]] = (instance.rows[row], _SIDE_NAMES[side])
            else:
                of_bounds[names[column]] = (names[bounded], _SIDE_NAMES[side])
    costs = dict(zip(_names(names, follower.columns), follower.costs.tolist(), strict=True))
    rows = _names(instance.rows, follower.rows)
    products = _stored_products(names, follower.products) if follower.products else []
    duals = {instance.rows[i]: names[j] for i, j in follower.duals.items()}
    return _Follower(follower.sense, costs, rows, of_rows, of_bounds, products, duals)


def _stored_objective(names: Sequence[str], objective: QuadraticObjective) -> _Objective:
    costly = np.flatnonzero(objective.costs)
    costs = dict(zip(_names(names, costly), objective.costs[costly].tolist(), strict=True))
    return _Objective(float(objective.constant), costs, _stored_products(names, objective.products))


def _stored_products(names: Sequence[str], products: Products) -> list[_Product]:
    first, second = _names(names, products.first), _names(names, products.second)
    return list(zip(first, second, products.weights.astype(np.float64).tolist(), strict=True))


class RecordReader:
    """Checks stored records against their instance."""

    def __init__(self, instance: Instance) -> None:
        self._column = {name: j for j, name in enumerate(instance.variables)}
        self._row = {name: i for i, name in enumerate(instance.rows)}
        self._first_added = len(instance.variables) - instance.added

    def read(self, record: Record) -> Reformulation:
        if (record.kind == "follower") != (record.follower is not None):
            raise InputError(f"the kind 'follower', and no other, needs the key 'follower'; {_FIX}")
        if record.objective is not None and record.kind != "products":
            raise InputError(f"only the kind 'products' has the key 'objective'; {_FIX}")
        columns = _run(record.columns, self._column, "variable")
        if columns and columns.start < self._first_added:
            raise InputError(f"columns: they are not all among those that 'added' counts; {_FIX}")
        return Reformulation(
            kind=record.kind,
            operands=self._columns(record.operands),
            added_columns=columns,
            added_rows=_run(record.rows, self._row, "constraint"),
            scales=self._scales(record.scales, columns),
            follower=self._follower(record.follower) if record.follower else None,
            multipliers=self._multipliers(record.follower) if record.follower else None,
            objective=self._objective(record.objective) if record.objective else None,
        )

    def _columns(self, names: Iterable[str]) -> Ints:
        return _numbers(names, self._column, "variable")

    def _scales(self, stated: dict[str, float], columns: range) -> Floats:
        scales = np.ones(len(columns))
        for (name, scale), j in zip(stated.items(), self._columns(stated).tolist(), strict=True):
            if j not in columns:
                raise InputError(f"scales: {name!r} is not one of the columns that it added; {_FIX}")
            if not 0 < scale < np.inf:
                raise InputError(f"scales: that of {name!r} is {scale:g}, and must be positive; {_FIX}")
            scales[j - columns.start] = scale
        return scales

    def _follower(self, stated: _Follower) -> Follower:
        costs = _finite(stated.variables.values(), "follower: a cost")
        rows = _numbers(stated.constraints, self._row, "constraint")
        products = self._products(stated.products) if stated.products else None
        tied_rows = _numbers(stated.duals, self._row, "constraint").tolist()
        duals = dict(zip(tied_rows, self._columns(stated.duals.values()).tolist(), strict=True))
        return Follower(stated.sense, self._columns(stated.variables), costs, rows, products, duals)

    def _objective(self, stated: _Objective) -> QuadraticObjective:
        costly = self._columns(stated.costs)
        costs = np.zeros(max(self._first_added, costly.max(initial=-1) + 1))
        costs[costly] = _finite(stated.costs.values(), "objective: a cost")
        [constant] = _finite([stated.constant], "objective: the constant").tolist()
        return QuadraticObjective(constant, costs, self._products(stated.products))

    def _products(self, stated: list[_Product]) -> Products:
        return Products(
            self._columns(first for first, _, _ in stated),
            self._columns(second for _, second, _ in stated),
            _finite((weight for _, _, weight in stated), "products: a weight"),
        )

    def _multipliers(self, stated: _Follower) -> Multipliers:
        of_rows, of_bounds = stated.row_multipliers.values(), stated.bound_multipliers.values()
        rows = _numbers((name for name, _ in of_rows), self._row, "constraint")
        bounded = self._columns(name for name, _ in of_bounds)
        columns = self._columns([*stated.row_multipliers, *stated.bound_multipliers])
        sides = np.array([_SIDES[side] for _, side in (*of_rows, *of_bounds)], dtype=np.int64)
        order = np.argsort(columns)
        return Multipliers(
            columns=columns[order],
            rows=np.append(rows, np.full(len(bounded), -1))[order],
            bounded=np.append(np.full(len(rows), -1), bounded)[order],
            sides=sides[order],
        )


def _finite(values: Iterable[float], what: str) -> Floats:
    numbers = np.fromiter(values, np.float64)
    if not np.isfinite(numbers).all():
        raise InputError(f"{what} is not finite; {_FIX}")
    return numbers


def _numbers(names: Iterable[str], number: Mapping[str, int], what: str) -> Ints:
    try:
        return np.fromiter(map(number.__getitem__, names), np.int64)
    except KeyError as error:
        raise InputError(f"there is no {what} {error}; {_FIX}") from None


def _run(ends: tuple[str, str] | None, number: Mapping[str, int], what: str) -> range:
    if ends is None:
        return range(0)
    first, last = _numbers(ends, number, what).tolist()
    if first > last:
        raise InputError(f"the {what} {ends[0]!r} must come before {ends[1]!r}; {_FIX}")
    return range(first, last + 1)


def with_old_follower(instance: Instance, steps: list[Reformulation]) -> list[Reformulation]:
    """The steps, after one for a follower that was stored with no record. Its details are lost."""
    if _OLD_MARK_OF_A_FOLLOWER not in instance.encodings or any(step.kind == "follower" for step in steps):
        return steps
    width = len(instance.variables)
    added = range(width - instance.added, width)
    return [Reformulation("follower", np.zeros(0, dtype=np.int64), added, range(0), scales=None), *steps]
