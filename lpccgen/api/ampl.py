"""AMPL's solver protocol: solve STUB.nl, and answer in STUB.sol."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lpccgen.api.instances import read
from lpccgen.api.result import Result, reason_lines
from lpccgen.api.solve import best_so_far, solve
from lpccgen.core.errors import InputError, collecting_warnings, located, printable, suggest
from lpccgen.core.version import __version__
from lpccgen.folder import files
from lpccgen.inputs import formats
from lpccgen.inputs.nl.names import names
from lpccgen.inputs.nl.segments import Header
from lpccgen.inputs.source import Source

# solve_result_num. Callers go by the hundreds.
SOLVED, SOLVED_IN_DOUBT, INFEASIBLE, UNBOUNDED, LIMIT, LIMIT_NO_SOLUTION, FAILURE, REFUSED = (
    0, 100, 200, 300, 400, 470, 500, 510,
)  # fmt: skip
_OPTIONS = ("time_limit", "gap", "solver", "prove")
_ALIASES = {"subsolver": "solver"}  # Pyomo keeps the key `solver` for itself
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_HAS_TOLERANCE = 3  # as the second option, it says that a tolerance follows the options


class Answer(NamedTuple):
    code: int
    message: list[str]
    duals: Sequence[float] = ()  # in the file's order, or none
    values: Sequence[float] = ()


@dataclass(frozen=True)
class _Preamble:
    """What a .sol file repeats of the first two lines of the .nl file, which are text in both its forms."""

    options: list[int] = field(default_factory=lambda: [1, 1, 0])
    tolerance: float | None = None
    columns: int = 0
    rows: int = 0
    objectives: int = 0

    @classmethod
    def of(cls, path: Path) -> "_Preamble":
        with path.open("rb") as stream:
            first, second = (stream.readline(4096).partition(b"#")[0] for _ in range(2))
        try:
            words = first.removeprefix(b"\xef\xbb\xbf")[1:].split() or [b"0"]
            options = [int(words[k + 1]) for k in range(int(words[0]))]
            tolerance = float(words[len(options) + 1]) if options[1:2] == [_HAS_TOLERANCE] else None
            columns, rows, objectives = map(int, second.split()[:3])
        except (ValueError, IndexError):
            raise InputError(f"{path}: it does not start as an .nl file does; write it again") from None
        return cls(options, tolerance, columns, rows, objectives)


def answer_stub(stub: str, arguments: Sequence[str], environment: str) -> Answer:
    """Options among the `arguments` override those in `environment`. A refusal is written too, and then
    raised, so that no earlier answer is taken for this model's."""
    stub = stub.removesuffix(".nl")
    path, target, preamble = Path(f"{stub}.nl"), Path(f"{stub}.sol"), _Preamble()
    try:
        preamble = _Preamble.of(path)
        answer = _solved(path, preamble, _keywords(environment) | _keywords(shlex.join(arguments)))
    except InputError as error:
        files.save(target, _sol_text(preamble, Answer(REFUSED, _message(f"refused, {error}"))))
        raise
    files.save(target, _sol_text(preamble, answer))
    return answer


def _keywords(text: str) -> dict[str, Any]:
    """For `solve`. As in AMPL's own solvers, a space may stand for the equals sign."""
    try:
        words = " ".join(shlex.split(text)).replace("=", " ").split()
    except ValueError:
        raise InputError(f"the options {text!r} have an open quote; close it") from None
    keywords = {}
    for k in range(0, len(words), 2):
        key = _ALIASES.get(words[k], words[k])
        if key not in _OPTIONS:
            raise InputError(f"the option {key!r} is unknown; {suggest(key, _OPTIONS)}")
        if k + 1 == len(words):
            raise InputError(f"the option {key} has no value; write {key}=VALUE")
        keywords[key] = _value(key, words[k + 1])
    return keywords


def _value(key: str, word: str) -> str | bool | float:
    if key == "solver":
        return word
    try:
        return _TRUTH[word.lower()] if key == "prove" else float(word)
    except (KeyError, ValueError):
        wanted = "1 or 0" if key == "prove" else "a number"
        raise InputError(f"the option {key} is {word!r}; give {wanted}") from None


def _solved(path: Path, preamble: _Preamble, keywords: dict[str, Any]) -> Answer:
    with collecting_warnings() as doubts:
        instance = read(path, aux=False)
    header = Header(preamble.columns, preamble.rows, preamble.objectives, [], [], [], has_names=True)
    with located(path):
        variables, rows, _ = names(Source(b"", formats.stem(path), path, "nl"), header)
        own = set(instance.variables[: len(instance.variables) - instance.added])
        if lost := [name for name in variables if name not in own]:
            raise InputError(
                f"{lost[0]!r} stands for a quadratic objective, and would get no value; put its expression "
                "in the objective itself"
            )
    with collecting_warnings() as remarks:
        result = solve(instance, duals=True, **keywords)
    code, verdict = _verdict(result)
    if code == SOLVED and doubts:  # the file may not be the user's model, and callers show no message for 0
        code = SOLVED_IN_DOUBT
    return Answer(
        code,
        _message(verdict, *reason_lines(result), *(f"warning, {warning}" for warning in doubts + remarks)),
        [] if result.duals is None else [result.duals.get(name, 0.0) for name in rows],
        [result.values[name] for name in variables] if result.values else [],
    )


def _verdict(result: Result) -> tuple[int, str]:
    proof = "; proved in exact fractions" if result.proved else ""
    if result.stopped_at_gap:
        return SOLVED, f"optimal within the gap, {best_so_far(result)}"
    if result.status == "optimal":
        return SOLVED, f"optimal, objective {result.objective:.10g}{proof}"
    if result.status == "infeasible":
        return INFEASIBLE, f"infeasible, no point satisfies the rows, bounds and conflicts{proof}"
    if result.status == "unbounded":
        return UNBOUNDED, f"unbounded, the objective improves without limit{proof}"
    if result.status == "time_limit":
        return LIMIT if result.values else LIMIT_NO_SOLUTION, f"time limit, {best_so_far(result)}"
    return (
        FAILURE,
        "no verdict was reached; try other units for very large or small numbers, or another solver",
    )


def _message(first: str, *more: str) -> list[str]:
    return [printable(line) for line in (f"lpccgen {__version__}: {first}", *more) if line]


def _sol_text(preamble: _Preamble, answer: Answer) -> str:
    tolerance = [] if preamble.tolerance is None else [preamble.tolerance]
    lines = [*answer.message, ""]
    if preamble.options:  # a count that is 2 too high announces the tolerance
        counts = [preamble.rows, len(answer.duals), preamble.columns, len(answer.values)]
        announced = len(preamble.options) + 2 * len(tolerance)
        lines += ["Options", *map(str, [announced, *preamble.options, *counts, *tolerance])]
    lines += [repr(float(number)) for number in (*answer.duals, *answer.values)]
    return "\n".join([*lines, f"objno 0 {answer.code}", ""])
