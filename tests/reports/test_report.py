import csv
import html
import json
import math
import re
import shutil
import statistics
from xml.etree import ElementTree

import msgspec
import pytest

from lpccgen.cli import main
from lpccgen.folder.store import opened
from tests.reports.pages import in_chromium, markup, pairs, text
from tests.support import record, reference

TAG, FORMULA, MARKUP = (
    "<script>document.title='hit'</script><img src=x>",
    '=HYPERLINK("x",1+1)',
    r"a|b_c & 5% \input{x} *b*",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("report")
    for number, name in enumerate((TAG, FORMULA, MARKUP, "007")):
        (root / f"{number}.json").write_text(
            json.dumps(json.loads(reference("figure1").read_text()) | {"name": name})
        )
    (root / "suite.json").write_text(
        json.dumps({"family": [{"kind": "cmkpc", "n": 12, "m": 2, "density": 0.5, "count": 3}]})
    )
    assert (
        main(
            [
                "run",
                *map(str, sorted(root.glob("*.json"))),
                "--variant",
                "lp,mip,er-vc",
                "--out",
                str(root / "out"),
            ]
        )
        == 0
    )
    return root / "out"


def rows(folder, table):
    with (folder / "tables" / f"{table}.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.slow
def test_names_stay_text_in_a_browser(folder, tmp_path):
    page = in_chromium(folder / "report.html", tmp_path)
    assert "<title>lpccgen report</title>" in page
    assert not re.search(r"<(script|img|link)\b", page)
    assert {TAG, FORMULA, MARKUP, "62.50"} <= set(
        map(html.unescape, re.findall(r"<td[^>]*>([^<]*)</td>", page))
    )
    assert page.count('role="img"') == 3


def test_names_stay_text_in_csv_markdown_and_latex(folder):
    assert [row["instances"] for row in rows(folder, "gaps")][:4] == [TAG, f"'{FORMULA}", MARKUP, "'007"]
    markdown, latex = ((folder / "tables" / f"gaps.{suffix}").read_text() for suffix in ("md", "tex"))
    assert r"| a\|b_c \& 5% \\input{x} \*b\* |" in markdown
    assert r"a\textbar{}b\_c \& 5\% \textbackslash{}input\{x\} {*}b{*} &" in latex
    assert not re.search(r"(?<!\\)<script", markdown + (folder / "README.md").read_text())


def test_statistics_are_those_of_the_results(folder):
    results = record(folder, "results")["results"]
    value = {
        (r["instance"], r["variant"]): r["objective"] for r in results if r["instance"].startswith("cmkpc")
    }
    gaps = [100 * (value[name, "lp"] / value[name, "mip"] - 1) for name, variant in value if variant == "lp"]
    row = next(
        row
        for row in rows(folder, "statistics")
        if row["instances"].startswith("cmkpc") and row["variant"] == "lp"
    )
    expected = [3, statistics.mean(gaps), statistics.median(gaps), statistics.stdev(gaps)]
    assert [float(row[key]) for key in ("count", "mean", "median", "std. dev.")] == pytest.approx(expected)


def test_the_report_lists_what_failed_or_was_skipped(cli, out):
    cli("generate", reference("figure1"), "--variant", "lp", "--out", out)
    assert "run `lpccgen verify" in cli("report", out, status=2).err
    cli("verify", out)
    cli("generate", reference("figure1"), "--variant", "er-vc", "--format", "lp", "--out", out)
    (out / "lp/figure1.lp").unlink()
    cli("report", out)
    listed = [(row["outcome"], row["check"], row["files"]) for row in rows(out, "checks")]
    assert listed == [
        ("failed", "hash", "lp/figure1.lp"),
        ("skipped", "solved", "er-vc/figure1.lp"),
    ]
    assert "it is missing" in (out / "report.html").read_text()


def test_inspect_gives_the_files_sizes_and_draws_the_partition(cli, out, tmp_path):
    shown = cli("inspect", reference("figure1"), "--draw", drawing := tmp_path / "graph.svg").out
    cli("generate", reference("figure1"), "--variant", "lp,mip,er-ee,er-vc", "--format", "mps", "--out", out)
    for entry in record(out, "manifest")["files"]:
        assert re.search(
            rf"(?m)^{entry['variant']} +{entry['rows']} +{entry['columns']} +{entry['nonzeros']:,} ", shown
        )
    instance = json.loads(reference("figure1").read_text())
    fills = [circle.get("fill") for circle in ElementTree.parse(drawing).iterfind(".//{*}circle")]
    assert len(fills) - fills.count("white") == len(instance["cover"])
    assert f"in {len(set(fills) - {'white'})} groups" in shown


def against_time(folder):
    chart = re.search(r'(?s)<svg [^>]*"Gap against time">.*?</svg>\n</div>', markup(folder))[0]
    return ElementTree.fromstring(chart.removesuffix("</div>"))


def test_each_variant_is_drawn_at_its_mean_gap_and_time(folder):
    chart, results = against_time(folder), record(folder, "results")["results"]
    texts = {node.text: node for node in chart.iterfind("text")}
    marks = {mark.findtext("title"): mark for mark in chart.iterfind("svg[title]")}
    unit = {"ms": 1e-3, "s": 1}
    ticks = [
        (math.log10(float(found[1]) * unit[found[2]]), float(node.get("x")[:-1]))
        for label, node in texts.items()
        if (found := re.fullmatch(r"([\d.]+) (m?s)", label))
    ]
    x = statistics.linear_regression(*zip(*ticks, strict=True))
    levels = [(math.log10(float(t[:-1])), float(n.get("y")) - 4) for t, n in texts.items() if t[-1] == "%"]
    y = statistics.linear_regression(*zip(*levels, strict=True))
    for variant in ("lp", "er-vc", "mip"):
        own = [r for r in results if (r["variant"], r["format"]) == (variant, "mps")]
        gap, seconds = (statistics.mean(r[key] for r in own) for key in ("gap_percent", "seconds"))
        (mark,) = (m for title, m in marks.items() if title.startswith(f"{variant}, mean of 7 instances"))
        assert float(mark.get("x")[:-1]) == pytest.approx(
            x.slope * math.log10(seconds) + x.intercept, abs=0.3
        )
        if variant == "mip":
            assert float(mark.get("y")) > float(chart.find("rect").get("y")) > max(at for _, at in levels)
        else:
            assert float(mark.get("y")) == pytest.approx(y.slope * math.log10(gap) + y.intercept, abs=0.3)
    assert set(pairs(folder, "terms")) == {"lp", "B&C (HiGHS)", "er-vc", "mip"}


def test_time_outs_are_drawn_apart_and_their_skips_share_a_line(folder, cli, out):
    shutil.copytree(folder, out)
    with opened(out) as same:
        for number, entry in enumerate(f for f in same.files if f.variant == "er-vc"):
            result, limit = same.result(entry), 100 + number
            detail = f"the time limit of {limit} s was reached"
            check = msgspec.structs.replace(
                result.checks[0], outcome="skipped", detail=detail, cause="time_limit"
            )
            changes = {"status": "time_limit", "objective": None, "time_limit": limit, "checks": [check]}
            same.record(result=msgspec.structs.replace(result, **changes))
    printed = cli("verify", out, "--time-limit", 50, "--jobs", 1).out
    cli("report", out)
    lines = [
        "21 skipped: a value to compare is missing (er-vc of 7 instances)",
        "14 skipped: the time limit was reached (er-vc of 7 instances)",
    ]
    assert re.findall(r"\d+ skipped: .*", printed) == re.findall(r"\d+ skipped: .*?\)", text(out)) == lines
    assert len(rows(out, "checks")) == 35
    (title,) = (t.text for t in against_time(out).iter("title") if t.text.startswith("er-vc"))
    assert title.startswith("er-vc: 7 instances timed out")


@pytest.mark.slow
def test_no_page_is_wider_than_its_screen(folder, cli, save, out, tmp_path):
    name = "a_long_name_" * 7
    model = {"name": name, "sense": "max", "variables": {name: {"upper": 1e9 / 7, "objective": 1}}}
    cli("run", save(json.dumps(model), "long.json"), "--variant", "lp,mip", "--jobs", 1, "--out", out)
    pages = [re.sub("<details", "<details open", markup(root)) for root in (folder, out)]
    frames = "".join(
        f'<iframe width="{width}" srcdoc="{html.escape(page)}"></iframe>'
        for page in pages
        for width in (390, 1400)
    )
    measure = (
        "document.title = Array.from(frames, f => f.document.documentElement)"
        ".map(root => root.querySelector('h1') && root.scrollWidth - root.clientWidth)"
    )
    holder = save(f'<meta charset="utf-8"><body onload="{measure}">{frames}', "frames.html")
    assert "<title>0,0,0,0</title>" in in_chromium(holder, tmp_path / "profile")
