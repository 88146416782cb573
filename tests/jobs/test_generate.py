import gzip
import hashlib
import json
import os
import shutil
from types import SimpleNamespace

import pytest

from lpccgen.core import limits
from tests.support import EXPECTED, contents, near, objectives, record, reference, start

FIGURE = reference("figure1")
QUICK = ("--variant", "lp,mip")


def edited(tmp_path, file_name, **changes):
    (path := tmp_path / file_name).parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(json.loads(FIGURE.read_text()) | changes))
    return path


def test_the_folder_has_the_promised_layout(cli, out):
    ran = cli("generate", FIGURE, "--out", out)
    assert ran.err == "" and len(ran.out.splitlines()) == 1
    manifest = record(out, "manifest")
    variants = ("lp", "mip", "sos1", "er-ee", "er-vc", "er-vc-cuts")
    assert [entry["path"] for entry in manifest["files"]] == [
        f"{v}/figure1.{s}" for v in variants for s in ("mps", "lp")
    ]
    for entry in manifest["files"]:
        assert entry.keys() >= {"instance", "variant", "format", "rows", "columns", "nonzeros"}
        assert entry["sha256"] == hashlib.sha256((out / entry["path"]).read_bytes()).hexdigest()
    assert (out / "er-vc.test").read_text() == "er-vc/figure1.mps\n"
    assert not (out / "er-vc.solu").exists()


@pytest.mark.slow
def test_the_same_input_gives_the_same_bytes_with_any_workers_and_from_its_stored_copy(cli, tmp_path):
    flags = ("--variant", "mip,er-vc-cuts,projected", "--gzip", "--out")
    cli("generate", reference("knapsack_medium"), FIGURE, "--jobs", 1, *flags, tmp_path / "a")
    copies = [tmp_path / f"a/instances/{name}.json" for name in ("knapsack_medium", "figure1")]
    cli("generate", *copies, "--jobs", 3, *flags, tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.mark.slow
def test_a_stored_pool_needs_no_solver_and_gives_the_same_bytes(cli, out, tmp_path):
    command = ["generate", reference("implied_bounds"), FIGURE, "--variant", "er-vc-cuts,projected", "--out"]
    cli(*command, out)
    before = contents(out)
    for variant in ("er-vc-cuts", "projected"):
        shutil.rmtree(out / variant)
    (tmp_path / "highspy.py").write_text("raise ImportError('no solver')")
    without_solver = os.environ | {"PYTHONPATH": str(tmp_path)}
    for more in ([out], [tmp_path / "other", "--pool", out]):
        assert start(*command, *more, env=without_solver).wait() == 0
        assert contents(more[0]) == before
    assert start(*command, tmp_path / "listed", "--rounds", 0, env=without_solver).wait() == 0
    assert start(*command, out, "--fresh", env=without_solver).wait() == 2
    assert "no pool here" in cli(*command, tmp_path / "third", "--pool", out, "--cover", "all", status=2).err


def test_an_edited_pool_is_refused(cli, out):
    cli("generate", FIGURE, "--variant", "er-vc-cuts", "--rounds", 0, "--out", out)
    pool = record(out / "cuts", "figure1.er-vc-cuts")
    pool["cuts"]["upper"][0] -= 1
    (out / "cuts/figure1.er-vc-cuts.json").write_text(json.dumps(pool))
    assert (
        "were changed"
        in cli("generate", FIGURE, "--variant", "er-vc-cuts", "--rounds", 0, "--out", out, status=2).err
    )


@pytest.mark.slow
def test_a_second_run_redoes_only_what_is_missing_or_changed(cli, out):
    cli("run", FIGURE, *QUICK, "--out", out)
    results = record(out, "results")["results"]
    (out / "lp/figure1.lp").unlink()
    (out / "mip/figure1.lp").write_text("damaged")
    printed = cli("run", FIGURE, *QUICK, "--out", out).out
    assert "Wrote 2 files" in printed and "4 results came from an earlier verify" in printed
    assert record(out, "results")["results"] == results
    cli("run", reference("transport"), "--variant", "lp", "--format", "lp", "--out", out)
    assert record(out, "results")["results"][:4] == results
    assert (out / "lp.test").read_text() == "lp/figure1.mps\nlp/transport.lp\n"


def test_new_options_leave_no_file_of_the_old_model(cli, out):
    cli("run", FIGURE, "--variant", "er-vc", "--out", out)
    cli("generate", FIGURE, "--variant", "er-vc", "--level", 2, "--format", "lp", "--out", out)
    assert objectives(out) == {}
    assert (out / "er-vc.solu").read_text() == "=unkn= figure1\n"
    cli("verify", out)
    assert objectives(out)["figure1", "er-vc", "mps"] < EXPECTED["figure1"]["er-vc"] - 1e-3


@pytest.mark.slow
def test_an_edited_input_replaces_its_own_files(cli, out, tmp_path):
    cli("run", edited(tmp_path, "model.json"), *QUICK, "--out", out)
    ran = cli("run", edited(tmp_path, "model.json", constant=10), "--variant", "mip", "--out", out)
    assert "old lp files were removed" in ran.err
    assert list(objectives(out).values()) == near([14, 14])


def test_two_inputs_never_share_files(cli, out, tmp_path):
    for other in (edited(tmp_path, "a.json", constant=1), edited(tmp_path, "b.json", name="FIGURE1")):
        assert "would share files" in cli("generate", FIGURE, other, *QUICK, "--out", out, status=2).err
        cli("generate", FIGURE, FIGURE, *QUICK, "--out", out)
        before = contents(out)
        assert "holds a different instance" in cli("generate", other, *QUICK, "--out", out, status=2).err
        assert contents(out) == before


@pytest.mark.parametrize(
    "name", ["../../escape", "/escape", "..", "a/b\\c", "nul", "-rf", "x\ny", "é" * 300, "$(touch x)"]
)
def test_a_name_never_leads_outside(cli, tmp_path, name):
    model, out = edited(tmp_path, "model.json", name=name), tmp_path / "deep" / "out"
    cli("generate", model, *QUICK, "--out", out)
    assert {path for path in tmp_path.rglob("*") if path.is_file() and out not in path.parents} == {model}
    entry = record(out, "manifest")["files"][0]
    assert entry["instance"] == name and entry["path"].count("/") == 1


def test_the_users_own_files_are_never_overwritten(cli, out):
    out.mkdir()
    (out / "README.md").write_text("mine")
    assert "README.md is not lpccgen's" in cli("generate", FIGURE, "--variant", "mip", "--out", out).err
    (out / "lp").mkdir()
    (out / "lp/figure1.lp").write_text("mine")
    assert "would be overwritten" in cli("generate", FIGURE, *QUICK, "--out", out, status=2).err
    assert (
        "would be overwritten"
        in cli(
            "generate",
            edited(out, "instances/own.json", name="own"),
            "--variant",
            "mip",
            "--out",
            out,
            status=2,
        ).err
    )
    (out / "manifest.json").write_text('{"name": "mine"}')
    cli("generate", FIGURE, "--variant", "sos1", "--out", out, status=2)
    assert all("mine" in (out / name).read_text() for name in ("README.md", "lp/figure1.lp", "manifest.json"))


def test_too_large_a_job_is_refused_before_writing(cli, out, monkeypatch):
    limited = ("generate", FIGURE, "--variant", "lp,er-vc", "--max-nonzeros")
    assert "45 nonzeros, past the limit of 44" in cli(*limited, 44, "--out", out, status=2).err
    cli(*limited, 45, "--out", out.with_name("at_the_limit"))
    deep = ("generate", reference("knapsack_dense"), "--variant", "er-vc", "--level", 9)
    assert "lower --level" in cli(*deep, "--out", out, status=2).err
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
        assert "are free" in cli("generate", FIGURE, "--out", out, status=2).err
    assert not out.exists()
    monkeypatch.setattr(limits, "UNASKED_NONZEROS", 100)
    assert "er-ee is left out: it has" in cli("generate", FIGURE, "--rounds", 0, "--out", out).err
    cli("generate", FIGURE, "--variant", "er-ee", "--out", out)
    assert (out / "er-ee/figure1.mps").exists()


@pytest.mark.slow
def test_streaming_gives_the_files_bytes(cli, out):
    flags = ("--variant", "er-vc-cuts", "--format", "lp")
    cli("generate", FIGURE, *flags, "--out", out)
    streamed = start("generate", FIGURE, *flags, "--gzip", "--out", "-", text=False).communicate()
    assert (gzip.decompress(streamed[0]), streamed[1]) == ((out / "er-vc-cuts/figure1.lp").read_bytes(), b"")
    assert "single file" in cli("generate", FIGURE, "--out", "-", status=2).err
    assert (
        "2 instances" in cli("generate", FIGURE, reference("transport"), *flags, "--out", "-", status=2).err
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--variant", "er-cv"], "did you mean"),
        (["--variant", "erlt"], "1-regular"),
        (["--cuts", "cliques"], "did you mean 'clique'"),
        (["--level", "0"], "--level"),
        (["--stall", "nan"], "--stall"),
        (["--time-limit", "-1"], "--time-limit"),
        (["--jobs", "0"], "--jobs"),
        (["--big-m", "nobody=3"], "no variable"),
        (["--big-m", "-3"], "--big-m"),
        (["--cutoff", "-inf"], "finite"),
        (["--out", FIGURE], "figure1.json"),
    ],
)
def test_bad_usage(cli, out, flags, words):
    assert words in cli("generate", FIGURE, "--out", out, *flags, status=2).err
    assert not out.exists()
