"""Suites: grids of random instances.

A suite is a JSON or TOML table whose key `family` lists tables with the keys of `_Family`. A parameter may be
a list of values, and each combination of them is drawn.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from lpccgen.core import limits
from lpccgen.core.errors import InputError, located, suggest
from lpccgen.inputs.description import validated
from lpccgen.inputs.families import FAMILIES, Recipe

Count = Annotated[int, Meta(ge=1, le=limits.VARIABLES)]
Extent = Annotated[int, Meta(ge=0, le=limits.VARIABLES)]
Density = Annotated[float, Meta(ge=0, le=1)]
Seed = Annotated[int, Meta(ge=0, lt=2**31)]


class _Suite(msgspec.Struct, forbid_unknown_fields=True):
    family: Annotated[list[Any], Meta(min_length=1)]
    name: str = ""
    version: Literal[1] = 1


class _Family(msgspec.Struct, forbid_unknown_fields=True):
    kind: str
    n: Count | list[Count] = []
    m: Count | list[Count] = []
    p: Extent | list[Extent] = []
    sources: Count | list[Count] = []
    destinations: Count | list[Count] = []
    density: Density | list[Density] = []
    count: Count | None = None
    seed: Seed | None = None
    seeds: Annotated[list[Seed], Meta(min_length=1)] | None = None
    feasible: bool = False


_PARAMETERS = ("n", "m", "p", "sources", "destinations", "density")


@dataclass(frozen=True)
class Request:
    """Instances to draw at one point of a family's grid."""

    recipe: Recipe
    seeds: range | list[int]  # with `feasible`, a range only says where to start and how many are wanted
    feasible: bool


def to_requests(table: dict[str, Any]) -> list[Request]:
    requests: list[Request] = []
    total = 0
    for number, fields in enumerate(validated(table, _Suite).family, 1):
        with located(f"family {number}"):
            more = family_requests(fields, total)
        requests += more
        total += sum(len(request.seeds) for request in more)
    return requests


def family_requests(fields: dict[str, Any], earlier_instances: int = 0) -> list[Request]:
    """One for each point of a family's grid."""
    family = validated(fields, _Family)
    family.kind = family.kind.strip().lower()
    grid, seeds = _grid(family), _seeds(family)
    if earlier_instances + len(seeds) * math.prod(map(len, grid.values())) > limits.SUITE_INSTANCES:
        raise InputError(f"the suite passes the limit of {limits.SUITE_INSTANCES:,} instances; split it")
    recipes = [Recipe(family.kind, dict(zip(grid, point, strict=True))) for point in product(*grid.values())]
    for recipe in recipes:
        _check_size(recipe)
    return [Request(recipe, seeds, family.feasible) for recipe in recipes]


def _grid(family: _Family) -> dict[str, list[Any]]:
    if family.kind not in FAMILIES:
        raise InputError(f"unknown kind {family.kind!r}; {suggest(family.kind, FAMILIES)}")
    wanted = FAMILIES[family.kind].PARAMETERS
    for key in _PARAMETERS:
        if (getattr(family, key) != []) != (key in wanted):
            problem = f"{key!r} is missing" if key in wanted else f"{key!r} does not apply"
            raise InputError(f"{problem}; {family.kind} takes {', '.join(wanted)}")
    values = {key: getattr(family, key) for key in wanted}
    grid = {key: value if isinstance(value, list) else [value] for key, value in values.items()}
    for key, listed in grid.items():
        if len(set(listed)) < len(listed):
            raise InputError(f"{key!r} lists a value twice; list it once")
    return grid


def _seeds(family: _Family) -> range | list[int]:
    if family.seeds is None:
        return range(family.seed or 0, (family.seed or 0) + (family.count or 1))
    if family.seed is not None or family.count not in (None, len(family.seeds)):
        raise InputError("'seeds' lists every seed; remove 'seed' and 'count'")
    if len(set(family.seeds)) < len(family.seeds):
        raise InputError("'seeds' lists a seed twice; list it once")
    return family.seeds


def _check_size(recipe: Recipe) -> None:
    nonzeros, edges, variables, rows = recipe.size()
    for amount, what, limit in (
        (nonzeros, "nonzeros", limits.HELD_NONZEROS),
        (edges, "conflict edges", limits.CONFLICT_EDGES),
        (variables + rows, "variables and rows", limits.UNLISTED),
    ):
        if amount > limit:
            raise InputError(
                f"{recipe.group} has about {amount:,.0f} {what}, past the limit of {limit:,}; make it smaller"
            )
