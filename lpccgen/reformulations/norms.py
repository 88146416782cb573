"""Constraints on norms. Where a result r equals one, each x_i is plus_i - minus_i, and those conflict."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, Sets, owners
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.general import ending, extreme, numbered, signed_parts
from lpccgen.reformulations.logic import known_bounds
from lpccgen.support.wording import counted


def one_norm(encoder: Encoder, names: Sequence[str], results: Ints, operands: Sets) -> None:
    """r = sum (plus_i + minus_i)."""
    _, plus, minus = _begin(encoder, names, results, operands)
    owner, each = owners(operands.starts), np.arange(len(names))
    encoder.add_rows(names, 0, 0, (each, results, 1), (owner, plus, -1), (owner, minus, -1))
    encoder.add_pairs(plus, minus)
    encoder.note(f"{counted(len(names), '1-norm')}: each variable's positive and negative part conflict")


def infinity_norm(encoder: Encoder, names: Sequence[str], results: Ints, operands: Sets) -> None:
    """size_i = plus_i + minus_i, and r is the largest size. Every constraint needs an operand."""
    labels, plus, minus = _begin(encoder, names, results, operands)
    each, names_of_sizes = np.arange(len(labels)), ending(labels, "size")
    sizes = encoder.add_columns(names_of_sizes, upper=np.maximum(encoder.upper[plus], encoder.upper[minus]))
    encoder.add_rows(names_of_sizes, 0, 0, (each, sizes, 1), (each, plus, -1), (each, minus, -1))
    encoder.add_pairs(plus, minus)
    encoder.note(f"{counted(len(names), 'infinity norm')}: each becomes a max constraint on absolute values")
    extreme(encoder, names, results, Sets(operands.starts, sizes), np.zeros(len(sizes)), largest=True)


def zero_norm(encoder: Encoder, names: Sequence[str], results: Ints, operands: Sets) -> None:
    """plus_i + minus_i + zero_i >= 1 with zero_i <= 1, the three conflict, and r = sum (1 - zero_i).

    The operands must be integer, so that one that is not 0 has a size of at least 1.
    """
    labels, plus, minus = _begin(encoder, names, results, operands)
    each, zero = np.arange(len(labels)), encoder.add_columns(ending(labels, "zero"), upper=1.0)
    encoder.add_rows(labels, 1, np.inf, (each, plus, 1), (each, minus, 1), (each, zero, 1))
    counts = operands.sizes.astype(np.float64)
    terms = (np.arange(len(names)), results, 1), (owners(operands.starts), zero, 1)
    encoder.add_rows(names, counts, counts, *terms)
    encoder.add_sos1(Sets.of_rows(np.column_stack([plus, minus, zero])))
    encoder.note(f"{counted(len(names), '0-norm')}: each integer is positive, negative or counted as 0")


def norm_bounds(
    encoder: Encoder,
    names: Sequence[str],
    cones: Sets,
    matrix: sparse.csr_array,
    constants: Floats,
    order: float,
) -> None:
    """t >= the norm of (f_1, f_2, ...), where each cone lists the rows of t, f_1, f_2, ... in the matrix.

    This is convex, so it needs no conflicts: -size_i <= f_i <= size_i, and t >= sum size_i for the 1-norm.
    For the infinity norm all f_i share one size.
    """
    if not names:
        return
    encoder.begin("abs", np.unique(matrix[cones.members].indices))
    bounds, operands = cones.members[cones.starts[:-1]], np.delete(cones.members, cones.starts[:-1])
    starts = cones.starts - np.arange(len(cones.starts))
    labels, owner = numbered(names, starts), owners(starts)
    sizes = encoder.add_columns(ending(labels if order == 1 else names, "size"))
    own_sizes, cone_of_size = (sizes, owner) if order == 1 else (sizes[owner], np.arange(len(names)))
    each = np.arange(len(operands))
    for word, sign in (("upper", -1), ("lower", 1)):
        terms = sign * matrix[operands], (each, own_sizes, 1)
        encoder.add_rows(ending(labels, word), -sign * constants[operands], np.inf, *terms)
    encoder.add_rows(names, -constants[bounds], np.inf, matrix[bounds], (cone_of_size, sizes, -1))
    encoder.note(f"{counted(len(names), 'bound')} on a norm: linear rows hold each term's size")


def _begin(
    encoder: Encoder, names: Sequence[str], results: Ints, operands: Sets
) -> tuple[list[str], Ints, Ints]:
    """A label for each operand, and its two parts."""
    encoder.begin("abs", results, operands.members)
    labels, bounds = numbered(names, operands.starts), known_bounds(encoder, operands.members)
    return labels, *signed_parts(encoder, labels, operands.members, *bounds)
