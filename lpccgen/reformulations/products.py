"""An objective with products, as a linear one that has the same value at every solution.

The equations and conflicts cancel what they can (`linear_form`), and that is checked (`identity`). What is
left needs a factor with finitely many values (`discrete_products`). Any other product is refused.
"""

from dataclasses import replace

import numpy as np

from lpccgen.core import limits
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.masks import first_true
from lpccgen.core.reformulation import Products, QuadraticObjective
from lpccgen.reformulations.discrete_products import DiscreteFactors
from lpccgen.reformulations.elimination import cleaned
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.identity import Identity
from lpccgen.reformulations.linear_form import SolvedEquations, identity_of, linear_part
from lpccgen.reformulations.vanishing import components_of, edges_beside, equations_of, pair_keys
from lpccgen.support.wording import counted

_NAMED = 6  # products in a message


def linearised(instance: Instance) -> Instance:
    if instance.products is None:
        return instance
    stated = QuadraticObjective(instance.constant, instance.objective, instance.products)
    instance = replace(instance, products=None)
    products = _merged(instance, stated.products)
    if not len(products.weights):
        return instance

    equations, sides = equations_of(instance)
    factors = DiscreteFactors(instance, equations, sides)
    is_discrete = factors.cover(products)
    components = components_of(equations)
    touched = components[np.append(products.first, products.second)]
    is_needed = np.isin(components[equations.indices[equations.indptr[:-1]]], touched)
    edges = edges_beside(instance, products, components)
    solved = SolvedEquations.of(equations[is_needed], sides[is_needed], edges)
    linear, weighted_edges = linear_part(solved, products, edges, is_discrete)
    left = replace(products, weights=_sum(products.weights, -linear.weights))
    stays = left.weights != 0
    if (stays & ~is_discrete).any():
        raise _refusal(instance, _selected(products, stays & ~is_discrete))
    identity = identity_of(solved, linear, weighted_edges)
    _require_exact(instance, identity)

    encoder, left = Encoder(instance), _selected(left, stays)
    encoder.begin("products", products.first, products.second)
    costs = factors.encode(encoder, left) if stays.any() else np.zeros(len(identity.linear))
    for part in (identity.linear, np.append(instance.objective, instance.constant)):
        costs = _sum(costs, np.concatenate([part[:-1], np.zeros(len(costs) - len(part)), part[-1:]]))
    encoder.note(_summary(instance, _selected(products, ~stays), left))
    return _with_objective(encoder, costs, stated)


def _merged(instance: Instance, products: Products) -> Products:
    """Each pair of columns once, in the order of the columns, and none with a weight of 0."""
    if (k := first_true(~(np.abs(products.weights) < limits.INFINITE))) is not None:
        first, second = instance.variables[products.first[k]], instance.variables[products.second[k]]
        raise InputError(
            f"the weight of {first!r} * {second!r} is {products.weights[k]:g}; give a number below "
            f"{limits.INFINITE:g} in size"
        )
    keys = pair_keys(products.first, products.second, len(instance.variables))
    _, chosen, position = np.unique(keys, return_index=True, return_inverse=True)
    weights, sizes = np.bincount(position, products.weights), np.bincount(position, np.abs(products.weights))
    merged = Products(products.first[chosen], products.second[chosen], weights.astype(float))
    return _selected(merged, np.abs(weights) > tol.SHORT_SUM * sizes)


def _selected(products: Products, chosen: Bools) -> Products:
    return Products(products.first[chosen], products.second[chosen], products.weights[chosen])


def _sum(left: Floats, right: Floats) -> Floats:
    """A number to which nothing is added keeps all of its digits."""
    total = left + right
    return np.where((left == 0) | (right == 0), total, cleaned(total, np.abs(left) + np.abs(right)))


def _require_exact(instance: Instance, identity: Identity) -> None:
    if len(unmatched := identity.unmatched()):
        products = identity.products
        is_near = np.isin(products.first, unmatched) | np.isin(products.second, unmatched)
        named = _selected(products, is_near) if is_near.any() else products
        raise InputError(
            f"round-off hides whether {_listed(instance, named)} in the objective can be made linear; choose "
            "units that bring the equations' coefficients nearer 1, or write the objective in linear form"
        )


def _with_objective(encoder: Encoder, costs: Floats, stated: QuadraticObjective) -> Instance:
    """The last of the costs is the constant."""
    result = encoder.instance()
    if not (np.abs(costs) < limits.INFINITE).all():
        raise InputError(
            f"the linear form of its objective has a cost of {np.abs(costs).max():g}; remove bounds that "
            "stand for none, or choose larger units"
        )
    *earlier, record = result.reformulations
    return replace(
        result,
        objective=costs[:-1] + 0.0,
        constant=float(costs[-1]) + 0.0,
        group=encoder.base.group,
        reformulations=(*earlier, replace(record, objective=stated)),
    )


def _listed(instance: Instance, products: Products, most: int = _NAMED) -> str:
    names, count = instance.variables, len(products.weights)
    pairs = zip(products.first[:most].tolist(), products.second[:most].tolist(), strict=True)
    text = ", ".join(f"{names[i]!r} * {names[j]!r}" for i, j in pairs)
    return f"{text} and {count - most:,} more" if count > most else text


def _refusal(instance: Instance, products: Products) -> InputError:
    subject = "product" if len(products.weights) == 1 else "products"
    message = (
        f"the equations and conflicts do not make the objective's {subject} {_listed(instance, products)} "
        "linear; fix one variable of each product, or let it take listed values (a sum of values times "
        "binaries, in an equation)"
    )
    columns = np.append(products.first, products.second)
    if (k := first_true(instance.integer[columns])) is not None:
        name = instance.variables[columns[k]]
        message += f", or give the integer {name!r} bounds that are less than {tol.HUGE_BOUND:,.0f} apart"
    return InputError(message)


def _summary(instance: Instance, cancelled: Products, discrete: Products) -> str:
    ways = [
        (cancelled, "became linear terms that have the same value at every solution"),
        (discrete, "became conflicts, through a factor with finitely many values"),
    ]
    parts = [
        f"{counted(len(products.weights), 'product')} ({_listed(instance, products, 2)}) {how}"
        for products, how in ways
        if len(products.weights)
    ]
    return f"In the objective, {', and '.join(parts)}."
