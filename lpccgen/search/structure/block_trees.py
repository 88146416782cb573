"""Branch and bound on many tiny blocks at once.

A solver's set-up would cost more than a tiny LP does. So the blocks share one LP, and at each step every
block sets the bounds of its own next node.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import NamedTuple

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, batches, owners, starts_of
from lpccgen.core.outcome import SolveControl
from lpccgen.search.structure.block_lp import ElasticLp, Node, Relaxation
from lpccgen.search.structure.blocks import Blocks

_BATCH_COLUMNS = 2_000
_COPIED_COLUMNS, _MOST_COPIES = 1_500, 16
_FIRST_STEPS = 12  # without copies, since most blocks need no more
_LEAST_PSEUDOCOST = 1e-3  # of the mean, for a column whose branches have cost nothing
_SHRINKING = 2  # the LP is built again for this many times fewer blocks
_MOST_THREADS = 4  # more would only wait for Python


class Solutions(NamedTuple):
    z: Floats  # each block's best point, where it has found one
    values: Floats  # a block's cutoff, if it has found nothing better
    bounds: Floats
    is_finished: Bools  # within the limit on nodes


def allowance(values: Floats) -> Floats:
    """A bound this near a block's value closes it."""
    return tol.ZERO * np.abs(np.where(np.isfinite(values), values, 0)) + tol.COST_NOISE


def solve_blocks(blocks: Blocks, control: SolveControl, most_nodes: Ints, cutoffs: Floats) -> Solutions:
    """The batches depend on sizes alone, so the number of threads changes no result."""
    sizes, values = np.diff(blocks.column_starts), cutoffs.copy()
    found = Solutions(np.zeros(sizes.sum()), values, np.full(len(sizes), -np.inf), np.zeros(len(sizes), bool))
    order = np.argsort(-sizes, kind="stable")
    groups = [order[first:last] for first, last in batches(starts_of(sizes[order]), _BATCH_COLUMNS)]

    def solve(chosen: Ints) -> None:
        if not control.is_over:
            trees = Trees(blocks.copies(chosen), values[chosen])
            trees.explore(control, most_nodes[chosen])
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
        self._gains, self._tries = np.zeros((2, len(model.lower)))
        self._column_blocks = owners(blocks.column_starts)
        crossed = blocks.sums((model.lower > model.upper).astype(np.float64))
        for block in np.flatnonzero(crossed).tolist():
            self._stacks[block].clear()

    def explore(self, control: SolveControl, most_nodes: Ints) -> None:
        """Once few blocks are left, the LP holds copies of each, and solves several of its nodes a step."""
        sizes, nodes_left = np.diff(self._blocks.column_starts), most_nodes.tolist()
        active, in_lp = list(range(len(self._blocks))), np.inf
        for step in count():
            active = [block for block in active if self._has_open_node(block) and nodes_left[block] > 0]
            if not active or control.is_over:
                return
            if _SHRINKING * len(active) <= in_lp or step == _FIRST_STEPS:
                room = int(np.clip(_COPIED_COLUMNS // sizes[active].sum(), 1, _MOST_COPIES))
                copies, in_lp = room if step >= _FIRST_STEPS else 1, len(active)
                lp = ElasticLp(self._blocks, np.repeat(active, copies))
                first_places = {block: k * copies for k, block in enumerate(active)}
            taken = [
                (block, first_places[block] + k, self._stacks[block].pop())
                for block in active
                for k in range(min(copies, len(self._stacks[block])))
            ]
            answer = lp.solve(
                {place: node for _, place, node in taken}, self._pseudocosts(), control.deadline
            )
            for block, place, node in reversed(taken):
                nodes_left[block] -= 1
                self._stacks[block] += self._children(block, node, answer[place]) if answer else [node]
            if not answer:
                return

    def solutions(self) -> Solutions:
        is_finished = np.array([not self._has_open_node(block) for block in range(len(self._blocks))])
        least_open = [min((node.bound for node in stack), default=np.inf) for stack in self._stacks]
        bounds = np.minimum(np.minimum(least_open, self._least_closed), self._values)
        return Solutions(self._z, self._values, bounds, is_finished)

    def _pseudocosts(self) -> Floats:
        """What setting each column to 0 has cost for each unit. An untried one gets its block's mean."""
        means = self._gains / np.maximum(self._tries, 1)
        usual = self._blocks.sums(means) / np.maximum(self._blocks.sums(np.minimum(self._tries, 1)), 1)
        usual = np.where(usual > 0, usual, 1.0)[self._column_blocks]
        return np.where(self._tries > 0, means + _LEAST_PSEUDOCOST * usual, usual)

    def _has_open_node(self, block: int) -> bool:
        stack = self._stacks[block]
        while stack and stack[-1].bound >= self._cutoffs[block]:
            self._least_closed[block] = min(self._least_closed[block], stack.pop().bound)
        return bool(stack)

    def _children(self, block: int, node: Node, relaxation: Relaxation) -> list[Node]:
        z, bound, value, j, is_conflict = relaxation
        bound, first = max(node.bound, bound), self._spans[block].start
        if node.distance:
            gain = min(bound, max(self._cutoffs[block], node.bound)) - node.bound
            self._gains[first + node.moved] += gain / node.distance
            self._tries[first + node.moved] += 1
        if value < self._cutoffs[block]:
            self._z[self._spans[block]], self._values[block] = z, value
            self._cutoffs[block] = value - float(allowance(np.array(value)))
        if j < 0 or bound >= self._cutoffs[block]:
            self._least_closed[block] = min(self._least_closed[block], bound)
            return []
        if not is_conflict:
            return _integer_children(node, bound, z, j)
        return _conflict_children(node, bound, z, j, (self._neighbours[first + j] - first).tolist())


def _conflict_children(node: Node, bound: float, z: Floats, j: int, neighbours: list[int]) -> list[Node]:
    """z_j = 0, or its neighbours are. The smaller change is last."""
    children = []
    for zeroed in ([j], neighbours):
        if all(node.lower[k] <= 0 <= node.upper[k] for k in zeroed):
            lower, upper = node.lower.copy(), node.upper.copy()
            for k in zeroed:
                lower[k] = upper[k] = 0.0
            sizes = [abs(z[k]) for k in zeroed]
            children.append(Node(bound, lower, upper, zeroed[sizes.index(max(sizes))], sum(sizes)))
    return sorted(children, key=lambda child: -child.distance)


def _integer_children(node: Node, bound: float, z: Floats, j: int) -> list[Node]:
    """The nearer one is last."""
    lower, upper = node.lower.copy(), node.upper.copy()
    lower[j], upper[j] = np.ceil(z[j]), np.floor(z[j])
    children = [Node(bound, node.lower, upper), Node(bound, lower, node.upper)]
    return children if z[j] % 1 > 0.5 else children[::-1]
