"""The entries of linopy's arrays as `name[index]`, with the coordinates in the array's own order."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpccgen.core.arrays import Ints


class Namer:
    """It keeps the text of each axis, since most arrays share theirs, and timestamps are slow to print."""

    def __init__(self) -> None:
        self._axes: list[tuple[Any, NDArray[np.object_]]] = []

    def names(self, name: str, labels: Any, places: Ints) -> list[str]:
        """`places` count through the flattened DataArray `labels`."""
        if not labels.dims:
            return [str(name)] * len(places)
        if not len(places):
            return []
        endings = [","] * (labels.ndim - 1) + ["]"]
        texts = [
            self._texts(labels.get_index(dim)) + end for dim, end in zip(labels.dims, endings, strict=True)
        ]
        texts[0] = f"{name}[" + texts[0]
        parts = [axis[at] for axis, at in zip(texts, np.unravel_index(places, labels.shape), strict=True)]
        names: list[str] = reduce(np.add, parts).tolist()
        return names

    def _texts(self, index: Any) -> NDArray[np.object_]:
        for known, texts in self._axes:
            if known.dtype == index.dtype and known.equals(index):
                return texts
        words = [",".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in index]
        if len(set(words)) < len(words):  # xarray lets a coordinate repeat
            words = [f"{word}#{place}" for place, word in enumerate(words)]
        self._axes.append((index, np.array(words, dtype=object)))
        return self._axes[-1][1]


def unmasked(labels: Any) -> Ints:
    return np.flatnonzero(labels.values.ravel() != -1)


def aligned(model: Any, conflicts: Sequence[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    """Two variables whose dimensions are in different orders are replaced by the pairs of their entries.

    An entry that only one of them has is listed too, so that its missing partner is reported.
    """
    pairs: list[tuple[str, str]] = []
    labels, namer = {name: variable.labels for name, variable in model.variables.items()}, Namer()
    for first, second in conflicts:
        a, b = labels.get(first), labels.get(second)
        if a is None or b is None or a.dims == b.dims or set(a.dims) != set(b.dims):
            pairs.append((first, second))
            continue
        pairs += _entries(namer, first, a, second, b.dims)
        pairs += [(left, right) for right, left in _entries(namer, second, b, first, a.dims)]
    return tuple(dict.fromkeys(pairs))


def _entries(namer: Namer, name: str, labels: Any, partner: str, dims: Any) -> list[tuple[str, str]]:
    """Each entry's name, with the name that the partner has at the same coordinates."""
    turned = labels.transpose(*dims)
    places, turned_places = unmasked(labels), unmasked(turned)
    turned_labels = turned.values.ravel()[turned_places].tolist()
    partner_of = dict(zip(turned_labels, namer.names(partner, turned, turned_places), strict=True))
    partners = map(partner_of.__getitem__, labels.values.ravel()[places].tolist())
    return list(zip(namer.names(name, labels, places), partners, strict=True))
