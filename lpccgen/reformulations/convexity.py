"""The second derivatives of a sum of products, and where they fail to be convex."""

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Ints, owners
from lpccgen.core.reformulation import Products


def hessian(products: Products | None, width: int) -> sparse.csr_array:
    """The symmetric H for which the products sum to z'Hz / 2. Terms that cancel leave no entry."""
    if products is None:
        return sparse.csr_array((width, width))
    places = np.append(products.first, products.second), np.append(products.second, products.first)
    weights = np.tile(products.weights, 2)
    matrix = sparse.csr_array((weights, places), shape=(width, width))
    sizes = sparse.csr_array((np.abs(weights), places), shape=(width, width))
    matrix.data[np.abs(matrix.data) <= tol.SUM * sizes.data] = 0.0
    matrix.eliminate_zeros()
    return matrix


def nonconvex_columns(matrix: sparse.csr_array) -> Ints:
    """Linked columns on which a symmetric matrix is not positive semidefinite; none if it is."""
    diagonal = matrix.diagonal()
    if (diagonal < 0).any():
        return np.flatnonzero(diagonal < 0)
    lacks_square = diagonal[owners(matrix.indptr)] == 0
    if lacks_square.any():
        return np.union1d(owners(matrix.indptr)[lacks_square], matrix.indices[lacks_square])
    coupled = np.flatnonzero(np.diff(matrix.indptr) > 1)
    if not len(coupled):
        return coupled
    # With a diagonal of ones, the test is the same in any units.
    scaling = sparse.diags_array(1 / np.sqrt(diagonal[coupled]))
    return coupled[_indefinite_component(scaling @ matrix[coupled][:, coupled] @ scaling)]


def _indefinite_component(matrix: sparse.csr_array) -> Ints:
    """A matrix is positive definite just if elimination along its diagonal meets only positive pivots.
    Components never mix in it, so a wrong pivot points to its own."""
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import splu

    size = matrix.shape[0]
    shifted = sparse.csc_array(matrix + tol.ROUNDED_DATA * sparse.eye_array(size))
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot of exactly 0
        return np.arange(size)
    is_right = (factors.U.diagonal()[factors.perm_c] > 0) & (factors.perm_r == factors.perm_c)
    if is_right.all():
        return np.zeros(0, dtype=np.int64)
    component = connected_components(matrix, directed=False)[1]
    return np.flatnonzero(component == component[np.argmin(is_right)])
