"""Arrays with labels, from pandas, xarray or a dictionary, as plain arrays in one order.

Neither library is imported: their objects are known by their attributes. Labels are compared as text, as
names are.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from lpccgen.core.arrays import Sets
from lpccgen.core.errors import InputError, warn

Labels = list[str]
_BY_POSITION = "give .to_numpy() to go by position"
_DEFAULTS = {
    "objective": 0,
    "lower": 0,
    "upper": np.inf,
    "integer": 0,
    "row_lower": -np.inf,
    "row_upper": np.inf,
}


class Aligned(NamedTuple):
    vectors: dict[str, Any]
    matrix: Any
    names: Any
    labels: Labels | None  # those of the arrays, in their new order


def along_columns(vectors: dict[str, Any], matrix: Any, names: Any, groups: Sequence[Any]) -> Aligned:
    """`groups` are the lists of lists of columns. The labels become the names if one of those uses them."""
    aligned = _aligned(vectors, matrix, names, 1, "variables")
    if aligned.labels is None:
        return aligned
    lists = chain.from_iterable(one for one in groups if not isinstance(one, Sets) and np.iterable(one))
    members = list(chain.from_iterable(filter(np.iterable, lists)))
    known = set(aligned.labels) - {f"x{j}" for j in range(len(aligned.labels))}
    if aligned.names is None and any(isinstance(member, str) and member in known for member in members):
        return aligned._replace(names=aligned.labels)
    numbers = {int(member) for member in members if isinstance(member, int | np.integer)}
    if all(str(j) in known for j in numbers):
        moved = [j for j in sorted(numbers) if 0 <= j < len(aligned.labels) and aligned.labels[j] != str(j)]
        if moved:
            warn(
                f"the member {moved[0]} of a set is a position, so it means the column labelled "
                f"{aligned.labels[moved[0]]}; to go by labels, give variables and write '{moved[0]}'"
            )
    return aligned


def along_rows(vectors: dict[str, Any], matrix: Any, names: Any, original: Any) -> Aligned:
    """`original` is the matrix before its columns were aligned, which still has the labels of its rows."""
    return _aligned(vectors, matrix, names, 0, "rows", _labels(original, 0) if _is_table(original) else None)


def upright(matrix: Any, objective: Any) -> Any:
    """With the objective's dimension second, where xarray has named the dimensions."""
    is_turned = hasattr(matrix, "indexes") and matrix.dims[:1] == getattr(objective, "dims", None)
    return matrix.T if is_turned else matrix


def as_lists(groups: Any, what: str) -> Any:
    """A table holds one list in each row. Iterating over it, or over a dictionary, would give its labels."""
    if hasattr(groups, "edges"):
        return groups.edges()
    if hasattr(groups, "to_numpy"):
        return groups.to_numpy().tolist()
    if isinstance(groups, Mapping) and any(isinstance(key, str) for key in groups):
        raise InputError(f"{what}: a dictionary is not read; give a list of lists, or a NetworkX graph")
    if isinstance(groups, Sets) or not np.iterable(groups):
        return groups
    return [list(group) if isinstance(group, Iterator) else group for group in groups]


def _is_table(value: Any) -> bool:
    return hasattr(value, "to_numpy") and len(value.shape) == 2


def _labels(value: Any, axis: int = 0) -> Labels | None:
    if not hasattr(value, "to_numpy") or len(value.shape) <= axis:
        return None
    if hasattr(value, "indexes"):  # xarray
        found = value.indexes.get(value.dims[axis])
    else:
        found = getattr(value, "columns" if axis else "index", None)
    return None if found is None or callable(found) else list(map(str, found))


def _counting(count: int) -> Labels:
    return list(map(str, range(count)))


def _aligned(
    vectors: dict[str, Any], matrix: Any, names: Any, axis: int, kind: str, of_matrix: Labels | None = None
) -> Aligned:
    is_listed = axis == 1 and isinstance(matrix, list | tuple) and any(map(_labels, matrix))
    lines = {f"row {i + 1} of matrix": row for i, row in enumerate(matrix)} if is_listed else {}
    arrays = vectors | lines
    found = {"matrix": _labels(matrix, 1) if axis else of_matrix}
    found |= {key: _labels(value) for key, value in arrays.items() if len(getattr(value, "shape", ())) == 1}
    labelled = {key: labels for key, labels in found.items() if labels}
    tables = {key: value for key, value in vectors.items() if isinstance(value, Mapping)}
    index = _labels(names)
    if hasattr(names, "to_numpy") and not hasattr(names, "tolist"):
        names = names.to_numpy().tolist()
    if not labelled and not tables:
        return Aligned(vectors, matrix, names, None)
    names = None if names is None else list(map(str, names))
    has_plain = matrix is not None and not is_listed and "matrix" not in labelled
    has_plain |= any(np.iterable(arrays[key]) for key in arrays.keys() - labelled.keys() - tables.keys())
    orders = _orders(labelled, names, index, kind, has_plain=has_plain)
    for key, order in orders.items():
        places = _places(key, labelled[key], order, kind)
        if key != "matrix":
            arrays[key] = arrays[key].to_numpy()[places]
        else:
            matrix = np.asarray(matrix).take(places, axis)
    labels = next(iter(orders.values()), None)
    if tables:
        if names is None and labels is None and (has_plain or labelled or "objective" not in tables):
            raise InputError(f"{next(iter(tables))}: a dictionary needs names to go by; give {kind}")
        names = names or labels or list(map(str, tables["objective"]))
        arrays |= {key: _filled(key, table, names, kind) for key, table in tables.items()}
    matrix = [np.asarray(arrays[key]) for key in lines] if is_listed else matrix
    return Aligned({key: arrays[key] for key in vectors}, matrix, names, labels)


def _orders(
    labelled: dict[str, Labels], names: Labels | None, index: Labels | None, kind: str, *, has_plain: bool
) -> dict[str, Labels]:
    """The order that each array's labels must take. `index` has the labels of a Series of names."""
    counted = {key: labels for key, labels in labelled.items() if labels == _counting(len(labels))}
    others = {key: labels for key, labels in labelled.items() if key not in counted}
    named = {key: names for key, labels in others.items() if names and set(labels) == set(names)}
    others = {key: labels for key, labels in others.items() if key not in named}
    if not others:
        return named
    key, first = next(iter(others.items()))
    is_shuffled = set(first) == set(_counting(len(first)))
    if index and set(first) == set(index):
        order = index
    elif is_shuffled and counted and key != "matrix":
        order = _counting(len(first))
    elif names and (named or not set(first).isdisjoint(names)):
        order = names  # which refuses it
    else:
        order = first
        if not (is_shuffled and counted):  # which is refused below
            _check_own_order(
                others, names, kind, has_plain=has_plain or bool(counted), is_shuffled=is_shuffled
            )
    if is_shuffled and counted and order != _counting(len(order)):
        raise InputError(
            f"{key} is numbered out of order and {next(iter(counted))} in order, so it is unclear which "
            f"entries belong together; use .sort_index() to go by the numbers, or {_BY_POSITION}"
        )
    return named | dict.fromkeys(others, order)


def _check_own_order(
    labelled: dict[str, Labels], names: Labels | None, kind: str, *, has_plain: bool, is_shuffled: bool
) -> None:
    """For labels that are not the names. The first array's order is kept, if nothing speaks against it."""
    (key, first), *rest = labelled.items()
    for other, labels in rest:
        if labels != first and (names or (has_plain and key != "matrix")):
            _places(other, labels, first, kind)
            raise InputError(
                f"{key} and {other} have their labels in different orders, and nothing says which is that of "
                f"the {kind}; give the labels as {kind}, in the order that you mean"
            )
    if is_shuffled and key != "matrix" and not rest:
        raise InputError(
            f"{key} is numbered out of order, and nothing says whether its numbers or its positions count; "
            f"use .sort_index() to go by the numbers, or {_BY_POSITION}"
        )
    if is_shuffled and has_plain:
        warn(f"{key} is numbered out of order; we take the arrays without labels to be in that order too")
    elif names and not _is_rising(first) and not all(map(str.__contains__, names, first)):
        warn(
            f"the labels of {key} are not the names of the {kind}, so we go by position and take "
            f"{first[0]!r} for {names[0]!r}; if that is right, {_BY_POSITION}"
        )


def _is_rising(labels: Labels) -> bool:
    """As the default labels are after rows were filtered out."""
    return all(map(str.isdecimal, labels)) and bool((np.diff(list(map(float, labels))) > 0).all())


def _places(key: str, labels: Labels, order: Labels, kind: str) -> list[int]:
    if labels == order:
        return list(range(len(labels)))
    place, fix = {label: k for k, label in enumerate(labels)}, f"correct the labels, or {_BY_POSITION}"
    if len(place) < len(labels):
        raise InputError(f"{key}: the label {Counter(labels).most_common(1)[0][0]!r} comes twice; {fix}")
    if unknown := place.keys() - set(order):
        raise InputError(f"{key}: the label {min(unknown)!r} is not among those of the {kind}; {fix}")
    if missing := set(order) - place.keys():
        raise InputError(f"{key}: it has no entry for {min(missing)!r}; {fix}")
    if len(order) > len(labels):
        raise InputError(f"{key}: the labels of the {kind} repeat, so it cannot be matched to them; {fix}")
    return [place[label] for label in order]


def _filled(key: str, table: Mapping[Any, Any], names: Labels, kind: str) -> list[Any]:
    values = {str(name): value for name, value in table.items()}
    if unknown := values.keys() - set(names):
        raise InputError(f"{key}: {min(unknown)!r} is not among the {kind}; correct it, or remove it")
    return [values.get(name, _DEFAULTS[key]) for name in names]
