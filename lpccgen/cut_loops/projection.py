"""The loop of `projected`: an LP over z alone, with clique rows and disjunctive cuts added as needed."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets
from lpccgen.core.model import stacked
from lpccgen.core.problem import Problem
from lpccgen.cut_loops import local_hulls
from lpccgen.cut_loops.membership import Membership, support
from lpccgen.cuts import stable_set
from lpccgen.cuts.disjunctive import System
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.pool import Pool
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.separator import Separator
from lpccgen.cuts.space import Point

IDLE_ROUNDS = 3  # a cut that stays slack this long leaves the LP
BATCHES = 2  # a thread and an LP each; fixed, so that the cuts do not depend on the machine
_BOX = 1e7  # bounds an unbounded LP, only to have a point to separate


def project(problem: Problem, separator: Separator, loop: Loop, *, disjunctive: bool = True) -> Pool:
    master, hulls = Master(problem), _Hulls(problem, separator)
    with ThreadPoolExecutor(BATCHES) as threads:
        if disjunctive and local_hulls.suits(problem):
            ending = _with_local_hulls(
                master, local_hulls.LocalHulls(problem, separator), hulls, loop, threads
            )
        else:
            ending = _with_whole_hulls(master, hulls, loop, threads, disjunctive)
    if master.boxed:
        loop.bounds.clear()
    elif np.isfinite(master.bound) and (not loop.bounds or loop.bounds[-1] != master.bound):
        loop.record(master.bound, len(master.active))
    return loop.pool(master.active if ending != "infeasible" else master.cuts, ending, separator.notes)


def _with_whole_hulls(
    master: "Master", hulls: "_Hulls", loop: Loop, threads: ThreadPoolExecutor, disjunctive: bool
) -> str:
    """A round of hulls over all of P, each time that no clique row is violated."""
    while (ending := master.solve(loop.deadline)) == "optimal":
        new = hulls.separator.separate(Point.unlifted(master.z)).distinct(known=master.cuts)
        if not new:
            loop.record(master.bound, len(master.cuts))
            if loop.rounds == loop.max_rounds or loop.stalled():
                return "stopped"
            if disjunctive:
                loop.rounds += 1
                new = hulls.separate(master, threads, loop.deadline)
            if not new:
                return "time_limit" if loop.out_of_time else "converged"
            master.drop_idle()
        master.add(new)
    return ending


def _with_local_hulls(
    master: "Master", local: local_hulls.LocalHulls, hulls: "_Hulls", loop: Loop, threads: ThreadPoolExecutor
) -> str:
    """Rounds of clique rows and local hulls, whose reach grows each time that they stall or find no cut."""
    separator, widened = hulls.separator, 0

    def disjunctive_cuts() -> Cuts:
        if local.reach is None:
            return hulls.separate(master, threads, loop.deadline)
        return local.separate(master.z, threads, loop.deadline).distinct(known=master.cuts)

    signs = np.where(separator.space.upper > 0, 1.0, -1.0)
    listed = stable_set.rows(separator.space, "clique", separator.searches.cliques.sets, signs)
    if listed.matrix.nnz <= 2 * len(master.z):  # they cost little, and may be all that bounds the LP
        master.add(listed.distinct())
    while (ending := master.solve(loop.deadline)) == "optimal":
        loop.record(master.bound, len(master.cuts))
        if loop.rounds == loop.max_rounds:
            return "stopped"
        cliques = separator.all_cliques(master.z).distinct(known=master.cuts)
        if loop.rounds >= widened + loop.stall_rounds and loop.stalled():
            if local.widen(master.z):
                widened = loop.rounds
            elif not cliques:
                return "stopped"
        new = cliques + disjunctive_cuts()
        while not new and not loop.out_of_time and local.widen(master.z):
            new, widened = disjunctive_cuts(), loop.rounds
        loop.rounds += 1
        if not new and loop.out_of_time:
            return "time_limit"
        if not new:
            return "stopped" if local.reach and len(local.violated(master.z)) else "converged"
        master.drop_idle()
        master.add(new)
    return ending


class Master:
    """P with the current cuts, kept warm in the simplex method. `boxed` says that the LP was unbounded
    and has been given artificial bounds, so that its value is no bound of the instance."""

    def __init__(self, problem: Problem) -> None:
        self._model = model = problem.polyhedron()
        bounds, sides = (model.columns.lower, model.columns.upper), (model.rows.lower, model.rows.upper)
        cost = problem.instance.sign * model.columns.cost
        self._solver = WarmLp(cost, bounds, model.rows.matrix, sides)
        self.cuts = self.active = Cuts.none(problem.width)
        self.z, self.bound, self.boxed = np.zeros(problem.width), np.nan, False
        self._idle = np.zeros(0, dtype=np.int64)

    def solve(self, deadline: float) -> str:
        status = self._solver.solve(deadline)
        if status == "unknown":
            self._solver.forget_basis()
            status = self._solver.solve(deadline)
        if status.startswith("unbounded") and not self.boxed:
            self.boxed, columns = True, self._model.columns
            box = np.where(np.isinf(columns.lower), np.minimum(columns.upper, 0) - _BOX, columns.lower)
            top = np.where(np.isinf(columns.upper), np.maximum(columns.lower, 0) + _BOX, columns.upper)
            self._solver.set_bounds(box, top)
            return self.solve(deadline)
        if status == "optimal":
            self.z, duals = self._solver.point_and_duals()
            self.bound = float(self._model.columns.cost @ self.z) + self._model.constant
            binding = duals[len(self._model.rows) :] != 0
            is_tight = self.cuts.violations(self.z) > -tol.CUT_VIOLATION / 100
            self.active = self.cuts.select(binding | is_tight)
        return status

    def add(self, cuts: Cuts) -> None:
        self._solver.add_rows(cuts.matrix, cuts.upper)
        self.cuts, self._idle = self.cuts + cuts, np.append(self._idle, np.zeros(len(cuts), np.int64))

    def drop_idle(self) -> None:
        self._idle = np.where(self.cuts.violations(self.z) < -tol.CUT_VIOLATION, self._idle + 1, 0)
        gone = self._idle >= IDLE_ROUNDS
        self._solver.delete_rows(len(self._model.rows) + np.flatnonzero(gone))
        self.cuts, self._idle = self.cuts.select(~gone), self._idle[~gone]


class _Hulls:
    """Separates a point from the hulls of the cover partition's disjunctions."""

    def __init__(self, problem: Problem, separator: Separator) -> None:
        self._problem, self.separator = problem, separator
        rows, instance = problem.polyhedron().rows, problem.instance
        identity = sparse.eye_array(problem.width, format="csr")
        # A bound of 0 is the subproblem's column bound, and every other one is a row.
        matrix = stacked([rows.matrix, -rows.matrix, identity, -identity], problem.width)
        limit = np.concatenate([rows.upper, -rows.lower, instance.upper, -instance.lower])
        kept = np.isfinite(limit) & ((limit != 0) | (np.arange(len(limit)) < 2 * len(rows)))
        self._rows = Cuts.of("", matrix[kept], limit[kept])

    def separate(self, master: Master, threads: ThreadPoolExecutor, deadline: float) -> Cuts:
        z, groups, problem = master.z, self._problem.conflicts.partition, self._problem
        sizes = np.where(np.abs(z) > tol.LP_FEASIBILITY, np.abs(z), 0)
        overlap = (groups.inside.incidence(len(z)) @ sizes) * (groups.zeroed.incidence(len(z)) @ sizes)
        chosen = np.argsort(-overlap, kind="stable")[: np.count_nonzero(overlap)]
        bounds = problem.instance.lower, problem.instance.upper
        columns = support(System(self._rows.matrix, self._rows.upper, *bounds), z)
        rows = self._rows + self._cliques(z, columns)
        system = System(rows.matrix, rows.upper, *bounds)

        def separate_batch(numbers: Ints) -> list[tuple[Floats, float]]:
            membership, found = Membership(system, z, columns), []
            for k in numbers.tolist():
                if time.monotonic() >= deadline:
                    break
                cut = membership.cut(groups.inside[k], groups.zeroed[k], deadline)
                if cut and cut[0] @ z - cut[1] > tol.CUT_VIOLATION * max(1.0, abs(cut[1])):
                    found.append(cut)
            return found

        batches = [chosen[i::BATCHES] for i in range(min(BATCHES, len(chosen)))]
        found = [cut for cuts in threads.map(separate_batch, batches) for cut in cuts]
        parts = [Cuts.of("disjunctive", sparse.csr_array(a[None, :]), np.array([b])) for a, b in found]
        return Cuts.join(parts, len(z)).distinct(known=master.cuts)

    def _cliques(self, z: Floats, columns: Ints) -> Cuts:
        """One listed clique for each that is maximal among the subproblem's variables."""
        searches = self.separator.searches
        sets: Sets = searches.cliques.sets
        local = Cuts.of("", sets.incidence(len(z))[:, columns].sorted_indices(), np.ones(len(sets)))
        chosen = np.sort(np.unique(local.keys(), return_index=True)[1])
        sizes = np.diff(local.matrix.indptr)
        chosen = chosen[sizes[chosen] > 1]
        if len(chosen) and searches.cliques.complete:
            reach = local.matrix[chosen] @ searches.graph[columns][:, columns].astype(np.float64)
            chosen = chosen[reach.max(axis=1).toarray().ravel() < sizes[chosen]]
        return stable_set.rows(self.separator.space, "clique", sets.select(chosen), z)
