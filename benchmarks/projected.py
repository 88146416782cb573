"""`projected`: against the hull that it projects, on public instances, on a year of hours, and in the MIP."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lpccgen
from benchmarks.measure import print_table
from benchmarks.solving import TimedLoop, drawn, solved
from lpccgen.backends.warm_lp import new_highs
from lpccgen.core.options import Options
from lpccgen.cut_loops import lifted
from lpccgen.cut_loops.projection import project
from lpccgen.cuts.pool import Pool
from lpccgen.cuts.separator import Separator
from lpccgen.jobs.builder import Builder
from lpccgen.writers import encode

TRANSPORT_SEEDS = (1, 6, 8)  # the first feasible ones of tpesc (30, 10, 0.1)


def run(instance: lpccgen.Instance, seconds: float) -> tuple[TimedLoop, Pool]:
    loop = TimedLoop(None, 0.0, seconds)
    problem = Builder(instance, Options()).bounded_for_cuts()
    return loop, project(problem, Separator(problem, ["clique"], lifted=False), loop)


def seconds_to(loop: TimedLoop, minimum: float) -> float | None:
    return next((step.seconds for step in loop.history if step.bound >= minimum - 1e-6 * abs(minimum)), None)


def public_instances() -> list[lpccgen.Instance]:
    if not (folder := os.environ.get("LPCCGEN_PUBLIC")):
        print("Skipped: LPCCGEN_PUBLIC does not name the folder of public instances.")
        return []
    return [
        lpccgen.read(path) for path in (*Path(folder).glob("lpccbnc/*.dat"), Path(folder, "scip/tpesc.lp"))
    ]


def against_the_hull() -> None:
    def row(seed: int) -> list[object]:
        builder = Builder(drawn("tpesc", (30, 10, 0.1), seed), Options())
        # By the interior point method, since the simplex method is slower here.
        bound, _, seconds = solved(builder.model("er-vc"), **lifted.LP_OPTIONS)
        loop, pool = run(builder.instance, 10)
        ours = seconds_to(loop, bound)
        sizes = [
            sum(map(len, encode(model, "mps")))
            for model in (builder.model("er-vc"), builder.model("projected", pool))
        ]
        reached = [f"{ours:.2f}", f"{seconds / ours:,.0f}"] if ours else ["not reached", ""]
        return [
            seed,
            f"{bound:.3f}",
            f"{seconds:.1f}",
            *reached,
            f"{pool.bound:.3f}",
            f"1/{sizes[0] / sizes[1]:.0f}",
        ]

    header = [
        "`er-vc` bound",
        "HiGHS, s",
        "`projected` reaches it, s",
        "Times sooner",
        "Its bound in 10 s",
        "Its size",
    ]
    print_table(["tpesc (30, 10, 0.1), seed", *header], map(row, TRANSPORT_SEEDS))


def public() -> None:
    rows = []
    for instance, limit in zip(public_instances(), (30, 60), strict=False):
        loop, pool = run(instance, limit)
        rows.append(
            [instance.name, limit, f"{pool.bound:.2f}", f"{loop.history[-1].seconds:.1f}", pool.summary()]
        )
    print_table(["Instance", "Time limit, s", "Bound", "Seconds", "Cuts kept"], rows)


def year() -> None:
    """With the default stopping rule and time limit."""

    def row(kind: str, hours: int) -> list[object]:
        with tempfile.TemporaryDirectory() as folder:
            make = [sys.executable, "-m", "benchmarks.models", kind, str(hours)]
            (path := Path(folder, "model.lp")).write_bytes(subprocess.check_output(make))
            builder = Builder(lpccgen.read(path), Options())
        started = time.monotonic()
        pool = builder.separate(builder.recipe("projected").cuts)
        return [f"{kind} {hours}", f"{pool.bound:.2f}", f"{time.monotonic() - started:.1f}", pool.summary()]

    rows = (row(kind, hours) for kind in ("battery", "market") for hours in (876, 8760))
    print_table(["Model", "Bound", "Seconds", "Cuts kept"], rows)


def branch_and_bound(path: Path, solver: str) -> tuple[float, int]:
    started = time.monotonic()
    if solver == "HiGHS":
        mip = new_highs(mip_rel_gap=0.0)
        mip.readModel(str(path))
        mip.run()
        assert mip.modelStatusToString(mip.getModelStatus()) == "Optimal"
        return time.monotonic() - started, mip.getInfo().mip_node_count
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getStatus() == "optimal"
    return time.monotonic() - started, model.getNTotalNodes()


def strengthen() -> None:
    """Geometric means over three instances."""
    groups = [
        ("tpesc", (30, 10, 0.1), TRANSPORT_SEEDS),
        ("cmkpc", (60, 4, 0.2), range(3)),
        ("1r", (20, 20, 20), range(3)),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind, parameters, seeds in groups:
            builders = [Builder(drawn(kind, parameters, seed), Options(strengthen=True)) for seed in seeds]
            pools, separating = [], []
            for builder in builders:
                started = time.monotonic()
                pools.append(builder.separate(builder.recipe("projected").cuts))
                separating.append(time.monotonic() - started)
            for solver, variant in (("HiGHS", "mip"), ("SCIP", "sos1")):
                row = [f"{kind} {parameters}", f"{solver}, `{variant}`"]
                for chosen in ([None] * len(pools), pools):
                    costs = []
                    for builder, pool in zip(builders, chosen, strict=True):
                        lpccgen.write(builder.model(variant, pool), path := Path(folder, "model.mps"))
                        costs.append(branch_and_bound(path, solver))
                    seconds, nodes = (statistics.geometric_mean(max(c[i], i) for c in costs) for i in (0, 1))
                    row += [f"{seconds:.2f}", f"{nodes:,.0f}"]
                rows.append([*row, f"{statistics.geometric_mean(separating):.2f}"])
    print_table(
        ["Instances", "Solver", "Plain, s", "Nodes", "Strengthened, s", "Nodes", "Finding the cuts, s"], rows
    )
