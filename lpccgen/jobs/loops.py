"""The function behind each `Method`. Variants cannot name these themselves, since they use a solver."""

from collections.abc import Callable

from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.pool import Pool
from lpccgen.variants.parts.recipe import Method


def loop_of(method: Method) -> Callable[[Problem, Options, Loop], Pool]:
    """Each is imported only when it is chosen, since listing cuts must work without a solver."""
    match method:
        case Method.CLIQUES:
            from lpccgen.cut_loops.separation import cliques

            return cliques
        case Method.PROJECTED:
            from lpccgen.cut_loops.separation import projected

            return projected
        case Method.LIFTED:
            from lpccgen.cut_loops.separation import lifted

            return lifted
        case Method.SEMIDEFINITE:
            from lpccgen.cut_loops.semidefinite import separate

            return separate
        case Method.BOUND_TIGHTENING:
            from lpccgen.bounds.tightening import tighten

            return tighten
