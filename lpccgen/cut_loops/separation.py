"""The loops that variants name. With --rounds 0 they list cuts instead, and never import a solver."""

from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.pool import Pool
from lpccgen.cuts.separator import Separator


def cliques(problem: Problem, options: Options, loop: Loop) -> Pool:
    separator = Separator(problem, ["clique"], lifted=False)
    if loop.max_rounds == 0 or separator.searches.cliques.complete:
        return _listed(separator)
    from lpccgen.cut_loops.projection import project

    return project(problem, separator, loop, disjunctive=False)


def projected(problem: Problem, options: Options, loop: Loop) -> Pool:
    separator = Separator(problem, ["clique"], lifted=False)
    if loop.max_rounds == 0:
        return _listed(separator)
    from lpccgen.cut_loops.projection import project

    return project(problem, separator, loop)


def lifted(problem: Problem, options: Options, loop: Loop) -> Pool:
    separator = Separator(problem, options.families)
    if loop.max_rounds == 0:
        return _listed(separator)
    from lpccgen.cut_loops.lifted import separate

    return separate(problem, separator, loop)


def _listed(separator: Separator) -> Pool:
    shared, single = separator.listed()
    return Pool(single, shared or None, notes=tuple(separator.notes))
