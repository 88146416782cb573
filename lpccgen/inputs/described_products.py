"""The key `products` of a description or a follower: lists of two variables' names and a weight."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from lpccgen.core import limits
from lpccgen.core.errors import InputError, located
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Products
from lpccgen.inputs.description import require_declared


def declared_columns(instance: Instance) -> dict[str, int]:
    return {name: j for j, name in enumerate(instance.variables[: len(instance.variables) - instance.added])}


def to_products(entries: Sequence[Any], column: Mapping[str, int]) -> Products | None:
    """None if no weight differs from 0."""
    with located("products"):
        terms = [_term(number, entry) for number, entry in enumerate(entries, 1)]
        require_declared((name for term in terms for name in term[:2]), column)
    kept = [(column[first], column[second], weight) for first, second, weight in terms if weight]
    if not kept:
        return None
    first, second, weights = map(np.array, zip(*kept, strict=True))
    return Products(first, second, weights)


def _term(number: int, entry: Any) -> tuple[str, str, float]:
    try:
        term = msgspec.convert(entry, tuple[str, str, float])
    except msgspec.ValidationError:
        raise InputError(
            f"entry {number} is {reprlib.repr(entry)}; give each as two names and a weight, as in "
            'products = [["price", "sold", 1]]'
        ) from None
    if not abs(term[2]) < limits.INFINITE:
        raise InputError(
            f"the weight of {term[0]!r} times {term[1]!r} is {term[2]:g}; give a number below "
            f"{limits.INFINITE:g} in size"
        )
    return term


def with_stated_products(instance: Instance, entries: Sequence[Any]) -> Instance:
    """They join any that the objective has, and are still to be rewritten."""
    products = to_products(entries, declared_columns(instance)) if entries else None
    if products is None:
        return instance
    instance.require_stated_objective("more products")
    if (earlier := instance.products) is not None:
        products = Products(
            np.append(earlier.first, products.first),
            np.append(earlier.second, products.second),
            np.append(earlier.weights, products.weights),
        )
    return replace(instance, products=products)
