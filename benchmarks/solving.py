"""HiGHS on a model in memory, for the benchmarks of cuts."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lpccgen.backends.warm_lp import WarmLp
from lpccgen.core.instance import Instance
from lpccgen.core.model import Model
from lpccgen.cuts.loop import Loop
from lpccgen.inputs.families import FAMILIES, Recipe


def drawn(kind: str, parameters: tuple[float, ...], seed: int) -> Instance:
    return Recipe(kind, dict(zip(FAMILIES[kind].PARAMETERS, parameters, strict=True))).draw(seed)


def solved(model: Model, **options: object) -> tuple[float, np.ndarray, float]:
    """The optimum, the values of all the columns that the model's rows span, and HiGHS's seconds."""
    whole = model.expanded()
    columns, rows = whole.columns, whole.rows
    cost, bounds = columns.cost * (1 if model.sense == "min" else -1), (columns.lower, columns.upper)
    lp = WarmLp(
        cost, bounds, rows.matrix, (rows.lower, rows.upper), columns.integer, mip_rel_gap=0.0, **options
    )
    started = time.monotonic()
    assert lp.solve() == "optimal"
    seconds, x = time.monotonic() - started, np.zeros(model.width)
    x[model.existing_columns()] = lp.point()
    return float(columns.cost @ lp.point()) + model.constant, x, seconds


class Step(NamedTuple):
    seconds: float
    bound: float
    cuts: int


@dataclass
class TimedLoop(Loop):
    history: list[Step] = field(default_factory=list)

    def record(self, bound: float, cuts: int) -> None:
        self.history.append(Step(time.monotonic() - self.started, bound, cuts))
        super().record(bound, cuts)
