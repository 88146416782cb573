"""What the tests of the folder's scripts share."""

import os
import re
import shutil
import subprocess

import lpccgen
from tests.folder import commands
from tests.support import PATH, highs_program, need, need_program

IMITATED = {"scip": ("pyscipopt", "scip"), "cplex": ("cplex", "cplex"), "gurobi": ("gurobipy", "gurobi_cl")}
VARIABLES = "SLURM_|(THREADS|TIME_LIMIT|PROGRAM|GAP|SEEDS|NAME|OPTIONS|FRESH)$"
CLEAN = {k: v for k, v in os.environ.items() if not re.match(VARIABLES, k)}


def runner(out, tmp_path):
    """A function that runs a script with its solver on PATH."""

    def run(name, *arguments, **environment):
        solver, folder = name.removesuffix("-root"), tmp_path / "bin"
        folder.mkdir(exist_ok=True)
        if solver in IMITATED and not shutil.which(IMITATED[solver][1], path=PATH):
            need(IMITATED[solver][0])
            commands.install(folder, IMITATED[solver][1])
        elif solver == "highs":
            highs_program(folder)
        elif solver not in IMITATED:
            need_program(solver)
        environment = CLEAN | {"PATH": f"{folder}:{PATH}"} | environment
        command = ["sh", out / f"scripts/{name}.sh", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=100)

    return run


def objective(path):
    pattern = r'(?:objective value:?|Objective value =|^Objective|objectiveValue=") *([-\d.e+]+)'
    return float(re.search(pattern, path.read_text(), re.MULTILINE)[1])


def pair(**more):
    given = {"name": "pair", "sense": "min", "objective": [-2, -3], "upper": 4, "conflicts": [(0, 1)]}
    return lpccgen.Instance.from_arrays(**given | more)


def program_that_prints(folder, text, name="printer"):
    (path := folder / name).write_text(f"#!/bin/sh\ncat <<END\n{text}\nEND\n")
    path.chmod(0o755)
    return str(path)
