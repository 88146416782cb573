"""DIMACS graphs, as the stable set problem: maximise sum(y), 0 <= y <= 1, with the edges as conflicts.

The first line is `p edge NODES EDGES`. Each other line is an edge `e U V` or a weight `n U WEIGHT` in the
objective. Nodes count from 1, and a line that starts with c is a comment.
"""

import numpy as np

from lpccgen.core import limits
from lpccgen.core.arrays import Ints, Sets
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.inputs.parsing.blocks import replaced
from lpccgen.inputs.parsing.characters import plain
from lpccgen.inputs.parsing.words import Words, repeats, where
from lpccgen.inputs.source import Source

_PROBLEM, _EDGE, _WEIGHT = range(3)


def read(source: Source) -> Instance:
    data = plain(source.data)
    words = Words.split(replaced(rb"\n[ \t]*+[cC].*", b"\n", b"\n" + data)[1:])
    if not len(words):
        raise InputError("the file holds only comments; check that it was saved or copied in full")
    first = where(words.opens_line)
    sizes = np.diff(first, append=len(words))
    kinds = words.lookup(first, {b"P": _PROBLEM, b"E": _EDGE, b"N": _WEIGHT}, any_case=True)
    if kinds[0] != _PROBLEM or sizes[0] != 4 or words[1].lower() not in (b"edge", b"edges", b"col", b"clq"):
        raise words.error(0, "a graph starts with `p edge NODES EDGES`; write that line first")
    words.refuse(
        first[1:][(kinds[1:] < _EDGE) | (sizes[1:] != 3)],
        "the line that starts with <word> is not an edge or a node's weight; write `e U V` or `n U WEIGHT`",
    )
    nodes = int(_whole(words, np.array([2]), 1, limits.VARIABLES, "the number of nodes")[0])
    stated = int(_whole(words, np.array([3]), 0, 2 * limits.CONFLICT_EDGES, "the number of edges")[0])
    edges = _edges(words, first[kinds == _EDGE], nodes, stated)
    weighted = first[kinds == _WEIGHT]
    if nodes - edges.size - len(weighted) > limits.UNLISTED:
        raise words.error(
            2, f"{nodes:,} nodes are stated, and those on no line pass the limit of {limits.UNLISTED:,}; "
            "correct the count",
        )  # fmt: skip
    objective = np.ones(nodes)
    chosen, weights = _whole(words, weighted + 1, 1, nodes, "a node") - 1, words.floats(weighted + 2)
    words.refuse(weighted[repeats(chosen)] + 1, "node <word> has a second weight; keep one")
    words.refuse(weighted[np.isnan(weights)] + 2, "<word> is not a number; write one")
    words.refuse_huge(weighted + 2, weights)
    objective[chosen] = weights
    words.defer_warning(
        weighted[:1], "we take the `n` lines for weights in the objective; remove them to count nodes"
    )
    words.issue_warnings()
    variables = [f"y{node}" for node in range(1, nodes + 1)]
    return Instance.from_arrays(
        name=source.name,
        sense="max",
        variables=variables,
        objective=objective,
        upper=1.0,
        conflicts=Sets.of_rows(edges),
    )


def _whole(words: Words, places: Ints, least: int, most: int, what: str) -> Ints:
    values = words.floats(places)
    words.refuse(
        places[~((values >= least) & (values <= most) & (values == np.floor(values)))],
        f"<word> cannot be {what}; write a whole number from {least} to the limit of {most:,}",
    )
    return values.astype(np.int64)


def _edges(words: Words, lines: Ints, nodes: int, stated: int) -> Ints:
    """Each edge once. Files list an edge once or in both directions, and state either count."""
    ends = (
        _whole(words, np.column_stack([lines + 1, lines + 2]).ravel(), 1, nodes, "a node").reshape(-1, 2) - 1
    )
    loops = ends[:, 0] == ends[:, 1]
    words.defer_warning(lines[loops] + 1, "we leave out the edge from node <word> to itself")
    keys = np.unique((ends.min(axis=1) * nodes + ends.max(axis=1))[~loops])
    if stated not in (len(lines), len(keys)):
        # A file that stops after exactly half its edges looks like one that counts each edge twice.
        if stated != 2 * len(lines):
            raise words.error(
                3, f"{stated:,} edges are stated but {len(lines):,} listed, so the file may be cut off; "
                "copy it again, or correct the count",
            )  # fmt: skip
        words.defer_warning(
            np.array([3]), "half of the <word> stated edges are listed; check that the file is whole"
        )
    if len(keys) > limits.CONFLICT_EDGES:
        raise words.error(
            3, f"the graph passes the limit of {limits.CONFLICT_EDGES:,} edges; give a smaller one"
        )
    return np.column_stack(np.divmod(keys, nodes))
