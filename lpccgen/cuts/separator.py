"""The chosen families of one problem: separated at a point, or listed without one."""

import time
from collections.abc import Collection
from functools import cached_property

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Sets
from lpccgen.core.catalogue import CUT_FAMILIES
from lpccgen.core.model import Disjunctions
from lpccgen.core.problem import Problem
from lpccgen.cuts import bqp, clique_q, stable_set
from lpccgen.cuts.graphs.searches import KINDS, Searches
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.space import Point, Space

LISTED_NONZEROS = 600_000  # in the listed rows of q-clique-lower, and of q-clique-upper

# Cuts a round for each weight vector: z or q, a half of a block, a variable's bound, or a BQP group.
PER_ROUND = {"clique": 500, "odd-hole": 20, "odd-antihole": 20, "q-clique": 200}
PER_ROUND |= {"lifted-clique": 100, "lifted-odd-hole": 5, "lifted-odd-antihole": 5}
PER_ROUND |= {"q-clique-lower": 30, "q-clique-upper": 30, "bqp": 20, "bqp-all": 20}


class Separator:
    def __init__(self, problem: Problem, families: Collection[str], *, lifted: bool = True) -> None:
        self._problem = problem
        self.families = [family for family in CUT_FAMILIES if family in families]
        groups = problem.conflicts.partition if lifted else Disjunctions(Sets.of([]), Sets.of([]))
        self.space = Space(groups, problem.lower, problem.upper)
        self.searches = Searches(problem.conflicts.graph, problem.instance.conflicts)
        self._limited: set[str] = set()

    @cached_property
    def _group_searches(self) -> Searches:
        return Searches(clique_q.group_graph(self.space, self.searches.graph))

    @property
    def notes(self) -> list[str]:
        limited = ", ".join(family for family in self.families if family in self._limited)
        if not limited:
            return []
        return [f"a search limit was hit for {limited}, so some of those cuts may be missing"]

    def separate(self, point: Point, deadline: float = np.inf) -> Cuts:
        """Violated cuts, each once. A point without groups gets the cuts on z alone."""
        parts, x = [], point.x
        for family in self.families:
            if (family in KINDS or len(point.q)) and time.monotonic() < deadline:
                cuts, limited = self._separate(family, point)
                parts.append(cuts)
                if limited:
                    self._limited.add(family)
        cuts = Cuts.join(parts, len(x)).distinct()
        return cuts.select(cuts.violations(x) > tol.CUT_VIOLATION / 2)

    def all_cliques(self, z: Floats) -> Cuts:
        """The violated clique rows on z, with room in one round for as many as there are variables."""
        cuts, limited = stable_set.separate(self.space, self.searches, "clique", Point.unlifted(z), len(z))
        if limited:
            self._limited.add("clique")
        return cuts.select(cuts.violations(z) > tol.CUT_VIOLATION / 2).distinct()

    def _separate(self, family: str, point: Point) -> tuple[Cuts, bool]:
        space, most = self.space, PER_ROUND[family]
        if family in KINDS:
            return stable_set.separate(space, self.searches, family, point, most)
        if family.startswith("lifted-"):
            return stable_set.separate_lifted(
                space, self.searches, family.removeprefix("lifted-"), point, most
            )
        if family in clique_q.FAMILIES:
            return clique_q.separate(space, self._group_searches, family, point, most)
        allowed = (np.diff(self.searches.graph.indptr) > 0) | (family == "bqp-all")
        return bqp.separate(space, family, allowed, point, most), False

    def listed(self) -> tuple[Cuts, Cuts]:
        """Rows on z to be lifted into every half, and rows to be written as they are. BQP has no listing."""
        shared: list[Cuts] = []
        single: list[Cuts] = []
        for kind in KINDS:
            if chosen := {kind, f"lifted-{kind}"}.intersection(self.families):
                listing = self.searches.listed(kind)
                target = single if chosen == {kind} else shared
                target.append(stable_set.rows(self.space, kind, listing.sets))
                if not listing.complete:
                    self._limited |= chosen
        for family in (f for f in clique_q.FAMILIES if f in self.families and len(self.space.groups)):
            listing = self._group_searches.cliques
            copies = 1 if family == "q-clique" else 2 * self.space.variables
            count = int(np.searchsorted(listing.sets.starts[1:] * copies, LISTED_NONZEROS, side="right"))
            single.append(clique_q.rows(self.space, family, listing.sets.select(np.arange(count))))
            if not listing.complete or count < len(listing.sets):
                self._limited.add(family)
        width = self.space.variables
        return Cuts.join(shared, width).distinct(), Cuts.join(single, self.space.width).distinct()
