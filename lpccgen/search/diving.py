"""A solution by diving: round what is nearest to being right, solve the LP again, and repeat."""

from collections.abc import Iterator

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.search.node_lp import NodeLp
from lpccgen.search.nodes import Changes
from lpccgen.search.state import SearchState

MOST_LPS, LEAST_LPS = 150, 20
_WORK = 2_000_000  # LPs times the model's size
_SHARE = 4  # one in this many of the open variables is rounded at a time


def dive(state: SearchState, lp: NodeLp, z: Floats, box: tuple[Floats, Floats], cutoff: float) -> None:
    """From the LP's point z in this box. It only offers a point to the incumbent, so nothing is checked."""
    lps, most = 0, min(MOST_LPS, LEAST_LPS + _WORK // state.size)
    while steps := list(_steps(state, z)):
        for changes in steps:
            if (lps := lps + 1) > most or state.must_stop:
                return
            smaller = changes.applied(*box)
            if (point := lp.unchecked_point(*smaller, state.control.deadline, cutoff)) is not None:
                z, box = point, smaller
                break
        else:
            return
    state.incumbent.polish(z, cutoff=state.incumbent.cutoff)


def _steps(state: SearchState, z: Floats) -> Iterator[Changes]:
    """To try in turn: many roundings at once, the surest alone, and its opposite."""
    sizes = np.where(np.abs(z) > tol.ZERO, np.abs(z), 0.0)
    members = np.flatnonzero(state.incumbent.zeros_for(sizes) & state.graph.broken(sizes))
    fractions = np.abs(z - np.round(z))
    integers = np.flatnonzero(state.model.integer & (fractions > tol.SOLVER_INTEGRALITY))
    shares = sizes[members] / (sizes + state.graph.neighbour_sums(sizes))[members]
    order = np.argsort(np.append(shares, fractions[integers]), kind="stable")
    if not len(order):
        return
    columns = np.append(members, integers)[order]
    values = np.append(np.zeros(len(members)), np.round(z[integers]))[order]
    if (many := len(order) // _SHARE) > 1:
        yield Changes(columns[:many], values[:many], values[:many])
    yield Changes(columns[:1], values[:1], values[:1])
    if order[0] < len(members):
        yield Changes.of(state.graph.neighbours(int(columns[0])))
    else:
        other = float(values[0] + np.sign(z[columns[0]] - values[0]))
        yield Changes.of(columns[:1], other, other)
