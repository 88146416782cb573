"""Which variables are tied together by rows and sets."""

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Ints, Sets, starts_of
from lpccgen.core.instance import Instance


def pattern(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)


def links_of(model: Instance) -> sparse.csr_array:
    """A 0/1 row for each row of the model, and then for each set."""
    rows = Sets(model.matrix.indptr, model.matrix.indices)
    return Sets.join([rows, model.sets, model.chains]).incidence(len(model.lower))


def grown(links: sparse.csr_array, columns: Bools, layers: int = 1) -> Bools:
    """With every column that is at most this many links away."""
    by_column = links.T
    for _ in range(layers):
        columns = columns | (by_column @ (links @ columns) > 0)
    return columns


def component_labels(links: sparse.csr_array) -> Ints:
    """For each column. The labels count from 0, in the order of each component's first column."""
    from scipy.sparse.csgraph import connected_components

    width = links.shape[1]
    firsts = np.repeat(links.indptr[:-1], np.diff(links.indptr))
    stars = sparse.coo_array((links.data, (links.indices[firsts], links.indices)), shape=(width, width))
    return connected_components(stars, directed=False)[1].astype(np.int64)


def row_labels(matrix: sparse.csr_array, labels: Ints) -> Ints:
    """The greatest label among each row's columns, and -1 for an empty row."""
    found = np.full(matrix.shape[0], -1)
    has_entries = np.diff(matrix.indptr) > 0
    found[has_entries] = np.maximum.reduceat(labels[matrix.indices], matrix.indptr[:-1][has_entries])
    return found


def grouped(labels: Ints, count: int) -> Sets:
    """The places that have each label, in order. A label of -1 is in no group."""
    places = np.flatnonzero(labels >= 0)
    order = np.argsort(labels[places], kind="stable")
    return Sets(starts_of(np.bincount(labels[places], minlength=count)), places[order])
