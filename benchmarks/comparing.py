"""How `compare` grows with the number of instances, each with one run of GLPK. It needs `glpsol`."""

import resource
import statistics
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import LPCCGEN, REPEATS, print_table

SUITE = '[[family]]\nkind = "cmkpc"\nn = 4\nm = 1\ndensity = 0.5\ncount = {}\n'


def cpu_seconds(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    rows = []
    for count in (200, 2000):
        with TemporaryDirectory() as scratch:
            suite, out = Path(scratch, "suite.toml"), Path(scratch, "out")
            suite.write_text(SUITE.format(count))
            generate = [*LPCCGEN, "generate", suite, "--variant", "mip", "--format", "mps", "--out", out]
            subprocess.run(generate, capture_output=True, check=True)
            subprocess.run(["sh", out / "scripts" / "glpsol.sh"], capture_output=True, check=True)
            seconds = statistics.median(cpu_seconds([*LPCCGEN, "compare", str(out)]) for _ in range(REPEATS))
            rows.append([f"{count:,}", f"{seconds:.1f}"])
    print_table(["instances", "CPU seconds"], rows)
