"""`solution` and `separate`: the commands that take a solver's solution file."""

from argparse import Namespace

from lpccgen.api import solutions
from lpccgen.cli import CHECK_FAILED, DONE, complain
from lpccgen.core.errors import printable, warn
from lpccgen.support.wording import counted

_MOST_ZEROS = 200


def solution(arguments: Namespace) -> int:
    result, doubts, is_rounded = solutions.check_solution(
        arguments.folder, arguments.file, arguments.instance, arguments.out, all_columns=arguments.all_columns
    )
    if not arguments.out:
        print_values(result.values)
    print(printable(f"{result.instance}: objective {result.objective:.10g} ({result.sense})"))
    for doubt in doubts:
        warn(doubt)
    for fault in result.violations:
        complain("check failed", f"{arguments.file}: {fault}")
    if result.violations:
        return CHECK_FAILED
    limit = ", as far as the file's few digits show" if is_rounded else ""
    print(f"It satisfies every row, bound, integrality condition and conflict{limit}.")
    return DONE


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
    print(solutions.value_table(shown).text(), end="")
    if len(shown) < len(values):
        print(f"The other {len(values) - len(shown):,} variables are 0.")
