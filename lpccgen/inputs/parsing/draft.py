"""What the MPS and LP readers share: bounds, sets, and the checks that need a line number."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core.arrays import Bools, Floats, Ints, Sets, starts_of
from lpccgen.core.errors import warn
from lpccgen.core.instance import Instance, Sense
from lpccgen.core.masks import first_true
from lpccgen.inputs.parsing.logic import Logic
from lpccgen.inputs.parsing.quadratic_rows import blanked, restored
from lpccgen.inputs.parsing.words import Words, repeats, where
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.quadratic import refuse_terms_in, with_quadratic_terms
from lpccgen.reformulations.quadratic_terms import QuadraticTerms
from lpccgen.support.unique_names import unique_names

_CONSTANT_COLUMNS = (b"Constant", b"ONE_VAR_CONSTANT")  # Gurobi's and ours; Pyomo's
UNDECLARED = "<word> {}; we take it for a variable with no cost and in no row, but check its spelling"


def row_names(words: Words, places: Ints) -> list[bytes]:
    """The names at these places. One that has come before gets a number: `cap`, `cap_2`, `cap_3`."""
    names = list(words.texts(places))
    if len(set(names)) == len(names):
        return names
    again = np.sort(repeats(words.distinct(places)[0]))
    renamed = unique_names((names[i].decode() for i in again.tolist()), set(map(bytes.decode, names)))
    for i, name in zip(again.tolist(), renamed, strict=True):
        names[i] = name.encode()
    words.defer_warning(
        places[again],
        f"a second row is named <word>; we keep both, and call this one {renamed[0]!r}",
    )
    return names


def with_infinities(values: Floats) -> Floats:
    return np.where(np.abs(values) >= limits.INFINITE, np.copysign(np.inf, values), values)


@dataclass(frozen=True, eq=False)
class Side:
    """The lower or the upper bounds, and the place of the name in the record that set each, or -1."""

    values: Floats
    places: Ints

    @classmethod
    def of(cls, words: Words, defaults: Floats, columns: Ints, values: Floats, places: Ints) -> "Side":
        side = cls(defaults.copy(), np.full(len(defaults), -1))
        np.maximum.at(side.places, columns, places)
        values, last = with_infinities(values), side.places[columns] == places
        side.values[columns[last]] = values[last]
        words.defer_warning(
            np.unique(side.places[columns[side.values[columns] != values]]),
            "a bound of <word> was already given; we take the last, though some solvers take the first",
        )
        return side

    @property
    def stated(self) -> Bools:
        return self.places >= 0


def make_binary(words: Words, lower: Side, upper: Side, columns: Ints, places: Ints) -> None:
    low, up = lower.values[columns], upper.values[columns]
    words.defer_warning(
        places[(low != 0) | (upper.stated[columns] & (up != 1))],
        "<word> is binary and has other bounds too; we keep it within both, though some solvers drop one",
    )
    lower.values[columns], upper.values[columns] = np.maximum(low, 0), np.minimum(up, 1)


@dataclass(frozen=True, eq=False)
class SpecialSets:
    """SOS sets as the file lists them. The last four arrays have an entry for each member."""

    heads: Ints  # a place for each set
    second_type: Bools
    owners: Ints
    columns: Ints
    weights: Floats  # NaN where none is given
    places: Ints

    def by_type(self, words: Words) -> tuple[Sets, Sets]:
        """The SOS1 sets, and the SOS2 sets in the order of their weights."""
        keys = self.owners * (self.columns.max(initial=0) + 1) + self.columns
        words.refuse(self.places[repeats(keys)], "<word> is in this set twice; list it once")
        sizes = np.bincount(self.owners, minlength=len(self.heads))
        unweighted = np.isnan(self.weights)
        words.refuse(
            self.places[unweighted & np.isin(self.owners, self.owners[~unweighted])],
            "<word> has no weight, though others in its set do; give it one",
        )
        words.defer_warning(self.heads[sizes == 0], "this set has no members, so we leave it out")
        chosen = where(self.second_type[self.owners])
        chosen = chosen[np.lexsort((self.weights[chosen], self.owners[chosen]))]
        owner, weights = self.owners[chosen], self.weights[chosen]
        words.defer_warning(
            self.places[chosen[1:][(owner[1:] == owner[:-1]) & (weights[1:] == weights[:-1])]],
            "<word> has the same weight as another member of its SOS2 set; we keep them in the order listed, "
            "which solvers need not do",
        )
        return (
            Sets(starts_of(sizes[~self.second_type]), self.columns[~self.second_type[self.owners]]),
            Sets(starts_of(sizes[self.second_type]), self.columns[chosen]),
        )


@dataclass(frozen=True, eq=False)
class Draft:
    """A model as its file states it. The rows of indicators are among its rows."""

    words: Words
    sense: Sense
    constant: float
    variables: list[bytes]
    objective: Floats
    lower: Side
    upper: Side
    integer: Bools
    rows: list[bytes]
    row_places: Ints
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    sets: SpecialSets
    sense_hint: str | None  # why the sense may not be the one that the user's model had
    logic: Logic
    quadratic: QuadraticTerms | None = None

    def instance(self, name: str, *, sense_given: bool) -> Instance:
        self._check_sides()
        self.logic.make_binary(self.words, self.variables, self.lower.values, self.upper.values, self.integer)
        if self.quadratic is None:
            instance = self._linear_instance(name, self._constant_columns())
        else:
            instance = self._quadratic_instance(name, self.quadratic, sense_given)
        self.words.issue_warnings()
        if self.sense_hint and not sense_given and (instance.objective.any() or instance.products):
            warn(self.sense_hint)
        return instance

    def _quadratic_instance(self, name: str, stated: QuadraticTerms, sense_given: bool) -> Instance:
        terms, linear = stated.split(self.lower.values, self.upper.values, len(self.rows))
        conditional, constants = self.logic.conditions.rows, linear[:, [-1]].toarray().ravel()
        names = (list(map(bytes.decode, names)) for names in (self.rows, self.variables))
        refuse_terms_in(terms, conditional, *names)
        rest = replace(
            self,
            constant=self.constant + constants[-1],
            objective=self.objective + linear[[-1], :-1].toarray().ravel(),
            matrix=self.matrix + linear[:-1, :-1],
            row_lower=self.row_lower - constants[:-1],
            row_upper=self.row_upper - constants[:-1],
        )
        folded = rest._constant_columns()
        terms = terms.in_columns(~folded).in_binding_rows(*rest._unconditional_sides())
        linear_part = rest._linear_instance(name, folded, terms)
        return with_quadratic_terms(linear_part, terms, sense_given=sense_given)

    def _unconditional_sides(self) -> tuple[Floats, Floats]:
        """The rows of indicators get no sides, which leaves them out."""
        lower, upper = self.row_lower.copy(), self.row_upper.copy()
        lower[self.logic.conditions.rows], upper[self.logic.conditions.rows] = -np.inf, np.inf
        return lower, upper

    def _linear_instance(self, name: str, folded: Bools, terms: QuadraticTerms | None = None) -> Instance:
        conflicts, chains = (
            Sets(sets.starts, sets.members - np.cumsum(folded)[sets.members])
            for sets in self.sets.by_type(self.words)
        )
        kept = where(~folded)
        variables = [self.variables[j] for j in kept.tolist()] if folded.any() else self.variables
        row_lower, row_upper = self._unconditional_sides()
        instance = Instance.from_arrays(
            name=name,
            sense=self.sense,
            constant=self.constant + self.objective[folded].sum(),
            variables=list(map(bytes.decode, variables)),
            objective=self.objective[kept],
            lower=self.lower.values[kept],
            upper=self.upper.values[kept],
            integer=self.integer[kept],
            rows=list(map(bytes.decode, self.rows)),
            matrix=self.matrix[:, kept] if folded.any() else self.matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            conflicts=conflicts,
            sos2=chains,
        )
        if not self.logic:
            return instance
        if terms is None:
            return self._with_logic(instance, folded)
        return restored(self._with_logic(blanked(instance, terms), folded), instance)

    def _with_logic(self, base: Instance, folded: Bools) -> Instance:
        encoder, renumbered = Encoder(base), np.cumsum(~folded) - 1
        self.logic.encode_columns(encoder, renumbered)
        conditions, rows = self.logic.conditions, self.logic.conditions.rows
        replace(conditions, binaries=renumbered[conditions.binaries]).encode(
            encoder,
            self.words,
            [self.rows[i].decode() for i in rows.tolist()],
            self.matrix[rows][:, where(~folded)],
            with_infinities(np.array([self.row_lower[rows], self.row_upper[rows]])),
        )
        return encoder.instance()

    def _check_sides(self) -> None:
        low, up = self.lower.values, self.upper.values
        places = np.maximum(self.lower.places, self.upper.places)
        if (j := first_true(_empty(low, up) | (self.integer & (np.ceil(low) > np.floor(up))))) is not None:
            default = "" if self.lower.stated[j] else " (the default)"
            raise self.words.error(
                places[j],
                f"no {'integer' if self.integer[j] else 'value'} of <word> lies between the lower bound "
                f"{low[j]:g}{default} and the upper bound {up[j]:g}; correct one of them",
            )
        low, up = with_infinities(self.row_lower), with_infinities(self.row_upper)
        if (i := first_true(_empty(low, up))) is not None:
            raise self.words.error(
                self.row_places[i],
                f"no value of row {self.rows[i].decode()!r} lies between {low[i]:g} and {up[i]:g}; "
                "correct its sides",
            )

    def _constant_columns(self) -> Bools:
        folded = np.zeros(len(self.variables), dtype=bool)
        binding = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)  # unlike MPS's objective
        for j in where((self.lower.values == 1) & (self.upper.values == 1)).tolist():
            if self.variables[j] in _CONSTANT_COLUMNS:
                in_rows = self.matrix[:, [j]].toarray()[binding].any()
                folded[j] = not in_rows and j not in self.sets.columns and j not in self.logic.columns
        return folded & ~folded.all()  # an instance needs a variable


def _empty(lower: Floats, upper: Floats) -> Bools:
    return ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
