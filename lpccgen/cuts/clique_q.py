"""Clique q-cuts (the paper's 4.1.2). For the groups K that meet a clique, 1 - sum of q_T is at least 0,
and so is its product with the slack of any bound:

    q-clique         sum of q_T <= 1
    q-clique-lower   sum of (v_Tj - l_j q_T) <= z_j - l_j
    q-clique-upper   sum of (u_j q_T - v_Tj) <= u_j - z_j
"""

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets, owners
from lpccgen.cuts.graphs.searches import Searches
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.space import Point, Space

FAMILIES = ("q-clique", "q-clique-lower", "q-clique-upper")


def group_graph(space: Space, graph: sparse.csr_array) -> sparse.csr_array:
    """A group's members share their neighbours, so two groups conflict wholly or not at all."""
    representatives = space.groups.inside.members[space.groups.inside.starts[:-1]]
    return graph[representatives][:, representatives].sorted_indices()


def rows(space: Space, family: str, cliques: Sets) -> Cuts:
    """Every row of the family on these cliques of groups."""
    if family == "q-clique":
        return _plain(space, cliques)
    variables = _bounded(space, family)[0]
    repeated = cliques.select(np.repeat(np.arange(len(cliques)), len(variables)))
    return _products(space, family, repeated, np.tile(variables, len(cliques)))


def separate(space: Space, searches: Searches, family: str, point: Point, most: int) -> tuple[Cuts, bool]:
    if family == "q-clique":
        found = searches.violated("clique", np.maximum(point.q, 0)[None, :], np.ones(1), most)
        return _plain(space, found.sets), found.limited
    j, sign, bound = _bounded(space, family)
    slack = sign * (point.z[j] - bound[j])
    width = space.upper[j] - space.lower[j]
    scale = 1 / np.where(np.isfinite(width), width, np.maximum(slack, 1))
    shares = sign * (point.v[:, j] - np.outer(point.q, bound[j])).T
    found = searches.violated("clique", np.maximum(shares * scale[:, None], 0), slack * scale, most)
    return _products(space, family, found.sets, j[found.rows]), found.limited


def _plain(space: Space, cliques: Sets) -> Cuts:
    return space.cuts(
        "q-clique", np.ones(len(cliques)), (owners(cliques.starts), space.q(cliques.members), 1.0)
    )


def _bounded(space: Space, family: str) -> tuple[Ints, float, Floats]:
    sign, bound = (1.0, space.lower) if family == "q-clique-lower" else (-1.0, space.upper)
    return np.flatnonzero((np.abs(bound) <= tol.MAX_CUT_BOUND) & (space.lower < space.upper)), sign, bound


def _products(space: Space, family: str, cliques: Sets, variables: Ints) -> Cuts:
    _, sign, bound = _bounded(space, family)
    cut, group = owners(cliques.starts), cliques.members
    return space.cuts(
        family,
        -sign * bound[variables],
        (cut, space.v(group, variables[cut]), sign),
        (cut, space.q(group), -sign * bound[variables[cut]]),
        (np.arange(len(variables)), variables, -sign),
    )
