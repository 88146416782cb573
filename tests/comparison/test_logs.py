"""Logs that the six solvers really write, on models whose answers are known."""

import itertools
import random
import subprocess

import pytest

from lpccgen.comparison.logs import read_log, with_cplex_header
from tests.support import highs_program, near, need, need_program

SOLVERS = ("highs", "scip", "cbc", "glpk", "gurobi", "cplex")
VALUES, WEIGHTS = [10, 13, 7, 8, 9, 4], [[5, 7, 4, 4, 5, 3], [3, 6, 2, 5, 4, 1]]


def knapsack(values, weights, relation="<="):
    def terms(numbers):
        return "\n".join(f" + {number} x{j}" for j, number in enumerate(numbers))

    rows = "".join(f" r{i}: {terms(row)} {relation} {sum(row) // 2}\n" for i, row in enumerate(weights))
    names = "\n".join(f" x{j}" for j in range(len(values)))
    return f"Maximize\n obj: {terms(values)}\nSubject To\n{rows}Binaries\n{names}\nEnd\n"


def enumerated():
    def total(numbers, chosen):
        return sum(itertools.compress(numbers, chosen))

    choices = itertools.product((0, 1), repeat=len(VALUES))
    return max(total(VALUES, c) for c in choices if all(total(row, c) <= sum(row) // 2 for row in WEIGHTS))


def small(rows, integers=""):
    return f"Maximize\n obj: x + 2 y\nSubject To\n{rows}\n{integers}End\n"


def log_of(solver, model, folder, seconds=60):
    """The log's text, and that of the solution file where CPLEX's library needs it."""
    path, log, solution = folder / "model.lp", folder / "run.log", folder / "run.sol"
    path.write_text(model)
    if solver == "gurobi":
        gurobipy = need("gurobipy")
        settings = {"LogToConsole": 0, "LogFile": str(log), "TimeLimit": seconds, "Threads": 1}
        with gurobipy.Env(params=settings) as env, gurobipy.read(str(path), env) as read:
            read.optimize()
    elif solver == "cplex":
        with need("cplex").Cplex() as cplex, log.open("w") as stream:
            cplex.set_log_stream(stream), cplex.set_results_stream(stream), cplex.set_warning_stream(stream)
            cplex.read(str(path))
            cplex.parameters.timelimit.set(seconds)
            cplex.solve()
            if cplex.solution.is_primal_feasible():
                cplex.solution.write(str(solution))
    else:
        program = (
            highs_program(folder) if solver == "highs" else need_program(solver.replace("glpk", "glpsol"))
        )
        arguments = {
            "highs": ["--time_limit", str(seconds), path.name],
            "scip": ["-c", f"read {path.name} set limits time {seconds} optimize quit"],
            "cbc": [path.name, "-timeMode", "elapsed", "-seconds", str(seconds), "-solve"],
            "glpk": ["--lp", path.name, "--tmlim", str(seconds)],
        }[solver]
        log.write_bytes(subprocess.run([program, *arguments], cwd=folder, capture_output=True).stdout)
    return log.read_text(), solution.read_text() if solution.exists() else ""


def parsed(text, solution):
    log = read_log(text)
    if log.ending == "unstated":
        with_cplex_header(log, solution)
    return log


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        (knapsack(VALUES, WEIGHTS), enumerated()),
        (small(" a: x + 3 y <= 4\n b: 3 x + y <= 5"), 3.125),
        (small(" a: x + y <= 3", "Generals\n x\n"), 6),
    ],
    ids=["mip", "lp", "presolve"],
)
def test_an_optimum_is_read_and_no_part_of_its_log_gives_another(solver, model, optimum, tmp_path):
    text, solution = log_of(solver, model, tmp_path)
    log = parsed(text, solution)
    assert (log.program, log.ending) == (solver, "optimal")
    assert (log.objective, log.bound) == (near(optimum), near(optimum))
    assert log.version[0].isdigit()
    for length in range(0, len(text), 23):
        part = read_log(text[:length])
        assert part.ending in ("", "unstated") or (part.ending, part.objective) == ("optimal", log.objective)


@pytest.mark.parametrize("solver", SOLVERS[:-1])
@pytest.mark.parametrize(
    ("model", "ending"),
    [
        (small(" a: x + y >= 3\n b: x + y <= 2"), "infeasible"),
        (small(" a: 2 x + 2 y = 3", "Generals\n x y\n"), "infeasible"),
        (small(" a: x - y <= 3"), "unbounded"),
        (small(" a: x - y <= 3", "Generals\n x\n"), "unbounded"),
    ],
)
def test_a_model_without_an_optimum_has_no_value(solver, model, ending, tmp_path):
    log = parsed(*log_of(solver, model, tmp_path))
    assert log.ending in (ending, "infeasible or unbounded")
    assert (log.objective, log.bound) == (None, None)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_time_limit_leaves_a_bound_above_any_solution(solver, tmp_path):
    """A market split problem, which no solver settles in a second."""
    draw = random.Random(1)
    values, *weights = ([draw.randint(1, 99) for _ in range(60)] for _ in range(8))
    seconds = 1 if solver == "glpk" else 0.25  # GLPK takes whole seconds
    log = parsed(*log_of(solver, knapsack(values, weights, "="), tmp_path, seconds))
    assert log.ending == ("unstated" if solver == "cplex" else "limit")
    assert (log.objective, log.time_limit) == (None, seconds)
    assert log.seconds > 0
    assert log.bound is None or sum(values) / 2 < log.bound <= sum(values)


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ("MIP - Integer optimal solution:  Objective =  4.0000000000e+00", ("optimal", 4, 4)),
        (
            "MIP - Time limit exceeded, integer feasible:  Objective = -4.0000000000e+00\n"
            "Current MIP best bound = -5.5000000000e+00 (gap = 1.5, 37.50%)",
            ("limit", -4, -5.5),
        ),
        (
            "MIP - Node limit exceeded, no integer solution.\n"
            "Current MIP best bound =  2.0000000000e+00 (gap is infinite)",
            ("limit", None, 2),
        ),
        ("Dual simplex - Infeasible:  Infeasibility =  1.0000000000e+00", ("infeasible", None, None)),
        ("MIP - Error termination, no integer solution.", ("failed", None, None)),
    ],
)
def test_the_closing_report_of_cplexs_program(report, expected):
    """Typed in, since its library does not print these lines."""
    banner = "Welcome to IBM(R) ILOG(R) CPLEX(R) Interactive Optimizer 22.1.1.0\n"
    log = read_log(
        f"{banner}\n{report}\nSolution time =    0.25 sec.  Iterations = 9  Nodes = 7 (2)\nCPLEX> "
    )
    assert (log.ending, log.objective, log.bound) == expected
    assert (log.version, log.seconds, log.nodes) == ("22.1.1.0", 0.25, 7)
