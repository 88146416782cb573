"""Mixed complementarity of an expression F with a variable x in [l, u].

At the lower bound only:  F = p,      x - l = a,             and the conflict {a, p}.
At the upper bound only:  F = -q,     u - x = b,             and the conflict {b, q}.
At both:                  F = p - q,  x - l = a, u - x = b,  and {a, p}, {b, q} and the implied {p, q}.
At neither:               F = 0.

p, q, a, b >= 0. Where l = 0, a is x itself, and where F is a variable >= 0, p is that variable.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.errors import InputError
from lpccgen.core.masks import first_true
from lpccgen.reformulations.encoder import Encoder
from lpccgen.support.wording import counted


def complementary(
    encoder: Encoder,
    names: Sequence[str],
    matrix: sparse.csr_array,
    constants: Floats,
    columns: Ints,
    at_lower: Bools,
    at_upper: Bools,
) -> None:
    """Each F = matrix @ z + constants is 0, except that it may be positive while its column is on its lower
    bound, if `at_lower`, and negative while it is on its upper bound, if `at_upper`.

    The bounds are the encoder's, so they must be final.
    """
    if not len(names):
        return
    lower, upper, width = encoder.lower[columns], encoder.upper[columns], len(encoder.variables)
    for side, is_used, bounds in (("lower", at_lower, lower), ("upper", at_upper, upper)):
        if (i := first_true(is_used & np.isinf(bounds))) is not None:
            raise InputError(
                f"complementarity {names[i]!r}: it needs the {side} bound of "
                f"{encoder.variables[columns[i]]!r}, which is infinite; give it one"
            )
    encoder.begin("complementarity", columns)
    is_vacuous = at_lower & at_upper & (lower == upper)  # F may have any value
    positive = bare_variables(matrix, constants)
    # Where F is a nonnegative variable, that variable serves as p.
    is_bare = at_lower & ~at_upper & (positive >= 0) & (positive != columns) & (encoder.lower[positive] >= 0)
    stated = np.flatnonzero(~is_vacuous & ~is_bare)
    rising, falling = np.flatnonzero(at_lower[stated]), np.flatnonzero(at_upper[stated])
    labels, negative = [names[i] for i in stated.tolist()], np.full(len(names), -1)
    positive[stated[rising]] = p = encoder.add_columns([f"{labels[i]}_plus" for i in rising])
    negative[stated[falling]] = q = encoder.add_columns([f"{labels[i]}_minus" for i in falling])
    sides = -constants[stated]
    encoder.add_rows(labels, sides, sides, matrix[stated], (rising, p, -1.0), (falling, q, 1.0))
    low, high = at_lower & ~is_vacuous, at_upper & ~is_vacuous
    encoder.add_pairs(_distances(encoder, columns[low], from_lower=True), positive[low])
    encoder.add_pairs(_distances(encoder, columns[high], from_lower=False), negative[high])
    encoder.add_pairs(positive[low & high], negative[low & high])
    conflicts = int(low.sum() + high.sum() + (low & high).sum())
    encoder.note(
        f"{counted(len(names), 'complementarity condition')}: {counted(conflicts, 'conflict')} between an "
        "expression and its variable's distance from a bound, with "
        f"{counted(len(encoder.variables) - width, 'added variable')}"
    )


def bare_variables(matrix: sparse.csr_array, constants: Floats) -> Ints:
    """For each expression, the variable that it is, with coefficient 1 and no constant, or else -1."""
    found = np.full(len(constants), -1)
    single = np.flatnonzero((np.diff(matrix.indptr) == 1) & (constants == 0))
    single = single[matrix.data[matrix.indptr[single]] == 1]
    found[single] = matrix.indices[matrix.indptr[single]]
    return found


def _distances(encoder: Encoder, columns: Ints, *, from_lower: bool) -> Ints:
    """Variables that are zero just where the columns are on that bound."""
    bounds, sign, word = (encoder.lower, -1.0, "lower") if from_lower else (encoder.upper, 1.0, "upper")
    shifted = np.unique(columns[bounds[columns] != 0] if from_lower else columns)
    names, rows = [f"{encoder.variables[j]}_from_{word}" for j in shifted], np.arange(len(shifted))
    distance = np.arange(len(bounds))
    distance[shifted] = added = encoder.add_columns(names, 0.0, (encoder.upper - encoder.lower)[shifted])
    sides = bounds[shifted]
    encoder.add_rows([f"define_{n}" for n in names], sides, sides, (rows, shifted, 1.0), (rows, added, sign))
    return distance[columns]
