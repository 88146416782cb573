"""The loop of `er-vc-cuts` against enumeration, what each family adds, and `sdp-cuts` beside it."""

import statistics
import tempfile
import time
from dataclasses import replace
from itertools import combinations, product
from unittest.mock import patch

import numpy as np

import lpccgen
from benchmarks.measure import print_table
from benchmarks.solving import TimedLoop, drawn, solved
from lpccgen.core import tolerances as tol
from lpccgen.core.catalogue import CUT_FAMILIES
from lpccgen.core.instance import Instance
from lpccgen.core.options import PAPER_ROUNDS, PAPER_STALL, STALL, Options
from lpccgen.core.problem import Problem
from lpccgen.cut_loops import lifted
from lpccgen.cuts import bqp
from lpccgen.cuts.rows import Cuts
from lpccgen.cuts.separator import Separator
from lpccgen.cuts.space import Point, Space
from lpccgen.jobs.builder import Builder


def all_violated_bqp(space: Space, point: Point) -> Cuts:
    c = bqp.correlations(space, point, np.arange(len(point.q)), np.arange(space.variables))
    found = [np.empty((0, 6), dtype=np.int64)]
    for (a, b), s, r in product(combinations(range(len(c)), 2), (1, -1), (1, -1)):
        i, j = np.nonzero(np.add.outer(s * (c[a] + c[b]), r * (c[a] - c[b])) > 2 + 4 * tol.CUT_VIOLATION)
        found.append(np.column_stack(np.broadcast_arrays(a, b, i, j, s, r)))
    a, b, i, j, s, r = np.concatenate(found).T
    return bqp.rows(space, "bqp", (a, b), (i, j), (s, r)).distinct()


def enumerated(instance: Instance) -> tuple[float, float, int]:
    """The paper's procedure: its bound, its seconds and its cut rows."""
    started, builder = time.monotonic(), Builder(instance, Options(cuts=("paper",), rounds=0))
    pool = builder.separate(builder.recipe("er-vc-cuts").cuts)
    space, bounds = Separator(builder.problem, []).space, []
    for _ in range(PAPER_ROUNDS + 1):
        model = builder.model("er-vc-cuts", pool)
        bound, x, _ = solved(model, **lifted.LP_OPTIONS)
        bounds.append(bound)
        if len(bounds) > 1 and abs(bounds[-2] - bound) < PAPER_STALL * abs(bound):
            break
        if not (new := all_violated_bqp(space, space.point(x))):
            break
        pool = replace(pool, cuts=pool.cuts + new)
    return bound, time.monotonic() - started, model.size.rows - builder.model("er-vc").size.rows


def our_loop(instance: Instance, stall: float) -> tuple[TimedLoop, float]:
    run, problem = TimedLoop(None, stall, np.inf), Problem.of(instance)
    lifted.separate(problem, Separator(problem, CUT_FAMILIES), run)
    return run, time.monotonic() - run.started


def outside_the_lps(instance: Instance) -> tuple[float, float]:
    """The loop's seconds outside its LPs, and in all."""
    solve, solving = lifted._solve, []

    def timed(*arguments: object) -> object:
        started = time.monotonic()
        solution = solve(*arguments)
        solving.append(time.monotonic() - started)
        return solution

    with patch.object(lifted, "_solve", timed):
        seconds = our_loop(instance, STALL)[1]
    return seconds - sum(solving), seconds


def loop() -> None:
    def row(seed: int) -> list[object]:
        instance = drawn("cmkpc", (40, 4, 0.35), seed)
        bound, seconds, rows = enumerated(instance)
        history = our_loop(instance, 0)[0].history
        reached = next(k for k, step in enumerate(history) if step.bound <= bound * (1 + 1e-6))
        ours, cuts = history[reached].seconds, max(step.cuts for step in history[: reached + 1])
        return [
            seed,
            f"{bound:.3f}",
            f"{seconds:.1f}",
            f"{rows:,}",
            f"{ours:.2f}",
            f"{cuts:,}",
            f"{seconds / ours:.0f}",
            f"{cuts / rows:.3f}",
        ]

    header = ["Bound", "Enumerated, s", "Cut rows", "Loop, s", "Cut rows", "Times as fast", "Share of rows"]
    print_table(["cmkpc (40, 4, 0.35), seed", *header], map(row, range(3)))
    outside, seconds = outside_the_lps(drawn("cmkpc", (100, 2, 0.2), 0))
    share = outside / seconds
    print(f"On cmkpc (100, 2, 0.2), separation takes {outside:.1f} s of {seconds:.1f} s, or {share:.0%}.")


def mean_gap(instances: list[tuple[Instance, float]], cuts: tuple[str, ...]) -> str:
    gaps = []
    for instance, optimum in instances:
        builder = Builder(instance, Options(cuts=cuts))
        separation = builder.recipe("er-vc-cuts").cuts
        bound = builder.separate(separation).bound if cuts else solved(builder.model("er-vc"))[0]
        gaps.append(100 * abs(bound / optimum - 1))
    return f"{statistics.fmean(gaps):.2f}"


def with_optima(kind: str, parameters: tuple[float, ...], seeds: int) -> list[tuple[Instance, float]]:
    instances = [drawn(kind, parameters, seed) for seed in range(seeds)]
    return [(instance, solved(Builder(instance, Options()).model("mip"))[0]) for instance in instances]


def families() -> None:
    knapsacks, one_regular = with_optima("cmkpc", (50, 4, 0.35), 3), with_optima("1r", (20, 20, 20), 25)
    rows = [["none (`er-vc`)", mean_gap(knapsacks, ()), "", mean_gap(one_regular, ())]]
    for k, family in enumerate(CUT_FAMILIES):
        so_far = CUT_FAMILIES[: k + 1]
        rows.append(
            [
                f"`{family}`",
                mean_gap(knapsacks, (family,)),
                mean_gap(knapsacks, so_far),
                mean_gap(one_regular, so_far),
            ]
        )
    print_table(["Family", "cmkpc, alone", "cmkpc, with those above", "1r, with those above"], rows)
    knapsacks = with_optima("cmkpc", (60, 4, 0.2), 10)
    ours, paper = (mean_gap(knapsacks, (cuts,)) for cuts in ("all", "paper"))
    print(
        f"On ten cmkpc (60, 4, 0.2), the mean gap is {ours}% with the defaults and {paper}% with --cuts "
        "paper."
    )


def semidefinite() -> None:
    """Both variants with their defaults, from the instance to the bound, as `run` finds it."""

    def cells(instance: Instance, optimum: float, variant: str) -> list[str]:
        with tempfile.TemporaryDirectory() as out:
            started = time.monotonic()
            lpccgen.generate(instance, out, variant=variant, format="mps", jobs=1)
            making = time.monotonic() - started
            [result] = lpccgen.verify(out, jobs=1).results
        return [f"{100 * abs(result.objective / optimum - 1):.2f}", f"{making + result.seconds:.1f}"]

    def row(parameters: tuple[float, ...]) -> list[object]:
        [(instance, optimum)] = with_optima("cmkpc", parameters, 1)
        return [parameters, *cells(instance, optimum, "er-vc-cuts"), *cells(instance, optimum, "sdp-cuts")]

    densest = [*product([60], [4], [0.2, 0.35, 0.6]), *product([100], [2], [0.1, 0.15, 0.2])]
    header = ["cmkpc, seed 0", "`er-vc-cuts`, gap", "Seconds", "`sdp-cuts`, gap", "Seconds"]
    print_table(header, map(row, densest))
