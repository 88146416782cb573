"""Nothing of the user's is lost, and no old answer stays beside new files."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lpccgen
from lpccgen.core.errors import collecting_warnings
from lpccgen.folder import store
from lpccgen.folder.companions import write_lists
from lpccgen.folder.ledger import LEDGER, State
from lpccgen.folder.store import opened
from lpccgen.jobs.sources import Source
from lpccgen.verifier.side_files import check_side_files
from tests.support import DATA, ROOT

MODEL = (DATA / "folder-4d16b6d-store.lp").read_text()
BOTH = ("--variant", "lp,mip-tight", "--format", "lp", "--jobs", 1)
TEXT = "".join(f"line {k} of what we wrote\n" for k in range(40))


def everything(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def append(path):
    path.write_bytes(path.read_bytes() + b"# mine\n")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = tmp_path_factory.mktemp("finished") / "out"
    model = root.with_name("store.lp")
    model.write_text(MODEL)
    lpccgen.generate(model, root, variant="lp,mip-tight", format="lp", jobs=1)
    assert lpccgen.verify(root, jobs=1).passed
    lpccgen.report(root)
    return root


@pytest.fixture(params=["today", "4d16b6d"])
def folder(request, out, save):
    """A finished folder, and beside it the input that it came from."""
    shutil.copytree(
        request.getfixturevalue("finished") if request.param == "today" else DATA / "folder-4d16b6d", out
    )
    origin = Source(save(MODEL, "store.lp"), None).origin
    (out / ".lpccgen-origins").write_text(json.dumps({"store": origin}))
    return out


def generate(cli, folder, *, cost=90, variants=BOTH):
    (model := folder.with_name("store.lp")).write_text(MODEL.replace("90 level", f"{cost} level"))
    return cli("generate", model, *variants, "--out", folder)


@pytest.mark.parametrize(
    "change",
    [
        lambda path: path.write_text(TEXT + "mine\n"),
        lambda path: path.write_text(TEXT.replace("line 39 of", "mine")),
        lambda path: path.write_text(TEXT.replace("line 3 ", "")[:500]),
        lambda path: path.write_text("mine"),
        lambda path: (path.rename(path.with_name("b")), path.symlink_to("b")),
        lambda path: (path.unlink(), path.symlink_to("nowhere")),
        lambda path: (path.unlink(), path.mkdir()),
    ],
)
def test_an_edited_file_is_neither_replaced_nor_removed(out, change):
    with opened(out, create=True) as folder:
        assert folder.save_file("a", TEXT)
    change(out / "a")
    before = (out / "a").lstat()
    with opened(out, create=True) as folder, collecting_warnings() as warnings:
        assert not folder.save_file("a", "new")
        folder.remove_file("a")
    assert len(warnings) == 2
    assert (out / "a").lstat()[:7] == before[:7]


def test_a_file_cut_anywhere_is_ours(out):
    with opened(out, create=True) as folder:
        folder.save_file("a", TEXT)
        for length in range(len(TEXT)):
            (out / "a").write_text(TEXT[:length])
            assert folder.ledger.state("a", TEXT.encode()) == State.CUT_SHORT
            if length >= 8 and TEXT[length - 1] != "\n":
                assert folder.ledger.state("a") == State.CUT_SHORT


@pytest.mark.parametrize("is_written", [False, True])
def test_a_kill_around_a_write_leaves_the_file_ours(out, monkeypatch, is_written):
    with opened(out, create=True) as folder:
        folder.save_file("a", "old\n")

    def killed(path, content, **_):
        if is_written:
            path.write_bytes(content)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("lpccgen.folder.folder.save", killed)
        store.Folder(out).save_file("a", "new\n")
    assert store.Folder(out).save_file("a", "newer\n")


@pytest.mark.slow
def test_a_projects_own_files_stay(cli, tmp_path, save):
    own = ["tables/results.tex", "starts/store.gurobi.mst", "lp.test", "mip-tight.solu", "er-vc.solu"]
    own += [
        "sos1.test",
        "solutions/store.json",
        "proofs/store.json.gz",
        "scripts",
        "README.md",
        "report.html",
    ]
    for path in own:
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text("my own work\n")
    ran = cli("run", save(MODEL, "store.lp"), *BOTH, "--out", tmp_path, status=1)
    assert [line.split()[3] for line in ran.err.splitlines() if "failed" in line] == ["proofs/store.json.gz:"]
    assert {(tmp_path / path).read_text() for path in own} == {"my own work\n"}
    assert "lp.test is not lpccgen's" in ran.err
    assert "sos1.test" not in ran.err


@pytest.mark.slow
def test_no_old_answer_stays(cli, folder):
    assert (folder / "mip-tight.solu").read_text() == "=opt= store 1100\n"
    (warning,) = generate(cli, folder, cost=10, variants=("--variant", "lp")).err.splitlines()
    assert "old mip-tight files were removed" in warning
    left = {path: data for path, data in everything(folder).items() if not path.startswith(".")}
    assert not [
        path for path in left if path.startswith(("tables/", "starts/", "cuts/", "proofs/", "solutions/"))
    ]
    assert b"out of date" in left["report.html"]
    assert (left["lp.solu"], left["mip-tight.solu"]) == (b"=unkn= store\n", b"")


@pytest.mark.slow
def test_edited_files_stay_with_a_warning(cli, folder):
    edited = ["scripts/slurm.sh", "scripts/gurobi.sh", "README.md", "report.html", "tables/results.csv"]
    edited += ["lp.test", "mip-tight.solu", "solutions/store.json", "starts/store.scip.sol"]
    for path in edited:
        append(folder / path)
    before = everything(folder)
    warnings = generate(cli, folder, cost=10).err.splitlines()
    for path in edited:
        assert (folder / path).read_bytes() == before[path]
        assert any(path in line and "edited" in line for line in warnings), path
    assert len({line.split()[2] for line in warnings}) == len(edited)
    assert "starts/" not in (folder / "scripts/scip.sh").read_text()


@pytest.mark.slow
def test_an_edited_model_is_set_aside_and_a_cut_one_is_mended(cli, folder, request):
    edited = ["lp/store.lp", "instances/store.json"]
    for path in edited:
        append(folder / path)
    halve(folder / "mip-tight/store.lp")
    if request.node.callspec.id != "today":  # its header has another version, so it could be an edit
        edited.append("mip-tight/store.lp")
    before = everything(folder)
    assert generate(cli, folder).err.count(".edited") == len(edited)
    aside = {path: data for path, data in everything(folder).items() if path.endswith(".edited")}
    assert aside == {f"{path}.edited": before[path] for path in edited}
    cli("verify", folder, "--jobs", 1)


@pytest.mark.slow
def test_half_files_fail_and_are_mended(cli, folder):
    cut = ["starts/store.gurobi.mst", "starts/store.cbc.sol", "cuts/store.mip-tight.json"]
    for path in (*cut, "solutions/store.json", "report.html"):
        halve(folder / path)
    printed = cli("verify", folder, "--jobs", 1, status=1).err
    assert all(path in printed for path in cut)
    assert not generate(cli, folder).err
    cli("verify", folder, "--jobs", 1)
    assert "1100" in cli("solution", folder, folder / "solutions/store.json").out
    assert (folder / cut[0]).read_text() == "charge 5.0\ndischarge 0.0\nlevel 10.0\n"


def test_a_half_map_of_names_fails_and_is_mended(cli, out):
    shutil.copytree(DATA / "folder-669a4fb", out)
    whole = (out / "names/tiny.json").read_bytes()
    halve(out / "names/tiny.json")
    with opened(out) as folder:
        assert [(c.subject, c.outcome) for c in check_side_files(folder)] == [("names/tiny.json", "failed")]
    assert not cli("generate", DATA / "folder-669a4fb.toml", "--variant", "lp", "--out", out).err
    assert (out / "names/tiny.json").read_bytes() == whole


@pytest.mark.parametrize("name", ["folder-669a4fb", "folder-4d16b6d", "today"])
def test_every_file_is_recognised_without_the_ledger(request, out, name):
    """If a template changes, its new digest belongs in `adoption._RELEASED`."""
    shutil.copytree(request.getfixturevalue("finished") if name == "today" else DATA / name, out)
    (out / LEDGER).unlink(missing_ok=True)
    with opened(out) as folder:
        listed = {entry.path for entry in (*folder.files, *folder.instances.values())}
        listed |= {"manifest.json", "results.json"}
        others = [path for path in everything(out) if path not in listed and not path.startswith(".")]
        assert len(others) > 25
        assert [path for path in others if folder.ledger.state(path) != State.INTACT] == []


@pytest.mark.parametrize(
    ("path", "old", "new"),
    [
        ("scripts/slurm.sh", "--time=70", "--time=600"),
        ("scripts/highs.sh", "run lp/store.lp lp/store max plain\n", ""),
        ("tables/results.tex", "1100", "1,100.5"),
        ("mip-tight.solu", "1100", "1101"),
        ("solutions/store.json", "1100", "1101"),
        ("starts/store.gurobi.mst", "10.0", "9.0"),
    ],
)
def test_a_small_edit_in_a_released_folder_is_seen(out, path, old, new):
    shutil.copytree(DATA / "folder-4d16b6d", out)
    text = (out / path).read_text()
    assert old in text
    (out / path).write_text(text.replace(old, new))
    with opened(out) as folder:
        assert [p for p in folder.ledger.paths if folder.ledger.state(p) != State.INTACT] == [path]


@pytest.mark.slow
def test_a_read_only_folder_is_checked_and_left_as_it_is(cli, folder, monkeypatch):
    """Root ignores permission bits, so the refusal is that of a read-only mount."""
    halve(folder / "starts/store.cbc.sol")
    before, unpatched = everything(folder), Path.open

    def read_only(path, mode="r", *given, **named):
        if folder in path.parents and "r" not in mode:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(path))
        return unpatched(path, mode, *given, **named)

    monkeypatch.setattr(Path, "open", read_only)
    assert "starts/store.cbc.sol" in cli("verify", folder, "--fresh", "--jobs", 1, status=1).err
    assert "copy it" in cli("report", folder, status=2).err
    assert everything(folder) == before


def test_the_checker_is_copied(finished):
    assert (finished / "scripts/check_proof.py").read_bytes() == (
        ROOT / "lpccgen/proofs/checker.py"
    ).read_bytes()
    command = [
        sys.executable,
        "-IS",
        "scripts/check_proof.py",
        "instances/store.json",
        "proofs/store.json.gz",
    ]
    assert subprocess.run(command, cwd=finished, check=False).returncode == 0


def test_cbc_gets_no_start_when_maximising(finished):
    page = re.sub("</?span>", "", (finished / "report.html").read_text())
    assert "cbc mip-tight/store.lp -ratioGap 1e-09 -solve" in page
    assert "InputFile=starts/store.gurobi.mst" in page
    assert "starts/" not in (finished / "scripts/cbc.sh").read_text()


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_an_unconfirmed_verdict_is_not_listed(finished, out, status):
    folder = store.Folder(shutil.copytree(finished, out))
    folder.optima[0].confirmed, own = False, folder.own_answer("store")
    own.status, own.objective = status, 1100.0 if status == "optimal" else None
    write_lists(folder)
    assert (out / "mip-tight.solu").read_text() == (
        "=best= store 1100\n" if own.objective else "=unkn= store\n"
    )


@pytest.mark.parametrize("command", ["generate", "report"])
def test_what_an_earlier_release_confirmed_is_only_the_best_known(cli, out, save, command):
    shutil.copytree(DATA / "folder-4d16b6d", out)
    given = [save(MODEL, "store.lp"), "--variant", "lp", "--format", "lp", "--out"]
    assert not cli(command, *(given if command == "generate" else []), out).err
    assert (out / "mip-tight.solu").read_text() == "=best= store 1100\n"
