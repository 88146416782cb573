"""How `run` orders its writing, and divides its time budget among relaxations that nobody asked for."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace

from lpccgen.core import options
from lpccgen.core.catalogue import VARIANTS, WEAKEST
from lpccgen.jobs.plan import Planned


def time_shares(item: Planned) -> dict[str, float]:
    """Seconds for each cut loop and each solve of the large relaxations.

    The shares are equal and fixed, so that no step starves another, and a second run finds nothing to redo.
    """
    assert item.builder
    large = [
        variant
        for variant, size in item.mps_bytes.items()
        if variant != WEAKEST and not item.builder.is_exact(variant) and size > options.SMALL_BYTES
    ]
    steps = len(large) + sum(item.cuts[variant] is not None for variant in large)
    return dict.fromkeys(large, options.BUDGET / max(steps, 1))


def exact_first(
    planned: Sequence[Planned], shares: Mapping[str, Mapping[str, float]]
) -> tuple[list[Planned], list[Planned]]:
    """The plan in two parts: the exact variants with any that share their cuts, and then the others.

    Both parts keep every variant's size, so that any refusal comes before the first write.
    """
    first, rest = [], []
    for item in planned:
        exact_pools = {cuts.name for variant, cuts in item.cuts.items() if cuts and VARIANTS[variant].exact}
        early = {
            variant: cuts
            for variant, cuts in item.cuts.items()
            if VARIANTS[variant].exact or (cuts and cuts.name in exact_pools)
        }
        late = {variant: cuts for variant, cuts in item.cuts.items() if variant not in early}
        first.append(replace(item, cuts=early))
        rest.append(with_time_share(replace(item, cuts=late), shares.get(item.entry.name, {})))
    return first, rest


def with_time_share(item: Planned, seconds: Mapping[str, float]) -> Planned:
    """Its cut loops get their share as a time limit, unless --rounds or --stall says when they end."""
    loop_shares = [share for variant, share in seconds.items() if item.cuts.get(variant)]
    if not item.builder or not loop_shares or item.builder.options.has_stopping_rule:
        return item
    builder = copy(item.builder)
    builder.options = replace(builder.options, time_limit=min(loop_shares))
    return replace(item, builder=builder)
