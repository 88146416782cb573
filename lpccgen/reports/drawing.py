"""The conflict graph as SVG, with the cover's groups in colour."""

import math

import networkx
import numpy as np

from lpccgen.core.errors import InputError, printable
from lpccgen.core.problem import Problem
from lpccgen.support.templating import render

MOST_VERTICES, MOST_EDGES = 1_000, 20_000


def draw(problem: Problem) -> str:
    edges, partition = problem.conflicts.edges, problem.conflicts.partition
    if len(problem.instance.conflicting) > MOST_VERTICES or len(edges) > MOST_EDGES:
        raise InputError(
            f"--draw shows at most {MOST_VERTICES:,} conflicting variables and {MOST_EDGES:,} edges; "
            "leave it out"
        )
    graph = networkx.Graph(edges.tolist())
    components = sorted(map(sorted, networkx.connected_components(graph)), key=len, reverse=True)
    cell = 120 + 90 * math.sqrt(max(map(len, components), default=1))
    across = max(math.ceil(math.sqrt(len(components))), 1)
    place: dict[int, list[float]] = {}
    for k, vertices in enumerate(components):
        centre = (np.array([k % across, k // across]) + 0.5) * cell + [0, 40]
        layout = networkx.kamada_kawai_layout(graph.subgraph(vertices), scale=cell / 2 - 50, center=centre)
        place |= {vertex: position.round(1).tolist() for vertex, position in layout.items()}
    group = {vertex: k for k, members in enumerate(partition.inside.lists()) for vertex in members}
    return render(
        "graph.svg.j2",
        title=printable(problem.instance.name),
        width=max(round(cell * across), 640),
        height=round(cell * max(math.ceil(len(components) / across), 1)) + 40,
        edges=[(*place[i], *place[j]) for i, j in edges.tolist()],
        vertices=[(*place[j], printable(problem.instance.variables[j]), group.get(j)) for j in sorted(place)],
    )
