"""Check a proof of an instance's verdict, in exact arithmetic and with nothing but Python.

    python check_proof.py INSTANCE.json PROOF.json.gz

The exit status is 0 if the proof holds, 1 if it does not, and 2 if a file cannot be read.

A solution satisfies every row, bound, integer mark, conflict and SOS2 set. A proof's `status` claims:

    infeasible  There is no solution.
    optimal     No solution is better than `bound`. `point` has the value `objective`, next to that bound.
    unbounded   From `point`, the objective improves for ever along `ray`.

`point` is a solution, but that it may miss a row of rounded data by `Model.allowance`. The `tree` splits
the variables' box into parts that hold every solution, and closes each part by a weighted sum of rows.
Each number with a point or an exponent is read as the shortest decimal that gives the same double.
"""

from __future__ import annotations

import functools
import gzip
import io
import json
import math
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

GAP = Fraction(1, 10**9)
ROUNDING = Fraction(1, 10**8)
ROUND_OFF = Fraction(1, 10**13)
MOST_BYTES, MOST_PACKING, MOST_DIGITS = 2**27, 200, 4000
MODEL_KEYS = "version name sense constant variables constraints conflicts sos2"
DESCRIPTIVE_KEYS = "added encodings cover group reformulations"
ROW_KEYS = "name terms lower upper equals"


class Rejected(Exception):
    """The proof does not hold."""


class Unreadable(Exception):
    """A file is missing, damaged or too large, or is no stored instance."""


class Claim(NamedTuple):
    """What an accepted proof has shown, in the instance's sense and its order of variables."""

    status: str
    objective: Fraction | None = None
    bound: Fraction | None = None
    point: list[Fraction] | None = None


class Row(NamedTuple):
    terms: list[tuple[int, Any]]
    lower: Any  # None where there is no such side
    upper: Any


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Rejected(reason)


def parse(text: bytes) -> Any:
    def whole(digits: str) -> int:
        if len(digits) > MOST_DIGITS:
            raise ValueError(f"a number has more than {MOST_DIGITS} digits")
        return int(digits)

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError("a key stands twice")
        return found

    try:
        return json.loads(text, parse_int=whole, object_pairs_hook=table)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def number(value: Any) -> Fraction:
    require(type(value) in (int, float) and abs(value) < 1e300, "a number is missing or out of range")
    return shortest_decimal(float(value))


@functools.lru_cache(maxsize=1024)
def shortest_decimal(value: float) -> Fraction:
    return Fraction(Decimal(repr(value)))


def side(value: Any, infinite: str) -> Fraction | None:
    if value is None or value == infinite:
        return None
    found = number(value)
    require(abs(float(value)) < 1e20, "a bound of 1e20 or more must be stored as no bound")
    return found


def fraction(text: Any) -> Fraction:
    pattern = rf"-?[0-9]{{1,{MOST_DIGITS}}}(/[1-9][0-9]{{0,{MOST_DIGITS}}})?"
    require(type(text) is str and re.fullmatch(pattern, text), 'a value is not a fraction like "-7/3"')
    return Fraction(text)


def listed(value: Any) -> list[Any]:
    require(type(value) is list, "a list is missing")
    return value


def keyed(value: Any, keys: str) -> dict[str, Any]:
    require(type(value) is dict, "a table is missing")
    unknown = sorted(set(value) - set(keys.split()))
    require(not unknown, f"unknown keys: {unknown!a:.80}")
    return value


def index(value: Any, count: int) -> int:
    require(type(value) is int and 0 <= value < count, "an index is out of range")
    return value


def within(value: Any, lower: Any, upper: Any, allowance: Any = 0) -> bool:
    return (lower is None or value >= lower - allowance) and (upper is None or value <= upper + allowance)


def common_denominator(values: Iterable[Any]) -> int:
    common = 1
    for denominator in {value.denominator for value in values if value is not None}:
        common *= denominator // math.gcd(common, denominator)
        require(common.bit_length() <= 4 * MOST_DIGITS, "a common denominator is too large")
    return common


def looks_rounded(value: Any) -> bool:
    """It has eight digits or more, or is round-off. A whole number must also end in zeros after ten."""
    if not value:
        return False
    digits = len(repr(float(value)).split("e")[0].replace(".", "").strip("-0"))
    if value.denominator == 1:
        return abs(value) >= 10**10 and 8 <= digits <= 10
    return digits >= 8 or abs(value) < ROUND_OFF


class Model:
    """A stored instance. `costs` are minimised: they are the objective's, times `sign`.
    All long work on it calls `tick` often, so that a caller can stop it by raising."""

    def __init__(self, stored: Any, tick: Callable[[], None] = lambda: None) -> None:
        self.tick = tick
        keyed(stored, f"{MODEL_KEYS} {DESCRIPTIVE_KEYS}")
        require(stored.get("version", 1) == 1, "its version is unknown")
        require(stored.get("sense") in ("min", "max"), "it has no sense")
        require(type(stored.get("variables")) is dict, "it has no variables")
        self.sign = 1 if stored["sense"] == "min" else -1
        self.constant = number(stored.get("constant", 0))
        self.places = {name: j for j, name in enumerate(stored["variables"])}
        columns = [keyed(column, "lower upper objective integer") for column in stored["variables"].values()]
        self.costs = [self.sign * number(column.get("objective", 0)) for column in columns]
        require(all(column.get("lower", 0) is not None for column in columns), "a lower bound is null")
        self.lower: list[Any] = [side(column.get("lower", 0), "-inf") for column in columns]
        self.upper: list[Any] = [side(column.get("upper"), "inf") for column in columns]
        self.integer = [column.get("integer", False) for column in columns]
        require(all(type(mark) is bool for mark in self.integer), "an integer mark is not true or false")
        self.rows = [self.row(row) for row in listed(stored.get("constraints", []))]
        self.conflicts = [self.members(names) for names in listed(stored.get("conflicts", []))]
        self.sos2 = [self.members(names) for names in listed(stored.get("sos2", []))]
        self.sets_of: list[set[int]] = [set() for _ in columns]
        for k, members in enumerate(self.conflicts):
            for j in members:
                self.sets_of[j].add(k)
        sides = [*self.lower, *self.upper, *(value for row in self.rows for value in row[1:])]
        self.largest = max([Fraction(1), *(abs(value) for value in sides if value)])

    def members(self, names: Any) -> list[int]:
        self.tick()
        require(all(type(name) is str and name in self.places for name in listed(names)), "a name is unknown")
        require(len(set(names)) == len(names), "a set lists a variable twice")
        return [self.places[name] for name in names]

    def row(self, stored: Any) -> Row:
        keyed(stored, "name terms equals" if "equals" in keyed(stored, ROW_KEYS) else ROW_KEYS)
        require(type(stored.get("terms")) is dict, "a row has no terms")
        self.members(list(stored["terms"]))
        terms = [(self.places[name], number(a)) for name, a in stored["terms"].items()]
        if "equals" in stored:
            return Row(terms, number(stored["equals"]), number(stored["equals"]))
        return Row(terms, side(stored.get("lower"), "-inf"), side(stored.get("upper"), "inf"))

    def allowance(self, row: Row, point: list[Fraction]) -> Fraction:
        """By how much a point may miss a row: what errors in the numbers that look rounded can explain.
        Integers' terms earn nothing, and no value counts as more than 1000 times the largest stated one."""
        allowed = all_terms = Fraction(0)
        for j, a in row.terms:
            if point[j] and not self.integer[j]:
                term = abs(a) * min(abs(point[j]), 1000 * self.largest)
                bounds = [abs(a * end) for end in (self.lower[j], self.upper[j]) if looks_rounded(end)]
                allowed += ROUNDING * (term if looks_rounded(a) else min(term, max(bounds, default=0)))
                allowed += min(term, ROUNDING) if abs(a) < ROUND_OFF else 0
                all_terms += term
        size = max((abs(end) for end in (row.lower, row.upper) if looks_rounded(end)), default=0)
        # A side may hold a big M, so it counts as no more than the continuous terms.
        return allowed + (size if size < ROUND_OFF else ROUNDING * min(size, all_terms))

    def cost(self, point: list[Fraction]) -> Fraction:
        return sum((self.costs[j] * value for j, value in enumerate(point) if value), Fraction(0))

    def gap(self, cost: Fraction) -> Fraction:
        """How far a bound may lie from a point's cost. Neither the constant nor a penalty widens it."""
        return GAP * min([abs(cost), *(abs(c) for c in self.costs if c)])


def check_support(model: Model, is_nonzero: list[bool]) -> None:
    for k, members in enumerate(model.conflicts):
        require(sum(is_nonzero[j] for j in members) <= 1, f"conflict {k} is broken")
    for k, members in enumerate(model.sos2):
        places = [place for place, j in enumerate(members) if is_nonzero[j]]
        require(not places or places[-1] - places[0] <= 1, f"SOS2 set {k} is broken")


def check_point(model: Model, point: list[Fraction]) -> None:
    for j, value in enumerate(point):
        require(within(value, model.lower[j], model.upper[j]), f"the point is out of variable {j}'s bounds")
        require(value.denominator == 1 or not model.integer[j], f"variable {j} is not whole at the point")
    check_support(model, [value != 0 for value in point])
    for i, row in enumerate(model.rows):
        model.tick()
        level = sum(a * point[j] for j, a in row.terms if point[j])
        if not within(level, row.lower, row.upper):
            require(within(level, *row[1:], model.allowance(row, point)), f"the point misses row {i}")


def check_ray(model: Model, point: list[Fraction], ray: list[Fraction]) -> None:
    """Some multiple of the ray is whole, so the integers need no check."""
    bounds = [Row([(j, 1)], model.lower[j], model.upper[j]) for j in range(len(ray))]
    for terms, lower, upper in model.rows + bounds:
        model.tick()
        slope = sum(a * ray[j] for j, a in terms)
        require(slope >= 0 or lower is None, "the ray passes a lower side or bound")
        require(slope <= 0 or upper is None, "the ray passes an upper side or bound")
    check_support(model, [point[j] != 0 or ray[j] != 0 for j in range(len(ray))])
    require(model.cost(ray) < 0, "the objective does not improve along the ray")


def clique_row(model: Model, clique: Any) -> Row:
    """At most one member is nonzero, and no term can pass 1, so neither can their sum."""
    require(all(len(listed(term)) == 2 for term in listed(clique)), "a clique's term is not a pair")
    terms = [(index(j, len(model.costs)), number(weight)) for j, weight in clique]
    require(len(dict(terms)) == len(terms), "a clique lists a variable twice")
    for place, (j, weight) in enumerate(terms):
        model.tick()
        end = model.upper[j] if weight > 0 else model.lower[j]
        require(end is not None and weight * end <= 1, f"variable {j}'s term in a clique can pass 1")
        are_joined = all(not model.sets_of[j].isdisjoint(model.sets_of[k]) for k, _ in terms[:place])
        require(are_joined, f"variable {j} does not conflict with all of its clique")
    return Row(terms, None, Fraction(1))


def scaled(value: Fraction | None, unit: int) -> Any:
    return None if value is None else value.numerator * (unit // value.denominator)


class Tree:
    """Works in whole numbers: rows and costs are multiplied by `row_unit`, and the box by `box_unit`."""

    def __init__(self, model: Model, cliques: Any) -> None:
        rows = model.rows + [clique_row(model, clique) for clique in listed(cliques)]
        numbers = [a for row in rows for _, a in row.terms] + [b for row in rows for b in row[1:]]
        self.model, self.box_unit = model, common_denominator(model.lower + model.upper)
        self.row_unit = unit = common_denominator(numbers + model.costs)
        self.costs = [scaled(cost, unit) for cost in model.costs]
        self.rows = [
            Row([(j, scaled(a, unit)) for j, a in terms], scaled(lower, unit), scaled(upper, unit))
            for terms, lower, upper in rows
        ]
        self.lower = [scaled(value, self.box_unit) for value in model.lower]
        self.upper = [scaled(value, self.box_unit) for value in model.upper]

    def check(self, nodes: Any, bound: Fraction | None) -> None:
        """No solution costs less than `bound`. With None, there is none. A split precedes its two parts."""
        waiting: list[tuple[int, list[Any]]] = [(0, [])]  # the parent's length of `undo`, and new bounds
        undo: list[tuple[int, Any, Any]] = []
        for place, node in enumerate(listed(nodes)):
            self.model.tick()
            require(waiting, "the tree has nodes left over")
            depth, changes = waiting.pop()
            while len(undo) > depth:
                j, self.lower[j], self.upper[j] = undo.pop()
            is_empty = False
            for j, lower, upper in changes:
                undo.append((j, self.lower[j], self.upper[j]))
                if lower is not None and (self.lower[j] is None or lower > self.lower[j]):
                    self.lower[j] = lower
                if upper is not None and (self.upper[j] is None or upper < self.upper[j]):
                    self.upper[j] = upper
                is_empty |= None not in (self.lower[j], self.upper[j]) and self.lower[j] > self.upper[j]
            if "split" in keyed(node, "split on at rows times over"):
                waiting += [(len(undo), part) for part in reversed(self.parts(node))]
            else:
                require(is_empty or self.closes(node, bound), f"node {place} does not prove its bound")
        require(not waiting, "the tree leaves a part open")

    def parts(self, node: dict[str, Any]) -> list[list[Any]]:
        """Two lists of (variable, lower, upper). Every solution satisfies one of them."""
        model, at = self.model, node.get("at")
        if node["split"] == "conflict":
            j = index(node.get("on"), len(self.costs))
            neighbours = {other for k in model.sets_of[j] for other in model.conflicts[k]} - {j}
            return [[(j, 0, 0)], [(other, 0, 0) for other in neighbours]]
        if node["split"] == "sos2":
            members = model.sos2[index(node.get("on"), len(model.sos2))]
            at = index(at, len(members))
            return [[(j, 0, 0) for j in members[at + 1 :]], [(j, 0, 0) for j in members[:at]]]
        require(node["split"] == "integer", "a split is of no known kind")
        j = index(node.get("on"), len(self.costs))
        require(model.integer[j] and type(at) is int, f"variable {j} cannot be split as an integer")
        return [[(j, None, node["at"] * self.box_unit)], [(j, (node["at"] + 1) * self.box_unit, None)]]

    def closes(self, leaf: dict[str, Any], bound: Fraction | None) -> bool:
        """For any multipliers y, c'z = y'Az + (c - A'y)'z, and the sides and the box bound each term.
        A leaf with `over` = 0 has c = 0, so a bound above 0 shows that it is empty."""
        rows, times, over = listed(leaf.get("rows")), listed(leaf.get("times")), leaf.get("over")
        require(len(rows) == len(times), "a leaf needs one multiplier for each of its rows")
        require(type(over) is int and over >= 0, "a leaf's denominator is not a whole number >= 0")
        reduced, total = [leaf["over"] * cost for cost in self.costs], 0
        for place, y in enumerate(times):
            require(type(y) is int, "a multiplier is not a whole number")
            terms, lower, upper = self.rows[index(rows[place], len(self.rows))]
            if (end := lower if y > 0 else upper) is None:
                return False
            total += y * end * self.box_unit
            for j, a in terms:
                reduced[j] -= y * a
        for j, cost in enumerate(reduced):
            if cost:
                if (end := self.lower[j] if cost > 0 else self.upper[j]) is None:
                    return False
                total += cost * end
        if over == 0:
            return total > 0
        return bound is not None and total >= bound * (leaf["over"] * self.row_unit * self.box_unit)


def vector(model: Model, values: Any) -> list[Fraction]:
    require(len(listed(values)) == len(model.costs), "a point or ray needs one value for each variable")
    found = [fraction(value) for value in values]
    common_denominator(found)  # or else sums of them could take hours
    return found


def check(model: Model, proof: Any) -> Claim:
    keyed(proof, "version status objective bound point ray cliques tree")
    require(type(proof.get("version")) is int and proof["version"] == 1, "the proof's version is unknown")
    status = proof.get("status")
    require(status in ("optimal", "infeasible", "unbounded"), "the proof's status is unknown")
    if status != "optimal":
        require(proof.get("objective") is None and proof.get("bound") is None, "only an optimum has values")
    if status == "infeasible":
        Tree(model, proof.get("cliques", [])).check(proof.get("tree"), None)
        return Claim(status)
    point = vector(model, proof.get("point"))
    check_point(model, point)
    if status == "unbounded":
        check_ray(model, point, vector(model, proof.get("ray")))
        return Claim(status, point=point)
    objective, bound = fraction(proof.get("objective")), fraction(proof.get("bound"))
    cost, least = model.cost(point), model.sign * (bound - model.constant)
    require(objective == model.sign * cost + model.constant, "the point has another objective")
    require(0 <= cost - least <= model.gap(cost), "the bound is not next to the objective")
    Tree(model, proof.get("cliques", [])).check(proof.get("tree"), least)
    return Claim(status, objective, bound, point)


def unpack(data: bytes) -> Any:
    """A proof is JSON, gzipped or not."""
    most = MOST_BYTES
    if data[:2] == b"\x1f\x8b":
        most = min(most, 2**20 + MOST_PACKING * len(data))
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1)
    if len(data) > most:
        raise ValueError(f"it holds more than {most:,} bytes")
    return parse(data)


def check_files(instance_path: str | os.PathLike[str], proof_path: str | os.PathLike[str]) -> Claim:
    path = instance_path
    try:
        with open(path, "rb") as file:
            model = Model(parse(file.read()))
        path = proof_path
        with open(path, "rb") as file:
            proof = unpack(file.read(MOST_BYTES + 1))
    except (OSError, EOFError, ValueError, MemoryError, zlib.error, Rejected) as error:
        raise Unreadable(f"{path} cannot be read: {error}") from None
    return check(model, proof)


def main(arguments: list[str]) -> int:
    if len(arguments) != 2:
        print("usage: python check_proof.py INSTANCE.json PROOF.json.gz", file=sys.stderr)
        return 2
    try:
        claim = check_files(*arguments)
    except Unreadable as error:
        print(error, file=sys.stderr)
        return 2
    except Rejected as error:
        print(f"The proof does not hold: {error}.", file=sys.stderr)
        return 1
    if claim.objective is None:
        print(f"The proof holds: the instance is {claim.status}.")
    else:
        value = Decimal(claim.objective.numerator) / claim.objective.denominator
        print(f"The proof holds: the optimum is {value:.15g}.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
