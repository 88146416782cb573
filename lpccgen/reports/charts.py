"""Where the marks of the report's charts go. templates/chart.svg.j2 draws them.

Each x is a percentage of the width and each y is in pixels, so that text keeps its size on any screen.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import byte_size, printable
from lpccgen.folder.records import FileEntry, FileResult
from lpccgen.reports.summary import ROOT_BOUND, Summary
from lpccgen.support.wording import counted

SERIES = [ROOT_BOUND, *sorted(VARIANTS, key=lambda name: VARIANTS[name].exact)]
_ZERO = 0.005  # a smaller gap is 0.00 in the tables
_LANE, _PLOT, _MARGIN, _AXIS = 18, 230, 12, 44


class Mark(NamedTuple):
    x: float
    y: float
    series: int
    kind: str  # "mean" of all instances, "part" for one group, or "late" for those that timed out
    tooltip: str


class Label(NamedTuple):
    """Text right of the plot at the height y, with a line to its mark."""

    text: str
    y: float
    mark: Mark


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

    @property
    def height(self) -> float:
        return self.floor + _AXIS


class _Point(NamedTuple):
    cost: float
    gap: float


class _LogAxis:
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


def gap_against_time(summary: Summary) -> Chart | None:
    late: dict[str, list[float]] = defaultdict(list)
    for (_, variant), (entry, result) in summary.file_by_variant.items():
        spent = result.seconds or result.time_limit
        if result.status == "time_limit" and spent and entry.path not in summary.disputed:
            late[variant].append(spent)
    points = _points(summary, lambda _, result: summary.solver_seconds(result))
    return _scatter("Gap against time", "time to solve the file", points, late, 1e-4, duration)


def gap_against_size(summary: Summary) -> Chart | None:
    points = _points(summary, lambda entry, _: entry.bytes)
    return _scatter("Gap against file size", "size of the file", points, {}, 1, byte_size)


def gap_by_group(summary: Summary) -> Chart | None:
    means = {key: cell.mean for key, cell in summary.cells.items() if cell.gaps}
    if not means:
        return None
    x = _LogAxis((gap for gap in means.values() if gap >= _ZERO), 0.01, 20, 95)
    height = 32 + 7 * len(summary.columns)
    tops = {group: height * i for i, group in enumerate(dict.fromkeys(group for group, _ in means))}
    chart = Chart("Gap in each group", "mean gap", [(4, "0"), *x.ticks(_percent, 5)], height * len(tops))
    chart.rows = [(top, printable(g if len(g) <= 46 else g[:45] + "…")) for g, top in tops.items()]
    for (group, column), gap in means.items():
        # Each series keeps to its own height in a row, so that equal gaps do not hide each other.
        y = tops[group] + 29 + 7 * summary.columns.index(column)
        tooltip = f"{printable(group)}, {column}: {gap:.2f}%"
        chart.marks.append(Mark(x(gap) if gap >= _ZERO else 4, y, SERIES.index(column), "mean", tooltip))
    return chart


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def _points(
    summary: Summary, cost_of: Callable[[FileEntry, FileResult], float | None]
) -> dict[str, dict[str, list[_Point]]]:
    """By variant and group, each instance that has a gap."""
    points: dict[str, dict[str, list[_Point]]] = defaultdict(lambda: defaultdict(list))
    for (name, variant), (entry, result) in summary.file_by_variant.items():
        cost = cost_of(entry, result)
        if cost is not None and result.gap_percent is not None and entry.path not in summary.disputed:
            points[variant][summary.folder.instances[name].group].append(_Point(cost, result.gap_percent))
    return points


def _scatter(
    title: str,
    x_title: str,
    points: dict[str, dict[str, list[_Point]]],
    late: dict[str, list[float]],
    least: float,
    unit: Callable[[float], str],
) -> Chart | None:
    """Time-outs lie in a band above the logarithmic plot, and gaps of 0 in one below it."""
    if not points and not late:
        return None
    means = {v: _mean([p for part in groups.values() for p in part]) for v, groups in points.items()}
    parts = {
        (v, g): _mean(part) for v, groups in points.items() if len(groups) > 1 for g, part in groups.items()
    }
    every = [*means.values(), *parts.values()]
    x = _LogAxis([*(p.cost for p in every), *map(fmean, late.values())], least, 5, 95)
    chart = Chart(title, x_title, x.ticks(unit, 5))

    if late:
        chart.bands.append((0, _LANE * len(late) + _MARGIN, "timed out"))
        chart.floor = _LANE * len(late) + _MARGIN
    for lane, (variant, spent) in enumerate(late.items()):
        tooltip = f"{variant}: {counted(len(spent), 'instance')} timed out, after {unit(fmean(spent))}"
        mark = Mark(
            x(fmean(spent)), _MARGIN / 2 + _LANE * (lane + 0.5), SERIES.index(variant), "late", tooltip
        )
        chart.marks.append(mark)
        chart.labels.append(Label(f"{variant} ×{len(spent)}", mark.y, mark))  # noqa: RUF001

    top, gaps = chart.floor + _MARGIN, [p.gap for p in every if p.gap >= _ZERO]
    y = _LogAxis(gaps, 0.01, top + _PLOT, top)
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
        tooltip = f"{variant}, {what}: {point.gap:.2f}%, {unit(point.cost)}"
        return Mark(x(point.cost), height, SERIES.index(variant), kind, tooltip)

    chart.marks += [placed(v, point, "part", printable(group)) for (v, group), point in parts.items()]
    marks = {
        v: placed(v, point, "mean", f"mean of {counted(sum(map(len, points[v].values())), 'instance')}")
        for v, point in means.items()
    }
    chart.marks += marks.values()
    others = sorted((v for v in marks if v not in lanes), key=lambda v: (marks[v].y, -marks[v].x))
    heights = lanes | dict(zip(others, _spread([marks[v].y for v in others], top + _PLOT), strict=True))
    chart.labels += [Label(variant, height, marks[variant]) for variant, height in heights.items()]
    return chart


def _spread(heights: Sequence[float], lowest: float) -> list[float]:
    """Sorted heights, moved apart so that their labels do not touch."""
    spread: list[float] = []
    for place, height in enumerate(heights):
        room = lowest - _LANE * (len(heights) - 1 - place)
        spread.append(min(max(height, spread[-1] + _LANE) if spread else height, room))
    return spread


def _mean(points: Sequence[_Point]) -> _Point:
    return _Point(fmean(p.cost for p in points), fmean(p.gap for p in points))


def _percent(value: float) -> str:
    return f"{value:g}%"
