"""The loop of `sdp-cuts`: that of `projected`, and then rounds of SCS on the conflicts that are left."""

import numpy as np

from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.cut_loops import separation
from lpccgen.cuts import cones
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.moments import Cone
from lpccgen.cuts.pool import Pool
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.separator import Separator
from lpccgen.cuts.space import Point

ROUNDS = 6  # unless --rounds says otherwise
ITERATIONS, LAST_ITERATIONS = 100, 300  # of SCS, in a round and in the last one
_MANY_EDGES, _DENSE = 200, 3  # in all, and for each variable
_FEW_CONES = "the limit on cones was hit, so some semidefinite cuts may be missing"
_NO_ANSWER = "SCS gave no usable answer, so some semidefinite cuts may be missing"


def separate(problem: Problem, options: Options, loop: Loop) -> Pool:
    if loop.max_rounds == 0:
        return separation.projected(problem, options, loop)
    from lpccgen.cut_loops.projection import project

    separator = Separator(problem, ["clique"], lifted=False)
    if lp := _lp_if_one_cone(problem, separator, loop.deadline):
        first = loop.pool(lp.needed, "stopped", separator.notes)
    else:
        first = project(problem, separator, loop)
        if first.time_limit is not None or first.bound is None:
            return first
        if not cones.open_components(problem.conflicts.graph)[1].any():
            return first
        lp = _Lp(problem, separator, first.cuts)
        if (status := lp.solve(loop.deadline)) != "optimal":
            return loop.pool(first.cuts, status, separator.notes) if status == "time_limit" else first
    chosen, limited = cones.choose(problem, separator.space, lp.z)
    if not chosen:
        return first
    notes = list(first.notes)
    if limited:
        notes.append(_FEW_CONES)
    ending = _rounds(problem, chosen, lp, loop, notes)
    return loop.pool(lp.cuts if ending == "infeasible" else lp.needed, ending, notes)


def _lp_if_one_cone(problem: Problem, separator: Separator, deadline: float) -> "_Lp | None":
    """The LP with clique rows, if one large, dense cone holds every variable. Its products of P's rows
    do the work of the disjunctive cuts, and much sooner."""
    edges = problem.conflicts.graph.nnz // 2
    if problem.width > cones.WHOLE or edges < max(_MANY_EDGES, _DENSE * problem.width):
        return None
    lp = _Lp(problem, separator, Cuts.none(problem.width))
    if (problem.instance.lower != 0).any() or lp.solve(deadline) != "optimal":
        return None
    chosen, _ = cones.choose(problem, separator.space, lp.z)
    return lp if any(len(cone.members) == problem.width for cone in chosen) else None


def _rounds(problem: Problem, chosen: list[Cone], lp: "_Lp", loop: Loop, notes: list[str]) -> str:
    from lpccgen.cut_loops.conic import Relaxation

    relaxation = Relaxation(problem.polyhedron(), problem.instance.sign, lp.needed, chosen)
    rounds = loop.max_rounds or ROUNDS
    loop.record(lp.bound, len(lp.needed))
    for number in range(1, rounds + 1):
        is_last = number == rounds or (number > 1 + loop.stall_rounds and loop.stalled())
        if number > 1:
            relaxation.tighten()
        cuts = relaxation.solve(LAST_ITERATIONS if is_last else ITERATIONS, loop.deadline)
        if cuts is None:
            notes.append(_NO_ANSWER)
            break
        loop.rounds += 1
        lp.add(cuts)
        if (status := lp.solve(loop.deadline)) != "optimal":
            return status
        loop.record(lp.bound, len(lp.needed))
        if is_last:
            break
    return "time_limit" if loop.out_of_time else "stopped"


class _Lp:
    """P with every cut so far, and the clique rows that its optimum needs."""

    def __init__(self, problem: Problem, separator: Separator, cuts: Cuts) -> None:
        from lpccgen.cut_loops.projection import Master

        self._master, self._separator = Master(problem), separator
        self.z, self.bound = np.zeros(problem.width), np.nan
        self.needed = Cuts.none(problem.width)  # those active at the last optimum, and those added since
        self.add(cuts)

    @property
    def cuts(self) -> Cuts:
        return self._master.cuts

    def add(self, cuts: Cuts) -> None:
        cuts = cuts.distinct(known=self.cuts)
        self._master.add(cuts)
        self.needed += cuts

    def solve(self, deadline: float) -> str:
        master = self._master
        while (status := master.solve(deadline)) == "optimal" and not master.boxed:
            self.z, self.bound, self.needed = master.z, master.bound, master.active
            new = self._separator.separate(Point.unlifted(master.z)).distinct(known=master.cuts)
            if not new:
                break
            self.add(new)
        return "unbounded" if master.boxed else status
