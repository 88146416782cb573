"""Which conflict a point breaks, and how to split on it. A long set is never expanded into edges."""

import numpy as np

from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners, starts_of
from lpccgen.core.instance import Instance

_LONG_SET = 8  # split in halves, since one member at a time would make the tree as deep as the set is long


class ConflictGraph:
    """A group is an SOS1 set or an SOS2 set."""

    def __init__(self, model: Instance) -> None:
        self._sets, self._width = model.sets, len(model.lower)
        self._groups = groups = Sets.join([model.sets, model.chains])
        self._owners, order = owners(groups.starts), np.argsort(groups.members, kind="stable")
        self._entries = Sets(starts_of(np.bincount(groups.members, minlength=self._width)), order)
        # Each entry of an SOS2 set that has a next one, with which it does not conflict.
        self._links = np.flatnonzero(
            (self._owners[:-1] == self._owners[1:]) & (self._owners[1:] >= len(model.sets))
        )
        is_halved = (groups.sizes > _LONG_SET) | (np.arange(len(groups)) >= len(model.sets))
        self._is_in_halved = np.bincount(groups.members, is_halved[self._owners], self._width) > 0
        self.is_in_short_sets_only = (self._entries.sizes > 0) & ~self._is_in_halved
        self._known_neighbours: dict[int, Ints] = {}

    def neighbours(self, j: int) -> Ints:
        """Each once, even where sets overlap."""
        if j in self._known_neighbours:
            return self._known_neighbours[j]
        listed = self._listed_neighbours(j)
        found = listed if len(self._entries[j]) == 1 else np.unique(listed)
        if not self._is_in_halved[j]:
            self._known_neighbours[j] = found
        return found

    def broken(self, sizes: Floats) -> Bools:
        """The variables that are nonzero, with a neighbour that is too."""
        is_used = sizes > 0
        return is_used & (self.neighbour_sums(is_used.astype(np.float64)) > 0)

    def _listed_neighbours(self, j: int) -> Ints:
        entries = self._entries[j]
        groups = self._owners[entries]
        chosen = self._groups.select(groups)
        if groups[-1] < len(self._sets):
            return chosen.members[chosen.members != j]
        own, owner = chosen.starts[:-1] + entries - self._groups.starts[groups], owners(chosen.starts)
        return chosen.members[np.abs(np.arange(len(owner)) - own[owner]) > (groups >= len(self._sets))[owner]]

    def neighbour_sums(self, sizes: Floats) -> Floats:
        """For each variable, the sum of its neighbours' sizes."""
        members = self._groups.members
        return np.bincount(members, self._others(sizes[members]), self._width).astype(np.float64)

    def violations(self, sizes: Floats) -> Floats:
        """For each variable, its size times the sum of its neighbours' sizes; 0 only if it breaks nothing."""
        return np.bincount(self._groups.members, self._products(sizes), self._width).astype(np.float64)

    def split(self, sizes: Floats, among: Bools | None = None) -> tuple[Ints, Ints] | None:
        """Two sets of variables, one of which is 0 at any feasible point, but neither at this one.
        The second is the smaller change."""
        violations = self.violations(sizes) * (True if among is None else among)
        if not violations.any():
            return None
        halves = self.split_at(int(violations.argmax()), sizes)
        return halves if sizes[halves[0]].sum() >= sizes[halves[1]].sum() else halves[::-1]

    def split_at(self, j: int, sizes: Floats) -> tuple[Ints, Ints]:
        """The same, in either order, for a conflict that j breaks."""
        if not self._is_in_halved[j]:
            return np.array([j]), self.neighbours(j)
        entries = self._entries[j]
        group = self._owners[entries[self._products(sizes)[entries].argmax() if len(entries) > 1 else 0]]
        members, is_sos2 = self._groups[group], group >= len(self._sets)
        if is_sos2 or len(members) > _LONG_SET:
            used = np.flatnonzero(sizes[members])
            if is_sos2:
                centre = round(float(np.average(used, weights=sizes[members[used]])))
                # Far from the middle, a split would take off only a sliver.
                middle = np.clip((centre + (used[0] + used[-1]) // 2) // 2, used[0] + 1, used[-1] - 1)
            else:
                middle = (used[(len(used) - 1) // 2] + used[(len(used) + 1) // 2] + 1) // 2
            return members[:middle], members[middle + is_sos2 :]
        return np.array([j]), self.neighbours(j)

    def outside_stable_set(self, sizes: Floats) -> Bools:
        """The variables to hold at 0 so that no conflict can break: the largest values keep their place."""
        zeroed = self._off_segments(sizes)
        rank = np.empty(self._width, np.int64)
        rank[np.argsort(-sizes, kind="stable")] = np.arange(self._width)
        members, starts = self._sets.members, self._sets.starts[:-1]
        owner, in_sets = self._owners[: len(members)], np.bincount(members, minlength=self._width) > 0
        undecided, kept = in_sets & ~zeroed, np.zeros(self._width, dtype=bool)
        while undecided.any():
            ranks = np.where(undecided, rank, self._width)[members]
            beaten = np.bincount(members, ranks > np.minimum.reduceat(ranks, starts)[owner], self._width)
            kept |= undecided & (beaten == 0)
            undecided &= np.bincount(members, np.bincount(owner, kept[members])[owner], self._width) == 0
        return zeroed | (in_sets & ~kept)

    def _off_segments(self, sizes: Floats) -> Bools:
        """The members of each SOS2 set that are off its heaviest segment."""
        zeroed, members, links = np.zeros(self._width, dtype=bool), self._groups.members, self._links
        if len(links):
            weights = np.minimum(sizes, 1e300)[members]
            order = links[np.lexsort((-weights[links] - weights[links + 1], self._owners[links]))]
            best = order[np.unique(self._owners[order], return_index=True)[1]]
            zeroed[members[np.setdiff1d(np.union1d(links, links + 1), np.union1d(best, best + 1))]] = True
        return zeroed

    def _others(self, own: Floats) -> Floats:
        others = np.bincount(self._owners, own)[self._owners] - own
        if len(links := self._links):
            others[links] -= own[links + 1]
            others[links + 1] -= own[links]
        return others

    def _products(self, sizes: Floats) -> Floats:
        own = sizes[self._groups.members]
        is_broken = (own > 0) & (self._others((own > 0).astype(np.float64)) > 0)
        return np.where(is_broken, np.maximum(own * self._others(own), 1e-300), 0.0)
