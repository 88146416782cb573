"""Which of an instance's exact files to hand to each solver, with the command."""

import re
import shlex
from dataclasses import dataclass, field
from typing import NamedTuple

from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import listing, printable
from lpccgen.folder.files import file_stem
from lpccgen.folder.records import Check, FileEntry, InstanceEntry
from lpccgen.folder.starts import start_for
from lpccgen.reports.summary import SETTLED, Summary, paths_of

_PROGRAMS = {
    "HiGHS": "highs",
    "Gurobi": "gurobi",
    "CPLEX": "cplex",
    "SCIP": "scip",
    "CBC": "cbc",
    "GLPK": "glpsol",
}
# Any other path might not survive a shell, or a solver's own command language.
_PLAIN_PATH = re.compile(r"\w[\w./+-]*", re.ASCII)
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
    # The checks of a model name one of its formats, and hold for both.
    concerning = {
        entry.path: [
            check
            for check in doubts
            for same in exact
            if same.variant == entry.variant
            and same.path in paths_of(check)
            and (same is entry or check.name not in _OF_ONE_FILE)
        ]
        for entry in exact
    }
    withheld: dict[str, list[str]] = {}
    usable = []
    for entry in exact:
        if fault := _fault(entry, concerning[entry.path]):
            withheld.setdefault(fault, []).append(entry.path)
        else:
            usable.append(entry)
    usable.sort(key=lambda entry: _rank(summary, entry, concerning[entry.path]))

    offers: dict[str, Offer] = {}
    refusals: dict[str, list[str]] = {}
    solution = f"{file_stem(instance.name)}.sol"
    for solver, program in _PROGRAMS.items():
        obstacles = [_obstacle(solver, entry, concerning[entry.path]) for entry in usable]
        if "" not in obstacles:
            if obstacles:
                refusals.setdefault(obstacles[0], []).append(solver)
            continue
        entry = usable[obstacles.index("")]
        line = _command(program, entry, solution, start_for(folder, entry, program))
        cautions = _cautions(summary, entry, concerning[entry.path])
        offers.setdefault(entry.path, Offer(entry, cautions)).commands.append(Command(solver, line))
    which = [f"--instance={instance.name}"] * (len(folder.instances) > 1 and instance.name.isprintable())
    return Handover(
        list(offers.values()),
        refusals,
        [printable(f"Do not use {' or '.join(paths)}: {fault}.") for fault, paths in withheld.items()],
        shlex.join(["lpccgen", "solution", ".", solution, *which]),
    )


def _fault(entry: FileEntry, doubts: list[Check]) -> str:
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
        not VARIANTS[entry.variant].start,
        (entry.format == "lp") != (entry.sense == "max"),
    )


def _obstacle(solver: str, entry: FileEntry, doubts: list[Check]) -> str:
    """Why this solver should not get the file."""
    if entry.sos_sets and solver in ("HiGHS", "GLPK"):
        return (
            "SOS sets would be refused. State bounds for the conflicting variables, "
            "and generate the variant mip or mip-tight"
        )
    if entry.negative_in_sos and solver == "CBC":
        return "it can report a wrong optimum where a member of an SOS set may be negative"
    if entry.sense == "max" and entry.format == "mps" and solver in ("CBC", "GLPK"):
        return "a maximising MPS file would be misread or refused. Generate with --format lp or --minimize"
    for note in _scale_notes(entry):
        if solver in note.rpartition(" has the coefficient ")[2]:
            return printable(note)
    if any(check.name == "solver" and check.detail.startswith(solver) for check in doubts):
        return f"it gave a wrong answer for {entry.variant}, as the checks below show"
    return ""


def _scale_notes(entry: FileEntry) -> list[str]:
    return [note for note in entry.notes if " has the coefficient " in note]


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
    warnings = dict.fromkeys([*(check.detail for check in doubts), *_scale_notes(entry)])
    return [printable(f"{line}.") for line in (*cautions, *(f"Warning: {text}" for text in warnings))]


def _command(program: str, entry: FileEntry, solution: str, start: str) -> str:
    path = entry.path

    def started(form: str) -> str:
        return form.format(start) if start else ""

    if program == "highs":
        unpack = ""
        if path.endswith(".gz"):  # some builds cannot read it, such as conda-forge's
            path = f"unpacked.{entry.format}"
            unpack = f"gzip -dc {entry.path} > {path} && "
        read = started(" --read_solution_file {}")
        return f"{unpack}highs --model_file {path}{read} --solution_file {solution}"
    if program == "gurobi":
        return f"gurobi_cl ResultFile={solution}{started(' InputFile={}')} {path}"
    if program == "cplex":
        read = started(' "read {}"')
        return f'cplex -c "read {path}"{read} "optimize" "write {solution}"'
    if program == "scip":
        return f'scip -c "read {path}{started(" read {}")} optimize write solution {solution} quit"'
    if program == "cbc":
        careful = " -preprocess off" * bool(entry.sos_sets)
        return f"cbc {path}{careful}{started(' -mipstart {}')} -solve -solution {solution}"
    return f"glpsol {'--lp' if entry.format == 'lp' else '--freemps'} {path} --output {solution}"
