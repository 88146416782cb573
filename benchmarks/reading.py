"""Reading MPS and LP files, against HiGHS on the same file without its SOS section, which it refuses.

    python benchmarks/reading.py [--nonzeros N] [--repeats R]

Each repeat times one reader straight after the other; the table gives medians. Memory is the peak of what
Python and NumPy allocate, in a run of its own.
"""

import argparse
import statistics
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from lpccgen.arrays import Sets
from lpccgen.formulations.exact import sos1
from lpccgen.instance import Instance
from lpccgen.model import Model
from lpccgen.problem import Problem
from lpccgen.readers import read_input
from lpccgen.writers import dialect, encode

PER_ROW, PER_COLUMN = 20, 10


def random_model(nonzeros: int, whole: bool) -> Model:
    """With small whole coefficients, or with distinct ones of 17 digits. Each column is in an SOS1 pair."""
    random = np.random.default_rng(0)
    height, width = nonzeros // PER_ROW, nonzeros // PER_COLUMN // 2 * 2
    values = random.integers(1, 100, nonzeros) if whole else random.uniform(1, 100, nonzeros)
    band = width // PER_ROW  # a row has one entry in each band of columns
    columns = random.integers(band, size=(height, PER_ROW)) + band * np.arange(PER_ROW)
    instance = Instance.from_arrays(
        sense="max",
        objective=values[:width],
        matrix=sparse.csr_array(
            (values[: columns.size], columns.ravel(), PER_ROW * np.arange(height + 1)), (height, width)
        ),
        row_upper=10 * values[:height],
        upper=values[-width:],
        conflicts=Sets.of_rows(random.permutation(width).reshape(-1, 2)),
    )
    return sos1(Problem.of(instance))


def write(model: Model, path: Path) -> Path:
    with path.open("wb") as file:
        file.writelines(encode(dialect.portable(model, path.suffix[1:]), path.suffix[1:]))
    return path


def read_with_highs(path: Path) -> object:
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(path)) != highspy.HighsStatus.kOk:
        raise RuntimeError(f"HiGHS did not read {path}")
    return highs


def seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.perf_counter()
    _kept = read(path)  # freeing it is not timed
    return time.perf_counter() - start


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    try:
        read_input(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure(folder: Path, file_format: str, whole: bool, nonzeros: int, repeats: int) -> list[str]:
    model = random_model(nonzeros, whole)
    ours = write(model, folder / f"with_sets.{file_format}")
    theirs = write(replace(model, sos=None), folder / f"without_sets.{file_format}")
    runs = [(seconds(read_input, ours), seconds(read_with_highs, theirs)) for _ in range(repeats)]
    own_time, highs_time = map(statistics.median, zip(*runs, strict=True))
    ratio, peak = statistics.median(own / highs for own, highs in runs), peak_bytes(ours)
    return [
        file_format.upper(),
        "whole" if whole else "17 digits",
        f"{nonzeros:,}",
        f"{ours.stat().st_size / 1e6:.1f}",
        f"{own_time:.2f}",
        f"{highs_time:.2f}",
        f"{ratio:.2f}",
        f"{1e9 * own_time / nonzeros:.0f}",
        f"{peak / nonzeros:.0f}",
    ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--nonzeros", type=int, default=2_000_000, help="the larger size; the other is a tenth"
    )
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args(arguments or [])
    print(
        "| Format | Numbers | Nonzeros | File, MB | lpccgen, s | HiGHS, s | Ratio | ns a nonzero "
        "| Peak bytes a nonzero |\n|---|---|" + "--:|" * 7
    )
    with tempfile.TemporaryDirectory() as folder:
        for file_format in ("mps", "lp"):
            for whole in (True, False):
                for nonzeros in (options.nonzeros // 10, options.nonzeros):
                    cells = measure(Path(folder), file_format, whole, nonzeros, options.repeats)
                    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
