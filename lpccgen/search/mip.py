"""A node as a MIP: the integers, and a binary for each bounded member of a conflict,

    l b <= z <= u b,   sum of b over a conflict <= 1,

where a pair that is in no other conflict shares one binary. A long SOS2 set has a binary for each segment.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Sets, owners, starts_of
from lpccgen.core.instance import NO_SETS, SHORT_CHAIN, Instance
from lpccgen.search import highs
from lpccgen.search.incumbent import LONGEST_SET, Incumbent
from lpccgen.search.lp import Relaxed

LARGEST_BOUND = 1e5  # beside a typical value of 1; a larger one would hide conflicts
_SMALLEST_BOUND = 1e-5
_ROUNDING_ROOM = 1e-5
GAP = 1e-9

# Solves a minimisation without conflicts, from a start if there is one, and tells of its bound as it rises.
MipSolver = Callable[[Instance, Floats | None, Incumbent, Callable[[float], None]], Relaxed]


def by_highs(
    model: Instance,
    start: Floats | None,
    incumbent: Incumbent,
    prove: Callable[[float], None],
    **options: Any,
) -> Relaxed:
    solver = highs.new_solver(mip_rel_gap=GAP, mip_abs_gap=GAP, **highs.ANY_SIZE, **options)
    box, sides = (model.lower, model.upper), (model.row_lower, model.row_upper)
    if not highs.load(solver, model.objective, box, model.matrix, sides, model.integer):
        return Relaxed("unknown")
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if incumbent.watch.report:

        def look(event: Any) -> None:
            prove(event.data_out.mip_dual_bound)
            event.interrupt(incumbent.watch.is_over)

        def keep(event: Any) -> None:
            incumbent.polish(np.array(event.data_out.mip_solution[: len(incumbent.model.lower)]))

        solver.cbMipInterrupt.subscribe(look)
        solver.cbMipImprovingSolution.subscribe(keep)
    verdict = highs.run(solver, incumbent.watch.deadline)
    if verdict == "infeasible" and "presolve" not in options:  # presolve says so of rounded data too
        return by_highs(model, start, incumbent, prove, presolve="off", **options)
    if verdict == "infeasible":
        return Relaxed("infeasible", np.inf)
    is_stopped = verdict in ("time_limit", "node_limit") or (verdict != "optimal" and incumbent.watch.is_over)
    if not (verdict == "optimal" or is_stopped) or not solver.getInfo().valid:
        return Relaxed("time_limit" if is_stopped else "unknown")
    z = np.array(solver.getSolution().col_value) if highs.has_point(solver) else None
    return Relaxed("time_limit" if is_stopped else "optimal", solver.getInfo().mip_dual_bound, z)


def by_none(*_: object) -> Relaxed:
    """Leaves every node to the tree and its LPs."""
    return Relaxed("unknown")


class Mip:
    def __init__(self, incumbent: Incumbent, lower: Floats, upper: Floats, solver: MipSolver) -> None:
        """The bounds hold at every point that is at least as good as the incumbent."""
        self._incumbent, self._solver, model, width = incumbent, solver, incumbent.model, len(lower)
        self.bounded = np.maximum(-lower, upper) <= LARGEST_BOUND
        self.bounded[model.sets.select(np.flatnonzero(model.sets.sizes > LONGEST_SET)).members] = False
        counted = self.bounded & ((lower < 0) | (upper > 0))
        chains = model.chains.select(np.flatnonzero(model.chains.sizes > SHORT_CHAIN))
        is_taken = (chains.sizes <= LONGEST_SET) & (chains.incidence(width) @ ~self.bounded == 0)
        self.bounded[chains.select(np.flatnonzero(~is_taken)).members] = False
        self._chains = chains.select(np.flatnonzero(is_taken))
        sets = (model.short_conflicts.incidence(width) * counted).tocsr()
        sets.eliminate_zeros()
        sets = sets[np.diff(sets.indptr) > 1]
        degrees = np.bincount(sets.indices, minlength=width)
        is_lone = (np.diff(sets.indptr) == 2) & (sets @ degrees == 2)
        first, second = sets[is_lone].indices.reshape(-1, 2).T
        self._own = own = np.setdiff1d(np.flatnonzero(degrees), second)
        # Member j may be nonzero where (allowed b + shift)_j is 1.
        members = np.append(own, second)
        places = np.arange(len(members)), np.append(np.arange(len(own)), np.searchsorted(own, first))
        shift = np.append(np.zeros(len(own)), np.ones(len(second)))
        allowed = sparse.csr_array((1 - 2 * shift, places), shape=(len(members), len(own)))
        chosen, blocks, limits = Sets.of_rows(members[:, None]).incidence(width), [[model.matrix, None]], []
        for sign, bound in ((1, upper[members]), (-1, -lower[members])):
            kept, size = bound > 0, np.maximum(bound, _SMALLEST_BOUND)
            blocks.append([sign * chosen[kept], (sparse.diags_array(-size) @ allowed).tocsr()[kept]])
            limits.append((size * shift)[kept])
        blocks.append([None, sets[~is_lone][:, own]])
        limits.append(np.ones(np.count_nonzero(~is_lone)))
        blocks = [[*row, None] for row in blocks]
        for on_z, on_segments, side in _segment_rows(self._chains, lower, upper):
            blocks.append([on_z, None, on_segments])
            limits.append(side)
        limit, zeros = (
            np.concatenate(limits),
            np.zeros(len(own) + len(self._chains.members) - len(self._chains)),
        )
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
        chains, chain = self._chains, owners(self._chains.starts)
        last = chains.starts[:-1] + 1
        np.maximum.at(last, chain, np.arange(len(chain)) * (z[chains.members] != 0))
        segments = np.zeros(len(chain) - len(chains))
        segments[last - 1 - np.arange(len(chains))] = 1.0
        return np.append(z[self._own] != 0, segments)

    def solve(self, lower: Floats, upper: Floats, prove: Callable[[float], None]) -> Relaxed:
        model, width, points = self._model, len(lower), self._incumbent.points
        lower = np.maximum(model.lower, np.append(lower, model.lower[width:]))
        upper = np.minimum(model.upper, np.append(upper, model.upper[width:]))
        if (lower > upper).any():
            return Relaxed("infeasible", np.inf)
        start = np.append(points[0], self._binaries(points[0])) if points else None
        if start is not None and not ((lower <= start) & (start <= upper)).all():
            start = None
        node = replace(model, lower=lower, upper=upper)
        answer = self._solver(node, start, self._incumbent, prove)
        if answer.verdict == "infeasible":  # solvers say so of rounded data too
            answer = self._solver(
                _loosened(node, len(self._incumbent.model.row_lower)), start, self._incumbent, prove
            )
        return answer if answer.z is None else replace(answer, z=np.clip(answer.z, lower, upper)[:width])


def _loosened(model: Instance, count: int) -> Instance:
    """With room for rounded data in the first `count` rows."""
    sides = np.array([model.row_lower, model.row_upper])
    room = _ROUNDING_ROOM * (1 + np.abs(np.where(np.isfinite(sides), sides, 0)))
    room[:, count:] = 0.0
    return replace(model, row_lower=sides[0] - room[0], row_upper=sides[1] + room[1])


def _segment_rows(
    chains: Sets, lower: Floats, upper: Floats
) -> Iterator[tuple[sparse.csr_array | None, sparse.csr_array, Floats]]:
    """l (t_(j-1) + t_j) <= z_j <= u (t_(j-1) + t_j), and the sum of a chain's t is at most 1."""
    chain, count = owners(chains.starts), len(chains.members) - len(chains)
    yield None, Sets(starts_of(chains.sizes - 1), np.arange(count)).incidence(count), np.ones(len(chains))
    links = np.flatnonzero(chain[:-1] == chain[1:])
    touching = Sets.of_rows(np.column_stack([links, links + 1])).incidence(len(chain)).T.tocsr()
    chosen = Sets.of_rows(chains.members[:, None]).incidence(len(lower))
    for sign, bound in ((1, upper[chains.members]), (-1, -lower[chains.members])):
        kept, size = bound > 0, np.maximum(bound, _SMALLEST_BOUND)
        yield sign * chosen[kept], (touching * -size[:, None]).tocsr()[kept], np.zeros(kept.sum())
