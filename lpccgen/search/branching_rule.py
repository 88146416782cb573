"""Reliability branching, on conflicts and integers alike.

A pseudocost is what a branch has added to the bound for each unit by which it moved the point. Candidates are
ranked by the product of their two expected gains. The best ones have both children solved, until their
pseudocosts rest on enough trials.
"""

from collections.abc import Callable, Iterator

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.search.nodes import Changes, Move, Node
from lpccgen.search.state import SearchState

CANDIDATES, RELIABLE = 8, 2  # looked at in each node, and trials after which a pseudocost is trusted
LOOKAHEAD = 4  # candidates solved in a row without a better one
_LEAST_GAIN = 1e-4  # of the largest expected gain, so that a side which gains nothing does not hide the other
_ZERO, _DOWN, _UP = range(3)


class Pseudocosts:
    """For each column three: of setting it to 0, of rounding it down, and of rounding it up."""

    def __init__(self, width: int) -> None:
        self._costs, self.counts = np.zeros(3 * width), np.zeros(3 * width)

    def learn(self, move: Move, gain: float) -> None:
        places, cost = move.places, max(gain, 0.0) / max(move.distance, tol.SOLVER_FEASIBILITY)
        self.counts[places] += 1
        self._costs[places] += (cost - self._costs[places]) / self.counts[places]

    def means(self) -> Floats:
        """A row for each kind of move, with 0 where it was never tried."""
        return self._costs.reshape(3, -1)

    def estimates(self, kind: int) -> Floats:
        """Where a move was never tried, the mean of the others stands in."""
        costs, counts = self.means()[kind], self.counts.reshape(3, -1)[kind]
        total = costs.sum()
        return np.where(counts, costs, total / np.count_nonzero(counts) if total > 0 else 1.0)


class BranchingRule:
    def __init__(self, state: SearchState) -> None:
        model = state.model
        self._graph, self._width = state.graph, len(model.lower)
        self._integers = np.flatnonzero(model.integer)
        # An integer >= 0 in conflicts is 0, or at least 1 with its neighbours at 0: an indicator.
        self._is_indicator = model.integer & (model.lower >= 0) & self._graph.is_in_short_sets_only
        self._has_indicators = bool(self._is_indicator.any())
        self.pseudocosts = Pseudocosts(self._width)

    def children(self, node: Node, z: Floats, solve: Callable[[Node], float] | None = None) -> list[Node]:
        """Two children that exclude z, with the one to dive into last. None if z breaks nothing.

        `solve` raises a child's bound by its LP, and returns it: infinity if the child is closed.
        """
        best: list[Node] = []
        best_score, failures = -1.0, 0
        for pair, gains, least in self._candidates(node, z):
            is_tried = solve is not None and not all(map(self._is_reliable, pair))
            if solve and is_tried:
                gains = []
                for child in pair:
                    if (bound := solve(child)) == np.inf:
                        return [other for other in pair if other is not child] + [child]
                    gains.append(bound - node.bound)
            score, failures = max(gains[0], least) * max(gains[1], least), failures + 1
            if score > best_score or not best:
                best, best_score, failures = pair if gains[0] >= gains[1] else pair[::-1], score, 0
            # The later candidates are expected to gain less than this one, whose estimate is trusted.
            if not is_tried or failures >= LOOKAHEAD:
                break
        return best

    def _is_reliable(self, child: Node) -> bool:
        assert child.move
        return bool(self.pseudocosts.counts[child.move.places].min(initial=RELIABLE) >= RELIABLE)

    def _candidates(self, node: Node, z: Floats) -> Iterator[tuple[list[Node], list[float], float]]:
        """Best first: the children, their expected gains, and the least gain that counts."""
        graph, sizes = self._graph, np.abs(z)
        is_broken = is_split = graph.broken(sizes)
        neighbours = graph.neighbour_sums(sizes) if self._has_indicators else sizes
        if self._has_indicators:
            is_split = graph.broken(sizes * ~self._is_indicator)
        members = is_split.nonzero()[0]
        integers = self._integers
        zeroing = first = second = below = down = up = z[:0]
        if len(members):
            zeroing = sizes * self.pseudocosts.estimates(_ZERO)
            first, second = zeroing[members], graph.neighbour_sums(zeroing)[members]
        if len(integers):
            is_on = (is_broken & self._is_indicator)[integers]
            is_open = is_on | (z[integers] != z[integers].round())
            integers, is_on = integers[is_open], is_on[is_open]
            below = np.where(is_on, 0.0, np.floor(z[integers]))
            down = z[integers] - below
            up = np.maximum(1 - down, 0) + is_on * neighbours[integers]
            # A value that is whole but for noise is the last resort.
            weight = is_on | (np.minimum(down, up) > tol.ZERO)
            first = np.append(first, weight * down * self.pseudocosts.estimates(_DOWN)[integers])
            second = np.append(second, weight * up * self.pseudocosts.estimates(_UP)[integers])
        if not len(first):
            return
        least = _LEAST_GAIN * max(first.max(), second.max(), tol.ZERO)
        scores = np.maximum(first, least) * np.maximum(second, least)
        seen: set[frozenset[bytes]] = set()
        for k in np.argsort(-scores, kind="stable")[: 2 * CANDIDATES].tolist():
            if (i := k - len(members)) >= 0:
                pair = self._rounded(node, int(integers[i]), below[i], down[i], up[i])
                key, gains = frozenset([integers[i].tobytes()]), [first[k], second[k]]
            else:
                sides = graph.split_at(int(members[k]), sizes)
                if (key := frozenset(side.tobytes() for side in sides)) in seen:
                    continue
                pair = [node.with_zeros(side, sizes) for side in sides]
                gains = [zeroing[side].sum() for side in sides]
            yield pair, gains, least
            seen.add(key)
            if len(seen) == CANDIDATES:
                return

    def _rounded(self, node: Node, j: int, below: float, down: float, up: float) -> list[Node]:
        column = np.array([j])
        raised = Changes.of(column, below + 1, np.inf)
        if self._is_indicator[j]:
            raised = raised.after(Changes.of(self._graph.neighbours(j)))
        return [
            node.child(Changes.of(column, -np.inf, below), Move(column + _DOWN * self._width, down)),
            node.child(raised, Move(column + _UP * self._width, up)),
        ]
