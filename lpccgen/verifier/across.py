"""Checks across one instance's files, and the verdict that they and the verifier's own answer establish."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from msgspec.structs import replace

from lpccgen.core.catalogue import VARIANTS, WEAKEST
from lpccgen.core.solvers import SOLVERS
from lpccgen.folder.records import (
    CHECKS_VERSION,
    OWN_SOLVER,
    Check,
    FileEntry,
    FileResult,
    InstanceEntry,
    Optimum,
    OwnAnswer,
)
from lpccgen.verifier.compare import as_minimum
from lpccgen.verifier.finding import Finding
from lpccgen.verifier.own import tolerance_of, verdict_of

_BY_PROOF = "a proof that was checked in exact fractions"


@dataclass(frozen=True)
class _Computation:
    """One way in which a verdict was reached in floating point."""

    solver: str
    words: str
    infers: bool  # it uses an inferred bound, a tangent, a cut or a cutoff, which another might share
    is_searched: bool  # it is the search, or starts from the search's solution

    def is_independent_of(self, other: "_Computation") -> bool:
        shares = (self.infers and other.infers) or (self.is_searched and other.is_searched)
        return self.solver != other.solver and not shares


@dataclass(frozen=True)
class SolvedFile:
    entry: FileEntry
    result: FileResult
    sign: int  # turns the instance's objective into one that is minimised

    @property
    def passed_its_checks(self) -> bool:
        return all(check.outcome != "failed" for check in self.result.checks)

    @property
    def value(self) -> float | None:
        return as_minimum(self.result.status, self.result.objective, self.sign)

    @property
    def assumption(self) -> str:
        parts = []
        if self.entry.assumed_cutoff is not None:
            parts.append(f"cutoff {self.entry.cutoff:g}")
        if self.entry.big_m:
            parts.append(f"big M {max(self.entry.big_m.values()):g}")
        return " and ".join(parts)

    @property
    def verdict_holds_for_instance(self) -> bool:
        """An exact file's verdict is the instance's, unless an M or a cutoff could have made it."""
        is_cut_off = self.entry.cutoff is not None and self.value == math.inf
        return not is_cut_off and (not self.entry.big_m or self.value == -math.inf)

    @property
    def is_ours(self) -> bool:
        return self.result.by_search or self.result.solver == OWN_SOLVER

    @property
    def computation(self) -> _Computation:
        solver, variant = self.result.solver, self.entry.variant
        words = f"{SOLVERS[solver].title if solver in SOLVERS else solver} on {variant}"
        return _Computation(solver, words, not self.result.as_stated, self.entry.traits.own_cutoff)

    def __str__(self) -> str:
        known = self.result.objective
        return f"{self.entry.path} gives {self.result.status if known is None else format(known, '.12g')}"


class Judge:
    def __init__(
        self, instance: InstanceEntry, own: OwnAnswer | None, files: Sequence[tuple[FileEntry, FileResult]]
    ) -> None:
        self._name, self._own, self._sign = instance.name, own, 1 if instance.sense == "min" else -1
        self._tolerance = tolerance_of(own, self._sign)
        self._solved = [SolvedFile(entry, result, self._sign) for entry, result in files]
        self._by_variant: dict[str, list[SolvedFile]] = {}
        for one in self._solved:
            self._by_variant.setdefault(one.entry.variant, []).append(one)
        # Our formats are checked to be the same model, so one file speaks for its variant.
        self._representatives: list[SolvedFile] = []
        for same in self._by_variant.values():
            speaker = max(same, key=lambda s: s.value is not None)
            self._representatives += same if speaker.entry.is_own else [speaker]

    def verdict(self, extra_solvers: Sequence[FileResult]) -> tuple[Optimum, list[Check]]:
        """Also fills in each result's gaps."""
        by_path = {one.entry.path: one for one in self._solved}
        second_opinions = [
            SolvedFile(by_path[o.path].entry, o, self._sign) for o in extra_solvers if o.path in by_path
        ]
        # That the user's own file is exact is a claim to be checked, so it is no evidence.
        exact = [s for s in (*self._solved, *second_opinions) if s.entry.exact and not s.entry.is_own]
        optimum = self._optimum(exact)
        for result in (*(s.result for s in self._solved), *extra_solvers):
            result.gap_percent = self._tolerance.gap_percent(result.objective, optimum.objective)
            result.root_gap_percent = self._tolerance.gap_percent(result.root_bound, optimum.objective)
        checks = [check for same in self._by_variant.values() for check in self._formats_agree(same)]
        checks += self._bounds_are_ordered()
        for one in self._representatives:
            path = one.entry.path
            finding = self._against(optimum, one)._asdict()
            checks.append(Check(instance=self._name, subject=path, paths=[path], **finding))
        for second in second_opinions:
            first = by_path[second.entry.path]
            check = self._compared("solvers agree", first, second, equal=True)
            subject = f"{first.entry.path} ({first.result.solver}, {second.result.solver})"
            checks.append(replace(check, subject=subject, paths=[first.entry.path]))
        return optimum, checks

    def _optimum(self, exact: list[SolvedFile]) -> Optimum:
        own, sign = self._own, self._sign
        if own and (value := verdict_of(own, sign)) is not None:
            optimum = Optimum(instance=self._name, status=own.status, objective=own.objective)
            if own.proved:
                return replace(optimum, confirmed=True, proved=True, rests_on=_BY_PROOF)
            search = _Computation(OWN_SOLVER, "lpccgen's search", not own.certified, is_searched=True)
            return self._supported(optimum, value, exact, [search])
        best = sign * own.objective if own and own.objective is not None else math.inf
        claims = [(s.value, s) for s in exact if s.passed_its_checks and s.value is not None]
        claims = [(value, s) for value, s in claims if not self._tolerance.exceeds(value, best)]
        claims = [(value, s) for value, s in claims if s.verdict_holds_for_instance or value < math.inf]
        if not claims:
            status = own.status if own else "skipped"
            return Optimum(
                instance=self._name,
                status="time_limit" if any(s.result.status == "time_limit" for s in exact) else status,
                incumbent=own.objective if own else None,
                bound=own.bound if own else None,
            )
        value, first = min(claims, key=lambda claim: (not claim[1].verdict_holds_for_instance, claim[0]))
        optimum = Optimum(
            instance=self._name,
            status=first.result.status,
            objective=first.result.objective,
            assumption=first.assumption,
            rests_on=f"{first.computation.words} alone",
        )
        return self._supported(optimum, value, exact, [])

    def _supported(
        self, optimum: Optimum, value: float, exact: list[SolvedFile], ours: list[_Computation]
    ) -> Optimum:
        """Confirmed if two independent computations give the value, and none that stands gives another."""
        agreeing, is_disputed = list(ours), False
        for one in exact:
            if (
                one.value is None
                or one.is_ours
                or not one.passed_its_checks
                or not one.verdict_holds_for_instance
            ):
                continue
            if self._tolerance.differ(one.value, value):
                is_disputed |= not self._is_refuted(one.value)
            elif one.result.judge >= CHECKS_VERSION:
                agreeing.append(one.computation)
        is_current = self._own is not None and self._own.judge >= CHECKS_VERSION
        for first, second in combinations(agreeing if is_current and not is_disputed else [], 2):
            if first.is_independent_of(second):
                words = f"two independent computations, {first.words} and {second.words}"
                return replace(optimum, confirmed=True, rests_on=words)
        return replace(optimum, rests_on=f"{agreeing[0].words} alone") if agreeing else optimum

    def _is_refuted(self, value: float) -> bool:
        """Whether a checked point or a proof shows that the instance has something better."""
        own = self._own
        if own and own.proved:
            least = verdict_of(own, self._sign)
        else:
            least = self._sign * own.objective if own and own.objective is not None else None
        return least is not None and self._tolerance.exceeds(value, least)

    def _is_unproved_search(self, one: SolvedFile) -> bool:
        own = self._own
        proved = verdict_of(own, self._sign) if own and own.proved and one.entry.exact else None
        is_proved = (
            proved is not None and one.value is not None and not self._tolerance.differ(one.value, proved)
        )
        return one.is_ours and not is_proved

    def _compared(self, name: str, first: SolvedFile, second: SolvedFile, *, equal: bool) -> Check:
        """Whether the values are equal, or else whether the first is no tighter than the second."""
        paths = [first.entry.path, second.entry.path]
        passed = Check(
            name=name, outcome="passed", instance=self._name, subject=", ".join(paths), paths=paths
        )
        if first.value is None or second.value is None:
            return replace(passed, outcome="skipped", detail=f"{first}, and {second}", cause="missing_value")
        is_wrong = self._tolerance.differ if equal else self._tolerance.exceeds
        if not is_wrong(first.value, second.value):
            return passed
        if self._is_unproved_search(first) or self._is_unproved_search(second):
            detail = f"{first}, but {second}; one is lpccgen's own, unproved value"
            return replace(passed, outcome="skipped", detail=detail, cause="missing_value")
        return replace(passed, outcome="failed", detail=f"{first}, but {second}")

    def _formats_agree(self, same: list[SolvedFile]) -> Iterator[Check]:
        for other in same[1:]:
            check = self._compared("formats agree", same[0], other, equal=True)
            digests = {same[0].result.model_digest, other.result.model_digest}
            if None not in digests and len(digests) > 1:
                check = replace(check, outcome="failed", detail="they are read as different models", cause="")
            yield check

    def _bounds_are_ordered(self) -> Iterator[Check]:
        for pair in combinations([one for one in self._representatives if not one.entry.exact], 2):
            for weak, strong in (pair, pair[::-1]):
                if _is_implied(weak.entry, strong.entry):
                    yield self._compared("bounds are ordered", weak, strong, equal=False)

    def _against(self, optimum: Optimum, one: SolvedFile) -> Finding:
        """Compares a file's value with the instance's optimum, or else with its best solution."""
        name = "exact models agree" if one.entry.exact else "bound holds"
        verdict = best = as_minimum(optimum.status, optimum.objective, self._sign)
        if best is None and optimum.incumbent is not None:
            best = self._sign * optimum.incumbent
        if one.value is None:
            return Finding(name, "skipped", str(one), cause="missing_value")
        if best is None:
            return Finding(name, "skipped", "there is no optimum to compare with")
        truth = f"the instance is {optimum.status}"
        if math.isfinite(best):
            truth = f"{'the optimum is' if optimum.confirmed else 'a solution has'} {self._sign * best:.12g}"
        mismatch = f"{one}, but {truth}"
        if self._tolerance.exceeds(one.value, best):
            if (cutoff := one.entry.assumed_cutoff) is not None and best > self._sign * cutoff:
                return Finding("cutoff", "warning", f"{mismatch}; its cutoff cuts off the optimum")
            if not optimum.confirmed and not self._is_refuted(one.value):
                return Finding(name, "warning", _unsettled(one, optimum))
            if one.entry.big_m:
                return Finding("big M", "failed", f"{mismatch}; its big M cuts off the optimum, so raise it")
            if one.is_ours and not one.entry.is_own:
                return Finding(name, "skipped", mismatch, cause="missing_value")
            return Finding(name, "failed", mismatch)
        if verdict is None:
            return Finding(name, "skipped", "there is no optimum to compare with")
        if one.entry.exact and self._tolerance.exceeds(verdict, one.value):
            is_shown_wrong = optimum.proved and not (one.is_ours and one.passed_its_checks)
            if is_shown_wrong or (one.entry.is_own and optimum.confirmed):
                return Finding(name, "failed", mismatch)
            return Finding(name, "warning", _unsettled(one, optimum))
        if one.entry.exact and not optimum.confirmed:
            return Finding(name, "skipped", f"the verdict rests on {optimum.rests_on}")
        return Finding(name, "passed")


def _unsettled(one: SolvedFile, optimum: Optimum) -> str:
    other = optimum.status if optimum.objective is None else f"{optimum.objective:.12g}"
    return (
        f"{one}, against {other} from {optimum.rests_on}. "
        "Nothing shows that the file is wrong; give more --time-limit to settle it"
    )


def _is_implied(weak: FileEntry, strong: FileEntry) -> bool:
    """Whether theory makes `strong` at least as tight."""
    if weak.known_variant is None or strong.known_variant is None:
        return False
    below = {strong.known_variant}
    for _ in VARIANTS:
        below |= {name for variant in below for name in VARIANTS[variant].tightens.split()}
    # Two cut loops need not find the same cuts, whatever their options.
    if weak.cutoff is not None or weak.pool or weak.known_variant not in {*below, WEAKEST}:
        return False
    is_as_deep = strong.options.get("level", 1) >= weak.options.get("level", 1)
    reaches_as_far = strong.options.get("reach", 1) >= weak.options.get("reach", 1)
    is_as_wide = weak.known_variant != strong.known_variant or reaches_as_far
    return is_as_deep and is_as_wide and weak.partition in (None, strong.partition)
