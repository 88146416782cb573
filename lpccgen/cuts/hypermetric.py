"""Hypermetric inequalities: m (m - 1) >= 0, where m is a whole number plus some 0/1 variables, minus others.

With moments E t and E t t', the best constant leaves the variance of m less f (1 - f), where f is the
fractional part of its mean. A local search from seeded random starts looks for sums that make this negative.
"""

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats

SIZES = (3, 4, 5, 7)  # variables in a sum
STARTS = 4  # for each size and fractional variable
SWEEPS = 1
_FRACTIONAL = 0.01


def violated(mean: Floats, products: Floats, least: float, most: int) -> sparse.csr_array:
    """Up to `most` sums m over (1, t), violated by `least` or more. The diagonal of `products` is `mean`."""
    free = np.flatnonzero((mean > _FRACTIONAL) & (mean < 1 - _FRACTIONAL))
    covariance = (products - np.outer(mean, mean))[np.ix_(free, free)]
    random = np.random.default_rng(0)
    found = [_searched(mean[free], covariance, size, random) for size in SIZES if size <= len(free)]
    if not found:
        return sparse.csr_array((0, len(mean) + 1))
    signs = np.concatenate(found)
    signs *= signs[np.arange(len(signs)), np.argmax(signs != 0, axis=1), None]  # m and 1 - m give one row
    signs = signs[np.unique(signs @ random.random(len(free)), return_index=True)[1]]
    middle = signs @ mean[free]
    values = ((signs @ covariance) * signs).sum(axis=1) - (middle % 1) * (1 - middle % 1)
    order = np.argsort(values / np.abs(signs).sum(axis=1), kind="stable")
    chosen = order[values[order] < -least][:most]
    sums = np.zeros((len(chosen), len(mean) + 1))
    sums[:, 0], sums[:, 1 + free] = -np.floor(middle[chosen]), signs[chosen]
    return sparse.csr_array(sums)


def _searched(mean: Floats, covariance: Floats, size: int, random: np.random.Generator) -> Floats:
    """Each start grows greedily from two variables, and then has each replaced in turn by the best."""
    k = len(mean)
    # Literal j is t_j, and literal k + j is -t_j. Single precision is enough to choose by.
    means = np.append(mean, -mean).astype(np.float32)
    twice = 2 * np.block([[covariance, -covariance], [-covariance, covariance]]).astype(np.float32)
    own = twice.diagonal() / 2
    twice += 100 * np.tile(np.eye(k, dtype=np.float32), (2, 2))  # no variable comes twice
    literals = np.zeros((size, STARTS * k), dtype=np.int64)
    literals[0] = random.integers(k, size=STARTS * k)
    second = (literals[0] + random.integers(1, k, STARTS * k)) % k
    is_negated = random.integers(2, size=STARTS * k)
    literals[1] = second + k * is_negated
    growth, middle = own + twice[literals[0]] + twice[literals[1]], means[literals[:2]].sum(axis=0)
    for step in range(2, size * (1 + SWEEPS)):
        slot = literals[step % size]
        if step >= size:
            growth -= twice[slot]
            middle -= means[slot]
        part = middle[:, None] + means
        part -= np.floor(part)
        slot[:] = np.argmin(growth - part * (1 - part), axis=1)
        growth += twice[slot]
        middle += means[slot]
    signs = np.zeros((STARTS * k, k))
    signs[np.arange(STARTS * k), literals % k] = np.where(literals < k, 1.0, -1.0)
    return signs
