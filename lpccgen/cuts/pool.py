"""A variant's cuts with how they were found, and the JSON that stores them."""

import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Literal

import msgspec
import numpy as np
from scipy import sparse

from lpccgen.core.errors import InputError
from lpccgen.cuts.rows import Cuts

Grounds = Literal["solution", "cutoff", "nothing", "infeasible"]


class Tightened(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Bounds that hold at every optimal solution, for the conflicting variables in order."""

    rests_on: Grounds
    cutoff: float | None
    lower: list[float]
    upper: list[float]
    solution: list[float] | None  # of all the variables


@dataclass(frozen=True, eq=False)
class Pool:
    cuts: Cuts  # over the columns of the compact `er-vc` model, or over z alone
    shared: Cuts | None = None  # rows on z that every half of every block copies too
    rounds: int = 0
    bound: float | None = None  # of the last LP that the loop solved, in the instance's sense
    notes: tuple[str, ...] = ()
    time_limit: float | None = None  # set only if it ended the loop
    converged: bool = False  # no cut was violated at the end
    tightened: Tightened | None = None

    def summary(self) -> str:
        counts = Counter(self.cuts.families.tolist())
        parts = [f"{count} {family}" for family, count in counts.items()]
        if self.shared:
            counts = Counter(self.shared.families.tolist())
            parts += [
                f"{count} {family} (also in each half of each block)" for family, count in counts.items()
            ]
        return ", ".join(parts) or "none"


class _Rows(msgspec.Struct, forbid_unknown_fields=True):
    width: int
    families: list[str]
    upper: list[float]
    starts: list[int]
    columns: list[int]
    values: list[float]


class StoredPool(msgspec.Struct, kw_only=True):
    version: Literal[1] = 1
    valid_for: str  # digest of the instance, the cover and the cutoff that the cuts rest on
    settings: dict[str, Any]
    rounds: int
    bound: float | None
    notes: tuple[str, ...]
    time_limit: float | None
    converged: bool
    digest: str  # of the rows, since one changed number can make a cut invalid
    cuts: _Rows
    shared: _Rows | None
    tolerant: bool = False  # whether inferred bounds and the cutoff allowed for a solver's tolerance
    tightened: Tightened | msgspec.UnsetType = msgspec.UNSET
    equilibrated: bool = False  # whether the search behind `tightened` was safe on badly scaled data


def to_json(pool: Pool, valid_for: str, settings: dict[str, Any]) -> bytes:
    stored = StoredPool(
        valid_for=valid_for,
        settings=settings,
        rounds=pool.rounds,
        bound=pool.bound,
        notes=pool.notes,
        time_limit=pool.time_limit,
        converged=pool.converged,
        digest=digest(pool),
        cuts=_stored(pool.cuts),
        shared=_stored(pool.shared) if pool.shared else None,
        tolerant=True,
        equilibrated=True,
        tightened=pool.tightened or msgspec.UNSET,
    )
    return msgspec.json.encode(stored) + b"\n"


def from_json(data: bytes) -> tuple[Pool, StoredPool]:
    fix = "delete it, or give --fresh, to separate anew"
    try:
        stored = msgspec.json.decode(data, type=StoredPool)
        shared = _loaded(stored.shared) if stored.shared else None
        cuts = _loaded(stored.cuts)
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"this is not a cut pool that this version reads ({error}); {fix}") from None
    pool = Pool(cuts, shared, stored.rounds, stored.bound, stored.notes, stored.time_limit, stored.converged)
    if isinstance(stored.tightened, Tightened):
        pool = replace(pool, tightened=stored.tightened)
    if digest(pool) != stored.digest:
        raise InputError(f"its cuts were changed after they were stored, and may not be valid; {fix}")
    return pool, stored


def digest(pool: Pool) -> str:
    state = hashlib.sha256()
    for cuts in (pool.cuts, *([pool.shared] if pool.shared else [])):
        for numbers in (cuts.matrix.indptr, cuts.matrix.indices, cuts.matrix.data, cuts.upper):
            state.update(numbers.astype("<f8").tobytes())
    if found := pool.tightened:
        state.update(f"{found.rests_on} {found.cutoff!r}".encode())
        for values in (found.lower, found.upper, found.solution or []):
            state.update(np.array([len(values), *values], "<f8").tobytes())
    return state.hexdigest()


def _stored(cuts: Cuts) -> _Rows:
    arrays = (cuts.families, cuts.upper, cuts.matrix.indptr, cuts.matrix.indices, cuts.matrix.data)
    return _Rows(int(cuts.matrix.shape[1]), *(array.tolist() for array in arrays))


def _loaded(rows: _Rows) -> Cuts:
    entries = np.array(rows.values), np.array(rows.columns, np.int64), np.array(rows.starts, np.int64)
    matrix = sparse.csr_array(entries, shape=(len(rows.upper), rows.width))
    matrix.check_format()
    if len(rows.families) != len(rows.upper):
        raise ValueError("each cut needs a family")
    return Cuts(matrix, np.array(rows.upper), np.array(rows.families, dtype=np.str_))
