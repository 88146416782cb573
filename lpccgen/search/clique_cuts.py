"""Clique rows for the tree: at most one member is nonzero, so the sum of z_j / u_j is at most 1."""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Sets
from lpccgen.core.clique_rows import clique_matrix, clique_weights
from lpccgen.search.node_lp import NodeLp
from lpccgen.search.state import SearchState

ROUNDS = 30
_LEAST_EXCESS = 0.01
_MOST_MEMBERS = 5_000  # past this the sets are taken as they are, and not grown


def with_clique_rows(state: SearchState, lower: Floats, upper: Floats) -> NodeLp:
    """The model's LP with the rows that its points break, round after round. They hold within this box."""
    lp, cliques = state.lp, _Cliques(state, lower, upper)
    for _ in range(ROUNDS if cliques.exist else 0):
        z = lp.unchecked_point(lower, upper, state.control.deadline, np.inf)
        if z is None or not len(broken := cliques.broken_by(z)):
            break
        lp = lp.with_rows(clique_matrix(broken, cliques.weights, len(z)), np.ones(len(broken)))
    return lp


class _Cliques:
    def __init__(self, state: SearchState, lower: Floats, upper: Floats) -> None:
        bounds = np.where(upper > 0, upper, lower)
        is_usable = (np.abs(bounds) > tol.MIN_TIGHTENED_BOUND) & (np.abs(bounds) < tol.MAX_SAFE_BIG_M)
        self.weights = clique_weights(bounds, is_usable)
        sets = state.model.sets
        self._sets = sets = sets.select(np.flatnonzero(sets.incidence(len(lower)) @ is_usable > 1))
        self._incidence = sets.incidence(len(lower))
        self.exist = len(sets) > 0
        degrees = np.bincount(sets.members, minlength=len(lower)) * is_usable
        self._members = np.flatnonzero(degrees)
        self._adjacent: list[int] = []  # as bits, by place among the members
        if degrees.max(initial=0) > 1 and len(self._members) <= _MOST_MEMBERS:
            own = self._incidence[:, self._members].astype(bool)
            graph = (own.T @ own).toarray()
            np.fill_diagonal(graph, False)
            rows = np.packbits(graph, axis=1, bitorder="little")
            self._adjacent = [int.from_bytes(row.tobytes(), "little") for row in rows]

    def broken_by(self, z: Floats) -> Sets:
        shares = self.weights * z
        if not self._adjacent:
            return self._sets.select(np.flatnonzero(self._incidence @ shares > 1 + _LEAST_EXCESS))
        shares = shares[self._members]
        order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > tol.ZERO)].tolist()
        grown = {self._grown(start, order) for start in order}
        broken = sorted(clique for clique in grown if shares[list(clique)].sum() > 1 + _LEAST_EXCESS)
        return Sets.of([self._members[list(clique)].tolist() for clique in broken])

    def _grown(self, start: int, order: list[int]) -> tuple[int, ...]:
        """Greedily, by the members in this order and then by any others."""
        clique, common = [start], self._adjacent[start]
        for j in order:
            if not common:
                break
            if common >> j & 1:
                clique.append(j)
                common &= self._adjacent[j]
        while common:
            clique.append(common.bit_length() - 1)
            common &= self._adjacent[clique[-1]]
        return tuple(sorted(clique))
