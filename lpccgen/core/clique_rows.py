"""The row  sum of z_j / u_j <= 1  over variables of which at most one is nonzero.

A negative lower bound l_j may stand in for u_j. Leaving a variable out keeps the row valid, so each caller
decides which bounds are fit to divide by.
"""

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Sets


def clique_weights(bounds: Floats, is_usable: Bools) -> Floats:
    """1 / bound, or 0 for a variable that is left out."""
    return np.divide(1, bounds, out=np.zeros(len(bounds)), where=is_usable)


def clique_matrix(sets: Sets, weights: Floats, width: int) -> sparse.csr_array:
    """The left sides, a row for each set. `width` may add empty columns after those of z."""
    matrix = sets.incidence(width)
    matrix.data *= weights[matrix.indices]
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix
