"""The claims of one instance's runs, judged against each other's solutions and what `verify` stored.

All values are minima here: an infeasible model's is inf, and an unbounded one's is -inf. A claim is false
only if a checked point, or a proved or confirmed verdict, contradicts it.
"""

import math
from collections.abc import Container
from typing import NamedTuple

from lpccgen.comparison.collecting import Found
from lpccgen.comparison.points import Point
from lpccgen.core import tolerances as tol
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import OWN_SOLVER, FileEntry, InstanceEntry, Optimum, disputed_paths
from lpccgen.verifier.compare import as_minimum
from lpccgen.verifier.own import tolerance_of

_USUAL_GAP = 1e-4  # the default of HiGHS, Gurobi and CPLEX, for a run that does not say


class _Evidence(NamedTuple):
    value: float
    words: str


class Referee:
    def __init__(
        self, folder: Folder, instance: InstanceEntry, optimum: Optimum | None, disputed: Container[str]
    ) -> None:
        self._folder, self._instance, self._disputed = folder, instance, disputed
        self._sign = sign = 1 if instance.sense == "min" else -1
        own = folder.own_answer(instance.name)
        self._exceeds = tolerance_of(own, sign).exceeds
        if optimum is None and own:  # writing a file clears the optima, but the instance's own answer stands
            optimum = Optimum(
                instance=own.instance, status=own.status, objective=own.objective, proved=own.proved
            )
        self._is_proved = bool(optimum and optimum.proved)
        self._our_claim = as_minimum(optimum.status, optimum.objective, sign) if optimum else None
        self._verdict: _Evidence | None = None
        if optimum and self._our_claim is not None and (optimum.proved or optimum.confirmed):
            how = "proved" if optimum.proved else "confirmed"
            words = f"verify {how} that the instance {self._described(self._our_claim)}"
            self._verdict = _Evidence(self._our_claim, words)
        if self._our_claim is None and own and own.bound is not None:
            self._our_claim = sign * own.bound
        self._instance_points = [self._verdict] if self._verdict else []
        if own and own.objective is not None:
            words = f"verify has a checked solution of {own.objective:.10g}"
            self._instance_points.append(_Evidence(sign * own.objective, words))
        self._file_points: dict[str, list[_Evidence]] = {}  # by variant
        self._refuted_variants: set[str] = set()
        self.warnings: list[str] = []
        self.unchecked = 0  # runs whose claims no result of `verify` bears on

    def admit(self, found: Found, entry: FileEntry, point: Point) -> None:
        """Takes a checked solution as evidence. Call this for all of them before `judge`."""
        value = point.objective if entry.sense == "min" else -point.objective
        words = f"{found.run.log} has a checked solution of {self._sign * value:.10g}"
        if point.instance_objective is not None:
            worst = self._sign * point.instance_objective + point.error
            if self._our_claim is not None and self._exceeds(self._our_claim, worst):
                if self._is_proved and self._verdict:  # the point lives on the tolerances
                    claim = f"it claims a solution of {point.instance_objective:.10g}"
                    found.reject("false", f"{claim}, but {self._verdict.words}")
                    return
                self._warn_of_ours(words)
                self._verdict = None
            self._instance_points.append(_Evidence(worst, words))
        stored = None if entry.exact else self._file_value(entry)
        if stored and self._exceeds(stored.value, value + point.error):
            self._warn_of_ours(words)
            self._refuted_variants.add(entry.variant)
        self._file_points.setdefault(entry.variant, []).append(_Evidence(value + point.error, words))

    def judge(self, found: Found, entry: FileEntry, point: Point | None) -> None:
        floor = self._verdict if entry.exact else self._file_value(entry)
        if found.log.ending == "infeasible or unbounded":
            self._settle(found, entry, floor)
            return
        reason = self._too_bad(found, entry, point)
        was_admitted = point is not None and (point.instance_objective is not None or not entry.exact)
        if not reason and not was_admitted:
            reason = self._too_good(found, floor)
        if reason:
            found.reject("false", reason + ("; the file itself may be wrong" if entry.is_own else ""))
        elif floor is None:
            self._note_unchecked(found, entry)
        elif entry.exact and self._claims_worse(found, point, floor):
            found.notes.append(f"its file's assumed M or cutoff cuts off the optimum: {floor.words}")
            self.warnings.append(f"{found.run.log}: {found.notes[-1]}")

    def _too_bad(self, found: Found, entry: FileEntry, point: Point | None) -> str:
        """A claim that nothing better exists, where something does."""
        best = min(self._attained(entry), default=None)
        if best is None:
            return ""
        run = found.run
        if self._claims_worse(found, point, best):
            value = "" if run.objective is None else f" at {run.objective:.10g}"
            return f"it claims {run.status}{value}, but {best.words}"
        # A bound that equals the objective only repeats "optimal", which holds up to the gap.
        if run.bound is not None and not (run.status == "optimal" and run.bound == run.objective):
            rounding = found.log.bound_rounding + tol.ROUNDED_DATA * abs(run.bound)
            if self._exceeds(self._sign * run.bound - rounding - (point.error if point else 0), best.value):
                return f"it claims the bound {run.bound:.10g}, but {best.words}"
        return ""

    def _too_good(self, found: Found, floor: _Evidence | None) -> str:
        """A claim of something that a verdict rules out."""
        run = found.run
        if floor and run.status == "unbounded" and floor.value > -math.inf:
            return f"it claims unbounded, but {floor.words}"
        if floor and run.objective is not None:
            slack = tol.SOLUTION_RELATIVE * abs(run.objective)
            if self._exceeds(floor.value, self._sign * run.objective + slack):
                return f"it claims a solution of {run.objective:.10g}, but {floor.words}"
        return ""

    def _claims_worse(self, found: Found, point: Point | None, best: _Evidence) -> bool:
        run = found.run
        if run.status == "infeasible":
            return best.value < math.inf
        if run.status != "optimal" or run.objective is None or best.value == math.inf:
            return False
        if best.value == -math.inf:
            return True
        gap = _USUAL_GAP if run.gap is None else run.gap
        if found.entry and not (found.entry.integers or found.entry.sos_sets):
            gap = min(gap, _USUAL_GAP)  # a solver ignores the gap on an LP
        allowed = (gap + tol.ROUNDED_DATA) * max(abs(run.objective), abs(best.value))
        return self._exceeds(self._sign * run.objective - allowed - (point.error if point else 0), best.value)

    def _settle(self, found: Found, entry: FileEntry, floor: _Evidence | None) -> None:
        """The claim "infeasible or unbounded" takes the status that `verify` found, if it is one of them."""
        best = min(self._attained(entry), default=None)
        if floor and math.isinf(floor.value):
            found.run.status = "infeasible" if floor.value > 0 else "unbounded"
        elif floor and best and best.value < math.inf:
            found.reject("false", f"it claims infeasible or unbounded, but {floor.words}")
        elif floor is None:
            self._note_unchecked(found, entry)
        found.notes.insert(0, "the solver says infeasible or unbounded")

    def _attained(self, entry: FileEntry) -> list[_Evidence]:
        """Values that the file's optimum is known to reach."""
        points = list(self._file_points.get(entry.variant, []))
        is_assumed = bool(entry.big_m) or entry.assumed_cutoff is not None
        if (is_assumed or not entry.exact) and (stored := self._file_value(entry)):
            points.append(stored)
        if not entry.big_m:
            cutoff = math.inf if entry.assumed_cutoff is None else self._sign * entry.assumed_cutoff
            points += [point for point in self._instance_points if point.value < cutoff]
        return points

    def _file_value(self, entry: FileEntry) -> _Evidence | None:
        """What `verify` found for the file's model, if its checks passed and no point refutes it."""
        if entry.variant in self._refuted_variants:
            return None
        result = self._folder.result(entry)
        if result is None or entry.path in self._disputed or disputed_paths(result.checks):
            return None
        value = as_minimum(result.status, result.objective, self._sign)
        if value is None or (entry.exact and (result.by_search or result.solver == OWN_SOLVER)):
            return None
        return _Evidence(value, f"verify found that this file {self._described(value)}")

    def _note_unchecked(self, found: Found, entry: FileEntry) -> None:
        if self._folder.result(entry) is None:
            self.unchecked += 1
            found.notes.append("verify has not run on its file, so only other runs could check its claims")
        else:
            found.notes.append("verify has no confirmed verdict, so only solutions could check its claims")

    def _warn_of_ours(self, words: str) -> None:
        self.warnings.append(
            f"{words}, which is better than verify's unproved result for {self._instance.name!r} allows; "
            "do not rely on that result, and verify again with --fresh and more --time-limit"
        )

    def _described(self, value: float) -> str:
        if math.isinf(value):
            return "is infeasible" if value > 0 else "is unbounded"
        return f"has the optimum {self._sign * value:.10g}"
