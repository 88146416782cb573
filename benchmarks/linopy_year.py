"""Reading a PyPSA model of a year and assigning its solution, against linopy's writing of its LP file."""

import logging
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import lpccgen
from benchmarks.measure import REPEATS, print_table

HOURS = 8760
CONFLICTS = [("StorageUnit-p_store", "StorageUnit-p_dispatch")]


def main() -> None:
    logging.disable(logging.WARNING)
    header = ["buses", "variables", "rows", "read, CPU s", "assign, CPU s", "linopy's LP file, CPU s"]
    print_table(header, map(_row, (1, 3, 10)))


def _model(buses: int) -> Any:
    import pandas as pd
    import pypsa

    random, n = np.random.default_rng(0), pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=HOURS, freq="h"))
    for k in range(buses):
        bus = f"town {k}"
        n.add("Bus", bus)
        n.add("Load", f"homes {k}", bus=bus, p_set=random.uniform(30, 80, HOURS))
        n.add("Generator", f"wind {k}", bus=bus, p_nom=100, marginal_cost=-20, p_max_pu=random.random(HOURS))
        n.add("Generator", f"gas {k}", bus=bus, p_nom=100, marginal_cost=50)
        n.add("StorageUnit", f"battery {k}", bus=bus, p_nom=25, max_hours=2, efficiency_store=0.9)
    return n.optimize.create_model(include_objective_constant=False)


def _row(buses: int) -> list[object]:
    model = _model(buses)
    instance = lpccgen.read(model)
    # Assigning takes as long for any solution, so gas meets all the load here, and no solve is needed.
    sides = dict(zip(instance.rows, instance.row_lower.tolist(), strict=True))
    values = dict.fromkeys(instance.variables, 0.0)
    for name in values:
        if ",gas " in name:
            hour, k = name.removeprefix("Generator-p[").removesuffix("]").split(",gas ")
            balance = "Bus-nodal_balance[{},{}]".format
            values[name] = sides.get(balance(hour, f"town {k}")) or sides[balance(f"town {k}", hour)]
    objective = float(instance.objective @ list(values.values()))
    result = lpccgen.Result(
        instance=instance.name, sense="min", status="feasible", objective=objective, values=values,
        duals=dict.fromkeys(instance.rows, 1.0),
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        writing = _seconds(lambda: model.to_file(Path(folder) / "year.lp", progress=False))
    reading = _seconds(lambda: lpccgen.read(model, conflicts=CONFLICTS))
    assigning = _seconds(lambda: result.assign_to(model))
    return [buses, f"{len(instance.variables):,}", f"{len(instance.rows):,}", reading, assigning, writing]


def _seconds(call: Callable[[], object]) -> str:
    """Of CPU time, which other work on the machine disturbs less."""
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return f"{statistics.median(times):.2f}"
