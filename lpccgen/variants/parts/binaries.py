"""Conflicts as binaries, for members with bounds l <= z <= u:

    l_j b_j <= z_j <= u_j b_j,   and   sum of b_j over a set <= 1.

A member that is itself binary, or is 1 minus a binary, is its own b. A member whose every conflict is a pair
with such a partner needs no b, and has l_j (1 - b_i) <= z_j <= u_j (1 - b_i) for each partner i.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners
from lpccgen.core.model import Columns, Model, Rows
from lpccgen.core.names import decimal
from lpccgen.core.problem import Problem


def with_binaries(problem: Problem, sets: Sets, *, share_pairs: bool = False) -> Model:
    """With `share_pairs`, a pair that meets no other set has one binary."""
    model, names, width = problem.mixed_integer_set(), problem.names, problem.width
    is_binary_itself, uses = _zero_or_one(problem), np.bincount(sets.members, minlength=width)

    # A dependent member is switched by its partners' binaries, if all of its sets are such pairs.
    pairs = np.flatnonzero(sets.sizes == 2)
    first, second = sets.select(pairs).members.reshape(-1, 2).T
    partner, dependent = np.where(is_binary_itself[second], [second, first], [first, second])
    is_isolated = share_pairs & (uses[partner] == 1) & (uses[dependent] == 1)
    uses_partner = (is_binary_itself[partner] | is_isolated) & ~is_binary_itself[dependent]
    uses_partner &= (np.bincount(dependent[uses_partner], minlength=width) == uses)[dependent]
    pairs, partner, dependent = pairs[uses_partner], partner[uses_partner], dependent[uses_partner]

    needing_b = np.setdiff1d(np.flatnonzero((uses > 0) & ~is_binary_itself), dependent)
    binaries = Columns.costless(names.new_columns("b", needing_b), 0.0, 1.0, integer=True)
    model = replace(model, columns=Columns.join([model.columns, binaries]))
    binary_of = np.arange(width)
    binary_of[needing_b] = width + np.arange(len(needing_b))
    order = np.argsort(np.append(needing_b, dependent), kind="stable")
    members, switches = (
        np.append(needing_b, dependent)[order],
        binary_of[np.append(needing_b, partner)][order],
    )
    pair_of = np.append(np.full(len(needing_b), -1), pairs)[order]  # -1 for a member with its own b
    rows = [_bound_rows(model, sign, members, switches, pair_of) for sign in (1.0, -1.0)]
    rest = sets.select(np.setdiff1d(np.arange(len(sets)), pairs))
    picks = Sets(rest.starts, binary_of[rest.members]).incidence(model.width)
    rows.append(Rows.at_most(names.new_rows("pick", np.arange(len(rest))), picks, 1.0))
    lines = [f"{names.column_prefix}b<j> is 1 if variable j (counting from 0) may be nonzero."]
    if len(pairs) or is_binary_itself[sets.members].any():
        lines.append("A member without a b is binary itself, or is held at 0 by its partner's binary.")
    return model.with_rows(*rows).described(*lines)


def _bound_rows(model: Model, sign: float, members: Ints, switches: Ints, pair_of: Ints) -> Rows:
    size = sign * (model.columns.upper if sign > 0 else model.columns.lower)[members]
    kept = size > 0  # on the other side of 0, the bound itself does the work
    j, size, pair_of = members[kept], size[kept], pair_of[kept]
    entries = Sets.of_rows(np.column_stack([j, switches[kept]]))
    values: Floats = np.column_stack([np.full(len(j), sign), np.where(pair_of < 0, -size, size)]).ravel()
    matrix = sparse.csr_array((values, entries.members, entries.starts), shape=(len(j), model.width))
    stem = "ub" if sign > 0 else "lb"
    names = model.names.new_rows(stem, j)
    if (again := np.diff(j, prepend=-1) == 0).any():
        own = np.strings.add(model.names.new_rows("o", np.maximum(pair_of, 0)), stem[:1].encode())
        names = np.where(again, np.strings.add(own, decimal(j)), names)
    return Rows.at_most(names, matrix, np.where(pair_of < 0, 0.0, size))


def _zero_or_one(problem: Problem) -> Bools:
    """The binaries, and each w with a row z + w = 1 for a binary z."""
    instance, matrix = problem.instance, problem.instance.matrix
    is_binary = instance.integer & (np.ceil(problem.lower) >= 0) & (np.floor(problem.upper) <= 1)
    if not is_binary.any():
        return is_binary
    is_unit = np.bincount(owners(matrix.indptr), matrix.data == 1, matrix.shape[0]) == 2
    is_sum = is_unit & (np.diff(matrix.indptr) == 2) & (instance.row_lower == 1) & (instance.row_upper == 1)
    ends = matrix[is_sum].indices.reshape(-1, 2)
    found = is_binary.copy()
    found[ends[is_binary[ends].any(axis=1)]] = True
    return found
