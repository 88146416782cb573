"""The rows and variables near a disjunction. A hull over any subset of the rows is valid.

Reach 1 has the rows that hold a member, and their variables. Each further step adds the rows that hold one of
those variables. A dense row is near nothing, and a variable in as many rows leads no further. What counts as
dense grows with the reach, so a larger reach loses nothing, and a large one has all that is connected.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Sets
from lpccgen.core.model import Disjunctions

_DENSE = 64  # at reach K, a row or column with more than _DENSE * K^2 entries is dense
_FEW_STEPS = 8  # a longer search first asks whether it would reach everything
_MOST_PAIRS = 1_000_000  # that one batch of a search holds


def nearby(matrix: sparse.csr_array, disjunctions: Disjunctions, reach: int) -> tuple[Sets, Sets]:
    """For each disjunction its rows, and its columns with its members among them, both in order."""
    search = Search(matrix, reach)
    nothing = sparse.csr_array((0, search.nodes), dtype=bool)
    found = sparse.vstack([nothing, *search.around(search.members(disjunctions))], format="csr")
    found.sort_indices()
    rows, columns = (
        Sets(part.indptr.astype(np.int64), part.indices.astype(np.int64))
        for part in (found[:, search.width :], found[:, : search.width])
    )
    return rows, columns


class Search:
    """Breadth-first search from many sets of *nodes* at once. The nodes are the variables, then the rows."""

    def __init__(self, matrix: sparse.csr_array, reach: int) -> None:
        self.width, self.nodes, self._reach = matrix.shape[1], sum(matrix.shape), reach
        most = min(_DENSE * reach**2, self.nodes)
        self.dense_rows = np.diff(matrix.indptr) > most
        entries = matrix.tocoo()
        kept = ~self.dense_rows[entries.row]
        row, column = entries.row[kept] + self.width, entries.col[kept]
        leads_on = np.bincount(column, minlength=self.width)[column] <= most

        def arcs(tails: np.ndarray, heads: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((np.ones(len(tails), bool), (tails, heads)), (self.nodes, self.nodes))

        each_row = np.arange(self.width, self.nodes)
        self._to_rows = arcs(np.append(column, each_row), np.append(row, each_row))
        self._to_columns = arcs(row, column)
        row, column = row[leads_on], column[leads_on]
        self._onward = arcs(np.append(row, column), np.append(column, row))
        self._shortcut = self._through_components() if reach > _FEW_STEPS else None

    def _through_components(self) -> tuple[sparse.csr_array, sparse.csr_array] | None:
        """Arcs from nodes to components and on to their rows, if the reach spans every component."""
        from scipy.sparse import csgraph

        count, labels = csgraph.connected_components(self._onward, directed=False)
        roots = np.unique(labels, return_index=True)[1]
        # Two rows are at most twice this many arcs apart, and a step of the reach is two arcs.
        if csgraph.dijkstra(self._onward, indices=roots, unweighted=True, min_only=True).max() >= self._reach:
            return None
        is_row = np.arange(self.nodes) >= self.width
        into = sparse.csr_array((is_row, (np.arange(self.nodes), labels)), (self.nodes, count))
        into.eliminate_zeros()
        return into, into.T.tocsr()

    def members(self, disjunctions: Disjunctions) -> sparse.csr_array:
        inside, zeroed = (sets.incidence(self.nodes) for sets in (disjunctions.inside, disjunctions.zeroed))
        return (inside + zeroed).astype(bool)

    def around(self, seeds: sparse.csr_array) -> Iterator[sparse.csr_array]:
        """The nodes near each row of `seeds`, for consecutive batches that fit in a fixed memory."""
        first, step = 0, 2**14
        while first < seeds.shape[0]:
            batch = seeds[first : first + step]
            try:
                found = self._reached(batch)
            except _TooManyError:
                step = max(batch.shape[0] // 4, 1)
                continue
            first += batch.shape[0]
            if found.nnz < _MOST_PAIRS // 16:
                step *= 2
            yield found

    def _reached(self, seeds: sparse.csr_array) -> sparse.csr_array:
        room = _MOST_PAIRS if seeds.shape[0] > 1 else np.inf

        def stepped(nodes: sparse.csr_array, arcs: sparse.csr_array) -> sparse.csr_array:
            if (arcs.indptr[nodes.indices + 1] - arcs.indptr[nodes.indices]).sum() > room:
                raise _TooManyError
            return nodes @ arcs

        layers, columns = [stepped(seeds, self._to_rows)], sparse.csr_array(seeds.shape, dtype=bool)
        held = layers[0].nnz
        if self._shortcut:
            layers = [stepped(layers[0] @ self._shortcut[0], self._shortcut[1])]
        while not self._shortcut and len(layers) < self._reach and layers[-1].nnz:
            # A layer's neighbours lie in the next layer or the one before.
            columns = stepped(layers[-1], self._onward) > columns
            layers.append(stepped(columns, self._onward) > layers[-1])
            if (held := held + layers[-1].nnz) > room:
                raise _TooManyError
        stack = sparse.vstack(layers, format="coo")
        rows = sparse.csr_array((stack.data, (stack.row % seeds.shape[0], stack.col)), seeds.shape)
        return seeds + rows + stepped(rows, self._to_columns)


class _TooManyError(Exception):
    pass
