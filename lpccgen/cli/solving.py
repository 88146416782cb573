"""`solve`."""

from argparse import Namespace
from itertools import islice

from lpccgen.api.options import ReadOptions, SolveOptions
from lpccgen.api.result import Result, reason_lines
from lpccgen.api.solve import best_so_far, solve_each
from lpccgen.cli import CHECK_FAILED, DONE, INTERRUPTED, complain
from lpccgen.cli.common import from_flags, print_json, work_of
from lpccgen.core.errors import printable, warn
from lpccgen.core.solvers import SOLVERS
from lpccgen.support.wording import counted

_MOST_VALUES = 40
_KEYS = ("instance", "sense", "status", "objective", "bound", "gap_percent", "seconds", "values", "proved")
_NOTES = ("stopped_at_gap", "word_of", "followers")  # keys that appear only where they apply
_CHECKS = {
    True: "Solving its own problem gives no better answer.",
    False: "Its own problem has a better answer.",
    None: "Its own problem could not be solved to check that.",
}


def solve(arguments: Namespace) -> int:
    status, target = DONE, arguments.out
    reading, options = from_flags(ReadOptions, arguments), from_flags(SolveOptions, arguments)
    solved = solve_each(arguments.inputs, reading, options, work_of(arguments), target)
    for number, (result, is_interrupted, remaining) in enumerate(solved):
        if arguments.json:
            keys = [*_KEYS, *(key for key in _NOTES if getattr(result, key))]
            keys += ["duals"] if options.duals else []
            keys += ["explanation"] if result.status in ("infeasible", "unbounded") else []
            print_json({key: getattr(result, key) for key in keys})
        else:
            text = "\n".join(_lines(result, is_interrupted, with_values=not target))
            print(f"\n{text}" if number else text, flush=True)
        if target and result.values:
            from lpccgen.api.saving import save_solution

            save_solution(result, target)
            if not arguments.json:
                print(printable(f"Saved the solution in {target}."))
        elif target:
            warn(f"there is no solution to save, so {target} was not written")
        if result.status == "error":
            status = CHECK_FAILED
            complain(
                "check failed",
                f"{result.instance}: no verdict was reached; try other units for very large or small "
                "numbers, or another --solver",
            )
        if is_interrupted and remaining:
            complain("interrupted", f"{counted(remaining, 'instance')} left unsolved")
            return INTERRUPTED
    return status


def _lines(result: Result, is_interrupted: bool, with_values: bool) -> list[str]:
    if result.stopped_at_gap:
        answer = f"optimal within the gap, objective {result.objective:.10g}, bound {result.bound:.10g}"
        answer += f", gap {result.gap_percent:.3g}%"
    elif result.status == "optimal":
        answer = f"optimal, objective {result.objective:.10g}"
    elif result.explanation and result.explanation["cause"] == "follower":
        answer = "infeasible, the follower's problem is unbounded"
    elif result.status == "infeasible":
        answer = "infeasible, no point satisfies the rows, bounds and conflicts"
    elif result.status == "unbounded":
        answer = "unbounded, the objective improves without limit"
    elif result.status == "error":
        answer = f"no verdict, {best_so_far(result)}"
    else:
        end = "interrupted" if is_interrupted else "time limit"
        answer = f"{end}, {best_so_far(result)}"
    lines = [printable(f"{result.instance}: {answer} ({result.sense}, {result.seconds:.2f} s)")]
    if result.status == "time_limit" and not is_interrupted:
        lines.append("The search is not finished. A larger --time-limit gives it more seconds.")
    if result.stopped_at_gap:
        lines.append("The search stopped at --gap, so a better solution may exist, up to the bound.")
    if result.word_of:
        claim = "bound" if result.status == "time_limit" else "verdict"
        lines.append(f"The {claim} is {SOLVERS[result.word_of].title}'s word, which --prove would check.")
    if result.proved:
        lines.append("The verdict is proved in exact fractions.")
    lines += reason_lines(result)
    if result.values:
        lines.append("The solution satisfies every row, bound, integrality condition and conflict.")
    if result.values and with_values:
        lines += _values(result.values)
    if result.duals is not None:
        lines += [
            "Prices, with the solution's zeros and integers fixed:",
            *_nonzero_rows(result.duals, "dual"),
        ]
    return lines + follower_lines(result, with_multipliers=with_values)


def follower_lines(result: Result, *, with_multipliers: bool) -> list[str]:
    lines = []
    for number, follower in enumerate(result.followers, 1):
        name = f"Follower {number}" if len(result.followers) > 1 else "The follower"
        lines.append(
            f"{name} has the objective {follower.objective:.10g} ({follower.sense}). "
            f"{_CHECKS[follower.is_best]}"
        )
        if with_multipliers and follower.multipliers:
            lines += _nonzero_rows(follower.multipliers, "multiplier")
    return lines


def _nonzero_rows(by_row: dict[str, float], word: str) -> list[str]:
    from lpccgen.api.saving import value_table

    nonzero = {row: value for row, value in by_row.items() if value}
    if not nonzero:
        return [f"Every row's {word} is 0."]
    lines = [
        value_table(dict(islice(nonzero.items(), _MOST_VALUES)), ("row", word)).text().removesuffix("\n")
    ]
    if len(nonzero) > _MOST_VALUES:
        lines.append(
            f"These are the first {_MOST_VALUES} of {len(nonzero):,} nonzero ones. --json gives them all."
        )
    return lines


def _values(values: dict[str, float]) -> list[str]:
    from lpccgen.api.saving import value_table

    nonzero = {name: value for name, value in values.items() if value}
    if not nonzero:
        return ["Every variable is 0."]
    lines = [value_table(dict(islice(nonzero.items(), _MOST_VALUES))).text().removesuffix("\n")]
    if len(nonzero) > _MOST_VALUES:
        lines.append(
            f"These are the first {_MOST_VALUES} of {len(nonzero):,} nonzero values. "
            "--out FILE.csv or --json gives them all."
        )
    elif len(nonzero) < len(values):
        lines.append("Every other variable is 0.")
    return lines
