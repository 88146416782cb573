"""What is 0 at every solution of an instance: its equations, and the products along its conflict edges."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, owners
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Products

_LONGEST_SET = 300  # members; a longer set has too many edges to try


def equations_of(instance: Instance) -> tuple[sparse.csr_array, Floats]:
    """E and b of E z = b: the equations, the fixed variables, and inequalities or bounds that meet."""
    bounds = sparse.eye_array(len(instance.variables), format="csr")
    matrix = sparse.vstack([bounds, instance.matrix], format="csr").sorted_indices()
    lower, upper = (
        np.append(instance.lower, instance.row_lower),
        np.append(instance.upper, instance.row_upper),
    )
    is_filled = np.diff(matrix.indptr) > 0
    matrix, lower, upper = matrix[is_filled], lower[is_filled], upper[is_filled]
    leading = matrix.data[matrix.indptr[:-1]]
    low, up = np.sort([lower / leading, upper / leading], axis=0)
    groups = _parallel_groups(matrix)
    highest_low, lowest_up = np.full(len(low), -np.inf), np.full(len(low), np.inf)
    np.maximum.at(highest_low, groups, low)
    np.minimum.at(lowest_up, groups, up)
    # Where the sides cross there is no solution, so any equation holds at all of them.
    meets = (highest_low > lowest_up) | np.isclose(highest_low, lowest_up, rtol=tol.SHORT_SUM, atol=0)
    tight = np.flatnonzero(meets[groups] & (low == highest_low[groups]))
    chosen = np.sort(tight[np.unique(groups[tight], return_index=True)[1]])
    return matrix[chosen], np.where(leading > 0, lower, upper)[chosen]


def _parallel_groups(matrix: sparse.csr_array) -> Ints:
    """For each row, the first that is a multiple of it. No row is empty."""
    ratios = matrix.data / matrix.data[matrix.indptr[:-1]][owners(matrix.indptr)]
    fractions, exponents = np.frexp(ratios)
    rounded = np.ldexp(np.round(fractions / tol.SUM) * tol.SUM, exponents)
    entries, starts = np.column_stack([matrix.indices, rounded]), matrix.indptr.tolist()
    first: dict[bytes, int] = {}
    keys = (entries[starts[i] : starts[i + 1]].tobytes() for i in range(matrix.shape[0]))
    return np.array([first.setdefault(key, i) for i, key in enumerate(keys)], dtype=np.int64)


def components_of(equations: sparse.csr_array) -> Ints:
    """A label for each column. Columns that share an equation have the same one."""
    width, first = equations.shape[1], equations.indices[equations.indptr[:-1]]
    links = np.ones(equations.nnz), (first[owners(equations.indptr)], equations.indices)
    labels = connected_components(sparse.csr_array(links, shape=(width, width)), directed=False)[1]
    return np.asarray(labels, dtype=np.int64)


def edges_beside(instance: Instance, products: Products, components: Ints) -> tuple[Ints, Ints]:
    """The conflict edges that join the same components as some product. No other can cancel one."""
    width = len(components)
    is_touched = np.isin(components, components[np.append(products.first, products.second)])
    edges = sparse.triu(_adjacency(instance, is_touched), k=1, format="csr").sorted_indices()
    first, second = owners(edges.indptr), edges.indices.astype(np.int64)
    wanted = pair_keys(components[products.first], components[products.second], width)
    is_useful = np.isin(pair_keys(components[first], components[second], width), wanted)
    return first[is_useful], second[is_useful]


def _adjacency(instance: Instance, is_touched: Bools) -> sparse.csr_array:
    chains = instance.chains
    touched = np.bincount(owners(chains.starts), is_touched[chains.members], len(chains))
    chains = chains.select(np.flatnonzero((touched > 1) & (chains.sizes <= _LONGEST_SET)))
    sets = replace(instance, chains=chains).conflicts
    owner = owners(sets.starts)
    is_kept = is_touched[sets.members] & (sets.sizes <= _LONGEST_SET)[owner]
    entries = np.ones(is_kept.sum()), (owner[is_kept], sets.members[is_kept])
    incidence = sparse.csr_array(entries, shape=(len(sets), len(is_touched)))
    return sparse.csr_array(incidence.T @ incidence)


def pair_keys(first: Ints, second: Ints, width: int) -> Ints:
    """One number for each unordered pair."""
    return np.minimum(first, second).astype(np.int64) * width + np.maximum(first, second)
