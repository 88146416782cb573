"""Commands for the solvers whose Python packages hold a library but no program: `commands.py NAME ARGUMENTS`.

`scip` is SCIP's own shell. `cplex` and `gurobi_cl` are imitations, in which the real library reads, solves,
writes and words its errors.
"""

import ctypes
import os
import shlex
import sys
from functools import reduce


def install(folder, name):
    """Returns the path of the command."""
    folder.mkdir(exist_ok=True)
    (path := folder / name).write_text(
        f'#!/bin/sh\nexec {shlex.join([sys.executable, __file__, name])} "$@"\n'
    )
    path.chmod(0o755)
    return str(path)


def scip(arguments):
    import pyscipopt

    words = [os.fsencode(word) for word in ("scip", *arguments)]
    library = ctypes.CDLL(pyscipopt.scip.__file__)  # the search goes on into the libraries that it links
    return library.SCIPrunShell(len(words), (ctypes.c_char_p * len(words))(*words), b"scip.set") != 1


def cplex(arguments):
    """Like the Interactive Optimizer, it goes on after an error and exits with 0."""
    import cplex

    model, is_read = cplex.Cplex(), False
    model.set_error_stream(None)
    for verb, *words in map(str.split, arguments[1:]):
        try:
            if verb == "set" and words != ["logfile", "*"]:
                parameter = reduce(getattr, words[:-1], model.parameters)
                parameter.set(parameter.type()(words[-1]))
            elif verb == "read" and words[0].endswith(".mst"):
                model.MIP_starts.read(words[0])
            elif verb == "read":
                model.read(words[0])
                is_read = True
            elif verb in ("optimize", "write") and not is_read:
                print("No problem exists.")
            elif verb == "optimize":
                model.solve()
                method = "MIP" if model.solution.get_status() > 100 else "Dual simplex"
                print(f"{method} - {model.solution.get_status_string().capitalize()}.")
            elif verb == "write":
                model.solution.write(words[0])
        except cplex.exceptions.CplexSolverError as error:
            print(error.args[0])
        except AttributeError as error:
            print(f"Command '{error.name}' does not exist.")


def gurobi_cl(arguments):
    import gurobipy

    settings = dict(word.split("=") for word in arguments[:-1])
    start = settings.pop("InputFile", None)
    model = gurobipy.read(arguments[-1])
    for name, value in settings.items():
        model.setParam(name, model.getParamInfo(name)[1](value))
    if start:
        model.read(start)
    model.optimize()


if __name__ == "__main__":
    sys.exit({"scip": scip, "cplex": cplex, "gurobi_cl": gurobi_cl}[sys.argv[1]](sys.argv[2:]))
