"""The check that products equal a linear function at every solution. It only multiplies out and compares.

With z extended by a last entry 1, the equations E z = 0 and the conflict edges (i, j), the identity is

    products(z) = linear'z + sum of a_ij z_i z_j + (E z)'(M z)

At a solution the last two terms are 0, whatever a and M are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints
from lpccgen.core.reformulation import Products


@dataclass(frozen=True, eq=False)
class Identity:
    products: Products
    linear: Floats
    edges: Products
    equations: sparse.csr_array
    multipliers: sparse.csr_array

    def unmatched(self) -> Ints:
        """The columns of the monomials whose two sides differ. Each is judged against its own terms."""
        width = len(self.linear)
        costs = Products(np.arange(width), np.full(width, width - 1), self.linear)
        left, edges, linear = (as_matrix(part, width) for part in (self.products, self.edges, costs))
        difference = left - edges - linear - self.equations.T @ self.multipliers
        sizes = abs(left) + abs(edges) + abs(linear) + abs(self.equations.T) @ abs(self.multipliers)
        excess = (abs(difference + difference.T) - tol.IDENTITY * (sizes + sizes.T)).tocoo()
        return np.unique(excess.row[~(excess.data <= 0)]).astype(np.int64)


def as_matrix(products: Products, width: int) -> sparse.csr_array:
    return sparse.csr_array((products.weights, (products.first, products.second)), shape=(width, width))
