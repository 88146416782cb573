"""Bounds as maxima, their margins, and the clique row, against values worked out by hand."""

import numpy as np

from lpccgen.core import margins
from lpccgen.core.arrays import Sets
from lpccgen.core.clique_rows import clique_matrix, clique_weights
from lpccgen.core.maxima import LOWER, UPPER, tighten_bound, to_bounds, to_maxima


def box(lower, upper):
    return to_maxima(np.array(lower, float), np.array(upper, float))


def test_a_tightened_bound_stops_at_the_opposite_one():
    maxima = box([2, 0, 0], [5, 5, 5])
    tighten_bound(maxima, UPPER, 0, 1.0)
    tighten_bound(maxima, LOWER, 1, -3.0)
    tighten_bound(maxima, UPPER, 2, 9.0)
    assert np.array(to_bounds(maxima)).tolist() == [[2, 3, 0], [2, 5, 5]]


def test_a_crossed_bound_still_leaves_an_integer_a_whole_value():
    stated, inferred = box([1.5, 1.5, 0], [9, 9, 9]), box([1.5, 1.5, -4], [1, 1, 20])
    lower, upper = to_bounds(margins.within_stated(inferred, stated, np.array([True, False, False])))
    assert lower.tolist() == [1.5, 1.5, 0] and upper.tolist() == [2, 1.5, 9]


def test_a_tiny_big_m_is_raised_and_zero_stays():
    lower, upper = to_bounds(margins.away_from_zero(box([0, -1e-9, 2], [1e-9, 0, 3])))
    assert lower.tolist() == [0, -1e-5, 2] and upper.tolist() == [1e-5, 0, 3]


def test_a_clique_row_leaves_out_unusable_bounds():
    weights = clique_weights(np.array([2, 0, -4, np.inf]), np.array([True, False, True, False]))
    matrix = clique_matrix(Sets.of([[2, 1, 0], [1, 3]]), weights, 5)
    assert matrix.toarray().tolist() == [[0.5, 0, -0.25, 0, 0], [0] * 5] and matrix.nnz == 2
