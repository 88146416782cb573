"""A quadratic row's linear part does not hold by itself, so no encoding may derive a bound from it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.instance import Instance
from lpccgen.reformulations.quadratic_terms import QuadraticTerms


def blanked(base: Instance, terms: QuadraticTerms) -> Instance:
    """With 0 = 0 in place of each quadratic row."""
    is_linear = ~np.isin(np.arange(len(base.rows)), terms.rows)
    if is_linear.all():
        return base
    return replace(
        base,
        matrix=sparse.csr_array(sparse.diags_array(is_linear.astype(np.float64)) @ base.matrix),
        row_lower=np.where(is_linear, base.row_lower, 0.0),
        row_upper=np.where(is_linear, base.row_upper, 0.0),
    )


def restored(encoded: Instance, base: Instance) -> Instance:
    """With the rows of `base`, which are its first, as they were."""
    count = len(base.rows)
    first = base.matrix.copy()
    first.resize((count, len(encoded.variables)))
    return replace(
        encoded,
        matrix=sparse.vstack([first, encoded.matrix[count:]], format="csr"),
        row_lower=np.append(base.row_lower, encoded.row_lower[count:]),
        row_upper=np.append(base.row_upper, encoded.row_upper[count:]),
    )
