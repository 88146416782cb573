"""`run` answers first, and keeps what nobody asked for short."""

import threading

import msgspec
import pytest

import lpccgen
from lpccgen.api import running
from lpccgen.api.options import VerifyOptions
from lpccgen.cli.arguments import parse
from lpccgen.cli.generating import generation_of
from lpccgen.core import options
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileResult, OwnAnswer
from lpccgen.folder.store import opened
from lpccgen.reports.answers import answer_lines
from lpccgen.search import driver
from lpccgen.verifier import own
from lpccgen.verifier.across import Judge
from lpccgen.verifier.time_budget import TimeBudget
from tests.support import EXPECTED, near, objectives, record, reference

FIGURE = reference("figure1")
HULLS = ["er-ee", "er-vc", "er-vc-cuts"]
SUITE = '[[family]]\nkind = "cmkpc"\nn = 6\nm = 2\ndensity = 0.4\ncount = 1\n'


@pytest.fixture
def no_budget(monkeypatch):
    monkeypatch.setattr(options, "BUDGET", 4e-9)
    monkeypatch.setattr(options, "SMALL_BYTES", 0)


def timed_out(out):
    return {variant for (_, variant, _), value in objectives(out).items() if value == "time_limit"}


@pytest.mark.slow
def test_the_answer_comes_before_any_relaxation(cli, out):
    events = []

    def note(event):
        events.append((event, {path.parent.name for path in out.glob("*/*.mps")}))

    wanted = generation_of(parse(["run", str(FIGURE)]))
    ran = running.run(wanted, out, VerifyOptions(), has_time_limit=False, on_answer=note, on_written=note)
    (answer, before), (written, after) = events
    assert answer.startswith("figure1: the maximum is 4.")
    assert before == {"mip", "sos1"} and after == {"lp", "mip", "sos1", *HULLS}
    assert (len(written.written), written.unchanged, ran.verification.reused) == (12, 0, 0)
    assert ran.verification.passed and not ran.cut_short and not timed_out(out)
    command = answer.split("To see it: lpccgen ")[1].split()
    assert "4" in cli(*command).out
    assert lpccgen.read_solution(out, command[-1]).objective == near(4)
    again = cli("run", FIGURE, "--out", out).out
    assert again.startswith(answer) and "12 were up to date" in again and "12 results came from" in again
    assert "results came from" not in cli("run", FIGURE, "--out", out, "--fresh").out


@pytest.mark.slow
@pytest.mark.parametrize("more", [("--time-limit", 120), ("--variant", ",".join(HULLS))])
def test_what_was_cut_short_is_named_and_redone_with_more_time(cli, out, no_budget, monkeypatch, more):
    monkeypatch.setattr("lpccgen.verifier.time_budget._PATIENCE", 1e6)
    printed = cli("run", FIGURE, "--out", out).out
    assert "0 failed" in printed and "quick: er-ee, er-vc, er-vc-cuts of figure1" in printed
    assert timed_out(out) == set(HULLS) and len(record(out, "manifest")["files"]) == 12
    assert "time limit" in next((out / "cuts").glob("*.json")).read_text()
    assert "12 results came from" in cli("run", FIGURE, "--out", out).out
    printed = cli("run", FIGURE, "--out", out, *more).out
    assert "6 results came from" in printed and "Cut short" not in printed and not timed_out(out)
    assert not any(file.get("notes") for file in record(out, "manifest")["files"])


@pytest.mark.slow
def test_a_small_model_needs_no_budget(cli, out, monkeypatch):
    monkeypatch.setattr(options, "BUDGET", 4e-9)
    cli("run", FIGURE, "--out", out)
    assert not timed_out(out) & {"lp", *HULLS}


@pytest.mark.slow
def test_a_suite_has_no_budget_and_no_line_for_each_instance(cli, out, save, no_budget):
    printed = cli("run", save(SUITE, "suite.toml"), "--out", out).out
    assert printed.startswith("Wrote 12 files") and not timed_out(out)


@pytest.fixture
def folder(out):
    lpccgen.generate(reference("knapsack_sparse"), out, variant="mip", format="mps")
    return Folder(out)


def test_an_exact_file_is_hurried_only_on_a_budget_and_with_a_verdict(folder):
    (entry,) = folder.files
    budget, whole = TimeBudget(120, {entry.instance: {}}), TimeBudget(120)

    def answer(status, seconds):
        return OwnAnswer(instance=entry.instance, sha256="", status=status, objective=1, seconds=seconds)

    assert [budget.seconds(entry, answer("optimal", s)) for s in (0.1, 10, 100)] == [options.BUDGET, 50, 120]
    assert budget.seconds(entry, answer("time_limit", 1)) == whole.seconds(entry, answer("optimal", 1)) == 120


def test_a_search_streams_its_best_and_a_later_one_keeps_it(folder, monkeypatch):
    (entry,), search, released = folder.instances.values(), driver.search, threading.Event()
    optimum = EXPECTED["knapsack_sparse"]["optimum"]

    def stuck(instance, control):
        found = search(instance, SolveControl(control.deadline))
        control.report(Outcome("time_limit", found.objective, optimum + 1, found.points))
        released.wait()
        return found

    monkeypatch.setattr(driver, "search", stuck)
    monkeypatch.setattr(own, "_REPORT_SECONDS", 0.01)
    events = own.SearchTask(folder.root, entry, 60).run(print)
    first, best = next(events), next(events)
    events.close()
    released.set()
    assert not first.points and best.answer.seconds is None
    assert (best.answer.objective, best.answer.bound) == (near(optimum), optimum + 1)
    assert f"the bound is {optimum + 1:.12g}" in answer_lines(folder.root, entry, best.answer)

    saved = folder.root / "solutions/knapsack_sparse.json"
    with opened(folder.root) as same:
        same.save_file("solutions/knapsack_sparse.json", best.solution)
        same.record(own_answer=best.answer)
    printed = str(lpccgen.verify(folder.root, time_limit=1e-9))
    assert f"at the time limit, the best solution has {best.answer.objective:.12g}" in printed
    assert lpccgen.read_solution(folder.root, saved).objective == near(optimum)
    assert "the best solution has" in lpccgen.report(folder.root).read_text()


def test_a_file_that_timed_out_shows_its_best_and_its_bound(cli, folder):
    lpccgen.verify(folder.root)
    with opened(folder.root) as same:
        result = same.result(same.files[0])
        changes = {"status": "time_limit", "objective": None, "incumbent": 1.25, "bound": 9999.5}
        same.record(result=msgspec.structs.replace(result, **changes))
    line = "mip: at the time limit, the best solution has 1.25, and the bound is 9999.5"
    assert line in cli("verify", folder.root).out
    lpccgen.report(folder.root)
    assert ",1.25,9999.5," in (folder.root / "tables/results.csv").read_text()


@pytest.mark.parametrize(
    ("variant", "given", "outcome"),
    [("mip", {}, "warning"), ("mip-tight", {}, "failed"), ("mip-tight", {"given_cutoff": True}, "warning")],
)
def test_a_cutoff_of_our_own_must_keep_the_optimum(folder, variant, given, outcome):
    (instance,) = folder.instances.values()
    entry = msgspec.structs.replace(folder.files[0], variant=variant, cutoff=11, options=given)
    answer = OwnAnswer(instance=instance.name, sha256="", status="optimal", objective=10)
    result = FileResult(instance=instance.name, variant=variant, format="mps", status="infeasible")
    _, checks = Judge(instance, answer, [(entry, result)]).verdict([])
    assert [check.outcome for check in checks] == [outcome]
