"""The warning for a model whose units defeat solvers' absolute tolerances."""

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.errors import listing
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales


def scaling_warning(instance: Instance) -> str | None:
    scales = Scales.of(instance)
    if scales.plain:
        return None
    faults = []
    costs = np.abs(instance.objective[(instance.objective != 0) & (instance.lower < instance.upper)])
    if scales.objective < tol.TINY_UNIT:
        faults.append(f"the objective's terms are near {scales.objective:.0e}")
    elif len(costs) and np.median(costs) < tol.TINY_COST:
        faults.append(f"the costs are near {np.median(costs):.0e}")
    for kind, names, sizes in (
        ("values", instance.variables, scales.columns),
        ("terms", instance.rows, scales.rows),
    ):
        for extreme in (np.flatnonzero(sizes < tol.TINY_UNIT), np.flatnonzero(sizes > tol.VAST_UNIT)):
            if len(extreme):
                listed = listing([repr(names[k]) for k in extreme], 3)
                faults.append(f"the {kind} of {listed} are near {np.median(sizes[extreme]):.0e}")
    if not faults:
        return None
    return (
        f"the model is badly scaled: {', and '.join(faults)}. Solvers' tolerances are absolute, so they "
        "may solve its files wrongly; change its units so that these are nearer 1"
    )
