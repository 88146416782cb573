"""Which variables share a semidefinite cone: a component of the conflict graph, or a piece of a large one."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, starts_of
from lpccgen.core.problem import Problem
from lpccgen.cuts.moments import Cone
from lpccgen.cuts.space import Space

WHOLE = 150  # members of a component that gets one cone
PIECE = 40  # members of each cone in a larger one
PLACES = 100_000  # in all the cones' matrices together
_SMALLEST = 5  # a graph with fewer vertices is perfect, so its clique rows describe its hull


def choose(problem: Problem, space: Space, z: Floats) -> tuple[list[Cone], bool]:
    """Cones around the conflicts that z breaks, worst first, and whether the limit left some out."""
    scales = space.reciprocals(np.where(np.abs(z) > tol.ZERO, z, 0.0))
    scales = np.where(scales == 0, space.reciprocals(np.full(len(z), -1.0)), scales)
    usable = np.flatnonzero(scales)
    graph, rows = problem.conflicts.graph[usable][:, usable], problem.polyhedron().rows
    t = (scales * z)[usable]
    cones: list[Cone] = []
    room = PLACES
    for local in _groups(graph, np.where(t > tol.SDP_ACCURACY, t, 0.0)):
        if (room := room - len(local) ** 2) < 0:
            return cones, True
        cones.append(Cone(usable[local], space, scales[usable[local]], graph[local][:, local], rows))
    return cones, False


def open_components(graph: sparse.csr_array) -> tuple[Ints, Bools]:
    """Each vertex's component, and which of those get cones. Trees and complete graphs are perfect too."""
    _, label = connected_components(graph, directed=False)
    sizes, degree_sums = np.bincount(label), np.bincount(label, np.diff(graph.indptr))
    return label, (sizes >= _SMALLEST) & (degree_sums >= 2 * sizes) & (degree_sums < sizes * (sizes - 1))


def _groups(graph: sparse.csr_array, t: Floats) -> Iterator[Ints]:
    if not len(t):
        return
    label, is_open = open_components(graph)
    sizes = np.bincount(label)
    components = Sets(starts_of(sizes), np.argsort(label, kind="stable"))
    broken = t * (graph @ t) * is_open[label]
    neighbours, covered = Sets(graph.indptr, graph.indices), broken == 0
    for seed in np.argsort(-broken, kind="stable")[: np.count_nonzero(broken)].tolist():
        if not covered[seed]:
            is_whole = sizes[label[seed]] <= WHOLE
            members = components[label[seed]] if is_whole else _around(neighbours, t, seed)
            covered[members] = True
            yield members


def _around(neighbours: Sets, t: Floats, seed: int) -> Ints:
    """Grown by the vertex whose conflicts with the piece are most broken. Pieces may overlap."""
    members: list[int] = []
    links: Counter[int] = Counter()
    vertex = seed
    while len(members) < PIECE:
        members.append(vertex)
        links.update(neighbours[vertex].tolist())
        vertex = max(links.keys() - members, key=lambda j: (links[j] * (t[j] + 0.1), -j))
    return np.sort(members)
