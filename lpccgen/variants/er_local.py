"""`er-local`: P, and for each group T of a feasible cover partition

    conv(P_T with z(delta(T)) = 0, P_T with z(T) = 0),

where P_T has the rows within `--reach` of T and delta(T), and the bounds of their variables. `core.nearby`
defines those. P_T holds P, so the hull is valid; it shrinks as the reach grows, and ends as that of `er-vc`.
"""

from lpccgen.core.model import Model
from lpccgen.core.nearby import Search
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.support.wording import counted
from lpccgen.variants.parts.hull import with_legend
from lpccgen.variants.parts.local_hull import local_hull
from lpccgen.variants.parts.recipe import OptionalPool, Recipe


def build(problem: Problem, options: Options, pool: OptionalPool) -> Model:
    base = problem.polyhedron()
    search = Search(base.rows.matrix, options.reach)
    model = local_hull(base, problem.conflicts.partition, search)
    if not model.blocks:
        return model
    line = f"A block copies only the rows within reach {options.reach} of its T and delta(T)."
    if dense := int(search.dense_rows.sum()):
        line += f" No block copies the {counted(dense, 'dense row')}."
    model = with_legend(model, f"group T of the vertex cover ({problem.conflicts.rule})", False)
    return model.described(line)


RECIPE = Recipe(build, options=("cover", "reach"), large=True)
