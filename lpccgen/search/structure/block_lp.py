"""One LP for a node of each block.

Each row has elastic columns with a penalty, so that one empty node does not spoil the others' answers.
A node's bound comes from the multipliers alone, and is valid whatever the penalty is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, owners
from lpccgen.core.scales import Scales
from lpccgen.search.node_lp import LpResult, NodeLp
from lpccgen.search.structure.blocks import Blocks, fractions

_PENALTY = 1e4  # times a block's largest cost


class Node(NamedTuple):
    bound: float
    lower: Floats
    upper: Floats
    moved: int = -1  # the largest column of those that its branch set to 0
    distance: float = 0.0  # how far they had to move


class Relaxation(NamedTuple):
    z: Floats
    bound: float
    value: float  # infinite unless the point is a solution
    column: int  # to branch on, or -1
    is_conflict: bool  # that column breaks a conflict, and not only integrality


class ElasticLp:
    """The chosen blocks, where each row may be missed at a penalty."""

    def __init__(self, blocks: Blocks, chosen: Ints) -> None:
        self._sources = blocks.columns_of(chosen).members
        self._blocks = blocks = blocks.copies(chosen)
        model = blocks.model
        starts = blocks.column_starts.tolist()
        self._spans = list(map(slice, starts, starts[1:]))
        self._row_blocks, self._column_blocks = owners(blocks.row_starts), owners(blocks.column_starts)
        self._sizes = abs(model.matrix)

        raised, lowered = (np.flatnonzero(np.isfinite(side)) for side in (model.row_lower, model.row_upper))
        self._rows = rows = np.append(raised, lowered)
        signs, zeros = np.repeat([1.0, -1.0], [len(raised), len(lowered)]), np.zeros(len(rows))
        elastic = sparse.csr_array((signs, (rows, np.arange(len(rows)))), (len(model.row_lower), len(rows)))
        penalties = _PENALTY * np.maximum(np.maximum.reduceat(np.abs(model.objective), starts[:-1]), 1)
        self._lower, self._upper = np.append(model.lower, zeros), np.append(model.upper, zeros + np.inf)
        relaxed = replace(
            model,
            objective=np.append(model.objective, penalties[self._row_blocks[rows]]),
            lower=self._lower,
            upper=self._upper,
            integer=np.zeros(len(self._lower), dtype=bool),
            matrix=sparse.hstack([model.matrix, elastic], format="csr"),
        )
        self._lp = NodeLp(relaxed, Scales.unit(relaxed))

    def solve(self, nodes: dict[int, Node], pseudocosts: Floats, deadline: float) -> dict[int, Relaxation]:
        """The nodes are given by their places among the chosen blocks. Empty if the LP was not solved."""
        lower, upper = self._lower.copy(), self._upper.copy()
        for place, node in nodes.items():
            span = self._spans[place]
            lower[span], upper[span] = node.lower, node.upper
        self._lower, self._upper = lower, upper
        result = self._lp.solve(lower, upper, deadline)
        if result.status != "optimal" or result.z is None:
            return {}
        blocks, model = self._blocks, self._blocks.model
        z, misses = np.split(result.z, [len(model.lower)])
        values, bounds = blocks.sums(model.objective * z), self._bounds(result, z)

        terms = 1 + (self._sizes @ np.abs(z))[self._rows]
        worst_miss = np.zeros(len(blocks))
        np.maximum.at(worst_miss, self._row_blocks[self._rows], misses / terms)
        is_feasible = worst_miss <= tol.LP_NOISE
        # Rounded data may explain a small miss, so its penalty must not close the node.
        bounds = np.where(~is_feasible & (worst_miss <= tol.LP_LOOSE[0]), np.minimum(bounds, values), bounds)

        sizes = np.abs(z) * pseudocosts[self._sources]
        products = sizes * (blocks.conflicts @ sizes)
        is_conflict = blocks.sums(products) > 0
        scores = np.where(is_conflict[self._column_blocks], products, fractions(model, z))
        columns = self._best_columns(scores)
        values[~is_feasible | (columns >= 0)] = np.inf
        facts = list(
            zip(bounds.tolist(), values.tolist(), columns.tolist(), is_conflict.tolist(), strict=True)
        )
        return {place: Relaxation(z[self._spans[place]], *facts[place]) for place in nodes}

    def _bounds(self, result: LpResult, z: Floats) -> Floats:
        """The checked bound, block by block. It is finite, so a reduced cost with no bound is noise."""
        assert result.duals is not None and result.reduced is not None
        blocks, y, reduced = self._blocks, result.duals, result.reduced[: len(z)]
        sides = np.where(y > 0, blocks.model.row_lower, blocks.model.row_upper)
        by_row = y * np.where(np.isfinite(sides) & (np.abs(y) > tol.SUM), sides, 0.0)
        least_at = np.where(reduced > 0, self._lower[: len(z)], self._upper[: len(z)])
        by_column = reduced * np.where(np.isfinite(least_at), least_at, z)
        return np.bincount(self._row_blocks, by_row, len(blocks)) + blocks.sums(by_column)

    def _best_columns(self, scores: Floats) -> Ints:
        """The place in each block of its greatest score, or -1 if all are 0."""
        starts = self._blocks.column_starts[:-1]
        best = np.maximum.reduceat(scores, starts)
        places = np.where(scores == best[self._column_blocks], np.arange(len(scores)), len(scores))
        return np.where(best > 0, np.minimum.reduceat(places, starts) - starts, -1)
