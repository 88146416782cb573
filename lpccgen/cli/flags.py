"""Groups of flags, with their help and their checks. Each function adds one group to a command.

A flag that is not given is None. Its default is that of its field in `api.options` or `core.options`.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lpccgen.core import limits, options
from lpccgen.core.catalogue import CUT_FAMILIES, DEFAULT_VARIANTS, FORMATS, VARIANTS

_Parser = argparse.ArgumentParser
_SOLUTION_FILE = "a solution file from Gurobi, CPLEX, HiGHS, SCIP, CBC or GLPK"


def example(parser: _Parser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="such as battery; leave it out for the list")


def inputs(parser: _Parser) -> None:
    kinds = (
        "a model (LP or MPS with SOS sets, AMPL .nl, MathOptFormat, or lpccgen's TOML or JSON), a suite of "
        "random instances (TOML, JSON), an LPCCbnc file or a DIMACS graph"
    )
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=kinds)
    parser.add_argument(
        "--sense", choices=["min", "max"], help="minimise or maximise, whatever the input says"
    )
    parser.add_argument(
        "--conflict",
        dest="conflicts",
        nargs=2,
        action="append",
        metavar=("A", "B"),
        help="forbid A and B to be nonzero together. They are names, or patterns whose * stands for the same "
        "text in both, such as 'charge_*' 'discharge_*'; may be repeated",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--aux",
        type=Path,
        metavar="FILE",
        help="for a bilevel program, the file that states the follower's problem (default: "
        "NAME.aux beside the model, if there is one)",
    )
    add("--no-aux", dest="aux", action="store_const", const=False, help="ignore NAME.aux")


def folder(parser: _Parser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that generate or run wrote")


def output(parser: _Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        default="out",
        metavar="DIR",
        help="the folder to write; - sends one file to standard output (default: out)",
    )
    add(
        "--variant",
        type=_list_of(VARIANTS),
        action="extend",
        metavar="A,B",
        help=f"which formulations to write, of the variants listed below "
        f"(default: {','.join(DEFAULT_VARIANTS)})",
    )
    add(
        "--format",
        type=_list_of(FORMATS),
        action="extend",
        metavar="mps,lp",
        help="which formats (default: both)",
    )
    add(
        "--label",
        metavar="NAME",
        help="write the one variant to DIR/NAME/, so that it can stand beside itself with other options",
    )
    add("--gzip", action="store_true", help="write .mps.gz and .lp.gz")
    add(
        "--minimize",
        action="store_true",
        help="write a maximisation as a minimisation of its negative, for CBC and GLPK",
    )
    add(
        "--max-nonzeros",
        type=_positive,
        metavar="N",
        help=f"refuse a file with more nonzeros than this (default: {limits.FILE_NONZEROS:,})",
    )


def formulation(parser: _Parser) -> None:
    add = parser.add_argument_group("formulation").add_argument
    add(
        "--cover",
        choices=options.COVERS,
        help="which variables get a hull: small gives a smaller file, all a bound that is never weaker, and "
        "paper is the paper's choice (default: the input's own cover, or else paper)",
    )
    add(
        "--level",
        type=int,
        metavar="K",
        help="apply er-vc to its own result, K times in all; the bound can tighten, and the file grows fast "
        "(default: 1)",
    )
    add(
        "--reach",
        type=int,
        metavar="K",
        help="in er-local, a hull copies the rows within K steps of its conflict; a larger K can tighten the "
        "bound (default: 1)",
    )
    add(
        "--literal",
        action="store_true",
        help="write hulls as in the paper's equations (2)-(7): the same bound in twice the columns",
    )
    add(
        "--binary-q",
        action="store_true",
        help="make each hull's choice variable q binary, which turns er-vc into an exact MIP",
    )
    add(
        "--cutoff",
        type=float,
        metavar="V",
        help="the objective value of any solution that you know; worse ones are excluded, which can give "
        "mip the variable bounds that it needs",
    )
    add(
        "--big-m",
        type=_big_m,
        action=_CollectByName,
        metavar="[NAME=]M",
        help="last resort: assume that conflicting variables with a missing or huge bound lie within -M "
        "and M; too small an M gives a wrong optimum. M is a number, or auto to take it from a good "
        "solution. NAME is a variable or a pattern such as 'mu_*'; may be repeated",
    )


def families(parser: _Parser | argparse._ArgumentGroup) -> None:
    known = ("all", "paper", *CUT_FAMILIES)
    parser.add_argument(
        "--cuts",
        type=_list_of(known),
        action="extend",
        metavar="A,B",
        help=f"which kinds of cut er-vc-cuts gets: {', '.join(known)} (default: all)",
    )


def cuts(parser: _Parser) -> None:
    group = parser.add_argument_group("cuts")
    families(group)
    add = group.add_argument
    add(
        "--rounds",
        type=int,
        metavar="N",
        help="cuts are found in rounds of solving the LP and adding the violated ones; stop after N. 0 "
        "writes only those that need no solver (default: no limit)",
    )
    add(
        "--stall",
        type=float,
        metavar="X",
        help="stop when a round moves the bound by less than this fraction; 0 runs until no cut is "
        f"violated (default: {options.STALL:g}; for projected, {options.PROJECTED_STALL:g} a round over "
        f"{options.PROJECTED_STALL_ROUNDS} rounds)",
    )
    add("--strengthen", action="store_true", help="add the cuts of the variant projected to mip and sos1")
    add("--pool", type=Path, metavar="DIR", help="reuse the cuts that another output folder has stored")


def work(parser: _Parser) -> None:
    add = parser.add_argument_group("work").add_argument
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help=f"seconds for each solve, and each search for cuts (default: {options.TIME_LIMIT:g})",
    )
    add(
        "--jobs",
        type=_positive,
        metavar="N",
        help="worker processes (default: one for each core, up to 8)",
    )
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="work on the Dask cluster whose scheduler has this address; its workers must share the folder",
    )
    add(
        "--fresh",
        action="store_true",
        help="find cuts and solve again, rather than reuse what the folder has stored",
    )


def whole_run(parser: _Parser) -> None:
    parser.add_argument(
        "--total-time-limit",
        type=float,
        metavar="S",
        help="seconds for the whole run; what is finished by then is reported, and a second run goes on",
    )


def extra_solvers(parser: _Parser) -> None:
    solvers = _list_of(options.SOLVERS)
    parser.add_argument(
        "--solver",
        type=solvers,
        action="extend",
        metavar="gurobi,cplex,scip",
        help="also solve the files with these, to check HiGHS's answers; each needs its Python package",
    )


def solving(parser: _Parser) -> None:
    add = parser.add_argument
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help=f"seconds for each instance, then the best so far is given (default: {options.TIME_LIMIT:g})",
    )
    add(
        "--solver",
        type=str.lower,
        choices=options.SOLVERS,
        help="any but highs takes the whole model, and needs its Python package (default: highs)",
    )
    add(
        "--gap",
        type=float,
        metavar="G",
        help="stop once the bound is within this share of the objective; 0.01 is one percent (default: 0)",
    )
    add(
        "--duals",
        action="store_true",
        help="also give each row's price, with the solution's zeros and integers fixed",
    )
    add(
        "--prove",
        action="store_true",
        help="go on until the verdict is proved in exact fractions, or the time is up",
    )
    add("--json", action="store_true", help="print one line of JSON for each instance")


def verdict(parser: _Parser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print the results and any checks that did not pass as JSON"
    )


def adding(parser: _Parser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="an MPS or LP file, named after its instance")
    add("--label", required=True, metavar="NAME", help="the formulation's name in the folder and its tables")
    add(
        "--exact", action="store_true", help="their optimum is the instance's (default: they are relaxations)"
    )


def comparing(parser: _Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print the runs and their summary as JSON")


def showing(parser: _Parser) -> None:
    parser.add_argument(
        "--detail", action="store_true", help="show each instance of a set in full, not a line for each group"
    )
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each instance")
    parser.add_argument(
        "--draw",
        type=Path,
        metavar="FILE.svg",
        help="draw the variables, with a line between each two that conflict",
    )


def solutions(parser: _Parser) -> None:
    folder(parser)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=_SOLUTION_FILE)
    _instance(parser)


def solution(parser: _Parser) -> None:
    folder(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help=_SOLUTION_FILE)
    _instance(parser)


def _instance(parser: _Parser) -> None:
    parser.add_argument(
        "--instance", metavar="NAME", help="which of the folder's models it solves, where several fit"
    )


def saving(parser: _Parser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="save the solution as .json, .csv or .sol (a name and a value on each line)",
    )
    parser.add_argument(
        "--all-columns",
        action="store_true",
        help="also give the variables that were added to encode your model, such as slacks and multipliers",
    )


class _CollectByName(argparse.Action):
    """Gathers a repeated flag's (name, value) pairs in a dictionary."""

    def __call__(self, _: _Parser, arguments: argparse.Namespace, pair: Any, flag: str | None = None) -> None:
        name, value = pair
        earlier = getattr(arguments, self.dest) or {}
        setattr(arguments, self.dest, {**earlier, name: value})


def _list_of(known: Sequence[str] | Mapping[str, object]) -> Callable[[str], list[str]]:
    def split(text: str) -> list[str]:
        words = [word.strip().lower() for word in text.split(",")]
        for word in words:
            if word not in known:
                raise argparse.ArgumentTypeError(options.unknown_choice(word, known))
        return words

    return split


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _big_m(text: str) -> tuple[str, float | str]:
    name, _, value = text.rpartition("=")
    try:
        return name, "auto" if value.lower() == "auto" else float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number, auto, or NAME= with one of those"
        ) from None
