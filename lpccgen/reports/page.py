"""`report`: one offline page, its tables as CSV, Markdown and LaTeX, and its figures as SVG."""

from collections import defaultdict
from itertools import islice

from lpccgen.core.errors import printable
from lpccgen.folder.companions import write_lists
from lpccgen.folder.folder import Folder
from lpccgen.reports import charts, tables
from lpccgen.reports.models import model_views
from lpccgen.reports.run_report import RunReport
from lpccgen.reports.skips import skip_lines
from lpccgen.reports.summary import ROOT_BOUND, Summary
from lpccgen.reports.table import Cell, Table
from lpccgen.support.templating import render
from lpccgen.support.wording import counted

_MOST_ROWS = 300  # of one table or list on the page. The files in tables/ have them all.


def write_report(summary: Summary) -> None:
    folder = summary.folder
    write_lists(folder)  # they must not contradict the page
    runs = RunReport(summary) if summary.runs else None
    named = _verifiers_tables(summary) if folder.verified else {}
    figures = {
        "gap-against-time": charts.gap_against_time(summary),
        "gap-against-size": charts.gap_against_size(summary),
        "gap-by-group": charts.gap_by_group(summary),
    }
    if runs:
        named |= runs.tables()
        figures |= {"times": runs.times(), **{view.name: view.chart for view in runs.profiles}}
    _save_beside(folder, named, figures)
    page = render(
        "report.html.j2",
        summary=summary,
        tables=named,
        figures=figures,
        runs=runs,
        most_rows=_MOST_ROWS,
        models=model_views(summary) if folder.verified else [],
        variants=summary.traits,
        root_bound=ROOT_BOUND,
        series=charts.series_of(summary),
        families={str(entry.family.get("kind")) for entry in folder.instances.values() if entry.family},
        not_averaged=summary.not_averaged(),
        unfinished=summary.unfinished(),
        assumptions=summary.assumptions(),
        failures=[check for check in summary.checks if check.outcome == "failed"],
        warnings=[check for check in summary.checks if check.outcome == "warning"],
        skips=skip_lines(summary),
        results=_by_instance(folder, named["results"]) if folder.verified else {},
        counted=counted,
        duration=charts.duration,
        printable=printable,
    )
    folder.save_file("report.html", page)


def _verifiers_tables(summary: Summary) -> dict[str, Table]:
    return {
        "gaps": tables.mean_gaps(summary),
        "statistics": tables.gap_statistics(summary),
        "variants": tables.variants(summary),
        "results": tables.results(summary),
        "checks": tables.open_checks(summary),
    }


def _save_beside(folder: Folder, named: dict[str, Table], figures: dict[str, charts.Chart | None]) -> None:
    """Those of an earlier report that this one lacks are removed."""
    files = {f"figures/{name}.svg": render("figure.svg.j2", chart=c) for name, c in figures.items() if c}
    for name, table in named.items():
        for suffix, content in (("csv", table.csv()), ("md", table.markdown()), ("tex", table.latex())):
            files[f"tables/{name}.{suffix}"] = content
    for path in folder.ledger.paths:
        if path.startswith(("tables/", "figures/")) and path not in files:
            folder.remove_file(path)
    for path, content in files.items():
        folder.save_file(path, content)


def _by_instance(folder: Folder, results: Table) -> dict[str, Table]:
    rows: dict[Cell, list[list[Cell]]] = defaultdict(list)
    for instance, *row in results.rows:
        rows[instance].append(row)
    return {name: Table(results.header[1:], rows[name]) for name in islice(folder.instances, _MOST_ROWS)}
