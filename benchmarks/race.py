"""python -m benchmarks.race times `solve` against Gurobi and SCIP on 27 models.

`solve` is a whole process, timed from Python's start. The peers get our `sos1` file, a gap of 1e-6 and one
thread, and only their reading and solving is timed. Each run is pinned to one core, so this needs Linux.
A run that does not finish counts as the time limit. The exit status is 1 if two optima disagree.

The folder that LPCCGEN_PUBLIC names must hold other people's models:

benchmark/bil50_*, lcp_*, inverse100_*   github.com/mitchjrpi/LPCCbnc (Yu, Mitchell and Pang)
benchmark/n50_*, n100_*                  github.com/salvapineda/bilevel (Pineda, Bylling and Morales)
benchmark/xu_*, lseu_*, p0201,           github.com/tkralphs/BilevelLib, with the follower made continuous,
          interdiction_*                 and the leader too unless the name ends in _integer
benchmark/relu_*                         github.com/hqp001/SparseSurrogate
benchmark/pcu_*, scip/*                  github.com/scipopt/scip, check/instances/SOS

The two models in benchmarks/data are our own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from fnmatch import fnmatch
from pathlib import Path
from queue import SimpleQueue
from statistics import geometric_mean

from benchmarks.measure import LPCCGEN, print_table

# The continuous bilevel programs and equilibria.
CONTINUOUS = """
    bil50_100_50_50.txt.gz bil50_25_50_25.txt.gz bil50_50_100_25.txt.gz bil50_75_150_50.txt.gz
    lcp_20102_2_150_20_30_70.dat.gz lcp_20102_2_200_20_30_20.dat.gz lcp_20103_2_100_20_60_70.dat.gz
    n100_s100_sc0_case1.mps.gz n100_s100_sc1_case2.mps.gz n100_s50_sc0_case2.mps.gz
    n50_s100_sc0_case1.mps.gz n50_s100_sc1_case1.mps.gz xu_110.mps.gz xu_210.mps.gz
""".split()  # noqa: SIM905
OTHERS = """
    interdiction_30.mps.gz interdiction_30_integer.mps.gz inverse100_75a.txt.gz lseu_integer.mps.gz
    p0201.mps.gz pcu_0.01.lp.gz relu_dense.mps.gz relu_sparse.mps.gz xu_110_integer.mps.gz
""".split()  # noqa: SIM905
FROM_SCIP, OWN = ["mcf64-4-1.lp", "tpesc.lp"], ["bid_linear.nl", "many_mips.lp"]
PEERS, SIDES = ("gurobi", "scip"), ("solve", "gurobi", "scip", "solve-gurobi", "solve-cplex", "solve-scip")
SHIFT_SECONDS, SAME_OPTIMUM = 1.0, 1e-5
_OVERRUN_SECONDS = 30.0  # past the limit, a process is killed

# Each takes a file and a time limit, and prints its answer in JSON as its last line.
PROGRAMS = {
    "gurobi": """
import json, sys, time, gurobipy
environment = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 1e-6})
started, objective = time.perf_counter(), None
try:
    model = gurobipy.read(sys.argv[1], environment)
    model.Params.TimeLimit = float(sys.argv[2])
    model.optimize()
    status = {2: "optimal", 9: "time_limit"}.get(model.Status, f"status {model.Status}")
    objective = model.ObjVal if model.SolCount else None
except gurobipy.GurobiError as error:
    if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
        raise
    status = "too large for the licence"
print(json.dumps({"status": status, "objective": objective, "seconds": time.perf_counter() - started}))
""",
    "scip": """
import json, sys, time, pyscipopt
model = pyscipopt.Model()
model.hideOutput()
started = time.perf_counter()
model.readProblem(sys.argv[1])
model.setParams({"limits/time": float(sys.argv[2]), "limits/gap": 1e-6})
model.optimize()
status = {"gaplimit": "optimal", "timelimit": "time_limit"}.get(model.getStatus(), model.getStatus())
objective = model.getObjVal() if model.getNSols() else None
print(json.dumps({"status": status, "objective": objective, "seconds": time.perf_counter() - started}))
""",
}
_WRITE_SOS1 = "import sys, lpccgen as l; l.write(l.formulate(l.read(sys.argv[1]), 'sos1'), sys.argv[2])"


@dataclass(frozen=True)
class Run:
    model: str
    side: str
    limit: float
    status: str
    seconds: float
    objective: float | None = None

    @property
    def is_solved(self) -> bool:
        return self.status == "optimal" and self.seconds <= self.limit

    def __str__(self) -> str:
        if self.is_solved:
            return f"{self.seconds:.2f}"
        return "over" if self.status in ("optimal", "time_limit") else self.status


def model_paths(public: Path) -> list[Path]:
    paths = [public / "benchmark" / name for name in sorted(CONTINUOUS + OTHERS)]
    paths += [public / "scip" / name for name in FROM_SCIP]
    return paths + [Path(__file__).parent / "data" / name for name in OWN]


def timed(path: Path, side: str, limit: float, core: int) -> Run:
    pinned = ["taskset", "--cpu-list", str(core)]
    with tempfile.TemporaryDirectory() as folder:
        if side in PEERS:
            file = str(Path(folder, "sos1.mps"))
            subprocess.run([*pinned, sys.executable, "-Wignore", "-c", _WRITE_SOS1, path, file], check=True)
            command = [sys.executable, "-c", PROGRAMS[side], file, str(limit)]
        else:
            solver = side.partition("-")[2] or "highs"
            command = [*LPCCGEN, "solve", str(path), "--json", "--time-limit", str(limit), "--solver", solver]
        started = time.perf_counter()
        try:
            ran = subprocess.run(
                pinned + command, capture_output=True, text=True, timeout=limit + _OVERRUN_SECONDS
            )
        except subprocess.TimeoutExpired:
            return Run(path.name, side, limit, "time_limit", limit)
        seconds = time.perf_counter() - started
    if ran.returncode:
        print(f"{side} failed on {path.name}: {ran.stderr.strip()}", file=sys.stderr)
        return Run(path.name, side, limit, "failed", seconds)
    answer = json.loads(ran.stdout.splitlines()[-1])
    seconds = answer["seconds"] if side in PEERS else seconds
    return Run(path.name, side, limit, answer["status"], seconds, answer["objective"])


class Log:
    """A line of JSON for each run. Of two runs of one side on one model, the later counts."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path and path.exists() else []
        runs = [Run(**json.loads(line)) for line in lines]
        self.finished = {(run.model, run.side, run.limit): run for run in runs if run.status != "failed"}

    def add(self, run: Run) -> None:
        if self._path:
            with self._path.open("a") as stream:
                stream.write(json.dumps(asdict(run)) + "\n")


def optima(runs: list[Run]) -> dict[str, float]:
    return {run.side: run.objective for run in runs if run.status == "optimal" and run.objective is not None}


def disagree(runs: list[Run]) -> bool:
    values = optima(runs).values()
    return bool(values) and max(values) - min(values) > SAME_OPTIMUM * max(*map(abs, values), 1.0)


def row(runs: list[Run]) -> list[object]:
    values = optima(runs)
    optimum = f"{next(iter(values.values())):.8g}" if values else "not known"
    if disagree(runs):
        optimum = "DISAGREE: " + ", ".join(f"{side} {value:.8g}" for side, value in values.items())
    return [runs[0].model, optimum, *runs]


def summary(title: str, table: list[list[Run]]) -> list[list[object]]:
    sides = list(zip(*table, strict=True))
    counts = [sum(run.is_solved for run in runs) for runs in sides]
    shifted = [
        [SHIFT_SECONDS + (run.seconds if run.is_solved else run.limit) for run in runs] for runs in sides
    ]
    means = [f"{geometric_mean(seconds) - SHIFT_SECONDS:.2f}" for seconds in shifted]
    return [[f"{title} ({len(table)}): solved", *counts], [f"{title}: shifted mean, seconds", *means]]


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.race",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--sides", nargs="+", choices=SIDES, default=["solve", *PEERS], help="solve-X is `solve --solver X`")
    add("--models", nargs="+", default=["*"], metavar="PATTERN", help="of file names, such as 'xu_*'")
    add("--jobs", type=int, choices=(1, 2), default=1, help="runs at a time, each on a core of its own")
    add("--time-limit", type=float, default=20.0, metavar="S", help="for each run (default: 20)")
    add("--log", type=Path, metavar="FILE", help="keeps each run; those already in it are not repeated")
    add("--again", nargs="+", choices=SIDES, default=[], help="repeat these sides even if they are logged")
    return parser.parse_args()


def main() -> int:
    arguments = options()
    if not (public := os.environ.get("LPCCGEN_PUBLIC")):
        print("Skipped: LPCCGEN_PUBLIC does not name the folder of public instances.")
        return 0
    paths = [p for p in model_paths(Path(public)) if any(fnmatch(p.name, m) for m in arguments.models)]
    if missing := [str(path) for path in paths if not path.exists()]:
        sys.exit(f"These models are missing; --help says where they come from: {', '.join(missing)}")
    if not paths:
        sys.exit("No model's file name fits --models.")
    log, limit = Log(arguments.log), arguments.time_limit
    free_cores: SimpleQueue[int] = SimpleQueue()
    for core in sorted(os.sched_getaffinity(0))[: arguments.jobs]:
        free_cores.put(core)

    def run_of(path: Path, side: str) -> Run:
        if side not in arguments.again and (logged := log.finished.get((path.name, side, limit))):
            return logged
        core = free_cores.get()
        try:
            log.add(run := timed(path, side, limit, core))
        finally:
            free_cores.put(core)
        return run

    pool = ThreadPoolExecutor(arguments.jobs)
    try:
        waiting = [[pool.submit(run_of, path, side) for side in arguments.sides] for path in paths]
        rows = (row([future.result() for future in futures]) for futures in waiting)
        print_table(["Model", "Optimum", *arguments.sides], rows)
    finally:
        pool.shutdown(cancel_futures=True)
    table = [[future.result() for future in futures] for futures in waiting]
    continuous = [runs for runs in table if runs[0].model in CONTINUOUS]
    groups = {"Continuous bilevel and equilibria": continuous, "All": table}
    lines = [line for title, group in groups.items() if group for line in summary(title, group)]
    print_table(["Models", *arguments.sides], lines)
    return 1 if any(map(disagree, table)) else 0


if __name__ == "__main__":
    sys.exit(main())
