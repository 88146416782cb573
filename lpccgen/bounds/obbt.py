"""Rounds of bound LPs. Each round's bounds give the next one stronger clique rows."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import release_threads
from lpccgen.bounds import tangents
from lpccgen.bounds.bound_lps import BoundLps
from lpccgen.bounds.implied import huge_from
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, hash64
from lpccgen.core.problem import Problem
from lpccgen.core.propagation import Propagation
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.rows import Cuts
from lpccgen.variants.parts.picks import maximal, open_conflicts

_LANES = 2  # fixed, and each with its own LP, so that the result does not depend on the machine
_ROUNDS = 5
_HELPS = 0.1  # the share by which a bound must shrink to be worth its LP, or all of them a further round
_PATIENCE = 8  # LPs in a row that do not help, before a lane leaves the other finite bounds alone
_WORK = 60_000_000  # LPs times their nonzeros, for bounds that are finite already
_SPARE_WORK = 5_000_000  # in its place where the user stated every bound, as mip is then seldom loose
_FUTILE_WORK = 1_000_000  # for missing bounds that stay so
_LP_OVERHEAD = 10_000  # in nonzeros
_MOST_ROWS = 2_000  # a larger model gets LPs only for its missing bounds


class Obbt:
    """Bounds are held as maxima, of -z in row 0 and of z in row 1."""

    def __init__(self, problem: Problem, propagation: Propagation, loop: Loop) -> None:
        self._problem, self._propagation, self._loop = problem, propagation, loop
        self._instance = instance = problem.instance
        self._huge, self._units = huge_from(instance), propagation.scales.columns
        self._is_large = len(instance.rows) > _MOST_ROWS
        self._sets = instance.short_conflicts.incidence(problem.width)
        self._cliques = open_conflicts(problem)
        if not self._is_large:
            self._cliques = maximal(self._cliques, problem.width)

    def run(self, maxima: Floats, z: Floats | None) -> tuple[Floats, Cuts]:
        """Better maxima, and the tangents that are worth a place in the file."""
        loop, problem, propagation = self._loop, self._problem, self._propagation
        is_stated = not (propagation.is_member & (propagation.stated >= self._huge)).any()
        work = 0 if self._is_large else _SPARE_WORK if is_stated else _WORK
        curved = Cuts.none(problem.width)
        if z is not None and not self._is_large:
            curved = tangents.found(self._instance, z, self._propagation.widened(maxima), loop.deadline)
        while loop.rounds < (loop.max_rounds or _ROUNDS) and not loop.out_of_time:
            known = self._propagation.widened(maxima)
            rows = curved + self._clique_rows(known)
            size = self._instance.matrix.nnz + rows.matrix.nnz + problem.width + _LP_OVERHEAD
            wanted = self._wanted(maxima, work // size)
            if not len(wanted):
                break
            work, loop.rounds = max(work - size * len(wanted), 0), loop.rounds + 1
            loop.progress(f"round {loop.rounds}, {len(wanted):,} bounds")
            lane = partial(self._tighten_batch, maxima, known, rows, 1 + _FUTILE_WORK // size)
            with ThreadPoolExecutor(_LANES) as threads:
                found = np.min(list(threads.map(lane, (wanted[k::_LANES] for k in range(_LANES)))), axis=0)
            before, maxima = maxima[*wanted.T], self._propagation.tightened(found)
            after = np.maximum(maxima[*wanted.T], 0)
            shares = np.divide(after, before, out=np.ones(len(after)), where=np.isfinite(after))
            is_missing = before >= self._huge[wanted[:, 1]]
            if shares.mean() > 1 - _HELPS and not (shares[is_missing] < 0.5).any():
                break
        known = self._propagation.widened(maxima)
        return maxima, tangents.binding(
            self._instance, curved, self._clique_rows(known), known, loop.deadline
        )

    def _wanted(self, maxima: Floats, most: int) -> Ints:
        """Rows (side, j): every missing bound, then up to `most` others, mixed so any few are a sample."""
        is_open = self._propagation.is_member & (maxima > tol.MIN_TIGHTENED_BOUND * self._units)
        missing, finite = (
            np.argwhere(is_open & kind) for kind in (maxima >= self._huge, maxima < self._huge)
        )
        order = np.argsort(hash64(np.arange(len(finite), dtype=np.uint64)), kind="stable")
        return np.concatenate([missing, finite[order[:most]]])

    def _tighten_batch(
        self, maxima: Floats, known: Floats, rows: Cuts, patience: int, wanted: Ints
    ) -> Floats:
        lps = BoundLps(self._instance, self._problem.cutoff, known, self._loop.deadline, rows)
        maxima, reached = maxima.copy(), np.zeros_like(maxima)
        left = {True: patience, False: _PATIENCE}
        for side, j in wanted.tolist():
            before = maxima[side, j]
            is_missing = bool(before >= self._huge[j])
            if self._loop.out_of_time or not left[is_missing] or reached[side, j] >= (1 - _HELPS) * before:
                continue
            if (found := lps.maximum(side, j)) is not None:
                maxima[side, j] = min(before, max(found, -maxima[1 - side, j]))
            if maxima[side, j] >= (1 - _HELPS) * before:
                left[is_missing] -= 1
            elif not is_missing:
                left[False] = _PATIENCE
            if not self._is_large and (point := lps.point()) is not None:
                reached = np.maximum(reached, np.array([-point, point]) * self._is_alone(point))
        release_threads()
        return maxima

    def _is_alone(self, point: Floats) -> Floats:
        """A member whose neighbours are 0 at this point can reach its value there, so it may need no LP."""
        nonzero = np.abs(point) > tol.ZERO * self._units
        return (self._sets @ nonzero > 1) @ self._sets == 0

    def _clique_rows(self, known: Floats) -> Cuts:
        """The sum of z_j / u_j is at most 1. A member that cannot be positive has z_j / l_j."""
        bound = np.where(known[1] > 0, known[1], -np.maximum(known[0], 0))
        is_usable = (bound != 0) & (np.abs(bound) < tol.HUGE_BOUND * self._units)
        size = np.maximum(np.abs(bound), tol.MIN_TIGHTENED_BOUND * self._units)
        weights = np.where(is_usable, np.sign(bound) / size, 0.0)
        matrix = sparse.csr_array(self._cliques.incidence(len(bound)) @ sparse.diags_array(weights))
        matrix.eliminate_zeros()
        rows = Cuts.of("clique", matrix, np.ones(matrix.shape[0]))
        return rows.select(np.diff(matrix.indptr) > 1)
