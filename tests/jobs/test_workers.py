import math
import os
import subprocess
import sys
from collections import defaultdict

import pytest

from lpccgen.support.progress import Progress
from lpccgen.workers import Workers
from lpccgen.workers.task import Failure, Overran
from tests.jobs.tasks import Nap
from tests.support import ROOT, need


def ran(workers, *tasks, **options):
    records = defaultdict(list)
    for task, record in workers.run(tasks, Progress(), **options):
        records[task.label].append(record)
    return records


def is_alive(process_id):
    try:
        os.kill(process_id, 0)
    except ProcessLookupError:
        return False
    return True


def assert_limits_hold(workers, **options):
    tasks = Nap("late", 600, 0.3), Nap("quick", 0, 1e300), Nap("unlimited", 0.4, math.inf)
    records = ran(workers, *tasks, **options)
    process_id, ending = records["late"]
    assert isinstance(ending, Overran) and not is_alive(process_id)
    assert records["quick"][1:] == records["unlimited"][1:] == ["woke"]


@pytest.mark.slow
@pytest.mark.parametrize("here", [False, True])
def test_a_task_past_its_limit_is_killed_and_keeps_its_records(here):
    assert_limits_hold(Workers(), here=here)


def test_the_limit_holds_on_dask():
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with need("distributed").LocalCluster(host="127.0.0.1", **options) as cluster:
        assert_limits_hold(Workers(scheduler=cluster.scheduler_address))


def test_a_limit_does_not_strike_the_next_task():
    records = ran(Workers(), Nap("first", 0, 0.5), Nap("second", 0.8))
    assert records["first"] == records["second"] and records["second"][1] == "woke"


def test_a_crash_is_no_overrun():
    records = ran(Workers(), Nap("crash", 0, 600, exit_status=7), Nap("next"))
    assert type(records["crash"][1]) is Failure and "exit status 7" in records["crash"][1]
    assert records["next"][1] == "woke" and not is_alive(records["next"][0])


def test_workers_last_until_the_outermost_block_ends():
    with Workers() as workers:
        with workers:
            first = ran(workers, Nap("a"))["a"][0]
        assert ran(workers, Nap("b"))["b"][0] == first
        unfinished = workers.run([Nap("c", 600)], Progress())
        assert next(unfinished)[1] == first
    assert not is_alive(first)


def test_a_script_without_a_main_guard_runs_once_and_takes_its_worker_with_it(tmp_path):
    (script := tmp_path / "script.py").write_text(
        f"import os, sys\nsys.path.insert(0, {str(ROOT)!r})\n"
        "from lpccgen.support.progress import Progress\nfrom lpccgen.workers import Workers\n"
        "from tests.jobs.tasks import Nap\nprint('once', file=sys.stderr, flush=True)\n"
        "for _ in Workers().run([Nap('a', 600)], Progress()):\n    os._exit(0)\n"
    )
    # The worker shares standard error, so this returns only once it has gone too.
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "once\n")
