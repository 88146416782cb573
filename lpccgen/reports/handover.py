"""Which of an instance's exact files to hand to each solver, with the command."""

import re
import shlex
from dataclasses import dataclass, field
from typing import NamedTuple

from lpccgen.core import tolerances as tol
from lpccgen.core.errors import listing, printable
from lpccgen.core.solvers import SOLVERS, Solver
from lpccgen.folder.companions import crashes_on_sets
from lpccgen.folder.files import file_stem
from lpccgen.folder.records import Check, FileEntry, InstanceEntry
from lpccgen.folder.starts import start_for
from lpccgen.reports.summary import SETTLED, Summary

# Any other path might not survive a shell, or a solver's own command language.
_PLAIN_PATH = re.compile(r"\w[\w./+-]*", re.ASCII)
_OPTIONS_FILE = "lpccgen-gap.opt"
_OF_ONE_FILE = ("hash", "solved")  # any other failure is the model's, in whichever format it was seen


class Command(NamedTuple):
    solver: str
    line: str


@dataclass(frozen=True)
class Offer:
    entry: FileEntry
    cautions: list[str]
    commands: list[Command] = field(default_factory=list)


@dataclass(frozen=True)
class Handover:
    offers: list[Offer]
    refusals: dict[str, list[str]]  # the solvers that get no file, by the reason
    withheld: list[str]  # why some exact files are offered to none
    read_back: str


def handover(summary: Summary, instance: InstanceEntry) -> Handover:
    folder = summary.folder
    exact = [f for f in folder.files if f.instance == instance.name and f.exact]
    doubts = [c for c in summary.checks if c.instance == instance.name and c.outcome in ("failed", "warning")]
    concerning = {entry.path: _checks_concerning(entry, exact, doubts) for entry in exact}
    withheld: dict[str, list[str]] = {}
    usable = []
    for entry in exact:
        if reason := _why_withheld(entry, concerning[entry.path]):
            withheld.setdefault(reason, []).append(entry.path)
        else:
            usable.append(entry)
    usable.sort(key=lambda entry: _rank(summary, entry, concerning[entry.path]))

    offers: dict[str, Offer] = {}
    refusals: dict[str, list[str]] = {}
    solution = f"{file_stem(instance.name)}.sol"
    for solver in SOLVERS.values():
        reasons = [_why_unsuitable(solver, entry, concerning[entry.path]) for entry in usable]
        if "" in reasons:
            entry = usable[reasons.index("")]
            line = _command(solver, entry, solution, start_for(folder, entry, solver))
            cautions = _cautions(summary, entry, concerning[entry.path])
            offers.setdefault(entry.path, Offer(entry, cautions)).commands.append(Command(solver.title, line))
        elif reasons:
            refusals.setdefault(reasons[0], []).append(solver.title)
    read_back = ["lpccgen", "solution", ".", solution]
    if len(folder.instances) > 1 and instance.name.isprintable():
        read_back.append(f"--instance={instance.name}")
    return Handover(
        list(offers.values()),
        refusals,
        [printable(f"Do not use {' or '.join(paths)}: {reason}.") for reason, paths in withheld.items()],
        shlex.join(read_back),
    )


def _checks_concerning(entry: FileEntry, files: list[FileEntry], checks: list[Check]) -> list[Check]:
    """A check of a model names one of its formats, and holds for both."""
    formats = {other.path for other in files if other.variant == entry.variant}
    return [
        check
        for check in checks
        if entry.path in check.paths or (check.name not in _OF_ONE_FILE and formats.intersection(check.paths))
    ]


def _why_withheld(entry: FileEntry, doubts: list[Check]) -> str:
    """Why no solver should get the file."""
    for check in doubts:
        if check.name == "cutoff":
            return "the cutoff removes the optimum"
        if check.outcome == "failed":
            return "the big M removes the optimum" if check.name == "big M" else "a check failed"
    return "" if _PLAIN_PATH.fullmatch(entry.path) else "the path is not one that lpccgen writes"


def _rank(summary: Summary, entry: FileEntry, doubts: list[Check]) -> tuple[bool, ...]:
    """The fewest assumptions first. One file serves all six solvers if a maximisation comes as LP."""
    result = summary.folder.result(entry)
    return (
        bool(entry.big_m),
        bool(doubts),
        entry.assumed_cutoff is not None,
        result is None,
        result is not None and result.status not in SETTLED,
        bool(entry.sos_sets),
        not entry.traits.start,
        (entry.format == "lp") != (entry.sense == "max"),
    )


def _why_unsuitable(solver: Solver, entry: FileEntry, doubts: list[Check]) -> str:
    """Why this solver should not get the file, or nothing if it may."""
    if entry.format not in solver.formats:
        return f"it reads no {entry.format.upper()} file"
    if entry.sos_sets and not solver.reads_sos:
        return (
            "SOS sets would be refused. State bounds for the conflicting variables, "
            "and generate the variant mip or mip-tight"
        )
    if entry.negative_in_sos and not solver.negative_sos_is_safe:
        return "it can report a wrong optimum where a member of an SOS set may be negative"
    if entry.sense == "max" and entry.format == "mps" and not solver.reads_maximising_mps:
        return "a maximising MPS file would be misread or refused. Generate with --format lp or --minimize"
    if crashes_on_sets(solver, entry):
        return "it can crash on an MPS file with more SOS sets than columns. Generate with --format lp"
    if entry.extreme_coefficient is not None:
        is_tiny = abs(entry.extreme_coefficient) < 1
        if solver.drops_tiny_entries if is_tiny else solver.refuses_huge_entries:
            return printable(entry.coefficient_warning)
    if any(check.wrong_solver == solver.name for check in doubts):
        return f"it gave a wrong answer for {entry.variant}, as the checks below show"
    return ""


def _cautions(summary: Summary, entry: FileEntry, doubts: list[Check]) -> list[str]:
    cautions = []
    if entry.big_m:
        cautions.append(
            f"It assumes a big M, a bound of at most {max(entry.big_m.values()):g} on the size of "
            f"{listing(list(entry.big_m), 3)}. Any solution beyond that is lost"
        )
    if entry.assumed_cutoff is not None:
        cautions.append(
            f"It assumes your cutoff: that some solution has an objective of {entry.assumed_cutoff:.12g} "
            "or better. Every worse solution is lost"
        )
    elif entry.cutoff is not None:
        cautions.append(
            f"It has a cutoff of {entry.cutoff:.10g}, from a solution that lpccgen checked. "
            "Worse solutions are lost, so generate it again if you change the model"
        )
    if entry.sense != summary.folder.instances[entry.instance].sense:
        cautions.append("It minimises the negated objective, so the solver's value has the opposite sign")
    if (result := summary.folder.result(entry)) is None:
        cautions.append("It has not been verified yet")
    elif result.status not in SETTLED:
        cautions.append("It was not solved to the end here, so its optimum was not cross-checked")
    warnings = dict.fromkeys(check.detail for check in doubts)
    if entry.coefficient_warning:
        warnings[entry.coefficient_warning] = None
    return [printable(f"{line}.") for line in (*cautions, *(f"Warning: {text}" for text in warnings))]


def _command(solver: Solver, entry: FileEntry, solution: str, start: str) -> str:
    path, before = entry.path, ""
    if path.endswith(".gz") and not solver.reads_gzip:
        path = f"unpacked.{entry.format}"
        before = f"gzip -dc {entry.path} > {path} && "
    values = {"model": path, f"{entry.format}_model": path, "solution": solution, "gap": str(tol.MIP_GAP)}
    for setting, template, in_options_file in solver.arguments:
        if in_options_file and setting == "gap":
            line = shlex.split(template)[0].format(values.pop("gap")).replace(" ", "")
            before += f"echo {line} > {_OPTIONS_FILE} && "
            values["options_file"] = _OPTIONS_FILE
    if start:
        values["start"] = start
    if entry.sos_sets and solver.sos_needs_preprocess_off:
        values["preprocess"] = "off"
    words = [solver.program]
    for setting, template, _ in solver.arguments:
        if setting is None:
            words += shlex.split(template)
        elif setting in values:
            words += [word.format(values[setting]) for word in shlex.split(template)]
    # The paths are plain, so only a space needs quotes. Double ones work in Windows too.
    return before + " ".join(f'"{word}"' if " " in word else word for word in words)
