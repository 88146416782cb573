"""CBC ignores the sense in an MPS file, so its solution of a maximisation may be the minimum."""

import time

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.folder.store import Folder
from lpccgen.jobs.matching import Match

_SECONDS = 2.0


def hint(folder: Folder, found: Match) -> str | None:
    """For a solution from CBC. Its file does not say what was solved, so only a lower point clears it."""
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
    from lpccgen.search import highs

    instance, z = found.instance, found.z
    if not instance.objective.any():
        return True  # the sense makes no difference
    zero = np.zeros(len(z), dtype=bool)
    zero[instance.conflicting] = True
    zero &= z == 0
    costs = instance.objective / np.abs(instance.objective).max()
    margin = np.abs(costs) @ (10 * tol.SOLUTION * np.abs(z) + found.uncertainty)
    goal = costs @ z - max(margin, tol.SOLUTION)
    solver = highs.new_solver()
    bounds = np.where(zero, 0.0, instance.lower), np.where(zero, 0.0, instance.upper)
    sides, integer = (instance.row_lower, instance.row_upper), instance.integer & (z == np.round(z))
    if not highs.load(solver, np.zeros(len(z)), bounds, instance.matrix, sides, integer):
        return False
    highs.add_rows(solver, sparse.csr_array(costs[np.newaxis]), np.array([goal]))
    return highs.run(solver, time.monotonic() + _SECONDS) == "optimal"
