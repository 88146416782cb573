"""`solve` on a year of hours, on independent parts and on one long set, each beside a tenth of its size."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import lpccgen
from benchmarks.measure import LPCCGEN, medians, print_table
from lpccgen.core.arrays import Sets, starts_of

CASES = [("battery", 8760), ("market", 8760), ("components", 200), ("choice", 100_000), ("curve", 100_000)]
SEED, TIME_LIMIT = 31, 100


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = (_row(Path(folder), kind, size) for kind, size in CASES)
        print_table(["model", "status", "objective", "seconds", "MB", "a tenth, seconds", "ratio"], rows)


def _row(folder: Path, kind: str, size: int) -> list[str]:
    commands = {
        count: [*LPCCGEN, "solve", str(_made(folder, kind, count)), "--json", f"--time-limit={TIME_LIMIT}"]
        for count in (size // 10, size)
    }
    tenth, whole = medians(dict(commands)).values()
    result = json.loads(subprocess.run(commands[size], capture_output=True, check=True).stdout)
    return [
        f"{kind} {size:,}",
        result["status"],
        f"{result['objective']:.10g}",
        f"{whole.seconds:.1f}",
        f"{whole.megabytes:.0f}",
        f"{tenth.seconds:.1f}",
        f"{whole.seconds / tenth.seconds:.1f}",
    ]


def _made(folder: Path, kind: str, size: int, seed: int = SEED) -> Path:
    if kind == "components":
        blocks = [lpccgen.read(_made(folder, "equilibrium", 10, block)) for block in range(size)]
        lpccgen.save(_side_by_side(blocks), path := folder / f"components_{size}.json")
    else:
        make = [sys.executable, "-m", "benchmarks.models", kind, str(size), str(seed)]
        (path := folder / f"{kind}_{size}_{seed}.lp").write_bytes(subprocess.check_output(make))
    return path


def _side_by_side(blocks: list[lpccgen.Instance]) -> lpccgen.Instance:
    firsts = starts_of(np.array([len(block.lower) for block in blocks]))[:-1]
    sets = [Sets(b.sets.starts, b.sets.members + first) for b, first in zip(blocks, firsts, strict=True)]
    vectors = {
        name: np.concatenate([getattr(block, name) for block in blocks])
        for name in ("objective", "lower", "upper", "row_lower", "row_upper")
    }
    matrix = sparse.block_diag([block.matrix for block in blocks])
    return lpccgen.Instance.from_arrays(sense="min", matrix=matrix, conflicts=Sets.join(sets), **vectors)
