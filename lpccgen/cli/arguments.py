"""The commands: what each is for, and which groups of flags it takes."""

import argparse
import sys
import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lpccgen.cli import flags
from lpccgen.core import options
from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.version import __version__

_Parser = argparse.ArgumentParser
_ABOUT = """\
Solve linear programs in which some variables may not be nonzero together, such
as a battery's charge and discharge, and write them as MPS and LP files for any
solver. Such a rule is a conflict, a complementarity constraint or an SOS1 set.

To start:
  lpccgen example battery
  lpccgen solve battery.lp"""
_AMPL = "lpccgen STUB -AMPL [KEY=VALUE ...] solves STUB.nl for Pyomo, AMPL or JuMP."
_STATUS = """\
exit status: 0 done, 1 a check failed, 2 bad input or usage, or files could not
be written"""
_TERMS = """\
terms:
  conflict    variables of which at most one may be nonzero: an SOS1 set
  variant     one way to write the model. An exact one has the model's optimum;
              any other is an LP whose optimum is a bound on it
  cut         an extra row that tightens such an LP and removes no solution
  clique      variables that all conflict with each other
  cover       variables that include one or both of every conflicting pair
  hull        the tightest LP form of one choice "these are 0, or those are";
              it adds a copy of the model's rows and columns
  the paper   Del Pia, Linderoth and Zhu, arXiv:2208.01244
"""
_VARIANTS = "variants (to solve, take mip or sos1; lpccgen inspect picks one for a bound):\n" + "".join(
    f"  {name:12}{v.summary}\n" for name, v in VARIANTS.items()
)


class _Command(NamedTuple):
    handler: str  # "module.function" in this folder; the function has the command's name
    purpose: str
    more: str  # follows the purpose in the command's own help
    sections: Sequence[Callable[[_Parser], None]]


_COMMANDS = (
    _Command(
        "examples.example",
        "list the examples, or write one into this folder",
        "It never replaces a file.",
        [flags.example],
    ),
    _Command(
        "solving.solve",
        "find a model's optimum and a solution",
        "The solution is checked against every row, bound and conflict.",
        [flags.inputs, flags.solving, flags.saving],
    ),
    _Command(
        "inspecting.inspect",
        "show a model's size and which formulation suits it",
        "No model is written. A set of instances gets a line for each group.",
        [flags.inputs, flags.showing, flags.formulation],
    ),
    _Command(
        "running.run",
        "generate, verify and report in one go",
        "It writes the model in several formulations, solves and compares them, and writes report.html. "
        "Run it again to go on after an interruption. Without --variant or --time-limit, large "
        f"relaxations of your own model share {options.BUDGET:g} seconds.",
        [
            flags.inputs,
            flags.output,
            flags.formulation,
            flags.cuts,
            flags.work,
            flags.whole_run,
            flags.extra_solvers,
        ],
    ),
    _Command(
        "generating.generate",
        "write a model as MPS and LP files",
        "Each formulation, or variant, goes to DIR/VARIANT/NAME.mps and NAME.lp.",
        [flags.inputs, flags.output, flags.formulation, flags.cuts, flags.work],
    ),
    _Command(
        "verifying.verify",
        "solve a folder's files and check that they agree",
        "It prints each variant's gap: how far its bound is from the optimum, in percent.",
        [flags.folder, flags.work, flags.extra_solvers, flags.verdict],
    ),
    _Command(
        "adding.add",
        "put your own formulation's files into a folder",
        "They are then verified, run by the scripts and reported like the others.",
        [flags.folder, flags.adding],
    ),
    _Command(
        "comparing.compare",
        "collect, check and compare the runs of the solver scripts",
        "Run DIR/scripts/SOLVER.sh first. A false answer is named, and never counts as solved.",
        [flags.folder, flags.comparing],
    ),
    _Command(
        "verifying.report",
        "write a web page and tables of the results",
        "Run verify first. The page is DIR/report.html.",
        [flags.folder],
    ),
    _Command(
        "solutions.solution",
        "check a solver's solution, and show it under your names",
        "Use it after you have solved one of the folder's files with your own solver. "
        "With several files, it prints a line for each.",
        [flags.solutions, flags.saving],
    ),
    _Command(
        "solutions.separate",
        "tighten er-vc-cuts at a solver's solution of it",
        "It adds cuts, which are rows that remove this point and keep all that your model allows. "
        "Solve the new file and repeat, until no cut is found.",
        [flags.solution, flags.families],
    ),
)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[1:2] == ["-AMPL"]:  # how modelling tools call a solver
        return argparse.Namespace(handler="ampl.ampl", stub=words[0], options=words[2:])
    if "--cutoff" in words[:-1]:  # argparse would take a value like -1e3 for an option
        at = words.index("--cutoff")
        words[at : at + 2] = [f"--cutoff={words[at + 1]}"]
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="lpccgen",
        description=_ABOUT,
        epilog=f"lpccgen COMMAND --help explains a command.\n{_AMPL}\n\n{_STATUS}",
        formatter_class=layout,
        allow_abbrev=False,
    )
    parser.add_argument("-v", "--version", action="version", version=f"lpccgen {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for handler, purpose, more, sections in _COMMANDS:
        notes = [_TERMS, _VARIANTS] if flags.formulation in sections else []
        command = commands.add_parser(
            handler.split(".")[1],
            help=purpose,
            description=textwrap.fill(
                f"{purpose[0].upper()}{purpose[1:]}. {more}", 79, break_on_hyphens=False
            ),
            epilog="\n".join([*notes, _STATUS]),
            formatter_class=layout,
            allow_abbrev=False,
        )
        command.set_defaults(handler=handler)
        for section in sections:
            section(command)
    return parser.parse_args(words)
