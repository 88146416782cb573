"""Branch and bound on many tiny blocks at once.

A solver's set-up would cost more than a tiny LP does. So the blocks share one LP, and at each step every
block sets the bounds of its own next node.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, batches, starts_of
from lpccgen.core.outcome import SolveControl
from lpccgen.search.structure.block_lp import ElasticLp, Node, Relaxations
from lpccgen.search.structure.blocks import Blocks

_BATCH_COLUMNS = 4_000
_MOST_THREADS = 4  # more would only wait for Python


class Solutions(NamedTuple):
    z: Floats  # each block's best point, where it has found one
    values: Floats  # a block's cutoff, if it has found nothing better
    bounds: Floats
    is_finished: Bools  # within the limit on nodes


def allowance(values: Floats) -> Floats:
    """A bound this near a block's value closes it."""
    return tol.ZERO * np.abs(np.where(np.isfinite(values), values, 0)) + tol.COST_NOISE


def solve_blocks(
    blocks: Blocks, control: SolveControl, most_nodes: int, cutoffs: Floats | None = None
) -> Solutions:
    """The batches depend on sizes alone, so the number of threads changes no result."""
    count, sizes = len(blocks), np.diff(blocks.column_starts)
    values = np.full(count, np.inf) if cutoffs is None else cutoffs.copy()
    found = Solutions(np.zeros(sizes.sum()), values, np.full(count, -np.inf), np.zeros(count, dtype=bool))
    order = np.argsort(-sizes, kind="stable")
    groups = [order[first:last] for first, last in batches(starts_of(sizes[order]), _BATCH_COLUMNS)]

    def solve(chosen: Ints) -> None:
        if not control.is_over:
            trees = Trees(blocks.select(chosen), values[chosen])
            trees.explore(control, most_nodes)
            own = trees.solutions()
            found.z[blocks.columns_of(chosen).members] = own.z
            values[chosen], found.bounds[chosen] = own.values, own.bounds
            found.is_finished[chosen] = own.is_finished

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with ThreadPoolExecutor(min(cores, _MOST_THREADS)) as pool:
        list(pool.map(solve, groups))
    return found


class Trees:
    """A depth-first tree for each block."""

    def __init__(self, blocks: Blocks, cutoffs: Floats) -> None:
        self._blocks, model = blocks, blocks.model
        starts = blocks.column_starts.tolist()
        self._spans = list(map(slice, starts, starts[1:]))
        self._stacks = [[Node(-np.inf, model.lower[span], model.upper[span])] for span in self._spans]
        self._z, self._values = np.zeros(len(model.lower)), cutoffs.copy()
        self._cutoffs: list[float] = (cutoffs - allowance(cutoffs)).tolist()
        self._least_closed = [np.inf] * len(blocks)
        self._neighbours = Sets(blocks.conflicts.indptr, blocks.conflicts.indices)
        crossed = blocks.sums((model.lower > model.upper).astype(np.float64))
        for block in np.flatnonzero(crossed).tolist():
            self._stacks[block].clear()

    def explore(self, control: SolveControl, most_nodes: int) -> None:
        lp: ElasticLp | None = None
        active = list(range(len(self._blocks)))
        for _ in range(most_nodes):
            active = [block for block in active if self._has_open_node(block)]
            if not active or control.is_over:
                return
            if lp is None or 4 * len(active) <= len(lp.places):  # finished blocks only slow the LP
                lp = ElasticLp(self._blocks, active)
            answer = lp.solve({block: self._stacks[block][-1] for block in active}, control.deadline)
            if answer is None:
                return
            for block in active:
                self._expand(block, lp, answer)

    def solutions(self) -> Solutions:
        is_finished = np.array([not self._has_open_node(block) for block in range(len(self._blocks))])
        least_open = [min((node.bound for node in stack), default=np.inf) for stack in self._stacks]
        bounds = np.minimum(np.minimum(least_open, self._least_closed), self._values)
        return Solutions(self._z, self._values, bounds, is_finished)

    def _has_open_node(self, block: int) -> bool:
        stack = self._stacks[block]
        while stack and stack[-1].bound >= self._cutoffs[block]:
            self._least_closed[block] = min(self._least_closed[block], stack.pop().bound)
        return bool(stack)

    def _expand(self, block: int, lp: ElasticLp, answer: Relaxations) -> None:
        node, place = self._stacks[block].pop(), lp.places[block]
        bound, value = max(node.bound, answer.bounds[place]), answer.values[place]
        z, j = answer.z[lp.spans[place]], answer.columns[place]
        if value < self._cutoffs[block]:
            self._z[self._spans[block]], self._values[block] = z, value
            self._cutoffs[block] = value - float(allowance(np.array(value)))
        if j < 0 or bound >= self._cutoffs[block]:
            self._least_closed[block] = min(self._least_closed[block], bound)
        elif answer.is_conflict[place]:
            first = self._spans[block].start
            self._stacks[block] += _conflict_children(node, bound, z, j, self._neighbours[first + j] - first)
        else:
            self._stacks[block] += _integer_children(node, bound, z, j)


def _conflict_children(node: Node, bound: float, z: Floats, j: int, neighbours: Ints) -> list[Node]:
    """z_j = 0, or its neighbours are. The smaller change is last."""
    own = np.array([j])
    children = []
    for zeroed in (own, neighbours) if abs(z[j]) >= np.abs(z[neighbours]).sum() else (neighbours, own):
        lower, upper = node.lower.copy(), node.upper.copy()
        if lower[zeroed].max() <= 0 <= upper[zeroed].min():
            lower[zeroed] = upper[zeroed] = 0.0
            children.append(Node(bound, lower, upper))
    return children


def _integer_children(node: Node, bound: float, z: Floats, j: int) -> list[Node]:
    """The nearer one is last."""
    lower, upper = node.lower.copy(), node.upper.copy()
    lower[j], upper[j] = np.ceil(z[j]), np.floor(z[j])
    children = [Node(bound, node.lower, upper), Node(bound, lower, node.upper)]
    return children if z[j] % 1 > 0.5 else children[::-1]
