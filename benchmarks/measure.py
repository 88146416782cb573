"""Whole processes, interleaved: medians of wall time and peak memory."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

K = TypeVar("K", bound=Hashable)
REPEATS = int(os.environ.get("REPEATS", "3"))
LPCCGEN = [sys.executable, "-m", "lpccgen"]

# A child's peak memory starts at its parent's, so a small process in between starts and times it.
_TIMER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - started, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    reported: float = 0.0  # seconds that the process timed itself, and printed as "seconds X"


def measured(command: Sequence[object]) -> Cost:
    timed = [sys.executable, "-S", "-c", _TIMER, *map(str, command)]
    ran = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if ran.returncode:
        sys.exit(f"{command} failed:\n{ran.stderr}")
    *lines, last = ran.stderr.splitlines()
    seconds, peak = map(float, last.split())
    reported = [float(line.split()[1]) for line in lines if line.startswith("seconds ")]
    return Cost(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, *reported)


def medians(
    commands: dict[K, Sequence[object]], clean: Callable[[], None] = lambda: None, repeats: int = REPEATS
) -> dict[K, Cost]:
    costs: dict[K, list[Cost]] = {key: [] for key in commands}
    for _ in range(repeats):
        for key, command in commands.items():
            costs[key].append(measured(command))
            clean()
    fields = ("seconds", "megabytes", "reported")
    return {
        key: Cost(*(statistics.median(getattr(c, f) for c in runs) for f in fields))
        for key, runs in costs.items()
    }


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
