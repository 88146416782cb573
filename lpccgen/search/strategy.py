"""Which method a model gets.

1. LPs alone, which settle a small model with a certificate for every step.
2. If a member lacks a bound, or the model is an equilibrium: a good solution, whose value is a cutoff.
3. An equilibrium goes to the curved tree. Any other model goes to a MIP solver with the bounds that are
   now known, and the tree branches on the conflicts that still have none.
"""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.propagation import implied_bounds
from lpccgen.core.scales import Scales
from lpccgen.search.curved import CurvedLp, CurvedTree
from lpccgen.search.finding import Finder
from lpccgen.search.highs import RefusedError
from lpccgen.search.incumbent import Incumbent
from lpccgen.search.mip import LARGEST_BOUND, Mip, MipSolver, by_highs
from lpccgen.search.outcome import Outcome, Watch
from lpccgen.search.products import Products
from lpccgen.search.tree import Tree

LP_NODES = 600  # how far LPs alone are tried on a small model
RESTARTS, FINDING_LPS = 3, 600
CURVED_NODES, MIP_NODES = 300, 20  # when only a good solution is wanted
_SMALL, _LARGE = 700, 300_000  # columns, nonzeros and members of conflicts
_FINDING_WORK = 20_000_000  # LPs times that size
_FEW_INTEGERS = 10


def search(
    instance: Instance, watch: Watch | float, scales: Scales | None = None, *, solver: MipSolver = by_highs
) -> Outcome:
    """The verdict, or the best point and bound at the deadline. `watch` may be that deadline alone."""
    return _run(instance, watch if isinstance(watch, Watch) else Watch(watch), scales, solver, brief=False)


def find(instance: Instance, deadline: float) -> Outcome:
    """A good solution within fixed amounts of work, which give the same one each time. It may be proved."""
    outcome = _run(instance, Watch(deadline), None, partial(by_highs, mip_max_nodes=MIP_NODES), brief=True)
    is_early = outcome.status == "time_limit" and time.monotonic() < deadline  # it was the node limit
    return replace(outcome, status="unknown") if is_early else outcome


def polished(instance: Instance, z: Floats, deadline: float) -> Floats | None:
    """The best point on the piece of a solver's point, where conflicts and integers hold exactly."""
    incumbent = Incumbent(instance, Watch(deadline))
    incumbent.polish(z / incumbent.scales.columns)
    return incumbent.points[0] * incumbent.scales.columns if incumbent.points else None


def tangent_rows(instance: Instance, z: Floats, deadline: float) -> tuple[sparse.csr_array, Floats]:
    """Rows a'z <= b from the sum of products, which hold at every solution at least as good as z.
    There are none unless that sum is nearly convex."""
    incumbent = Incumbent(instance, Watch(deadline))
    if incumbent.accept(z / incumbent.scales.columns, 1) and (products := _products(incumbent)):
        lp = CurvedLp(incumbent, products)
        with suppress(RefusedError):
            if box := lp.narrowed(6):
                matrix, upper = lp.tangents_on_z(*box)
                return sparse.csr_array(matrix / incumbent.scales.columns), upper
    return sparse.csr_array((0, len(z))), np.empty(0)


def _run(
    instance: Instance, watch: Watch, scales: Scales | None, solver: MipSolver, *, brief: bool
) -> Outcome:
    incumbent = Incumbent(instance, watch, scales)
    model = incumbent.model
    size = model.matrix.nnz + len(model.lower) + len(model.sets.members) + len(model.chains.members)
    Tree(incumbent).explore(LP_NODES if size <= _SMALL else 1)
    if _is_done(incumbent):
        return incumbent.outcome()
    lower, upper = _bounds(incumbent)
    products = _products(incumbent) if solver is by_highs or brief else None
    if brief or products or (np.maximum(-lower, upper)[model.conflicting] > LARGEST_BOUND).any():
        finder = Finder(incumbent)
        finder.restart(RESTARTS, min(FINDING_LPS, 20 + _FINDING_WORK // size))
        with suppress(RefusedError):
            if products and (box := (lp := CurvedLp(incumbent, products)).narrowed(4)):
                incumbent.certified = False  # the tangents rest on eigenvalues
                CurvedTree(incumbent, finder, lp, box).explore(CURVED_NODES if brief else np.inf)
                return incumbent.outcome()
        lower, upper = _bounds(incumbent)
    if not _is_done(incumbent) and not (brief and incumbent.points and size > _LARGE):
        mip = Mip(incumbent, lower, upper, solver)
        incumbent.certified &= np.array_equal([lower, upper], [model.lower, model.upper])
        Tree(incumbent, (lower, upper), mip if mip.has_integers else None).explore(
            LP_NODES if brief else np.inf
        )
    return incumbent.outcome()


def _is_done(incumbent: Incumbent) -> bool:
    return incumbent.is_over or incumbent.bound >= incumbent.cutoff


def _products(incumbent: Incumbent) -> Products | None:
    model = incumbent.model
    return Products.of(model, incumbent.scales.columns) if model.integer.sum() <= _FEW_INTEGERS else None


def _bounds(incumbent: Incumbent) -> tuple[Floats, Floats]:
    """The members' bounds under the cutoff, and the other variables' as stated."""
    model, cutoff = (
        incumbent.model,
        incumbent.unscaled(incumbent.best) if np.isfinite(incumbent.best) else None,
    )
    lower, upper = (
        side / incumbent.scales.columns for side in implied_bounds(incumbent.instance, cutoff=cutoff)
    )
    members = np.isin(np.arange(len(lower)), model.conflicting)
    lower, upper = (
        np.where(model.integer, np.ceil(lower), lower),
        np.where(model.integer, np.floor(upper), upper),
    )
    return np.where(members, lower, model.lower), np.where(members, upper, model.upper)
