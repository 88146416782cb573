"""The cost of reading a pricing model and rewriting its revenue, as the model grows."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import medians, print_table

MODELS = Path(__file__).parents[1] / "tests" / "pricing_models.py"
SIZES = {"bidding": (17, 168, 1680), "toll": (6, 60, 600)}
READ = """
import sys, time
from lpccgen import read
started = time.perf_counter()
read(sys.argv[1])
print("seconds", time.perf_counter() - started, file=sys.stderr)
"""


def main() -> None:
    print_table(
        ["model", "process, seconds", "reading, seconds", "times", "peak MB"],
        (row for kind, sizes in SIZES.items() for row in _rows(kind, sizes)),
    )


def _rows(kind: str, sizes: tuple[int, ...]) -> list[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = {size: Path(folder) / f"{kind}{size}.json" for size in sizes}
        for size, path in paths.items():
            path.write_bytes(subprocess.check_output([sys.executable, MODELS, kind, str(size)]))
        costs = medians({size: [sys.executable, "-c", READ, path] for size, path in paths.items()})
    return [
        [
            f"{kind} {size}",
            f"{cost.seconds:.2f}",
            f"{cost.reported:.2f}",
            f"{cost.reported / costs[sizes[0]].reported:.1f}",
            f"{cost.megabytes:.0f}",
        ]
        for size, cost in costs.items()
    ]
