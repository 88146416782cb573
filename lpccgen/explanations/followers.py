"""A follower that has no optimum, whatever the leader does."""

from dataclasses import replace

import numpy as np

from lpccgen.core.arrays import Ints
from lpccgen.core.instance import NO_SETS, Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.core.reformulation import Reformulation
from lpccgen.core.scales import Scales
from lpccgen.explanations.infeasible import farkas_ray
from lpccgen.search.driver import search


def growing_columns(instance: Instance, step: Reformulation, control: SolveControl) -> Ints | None:
    """The follower's columns that improve its objective without end. None if there is no such ray.

    By Farkas's lemma, there is one just if no multipliers satisfy its rows of stationarity.
    """
    if step.follower is None or step.multipliers is None:
        return None
    columns = step.follower.columns[(instance.lower < instance.upper)[step.follower.columns]]
    # These rows follow those that define the slacks, one for each column.
    slacks = len(step.added_columns) - len(step.multipliers.columns)
    rows = step.added_rows.start + slacks + np.arange(len(columns))
    dual = replace(
        instance,
        objective=0 * instance.objective,
        integer=np.zeros_like(instance.integer),
        rows=tuple(instance.rows[i] for i in rows.tolist()),
        matrix=instance.matrix[rows],
        row_lower=instance.row_lower[rows],
        row_upper=instance.row_upper[rows],
        sets=NO_SETS,
        chains=NO_SETS,
        cover=None,
        reformulations=(),
    )
    ray = farkas_ray(Scales.of(dual).applied(dual), control)
    if ray is None or search(dual, control).status != "infeasible":
        return None
    return columns[ray != 0]
