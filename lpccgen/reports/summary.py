"""A folder's results by group of instances and by variant."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from lpccgen.core import tolerances as tol
from lpccgen.core.catalogue import WEAKEST
from lpccgen.core.errors import listing
from lpccgen.core.gaps import gap_percent
from lpccgen.core.solvers import SOLVERS
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import OWN_SOLVER, Check, FileEntry, FileResult, Optimum, disputed_paths
from lpccgen.reports.answers import so_far
from lpccgen.reports.known import best_known, stored_runs
from lpccgen.reports.variant_options import MIXED, options_by_variant

ROOT_BOUND = "B&C (HiGHS)"
SETTLED = ("optimal", "infeasible", "unbounded")
BEST_MARK = "*"
BEST_NOTE = f"{BEST_MARK} To the best known solution where the optimum is unknown, so the true gap may differ"
_MOST_NAMES = 3


@dataclass
class Gaps:
    """One variant over one group. Only instances with a defined gap count; the rest are in `left_out`."""

    gaps: list[float] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    to_best: int = 0  # how many of the gaps are to the best known solution

    @property
    def mean(self) -> float:
        return statistics.fmean(self.gaps)

    @property
    def median(self) -> float:
        return statistics.median(self.gaps)

    @property
    def deviation(self) -> float | None:
        return statistics.stdev(self.gaps) if len(self.gaps) > 1 else None

    @property
    def reasons(self) -> str:
        return ", ".join(f"{count} {reason}" for reason, count in self.left_out.items())


class Summary:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.results = folder, folder.results()
        self.optima = {name: Optimum(instance=name, status="skipped") for name in folder.instances}
        self.optima |= {optimum.instance: optimum for optimum in folder.optima}
        self.traits, self.options = folder.variants, options_by_variant(folder.files)
        self.runs = stored_runs(folder)
        self.groups: dict[str, list[str]] = defaultdict(list)
        for instance in folder.instances.values():
            self.groups[instance.group].append(instance.name)
        self.files = [(entry, result) for entry in folder.files if (result := folder.result(entry))]
        own = (c for result in (*self.results.results, *self.results.second_opinions) for c in result.checks)
        self.checks: list[Check] = [*folder.checks, *own]
        self.disputed = disputed_paths(self.checks)
        self.best_known = best_known(folder, self.optima.values(), self.runs)
        # One file for each instance and variant.
        self.file_by_variant: dict[tuple[str, str], tuple[FileEntry, FileResult]] = {}
        for entry, result in self.files:
            earlier = self.file_by_variant.get((entry.instance, entry.variant))
            if earlier is None or (earlier[1].objective is None and result.objective is not None):
                self.file_by_variant[entry.instance, entry.variant] = entry, result
        self._solvers: dict[str, set[str]] = defaultdict(set)
        for entry, result in self.file_by_variant.values():
            self._solvers[entry.variant].add(result.solver)
        self.variants = [v for v in self.traits if v in self._solvers]
        self.columns = [v for v in self.variants if not self.traits[v].exact]
        self._root_variant = next((v for v in self.variants if self.traits[v].root), "")
        if self._root_variant:
            self.columns.insert(int(WEAKEST in self.columns), ROOT_BOUND)
        self.cells = {
            (group, column): self._gaps(group, column) for group in self.groups for column in self.columns
        }

    def solved_file(self, name: str, column: str) -> tuple[FileEntry, FileResult] | None:
        return self.file_by_variant.get((name, self.variant_of(column)))

    def variant_of(self, column: str) -> str:
        return self._root_variant if column == ROOT_BOUND else column

    def solvers_of(self, variant: str) -> str:
        """Those whose times are shown for it."""
        return ", ".join(solver_title(name) for name in sorted(self._solvers[variant] - {OWN_SOLVER}))

    def short_options(self, column: str) -> str:
        options = self.options[self.variant_of(column)]
        return f"{MIXED} options" if options.startswith(f"{MIXED}:") else options

    def gap(self, result: FileResult, *, at_root: bool = False) -> float | None:
        """To the optimum, or for an instance in `best_known`, to that solution."""
        best = self.best_known.get(result.instance)
        if best is None:
            return result.root_gap_percent if at_root else result.gap_percent
        own = self.folder.own_answer(result.instance)
        if abs(best) < (own.tolerance if own else tol.OBJECTIVE_ABSOLUTE):
            return None
        return gap_percent(result.root_bound if at_root else result.objective, best)

    @staticmethod
    def solver_seconds(result: FileResult) -> float | None:
        return None if result.solver == OWN_SOLVER else result.seconds

    def _gaps(self, group: str, column: str) -> Gaps:
        cell = Gaps()
        for name in self.groups[group]:
            if not (solved := self.solved_file(name, column)):
                continue
            entry, result = solved
            gap = self.gap(result, at_root=column == ROOT_BOUND)
            if entry.path in self.disputed:
                cell.left_out["failed a check"] += 1
            elif gap is None:
                cell.left_out[_why_no_gap(result, self.optima[name], column == ROOT_BOUND)] += 1
            else:
                cell.gaps.append(gap)
                cell.to_best += name in self.best_known
                cell.sizes.append(entry.bytes)
                cell.seconds.append(result.seconds or 0.0)
        return cell

    def assumptions(self) -> list[str]:
        """What the numbers rest on, besides the instances. Instances that share a note share its line."""
        variants: dict[tuple[str, str], list[str]] = defaultdict(list)
        for (name, variant), (entry, _) in self.file_by_variant.items():
            if entry.assumed_cutoff is not None:
                note = f"with cutoff {entry.cutoff:g}, these keep the optimum but not every feasible point"
                variants[name, note].append(variant)
            if entry.big_m:
                note = f"these assume a big M (at most {max(entry.big_m.values()):g})"
                variants[name, note].append(variant)
        names: dict[str, list[str]] = defaultdict(list)
        for (name, note), those in variants.items():
            names[f"{note}: {', '.join(those)}"].append(name)
        for name, optimum in self.optima.items():
            if optimum.rests_on and not optimum.confirmed:
                names[f"the verdict rests on {optimum.rests_on}, and is not confirmed"].append(name)
        return [f"{listing(those)}: {note}" for note, those in names.items()]

    def is_encoded(self, name: str) -> bool:
        own = self.folder.own_answer(name)
        return own is not None and own.encoded

    def proofs(self) -> list[str]:
        """Which verdicts are proved, and which are not."""
        proved = [name for name, optimum in self.optima.items() if optimum.proved]
        unproved = [name for name, o in self.optima.items() if not o.proved and o.status in SETTLED]
        confirmed = [name for name in unproved if self.optima[name].confirmed]
        lines = [f"Proved in exact fractions: {self._named(proved)}"] if proved else []
        if encoded := [name for name in proved if self.is_encoded(name)]:
            lines.append(
                f"For {listing(encoded, 3)}, the proof is of the stored instance. "
                "It does not cover how lpccgen encoded your follower or logic"
            )
        if confirmed:
            lines.append(f"Not proved, but two independent computations agree: {self._named(confirmed)}")
        if rest := [name for name in unproved if not self.optima[name].confirmed]:
            lines.append(f"Neither proved nor confirmed: {self._named(rest)}")
        if unproved:
            lines.append("To give the proofs longer, run `lpccgen verify` with a larger --time-limit")
        return lines

    def _named(self, names: list[str]) -> str:
        if len(names) <= _MOST_NAMES:
            return listing(names)
        return f"{len(names):,} of {len(self.optima):,} instances"

    def not_averaged(self) -> list[str]:
        """What the means leave out. Groups that leave out the same share a line."""
        groups: dict[tuple[str, str], list[str]] = defaultdict(list)
        for group, names in self.groups.items():
            by_reasons: dict[str, list[str]] = defaultdict(list)
            for column in self.columns:
                if (cell := self.cells[group, column]).left_out and len(names) > 1:
                    by_reasons[cell.reasons].append(column)
            for reasons, columns in by_reasons.items():
                where = "" if columns == self.columns else f" ({', '.join(columns)})"
                groups[where, reasons].append(group)
        return [
            f"Not averaged in {'each of ' if len(those) > 1 else ''}{listing(those, 3)}{where}: {reasons}"
            for (where, reasons), those in groups.items()
        ]

    def unfinished(self) -> list[str]:
        """The best solution and bound of each instance without a verdict, and each file that timed out."""
        found = [
            (name, self.best_known.get(name), o.bound)
            for name, o in self.optima.items()
            if o.status == "time_limit"
        ]
        found += [
            (f"{name}, {variant}", result.incumbent, result.bound)
            for (name, variant), (entry, result) in self.file_by_variant.items()
            if result.status == "time_limit"
            and entry.path not in self.disputed
            and (result.incumbent, result.bound) != (None, None)
        ]
        return [f"{what}: at the time limit, {so_far(best, bound)}" for what, best, bound in found]

    def tally(self) -> str:
        counts = Counter(check.outcome for check in self.checks)
        warnings = f", {counts['warning']:,} warnings" if counts["warning"] else ""
        return (
            f"{counts['passed']:,} passed, {counts['failed']:,} failed, "
            f"{counts['skipped']:,} skipped{warnings}"
        )


def solver_title(name: str) -> str:
    return SOLVERS[name].title if name in SOLVERS else name


def _why_no_gap(result: FileResult, optimum: Optimum, is_root: bool) -> str:
    if optimum.status in ("infeasible", "unbounded"):
        return optimum.status
    if result.status != "optimal":
        return result.status.replace("_", " ")
    if is_root and result.root_bound is None:
        return "solver overruled" if result.solver == OWN_SOLVER else "no root bound"
    if optimum.status == "optimal":
        return "zero optimum"
    return "optimum timed out" if optimum.status == "time_limit" else "no optimum"
