import csv
import html
import re
import shutil
from xml.etree import ElementTree

import msgspec
import pytest
from msgspec.structs import replace

from lpccgen.cli import main
from lpccgen.folder.records import Optimum
from lpccgen.folder.runs import RUNS, Run, Runs
from lpccgen.folder.store import opened
from lpccgen.reports import tables
from lpccgen.reports.page import write_report
from lpccgen.reports.profiles import profile_of
from lpccgen.reports.run_summary import by_column, caveats, summarise
from lpccgen.reports.summary import Summary
from tests.reports.pages import in_chromium, markup, text

HOSTILE = "=1+1 <script>x</script> & \\input{x} | 5%\n\x00"


def run(solver, instance, seconds, status="optimal", variant="mip", **fields):
    fields = {"time_limit": 63.0} | fields
    return Run(solver=solver, instance=instance, variant=variant, status=status, seconds=seconds, **fields)


BY_HAND = [
    run("a", "p", 1.0, nodes=0),
    run("a", "q", 3.0, nodes=300),
    run("a", "r", 7.0, nodes=100),
    run("a", "s", 0.5, fault="false", nodes=9999),
    run("b", "p", 3.0),
    run("b", "q", 1.0),
    run("b", "r", 70.0, "time_limit", objective=-200.0, bound=-210.0),
    run("b", "s", 0.1, "error", fault="crashed"),
]


def test_means_are_those_worked_by_hand():
    a, b = summarise([*BY_HAND, run("a", "t", 1000.0, fault="replaced")])
    assert (a.runs, a.solved, a.at_limit, a.false, a.failed, a.replaced) == (4, 3, 0, 1, 0, 1)
    assert (b.runs, b.solved, b.at_limit, b.false, b.failed, b.replaced) == (4, 2, 1, 0, 1, 0)
    assert a.mean_seconds == pytest.approx(7)  # (2 * 4 * 8 * 64)^(1/4) - 1
    assert b.mean_seconds == pytest.approx(12.454343)  # (4 * 2 * 64 * 64)^(1/4) - 1
    assert a.mean_nodes == pytest.approx(100)  # (100 * 400 * 200)^(1/3) - 100
    assert (a.mean_gap_percent, b.mean_nodes, b.mean_gap_percent) == (None, None, pytest.approx(5))


def test_an_early_crash_without_a_limit_is_not_quick():
    runs = [
        run("a", "p", 15.0, time_limit=None),
        run("b", "p", 0.1, "error", fault="crashed", time_limit=None),
    ]
    assert [line.mean_seconds for line in summarise(runs)] == pytest.approx([15, 15])


def test_the_profile_is_that_worked_by_hand():
    profile = profile_of(by_column([*BY_HAND, run("a", "only a ran this", 1.0)]))
    assert (profile.problems, profile.left_out) == (4, 1)
    assert profile.steps(("a", "mip")) == [(1, 0.5), (3, 0.75)]
    assert profile.steps(("b", "mip")) == [(1, 0.25), (3, 0.5)]


def test_seeds_race_their_like_and_a_time_of_zero_has_a_ratio():
    runs = [run("a", "p", 9.0, seed=1), run("a", "p", 0.0, seed=2), run("b", "p", 0.04, seed=2)]
    profile = profile_of(by_column(runs))
    assert (profile.ratios, profile.left_out) == ({("a", "mip"): [1], ("b", "mip"): [4]}, 1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"instance": "other"}, "different instances"),
        ({"time_limit": 5.0}, "different time limits: 5 s (b on mip); 63 s (a on mip, b on mip)"),
        ({"machine": "other"}, "different machines"),
        ({"seed": 3}, "different seeds"),
    ],
)
def test_rows_that_are_not_comparable_are_said_to_be(change, words):
    assert caveats(BY_HAND) == []
    (line,) = caveats([*BY_HAND[:-1], replace(BY_HAND[-1], **change)])
    assert words in line


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    (root / "suite.toml").write_text('[[family]]\nkind = "cmkpc"\nn = 8\nm = 2\ndensity = 0.5\ncount = 2\n')
    flags = ["--variant", "lp,mip,er-vc", "--format", "mps", "--jobs", "1", "--out", str(root / "out")]
    assert main(["generate", str(root / "suite.toml"), *flags]) == 0
    return root / "out"


@pytest.fixture
def names(generated, out):
    shutil.copytree(generated, out)
    with opened(out) as folder:
        return list(folder.instances)


def store(out, runs):
    with opened(out) as folder:
        hashes = {(entry.instance, entry.variant): entry.sha256 for entry in folder.files}
        runs = [replace(r, sha256=r.sha256 or hashes[r.instance, r.variant]) for r in runs]
        folder.save_file(RUNS, msgspec.json.encode(Runs(version=1, runs=runs)))


def rows(out, table):
    with (out / "tables" / f"{table}.csv").open(newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def curves(out, figure):
    drawing = ElementTree.parse(out / "figures" / f"{figure}.svg")
    return {
        path.findtext("{*}title"): path.get("d")
        for path in drawing.iterfind("{*}svg/{*}svg/{*}path[{*}title]")
    }


def test_runs_are_reported_without_verify_and_relaxations_race_apart(cli, out, names):
    p, q = names
    exact = [run("a", p, 1.0), run("a", q, 1.0), run("b", p, 2.0), run("b", q, 63.0, "time_limit")]
    store(out, [*exact, run("a", p, 0.1, variant="lp"), run("b", p, 0.1, variant="lp", sha256="older")])
    cli("report", out)
    assert not (out / "results.json").exists()
    assert "has not been verified" in text(out)
    assert "Left out: 1 run whose file has changed" in text(out)
    table = rows(out, "comparison")
    assert [(row["solver"], row["variant"], row["solved"]) for row in table] == [
        ("a", "mip", "2"),
        ("b", "mip", "1"),
        ("a", "lp", "1"),
    ]
    assert all(float(row["make s"]) > 0 for row in table)
    # The plot is 676 wide for ratios up to 4, and runs from 270 (none solved) up to 10 (all).
    assert curves(out, "profile-exact") == {"a on mip": "M0 10.0H676", "b on mip": "M0 270.0H338.0V140.0H676"}
    assert list(curves(out, "profile-relaxations")) == ["a on lp"]
    store(out, exact)
    cli("report", out)
    assert not (out / "figures/profile-relaxations.svg").exists()


def test_text_from_logs_stays_text(cli, out, names):
    fields = dict.fromkeys(("detail", "version", "options", "machine", "log"), HOSTILE)
    store(out, [run(HOSTILE, names[0], 1.0, fault="false", **fields), run("b", names[0], 1.0)])
    cli("report", out)
    assert "<script" not in markup(out)
    for path in (out / "figures").iterdir():
        assert not [node for node in ElementTree.parse(path).iter() if node.tag.endswith("script")]
    for path in (out / "tables").glob("*.tex"):
        assert "\\input" not in path.read_text()
    for path in (out / "tables").glob("*.md"):
        assert not re.search(r"(?<!\\)<script", path.read_text())
    assert not [cell for row in rows(out, "runs") for cell in row.values() if cell.startswith("=")]
    assert "=1+1 <script>x</script> & \\input{x} | 5%" in text(out)


def test_a_column_names_its_options_and_says_when_it_mixes_them(cli, out, names):
    def options():
        with opened(out) as folder:
            return Summary(folder).options

    assert options() == {"lp": "", "mip": "", "er-vc": ""}
    for name, expected in zip(
        names, ["mixed: --cover all (1 instance), defaults (1 instance)", "--cover all"], strict=True
    ):
        flags = ["--variant", "er-vc", "--cover", "all", "--format", "mps", "--jobs", 1]
        cli("generate", out / "instances" / f"{name}.json", *flags, "--out", out)
        assert options()["er-vc"] == expected


def test_tables_and_figures_go_when_a_file_changes(cli, out, names):
    store(out, [run("a", names[0], 1.0)])
    cli("report", out)
    assert (out / "figures/times.svg").exists()
    flags = ["--variant", "er-vc", "--cover", "all", "--jobs", 1]
    cli("generate", out / "instances" / f"{names[0]}.json", *flags, "--out", out)
    assert [*out.glob("tables/*"), *out.glob("figures/*")] == []


def test_without_an_optimum_gaps_are_to_the_best_checked_solution(cli, out, names):
    cli("verify", out, "--jobs", 1)
    p, q = names
    unusable = [
        run("a", p, 1.0, checked_objective=90.0, fault="false"),
        run("b", p, 1.0, "time_limit", objective=80.0, detail="it left no solution"),
        run("a", p, 1.0, objective=70.0, variant="lp"),
    ]
    store(out, [*unusable, run("c", p, 1.0, "time_limit", checked_objective=20.0)])
    with opened(out) as folder:
        folder.optima = [Optimum(instance=name, status="time_limit", incumbent=10.0) for name in names]
        summary = Summary(folder)
        write_report(summary)
    assert summary.best_known == {p: 20, q: 10}
    first, second = (summary.file_by_variant[name, "lp"][1].objective for name in names)
    expected = f"{50 * (first / 20 + second / 10 - 2):.2f}*"
    for shown in (tables.mean_gaps(summary).text(), text(out)):
        assert expected in shown
        assert "* To the best known solution" in shown
    assert rows(out, "gaps")[0]["to best known"] == "2"


@pytest.mark.slow
def test_six_solvers_fit_a_phone_and_a_desk(cli, save, out, names, tmp_path):
    solvers = ("gurobi+" + "long_name_" * 5, "cplex", "highs", "scip", "cbc", "glpsol")
    store(out, [run(s, name, 1.0 + k, machine=s * 3) for k, s in enumerate(solvers) for name in names])
    cli("report", out)
    page = html.escape(markup(out).replace("<details", "<details open"))
    frames = "".join(f'<iframe width="{width}" srcdoc="{page}"></iframe>' for width in (390, 1400))
    measure = (
        "document.title = Array.from(frames, f => f.document.documentElement)"
        ".map(root => root.querySelector('h1') && root.scrollWidth - root.clientWidth)"
    )
    holder = save(f'<meta charset="utf-8"><body onload="{measure}">{frames}', "frames.html")
    assert "<title>0,0</title>" in in_chromium(holder, tmp_path / "profile")
