"""Branch and bound in floating point, with every leaf closed and every point checked in fractions."""

import gzip
import heapq
import json
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.folder.instance_json import to_json
from lpccgen.proofs import checker
from lpccgen.proofs.algebra import Declined, Exact
from lpccgen.proofs.cliques import Cliques
from lpccgen.proofs.leaves import EMPTY_BOX, Leaf, Leaves, exact_leaf
from lpccgen.proofs.pace import Pace
from lpccgen.proofs.relaxation import Box, Estimate, Relaxation
from lpccgen.proofs.simplex import ExactLp, Solution, as_fraction, exact
from lpccgen.proofs.splits import Candidates, Split, Splits

_MOST_LINES, _MOST_ENTRIES = 15_000, 100_000  # variables and rows; nonzeros and members
_MOST_NODES, _MOST_BYTES = 1_000_000, checker.MOST_BYTES // 2
_ROOT_ROUNDS, _CLIQUES_PER_VARIABLE = 30, 3
_HEURISTIC_PERIOD, _DIVE_PERIOD = 200, 101  # in nodes: when to round a point, and to break off a dive


def prove(
    instance: Instance, control: SolveControl | float, start: Floats | None = None, patience: float = np.inf
) -> Outcome:
    """The verdict, with a proof that the checker has accepted. `control` may be a number of seconds, and
    `start` is only a hint. With no proof, the status is time_limit, or unknown if there is no hope of one.
    After `patience` seconds it gives up if its progress is far too slow for the time that is left."""
    control = control if isinstance(control, SolveControl) else SolveControl(time.monotonic() + control)
    entries = instance.matrix.nnz + len(instance.sets.members) + len(instance.chains.members)
    if sum(instance.matrix.shape) > _MOST_LINES or entries > _MOST_ENTRIES:
        return Outcome("unknown")
    prover = None
    try:
        prover = _Prover(instance, control, Pace(control.deadline, patience))
        return prover.run(start)
    except _TimeIsUp:
        return prover.so_far() if prover else Outcome("time_limit")
    except (Declined, checker.Rejected, OverflowError):
        return replace(prover.so_far(), status="unknown") if prover else Outcome("unknown")


class _TimeIsUp(Exception):
    pass


@dataclass(slots=True)
class _Node:
    parent: int = -1
    side: int = 0
    move: float = 1.0  # how far it moves its parent's point
    share: float = 1.0  # of the whole tree, if each split halves it
    value: float = -np.inf
    split: Split | None = None
    first_child: int = -1
    text: str = ""  # its line of the proof


class _Prover:
    def __init__(self, instance: Instance, control: SolveControl, pace: Pace | None = None) -> None:
        self.instance, self.control, self.pace = instance, control, pace or Pace(control.deadline)
        self.tick()
        self.model = checker.Model(checker.parse(to_json(instance)), self.tick)
        self.lp = ExactLp(self.model, self.tick)
        self.relaxation = Relaxation(instance, control)
        self.leaves = Leaves(self.model, self.relaxation, self.lp)
        self.splits = Splits(instance, self.relaxation.scales.columns)
        self.cliques = Cliques(instance, self.relaxation.scales.columns, self.tick)
        self.nodes, self.size = [_Node()], 0
        self.best: Solution | None = None
        self.cutoff: Exact = None  # a leaf with this bound is closed
        self.least: Exact = None  # of the closed leaves' bounds
        self.refused = np.inf  # the best value that rounding explains and the checker does not allow
        self.points: list[Floats] = []

    def tick(self) -> None:
        """The time check that every long loop calls, here and in the checker."""
        if self.control.is_over:
            raise _TimeIsUp

    def run(self, start: Floats | None) -> Outcome:
        if start is not None and np.shape(start) == self.instance.lower.shape and np.isfinite(start).all():
            self.try_rounding(np.asarray(start, float), self.box_of(0))
        waiting = [(-np.inf, 0)]
        while waiting and not self.is_unbounded:
            self.pace.gap_closed = self.share_of_gap_below(waiting[0][0])
            at = -heapq.heappop(waiting)[1]
            box = self.box_of(at)
            while not self.is_unbounded and (gains := self.visit(at, box)) is not None:
                node, side = self.nodes[at], int(gains[1] <= gains[0])
                assert node.split
                # Deeper nodes go first among equals, but not where the LP is unbounded: that might never end.
                order = node.value if node.value > -np.inf else -1e300 / len(self.nodes)
                heapq.heappush(waiting, (order, -(node.first_child + 1 - side)))
                at, box = node.first_child + side, self.splits.part(box, node.split, side)
                if node.split.kind == "integer" and len(self.nodes) % _DIVE_PERIOD == 0:
                    # A dive on integers with no bounds need not end either.
                    heapq.heappush(waiting, (order, -at))
                    break
        return self.finish()

    @property
    def is_unbounded(self) -> bool:
        return self.best is not None and self.best.ray is not None

    def box_of(self, at: int) -> Box:
        box = self.instance.lower.copy(), self.instance.upper.copy()
        while (node := self.nodes[at]).parent >= 0:
            at, split = node.parent, self.nodes[node.parent].split
            assert split
            self.splits.narrow(box, split, node.side)
        return box

    def gap_to_cutoff(self, value: float) -> float:
        return np.inf if self.cutoff is None else float(self.cutoff) - value

    def share_of_gap_below(self, bound: float) -> float:
        """How much of the root's gap this bound closes. It is 0 while the gap is infinite."""
        root = self.nodes[0].value
        gap = self.gap_to_cutoff(root)
        return (bound - root) / gap if 0 < gap < np.inf else 0.0

    def visit(self, at: int, box: Box) -> Floats | None:
        """Close the node, or split it and return the gains that its parts are expected to make."""
        self.tick()
        if self.pace.is_hopeless:
            raise Declined
        node = self.nodes[at]
        if (box[0] > box[1]).any():
            return self.close(node, EMPTY_BOX)
        estimate = self.relaxation.solve(box)
        if at and (parent := self.nodes[node.parent]).split and parent.value > -np.inf:
            gain = min(estimate.value - parent.value, self.gap_to_cutoff(parent.value))
            self.splits.learn(parent.split, node.side, gain / node.move)
        rounds = 1 if at else _ROOT_ROUNDS
        while estimate.point is not None and self.gap_to_cutoff(estimate.value) > tol.LONG_SUM * abs(
            estimate.value
        ):
            if not len((broken := self.splits.broken(estimate.point)).keys):
                break
            if not rounds or not self.add_cliques(estimate.point, broken):
                if len(self.nodes) % _HEURISTIC_PERIOD == 1:
                    self.try_rounding(estimate.point, box)
                return self.split(at, box, broken, estimate.value, strong_branching=True)
            estimate, rounds = self.relaxation.solve(box), rounds - 1
        self.tick()
        is_empty = estimate.status == "infeasible"
        seems_closed = (
            is_empty or self.gap_to_cutoff(estimate.value) <= tol.MIP_GAP * abs(estimate.value) < np.inf
        )
        if seems_closed and (leaf := self.leaves.without_pivots(box, is_empty, self.cutoff)):
            return self.close(node, leaf)
        return self.visit_exactly(at, box, estimate)

    def visit_exactly(self, at: int, box: Box, estimate: Estimate) -> Floats | None:
        solution, nearby = self.leaves.solutions(box, estimate)
        for found in (solution, nearby):
            if found and self.improves(found, is_exact=found is solution):
                if len((broken := self.broken_by(found)).keys):
                    value = -np.inf if found.ray else float(found.value)
                    return self.split(at, box, broken, value, strong_branching=False)
                self.offer(found)
        return self.close(self.nodes[at], exact_leaf(solution.multipliers, solution.value))

    def improves(self, found: Solution, is_exact: bool) -> bool:
        if found.status == "infeasible" or self.is_unbounded:
            return False
        if found.ray or self.cutoff is None:
            return True
        if is_exact:
            return found.value < self.cutoff
        return self.gap_to_cutoff(float(found.value)) > self.leaves.notable_gain(found.point)

    def broken_by(self, found: Solution) -> Candidates:
        point, is_nonzero = _floats(found.point), np.array([bool(value) for value in found.point])
        if found.ray:
            is_nonzero |= np.array([bool(value) for value in found.ray])
        whole = np.flatnonzero(self.instance.integer).tolist()
        floors = {j: int(found.point[j].floor()) for j in whole if found.point[j].q != 1}
        return self.splits.candidates(point, is_nonzero, floors)

    def add_cliques(self, point: Floats, broken: Candidates) -> bool:
        width = len(point)
        if len(self.cliques.found) > _CLIQUES_PER_VARIABLE * width:
            return False
        if not (new := self.cliques.separate(point, broken.keys[broken.keys < width].tolist())):
            return False
        entries = [(i, j, weight) for i, clique in enumerate(new) for j, weight in clique]
        rows, columns, weights = zip(*entries, strict=True)
        self.relaxation.add_rows(sparse.csr_array((weights, (rows, columns)), shape=(len(new), width)))
        for clique in new:
            self.lp.add_row(checker.Row([(j, checker.number(w)) for j, w in clique], None, Fraction(1)))
        return True

    def split(self, at: int, box: Box, broken: Candidates, value: float, strong_branching: bool) -> Floats:
        def gain_of(part: Box) -> float:
            self.tick()
            return np.inf if (part[0] > part[1]).any() else self.relaxation.solve(part, False).value - value

        room = max(self.gap_to_cutoff(value), 0.0)
        split, gains, moves = self.splits.choose(broken, box, room, gain_of if strong_branching else None)
        if len(self.nodes) > _MOST_NODES or abs(split.at) >= 2**53:
            raise Declined
        node, entry = self.nodes[at], {"split": split.kind, "on": split.on}
        node.value, node.split, node.first_child = value, split, len(self.nodes)
        node.text = _text(entry if split.kind == "conflict" else entry | {"at": split.at})
        self.nodes += [_Node(at, side, float(moves[side]), node.share / 2) for side in (0, 1)]
        return gains

    def close(self, node: _Node, leaf: Leaf) -> Floats | None:
        node.text = _text(leaf.node)
        self.size += len(node.text)
        self.pace.tree_closed += node.share
        if self.size > _MOST_BYTES:
            raise Declined
        if leaf.bound is not None and (self.least is None or leaf.bound < self.least):
            self.least = leaf.bound
        return None

    def try_rounding(self, point: Floats, box: Box) -> None:
        """Look for a solution with the integers and the zeros that this point suggests."""
        piece = self.splits.piece_near(point, box)
        if (piece[0] > piece[1]).any():
            return
        estimate = self.relaxation.solve(piece)
        if estimate.point is not None and self.gap_to_cutoff(estimate.value) > 0:
            solution, nearby = self.leaves.solutions(piece, estimate)
            for found in (solution, nearby):
                if found and self.improves(found, found is solution) and not len(self.broken_by(found).keys):
                    self.offer(found)

    def offer(self, found: Solution) -> None:
        """Make it the incumbent, if the checker accepts its point."""
        try:
            checker.check_point(self.model, list(map(as_fraction, found.point)))
        except checker.Rejected:
            value = -np.inf if found.ray else float(found.value) + self.leaves.notable_gain(found.point)
            self.refused = min(self.refused, value)
            return
        self.best, self.points = found, [_floats(found.point), *self.points[:9]]
        if not found.ray:
            self.cutoff = found.value - exact(self.model.gap(as_fraction(found.value)))
            if self.control.report:
                self.control.report(self.so_far())

    def stated(self, cost: Exact) -> Fraction:
        """In the instance's sense, with its constant."""
        return self.model.sign * as_fraction(cost) + self.model.constant

    def so_far(self) -> Outcome:
        if self.best is None or self.is_unbounded:
            return Outcome("time_limit")
        return Outcome("time_limit", float(self.stated(self.best.value)), points=self.points)

    def finish(self) -> Outcome:
        head: dict[str, Any] = {"version": 1, "status": "infeasible", "objective": None, "bound": None}
        if best := self.best:
            head["point"] = list(map(str, best.point))
        if best and best.ray:
            text = _text(head | {"status": "unbounded", "ray": list(map(str, best.ray))})
        else:
            if self.gap_to_cutoff(self.refused) > 0 and self.refused < np.inf:
                raise Declined
            if best:
                bound = best.value if self.least is None or self.least >= best.value else self.cutoff
                values = {
                    "objective": str(exact(self.stated(best.value))),
                    "bound": str(exact(self.stated(bound))),
                }
                head |= {"status": "optimal", **values}
            tree = ",\n".join(self.lines())
            text = _text(head | {"cliques": self.cliques.found})[:-1] + f',"tree":[\n{tree}]}}'
        return self.checked(text.encode() + b"\n")

    def lines(self) -> list[str]:
        lines, waiting = [], [0]
        while waiting:
            node = self.nodes[waiting.pop()]
            lines.append(node.text)
            if node.split:
                waiting += [node.first_child + 1, node.first_child]
        return lines

    def checked(self, text: bytes) -> Outcome:
        pieces = []
        for at in range(0, len(text), 2**20):  # gzip's members may follow one another
            self.tick()
            pieces.append(gzip.compress(text[at : at + 2**20], compresslevel=6, mtime=0))
        proof = b"".join(pieces)
        try:
            claim = checker.check(self.model, checker.unpack(proof))
        except ValueError:
            raise Declined from None
        if claim.objective is None or claim.bound is None:
            status = "unbounded" if self.is_unbounded else "infeasible"
            return Outcome(status, points=self.points[:1], certified=True, proof=proof)  # type: ignore[arg-type]
        return Outcome("optimal", float(claim.objective), float(claim.bound), self.points, True, proof)


def _floats(values: list[Exact]) -> Floats:
    return np.array([int(value.p) / int(value.q) for value in values])


def _text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
