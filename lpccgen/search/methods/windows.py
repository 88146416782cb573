"""A long model, such as a year of hours, whose LP breaks conflicts only here and there.

A window is a connected set of columns around broken conflicts. It is solved twice (see `pricing`): held,
for a solution, and priced, for a bound. Where both lose the same against the LP, it is closed. The others
grow, and merge where they meet.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Sets, owners
from lpccgen.core.clique_rows import clique_matrix, clique_weights
from lpccgen.core.conflicts import Conflicts
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales
from lpccgen.search.certificates import Feasibility
from lpccgen.search.incumbent import Incumbent
from lpccgen.search.node_lp import NodeLp
from lpccgen.search.state import SearchState
from lpccgen.search.structure import links
from lpccgen.search.structure.block_trees import Solutions, allowance, solve_blocks
from lpccgen.search.structure.blocks import Blocks, fractions, has_short_sets
from lpccgen.search.structure.parts import PartSearch
from lpccgen.search.structure.pricing import Pricing

LEAST_SIZE = 4_000
TYING_ENTRIES = 60  # a row or column with more ties distant parts together, so no window grows through it
MOST_SHARE = 0.3  # of the columns; a larger window is no easier than the model
MOST_NODES = 4_000  # of a window in the shared LP
TINY_COLUMNS = 300  # a larger window needs the other methods, and a model made of such is left to them
_TIME_SHARE = 0.15  # of what is left, for the hard windows of one round
_PROBE_LAYERS, _PROBE_SHARE = 3, 0.1


def applies(state: SearchState) -> bool:
    """A model is long if a few layers of rows around a conflict reach little of it."""
    model = state.model
    if state.settings.solver not in ("highs", None) or state.size < LEAST_SIZE or not _is_suited(model):
        return False
    members = model.conflicting
    probe = np.arange(len(model.lower)) == members[len(members) // 2]
    return bool(links.grown(_local_links(model), probe, _PROBE_LAYERS).mean() <= _PROBE_SHARE)


def run(state: SearchState) -> bool:
    if not _is_suited(state.model):
        return False
    model = _with_clique_rows(state.model, *state.member_bounds())
    added = np.ones(len(model.row_lower) - len(state.scales.rows))
    lp = NodeLp(model, replace(state.scales, rows=np.append(state.scales.rows, added)))
    root = lp.solve(model.lower, model.upper, state.control.deadline)
    if root.status != "optimal" or root.z is None or root.duals is None or root.reduced is None:
        return False
    was_certified, bound = state.certified, state.bound
    state.certified &= np.array_equal([model.lower, model.upper], [state.model.lower, state.model.upper])
    sides = np.where(root.duals > 0, model.row_lower, model.row_upper)
    y = np.where(np.isfinite(sides) & (np.abs(root.duals) > tol.SUM), root.duals, 0.0)
    pricing = Pricing(model, Conflicts(model).graph, _tying_columns(model), root.z, y, root.reduced)
    Windows(state, lp, pricing, root.bound).grow()
    if state.bound == bound:
        state.certified = was_certified
    return False


class Windows:
    """What is known of a window is kept at its columns. They only ever join, so nothing is lost."""

    def __init__(self, state: SearchState, lp: NodeLp, pricing: Pricing, lp_bound: float) -> None:
        self._state, self._pricing, self._lp_bound = state, pricing, lp_bound
        self._model = model = pricing.model
        self._rounding = Incumbent(lp, state.graph, state.control, self._pass_on)
        self._links = _local_links(model)
        self._entries = sparse.csr_array(links.pattern(model.matrix) * ~pricing.is_tying)
        self._entries.eliminate_zeros()
        self._z = pricing.x.copy()  # with each window's held solution
        self._losses = np.zeros(len(self._z))  # a window's sum is a bound on what it loses
        self._is_closed = np.zeros(len(self._z), dtype=bool)

    def grow(self) -> None:
        state, x = self._state, self._pricing.x
        self._raise_bound()
        if not state.incumbent.accept(x, Feasibility.ABSOLUTE):
            self._rounding.polish(x)
        is_open = (state.graph.violations(np.abs(x)) > 0) | (fractions(self._model, x) > 0)
        inside = np.zeros(len(x), dtype=bool)
        while not state.is_done:
            more = self._around(is_open) & ~inside
            inside |= more
            rows, columns = self._windows(inside, more)
            if not len(columns) or columns.sizes.max() > MOST_SHARE * len(x):
                return
            if np.dot(columns.sizes, columns.sizes > TINY_COLUMNS) > MOST_SHARE * len(x):
                return
            can_grow = self.solve(rows, columns)
            if state.bound == np.inf:
                return
            if not state.incumbent.accept(self._z, Feasibility.ABSOLUTE):
                self._rounding.polish(self._z)
                self._reopen_clashes()
            self._raise_bound()
            if not can_grow:
                return
            is_open = inside & ~self._is_closed

    def solve(self, rows: Sets, columns: Sets) -> bool:
        """Whether larger windows could still be solved."""
        pricing, j = self._pricing, columns.members
        window = owners(columns.starts)
        held = pricing.held(columns)
        best = self._solved(held, np.full(len(held), np.inf))
        self._z[j] = np.where(np.isfinite(best.values)[window], best.z, pricing.x[j])
        held_losses = best.values - held.sums(held.model.objective * pricing.x[j])

        priced, sources = pricing.priced(rows, columns)
        at_x = priced.sums(priced.model.objective * pricing.x[sources])
        cutoffs = at_x + held_losses
        least = self._solved(priced, cutoffs)
        if (least.bounds == np.inf).any() and self._is_infeasible(
            priced.instance(int(least.bounds.argmax()))
        ):
            self._state.bound = np.inf
        earlier = held.sums(self._losses[j])
        self._losses[j] = 0.0
        self._losses[j[columns.starts[:-1]]] = np.maximum(least.bounds - at_x, earlier)
        self._is_closed[j] = (least.bounds >= cutoffs - allowance(cutoffs))[window]
        return bool(least.is_finished.mean() > 0.5)

    def _solved(self, blocks: Blocks, cutoffs: Floats) -> Solutions:
        """Together, and then each of the few that are too hard for that by a search of its own."""
        state = self._state
        is_tiny = np.diff(blocks.column_starts) <= TINY_COLUMNS
        found = solve_blocks(blocks, state.control, np.where(is_tiny, MOST_NODES, 1), cutoffs)
        hard = np.flatnonzero(~found.is_finished).tolist()
        for done, block in enumerate(hard):
            if state.is_done or state.settings.is_brief:
                break
            part, columns = blocks.instance(block), slice(*blocks.column_starts[block : block + 2])
            seconds = _TIME_SHARE * state.control.seconds_left / (len(hard) - done)
            settings = replace(state.settings, gap=0.0)
            progress = state.shared(PartSearch).search(part, Scales.unit(part), settings, seconds)
            state.certified &= progress.certified
            # The part's search leaves out the costs of fixed columns.
            shift = part.objective @ np.where(part.lower == part.upper, part.lower, 0.0)
            if progress.point is not None and -np.inf < progress.value + shift < found.values[block]:
                found.z[columns], found.values[block] = progress.point, progress.value + shift
            found.bounds[block] = min(max(found.bounds[block], progress.bound + shift), found.values[block])
            found.is_finished[block] = progress.is_settled
        return found

    def _is_infeasible(self, window: Instance) -> bool:
        """A priced window relaxes the model. A search of its own allows for rounded data, in plain units."""
        state = self._state
        if state.incumbent.points or not state.scales.plain:
            return False
        seconds = _TIME_SHARE * state.control.seconds_left
        progress = state.shared(PartSearch).search(window, Scales.unit(window), state.settings, seconds)
        state.certified &= progress.certified
        return progress.is_settled and progress.bound == np.inf

    def _around(self, columns: Bools) -> Bools:
        near = links.grown(self._links, columns)
        return (near | (self._pricing.conflicts @ near > 0)) & ~self._pricing.is_tying

    def _windows(self, inside: Bools, new: Bools) -> tuple[Sets, Sets]:
        """The rows and columns of each window that has a new column."""
        is_inner = (self._entries @ ~inside == 0) & (np.diff(self._entries.indptr) <= TYING_ENTRIES)
        model, width = self._model, len(inside)
        sets = Sets.join([model.sets, model.chains]).incidence(width) * inside
        ties = sparse.vstack([self._entries[is_inner], sets], format="csr")
        ties.eliminate_zeros()
        labels = links.component_labels(ties)
        changed = np.unique(labels[new])
        numbers = np.full(width, -1)
        numbers[changed] = np.arange(len(changed))
        labels = numbers[labels]
        rows = np.where(is_inner, links.row_labels(self._entries, labels), -1)
        return links.grouped(rows, len(changed)), links.grouped(labels, len(changed))

    def _reopen_clashes(self) -> None:
        """Two windows may each have used the slack of a row that they share."""
        model = self._model
        activity = model.matrix @ self._z
        is_missed = np.maximum(model.row_lower - activity, activity - model.row_upper) > tol.LP_FEASIBILITY
        self._is_closed &= self._entries.T @ is_missed == 0

    def _raise_bound(self) -> None:
        # An infinite loss may be one of rounded data, so it is left to `_is_infeasible`.
        state, bound = self._state, self._lp_bound + self._losses.sum()
        if np.isfinite(bound):
            state.bound = max(state.bound, bound if state.incumbent.points else self._lp_bound)
        state.report(at_once=True)

    def _pass_on(self) -> None:
        self._state.incumbent.accept(self._rounding.points[0], Feasibility.RELATIVE)


def _is_suited(model: Instance) -> bool:
    return len(model.conflicting) > 0 and has_short_sets(model)


def _tying_columns(model: Instance) -> Bools:
    is_tying = np.bincount(model.matrix.indices, minlength=len(model.lower)) > TYING_ENTRIES
    is_tying[model.conflicting] = False
    return is_tying


def _local_links(model: Instance) -> sparse.csr_array:
    every = links.links_of(model)
    local = sparse.csr_array(every[np.diff(every.indptr) <= TYING_ENTRIES] * ~_tying_columns(model))
    local.eliminate_zeros()
    return local


def _with_clique_rows(model: Instance, lower: Floats, upper: Floats) -> Instance:
    """Within these bounds, and with  sum of z_j / u_j <= 1  for each SOS1 set."""
    ends = np.where(upper > 0, upper, lower)
    is_usable = (np.abs(ends) > tol.MIN_TIGHTENED_BOUND) & (np.abs(ends) < tol.HUGE_BOUND)
    rows = clique_matrix(model.sets, clique_weights(ends, is_usable), len(lower))
    rows = rows[np.diff(rows.indptr) > 1]
    return replace(
        model,
        lower=lower,
        upper=upper,
        matrix=sparse.vstack([model.matrix, rows], format="csr"),
        row_lower=np.append(model.row_lower, np.full(rows.shape[0], -np.inf)),
        row_upper=np.append(model.row_upper, np.ones(rows.shape[0])),
    )
