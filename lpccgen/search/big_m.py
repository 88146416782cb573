"""A node as a MIP: the integers, and a binary for each bounded member of a conflict,

    l b <= z <= u b,   sum of b over a conflict <= 1,

where a pair that is in no other conflict shares one binary. A long SOS2 set has a binary for each segment.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.backends import adapter_for
from lpccgen.backends.adapter import Request
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners, starts_of
from lpccgen.core.instance import NO_SETS, SHORT_CHAIN, Instance
from lpccgen.core.outcome import Outcome
from lpccgen.search.node_lp import LpResult
from lpccgen.search.state import LONGEST_SET, SearchState

BRIEF_NODES = 20
_Rows = tuple[sparse.csr_array | None, sparse.csr_array, Floats]  # on z, on binaries, and upper sides


class BigMModel:
    def __init__(self, state: SearchState, lower: Floats, upper: Floats) -> None:
        """The bounds hold at every point that is at least as good as the incumbent."""
        self._state, model, width = state, state.model, len(lower)
        self.has_binary = np.maximum(-lower, upper) <= tol.MAX_SAFE_BIG_M
        self.has_binary[model.sets.select(np.flatnonzero(model.sets.sizes > LONGEST_SET)).members] = False
        is_switched = self.has_binary & ((lower < 0) | (upper > 0))
        sos2 = model.chains.select(np.flatnonzero(model.chains.sizes > SHORT_CHAIN))
        is_taken = (sos2.sizes <= LONGEST_SET) & (sos2.incidence(width) @ ~self.has_binary == 0)
        self.has_binary[sos2.select(np.flatnonzero(~is_taken)).members] = False
        self._sos2 = sos2.select(np.flatnonzero(is_taken))

        self._switched, conflict_rows = _conflict_rows(model, is_switched, lower, upper)
        blocks, limits = [[model.matrix, None, None]], []
        for on_z, on_binaries, limit in conflict_rows:
            blocks.append([on_z, on_binaries, None])
            limits.append(limit)
        for on_z, on_segments, limit in _segment_rows(self._sos2, lower, upper):
            blocks.append([on_z, None, on_segments])
            limits.append(limit)
        limit = np.concatenate(limits)
        zeros = np.zeros(len(self._switched) + len(self._sos2.members) - len(self._sos2))
        self._model = replace(
            model,
            objective=np.append(model.objective, zeros),
            lower=np.append(lower, zeros),
            upper=np.append(upper, zeros + 1),
            integer=np.append(model.integer, zeros == 0),
            matrix=sparse.block_array(blocks, format="csr"),
            row_lower=np.append(model.row_lower, limit - np.inf),
            row_upper=np.append(model.row_upper, limit),
            sets=NO_SETS,
            chains=NO_SETS,
        )

    @property
    def has_integers(self) -> bool:
        return bool(self._model.integer.any())

    def _binaries(self, z: Floats) -> Floats:
        chains, chain = self._sos2, owners(self._sos2.starts)
        last = chains.starts[:-1] + 1
        np.maximum.at(last, chain, np.arange(len(chain)) * (z[chains.members] != 0))
        segments = np.zeros(len(chain) - len(chains))
        segments[last - 1 - np.arange(len(chains))] = 1.0
        return np.append(z[self._switched] != 0, segments)

    def solve(self, lower: Floats, upper: Floats, on_bound: Callable[[float], None]) -> LpResult:
        """The solver's word on a node. It gets the best solution as a start, or else as a cutoff."""
        model, width, points = self._model, len(lower), self._state.incumbent.points
        lower = np.maximum(model.lower, np.append(lower, model.lower[width:]))
        upper = np.minimum(model.upper, np.append(upper, model.upper[width:]))
        if (lower > upper).any():
            return LpResult("infeasible", np.inf)
        best = np.minimum(points[0], model.upper[:width]) if points else None  # less any excess
        start = None if best is None else np.append(best, self._binaries(best))
        if start is not None and not ((lower <= start) & (start <= upper)).all():
            start = None
        node = replace(model, lower=lower, upper=upper)
        has_cutoff = bool(points) and start is None
        if has_cutoff:
            node = _with_cutoff(node, self._state.incumbent.value)
        outcome = self._by_solver(node, start, on_bound)
        if outcome.status == "infeasible" and not has_cutoff:  # solvers say so of rounded data too
            outcome = self._by_solver(
                with_loosened_rows(node, len(self._state.model.row_lower)), start, on_bound
            )
        if outcome.status == "infeasible":
            return LpResult("infeasible", np.inf)
        if outcome.status not in ("optimal", "time_limit"):
            return LpResult("unknown")
        z = None if outcome.point is None else np.clip(outcome.point, lower, upper)[:width]
        return LpResult(outcome.status, -np.inf if outcome.bound is None else outcome.bound, z)

    def _by_solver(self, node: Instance, start: Floats | None, on_bound: Callable[[float], None]) -> Outcome:
        state, width = self._state, len(self._state.model.lower)
        solver = state.settings.solver
        assert solver
        node_limit = BRIEF_NODES if state.settings.is_brief else None
        request = Request(state.control, start, threads=0, node_limit=node_limit)
        if state.control.report:
            request = replace(
                request, on_point=lambda x: state.incumbent.polish(x[:width]), on_bound=on_bound
            )
        with adapter_for(solver)() as adapter:
            adapter.load(node)
            return adapter.solve(request)


def _with_cutoff(model: Instance, value: float) -> Instance:
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, sparse.csr_array(model.objective[None, :])], format="csr"),
        row_lower=np.append(model.row_lower, -np.inf),
        row_upper=np.append(model.row_upper, value + tol.CUTOFF_ROW_SLACK * (1 + abs(value))),
    )


def with_loosened_rows(model: Instance, count: int) -> Instance:
    """With room for rounded data in the first `count` rows."""
    sides = np.array([model.row_lower, model.row_upper])
    room = tol.LP_LOOSE[0] * (1 + np.abs(np.where(np.isfinite(sides), sides, 0)))
    room[:, count:] = 0.0
    return replace(model, row_lower=sides[0] - room[0], row_upper=sides[1] + room[1])


def _conflict_rows(
    model: Instance, is_switched: Bools, lower: Floats, upper: Floats
) -> tuple[Ints, list[_Rows]]:
    """The members that get a binary of their own, and the rows."""
    width = len(lower)
    sets = (model.short_conflicts.incidence(width) * is_switched).tocsr()
    sets.eliminate_zeros()
    sets = sets[np.diff(sets.indptr) > 1]
    degrees = np.bincount(sets.indices, minlength=width)
    is_lone_pair = (np.diff(sets.indptr) == 2) & (sets @ degrees == 2)
    first, second = sets[is_lone_pair].indices.reshape(-1, 2).T
    own = np.setdiff1d(np.flatnonzero(degrees), second)
    # Member j may be nonzero where (switches b + shift)_j is 1: that is b, or 1 - b for a pair's second.
    members = np.append(own, second)
    binaries = np.append(np.arange(len(own)), np.searchsorted(own, first))
    shift = np.append(np.zeros(len(own)), np.ones(len(second)))
    switches = sparse.csr_array(
        (1 - 2 * shift, (np.arange(len(members)), binaries)), (len(members), len(own))
    )
    chosen = Sets.of_rows(members[:, None]).incidence(width)
    rows: list[_Rows] = []
    for sign, bound in ((1, upper[members]), (-1, -lower[members])):
        kept, big_m = bound > 0, np.maximum(bound, tol.MIN_BIG_M)
        on_binaries = (sparse.diags_array(-big_m) @ switches).tocsr()
        rows.append((sign * chosen[kept], on_binaries[kept], (big_m * shift)[kept]))
    rows.append((None, sets[~is_lone_pair][:, own], np.ones(np.count_nonzero(~is_lone_pair))))
    return own, rows


def _segment_rows(chains: Sets, lower: Floats, upper: Floats) -> Iterator[_Rows]:
    """l (t_(j-1) + t_j) <= z_j <= u (t_(j-1) + t_j), and the sum of a chain's t is at most 1."""
    chain, count = owners(chains.starts), len(chains.members) - len(chains)
    yield None, Sets(starts_of(chains.sizes - 1), np.arange(count)).incidence(count), np.ones(len(chains))
    links = np.flatnonzero(chain[:-1] == chain[1:])
    touching = Sets.of_rows(np.column_stack([links, links + 1])).incidence(len(chain)).T.tocsr()
    chosen = Sets.of_rows(chains.members[:, None]).incidence(len(lower))
    for sign, bound in ((1, upper[chains.members]), (-1, -lower[chains.members])):
        kept, size = bound > 0, np.maximum(bound, tol.MIN_BIG_M)
        yield sign * chosen[kept], (touching * -size[:, None]).tocsr()[kept], np.zeros(kept.sum())
