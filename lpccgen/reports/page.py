"""`report`: one offline page, and its tables as CSV, Markdown and LaTeX."""

from collections import defaultdict

from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import printable
from lpccgen.folder.companions import write_lists
from lpccgen.reports import charts, tables
from lpccgen.reports.models import model_views
from lpccgen.reports.skips import skip_lines
from lpccgen.reports.summary import ROOT_BOUND, Summary
from lpccgen.reports.table import Cell, Table
from lpccgen.support.templating import render
from lpccgen.support.wording import counted


def write_report(summary: Summary) -> None:
    folder = summary.folder
    write_lists(folder)  # they must not contradict the page
    named = {
        "gaps": tables.mean_gaps(summary),
        "statistics": tables.gap_statistics(summary),
        "results": tables.results(summary),
        "checks": tables.open_checks(summary),
    }
    for name, table in named.items():
        for suffix, content in (("csv", table.csv()), ("md", table.markdown()), ("tex", table.latex())):
            folder.save_file(f"tables/{name}.{suffix}", content)
    rows: dict[Cell, list[list[Cell]]] = defaultdict(list)
    for instance, *row in named["results"].rows:
        rows[instance].append(row)
    page = render(
        "report.html.j2",
        summary=summary,
        tables=named,
        models=model_views(summary),
        variants=VARIANTS,
        root_bound=ROOT_BOUND,
        series=charts.SERIES,
        against_time=charts.gap_against_time(summary),
        against_size=charts.gap_against_size(summary),
        by_group=charts.gap_by_group(summary),
        families={str(entry.family.get("kind")) for entry in folder.instances.values() if entry.family},
        not_averaged=summary.not_averaged(),
        unfinished=summary.unfinished(),
        assumptions=summary.assumptions(),
        failures=[check for check in summary.checks if check.outcome == "failed"],
        warnings=[check for check in summary.checks if check.outcome == "warning"],
        skips=skip_lines(summary),
        instances=[
            (entry, summary.optima[name], Table(named["results"].header[1:], rows[name]))
            for name, entry in folder.instances.items()
        ],
        counted=counted,
        duration=charts.duration,
        printable=printable,
    )
    folder.save_file("report.html", page)
