"""A node of a tree: the bounds that its branches have set, and what is known of its LP."""

from dataclasses import dataclass

import numpy as np

from lpccgen.core.arrays import Floats, Ints
from lpccgen.search.node_lp import LpResult

_MERGED = 400  # columns up to which a change is joined to the earlier ones, so that a box takes few steps


@dataclass(frozen=True, eq=False, slots=True)
class Changes:
    """`columns` lie between `lower` and `upper`, and the `earlier` changes hold too. A column may repeat."""

    columns: Ints
    lower: Floats
    upper: Floats
    earlier: "Changes | None" = None

    @classmethod
    def of(cls, columns: Ints, lower: float = 0.0, upper: float = 0.0) -> "Changes":
        zeros = np.zeros(len(columns))
        return cls(columns, zeros + lower, zeros + upper)

    def after(self, earlier: "Changes | None") -> "Changes":
        if self.earlier:
            earlier = self.earlier.after(earlier)
        if earlier is None or len(earlier.columns) + len(self.columns) > _MERGED:
            return Changes(self.columns, self.lower, self.upper, earlier)
        return Changes(
            np.concatenate((earlier.columns, self.columns)),
            np.concatenate((earlier.lower, self.lower)),
            np.concatenate((earlier.upper, self.upper)),
            earlier.earlier,
        )

    def applied(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = lower.copy(), upper.copy()
        link: Changes | None = self
        while link:
            np.maximum.at(lower, link.columns, link.lower)
            np.minimum.at(upper, link.columns, link.upper)
            link = link.earlier
        return lower, upper


@dataclass(frozen=True, eq=False, slots=True)
class Move:
    """How far a branch takes the parent's point. `places` index the pseudocosts that learn from it."""

    places: Ints
    distance: float


@dataclass(eq=False, slots=True)
class Node:
    bound: float = -np.inf
    changes: Changes | None = None
    move: Move | None = None  # until its LP is solved
    basis: object = None  # its own once solved, and else its parent's
    result: LpResult | None = None  # from strong branching
    depth: int = 0

    def box(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return self.changes.applied(lower, upper) if self.changes else (lower, upper)

    def child(self, changes: Changes, move: Move | None = None) -> "Node":
        return Node(self.bound, changes.after(self.changes), move, self.basis, depth=self.depth + 1)

    def with_zeros(self, columns: Ints, sizes: Floats) -> "Node":
        """The child that holds these columns at 0. `sizes` are those of all columns at this node's point."""
        own = sizes[columns]
        return self.child(Changes.of(columns), Move(columns[own > 0], float(own.sum())))
