"""Blocks that each hold only the part of the template that is near their disjunction.

Here a gate also names a node of `nearby.Search`, and is closed in the blocks that the node is far from. Which
nodes a block has is searched again in each pass, since holding it would take memory in step with the file.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Ints, Sets, batches, owners, starts_of
from lpccgen.core.model import ALWAYS, FREE, INSIDE, ZEROED, Blocks, variable_of
from lpccgen.core.nearby import Search

_MOST_PLACES = 500_000  # pairs of a node and a block near it that are in memory at once


def near(search: Search, nodes: Ints, gates: Ints) -> Ints:
    """These gates, open only near these nodes. Node number `search.nodes` is near every block.

    Where a gate tests a variable, its node must be that variable or a row that holds it.
    """
    return 8 * search.width * nodes.astype(np.int64) + gates


@dataclass(frozen=True, eq=False)
class LocalBlocks(Blocks):
    search: Search

    def copies(self, gates: Ints) -> Ints:
        # A node is near every block in which its gate's variable is not free.
        node, plain = np.divmod(gates, 8 * self.width)
        return self._copies_by_gate[plain] - (plain & FREE) * (len(self) - self._holder_counts[node])

    def opened(self, gates: Ints, size: int = _MOST_PLACES) -> Iterator[tuple[Ints, Ints]]:
        node = gates // (8 * self.width)
        by_node = sparse.csr_array(
            (np.ones(len(gates), bool), (node, np.arange(len(gates)))), (self.search.nodes + 1, len(gates))
        )
        counts, done = np.diff(by_node.indptr), 0
        for found in self.search.around(self._members):
            found = sparse.hstack([found, np.ones((found.shape[0], 1), bool)], format="csr")
            for first, last in batches(starts_of(counts[found.indices])[found.indptr], size):
                nodes = found[first:last]
                items = Sets(by_node.indptr, by_node.indices).select(nodes.indices)
                places = np.repeat(owners(nodes.indptr), items.sizes) * len(gates) + items.members
                block, item = np.divmod(np.sort(places), len(gates))
                block += done + first
                is_open = self._is_open(block, gates[item])
                yield block[is_open], item[is_open]
            done += found.shape[0]

    def opened_by_item(self, gates: Ints, size: int) -> Iterator[tuple[Ints, Ints]]:
        """As `opened`, but in the order of the items. A negative gate is open once, in block 0."""
        node = np.where(gates < 0, -1, gates // (8 * self.width))
        starts = starts_of(np.where(gates < 0, 1, self._holder_counts[node]))
        for begin, end in batches(starts, _MOST_PLACES):
            nodes, which = np.unique(np.append(node[begin:end], -1), return_inverse=True)
            holders = Sets.join([Sets.of([[0]]), *self._holders(nodes[1:])])
            for first, last in batches(starts[begin : end + 1] - starts[begin], size):
                blocks = holders.select(which[first:last])
                block, item = blocks.members, begin + first + owners(blocks.starts)
                is_open = self._is_open(block, np.where(gates[item] < 0, ALWAYS, gates[item]))
                yield block[is_open], item[is_open]

    def _holders(self, nodes: Ints) -> Iterator[Sets]:
        """The blocks that each node is near: nearness is symmetric, so the search starts at the node."""
        seeds = Sets.of_rows(nodes[:, None]).incidence(self.search.nodes).astype(bool)
        for found in self.search.around(seeds):
            blocks = found @ self._blocks_by_member
            blocks.sort_indices()
            yield Sets(blocks.indptr, blocks.indices.astype(np.int64))

    def _is_open(self, blocks: Ints, gates: Ints) -> Bools:
        keys, states = self._states
        wanted = blocks * self.width + variable_of(gates) % self.width
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, states[place], FREE) & gates != 0

    @cached_property
    def _states(self) -> tuple[Ints, Ints]:
        """`block * width + variable` for each member, in order, and its state."""
        both = self.disjunctions.inside, self.disjunctions.zeroed
        keys = np.concatenate([owners(sets.starts) * self.width + sets.members for sets in both])
        order = np.argsort(keys)
        return keys[order], np.where(order < len(both[0].members), INSIDE, ZEROED)

    @cached_property
    def _members(self) -> sparse.csr_array:
        return self.search.members(self.disjunctions)

    @cached_property
    def _blocks_by_member(self) -> sparse.csr_array:
        return self._members.T.tocsr()

    @cached_property
    def _holder_counts(self) -> Ints:
        counts = np.zeros(self.search.nodes, np.int64)
        for found in self.search.around(self._members):
            counts += np.bincount(found.indices, minlength=len(counts))
        return np.append(counts, len(self))
