"""Checks across one instance's files, and the optimum that they establish."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from lpccgen.folder.records import Check, FileEntry, InstanceEntry, Optimum, Outcome, Result
from lpccgen.verify.compare import differ, exceeds, gap_percent

_Finding = tuple[str, Outcome, str, str]  # the check, its outcome, its subject and its detail
_VERTEX_HULLS = ("er-vc", "erlt")


@dataclass(frozen=True)
class Solved:
    entry: FileEntry
    result: Result
    sign: int  # turns the instance's objective into one that is minimised

    @property
    def is_sound(self) -> bool:
        return all(check.outcome != "failed" for check in self.result.checks)

    @property
    def value(self) -> float | None:
        """As a minimum: infinite if infeasible, and None if not known."""
        if self.result.objective is not None:
            return self.sign * self.result.objective
        return {"infeasible": math.inf, "unbounded": -math.inf}.get(self.result.status)

    @property
    def assumption(self) -> str:
        parts = [f"cutoff {self.entry.cutoff:g}"] if self.entry.cutoff is not None else []
        return " and ".join(
            parts + ([f"big M {max(self.entry.big_m.values()):g}"] if self.entry.big_m else [])
        )

    def __str__(self) -> str:
        known = self.result.objective
        return f"{self.entry.path} gives {self.result.status if known is None else format(known, '.10g')}"


def judge(
    instance: InstanceEntry, files: Sequence[tuple[FileEntry, Result]], opinions: Sequence[Result]
) -> tuple[Optimum, list[Check]]:
    """Also fills in each result's gaps."""
    sign = 1 if instance.sense == "min" else -1
    solved = [Solved(entry, result, sign) for entry, result in files]
    best = _establishing([s for s in solved if s.entry.exact])
    optimum = Optimum(instance=instance.name, status="skipped")
    if best:
        status = best.result.status if best.is_sound else "error"
        objective = best.result.objective if best.is_sound else None
        optimum = Optimum(
            instance=instance.name, status=status, objective=objective, assumption=best.assumption
        )
    for result in (*(s.result for s in solved), *opinions):
        result.gap_percent = gap_percent(result.objective, optimum.objective)
        result.root_gap_percent = gap_percent(result.root_bound, optimum.objective)

    by_variant: dict[str, list[Solved]] = {}
    for one in solved:
        by_variant.setdefault(one.entry.variant, []).append(one)
    # The formats are checked to agree, so one file speaks for its variant.
    leaders = [max(same, key=lambda s: s.value is not None) for same in by_variant.values()]
    findings = [finding for same in by_variant.values() for finding in _formats_agree(same)]
    findings += [
        *_bounds_are_ordered(leaders),
        *_against_optimum(leaders, best),
        *_opinions_agree(solved, opinions),
    ]
    return optimum, [
        Check(name=name, outcome=outcome, instance=instance.name, subject=subject, detail=detail)
        for name, outcome, subject, detail in findings
    ]


def _establishing(exact: list[Solved]) -> Solved | None:
    """The exact file to believe: a sound verdict first, and then one with the fewest assumptions."""

    def doubt(one: Solved) -> tuple[bool, ...]:
        unsolved = one.result.status != "time_limit"
        return (
            one.value is None or not one.is_sound,
            one.value is None and unsolved,
            bool(one.entry.big_m),
            bool(one.assumption),
        )

    return min(exact, key=doubt, default=None)


def _compared(name: str, first: Solved, second: Solved, *, equal: bool) -> _Finding:
    """Whether the values are equal, or else whether the first is no tighter than the second."""
    subject = f"{first.entry.path}, {second.entry.path}"
    if first.value is None or second.value is None:
        return name, "skipped", subject, f"{first}, and {second}"
    fails = (differ if equal else exceeds)(first.value, second.value)
    return name, "failed" if fails else "passed", subject, f"{first}, but {second}" if fails else ""


def _formats_agree(same: list[Solved]) -> Iterator[_Finding]:
    for other in same[1:]:
        finding = _compared("formats agree", same[0], other, equal=True)
        digests = {same[0].result.model_digest, other.result.model_digest}
        if None not in digests and len(digests) > 1:
            finding = "formats agree", "failed", finding[2], "HiGHS reads different models from them"
        yield finding


def _bounds_are_ordered(leaders: list[Solved]) -> Iterator[_Finding]:
    for pair in combinations([one for one in leaders if not one.entry.exact], 2):
        for weak, strong in (pair, pair[::-1]):
            if _is_implied(weak.entry, strong.entry):
                yield _compared("bounds are ordered", weak, strong, equal=False)


def _is_implied(weak: FileEntry, strong: FileEntry) -> bool:
    """Whether theory makes `strong` at least as tight."""
    if weak.cutoff is not None:
        return False
    is_vertex_hull = strong.variant in (*_VERTEX_HULLS, "er-vc-cuts")
    if weak.variant in _VERTEX_HULLS:
        no_lower = strong.options.get("level", 1) >= weak.options.get("level", 1)
        return is_vertex_hull and weak.partition == strong.partition and no_lower
    return weak.variant == "lp" or (weak.variant == "er-ee" and is_vertex_hull)


def _against_optimum(leaders: list[Solved], best: Solved | None) -> Iterator[_Finding]:
    for one in leaders:
        if best and one.entry.variant == best.entry.variant:
            if best.value == math.inf and best.assumption:
                yield (
                    "assumptions",
                    "warning",
                    best.entry.path,
                    f"it is infeasible under {best.assumption}; loosen that",
                )
        elif best and one.entry.exact:
            name, outcome, subject, detail = _compared("exact models agree", best, one, equal=True)
            if outcome == "failed" and _is_explained(one, best):
                outcome, detail = "warning", f"{detail}; its {one.assumption} cuts off the optimum"
            yield name, outcome, subject, detail
        elif not one.entry.exact:
            yield _bound_holds(one, best)


def _is_explained(one: Solved, best: Solved) -> bool:
    """Whether a user's own assumption accounts for this file's being worse than the optimum."""
    if one.value is None or best.value is None or not exceeds(one.value, best.value):
        return False
    return bool(one.entry.big_m) or (
        one.entry.cutoff is not None and best.value > one.sign * one.entry.cutoff
    )


def _bound_holds(one: Solved, best: Solved | None) -> _Finding:
    name, path = "bound holds", one.entry.path
    if best is None or not best.is_sound:
        return name, "skipped", path, "no exact model (mip or sos1) gave an optimum to compare with"
    if best.value is None and best.result.incumbent is not None and one.value is not None:
        found = best.sign * best.result.incumbent
        if exceeds(one.value, found) and (one.entry.cutoff is None or found <= one.sign * one.entry.cutoff):
            return name, "failed", path, f"{one}, past a feasible value of {best.result.incumbent:.10g}"
    finding = _compared(name, one, best, equal=False)
    if finding[1] == "failed" and _is_explained(one, best):
        return name, "warning", path, f"{finding[3]}; its {one.assumption} cuts off the optimum"
    return finding


def _opinions_agree(solved: list[Solved], opinions: Sequence[Result]) -> Iterator[_Finding]:
    by_path = {one.entry.path: one for one in solved}
    for opinion in opinions:
        if first := by_path.get(opinion.path):
            _, outcome, _, detail = _compared("", first, Solved(first.entry, opinion, first.sign), equal=True)
            yield (
                "solvers agree",
                outcome,
                f"{opinion.path} ({first.result.solver}, {opinion.solver})",
                detail,
            )
