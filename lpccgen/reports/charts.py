"""Where the marks of the report's charts go. templates/chart.svg.j2 draws them.

Each x is a percentage of the width and each y is in pixels, so that text keeps its size on any screen.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from statistics import fmean
from typing import NamedTuple

from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import byte_size, printable
from lpccgen.folder.records import FileEntry, FileResult
from lpccgen.reports.summary import BEST_MARK, BEST_NOTE, ROOT_BOUND, Summary
from lpccgen.reports.tables import has_gaps_to_best, mean_if_known
from lpccgen.support.wording import counted

_SERIES = [ROOT_BOUND, *sorted(VARIANTS, key=lambda name: VARIANTS[name].exact)]
_ZERO = 0.005  # a smaller gap is 0.00 in the tables
_LANE, _PLOT, _MARGIN, _AXIS = 18, 230, 12, 44
_MOST_GROUPS = 60  # more are not drawn one by one
_USUAL_SOLVER = "HiGHS"


class Mark(NamedTuple):
    x: float
    y: float
    series: int
    kind: str  # "mean" of all instances, "part" for one group, "late" for time-outs, or "hollow"
    tooltip: str


class Label(NamedTuple):
    """Text right of the plot at the height y, with a line to its mark."""

    text: str
    y: float
    mark: Mark


class Curve(NamedTuple):
    """A step function, which runs on to the right edge."""

    name: str
    series: int
    dashes: int
    corners: list[tuple[float, float]]

    def path(self, width: float) -> str:
        steps = "".join(f"H{x * width / 100:.1f}V{y}" for x, y in self.corners[1:])
        return f"M0 {self.corners[0][1]}{steps}H{width}"


class Key(NamedTuple):
    name: str
    series: int


@dataclass
class Chart:
    title: str
    x_title: str
    x_ticks: list[tuple[float, str]]
    floor: float = 0
    y_ticks: list[tuple[float, str]] = field(default_factory=list)
    bands: list[tuple[float, float, str]] = field(default_factory=list)  # top, height and name
    rows: list[tuple[float, str]] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    tails: list[tuple[Mark, float]] = field(default_factory=list)  # a line from the mark to this x
    curves: list[Curve] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)  # a legend, where the marks have no labels
    note: str = ""

    @property
    def label_width(self) -> int:
        return max((24 + round(6.5 * len(label.text)) for label in self.labels), default=0)

    @property
    def height(self) -> float:
        return self.floor + _AXIS


class _Point(NamedTuple):
    cost: float
    gap: float
    making: float | None  # seconds, on a chart of times
    to_best: bool


class LogAxis:
    def __init__(self, values: Iterable[float], least: float, start: float, end: float) -> None:
        powers = [math.log10(max(value, least)) for value in values] or [0.0]
        self._least, self._start, self._end = least, start, end
        self._low = math.floor(min(powers))
        self._high = max(math.ceil(max(powers)), self._low + 1)

    def __call__(self, value: float) -> float:
        share = (math.log10(max(value, self._least)) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)

    def ticks(self, label: Callable[[float], str], most: int) -> list[tuple[float, str]]:
        step = math.ceil((self._high - self._low + 1) / most)
        return [(self(10.0**p), label(10.0**p)) for p in range(self._low, self._high + 1, step)]


def series_of(summary: Summary) -> dict[str, int]:
    """Each variant keeps its colour and shape. Labels and others take those that the folder leaves free."""
    shown = [ROOT_BOUND, *summary.traits]
    free = cycle([i for i, name in enumerate(_SERIES) if name not in shown] or range(len(_SERIES)))
    return {name: _SERIES.index(name) if name in _SERIES else next(free) for name in shown}


def shortened(text: str, most: int) -> str:
    shown = printable(text)
    return shown if len(shown) <= most else shown[: most - 1] + "…"


def gap_against_time(summary: Summary) -> Chart | None:
    late: dict[str, list[float]] = defaultdict(list)
    for (_, variant), (entry, result) in summary.file_by_variant.items():
        spent = result.seconds or result.time_limit
        if result.status == "time_limit" and spent and entry.path not in summary.disputed:
            late[variant].append(spent)
    points = _points(summary, lambda _, result: summary.solver_seconds(result), with_making=True)
    names = {variant: shortened(variant, 14) for variant in summary.variants}
    solvers = {variant: summary.solvers_of(variant) for variant in summary.variants}
    names |= {
        v: f"{names[v]} ({solver})" for v, solver in solvers.items() if solver not in ("", _USUAL_SOLVER)
    }
    chart = _scatter(
        "Gap against time", "time to solve the file", points, late, 1e-4, duration, names, series_of(summary)
    )
    notes = [f"The times are those of {_USUAL_SOLVER}, unless a label names another solver"]
    if chart and chart.tails:
        notes.append("The line from a mark ends at the time to make the file and solve it")
    return _with_notes(chart, summary, notes)


def gap_against_size(summary: Summary) -> Chart | None:
    points = _points(summary, lambda entry, _: entry.bytes)
    names = {variant: shortened(variant, 14) for variant in summary.variants}
    chart = _scatter(
        "Gap against file size", "size of the file", points, {}, 1, byte_size, names, series_of(summary)
    )
    return _with_notes(chart, summary, [])


def gap_by_group(summary: Summary) -> Chart | None:
    means = {key: cell.mean for key, cell in summary.cells.items() if cell.gaps}
    if not means or len(summary.groups) > _MOST_GROUPS:
        return None
    series = series_of(summary)
    x = LogAxis((gap for gap in means.values() if gap >= _ZERO), 0.01, 20, 95)
    height = 32 + 7 * len(summary.columns)
    tops = {group: height * i for i, group in enumerate(dict.fromkeys(group for group, _ in means))}
    chart = Chart("Gap in each group", "mean gap", [(4, "0"), *x.ticks(_percent, 5)], height * len(tops))
    chart.rows = [(top, shortened(group, 46)) for group, top in tops.items()]
    chart.keys = [Key(shortened(column, 44), series[column]) for column in summary.columns]
    for (group, column), gap in means.items():
        # Each series keeps to its own height in a row, so that equal gaps do not hide each other.
        y = tops[group] + 29 + 7 * summary.columns.index(column)
        tooltip = printable(f"{group}, {column}: {gap:.2f}%")
        if summary.cells[group, column].to_best:
            tooltip += BEST_MARK
        chart.marks.append(Mark(x(gap) if gap >= _ZERO else 4, y, series[column], "mean", tooltip))
    starred = {group for (group, _), cell in summary.cells.items() if cell.to_best}
    chart.rows = [
        (top, name + BEST_MARK if g in starred else name)
        for g, (top, name) in zip(tops, chart.rows, strict=True)
    ]
    return _with_notes(chart, summary, [])


def _with_notes(chart: Chart | None, summary: Summary, notes: list[str]) -> Chart | None:
    options = [
        f"{variant} ({text})" for variant in summary.variants if (text := summary.short_options(variant))
    ]
    if options:
        notes = [*notes, f"Options: {'; '.join(options)}"]
    if has_gaps_to_best(summary):
        notes = [*notes, BEST_NOTE]
    if chart:
        chart.note = printable(" ".join(f"{note}." for note in notes))
    return chart


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def _points(
    summary: Summary, cost_of: Callable[[FileEntry, FileResult], float | None], *, with_making: bool = False
) -> dict[str, dict[str, list[_Point]]]:
    """By variant and group, each instance that has a gap."""
    points: dict[str, dict[str, list[_Point]]] = defaultdict(lambda: defaultdict(list))
    for (name, variant), (entry, result) in summary.file_by_variant.items():
        cost, gap = cost_of(entry, result), summary.gap(result)
        if cost is not None and gap is not None and entry.path not in summary.disputed:
            making = summary.folder.making_seconds(name, variant) if with_making else None
            point = _Point(cost, gap, making, name in summary.best_known)
            points[variant][summary.folder.instances[name].group].append(point)
    return points


def _scatter(
    title: str,
    x_title: str,
    points: dict[str, dict[str, list[_Point]]],
    late: dict[str, list[float]],
    least: float,
    unit: Callable[[float], str],
    names: dict[str, str],
    series: dict[str, int],
) -> Chart | None:
    """Time-outs lie in a band above the logarithmic plot, and gaps of 0 in one below it."""
    if not points and not late:
        return None
    means = {v: _mean([p for part in groups.values() for p in part]) for v, groups in points.items()}
    parts = {
        (v, g): _mean(part)
        for v, groups in points.items()
        if 1 < len(groups) <= _MOST_GROUPS
        for g, part in groups.items()
    }
    every = [*means.values(), *parts.values()]
    totals = {v: p.cost + p.making for v, p in means.items() if p.making is not None}
    x = LogAxis([*(p.cost for p in every), *totals.values(), *map(fmean, late.values())], least, 5, 95)
    chart = Chart(title, x_title, x.ticks(unit, 5))

    if late:
        chart.bands.append((0, _LANE * len(late) + _MARGIN, "timed out"))
        chart.floor = _LANE * len(late) + _MARGIN
    for lane, (variant, spent) in enumerate(late.items()):
        tooltip = (
            f"{printable(variant)}: {counted(len(spent), 'instance')} timed out, after {unit(fmean(spent))}"
        )
        mark = Mark(x(fmean(spent)), _MARGIN / 2 + _LANE * (lane + 0.5), series[variant], "late", tooltip)
        chart.marks.append(mark)
        chart.labels.append(Label(f"{names[variant]} ×{len(spent)}", mark.y, mark))  # noqa: RUF001

    top, gaps = chart.floor + _MARGIN, [p.gap for p in every if p.gap >= _ZERO]
    y = LogAxis(gaps, 0.01, top + _PLOT, top)
    if gaps:
        chart.y_ticks, chart.floor = y.ticks(_percent, 8), top + _PLOT + _MARGIN
    elif late and means:
        chart.floor = top

    # A variant that leaves no gap has a lane of its own. The others' groups without a gap share the first.
    closed = sorted((v for v in means if means[v].gap < _ZERO), key=lambda v: means[v].cost)
    is_shared = any(p.gap < _ZERO and v not in closed for (v, _), p in parts.items())
    first = chart.floor + _MARGIN / 2 + _LANE / 2
    lanes = {variant: first + _LANE * lane for lane, variant in enumerate(closed, int(is_shared))}
    if count := len(closed) + is_shared:
        chart.bands.append((chart.floor, _LANE * count + _MARGIN, "no gap"))
        chart.floor += _LANE * count + _MARGIN

    def placed(variant: str, point: _Point, kind: str, what: str) -> Mark:
        height = y(point.gap) if point.gap >= _ZERO else lanes.get(variant, first)
        tooltip = f"{printable(variant)}, {what}: {point.gap:.2f}%, {unit(point.cost)}"
        if point.making is not None:
            tooltip += f", and {unit(point.making)} to make"
        return Mark(x(point.cost), height, series[variant], kind, tooltip)

    chart.marks += [placed(v, point, "part", printable(group)) for (v, group), point in parts.items()]
    marks = {
        v: placed(v, point, "mean", f"mean of {counted(sum(map(len, points[v].values())), 'instance')}")
        for v, point in means.items()
    }
    chart.marks += marks.values()
    chart.tails = [(marks[variant], x(total)) for variant, total in totals.items()]
    others = sorted((v for v in marks if v not in lanes), key=lambda v: (marks[v].y, -marks[v].x))
    heights = lanes | dict(zip(others, _spread([marks[v].y for v in others], top + _PLOT), strict=True))
    for variant, height in heights.items():
        text = names[variant] + BEST_MARK if means[variant].to_best else names[variant]
        chart.labels.append(Label(text, height, marks[variant]))
    return chart


def _spread(heights: Sequence[float], lowest: float) -> list[float]:
    """Sorted heights, moved apart so that their labels do not touch."""
    spread: list[float] = []
    for place, height in enumerate(heights):
        room = lowest - _LANE * (len(heights) - 1 - place)
        spread.append(min(max(height, spread[-1] + _LANE) if spread else height, room))
    return spread


def _mean(points: Sequence[_Point]) -> _Point:
    costs, gaps, making, to_best = zip(*points, strict=True)
    return _Point(fmean(costs), fmean(gaps), mean_if_known(making), any(to_best))


def _percent(value: float) -> str:
    return f"{value:g}%"
