"""The ways to split a box, and the choice among them by reliability branching."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.instance import Instance
from lpccgen.proofs.relaxation import Box

KINDS = ("conflict", "integer", "sos2")
_RELIABLE, _MOST_TRIALS = 2, 8

_PRIOR = 1e-12  # makes the mean of no trials 1
_LEAST_SHARE = 1e-6  # of the best gain, so that a side with none still ranks by the other


class Split(NamedTuple):
    kind: str
    on: int
    at: int = 0


class Candidates(NamedTuple):
    """The splits that cut off a point."""

    keys: Ints  # a variable, or n + an integer, or 2n + an SOS2 set
    at: dict[int, int]  # by key
    moves: Floats  # how far each of the two parts moves the point


class Splits:
    def __init__(self, instance: Instance, units: Floats) -> None:
        self.instance, self.units, self.width = instance, units, len(units)
        self._sets = instance.sets.incidence(self.width).astype(float).tocsr()
        self._sets_of = self._sets.T.tocsr()
        self._degrees = np.diff(self._sets_of.indptr)
        self._neighbours: dict[int, Ints] = {}
        self._gains = np.zeros((2, 2 * self.width + len(instance.chains)))
        self._trials = np.zeros_like(self._gains)

    def neighbours(self, j: int) -> Ints:
        if (found := self._neighbours.get(j)) is None:
            sets = self._sets_of.indices[self._sets_of.indptr[j] : self._sets_of.indptr[j + 1]]
            found = np.setdiff1d(self.instance.sets.select(sets).members, [j])
            if len(found) <= 1000:
                self._neighbours[j] = found
        return found

    def part(self, box: Box, split: Split, side: int) -> Box:
        lower, upper = box[0].copy(), box[1].copy()
        self.narrow((lower, upper), split, side)
        return lower, upper

    def narrow(self, box: Box, split: Split, side: int) -> None:
        (lower, upper), (kind, on, at) = box, split
        if kind == "integer":
            if side:
                lower[on] = max(lower[on], at + 1)
            else:
                upper[on] = min(upper[on], at)
            return
        if kind == "sos2":
            zeros = self.instance.chains[on][:at] if side else self.instance.chains[on][at + 1 :]
        else:
            zeros = self.neighbours(on) if side else np.array([on])
        lower[zeros], upper[zeros] = np.maximum(lower[zeros], 0), np.minimum(upper[zeros], 0)

    def broken(self, point: Floats) -> Candidates:
        """What a floating-point solution clearly breaks."""
        fractional = np.flatnonzero(
            self.instance.integer & (np.abs(point - np.round(point)) > tol.SOLVER_INTEGRALITY)
        )
        floors = {int(j): int(np.floor(point[j])) for j in fractional}
        return self.candidates(point, np.abs(point) > tol.LP_FEASIBILITY * self.units, floors)

    def candidates(self, point: Floats, is_nonzero: Bools, floors: dict[int, int]) -> Candidates:
        """`floors` has the integers that are not whole."""
        sizes = np.maximum(np.abs(point) / self.units, tol.ZERO) * is_nonzero
        members = np.flatnonzero(is_nonzero & (self._sets_of @ (self._sets @ is_nonzero) > self._degrees))
        around = self._sets_of @ (self._sets @ sizes) - self._degrees * sizes
        at = {self.width + j: floor for j, floor in floors.items()}
        moves = [(point[j] - floor, floor + 1 - point[j]) for j, floor in floors.items()]
        for k in range(len(self.instance.chains)):
            weights = sizes[self.instance.chains[k]]
            places = np.flatnonzero(weights)
            if len(places) and places[-1] - places[0] > 1:
                centre = round(np.average(places, weights=weights[places]))
                at[2 * self.width + k] = middle = int(np.clip(centre, places[0] + 1, places[-1] - 1))
                moves.append((weights[middle + 1 :].sum(), weights[:middle].sum()))
        all_moves = np.hstack([[sizes[members], around[members]], np.reshape(moves, (-1, 2)).T])
        return Candidates(np.append(members, np.array(list(at), int)), at, np.maximum(all_moves, tol.ZERO))

    def choose(
        self, found: Candidates, box: Box, room: float, gain_of: Callable[[Box], float] | None
    ) -> tuple[Split, Floats, Floats]:
        """The split with the largest product of gains, with those gains and its moves. A gain of `room`
        closes a part. Gains come from pseudocosts, or from `gain_of` where those have too few trials."""
        tried = self._trials[:, found.keys]
        total_gain = self._gains.sum(axis=1, keepdims=True) + _PRIOR
        average = total_gain / (self._trials.sum(axis=1, keepdims=True) + _PRIOR)
        pseudocosts = np.where(tried > 0, self._gains[:, found.keys] / np.maximum(tried, 1), average)
        gains = found.moves * pseudocosts
        if gain_of and len(found.keys) > 1:
            best = np.argsort(-_scores(gains), kind="stable")[:_MOST_TRIALS]
            for place in best[tried[:, best].min(axis=0) < _RELIABLE]:
                split = self._split(found, place)
                for side in (0, 1):
                    gains[side, place] = gain = min(max(gain_of(self.part(box, split, side)), 0), room)
                    self.learn(split, side, gain / found.moves[side, place])
                if gains[:, place].max() >= room:
                    return split, gains[:, place], found.moves[:, place]
        place = int(_scores(np.minimum(gains, room)).argmax())
        return self._split(found, place), gains[:, place], found.moves[:, place]

    def learn(self, split: Split, side: int, gain_per_move: float) -> None:
        if np.isfinite(gain_per_move):
            key = KINDS.index(split.kind) * self.width + split.on
            self._gains[side, key] += max(gain_per_move, 0)
            self._trials[side, key] += 1

    def _split(self, found: Candidates, place: int) -> Split:
        key = int(found.keys[place])
        kind = min(key // self.width, 2)
        return Split(KINDS[kind], key - kind * self.width, found.at.get(key, 0))

    def piece_near(self, point: Floats, box: Box) -> Box:
        """A box in which nothing can be broken: integers are fixed, and larger members go first."""
        lower, upper = box[0].copy(), box[1].copy()
        whole, sizes = self.instance.integer, np.abs(point) / self.units
        lower[whole] = upper[whole] = np.clip(np.round(point), np.ceil(lower), np.floor(upper))[whole]
        sizes[(lower > 0) | (upper < 0)] = np.inf
        for k in range(len(self.instance.chains)):
            weights = sizes[self.instance.chains[k]]
            first = int((weights[:-1] + weights[1:]).argmax())
            self.narrow((lower, upper), Split("sos2", k, first), 1)
            self.narrow((lower, upper), Split("sos2", k, first + 1), 0)
        for j in np.argsort(-sizes, kind="stable").tolist():
            if self._degrees[j] and (lower[j] or upper[j]):
                self.narrow((lower, upper), Split("conflict", j), 1)
        return np.maximum(lower, box[0]), np.minimum(upper, box[1])


def _scores(gains: Floats) -> Floats:
    return np.maximum(gains, _LEAST_SHARE * gains.max() + np.sqrt(np.finfo(float).tiny)).prod(axis=0)
