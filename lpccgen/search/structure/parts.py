"""A part of a model as a model of its own, and the search of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lpccgen.core.arrays import Floats, Ints, Sets, owners, starts_of
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales
from lpccgen.search.certificates import Feasibility
from lpccgen.search.state import SearchState, Settings


@dataclass(frozen=True, eq=False)
class Progress:
    """What is known of a part, in the units of the whole search."""

    point: Floats | None
    value: float  # -infinity if it is unbounded
    bound: float  # infinity if it is infeasible
    is_settled: bool
    was_stopped: bool  # by the clock or the gap
    certified: bool

    @classmethod
    def of(cls, state: SearchState) -> "Progress":
        incumbent = state.incumbent
        is_settled = state.bound >= incumbent.cutoff
        bound = min(incumbent.value, state.least_closed)
        if not is_settled:
            bound = min(bound, state.bound)
        elif state.least_closed >= incumbent.cutoff:
            bound = incumbent.value
        point = incumbent.points[0] if incumbent.points else None
        return cls(point, incumbent.value, bound, is_settled, state.control.is_over, state.certified)


class PartSearch:
    """The methods cannot import the driver, so it leaves its loop in `run_methods`."""

    run_methods: Callable[[SearchState], None]

    def __init__(self, state: SearchState) -> None:
        self._state = state

    def search(
        self,
        part: Instance,
        scales: Scales,
        settings: Settings,
        seconds: float,
        on_progress: Callable[[Progress], None] | None = None,
        start: Floats | None = None,
    ) -> Progress:
        whole = self._state
        control = whole.control.within(seconds)
        if whole.control.report and on_progress:
            control.report = lambda _: on_progress(Progress.of(state))
        state: SearchState = SearchState(part, control, settings, scales)
        if start is not None:
            state.incumbent.accept(start, Feasibility.RELATIVE)
        self.run_methods(state)
        return Progress.of(state)


def restricted(instance: Instance, rows: Ints, columns: Ints) -> Instance:
    """With every other variable at 0. An SOS2 set must lie wholly inside or outside."""
    places = np.full(len(instance.lower), -1)
    places[columns] = np.arange(len(columns))
    return Instance(
        instance.name,
        instance.sense,
        instance.constant,
        tuple(instance.variables[j] for j in columns.tolist()),
        instance.objective[columns],
        instance.lower[columns],
        instance.upper[columns],
        instance.integer[columns],
        tuple(instance.rows[i] for i in rows.tolist()),
        instance.matrix[rows][:, columns].sorted_indices(),
        instance.row_lower[rows],
        instance.row_upper[rows],
        renumbered(instance.sets, places),
        None,
        renumbered(instance.chains, places),
    )


def scales_of(whole: Scales, rows: Ints, columns: Ints) -> Scales:
    """A part keeps the whole model's scales, so that their points and values are in the same units."""
    return Scales(whole.columns[columns], whole.rows[rows], whole.objective)


def renumbered(sets: Sets, places: Ints) -> Sets:
    """Without the members whose place is -1, and the sets that are left with fewer than two."""
    members = places[sets.members]
    sizes = np.bincount(owners(sets.starts)[members >= 0], minlength=len(sets))
    return Sets(starts_of(sizes), members[members >= 0]).select(np.flatnonzero(sizes > 1))


def offer(state: SearchState, z: Floats, value: float) -> None:
    """A point that was put together from parts. With a `value` of -infinity, a part has a checked ray."""
    incumbent = state.incumbent
    if value < incumbent.cutoff and not incumbent.accept(z, Feasibility.RELATIVE):
        incumbent.polish(z)
    if value == -np.inf and incumbent.points:
        incumbent.value = incumbent.cutoff = -np.inf


def close(state: SearchState, value: float, bound: float) -> None:
    """The parts are settled, with this value and bound together. So is the whole, if it has that value."""
    incumbent = state.incumbent
    if incumbent.points and incumbent.cutoff <= value:
        state.least_closed = min(state.least_closed, bound if bound < value else np.inf)
        state.bound = max(state.bound, incumbent.value)
