"""Drawing random instances until enough are proved feasible."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.model import Rows
from lpccgen.core.problem import Problem
from lpccgen.cuts import stable_set
from lpccgen.cuts.separator import Separator
from lpccgen.inputs.families import Recipe
from lpccgen.variants.parts.binaries import with_binaries

NODES = 2_000  # a limit on work rather than time, so that every machine keeps the same seeds
DRAWS_EACH = 1_000


def feasible_seeds(recipe: Recipe, first: int, wanted: int) -> Iterator[int]:
    found, misses = 0, 0
    for seed in count(first):
        if is_proved_feasible(recipe.draw(seed)):
            yield seed
            found, misses = found + 1, 0
            if found == wanted:
                return
            continue
        misses += 1
        if misses == DRAWS_EACH:
            raise InputError(
                f"{recipe.group}: none of {DRAWS_EACH:,} draws in a row was feasible; lower the density, "
                "or leave out feasible = true"
            )


def is_proved_feasible(instance: Instance) -> bool:
    """By the MIP without its objective, after the LP with clique rows has rejected most infeasible draws."""
    problem = Problem.of(replace(instance, objective=0 * instance.objective))
    separator = Separator(problem, [], lifted=False)
    cliques = stable_set.rows(separator.space, "clique", separator.searches.cliques.sets)
    clique_rows = Rows.at_most(np.zeros(len(cliques), "S1"), cliques.matrix, cliques.upper)
    for model in (
        problem.polyhedron().with_rows(clique_rows),
        with_binaries(problem, instance.sets).with_rows(clique_rows),
    ):
        columns, rows = model.columns, model.rows
        bounds, sides = (columns.lower, columns.upper), (rows.lower, rows.upper)
        solver = WarmLp(columns.cost, bounds, rows.matrix, sides, columns.integer, mip_max_nodes=NODES)
        if solver.solve() != "optimal":
            return False
    return True
