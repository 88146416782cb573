"""The problem: a linear program, and sets of variables of which at most one is nonzero."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lpccgen.core import labels, limits
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, owners, starts_of
from lpccgen.core.errors import InputError
from lpccgen.core.masks import first_true
from lpccgen.core.reformulation import Products, Reformulation

Sense = Literal["min", "max"]
Vector = ArrayLike | Mapping[Any, float]
NO_SETS = Sets.of([])
SHORT_CHAIN = 16  # members; code that only needs some of the conflicts leaves out a longer chain


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Optimise objective'z + constant over row_lower <= matrix z <= row_upper and lower <= z <= upper,
    with at most one nonzero variable in each set of `conflicts`. Those are the SOS1 `sets`, and the pairs
    that are not neighbours in one of the SOS2 `chains`.

    Make one with `Instance.from_arrays` or `lpccgen.read`, which validate it.
    """

    name: str
    sense: Sense
    constant: float
    variables: tuple[str, ...]
    objective: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    rows: tuple[str, ...]
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    sets: Sets
    cover: Ints | None
    chains: Sets = NO_SETS
    added: int = 0  # the last this many variables are not the user's, but encode something of theirs
    encodings: tuple[str, ...] = ()  # a sentence for each kind of thing that was encoded, only to be shown
    reformulations: tuple[Reformulation, ...] = ()  # what was encoded, and the way back
    group: str | None = None  # instances of one group share a row of means
    products: Products | None = None  # of the objective, only until `reformulations.products` rewrites them

    @classmethod
    def from_arrays(
        cls,
        *,
        sense: Sense,
        objective: Vector,
        matrix: Any = None,
        row_lower: Vector = -np.inf,
        row_upper: Vector = np.inf,
        lower: Vector = 0.0,
        upper: Vector = np.inf,
        integer: Vector = False,
        conflicts: Any = (),
        cover: Iterable[int | str] | None = None,
        constant: float = 0.0,
        name: str = "instance",
        variables: Sequence[str] | None = None,
        rows: Sequence[str] | None = None,
        sos2: Any = (),
        group: str | None = None,
    ) -> "Instance":
        """Build an instance from copies of NumPy or SciPy arrays; a scalar stands for a constant vector.

        `conflicts` is a NetworkX graph, or lists of which at most one member is nonzero. Its nodes or
        members, like those of `cover`, are column numbers or names. In each list of `sos2`, at most two
        members are nonzero, and they are neighbours. Rows with no finite side are left out.

        Arrays from pandas or xarray, and dictionaries, are matched by their labels. Instances of one
        `group` share a row of means in the tables.
        """
        if sense not in ("min", "max"):
            raise InputError(f"sense is {sense!r}; use 'min' or 'max'")
        if not isinstance(name, str) or not name:
            raise InputError("the name is empty; give the instance one")
        if group is not None and not (isinstance(group, str) and group.strip()):
            raise InputError(f"group is {group!r}; give it a name as a string, or leave it out")
        conflicts, sos2 = labels.as_lists(conflicts, "conflicts"), labels.as_lists(sos2, "sos2")
        covers = labels.as_lists([] if cover is None else [cover], "cover")
        matrix = labels.upright(matrix, objective)
        vectors = {"objective": objective, "lower": lower, "upper": upper, "integer": integer}
        by_column = labels.along_columns(vectors, matrix, variables, [conflicts, sos2, covers])
        sides = {"row_lower": row_lower, "row_upper": row_upper}
        by_row = labels.along_rows(sides, by_column.matrix, rows, matrix)
        objective, lower, upper, integer = by_column.vectors.values()
        row_lower, row_upper = by_row.vectors.values()
        matrix, variables, rows = by_row.matrix, by_column.names, by_row.names
        width = int(np.size(by_column.vectors["objective"]))
        if width == 0:
            raise InputError("there are no variables; declare at least one")
        coefficients = _matrix(matrix, width)
        columns = _names(variables, width, "variable", "x")
        row_names = _names(rows, coefficients.shape[0], "row", "r")
        costs = _vector(objective, columns, "objective")
        low, up = _sides(lower, upper, columns, "variable")
        row_low, row_up = _sides(row_lower, row_upper, row_names, "row")
        whole = _vector(integer, columns, "integer") != 0
        _check_finite(costs, coefficients, constant, columns, row_names)
        if (j := first_true(whole & (np.ceil(low) > np.floor(up)))) is not None:
            raise InputError(
                f"variable {columns[j]!r}: no integer lies between {low[j]:g} and {up[j]:g}; widen its bounds"
            )
        binding = np.isfinite(row_low) | np.isfinite(row_up)
        if not binding.all():
            coefficients, row_low, row_up = coefficients[binding], row_low[binding], row_up[binding]
            row_names = tuple(row_names[i] for i in np.flatnonzero(binding))
        sets, chains = _sets(conflicts, columns, "conflict", 2), _sets(sos2, columns, "SOS2 set", 3)
        instance = cls(
            name, sense, float(constant) + 0.0, columns, costs, low, up, whole,
            row_names, coefficients, row_low, row_up, sets, None, chains,
            group=None if group is None else str(group),
        )  # fmt: skip
        if cover is None:
            return instance
        return replace(instance, cover=_checked_cover(covers[0], instance.conflicts, columns))

    @cached_property
    def conflicts(self) -> Sets:
        """Every conflict as a set. This can be large: an SOS2 set of n members gives about n^2 / 2 pairs."""
        sizes = self.chains.sizes
        if (pairs := int(((sizes - 1) * (sizes - 2) // 2).sum())) > limits.CONFLICT_EDGES:
            raise InputError(
                f"its SOS2 sets make {pairs:,} conflict edges, past the limit of {limits.CONFLICT_EDGES:,}; "
                "use the variants lp, mip or sos1, which keep a set whole"
            )
        return _with_distant_pairs(self.sets, self.chains)

    @cached_property
    def short_conflicts(self) -> Sets:
        """Those of `conflicts` that do not come from a long chain."""
        return _with_distant_pairs(
            self.sets, self.chains.select(np.flatnonzero(self.chains.sizes <= SHORT_CHAIN))
        )

    @property
    def conflicting(self) -> Ints:
        """The variables that are in some conflict. The middle of a chain of three is in none."""
        counts = np.bincount(np.append(self.sets.members, self.chains.members), minlength=len(self.variables))
        middles = self.chains.members[self.chains.starts[:-1][self.chains.sizes == 3] + 1]
        np.subtract.at(counts, middles, 1)
        return np.flatnonzero(counts)

    @property
    def is_bilevel(self) -> bool:
        """Whether it holds a follower's optimality conditions."""
        return any(step.kind == "follower" for step in self.reformulations)

    @property
    def unit_factors(self) -> Floats:
        """A variable's value times its factor is in the user's units. The factor is 1 where it is unknown."""
        factors = np.ones(len(self.variables))
        for step in self.reformulations:
            if step.scales is not None:
                factors[step.added_columns.start : step.added_columns.stop] = step.scales
        return factors

    @property
    def sign(self) -> int:
        """Multiplies the objective into one that is minimised."""
        return 1 if self.sense == "min" else -1

    def require_linear(self) -> None:
        """Whatever saves, solves or formulates an instance would silently drop its products."""
        if self.products is not None:
            raise InputError(
                f"the objective of {self.name!r} has products that are not yet rewritten; pass the instance "
                "through lpccgen.read first"
            )

    def require_stated_objective(self, addition: str) -> None:
        if any(step.objective is not None for step in self.reformulations):
            raise InputError(
                f"the objective's products have been rewritten, so it is too late to add {addition}; "
                "start from the original model, and state everything at once"
            )

    def __repr__(self) -> str:
        sizes = f"{len(self.variables)} variables, {len(self.rows)} rows, {len(self.sets)} conflicts"
        if len(self.chains):
            sizes += f", {len(self.chains)} SOS2 sets"
        return f"<Instance {self.name!r}: {self.sense}, {sizes}>"


def _matrix(matrix: Any, width: int) -> sparse.csr_array:
    try:
        result = sparse.csr_array((0, width) if matrix is None else matrix, dtype=np.float64, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"matrix: {error}; give a two-dimensional array of numbers") from None
    if result.ndim != 2 or result.shape[1] != width:
        raise InputError(f"matrix has shape {result.shape}; give it {width} columns, as the objective has")
    result.sum_duplicates()
    result.eliminate_zeros()
    return result


def _names(given: Sequence[str] | None, count: int, kind: str, stem: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{stem}{i}" for i in range(count))
    names = tuple(map(str, given))
    if len(names) != count:
        raise InputError(f"there are {len(names)} {kind} names for {count} {kind}s; give one for each")
    if len(set(names)) < count:
        raise InputError(f"two {kind}s are named {Counter(names).most_common(1)[0][0]!r}; rename one")
    if "" in names:
        raise InputError(f"{kind} {names.index('') + 1} has an empty name; give it one")
    return names


def _vector(values: Vector, names: Sequence[str], what: str) -> Floats:
    try:
        vector = np.broadcast_to(np.asarray(values, dtype=np.float64), len(names)) + 0.0
    except (TypeError, ValueError):
        raise InputError(f"{what}: give one number, or a vector of {len(names)}") from None
    if (i := first_true(np.isnan(vector))) is not None:
        raise InputError(f"{what} of {names[i]!r} is NaN; give a number")
    return vector


def _sides(lower: Vector, upper: Vector, names: Sequence[str], kind: str) -> tuple[Floats, Floats]:
    low, up = _vector(lower, names, f"{kind} lower bound"), _vector(upper, names, f"{kind} upper bound")
    for side in (low, up):
        side[np.abs(side) >= limits.INFINITE] *= np.inf
    if (i := first_true((low > up) | (low == np.inf) | (up == -np.inf))) is not None:
        raise InputError(
            f"{kind} {names[i]!r}: no value lies between the lower bound {low[i]:g} and the upper bound "
            f"{up[i]:g}; correct one of them"
        )
    return low, up


def _check_finite(
    costs: Floats, matrix: sparse.csr_array, constant: float, columns: Sequence[str], rows: Sequence[str]
) -> None:
    fix = f"give a number below {limits.INFINITE:g} in size"
    if not abs(constant) < limits.INFINITE:
        raise InputError(f"the constant is {constant:g}; {fix}")
    if (j := first_true(np.abs(costs) >= limits.INFINITE)) is not None:
        raise InputError(f"objective of {columns[j]!r} is {costs[j]:g}; {fix}")
    if (k := first_true(~(np.abs(matrix.data) < limits.INFINITE))) is not None:
        row, column = rows[owners(matrix.indptr)[k]], columns[matrix.indices[k]]
        raise InputError(f"row {row!r}: the coefficient of {column!r} is {matrix.data[k]:g}; {fix}")


def _numbered(groups: Iterable[Iterable[Any]], columns: Sequence[str], what: str) -> Sets:
    if isinstance(groups, tuple | list) and not groups:
        return NO_SETS
    number: dict[Any, int] = {name: j for j, name in enumerate(columns)}
    number.update((j, j) for j in range(len(columns)))
    try:
        return Sets.of([[number[member] for member in group] for group in groups])
    except KeyError as error:
        raise InputError(f"{what}: {error} is not a variable; use a column's name or number") from None
    except TypeError:
        raise InputError(f"{what}: give lists of columns' names or numbers") from None


def _sets(given: Any, columns: Sequence[str], kind: str, least: int) -> Sets:
    """Sets with fewer than `least` members restrict nothing, and are left out."""
    sets = given if isinstance(given, Sets) else _numbered(given, columns, f"{kind}s")
    keys = np.sort(owners(sets.starts) * len(columns) + sets.members)
    if (repeat := first_true(keys[1:] == keys[:-1])) is not None:
        k, j = divmod(int(keys[repeat]), len(columns))
        raise InputError(f"{kind} {k + 1} lists {columns[j]!r} twice; list it once")
    return sets.select(np.flatnonzero(sets.sizes >= least))


def _with_distant_pairs(sets: Sets, chains: Sets) -> Sets:
    """The sets, and each pair of an SOS2 set's members that are not neighbours."""
    if not len(chains):
        return sets
    chain_ends = chains.starts[owners(chains.starts) + 1]
    later_partners = np.maximum(chain_ends - np.arange(len(chains.members)) - 2, 0)
    runs = starts_of(later_partners)
    first = owners(runs)
    second = first + 2 + np.arange(len(first)) - runs[first]
    return Sets.join([sets, Sets.of_rows(chains.members[np.column_stack([first, second])])])


def _checked_cover(cover: Iterable[int | str], sets: Sets, columns: Sequence[str]) -> Ints:
    chosen = np.unique(_numbered([cover], columns, "cover").members)
    outside = ~np.isin(sets.members, chosen)
    if (k := first_true(np.bincount(owners(sets.starts)[outside]) > 1)) is not None:
        first, second = (columns[j] for j in np.setdiff1d(sets[k], chosen)[:2])
        raise InputError(f"cover: it misses the conflict of {first!r} and {second!r}; add one of them")
    return chosen
