"""The ways into the search. It runs each method that applies, in order, until the model is settled."""

import time
from collections.abc import Sequence
from dataclasses import replace

from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.search import methods
from lpccgen.search.state import SearchState, Settings
from lpccgen.search.structure.parts import PartSearch


def search(
    instance: Instance,
    control: SolveControl,
    settings: Settings | None = None,
    scales: Scales | None = None,
    *,
    only: Sequence[str] | None = None,
) -> Outcome:
    """The verdict, or the best point and bound at the deadline.

    `only` names methods to run in place of the usual ones, even where they would not choose to.
    """
    state = SearchState(instance, control, settings or Settings(), scales)
    _run_methods(state, only)
    return state.outcome()


def _run_methods(state: SearchState, only: Sequence[str] | None = None) -> None:
    state.shared(PartSearch).run_methods = _run_methods
    for name in only or methods.ORDER:
        if state.is_done:
            break
        method = methods.named(name)
        if (only or method.applies(state)) and method.run(state):
            break


def find(instance: Instance, deadline: float) -> Outcome:
    """A good solution within fixed amounts of work, which give the same one each time. It may be optimal."""
    outcome = search(instance, SolveControl(deadline), Settings(is_brief=True))
    hit_node_limit = outcome.status == "time_limit" and time.monotonic() < deadline
    return replace(outcome, status="unknown") if hit_node_limit else outcome


def polished(instance: Instance, z: Floats, deadline: float) -> Floats | None:
    """The best point with the zeros and integers of a solver's point, where conflicts hold exactly."""
    state = SearchState(instance, SolveControl(deadline), Settings())
    state.incumbent.polish(z / state.scales.columns)
    return state.outcome().point
