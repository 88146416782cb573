"""CBC ignores the sense in an MPS file, so its solution of a maximisation may be the minimum."""

import time

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.folder.folder import Folder
from lpccgen.jobs.matching import Match

_SECONDS = 2.0


def hint(folder: Folder, found: Match) -> str | None:
    """A warning for a solution from CBC, whose file does not say which model or sense was solved.

    There is none if a point with a lower objective exists, since the solution is then not the minimum.
    """
    files = [file for file in folder.files if file.instance == found.entry.name and file.sense == "max"]
    if all(file.format != "mps" for file in files) or _has_lower_point(found):
        return None
    lp_files = sorted(
        (file for file in files if file.format == "lp"), key=lambda file: (not file.exact, file.sos_sets)
    )
    lp_file = folder.root / lp_files[0].path if lp_files else "the LP file (--format lp)"
    return (
        f"CBC ignores the sense in an MPS file, so this may be the minimum; if you gave it one, solve "
        f"{lp_file} instead, or generate with --minimize"
    )


def _has_lower_point(found: Match) -> bool:
    """Whether the objective can fall while the conflicting variables that are zero stay so."""
    from lpccgen.backends.warm_lp import WarmLp

    instance, z = found.instance, found.z
    if not instance.objective.any():
        return True  # the sense makes no difference
    zero = np.zeros(len(z), dtype=bool)
    zero[instance.conflicting] = True
    zero &= z == 0
    costs = instance.objective / np.abs(instance.objective).max()
    margin = np.abs(costs) @ (10 * tol.SOLUTION * np.abs(z) + found.uncertainty)
    goal = costs @ z - max(margin, tol.SOLUTION)
    bounds = np.where(zero, 0.0, instance.lower), np.where(zero, 0.0, instance.upper)
    sides, integer = (instance.row_lower, instance.row_upper), instance.integer & (z == np.round(z))
    lp = WarmLp(np.zeros(len(z)), bounds, instance.matrix, sides, integer)
    lp.add_rows(sparse.csr_array(costs[np.newaxis]), np.array([goal]))
    return lp.solve(time.monotonic() + _SECONDS) == "optimal"
