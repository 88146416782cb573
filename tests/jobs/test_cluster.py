"""Runs that end early on a real Dask cluster, which listens on loopback alone."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support import contents, need, reference, start

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
COMMAND = ("generate", reference("figure1"), "--variant", "er-vc")
OTHER = ("--cover", "all", "--minimize")

# In the workers and their children. It holds one task just before it opens or renames a file.
GATE = """
import os, sys, time
gate, is_held = os.path.dirname(__file__), False

def hook(event, arguments):
    global is_held
    if event not in ("open", "os.rename", "os.remove") or not str(arguments[0]).endswith("-partial"):
        return
    if event == "os.remove" and is_held:
        os.makedirs(f"{gate}/passed", exist_ok=True)
    elif os.path.exists(f"{gate}/{event}"):
        os.remove(f"{gate}/{event}")
        is_held = True
        os.symlink(str(os.getpid()), f"{gate}/held")
        while not os.path.exists(f"{gate}/go"):
            time.sleep(0.01)

sys.addaudithook(hook)
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def dask(*arguments, folder):
    process = subprocess.Popen(
        [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
        env=os.environ | {"PYTHONPATH": str(folder), "DASK_TEMPORARY_DIRECTORY": str(folder)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Cluster:
    def __init__(self, client, gate, scheduler, worker):
        self.client, self.gate, self.scheduler, self.worker = client, gate, scheduler, worker
        self.address = client.scheduler.address

    def held_run(self, out, before="open"):
        """A run, and the process in which its task waits."""
        for name in ("held", "go"):
            (self.gate / name).unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            (self.gate / "passed").rmdir()
        (self.gate / before).touch()
        run = start(*COMMAND, "--scheduler", self.address, "--out", out)
        wait_until((self.gate / "held").is_symlink)
        return run, need("psutil").Process(int(os.readlink(self.gate / "held")))

    def is_idle(self):
        return not any(self.client.run(lambda dask_worker: dask_worker.state.executing_count).values())


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed, gate = need("distributed"), tmp_path_factory.mktemp("gate")
    (gate / "sitecustomize.py").write_text(GATE)
    file = gate / "scheduler.json"
    with dask("scheduler", "--port", "0", "--scheduler-file", file, folder=gate) as scheduler:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with (
            dask("worker", address, "--nthreads", "2", folder=gate) as worker,
            distributed.Client(address, set_as_default=False) as client,
        ):
            client.wait_for_workers(1, timeout=60)
            yield Cluster(client, gate, scheduler, worker)


def assert_only_the_second_run(cli, out):
    cli(*COMMAND, *OTHER, "--out", alone := out.with_name("alone"))
    assert contents(out) == contents(alone)
    assert {p.relative_to(out) for p in out.rglob("*")} == {p.relative_to(alone) for p in alone.rglob("*")}


@pytest.mark.slow
def test_it_listens_on_loopback_alone(cluster):
    started = [need("psutil").Process(process.pid) for process in (cluster.scheduler, cluster.worker)]
    family = [member for process in started for member in (process, *process.children(recursive=True))]
    hosts = [c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"]
    assert len(hosts) >= 4 and set(hosts) == {"127.0.0.1"}


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_next_run_keeps_its_files(cli, cluster, out, how):
    run, _ = cluster.held_run(out)
    run.send_signal(how)
    assert "Traceback" not in run.communicate()[1]
    assert run.returncode == (130 if how == signal.SIGINT else -how)
    cli(*COMMAND, *OTHER, "--scheduler", cluster.address, "--out", out)
    (cluster.gate / "go").touch()
    wait_until(cluster.is_idle)
    assert_only_the_second_run(cli, out)


@pytest.mark.slow
@pytest.mark.parametrize("before", ["open", "os.rename"])
def test_a_task_that_nobody_can_stop_changes_nothing(cli, cluster, out, before):
    run, task = cluster.held_run(out, before)
    (worker := task.parent()).suspend()
    try:
        run.kill()
        run.communicate()
        cli(*COMMAND, *OTHER, "--out", out)
        (cluster.gate / "go").touch()
        wait_until((cluster.gate / "passed").exists)
    finally:
        worker.resume()
    wait_until(cluster.is_idle)
    assert_only_the_second_run(cli, out)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_work_stops_with_its_run(cluster, out, how):
    run, task = cluster.held_run(out)
    run.send_signal(how)
    run.communicate()
    wait_until(cluster.is_idle)
    assert not task.is_running() and not (out / "er-vc").exists()


def test_a_worker_is_refused_only_where_its_versions_matter(cli, cluster, out, monkeypatch):
    from lpccgen.support import libraries

    real = libraries._version
    monkeypatch.setattr(libraries, "_version", lambda name: "0.1" if name == "zlib" else real(name))
    command = (*COMMAND, "--scheduler", cluster.address, "--out", out)
    assert f"a worker has zlib {real('zlib')}, not 0.1" in cli(*command, "--gzip", status=2).err
    assert not (out / "er-vc").exists()
    assert "Wrote 2 files" in cli(*command).out


@pytest.mark.slow
def test_the_loss_of_the_last_worker_is_told_and_its_mend_works(cluster, out):
    """It comes last, since it takes the cluster's worker."""
    run, _ = cluster.held_run(out)
    try:
        os.killpg(cluster.worker.pid, signal.SIGKILL)
        told = run.stderr.readline()
        assert "lost its last worker" in told
        assert told.split("`")[1].split() == ["dask", "worker", cluster.address, *LOOPBACK]
        with dask("worker", cluster.address, folder=cluster.gate):
            assert (run.communicate(timeout=60)[1], run.returncode) == ("", 0)
    finally:
        run.kill()
    assert {Path(path).name for path in contents(out / "er-vc")} == {"figure1.mps", "figure1.lp"}
