"""Regenerate and solve the paper's set, and print our gaps beside the paper's.

    python -m benchmarks.paper [--out DIR] [--large N]

It goes on from whatever DIR holds. The six larger TPESC rows are slow, so they get their first N seeds
and a shorter time limit.
"""

import argparse
import csv
import json
import math
import subprocess
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

from benchmarks.measure import LPCCGEN, print_table
from lpccgen.folder.store import Folder
from lpccgen.report.summary import ROOT_BOUND, Gaps, Summary

HERE = Path(__file__).parent
VARIANTS = "lp,mip,cliques,er-ee,er-vc,er-vc-cuts,projected"
TIME_LIMIT, LARGE_TIME_LIMIT = 300, 100
THEIRS = {
    "lp": "lp",
    ROOT_BOUND: "branch_and_cut",
    "er-ee": "er_ee",
    "er-vc": "er_vc",
    "er-vc-cuts": "er_vc_cuts",
}


def run(out: Path, large: int) -> None:
    families = tomllib.loads((HERE.parent / "examples" / "paper.toml").read_text())["family"]
    small = [family for family in families if family.get("sources", 0) <= 10]
    slow = [family | {"seeds": family["seeds"][:large]} for family in families if family not in small]
    with tempfile.TemporaryDirectory() as folder:
        for chosen, limit in ((small, TIME_LIMIT), (slow, LARGE_TIME_LIMIT)):
            (suite := Path(folder, "paper.json")).write_text(json.dumps({"family": chosen}))
            flags = ["--variant", VARIANTS, "--format", "mps", "--time-limit", str(limit)]
            subprocess.run([*LPCCGEN, "run", suite, *flags, "--out", out / f"limit-{limit}"], check=True)


def cell(gaps: Gaps, instances: int, theirs: str | None) -> str:
    ours = "none"
    if gaps.gaps:
        error = f" ± {gaps.deviation / math.sqrt(len(gaps.gaps)):.2f}" if gaps.deviation is not None else ""
        ours = f"{gaps.mean:.2f}{error}" + (f" [{len(gaps.gaps)}]" if len(gaps.gaps) < instances else "")
    return ours + (f" *({theirs})*" if theirs else "")


def compare(out: Path) -> None:
    summaries = [Summary(Folder(path)) for path in sorted(out.glob("limit-*"))]
    home = {group: summary for summary in summaries for group in summary.groups}
    lines = (HERE / "paper_tables.csv").read_text().splitlines()
    published = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    columns = [*THEIRS, "cliques", "projected"]
    for family in ("tpesc", "cmkpc", "1r"):
        rows = []
        for row in (row for row in published if row["family"] == family):
            summary = home[group := f"{family} {row['parameters']}"]
            count = len(summary.groups[group])
            label = ", ".join(word.split("=")[1] for word in row["parameters"].split())
            rows.append(
                [
                    label,
                    count,
                    *(cell(summary.cells[group, c], count, row.get(THEIRS.get(c))) for c in columns),
                ]
            )
        print_table([family, "Count", *columns], rows)
    medians = [
        [g, *(f"{s.cells[g, c].median:.2f}" for c in columns)] for g, s in home.items() if g.startswith("1r")
    ]
    print_table(["Medians", *columns], medians)
    for summary in summaries:
        limits = Counter(
            (summary.folder.instances[entry.instance].group, entry.variant, what)
            for entry, result in summary.files
            for what, happened in (
                ("solve", result.status == "time_limit"),
                ("loop", "time limit" in str(entry.notes)),
            )
            if happened
        )
        for (group, variant, what), count in limits.items():
            print(f"Time limit: {group}, {variant}, {what}: {count}")
        print(f"Checks in {summary.folder.root.name}: {summary.tally()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    parser.add_argument("--large", type=int, default=2, choices=range(1, 11), metavar="N")
    arguments = parser.parse_args()
    run(arguments.out, arguments.large)
    compare(arguments.out)
