"""What the report shows of the solver scripts' runs: tables, profiles and a chart of times."""

import math
from collections import defaultdict
from dataclasses import dataclass

from lpccgen.core.errors import listing
from lpccgen.folder.files import file_stem
from lpccgen.folder.runs import Run
from lpccgen.reports import run_summary
from lpccgen.reports.charts import Chart, Curve, LogAxis, Mark, duration, shortened
from lpccgen.reports.profiles import LEAST_SECONDS, Profile, profile_of
from lpccgen.reports.run_summary import Column, name_of, outcome_of
from lpccgen.reports.summary import Summary, solver_title
from lpccgen.reports.table import Cell, Number, Table, number
from lpccgen.support.wording import counted

_MOST_CURVES = 8  # with more, the page leads with each variant's own profile
_COLOURS = (5, 8, 7, 11, 9, 2, 3, 12, 4, 1, 6, 10)  # the series, with the most distinct first
_TOP, _PLOT, _ROW = 10, 260, 40


@dataclass(frozen=True)
class ProfileView:
    name: str  # of its figure
    title: str
    profile: Profile
    chart: Chart | None  # None if the columns share no instance
    is_detail: bool


class RunReport:
    def __init__(self, summary: Summary) -> None:
        self._summary, self._folder = summary, summary.folder
        self._longest = run_summary.longest_seconds(summary.runs)
        self._columns = run_summary.ordered_columns(run_summary.current(summary.runs), self._folder)
        solvers = sorted({solver for solver, _ in self._columns})
        self._colours = {solver: _COLOURS[i % len(_COLOURS)] for i, solver in enumerate(solvers)}
        self.false = [run for run in summary.runs if run.fault == "false"]
        self.profiles = [
            *self._profiles("exact", "Exact models"),
            *self._profiles("relaxations", "Relaxations"),
        ]

    def tables(self) -> dict[str, Table]:
        return {
            "comparison": run_summary.summary_table(self._summary.runs, self._folder),
            "comparison-groups": self._by_group(),
            "solvers": self._solvers(),
            "profiles": self._steps(),
            "runs": self._every_run(),
        }

    def _by_group(self) -> Table:
        groups: dict[str, dict[Column, list[Run]]] = {g: defaultdict(list) for g in self._summary.groups}
        for column, runs in self._columns.items():
            for run in runs:
                groups[self._folder.instances[run.instance].group][column].append(run)
        rows: list[list[Cell]] = [
            [group, *column, *run_summary.figures(runs, self._folder, self._longest)]
            for group, columns in groups.items()
            for column, runs in columns.items()
        ]
        notes = [run_summary.LEGEND, *run_summary.caveats(self._summary.runs)]
        return Table(["instances", "solver", "variant", *run_summary.FIGURES], rows, notes)

    def _solvers(self) -> Table:
        """A row for each setting that a solver ran with."""
        variants: dict[tuple[Cell, ...], list[str]] = defaultdict(list)
        for run in (run for runs in self._columns.values() for run in runs):
            variants[run.solver, *_setting(run)].append(run.variant)
        rows: list[list[Cell]] = [
            [setting[0], Number(len(names), ",d"), listing(list(dict.fromkeys(names)), 12), *setting[1:]]
            for setting, names in sorted(variants.items(), key=lambda item: str(item[0][0]))
        ]
        return Table(["solver", "runs", "variants", *_SETTING], rows)

    def _steps(self) -> Table:
        rows: list[list[Cell]] = [
            [view.name, *column, Number(tau, ".4g"), Number(share, ".4f")]
            for view in self.profiles
            if view.chart
            for column in view.profile.ratios
            for tau, share in view.profile.steps(column)
        ]
        return Table(["profile", "solver", "variant", "ratio", "share"], rows)

    def _every_run(self) -> Table:
        """The false and the failed ones first."""
        order = {"false": 0, "failed": 1, "replaced": 3}
        rows: list[list[Cell]] = [
            [
                run.instance,
                run.solver,
                run.variant,
                number(run.seed, "d"),
                outcome_of(run),
                run.status,
                number(run.objective, ".10g"),
                number(run.bound, ".10g"),
                number(run_summary.gap_left(run)),
                number(run.seconds, ",.3f"),
                number(
                    None
                    if run.fault == "replaced"
                    else self._folder.making_seconds(run.instance, run.variant),
                    ",.3f",
                ),
                number(run.nodes, ",d"),
                run.fault,
                run.detail,
                *_setting(run),
                run.log,
            ]
            for run in sorted(self._summary.runs, key=lambda run: order.get(outcome_of(run), 2))
        ]
        header = ["instance", "solver", "variant", "seed", "outcome", "status", "objective", "bound", "gap %"]
        return Table([*header, "solve s", "make s", "nodes", "fault", "detail", *_SETTING, "log"], rows)

    def _profiles(self, kind: str, title: str) -> list[ProfileView]:
        traits = self._summary.traits
        columns = [column for column in self._columns if traits[column[1]].exact == (kind == "exact")]
        if not columns:
            return []
        variants = list(dict.fromkeys(variant for _, variant in columns))
        rivals = {variant: [column for column in columns if column[1] == variant] for variant in variants}
        rivals = {variant: own for variant, own in rivals.items() if 1 < len(own) < len(columns)}
        is_crowded = len(columns) > _MOST_CURVES and bool(rivals)
        views = [self._view(f"profile-{kind}", title, columns, is_detail=is_crowded)]
        for variant, own in rivals.items():
            name, heading = f"profile-{kind}-{file_stem(variant)}", f"{title}: {shortened(variant, 40)}"
            views.append(self._view(name, heading, own, is_detail=not is_crowded))
        return views

    def _view(self, name: str, title: str, columns: list[Column], *, is_detail: bool) -> ProfileView:
        profile = profile_of({column: self._columns[column] for column in columns})
        chart = self._profile_chart(title, profile) if profile.problems else None
        return ProfileView(name, title, profile, chart, is_detail)

    def _profile_chart(self, title: str, profile: Profile) -> Chart:
        """The colour tells the solver, and the dashes tell the variant."""
        largest = max((ratios[-1] for ratios in profile.ratios.values() if ratios), default=1.0)
        doublings = max(math.ceil(math.log2(min(largest, 1e30)) + 0.1), 1)
        ticks = [
            (100 * k / doublings, f"{2**k:,}") for k in range(0, doublings + 1, math.ceil(doublings / 6))
        ]
        chart = Chart(
            f"Performance profile. {title}", "time, as a multiple of the quickest", ticks, _TOP + _PLOT
        )
        chart.y_ticks = [(_TOP + _PLOT * (1 - share / 100), f"{share}%") for share in range(0, 101, 25)]
        chart.note = (
            f"Share solved, of {counted(profile.problems, 'run')} each. "
            f"Times below {LEAST_SECONDS:g} s count as that."
        )
        if profile.left_out:
            chart.note += f" Left out: {counted(profile.left_out, 'run')} that not every curve has."
        variants = list(dict.fromkeys(variant for _, variant in profile.ratios))
        has_one_solver = len({solver for solver, _ in profile.ratios}) == 1
        for column in profile.ratios:
            # Steps that fall on the same tenth of a percent are drawn as one.
            corners = {
                round(100 * math.log2(tau) / doublings, 1): round(_TOP + _PLOT * (1 - share), 1)
                for tau, share in profile.steps(column)
            }
            place = variants.index(column[1])
            colour = _COLOURS[place % len(_COLOURS)] if has_one_solver else self._colours[column[0]]
            chart.curves.append(Curve(self._name(column), colour, place, list(corners.items())))
        return chart

    def _name(self, column: Column) -> str:
        options = self._summary.short_options(column[1])
        return shortened(f"{name_of(column)} ({options})" if options else name_of(column), 44)

    def times(self) -> Chart | None:
        """For each column, the mean time to solve beside the mean time to make its files."""
        means = {
            column: {
                "solve": run_summary.summarise_column(runs, self._longest).mean_seconds,
                "make": run_summary.mean_making_seconds(runs, self._folder),
            }
            for column, runs in self._columns.items()
        }
        if not (known := [time for times in means.values() for time in times.values() if time is not None]):
            return None
        x = LogAxis(known, 1e-3, 7, 93)
        chart = Chart(
            "Time to make and to solve", "shifted geometric mean", x.ticks(duration, 5), _ROW * len(means)
        )
        chart.note = "A filled mark is the time to solve a file, and a hollow one the time to make it."
        for row, (column, times) in enumerate(means.items()):
            chart.rows.append((_ROW * row, self._name(column)))
            for task, kind in (("make", "hollow"), ("solve", "mean")):
                if (seconds := times[task]) is not None:
                    tooltip = f"{self._name(column)}: {duration(seconds)} to {task}"
                    chart.marks.append(
                        Mark(x(seconds), _ROW * row + 29, self._colours[column[0]], kind, tooltip)
                    )
        return chart


_SETTING = ("program", "solver options", "time limit", "target gap", "threads", "machine")


def _setting(run: Run) -> tuple[Cell, ...]:
    program = f"{solver_title(run.program)} {run.version}".strip()
    limits = (number(run.time_limit, "g"), number(run.gap, "g"), number(run.threads, "d"))
    return (program, run.options, *limits, run.machine)
