"""Instances in JSON or TOML.

The top level has the keys of `_Description`. Each variable is a table with the keys of `Variable`, and each
constraint one with those of `Constraint`. Unknown and repeated keys are refused.
"""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import msgspec
import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core.arrays import starts_of
from lpccgen.core.errors import InputError, located, suggest
from lpccgen.core.instance import Instance
from lpccgen.inputs.parsing.blocks import filled_lines, replaced
from lpccgen.inputs.stored_reformulations import Record, RecordReader, with_old_follower

S = TypeVar("S", bound=msgspec.Struct)
Bound = float | Literal["inf", "+inf", "-inf"] | None
UNSET = msgspec.UNSET


class Variable(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    lower: Bound = 0.0
    upper: Bound = None
    objective: float = 0.0
    integer: bool = False


class Constraint(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    name: str | msgspec.UnsetType = UNSET
    terms: dict[str, Any]
    lower: Bound | msgspec.UnsetType = UNSET
    upper: Bound | msgspec.UnsetType = UNSET
    equals: float | msgspec.UnsetType = UNSET
    complements: str | None = None


class _Description(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    version: Literal[1] = 1
    name: str | None = None
    group: str | None = None
    sense: Literal["min", "max"]
    constant: float = 0.0
    variables: dict[str, Any]
    constraints: list[Any] = []
    conflicts: list[list[str]] = []
    sos2: list[list[str]] = []
    products: list[Any] = []
    follower: dict[str, Any] | list[dict[str, Any]] | None = None
    cover: list[str] | None = None
    added: Annotated[int, msgspec.Meta(ge=0)] = 0
    encodings: list[str] = []
    reformulations: list[Any] = []


def parse(data: bytes, syntax: str) -> dict[str, Any]:
    """The top-level table of a JSON or TOML file."""
    _check_nesting(data)
    try:
        text = data.decode()
        table = json.loads(text, object_pairs_hook=_unique_keys) if syntax == "json" else tomllib.loads(text)
        if re.search(rb"\\u[dD][89a-fA-F]", data):  # JSON can spell half a surrogate pair
            json.dumps(table, ensure_ascii=False, default=str).encode()
    except InputError:
        raise
    except UnicodeError:
        raise InputError("a \\u escape in a name is not valid Unicode; retype the name") from None
    except json.JSONDecodeError as error:
        raise _syntax_error(text, error.lineno, error.colno, error.msg, syntax) from None
    except (ValueError, RecursionError) as error:
        if place := re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error)):
            raise _syntax_error(text, int(place[2]), int(place[3]), place[1], syntax) from None
        raise InputError(f"{error}; mend the {syntax.upper()} there") from None
    if not isinstance(table, dict):
        raise InputError('the top level is not an object; write {"sense": ..., "variables": ...}')
    return table


def _syntax_error(text: str, line: int, column: int, problem: str, syntax: str) -> InputError:
    near = next((found for number, found in filled_lines(text) if number == line), "")
    near = near[max(column - 13, 0) : column + 12]
    return InputError(
        f"line {line}, column {column}: {problem}, near {near!r}; mend the {syntax.upper()} there"
    )


def validated(table: Any, kind: type[S]) -> S:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        keys = kind.__struct_fields__
        if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
            raise InputError(f"unknown key {unknown[1]!r}; {suggest(unknown[1], keys)}") from None
        if absent := re.fullmatch(r"Object missing required field `(.*)`", problem):
            raise InputError(f"the key {absent[1]!r} is missing; add it") from None
        place = place.rstrip("`")
        fix = _FIXES.get(place, "correct it")
        raise InputError(f"{place + ': ' if place else ''}{problem[0].lower()}{problem[1:]}; {fix}") from None


_FIXES = {
    "sense": 'write "min" or "max"',
    "version": "write 1, or upgrade lpccgen, as this one reads version 1",
    "lower": 'write a number or "-inf"',
    "upper": 'write a number or "inf"',
    "integer": "write true or false",
    "products": 'write lists of two names and a weight, as in [["price", "sold", 1]]',
    "duals": 'give each constraint its variable, as in { demand = "price" }',
    "objective": 'write a number; for a price times a quantity, use products = [["price", "sold", 1]]',
    "kind": "correct it, or upgrade lpccgen if a later version wrote the file",
}


class Parts(NamedTuple):
    """A description, with what is still to be encoded set apart."""

    instance: Instance
    rows: list[str]  # also those that the instance left out for having no finite side
    conditions: list[Constraint]
    follower: dict[str, Any] | list[dict[str, Any]] | None
    products: list[Any]


def to_instance(table: dict[str, Any], default_name: str) -> Instance:
    """An instance as we store it, with everything encoded."""
    parts = to_parts(table, default_name)
    if parts.conditions or parts.products or parts.follower is not None:
        raise InputError("a stored instance has no follower, products or complements; generate it again")
    return parts.instance


def to_parts(table: dict[str, Any], default_name: str) -> Parts:
    described = validated(with_plain_sense(table), _Description)
    variables = []
    for name, fields in described.variables.items():
        with located(f"variable {name!r}"):
            variables.append(validated(fields, Variable))
    column = {name: j for j, name in enumerate(described.variables)}
    constraints = []
    for number, fields in enumerate(described.constraints, 1):
        label = fields.get("name") if isinstance(fields, dict) else None
        with located(f"constraint {number}" + (f" ({label!r})" if label else "")):
            constraints.append(_checked_constraint(fields, column, variables))
    for key, names in (
        ("conflicts", chain.from_iterable(described.conflicts)),
        ("sos2", chain.from_iterable(described.sos2)),
        ("cover", described.cover),
    ):
        with located(key):
            require_declared(names or (), column)
    for constraint, name in zip(constraints, _row_names(constraints), strict=True):
        constraint.name = name
    conditions = [c for c in constraints if c.complements is not None]
    if conditions:
        require_distinct([str(c.name) for c in constraints], "two constraints are named {!r}; rename one")
    constraints = [c for c in constraints if c.complements is None]
    sides = [(c.lower, c.upper) if c.equals is UNSET else (c.equals, c.equals) for c in constraints]
    rows = [str(c.name) for c in constraints]
    instance = Instance.from_arrays(
        name=default_name if described.name is None else described.name,
        group=described.group,
        sense=described.sense,
        constant=described.constant,
        variables=list(column),
        objective=[v.objective for v in variables],
        lower=[bound_or(v.lower, -np.inf) for v in variables],
        upper=[bound_or(v.upper, np.inf) for v in variables],
        integer=[v.integer for v in variables],
        rows=rows,
        matrix=matrix_of(constraints, column),
        row_lower=[bound_or(lower, -np.inf) for lower, _ in sides],
        row_upper=[bound_or(upper, np.inf) for _, upper in sides],
        conflicts=described.conflicts,
        sos2=described.sos2,
        cover=described.cover,
    )
    if described.added > len(variables):
        raise InputError("added: it counts more variables than there are; leave it out")
    instance = replace(instance, added=described.added, encodings=tuple(described.encodings))
    instance = _with_records(instance, described.reformulations)
    return Parts(instance, rows, conditions, described.follower, described.products)


def _with_records(instance: Instance, tables: list[Any]) -> Instance:
    steps = []
    if tables:
        reader = RecordReader(instance)
        for number, table in enumerate(tables, 1):
            with located(f"reformulation {number}"):
                steps.append(reader.read(validated(table, Record)))
    return replace(instance, reformulations=tuple(with_old_follower(instance, steps)))


def matrix_of(constraints: list[Constraint], column: dict[str, int]) -> sparse.csr_array:
    values = np.fromiter(chain.from_iterable(c.terms.values() for c in constraints), np.float64)
    columns = np.fromiter(
        map(column.__getitem__, chain.from_iterable(c.terms for c in constraints)), np.int64
    )
    starts = starts_of(np.array([len(c.terms) for c in constraints], dtype=np.int64))
    return sparse.csr_array((values, columns, starts), shape=(len(constraints), len(column)))


def with_plain_sense(table: dict[str, Any]) -> dict[str, Any]:
    return table | {"sense": sense.strip().lower()} if isinstance(sense := table.get("sense"), str) else table


def require_distinct(names: list[str], message: str) -> None:
    if len(set(names)) < len(names):
        raise InputError(message.format(Counter(names).most_common(1)[0][0]))


def bound_or(value: Bound | msgspec.UnsetType, absent: float) -> float:
    return absent if value is None or value is UNSET else float(value)


def _checked_constraint(fields: Any, column: dict[str, int], variables: list[Variable]) -> Constraint:
    constraint = validated(fields, Constraint)
    has_side = constraint.lower is not UNSET or constraint.upper is not UNSET
    if constraint.complements is not None:
        require_declared([constraint.complements], column)
        _check_condition(constraint, variables[column[constraint.complements]])
    elif has_side == (constraint.equals is not UNSET):
        raise InputError("give it lower, upper, both, or equals alone")
    require_declared(constraint.terms, column)
    constraint.terms = as_numbers(constraint.terms, "coefficient")
    return constraint


def _check_condition(constraint: Constraint, variable: Variable) -> None:
    sides = [side for side in (constraint.lower, constraint.upper, constraint.equals) if side is not UNSET]
    if len(sides) > 1 or not all(abs(bound_or(side, np.inf)) < limits.INFINITE for side in sides):
        raise InputError("with complements, give it one finite side: lower, upper or equals")
    for key, side, bound in (
        ("lower", constraint.lower, variable.lower),
        ("upper", constraint.upper, variable.upper),
    ):
        if side is not UNSET and abs(bound_or(bound, np.inf)) >= limits.INFINITE:
            raise InputError(
                f"its {key} side complements the {key} bound of {constraint.complements!r}, which has none; "
                "give it one, or negate the constraint to use the other bound"
            )


def as_numbers(terms: dict[str, Any], what: str, limit: float | None = None) -> dict[str, float]:
    try:
        numbers = msgspec.convert(terms, dict[str, float])
    except msgspec.ValidationError:
        wrong = (
            name
            for name, value in terms.items()
            if not isinstance(value, float | int) or isinstance(value, bool)
        )
        raise InputError(
            f"the {what} of {next(wrong, 'a variable')!r} is not a usable number; write one"
        ) from None
    if limit and (too_large := [name for name, x in numbers.items() if not abs(x) < limit]):
        name = too_large[0]
        raise InputError(
            f"the {what} of {name!r} is {numbers[name]:g}; give a number below {limit:g} in size"
        )
    return numbers


def require_declared(names: Any, column: Mapping[str, int]) -> None:
    if unknown := set(names).difference(column):
        name = min(unknown)
        raise InputError(f"{name!r} is not declared under variables; declare it, or {suggest(name, column)}")


def _row_names(constraints: list[Constraint]) -> list[str]:
    taken = {c.name for c in constraints}
    names = []
    for i, constraint in enumerate(constraints):
        name = f"r{i}"
        while name in taken:
            name += "_"
        names.append(name if constraint.name is UNSET else constraint.name)
    return names


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(
            f"the key {key!r} appears twice in the object that starts with {pairs[0][0]!r}; keep one"
        )
    return table


def _check_nesting(data: bytes) -> None:
    bare = replaced(rb""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*""", b"", data)
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), dtype=np.uint8)
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)
    if depth > limits.NESTING or re.search(rb"(?m)^[^=\n.]*+(?:\.[^=\n.,]*+){%d}" % limits.NESTING, bare):
        raise InputError(
            f"it nests deeper than the limit of {limits.NESTING} levels; an instance needs only 4"
        )
