"""`solution` and `separate`: the commands that take a solver's solution file."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from lpccgen.api import solutions
from lpccgen.api.saving import value_table
from lpccgen.cli import CHECK_FAILED, DONE, REFUSED, complain
from lpccgen.cli.solving import follower_lines
from lpccgen.core.errors import InputError, printable, warn
from lpccgen.support.wording import counted

_MOST_ZEROS = 200


def solution(arguments: Namespace) -> int:
    if arguments.out and len(arguments.files) > 1:
        raise InputError(f"--out holds one solution, but there are {len(arguments.files):,} files; give one")
    check = partial(
        solutions.check_solution,
        solutions.open_folder(arguments.folder),
        name=arguments.instance,
        target=arguments.out,
        all_columns=arguments.all_columns,
    )
    if len(arguments.files) > 1:
        return max([_print_line(check, path) for path in arguments.files])
    [path] = arguments.files
    reading = check(path)
    result = reading.result
    if not arguments.out:
        print_values(result.values)
    print(printable(f"{result.instance}: objective {result.objective:.10g} ({result.sense})"))
    for line in follower_lines(result, with_multipliers=not arguments.out):
        print(line)
    if _complain_of(reading, path):
        return CHECK_FAILED
    limit = ", as far as the file's few digits show" if reading.is_rounded else ""
    if reading.relaxation:
        print(f"It satisfies {reading.relaxation}{limit}. That is a relaxation, so conflicts need not hold.")
    else:
        print(f"It satisfies every row, bound, integrality condition and conflict{limit}.")
    return DONE


def _print_line(check: Callable[[Path], solutions.Reading], path: Path) -> int:
    """One of many files. A bad one does not stop the others."""
    try:
        reading = check(path)
    except InputError as error:
        complain("error", str(error))
        return REFUSED
    result = reading.result
    verdict = f"{result.status} in {reading.relaxation}" if reading.relaxation else result.status
    print(printable(f"{path}: {result.instance}, objective {result.objective:.10g}, {verdict}"), flush=True)
    return CHECK_FAILED if _complain_of(reading, path) else DONE


def _complain_of(reading: solutions.Reading, path: Path) -> bool:
    """Whether it failed a check."""
    for doubt in reading.doubts:
        warn(doubt)
    for fault in reading.result.violations:
        complain("check failed", f"{path}: {fault}")
    return bool(reading.result.violations)


def separate(arguments: Namespace) -> int:
    objective, done = solutions.separate(
        arguments.folder, arguments.file, arguments.instance, arguments.cuts or ["all"]
    )
    if not done.new:
        print(
            f"No cut is violated at this solution, whose objective is {objective:.10g}. Nothing was written."
        )
        return DONE
    print(
        f"Round {done.pool.rounds}, at objective {objective:.10g}: added "
        f"{counted(len(done.new), 'cut')} ({done.summary()})."
    )
    print(f"Solve next: {' or '.join(str(arguments.folder / file.path) for file in done.written)}")
    return DONE


def print_values(values: dict[str, float]) -> None:
    shown = {name: value for name, value in values.items() if value or len(values) <= _MOST_ZEROS}
    print(value_table(shown).text(), end="")
    if len(shown) < len(values):
        print(f"The other {len(values) - len(shown):,} variables are 0.")
