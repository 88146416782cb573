"""What every solver's adapter offers, and the steps that they share."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.limits import INFINITE
from lpccgen.core.outcome import Outcome, SolveControl

_MOST_SECONDS = 1e9  # solvers refuse an infinite limit


class LicenceError(Exception):
    """The solver has no licence, or none for a model of this size. Holds the solver's own words."""


class UnreadableFileError(Exception):
    """Holds the solver's own words, if it has any."""


@dataclass(frozen=True, eq=False)
class Request:
    """One solve. `on_point` and `on_bound` are called as the solver finds better ones."""

    control: SolveControl
    start: Floats | None = None
    gap: float = tol.MIP_GAP
    threads: int = 1  # 0 leaves it to the solver
    node_limit: int | None = None  # only HiGHS heeds it, and then ends as at a time limit
    on_point: Callable[[Floats], object] | None = None
    on_bound: Callable[[float], object] | None = None
    _lock: Any = field(default_factory=threading.Lock)  # solvers call from any of their threads

    @property
    def seconds(self) -> float:
        return min(self.control.seconds_left, _MOST_SECONDS)

    @property
    def has_listener(self) -> bool:
        return bool(self.on_point or self.on_bound)

    def tell_point(self, values: Any) -> None:
        if self.on_point:
            with self._lock:
                self.on_point(np.array(values))

    def tell_bound(self, bound: float) -> None:
        if self.on_bound and abs(bound) < INFINITE:
            with self._lock:
                self.on_bound(bound)


class Adapter(ABC):
    """Holds one model at a time in a solver. Use it in a `with` block, which keeps its licence."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def load(self, model: Instance) -> None:
        """A minimisation. Its constant is left out."""

    @abstractmethod
    def optimize(self, request: Request) -> Outcome:
        """One run. "unbounded" here means only that the model is unbounded if it has a point at all."""

    @abstractmethod
    def drop_objective(self) -> None: ...

    def solve(self, request: Request) -> Outcome:
        """The solver's word. The model must be loaded again before another solve."""
        started = time.monotonic()
        outcome = self.optimize(request)
        if outcome.status == "unbounded":
            self.drop_objective()
            feasibility = self.optimize(Request(request.control, threads=request.threads))
            if feasibility.status == "unbounded":
                outcome = Outcome("unknown", detail="infeasible or unbounded")
            elif feasibility.status == "optimal":
                outcome = Outcome("unbounded")
            else:
                outcome = Outcome(feasibility.status, detail=feasibility.detail)
        return replace(outcome, seconds=time.monotonic() - started)


class FileAdapter(Adapter):
    """For a solver whose own reader of MPS and LP files is used too."""

    @abstractmethod
    def read(self, path: Path) -> None:
        """Raises UnreadableFileError."""

    @abstractmethod
    def column_names(self) -> list[str]:
        """In the order of an outcome's points."""

    def counts(self) -> dict[str, object]:
        """What it read, under the names of the manifest's fields."""
        return {}


@contextmanager
def named_in_utf8(path: Path) -> Iterator[str]:
    """Solvers' packages take no other path, so a folder with another kind of name is reached by a link."""
    if str(path).encode(errors="replace").decode() == str(path):
        yield str(path)
        return
    with TemporaryDirectory(prefix="lpccgen-") as folder:
        link = Path(folder, path.name)
        link.symlink_to(path.absolute())
        yield str(link)


def finite_or_none(bound: float) -> float | None:
    return bound if abs(bound) < INFINITE else None


def clipped(sides: Floats) -> list[float]:
    """With the solvers' own value for infinity."""
    return np.clip(sides, -INFINITE, INFINITE).tolist()


def one_sided_rows(model: Instance) -> tuple[sparse.csr_array, str, Floats]:
    """The rows with the senses =, > and <, where a range makes two."""
    lower, upper = model.row_lower, model.row_upper
    equal = np.flatnonzero(lower == upper)
    above = np.flatnonzero((lower != upper) & (lower > -np.inf))
    below = np.flatnonzero((lower != upper) & (upper < np.inf))
    senses = "=" * len(equal) + ">" * len(above) + "<" * len(below)
    sides = np.concatenate([lower[equal], lower[above], upper[below]])
    return model.matrix[np.concatenate([equal, above, below])], senses, sides


def row_lists(matrix: sparse.csr_array) -> list[tuple[list[int], list[float]]]:
    columns, entries, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    return [(columns[first:last], entries[first:last]) for first, last in pairwise(starts)]


def special_sets(model: Instance) -> Iterator[tuple[int, list[int], list[float]]]:
    """The type (1 or 2), members and weights of each SOS set."""
    for kind, sets in ((1, model.sets), (2, model.chains)):
        members = sets.members.tolist()
        for first, last in pairwise(sets.starts.tolist()):
            yield kind, members[first:last], [float(place) for place in range(1, last - first + 1)]
