"""Regenerate and solve the paper's set, and print our gaps beside the paper's.

It goes on from whatever the folder holds.
"""

import argparse
import csv
import json
import math
import re
import subprocess
import tempfile
import tomllib
from pathlib import Path

from benchmarks.measure import LPCCGEN, print_table
from lpccgen.folder.folder import Folder
from lpccgen.inputs.suite import to_requests
from lpccgen.reports.summary import ROOT_BOUND, Gaps, Summary

HERE = Path(__file__).parent
VARIANTS = "lp,mip,cliques,er-ee,er-vc,er-vc-cuts,projected,sdp-cuts"
THEIRS = {
    "lp": "lp",
    ROOT_BOUND: "branch_and_cut",
    "er-ee": "er_ee",
    "er-vc": "er_vc",
    "er-vc-cuts": "er_vc_cuts",
}


def run(arguments: argparse.Namespace) -> int:
    requests = to_requests(tomllib.loads((HERE.parent / "examples" / "paper.toml").read_text()))
    chosen = [
        {"kind": request.recipe.kind, **request.recipe.parameters, "seeds": list(request.seeds)}
        for request in requests
        if re.search(arguments.rows, re.sub(r"\w+=", "", request.recipe.group))
    ]
    if not chosen:
        raise SystemExit(f"no row matches {arguments.rows!r}; name one like 'tpesc 30 10 0.1'")
    with tempfile.TemporaryDirectory() as folder:
        (suite := Path(folder, "paper.json")).write_text(json.dumps({"family": chosen}))
        flags = [
            "--variant",
            arguments.variant,
            "--time-limit",
            arguments.time_limit,
            "--jobs",
            arguments.jobs,
        ]
        return subprocess.run(
            [*LPCCGEN, "run", suite, *flags, "--format", "mps", "--out", arguments.out]
        ).returncode


def cell(gaps: Gaps, instances: int, theirs: str | None) -> str:
    ours = "none"
    if gaps.gaps:
        error = f" ± {gaps.deviation / math.sqrt(len(gaps.gaps)):.2f}" if gaps.deviation is not None else ""
        ours = f"{gaps.mean:.2f}{error}" + (f" [{len(gaps.gaps)}]" if len(gaps.gaps) < instances else "")
        if gaps.to_best:
            ours += f" ({gaps.to_best} to the best known solution)"
    return re.sub(r"^0\.00 ± 0\.00", "0", ours) + (f" *({theirs})*" if theirs else "")


def compare(out: Path) -> None:
    summary = Summary(Folder(out))
    lines = (HERE / "paper_tables.csv").read_text().splitlines()
    published = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    columns = [*THEIRS, "cliques", "projected", "sdp-cuts"]
    columns = [column for column in columns if column in summary.columns]
    published = [row for row in published if f"{row['family']} {row['parameters']}" in summary.groups]

    def beside(row: dict[str, str]) -> list[object]:
        count = len(summary.groups[group := f"{row['family']} {row['parameters']}"])
        label = ", ".join(word.split("=")[1] for word in row["parameters"].split())
        return [
            label,
            count,
            *(cell(summary.cells[group, c], count, row.get(THEIRS.get(c))) for c in columns),
        ]

    for family in ("tpesc", "cmkpc", "1r"):
        if rows := [beside(row) for row in published if row["family"] == family]:
            print_table([family, "Count", *columns], rows)
    if medians := [
        [g, *(f"{summary.cells[g, c].median:.2f}" if summary.cells[g, c].gaps else "" for c in columns)]
        for g in summary.groups
        if g.startswith("1r")
    ]:
        print_table(["Medians", *columns], medians)
    for entry, result in summary.files:
        if result.status == "time_limit":
            print(f"Time limit in solving: {entry.path}")
        if "time limit" in str(entry.notes):
            print(f"Time limit in separating: {entry.path}")
    print(f"Checks: {summary.tally()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    parser.add_argument("--rows", default="", help="a pattern for the rows to run, such as 'tpesc 30 10'")
    parser.add_argument("--variant", default=VARIANTS)
    parser.add_argument("--time-limit", default="120")
    parser.add_argument("--jobs", default="2")
    arguments = parser.parse_args()
    status = run(arguments)
    if status in (0, 1):  # a failed check leaves its files out of the means
        compare(arguments.out)
    raise SystemExit(status)
