"""The time that planning spent on a builder, which belongs to the time to make its models."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from lpccgen.core.errors import InputError
from lpccgen.core.options import Options
from lpccgen.jobs.builder import Builder
from lpccgen.variants.parts.recipe import Separation


@dataclass
class HeadStart:
    bounds: float = 0.0  # they are inferred once, and count for each model that needs them
    models: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def measuring(self, variant: str, builder: Builder) -> Iterator[None]:
        """Around the first use of this variant's model."""
        if builder.recipe(variant).needs_bounds:
            started = time.perf_counter()
            with suppress(InputError):  # building the model refuses it again
                builder.problem_for(variant)
            self.bounds += time.perf_counter() - started
        started = time.perf_counter()
        yield
        self.models[variant] = time.perf_counter() - started

    def of_loop(self, cuts: Separation, options: Options) -> float:
        """A loop takes over the inferred bounds, unless a big M went into them."""
        return 0.0 if cuts.tightens or options.big_m or options.rounds == 0 else self.bounds

    def of_model(self, variant: str, builder: Builder) -> float:
        """Without what `of_loop` has counted."""
        recipe, seconds = builder.recipe(variant), self.models.get(variant, 0.0)
        if not recipe.needs_bounds:
            return seconds
        return seconds + self.bounds - (self.of_loop(recipe.cuts, builder.options) if recipe.cuts else 0.0)
