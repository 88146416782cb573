"""Optimisation-based bound tightening: each conflicting variable is maximised and minimised over an LP.

Each round's bounds give the next one stronger clique rows. Work is counted as LPs times their nonzeros.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from lpccgen.backends.warm_lp import release_threads
from lpccgen.bounds import tangents
from lpccgen.bounds.bound_lps import BoundLps
from lpccgen.bounds.implied import huge_from
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, hash64
from lpccgen.core.clique_rows import clique_matrix, clique_weights
from lpccgen.core.maxima import Maxima, tighten_bound, to_bounds, to_maxima
from lpccgen.core.problem import Problem
from lpccgen.core.propagation import Propagation
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.rows import Cuts
from lpccgen.variants.parts.picks import maximal, open_conflicts

_BATCHES = 2  # a thread and an LP each; fixed, so that the result does not depend on the machine
_ROUNDS = 5
_MIN_GAIN = 0.1  # an LP fails if its bound shrinks by less than this share, and a round if they do on average
_MOST_FAILURES = 8  # in a row, before a batch skips its other finite bounds
_WORK = 60_000_000  # for bounds that are finite already
_WORK_IF_STATED = 5_000_000  # the same where the user stated every bound, as mip is then seldom loose
_FAILED_WORK = 1_000_000  # for missing bounds that stay missing
_LP_OVERHEAD = 10_000  # in nonzeros
_MOST_ROWS = 2_000  # a larger model gets LPs only for its missing bounds


class Obbt:
    def __init__(self, problem: Problem, propagation: Propagation, loop: Loop) -> None:
        self._problem, self._propagation, self._loop = problem, propagation, loop
        self._instance = instance = problem.instance
        self._huge, self._units = huge_from(instance), propagation.scales.columns
        self._is_large = len(instance.rows) > _MOST_ROWS
        self._sets = instance.short_conflicts.incidence(problem.width)
        self._cliques = open_conflicts(problem)
        if not self._is_large:
            self._cliques = maximal(self._cliques, problem.width)

    def run(self, maxima: Maxima, z: Floats | None) -> tuple[Maxima, Cuts]:
        """Tighter bounds, and the tangents that are worth a place in the file. `z` is a solution."""
        instance, loop, propagation = self._instance, self._loop, self._propagation
        work = self._work_limit()
        tangent_rows = Cuts.none(self._problem.width)
        if z is not None and not self._is_large:
            tangent_rows = tangents.safe_rows(instance, z, propagation.widened(maxima), loop.deadline)
        while loop.rounds < (loop.max_rounds or _ROUNDS) and not loop.out_of_time:
            known = propagation.widened(maxima)
            rows = tangent_rows + self._clique_rows(known)
            lp_size = instance.matrix.nnz + rows.matrix.nnz + self._problem.width + _LP_OVERHEAD
            targets = self._targets(maxima, work // lp_size)
            if not len(targets):
                break
            work = max(work - lp_size * len(targets), 0)
            loop.rounds += 1
            loop.progress(f"round {loop.rounds}, {len(targets):,} bounds")
            tighten = partial(self._tighten_batch, maxima, known, rows, 1 + _FAILED_WORK // lp_size)
            with ThreadPoolExecutor(_BATCHES) as threads:
                found = list(threads.map(tighten, (targets[k::_BATCHES] for k in range(_BATCHES))))
            before, maxima = maxima, propagation.tightened(np.min(found, axis=0))
            if self._has_stalled(before, maxima, targets):
                break
        known = propagation.widened(maxima)
        cliques = self._clique_rows(known)
        return maxima, tangents.binding(instance, tangent_rows, cliques, known, loop.deadline)

    def _work_limit(self) -> int:
        if self._is_large:
            return 0
        is_missing = self._propagation.is_member & (self._propagation.stated >= self._huge)
        return _WORK if is_missing.any() else _WORK_IF_STATED

    def _targets(self, maxima: Maxima, most: int) -> Ints:
        """A row (side, j) for every missing bound, and then for up to `most` finite ones."""
        can_shrink = self._propagation.is_member & (maxima > tol.MIN_TIGHTENED_BOUND * self._units)
        missing = np.argwhere(can_shrink & (maxima >= self._huge))
        finite = np.argwhere(can_shrink & (maxima < self._huge))
        # A fixed shuffle, so that the first few LPs are a fair sample of the model.
        order = np.argsort(hash64(np.arange(len(finite), dtype=np.uint64)), kind="stable")
        return np.concatenate([missing, finite[order[:most]]])

    def _has_stalled(self, before: Maxima, after: Maxima, targets: Ints) -> bool:
        """Whether the targets shrank little on average, and no missing bound was halved."""
        sides, columns = targets.T
        old, new = before[sides, columns], np.maximum(after[sides, columns], 0)
        ratios = np.divide(new, old, out=np.ones(len(new)), where=np.isfinite(new))
        was_missing = old >= self._huge[columns]
        return bool(ratios.mean() > 1 - _MIN_GAIN and not (ratios[was_missing] < 0.5).any())

    def _tighten_batch(
        self, maxima: Maxima, known: Maxima, rows: Cuts, missing_tries: int, targets: Ints
    ) -> Maxima:
        """`missing_tries` is the number of LPs that may fail on missing bounds."""
        lps = BoundLps(self._instance, self._problem.cutoff, known, self._loop.deadline, rows)
        maxima, finite_tries = maxima.copy(), _MOST_FAILURES
        attained = np.zeros_like(maxima)  # by the points of earlier LPs, so no bound can be tighter
        for side, j in targets.tolist():
            is_missing, goal = maxima[side, j] >= self._huge[j], (1 - _MIN_GAIN) * maxima[side, j]
            tries = missing_tries if is_missing else finite_tries
            if self._loop.out_of_time or not tries or attained[side, j] >= goal:
                continue
            if (found := lps.maximum(side, j)) is not None:
                tighten_bound(maxima, side, j, found)
            has_failed = maxima[side, j] >= goal
            if not is_missing:
                finite_tries = finite_tries - 1 if has_failed else _MOST_FAILURES
            elif has_failed:
                missing_tries -= 1
            if not self._is_large and (point := lps.point()) is not None:
                values = np.where(self._in_no_broken_set(point), point, 0.0)
                attained = np.maximum(attained, to_maxima(values, values))
        release_threads()
        return maxima

    def _in_no_broken_set(self, point: Floats) -> Bools:
        """Such a variable's own LP, which fixes its neighbours at 0, admits its value at this point."""
        is_nonzero = np.abs(point) > tol.ZERO * self._units
        is_broken = self._sets @ is_nonzero > 1
        return is_broken @ self._sets == 0

    def _clique_rows(self, known: Maxima) -> Cuts:
        """The sum of z_j / u_j is at most 1. A member that cannot be positive has z_j / l_j."""
        lower, upper = to_bounds(known)
        bound = np.where(upper > 0, upper, np.minimum(lower, 0))
        is_usable = (bound != 0) & (np.abs(bound) < tol.HUGE_BOUND * self._units)
        size = np.maximum(np.abs(bound), tol.MIN_TIGHTENED_BOUND * self._units)
        weights = clique_weights(np.copysign(size, bound), is_usable)
        matrix = clique_matrix(self._cliques, weights, len(bound))
        rows = Cuts.of("clique", matrix, np.ones(matrix.shape[0]))
        return rows.select(np.diff(matrix.indptr) > 1)
