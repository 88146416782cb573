import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from lpccgen.folder.store import opened
from tests.support import contents, need, objectives, record, reference, start

FLAGS = ("--variant", "lp,mip,er-vc-cuts", "--format", "mps", "--jobs", 2)


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    path = tmp_path_factory.mktemp("suite") / "suite.json"
    path.write_text(json.dumps({"family": [{"kind": "cmkpc", "n": 22, "m": 3, "density": 0.4, "count": 8}]}))
    return path


@pytest.fixture(scope="module")
def unbroken(suite):
    assert start("run", suite, *FLAGS, "--out", suite.parent / "out").wait() == 0
    return suite.parent / "out"


def wait_until(condition, process):
    deadline = time.monotonic() + 90
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.002)


def recorded(folder, kind):
    """At least this many files or results are recorded. The journal is emptied at each save."""
    saved = {"file": "manifest.json", "result": "results.json"}[kind]
    counts = [0]
    for name, mark in ((saved, '"format":'), (".lpccgen-journal", f'{{"{kind}":')):
        with suppress(FileNotFoundError):
            counts.append((folder / name).read_text().count(mark))
    return max(counts)


def assert_same(folder, unbroken):
    assert contents(folder) == contents(unbroken)
    assert objectives(folder) == objectives(unbroken)
    assert not list(folder.rglob(".*partial"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "stage"), [(signal.SIGKILL, "file"), (signal.SIGKILL, "result"), (signal.SIGINT, "file")]
)
def test_a_killed_run_resumes_to_the_same_folder(cli, suite, unbroken, out, how, stage):
    process = start("run", suite, *FLAGS, "--out", out, start_new_session=True)
    wait_until(lambda: recorded(out, stage) >= 3, process)
    os.killpg(process.pid, how)
    error = process.communicate()[1]
    assert process.returncode == (130 if how == signal.SIGINT else -how) and "Traceback" not in error
    whole = contents(unbroken)
    assert all(content == whole[path] for path, content in contents(out).items() if path.endswith(".mps"))
    with opened(out) as folder:
        finished = {entry.path: (out / entry.path).stat().st_ino for entry in folder.files}
        solved = {result.path: result.seconds for result in folder.results().results}
    assert 3 <= len(finished if stage == "file" else solved) < 24
    cli("run", suite, *FLAGS, "--out", out)
    assert_same(out, unbroken)
    assert all((out / path).stat().st_ino == inode for path, inode in finished.items())
    assert (
        solved.items()
        <= {result["path"]: result["seconds"] for result in record(out, "results")["results"]}.items()
    )


def test_ctrl_c_ends_a_stream_that_nobody_reads(tmp_path):
    family = {"kind": "cmkpc", "n": 200, "m": 5, "density": 0.1}
    (suite := tmp_path / "suite.json").write_text(json.dumps({"family": [family]}))
    process = start("generate", suite, "--variant", "er-vc", "--format", "mps", "--out", "-")
    try:
        assert process.stdout.read(1) == "*"
        process.terminate()
        assert process.wait(30) == 130
    finally:
        process.kill()


@pytest.mark.slow
def test_a_solver_that_faults_is_a_skipped_check(out, tmp_path):
    (tmp_path / "pyscipopt.py").write_text("import os, signal\nos.kill(os.getpid(), signal.SIGSEGV)")
    command = ("run", reference("figure1"), "--variant", "mip,sos1", "--out", out)
    process = start(*command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert "SCIP crashed on it" in "".join(process.communicate())
    assert process.returncode == 0
    assert len(objectives(out)) == 4 and len(set(objectives(out).values())) == 1


@pytest.mark.slow
def test_a_killed_solver_is_reported_and_the_rest_kept(cli, out, tmp_path):
    (tmp_path / "pyscipopt.py").write_text("import os, signal\nos.kill(os.getpid(), signal.SIGKILL)")
    process = start(
        "run",
        reference("figure1"),
        "--variant",
        "lp,sos1,er-vc",
        "--out",
        out,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    assert "sos1/figure1.mps: solved: its worker crashed" in process.communicate()[1]
    assert process.returncode == 1
    assert {variant for (_, variant, _), value in objectives(out).items() if value == "error"} == {"sos1"}
    assert len(objectives(out)) == 6
    cli("verify", out)
    assert "error" not in objectives(out).values()


def test_a_failed_write_is_reported_and_the_rest_kept(cli, out):
    command = ("generate", reference("knapsack_dense"), "--variant", "lp,er-ee,mip", "--out", out)
    process = start(
        *command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
    )
    error = process.communicate()[1]
    assert (
        process.returncode == 2
        and "er-ee/knapsack_dense.mps: File too large" in error
        and "Traceback" not in error
    )
    assert list((out / "er-ee").iterdir()) == []
    assert {entry["variant"] for entry in record(out, "manifest")["files"]} == {"lp", "mip"}
    assert "Wrote 2 files" in cli(*command).out


def test_a_second_run_into_a_busy_folder_is_turned_away(out):
    with opened(out, create=True):
        process = start("generate", reference("figure1"), "--out", out)
        assert "another lpccgen is using" in process.communicate()[1]
    assert process.returncode == 2 and contents(out) == {}


@pytest.mark.slow
def test_dask_loses_a_worker_and_gives_the_local_runs_folder(suite, unbroken, out, tmp_path):
    distributed = need("distributed")
    dask, quiet = (
        [sys.executable, "-m", "dask"],
        {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path},
    )
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    address_file = tmp_path / "scheduler.json"
    processes = [
        subprocess.Popen(
            [*dask, "scheduler", *local, "--port", "0", "--scheduler-file", address_file], **quiet
        )
    ]
    try:
        wait_until(lambda: address_file.exists() and address_file.read_text().endswith("}"), processes[0])
        address = json.loads(address_file.read_text())["address"]
        worker = [
            *dask,
            "worker",
            address,
            *local,
            "--nthreads",
            "1",
            "--no-nanny",
            "--local-directory",
            tmp_path,
        ]
        processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            processes.append(run := start("run", suite, *FLAGS, "--scheduler", address, "--out", out))
            wait_until(lambda: recorded(out, "file") >= 3, run)
            assert len(list(out.glob("*/*.mps"))) < 24
            processes[1].kill()
            [note] = run.communicate(timeout=120)[1].splitlines()
            assert "this run may take" in note and run.returncode == 0
            assert len(client.nthreads()) == 1
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert_same(out, unbroken)
