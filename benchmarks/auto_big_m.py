"""python -m benchmarks.auto_big_m FILE... says which models that get no `mip` get one from --big-m auto.

The M keeps the optimum if the instance has the same optimum within those bounds. Both are found by `solve`.
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np

import lpccgen
from benchmarks.measure import print_table

SECONDS = 30


def row(path: str) -> list[object] | None:
    instance = lpccgen.read(path)
    for variant in ("mip", "mip-tight"):
        try:
            lpccgen.formulate(instance, variant, time_limit=SECONDS)
            return None
        except lpccgen.InputError:
            continue
    try:
        assumed = lpccgen.formulate(instance, "mip", big_m="auto", time_limit=SECONDS).origin.big_m
    except lpccgen.InputError:
        return [instance.name, "no file", ""]
    m = np.array([assumed.get(name, np.inf) for name in instance.variables])
    largest = f"{max(assumed.values()):g}"
    free = lpccgen.solve(instance, time_limit=SECONDS)
    if free.status != "optimal":
        return [instance.name, largest, "not known"]
    bounded = replace(instance, lower=np.maximum(instance.lower, -m), upper=np.minimum(instance.upper, m))
    within = lpccgen.solve(bounded, time_limit=SECONDS)
    if within.objective is not None and np.isclose(within.objective, free.objective, rtol=1e-6):
        return [instance.name, largest, "yes"]
    return [instance.name, largest, "no" if within.status == "optimal" else "not known"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.auto_big_m", description=__doc__)
    parser.add_argument("files", nargs="+", metavar="FILE")
    paths = parser.parse_args().files
    warnings.simplefilter("ignore", lpccgen.InputWarning)
    print_table(["Model", "Largest M", "Keeps the optimum"], filter(None, map(row, paths)))
