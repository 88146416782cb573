"""The record of a reformulation: what it added to an instance, and the way back to the user's terms.

Columns and rows are numbered as in the instance that holds the record.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from lpccgen.core.arrays import Floats, Ints

Kind = Literal[
    "complementarity",
    "indicator",
    "semicontinuous",
    "abs",
    "max",
    "min",
    "and",
    "or",
    "piecewise_linear",
    "sos_expression",
    "follower",
    "products",
]
LOWER, EQUATION, UPPER = 1, 0, -1  # the side of a constraint that a multiplier belongs to


@dataclass(frozen=True, eq=False)
class Products:
    """The sum of weights[k] z[first[k]] z[second[k]]. A square has the same column twice."""

    first: Ints
    second: Ints
    weights: Floats
    name: str = ""  # of the objective, where its file gives one; only for refusals

    def at(self, z: Floats) -> float:
        return float(self.weights @ (z[self.first] * z[self.second]))


@dataclass(frozen=True, eq=False)
class QuadraticObjective:
    """As the user stated it. `costs` covers the first columns, and the later ones have none."""

    constant: float
    costs: Floats
    products: Products

    def at(self, z: Floats) -> float:
        return self.constant + float(self.costs @ z[: len(self.costs)]) + self.products.at(z)


@dataclass(frozen=True, eq=False)
class Follower:
    """Optimises costs'z[columns] plus its products over `rows` and those columns' bounds, with the rest
    fixed."""

    sense: Literal["min", "max"]
    columns: Ints
    costs: Floats
    rows: Ints
    products: Products | None = None  # added to its objective
    duals: Mapping[int, int] = field(default_factory=dict)  # by row, the user's column that is its multiplier

    @property
    def sign(self) -> int:
        """Multiplies its objective into one that is minimised."""
        return 1 if self.sense == "min" else -1


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The columns that hold a follower's multipliers. Each array has an entry for each of them."""

    columns: Ints
    rows: Ints  # the row that it belongs to, or -1 for a bound
    bounded: Ints  # the column whose bound it belongs to, or -1 for a row
    sides: Ints  # LOWER, UPPER or EQUATION

    def signs(self, follower: Follower) -> Ints:
        """Times its sign, a multiplier in the user's units is the rate at which the follower's optimum
        changes as that side rises."""
        return np.where(self.sides == UPPER, -1, 1) * follower.sign


@dataclass(frozen=True, eq=False)
class Reformulation:
    """All constraints of one kind, or one follower.

    A constraint of the user's that it replaced is among `added_rows`, in its new form.
    """

    kind: Kind
    operands: Ints  # the user's columns that it gives a special meaning, such as an indicator's binary
    added_columns: range
    added_rows: range
    # An added column's value times its scale is in the user's units. None if the scales were not stored.
    scales: Floats | None
    follower: Follower | None = None
    multipliers: Multipliers | None = None
    objective: QuadraticObjective | None = None  # that a linear one has replaced
