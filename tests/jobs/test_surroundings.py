"""Leases, locks, paths and library versions: what differs from one machine to the next."""

import errno
import fcntl
import gzip
import json
import os
import subprocess
import sys
import zlib
from importlib import metadata

import highspy
import pytest

import lpccgen
from lpccgen.core.errors import InputError
from lpccgen.folder.files import remove, save
from lpccgen.folder.folder import Folder
from lpccgen.folder.store import opened
from lpccgen.jobs import write
from lpccgen.support import leases
from lpccgen.verifier import contents as model_contents
from lpccgen.verifier.reading import read_file
from tests.support import contents, record, reference

FIGURE = reference("figure1")


def tree(root):
    return {str(path.relative_to(root)): path.is_file() and path.read_bytes() for path in root.rglob("*")}


def test_a_lease_allows_every_change_until_it_is_revoked(tmp_path):
    with leases.granted(tmp_path) as lease, leases.holding(lease):
        for name in ("a/b/kept", "a/gone", "a/b/kept"):
            save(tmp_path / name, name)
        for _ in range(2):
            remove(tmp_path / "a/gone")
    expected = {"a": False, "a/b": False, "a/b/kept": b"a/b/kept"}
    assert tree(tmp_path) == expected
    with leases.holding(lease):
        for change in (lambda p: save(p, ""), lambda p: save(tmp_path / "new/file", ""), remove):
            with pytest.raises(FileNotFoundError):
                change(tmp_path / "a/b/kept")
    assert tree(tmp_path) == expected


def test_a_directory_that_another_task_brings_meanwhile_is_shared(tmp_path, monkeypatch):
    def overtaken(source, target, replace=os.replace):
        if not (tmp_path / "lp").exists():
            (tmp_path / "lp").mkdir()
            (tmp_path / "lp/other").write_text("other")
        replace(source, target)

    monkeypatch.setattr(os, "replace", overtaken)
    with leases.granted(tmp_path) as lease, leases.holding(lease):
        save(tmp_path / "lp/own", "own")
    assert tree(tmp_path) == {"lp": False, "lp/other": b"other", "lp/own": b"own"}


@pytest.mark.slow
@pytest.mark.parametrize("has_start", [True, False])
def test_a_late_task_touches_no_pool_start_or_model(out, monkeypatch, has_start):
    from lpccgen.workers import Workers

    tasks, run = [], Workers.run
    monkeypatch.setattr(Workers, "run", lambda w, own, *a, **k: tasks.extend(own) or run(w, own, *a, **k))
    lpccgen.generate(FIGURE, out, variant="mip-tight,er-vc-cuts", jobs=1)
    with leases.granted(out) as lease:
        pass
    if has_start:
        for path in [*out.glob("cuts/*er-vc*"), *out.glob("starts/*")]:
            path.unlink()
    else:
        monkeypatch.setattr(write, "_by_name", lambda *_: None)
    before = tree(out)
    assert len(tasks) == 2
    for task in tasks:
        with leases.holding(lease), pytest.raises(FileNotFoundError):
            list(task.run(lambda _: None))
    assert tree(out) == before


def unsupported(code):
    def lock(*_):
        raise OSError(code, os.strerror(code))

    return lock


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_any_lock_a_run_warns_once_and_goes_on(cli, out, monkeypatch, code):
    for name in ("flock", "lockf"):
        monkeypatch.setattr(fcntl, name, unsupported(code))
    for warnings in (1, 0):
        assert cli("generate", FIGURE, "--variant", "lp", "--out", out).err.count("cannot lock") == warnings
    assert (out / "lp/figure1.mps").is_file()


def test_without_flock_a_second_run_is_still_turned_away(out, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", unsupported(errno.ENOSYS))
    program = (
        "import fcntl, sys\nfrom lpccgen.cli import main\n"
        f"def flock(*_): raise OSError({errno.ENOSYS}, '')\nfcntl.flock = flock\nsys.exit(main())"
    )
    with opened(out, create=True):
        command = [sys.executable, "-c", program, "generate", FIGURE, "--out", out]
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "another lpccgen is using" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_paths_that_are_not_utf8(cli, tmp_path):
    (odd := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()
    (model := odd / f"{odd.name}.json").write_bytes(FIGURE.read_bytes())
    flags = ("--variant", "lp,mip", "--gzip")
    assert " 0 failed, 0 skipped" in cli("run", model, *flags, "--out", odd / "run", "--jobs", 1).out
    for folder in (odd / "set", tmp_path / "plain"):
        cli("generate", model, *flags, "--out", folder)
    assert contents(odd / "set") == contents(tmp_path / "plain")
    assert " 0 failed, 0 skipped" in cli("verify", odd / "set", "--jobs", 1).out
    cli("report", odd / "set")
    cli("solve", model, "--out", saved := odd / f"{odd.name}-solution.json")
    assert json.loads(saved.read_text())["objective"] == 4


def test_a_highs_without_zlib_gets_the_file_unpacked(out, monkeypatch):
    files = lpccgen.generate(FIGURE, out, variant="mip", gzip=True).files
    expected = [model_contents.digest(read_file(out / file.path, file).model) for file in files]
    read, refused = highspy.Highs.readModel, []

    def without_zlib(solver, path):
        if os.fsdecode(path).endswith(".gz"):
            refused.append(path)
            return highspy.HighsStatus.kError
        return read(solver, path)

    monkeypatch.setattr(highspy.Highs, "readModel", without_zlib)
    assert [model_contents.digest(read_file(out / file.path, file).model) for file in files] == expected
    assert len(refused) == 2
    path = out / files[0].path
    for damaged in (path.read_bytes()[:-20], b"plain", gzip.compress(b"no model")):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="HiGHS cannot read it"):
            read_file(path, files[0])


def test_each_file_records_the_versions_that_can_change_it(out):
    lpccgen.generate(FIGURE, out, variant="lp", format="mps")
    lpccgen.generate(FIGURE, out, variant="cliques,er-vc-cuts", format="mps", gzip=True, rounds=0)
    found = {file["variant"]: file["libraries"] for file in record(out, "manifest")["files"]}
    always = {name: metadata.version(name) for name in ("numpy", "scipy", "msgspec")}
    assert found["lp"] == {"python": "{}.{}".format(*sys.version_info), **always}
    more = {name: metadata.version(name) for name in ("highspy", "networkx")}
    assert found["er-vc-cuts"] == found["lp"] | more | {"zlib": zlib.ZLIB_RUNTIME_VERSION}
    assert "networkx" in found["cliques"]


def test_the_same_bytes_from_other_versions_keep_their_results(out, monkeypatch):
    lpccgen.generate(FIGURE, out, variant="lp", format="mps")
    results = lpccgen.verify(out, jobs=1).results
    (out / "lp/figure1.mps").unlink()
    monkeypatch.setattr(write, "versions", lambda names: dict.fromkeys(names, "99"))
    [file] = lpccgen.generate(FIGURE, out, variant="lp", format="mps").files
    assert file.libraries["numpy"] == "99" and Folder(out).results().results == list(results)
