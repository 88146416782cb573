"""`compare`."""

from pathlib import Path

import msgspec

from lpccgen.api.calls import public
from lpccgen.api.keywords import PathLike
from lpccgen.comparison.checking import check_runs
from lpccgen.core.errors import InputError, printable, warn
from lpccgen.folder.runs import RUNS, Run, Runs
from lpccgen.folder.store import opened
from lpccgen.reports.run_summary import RunSummary, summarise, summary_table
from lpccgen.support.wording import counted

_FAULTS = {
    "false": "false",
    "crashed": "crashed",
    "cut_off": "cut off",
    "unknown_log": "unknown log",
    "replaced": "replaced file",
}
_MOST_LISTED = 10  # of each fault


class Comparison:
    """What `compare` found. It prints as the command does."""

    def __init__(self, runs: list[Run], table: str) -> None:
        self.runs = runs
        self.summary: list[RunSummary] = summarise(runs)
        self.passed = not any(run.fault == "false" for run in runs)
        self._table = table

    def __str__(self) -> str:
        lines = [self._table.rstrip("\n")]
        for fault, title in _FAULTS.items():
            if runs := [run for run in self.runs if run.fault == fault]:
                lines += ["", f"Not counted, {title}: {counted(len(runs), 'run')}"]
                lines += [printable(f"  {run.log}: {run.detail}") for run in runs[:_MOST_LISTED]]
                if len(runs) > _MOST_LISTED:
                    lines.append(f"  and {len(runs) - _MOST_LISTED:,} more, which --json lists")
        return "\n".join(lines)

    def __repr__(self) -> str:
        solved = sum(run.is_solved for run in self.runs)
        false = sum(run.fault == "false" for run in self.runs)
        return f"<Comparison: {counted(len(self.runs), 'run')}, {solved:,} solved, {false:,} false>"


@public()
def compare(out: PathLike) -> Comparison:
    """Collect and check the runs of a folder's solver scripts, and save them for `report`.

    A false answer raises nothing: look at `passed`, and at each run's `fault` and `detail`.
    """
    root = Path(out)
    with opened(root, may_be_read_only=True) as folder:
        runs, warnings = check_runs(folder)
        if not runs:
            folder.remove_file(RUNS)
            raise InputError(
                f"{root}: there are no runs in solutions/SOLVER/VARIANT/; run a solver's script first, "
                f"such as `sh {root / 'scripts' / 'highs.sh'}`"
            )
        record = msgspec.json.encode(Runs(version=1, runs=runs))
        folder.save_file(RUNS, msgspec.json.format(record, indent=1) + b"\n")
        if folder.is_read_only:
            warnings.append(f"{root} is read-only, so nothing was saved; compare a copy to get a report")
        comparison = Comparison(runs, summary_table(runs, folder).text())
    for message in warnings:
        warn(message)
    return comparison
