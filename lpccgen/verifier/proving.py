"""An instance's proof: the stored one is checked again, and a missing or rejected one is made."""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from lpccgen.core.arrays import Floats
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.satisfaction import objective_value
from lpccgen.folder import stored
from lpccgen.folder.files import inside, sha256_of
from lpccgen.folder.records import InstanceEntry
from lpccgen.verifier.own import ReferenceSolution, hard_limit, tolerance_of

_CHECKING_SECONDS, _CHECKED_BYTES_A_SECOND = 20.0, 1e4  # generous, as they only end a task that hangs


@dataclass(frozen=True, eq=False)
class Attempt:
    known: ReferenceSolution
    proof: bytes | None = None  # a new one, to be stored
    rejection: str = ""  # why the stored one does not hold


@dataclass(frozen=True, eq=False)
class ProofTask:
    root: Path
    instance: InstanceEntry
    known: ReferenceSolution
    time_limit: float

    @property
    def label(self) -> str:
        return self.instance.name

    @property
    def path(self) -> Path:
        return inside(self.root, stored.proof_path(self.instance))

    @property
    def hard_limit(self) -> float:
        checking = self.path.stat().st_size / _CHECKED_BYTES_A_SECOND if self.path.is_file() else 0
        size = 4 * (self.root / self.instance.path).stat().st_size
        return hard_limit(self.time_limit, size) + _CHECKING_SECONDS + checking

    @property
    def seconds(self) -> float:
        """The time limit as a record can hold it."""
        return min(self.time_limit, sys.float_info.max)

    @property
    def is_due(self) -> bool:
        return self.path.exists() or self.seconds > self.known.answer.proof_seconds

    def run(self, show: Callable[[str], None]) -> Iterator[Attempt]:
        """The last attempt that it yields stands."""
        from lpccgen.proofs import checker

        instance, rejection = stored.load_instance(self.root, self.instance), ""
        if self.path.exists():
            show("checking the stored proof")
            try:
                claim = checker.check_files(inside(self.root, self.instance.path), self.path)
            except (checker.Rejected, checker.Unreadable) as error:
                rejection = str(error) or "it does not hold"
                yield Attempt(self.known, rejection=rejection)
            else:
                points = [np.array([float(value) for value in claim.point])] if claim.point else []
                objective = None if claim.objective is None else float(claim.objective)
                known = _proved(instance, self.known, claim.status, objective, points)
                known.answer.proof_sha256 = sha256_of(self.path) or ""
                yield Attempt(known)
                return
        if self.seconds <= self.known.answer.proof_seconds:
            return
        show(f"proving the verdict, for up to {self.time_limit:.3g} s")
        outcome = self._outcome(instance)
        if outcome.proof is not None:
            known = _proved(instance, self.known, outcome.status, outcome.objective, outcome.points[:1])
            yield Attempt(known, outcome.proof, rejection)
        elif outcome.points and (better := self.known.with_better(instance, outcome.points[0])):
            yield Attempt(better, rejection=rejection)

    def _outcome(self, instance: Instance) -> Outcome:
        from lpccgen.proofs.prover import prove

        start = self.known.points[0] if self.known.points else None
        return prove(instance, SolveControl(time.monotonic() + self.time_limit), start)


def _proved(
    instance: Instance, known: ReferenceSolution, status: str, objective: float | None, points: list[Floats]
) -> ReferenceSolution:
    """The proof's verdict in the search's place. A point that beats it was using the tolerances."""
    objective = objective if status == "optimal" else None
    answer = replace(
        known.answer,
        status=status,
        objective=objective,
        bound=objective,
        detail="",
        seconds=known.answer.seconds or 0.0,
        certified=False,
        proved=True,
        proof_seconds=0.0,
        explanation=known.answer.explanation if status == known.answer.status else None,
    )
    if status == "infeasible":
        return ReferenceSolution.of(instance, answer, [])
    sign, tolerance = instance.sign, tolerance_of(answer, instance.sign)
    least = -np.inf if objective is None else sign * objective
    others = [z for z in known.points if not tolerance.exceeds(least, sign * objective_value(instance, z))]
    others = [z for z in others if not any(np.array_equal(z, point) for point in points)]
    return ReferenceSolution.of(instance, answer, [*points, *others])
