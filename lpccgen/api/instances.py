"""`read`, `draw` and `save`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lpccgen.api.calls import public
from lpccgen.api.keywords import (
    Conflicts,
    PathLike,
    aux_file,
    choice,
    file_path,
    name_pairs,
    number,
    optional,
    whole,
    wrong_type,
)
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance, Sense
from lpccgen.folder import files
from lpccgen.folder.instance_json import to_json
from lpccgen.inputs import read_input
from lpccgen.inputs.conflict_patterns import with_conflicts
from lpccgen.inputs.described_conditions import with_stated_followers
from lpccgen.inputs.described_products import with_stated_products
from lpccgen.inputs.description import require_distinct
from lpccgen.inputs.families import FAMILIES
from lpccgen.inputs.objects import tool_of
from lpccgen.inputs.suite import family_requests
from lpccgen.jobs.sources import seeds_of
from lpccgen.reformulations.products import linearised


def _path_or_model(name: str, value: Any) -> Any:
    if isinstance(value, Instance) or tool_of(value):
        return value
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(name, value, "a path, an Instance, or a linopy or Pyomo model")
    return file_path(name, value)


def _followers(name: str, value: Any) -> Any:
    tables = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(table, Mapping) for table in tables):
        raise wrong_type(name, value, "a dictionary with sense, variables and constraints, or a list of them")
    return tables


def _products(name: str, value: Any) -> Any:
    entries = list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else None
    if entries is None or not all(isinstance(entry, list | tuple | np.ndarray) for entry in entries):
        raise wrong_type(name, value, 'lists of two names and a weight, as in [["price", "sold", 1]]')
    return entries


@public(path=_path_or_model, follower=optional(_followers), products=optional(_products))
def read(
    path: PathLike | Instance | Any,
    *,
    sense: Sense | None = None,
    aux: PathLike | bool | None = None,
    conflicts: Conflicts | None = None,
    follower: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    products: Iterable[Sequence[str | float]] | None = None,
) -> Instance:
    """The instance in any input file but a suite, or in a linopy or Pyomo model; `sense` overrides its own.

    `conflicts` are added to it: [("charge_*", "discharge_*")]. Each is two names, or two patterns whose `*`
    stands for the same text in both, or two indexed variables, which are paired at equal indices.

    `aux` is the file with the model's follower, or False to ignore the one beside it. Or else `follower`
    states one, for a file or an Instance: {"sense": "min", "variables": {"y": 2}, "constraints": ["cap"]}.
    It may also have "products" and "duals", and a list states several followers.

    `products` are added to the objective, each as two names and a weight: [["price", "sold", 1]].
    """
    pairs = name_pairs("conflicts", conflicts)
    if isinstance(aux, Path) and (follower is not None or not isinstance(path, Path)):
        raise InputError("aux goes with a file, and without follower; leave out one of them")
    if not isinstance(path, Path):
        given: Any = path
        if tool := tool_of(path):
            given = tool.read(path)
            # Only a tool with named dimensions can have the same indices in another order.
            if hasattr(tool, "aligned"):
                pairs = tool.aligned(path, pairs)
        given = replace(given, sense=sense or given.sense)
        return _completed(with_conflicts(given, pairs), follower, products)
    # A stated follower takes the place of any file beside the model.
    aux = aux_file("aux", aux) if follower is None else False
    instance = read_input(path, sense, aux, conflicts=pairs, is_whole=follower is None and products is None)
    if not isinstance(instance, Instance):
        raise InputError(
            f"{path}: this is a suite; run `lpccgen generate` on it, and read what is in instances/"
        )
    return _completed(instance, follower, products)


def _completed(instance: Instance, followers: Any, products: Any) -> Instance:
    """The products are rewritten last, since that may need the followers' optimality conditions."""
    instance = with_stated_products(instance, _plain(products or []))
    if followers is not None:
        instance = with_stated_followers(instance, [_plain(_with_costs(table)) for table in followers])
    return instance if instance.products is None else linearised(instance)


def _with_costs(follower: Mapping[str, Any]) -> Mapping[str, Any]:
    """With costs from pandas or xarray as a dictionary, by their labels."""
    costs: Any = follower.get("variables")
    costs = costs.to_series() if hasattr(costs, "indexes") else costs
    if isinstance(costs, Mapping) or not hasattr(costs, "items"):
        return follower
    require_distinct([str(name) for name, _ in costs.items()], "follower: {!r} has two costs; keep one")
    return {**follower, "variables": {str(name): cost for name, cost in costs.items()}}


def _plain(value: Any) -> Any:
    """With NumPy's numbers, strings and arrays as Python's."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _numbers(_: str, parameters: dict[str, Any]) -> dict[str, float]:
    return {
        name: whole(name, value) if number(name, value).is_integer() else float(value)
        for name, value in parameters.items()
    }


@public(kind=choice(FAMILIES), parameters=_numbers)
def draw(kind: str, *, seed: int = 0, feasible: bool = False, **parameters: float) -> Instance:
    """The instance that a suite gives for this seed, as in draw("cmkpc", n=20, m=5, density=0.35).

    With `feasible`, it is the first from that seed on that is proved feasible.
    """
    wanted = FAMILIES[kind].PARAMETERS
    if unknown := parameters.keys() - set(wanted):
        raise InputError(f"{min(unknown)!r} does not apply; {kind} takes {', '.join(wanted)}")
    [request] = family_requests({"kind": kind, "seed": seed, "feasible": feasible, **parameters})
    return request.recipe.draw(next(seeds_of(request)))


@public()
def save(instance: Instance, path: PathLike) -> None:
    """Write the instance as JSON, which `read` and the commands open."""
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: save writes JSON; end the name with .json, or use write for MPS and LP")
    files.save(Path(path), to_json(instance))
