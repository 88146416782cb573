"""Parts that share no row or conflict are solved apart, as one tree would multiply their nodes."""

from dataclasses import replace

import numpy as np

from lpccgen.core.arrays import Floats, Ints
from lpccgen.core.conflicts import Conflicts
from lpccgen.search.state import SearchState, Settings
from lpccgen.search.structure import links, parts
from lpccgen.search.structure.block_trees import allowance, solve_blocks
from lpccgen.search.structure.blocks import blocks_of, has_short_sets
from lpccgen.search.structure.parts import PartSearch, Progress

LEAST_SIZE = 200
TINY_COLUMNS, TINY_NODES, MANY_TINY = 60, 200, 8  # so many parts this small share their LPs
_PROBE_LAYERS = 6


def applies(state: SearchState) -> bool:
    """A few layers of rows show most models to be connected, with no graph library to import."""
    if state.settings.solver not in ("highs", None) or state.size < LEAST_SIZE:
        return False
    is_discrete = _discrete_columns(state) > 0
    first = np.arange(len(is_discrete)) == is_discrete.argmax()
    return bool((is_discrete & ~links.grown(links.links_of(state.model), first, _PROBE_LAYERS)).any())


def run(state: SearchState) -> bool:
    labels = links.component_labels(links.links_of(state.model))
    is_discrete = np.bincount(labels, _discrete_columns(state)) > 0
    if is_discrete.sum() < 2:
        return False
    # The parts that are mere LPs make one part, which is the first.
    numbers = np.cumsum(is_discrete) * is_discrete
    components = Components(state, numbers[labels] - is_discrete.all())
    components.solve()
    return state.settings.is_brief and bool(state.incumbent.points)


def _discrete_columns(state: SearchState) -> Floats:
    is_discrete = state.model.integer.astype(np.float64)
    is_discrete[state.model.conflicting] = 1.0
    return is_discrete


class Components:
    def __init__(self, state: SearchState, labels: Ints) -> None:
        self._state, count = state, int(labels.max()) + 1
        self._columns = links.grouped(labels, count)
        # An empty row may still be infeasible, so it goes with the first part.
        self._rows = links.grouped(np.maximum(links.row_labels(state.instance.matrix, labels), 0), count)
        self._z, self._has_point = np.zeros(len(labels)), np.zeros(count, dtype=bool)
        self._values, self._bounds = np.full(count, np.inf), np.full(count, -np.inf)
        self._is_settled, self._has_given_up = np.zeros((2, count), dtype=bool)

    def solve(self) -> None:
        """First a solution of each part within fixed work, and then the proofs, smallest part first."""
        state, settings = self._state, self._state.settings
        self._solve_tiny()
        if settings.is_brief or len(self._open_parts()) > 1:
            self._search_each(replace(settings, is_brief=True, gap=0.0))
        if settings.is_brief:
            return
        if settings.gap:  # this is enough unless the parts' values differ in sign
            self._search_each(settings)
        while len(before := self._open_parts()) and not state.is_done:
            self._search_each(replace(settings, gap=0.0))
            if len(self._open_parts()) == len(before):
                return

    def _open_parts(self) -> Ints:
        is_open = ~self._is_settled & ~self._has_given_up
        if (self._values == -np.inf).any():  # it only remains to show that the others have a solution
            is_open &= ~self._has_point
        chosen = np.flatnonzero(is_open)
        return chosen[np.argsort(self._columns.sizes[chosen], kind="stable")]

    def _solve_tiny(self) -> None:
        state = self._state
        tiny = np.flatnonzero(self._columns.sizes <= TINY_COLUMNS)
        if len(tiny) < MANY_TINY or not has_short_sets(state.model):
            return
        columns = self._columns.select(tiny)
        blocks = blocks_of(state.model, Conflicts(state.model).graph, self._rows.select(tiny), columns)
        found = solve_blocks(blocks, state.control, np.full(len(tiny), TINY_NODES), self._values[tiny])
        has_point = np.isfinite(found.values)
        is_settled = has_point & (found.bounds >= found.values - allowance(found.values))
        self._z[columns.members], self._has_point[tiny] = found.z, has_point
        self._values[tiny], self._is_settled[tiny] = found.values, is_settled
        self._bounds[tiny] = np.select([is_settled, has_point], [found.values, found.bounds], -np.inf)
        self._add_up()

    def _search_each(self, settings: Settings) -> None:
        """Each open part gets an equal share of the time that is left."""
        state, waiting = self._state, self._open_parts().tolist()
        for done, part in enumerate(waiting):
            if state.is_done:
                return
            # Limits in seconds would keep a brief search of the whole from repeating.
            sharers = 1 if state.settings.is_brief else len(waiting) - done
            self.search_part(part, settings, state.control.seconds_left / sharers)

    def search_part(self, part: int, settings: Settings, seconds: float) -> None:
        state, place = self._state, (self._rows[part], self._columns[part])
        instance = replace(parts.restricted(state.instance, *place), constant=0.0)
        start = self._z[place[1]] if self._has_point[part] else None
        progress = state.shared(PartSearch).search(
            instance,
            parts.scales_of(state.scales, *place),
            settings,
            seconds,
            lambda so_far: self._take(part, so_far),
            start,
        )
        self._is_settled[part] = progress.is_settled
        self._has_given_up[part] = not (progress.is_settled or progress.was_stopped or settings.is_brief)
        self._take(part, progress)

    def _take(self, part: int, progress: Progress) -> None:
        self._state.certified &= progress.certified
        self._bounds[part] = max(self._bounds[part], progress.bound)
        if progress.point is not None and progress.value < self._values[part]:
            self._z[self._columns[part]], self._has_point[part] = progress.point, True
            self._values[part] = progress.value
        self._add_up()

    def _add_up(self) -> None:
        state = self._state
        if (self._bounds == np.inf).any():
            state.bound = np.inf
            return
        bound = float(np.minimum(self._bounds, self._values).sum())
        if self._has_point.all():
            value = float(self._values.sum())
            parts.offer(state, self._z, value)
            if self._is_settled.all():
                parts.close(state, value, bound)
        state.bound = max(state.bound, bound)
        state.report()
