"""What both formats share: changes that make a model read the same in every solver, and the header."""

import textwrap
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, owners
from lpccgen.core.model import Model, Rows, Size
from lpccgen.core.names import CONSTANT, LONGEST, TAG
from lpccgen.support.templating import render
from lpccgen.writers.text import cat


def portable(model: Model, file_format: str, *, minimize: bool = False) -> Model:
    """The model as its file holds it."""
    if minimize and model.sense == "max":
        columns = replace(model.columns, cost=-model.columns.cost)
        model = replace(model, sense="min", constant=-model.constant, columns=columns).described(
            "A maximisation written as a minimisation: negate the value that the solver reports."
        )
    rows = model.rows
    split = rows.ranged
    if file_format == "mps" and split.any():
        # RANGES holds a difference, from which a reader does not always get the same upper side back.
        split[split] = rows.lower[split] + (rows.upper[split] - rows.lower[split]) != rows.upper[split]
    if split.any():
        model = _with_ranges_split(model, split)
    if not model.size.rows:  # GLPK reads no LP file without a row
        void = Rows.at_most(model.names.new_rows("void", np.arange(1)), sparse.csr_array((1, 1)), 0.0)
        model = model.with_rows(void)
    return model


def file_size(model: Model) -> Size:
    """What a solver counts in the file of a portable model."""
    return model.size._replace(columns=model.size.columns + (model.constant != 0))


def bytes_needed(model: Model) -> int:
    """A rough size of the plain MPS file, which is the larger of the two."""
    rows = model.blocks.rows if model.blocks else model.rows
    names = model.blocks.columns.names if model.blocks else model.columns.names
    row_name = int(np.strings.str_len(rows.names).mean()) if len(rows) else 0
    line = 10 + max(int(np.strings.str_len(names).mean()), 9) + max(row_name, 9)
    fractional = float(np.mean(rows.matrix.data % 1 != 0)) if rows.matrix.nnz else 0.0
    return int((line + 16 * fractional) * (model.size.nonzeros + model.size.rows + len(model.columns)))


class ExtremeEntry(NamedTuple):
    """A matrix entry that solvers drop or refuse."""

    row: str
    value: float

    @property
    def warning(self) -> str:
        fate = "HiGHS and SCIP drop it" if abs(self.value) <= tol.DROPPED_ENTRY else "HiGHS refuses the file"
        return (
            f"row {self.row} has the coefficient {self.value:g}, and {fate}; rescale so that coefficients, "
            f"bounds and right sides lie between {tol.DROPPED_ENTRY:g} and {tol.REFUSED_ENTRY:g} in size"
        )


def extreme_entry(model: Model) -> ExtremeEntry | None:
    """The first one."""
    for rows in (model.rows, *([model.blocks.rows] if model.blocks else [])):
        sizes = np.abs(rows.matrix.data)
        is_extreme = (sizes <= tol.DROPPED_ENTRY) | (sizes >= tol.REFUSED_ENTRY)
        if is_extreme.any():
            k = np.argmax(is_extreme)
            row = rows.names[owners(rows.matrix.indptr)[k]].decode().replace(chr(TAG), "0")
            return ExtremeEntry(row, float(rows.matrix.data[k]))
    return None


def header(model: Model, mark: str) -> bytes:
    """Comment lines: short, ASCII, and never with the user's text at their start."""
    warning = extreme.warning if (extreme := extreme_entry(model)) else None
    text = render(
        "header.j2",
        title=ascii(model.title[:80]),
        model=model,
        size=file_size(model),
        constant=CONSTANT,
        renamed=sum(map(len, model.names.renamed.values())),
        warning=warning,
    )
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, 100, subsequent_indent="  ")]
    return "".join(f"{mark} {line}\n" for line in lines).encode("ascii")


def _with_ranges_split(model: Model, split: Bools) -> Model:
    source = np.repeat(np.arange(len(split)), 1 + split)
    rows = model.rows.select(source)
    halves = np.flatnonzero(split[source])
    lower, upper = rows.lower.copy(), rows.upper.copy()
    upper[halves[::2]], lower[halves[1::2]] = np.inf, -np.inf
    wanted = cat(rows.names[halves], np.tile([b"_lo", b"_up"], len(halves) // 2))
    unusable = np.isin(wanted, rows.names) | (np.strings.str_len(wanted) > LONGEST)
    wanted = np.where(unusable, model.names.new_rows("side", halves), wanted)
    names = rows.names.astype(np.result_type(rows.names, wanted))
    names[halves] = wanted
    return replace(model, rows=Rows(names, rows.matrix, lower, upper))
