"""Gives each variant what its recipe says that it needs: bounds, a cutoff and cuts."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lpccgen.bounds import big_m, implied
from lpccgen.core import limits
from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import warn
from lpccgen.core.instance import Instance
from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.variants import recipe_of
from lpccgen.variants.parts.recipe import OptionalPool, Recipe, Separation

if TYPE_CHECKING:
    from lpccgen.cuts.pool import Pool


class Builder:
    """What uses a solver or the cuts is imported only when a variant needs it."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance, self.options = instance, options
        self.problem = Problem.of(instance, options.cover)
        self._without_cuts: dict[str, Model] = {}
        self._pools: dict[Separation, Pool] = {}

    def recipe(self, variant: str) -> Recipe:
        return recipe_of(variant).under(self.options)

    def is_exact(self, variant: str) -> bool:
        return VARIANTS[variant].exact or self.recipe(variant).made_exact

    def problem_for(self, variant: str, pool: OptionalPool = None) -> Problem:
        """Only the variants that gain from bounds get the cutoff row, and only exact MIPs a big M."""
        recipe = self.recipe(variant)
        if pool and (found := pool.tightened):
            members = self.instance.conflicting
            lower, upper = self.problem.lower.copy(), self.problem.upper.copy()
            lower[members], upper[members] = found.lower, found.upper
            return replace(self.problem, lower=lower, upper=upper, cutoff=found.cutoff)
        if recipe.needs_bounds:
            return self._with_big_m
        return self._with_cutoff if recipe.cuts else self.problem

    def model(self, variant: str, pool: OptionalPool = None) -> Model:
        """Without its pool, a variant with cuts comes without them."""
        if pool is None and variant in self._without_cuts:
            return self._without_cuts[variant]
        model = self.recipe(variant).build(self.problem_for(variant, pool), self.options, pool)
        model = replace(model, legend=(f"Variant {variant}: {VARIANTS[variant].summary}.", *model.legend))
        if pool is None:
            self._without_cuts[variant] = model
        return model

    def preview(self, variant: str) -> Model:
        """The model as far as it is known without a loop. Listed cuts count, since they multiply its size."""
        cuts, model = self.recipe(variant).cuts, self.model(variant)
        if cuts and self.options.rounds == 0 and model.size.nonzeros <= limits.FILE_NONZEROS:
            return self.model(variant, self.separate(cuts))
        return model

    def settings(self, variant: str) -> dict[str, Any]:
        """The options that decide this variant's file."""
        return {
            name: self.problem.conflicts.rule if name == "cover" else getattr(self.options, name)
            for name in self.recipe(variant).options
        }

    def pool_settings(self, cuts: Separation) -> dict[str, Any]:
        if cuts.tightens:
            return {"rounds": self.options.rounds}
        rounds, stall, stall_rounds = self.options.stopping(lifted=cuts.lifted)
        families = {"cuts": self.options.families} if cuts.lifted else {}
        return {**families, "rounds": rounds, "stall": stall, "stall_rounds": stall_rounds}

    def separate(self, cuts: Separation, progress: Callable[[str], None] = lambda _: None) -> "Pool":
        from lpccgen.cuts.loop import Loop
        from lpccgen.jobs.loops import loop_of

        if cuts not in self._pools:
            cuts.require_extra(self.options)
            options = self.options
            rounds, stall, stall_rounds = options.stopping(lifted=cuts.lifted)
            loop = Loop(rounds, stall, options.time_limit, stall_rounds, progress, cutoff=options.cutoff)
            problem = self.problem if cuts.tightens else self.bounded_for_cuts()
            self._pools[cuts] = loop_of(cuts.method)(problem, options, loop)
        return self._pools[cuts]

    def bounded_for_cuts(self) -> Problem:
        if self.options.rounds != 0:
            return self._with_implied_bounds
        return implied.with_implied_bounds(self._with_cutoff, by_lp=False)

    @cached_property
    def _with_cutoff(self) -> Problem:
        return replace(self.problem, cutoff=self.options.cutoff)

    @cached_property
    def _with_implied_bounds(self) -> Problem:
        return implied.with_implied_bounds(self._with_cutoff, time_limit=self.options.time_limit)

    @cached_property
    def _with_big_m(self) -> Problem:
        if given := self.options.big_m:
            has_m = ~np.isinf(big_m.by_variable(given, self.instance.variables))
            bounded = implied.with_implied_bounds(
                self._with_cutoff, time_limit=self.options.time_limit, assumed=has_m
            )
        else:
            bounded = self._with_implied_bounds
        problem = big_m.with_big_m(bounded, given, self.options.time_limit)
        if not len(problem.unbounded_members) and (warning := big_m.unsafe_big_m_warning(problem)):
            warn(warning)
        return problem
