"""Separation from local hulls, and the rules for when to use them and how far they reach.

The rules count nonzeros and variables, never seconds, so that the cuts do not depend on the machine.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.model import Disjunctions
from lpccgen.core.nearby import Search
from lpccgen.core.problem import Problem
from lpccgen.core.scales import Scales
from lpccgen.cut_loops.local_membership import multipliers
from lpccgen.cuts import stable_set
from lpccgen.cuts.local import Surroundings
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.separator import Separator

# docs/cuts.md states these limits.
SMALL_MODEL = 400  # variables; up to here every hull is whole
LOCAL_SHARE = 0.05  # of the model, that a hull of reach 1 may hold on average
DENSE_ENTRIES = 4  # for each variable, in the dense rows that local hulls leave out
ROUND_WORK = 300_000  # the size of all a round's hulls, past which the reach is not widened
LARGEST_LOCAL, LARGEST_WHOLE = 2_000, 20_000  # of one hull, since an LP's cost outgrows its size
_WHOLE_SHARE = 0.25  # a hull this large may as well be whole
_WARM_GAIN = 10  # whole hulls share one warm LP, so a round may hold this many times as much


def suits(problem: Problem) -> bool:
    """Whether the model is large, and its disjunctions each touch little of it."""
    if problem.width <= SMALL_MODEL or not len(groups := problem.conflicts.partition):
        return False
    matrix = problem.instance.matrix
    if np.diff(matrix.indptr)[Search(matrix, 1).dense_rows].sum() > DENSE_ENTRIES * problem.width:
        return False
    surroundings = Surroundings(problem)
    return surroundings.mean_size(groups, 1) <= LOCAL_SHARE * surroundings.size


class LocalHulls:
    def __init__(self, problem: Problem, separator: Separator) -> None:
        self._groups, self._separator = problem.conflicts.partition, separator
        self._surroundings, self._units = Surroundings(problem), Scales.of(problem.instance).columns
        self.reach: int | None = 1  # None once the hulls are whole

    def violated(self, z: Floats) -> Disjunctions:
        used = (np.abs(z) > tol.LP_FEASIBILITY * self._units).astype(np.float64)
        inside, zeroed = (
            sets.incidence(len(z)) @ used for sets in (self._groups.inside, self._groups.zeroed)
        )
        return self._groups.select(np.flatnonzero(inside * zeroed))

    def separate(self, z: Floats, threads: ThreadPoolExecutor, deadline: float) -> Cuts:
        if self.reach is None or not len(violated := self.violated(z)):
            return Cuts.none(len(z))
        separator = self._separator
        cliques = stable_set.rows(separator.space, "clique", separator.searches.cliques.sets, z)
        local = self._surroundings.systems(violated, self.reach, cliques)
        cuts = local.cuts(multipliers(local, z, self._units, threads, deadline), z)
        sizes = np.maximum(np.abs(cuts.upper), np.minimum(abs(cuts.matrix) @ self._units, 1))
        return cuts.select(cuts.violations(z) > tol.CUT_VIOLATION * sizes)

    def widen(self, z: Floats) -> bool:
        """Double the reach, or make the hulls whole, if a round at z would then stay within its work."""
        if self.reach is None or not len(violated := self.violated(z)):
            return False
        whole, allowed = self._surroundings.size, ROUND_WORK / len(violated)
        now, wider = (self._surroundings.mean_size(violated, r) for r in (self.reach, 2 * self.reach))
        if now < wider <= min(allowed, LARGEST_LOCAL, _WHOLE_SHARE * whole):
            self.reach *= 2
        elif whole <= min(_WARM_GAIN * allowed, LARGEST_WHOLE):
            self.reach = None
        else:
            return False
        return True
