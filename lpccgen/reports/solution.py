"""An instance's stored solution, as the page lists it."""

from dataclasses import dataclass

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.errors import InputError, printable
from lpccgen.core.satisfaction import objective_value
from lpccgen.folder.records import InstanceEntry
from lpccgen.folder.stored import load_instance, load_solution, solution_path
from lpccgen.reformulations.follower import OPTIMISTIC
from lpccgen.reports.summary import Summary

_ALL_IN_VIEW = 36  # a solution with at most this many nonzeros is shown whole
_FIRST_IN_VIEW = 18  # of a longer one, this many are shown before the full list
_WIDEST_NAME = 32


@dataclass(frozen=True)
class Listing:
    path: str
    objective: float
    is_optimal: bool
    variables: int  # the user's own
    added: int
    caveat: str
    nonzeros: int
    in_view: list[tuple[str, str]]
    listed: int
    text: str  # the long list as one block, which a browser lays out far faster than a table


def solution_listing(summary: Summary, entry: InstanceEntry, most: int) -> Listing | None:
    """At most `most` nonzero values, if the folder has a solution that still satisfies the instance."""
    root, optimum = summary.folder.root, summary.optima[entry.name]
    own = summary.folder.own_answer(entry.name)
    if own is None or own.objective is None or optimum.status in ("infeasible", "unbounded"):
        return None
    try:
        instance = load_instance(root, entry)
    except InputError:  # a failed check says why
        return None
    if (z := load_solution(root, entry, instance)) is None:
        return None
    variables, objective = len(z) - instance.added, objective_value(instance, z)
    nonzero = np.flatnonzero(z[:variables])
    values = [(printable(instance.variables[j]), f"{z[j]:.10g}") for j in nonzero[:most].tolist()]
    is_short = len(nonzero) <= _ALL_IN_VIEW
    width = min(max((len(name) for name, _ in values), default=0), _WIDEST_NAME)
    allowed = own.tolerance + tol.OBJECTIVE_RELATIVE * abs(objective - own.constant)
    return Listing(
        path=solution_path(entry),
        objective=objective,
        is_optimal=optimum.objective is not None and abs(objective - optimum.objective) <= allowed,
        variables=variables,
        added=instance.added,
        caveat=OPTIMISTIC if instance.is_bilevel else "",
        nonzeros=len(nonzero),
        in_view=values if is_short else values[:_FIRST_IN_VIEW],
        listed=len(values),
        text="" if is_short else "\n".join(f"{name:{width}}  {value}" for name, value in values),
    )
