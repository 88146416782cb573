"""An instance as a list of what its user required: rows, bounds, integer marks, conflicts and conditions.

A condition is all that a reformulation added for one constraint of the user's, or for one follower.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from lpccgen.core.arrays import Bools, Ints, Sets, owners
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Reformulation
from lpccgen.core.scales import Scales
from lpccgen.explanations.inner_functions import InnerFunctions

ROW, SET, CHAIN, LOWER, UPPER, INTEGER = range(6)
_ALWAYS = -1  # the owner of what restricts none of the user's variables by itself
# Their slacks' upper bounds follow from the user's bounds, and would hide that those take part.
_WITH_INFERRED_BOUNDS = ("indicator", "abs", "max", "min", "complementarity")


class Condition(NamedTuple):
    step: Reformulation
    name: str  # of the user's constraint or variable; empty for a follower and for the products
    is_row: bool = False  # the name is a constraint's


class Requirements:
    """Each row, set, chain, bound and integer mark has a number, in that order. A requirement is known by
    the number of its first part, and `owner` gives that for each part."""

    def __init__(self, instance: Instance) -> None:
        self.scales = Scales.of(instance)
        self.is_added = np.zeros(len(instance.variables), dtype=bool)
        for step in instance.reformulations:
            self.is_added[step.added_columns.start : step.added_columns.stop] = True
        self._definitions = _definitions(instance)
        width = len(instance.variables)
        sizes = [len(instance.rows), len(instance.sets), len(instance.chains), width, width, width]
        self.starts = np.cumsum([0, *sizes])
        self.kinds = owners(self.starts)
        eye = sparse.eye_array(width)
        blocks = [instance.matrix, instance.sets.incidence(width), instance.chains.incidence(width)]
        self._columns = sparse.vstack([*blocks, eye, eye, eye], format="csr").astype(bool)
        self._inner = InnerFunctions(instance, self._columns[: self.starts[CHAIN]], self.is_added)
        self.is_added[self._inner.columns] = True
        self.instance = _without_inferred_bounds(
            self._inner.without_inferred_bounds(instance), list(self._definitions)
        )
        is_stated = np.concatenate([instance.lower > -np.inf, instance.upper < np.inf, instance.integer])
        self.owner = np.arange(self.starts[-1])
        self.owner[self.starts[LOWER] :][~is_stated | np.tile(self.is_added, 3)] = _ALWAYS
        self.owner[list(self._definitions.values())] = _ALWAYS
        self.owner[self._inner.parts] = _ALWAYS
        self.conditions: dict[int, Condition] = {}
        for step in instance.reformulations:
            self._group(step)

    def in_order(self) -> Ints:
        """All requirements, so that those which share variables are near each other."""
        graph = sparse.block_array([[None, self._columns], [self._columns.T, None]], format="csr")
        order = reverse_cuthill_mckee(graph, symmetric_mode=True)
        parts = order[order < len(self.owner)]
        return parts[self.owner[parts] == parts]

    def places(self, chosen: Ints, kind: int) -> Ints:
        """The rows, sets, chains or columns of the chosen requirements of one kind, less the conditions."""
        plain = chosen[(self.kinds[chosen] == kind) & ~self.is_condition(chosen)]
        return np.sort(plain) - self.starts[kind]

    def is_condition(self, chosen: Ints) -> Bools:
        return np.isin(chosen, list(self.conditions))

    def is_conflict(self, chosen: Ints) -> Bools:
        return np.isin(self.kinds[chosen], (SET, CHAIN)) & ~self.is_condition(chosen)

    def without_idle(self, chosen: Ints) -> Ints:
        """Less the bounds and integer marks of variables that nothing else among them holds."""
        is_used = np.concatenate([np.ones(self.starts[LOWER], bool), np.tile(self._parts(chosen)[1], 3)])
        return chosen[is_used[chosen]]

    def model(self, chosen: Ints) -> tuple[Instance, Scales]:
        """The instance with only these requirements, the columns that they hold, and no objective."""
        whole, (is_kept, is_used) = self.instance, self._parts(chosen)
        rows, sets, chains = map(np.flatnonzero, np.split(is_kept, self.starts[1:-1])[:LOWER])
        has_lower, has_upper, is_whole = is_kept[self.starts[LOWER] :].reshape(3, -1) | self.is_added
        columns, new_column = np.flatnonzero(is_used), np.cumsum(is_used) - 1
        kept_sets, kept_chains = whole.sets.select(sets), whole.chains.select(chains)
        model = Instance(
            name=whole.name,
            sense="min",
            constant=0.0,
            variables=tuple(whole.variables[j] for j in columns.tolist()),
            objective=np.zeros(len(columns)),
            lower=np.where(has_lower, whole.lower, -np.inf)[columns],
            upper=np.where(has_upper, whole.upper, np.inf)[columns],
            integer=(is_whole & whole.integer)[columns],
            rows=tuple(whole.rows[i] for i in rows.tolist()),
            matrix=whole.matrix[rows][:, columns],
            row_lower=whole.row_lower[rows],
            row_upper=whole.row_upper[rows],
            sets=Sets(kept_sets.starts, new_column[kept_sets.members]),
            cover=None,
            chains=Sets(kept_chains.starts, new_column[kept_chains.members]),
        )
        return model, Scales(self.scales.columns[columns], self.scales.rows[rows], 1.0)

    def _parts(self, chosen: Ints) -> tuple[Bools, Bools]:
        """Which parts belong to these requirements, and which columns their rows and conflicts hold."""
        is_kept = np.isin(self.owner, chosen)
        is_used = np.zeros(len(self.is_added), dtype=bool)
        is_used[self._columns[np.flatnonzero(is_kept[: self.starts[LOWER]])].indices] = True
        defining = [row for column, row in self._definitions.items() if is_used[column]]
        is_kept[defining] = True
        is_used[self._columns[defining].indices] = True
        inner = self._inner.parts_for(is_used)
        is_kept[inner] = is_used[self._columns[inner].indices] = True
        return is_kept, is_used

    def _group(self, step: Reformulation) -> None:
        """Make a condition of each group of the step's rows and sets that its own columns tie together."""
        first, last = self.starts[SET], self.starts[LOWER]
        added = np.array(step.added_columns, dtype=np.int64)
        sets = first + np.flatnonzero(np.diff(self._columns[first:last][:, added].indptr))
        parts = np.append(np.array(step.added_rows, dtype=np.int64), sets)
        parts = parts[self.owner[parts] == parts]
        if not len(parts):
            return
        if step.kind in ("follower", "products"):
            self.owner[parts] = parts[0]
            self.conditions[int(parts[0])] = Condition(step, "")
            return
        ties = self._columns[parts][:, np.setdiff1d(added, list(self._definitions))]
        graph = sparse.block_array([[None, ties], [ties.T, None]])
        labels = connected_components(graph, directed=False)[1][: len(parts)]
        groups: dict[int, list[int]] = {}
        for part, label in zip(parts.tolist(), labels.tolist(), strict=True):
            groups.setdefault(label, []).append(part)
        row_names = set(self.instance.rows[step.added_rows.start : step.added_rows.stop])
        named: dict[str, int] = {}
        for group in groups.values():
            name = self._name(step, group, row_names)
            self.owner[group] = named.setdefault(name, group[0])
        for name, part in named.items():
            is_row = bool(part < first) and step.kind != "semicontinuous"
            self.conditions[part] = Condition(step, name, is_row)

    def _name(self, step: Reformulation, group: list[int], row_names: set[str]) -> str:
        """A constraint's rows have its name, alone or with an ending. Without one, its variable's serves."""
        names = [self.instance.rows[part] for part in group if part < self.starts[SET]]
        if step.kind == "semicontinuous" or not names:
            columns = self._columns[[group[0]]].indices.tolist()
            defining = [self._definitions[j] for j in columns if j in self._definitions]
            held = self._columns[defining or [group[0]]].indices
            return self.instance.variables[int(held.min())]
        if step.kind in ("and", "or"):
            stem = names[0].rpartition("_")[0]
            return stem if stem in row_names else names[0]
        if step.kind in ("max", "min") and len(names) == 1:
            return names[0].rpartition("_")[0]
        shortest = min(names, key=len)
        return shortest if all(name.startswith(shortest) for name in names) else shortest.rpartition("_")[0]


def _definitions(instance: Instance) -> dict[int, int]:
    """The row of each added column that only shifts a user's variable, which many conditions may share."""
    found = {}
    for step in instance.reformulations:
        if step.kind not in ("indicator", "complementarity"):
            continue
        rows = {instance.rows[i]: i for i in step.added_rows}
        for j in step.added_columns:
            name = instance.variables[j]
            row = f"{name.removeprefix('not_')}_or_not" if step.kind == "indicator" else f"define_{name}"
            if row in rows:
                found[j] = rows[row]
    return found


def _without_inferred_bounds(instance: Instance, defined: list[int]) -> Instance:
    lower, upper, members = instance.lower.copy(), instance.upper.copy(), instance.sets.members
    for step in instance.reformulations:
        if step.kind in _WITH_INFERRED_BOUNDS:
            upper[np.intersect1d(members, np.array(step.added_columns, dtype=np.int64))] = np.inf
    lower[defined], upper[defined] = -np.inf, np.inf
    return replace(instance, lower=lower, upper=upper)
