"""Clique rows: at most one member is nonzero, so the shares of their bounds add up to at most 1."""

from collections.abc import Callable

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.proofs.checker import number

Clique = list[tuple[int, float]]  # members and their weights
_LEAST_EXCESS, _MOST_MEMBERS, _MOST_AT_ONCE = 0.02, 300, 100


class Cliques:
    def __init__(self, instance: Instance, units: Floats, tick: Callable[[], None]) -> None:
        self.found: list[Clique] = []
        self._tick = tick
        self._up, self._down = _weights(instance.upper, units), -_weights(-instance.lower, units)
        self._usable = np.flatnonzero((self._up != 0) | (self._down != 0))
        self._adjacent = dict.fromkeys(self._usable.tolist(), 0)  # as bits
        for members in instance.sets.lists():
            tick()
            members = [j for j in members if j in self._adjacent]
            bits = sum(1 << j for j in members)
            for j in members:
                self._adjacent[j] |= bits ^ (1 << j)

    def separate(self, point: Floats, starts: list[int]) -> list[Clique]:
        """Grow a clique greedily from each start, and keep those that the point breaks most."""
        weights = np.where((point < 0) | (self._up == 0), self._down, self._up)
        shares = weights * point
        order = np.argsort(-shares, kind="stable")
        positive, share_of = order[: (shares > tol.ZERO).sum()].tolist(), shares.tolist()
        totals: dict[tuple[int, ...], tuple[float, int]] = {}
        for start in starts:
            self._tick()
            if share_of[start] <= tol.ZERO:
                continue
            members, common = [start], self._adjacent[start]
            for j in positive:
                if common >> j & 1:
                    members.append(j)
                    common &= self._adjacent[j]
                    if not common or len(members) == _MOST_MEMBERS:
                        break
            if (total := sum(share_of[j] for j in members)) > 1 + _LEAST_EXCESS:
                totals[tuple(sorted(members))] = total, common
        new = []
        for core in sorted(totals, key=lambda core: -totals[core][0])[:_MOST_AT_ONCE]:
            members, common = list(core), totals[core][1]
            while common and len(members) < _MOST_MEMBERS:
                members.append(common.bit_length() - 1)
                common &= self._adjacent[members[-1]]
            new.append([(j, float(weights[j])) for j in sorted(members) if weights[j]])
        self.found += new
        return new


def _weights(bounds: Floats, units: Floats) -> Floats:
    """1 / bound, rounded down as a decimal. It is 0 where the bound is of no use."""
    usable = (bounds >= tol.MIN_CLIQUE_BOUND * units) & (bounds <= tol.HUGE_BOUND * units)
    values, places = np.unique(bounds[usable], return_inverse=True)
    inverses = 1 / values
    for k, value in enumerate(values.tolist()):
        while number(float(inverses[k])) * number(value) > 1:
            inverses[k] = np.nextafter(inverses[k], 0)
    weights = np.zeros(len(bounds))
    weights[usable] = inverses[places]
    return weights
