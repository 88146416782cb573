"""An instance with what every formulation needs beside it: safe names, the conflict graph, known bounds."""

from dataclasses import dataclass, field, replace

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints
from lpccgen.core.conflicts import Conflicts
from lpccgen.core.errors import InputError, listing
from lpccgen.core.instance import Instance
from lpccgen.core.model import Columns, Model, Rows
from lpccgen.core.names import Names
from lpccgen.core.propagation import cutoff_row

UNUSABLE = tol.REFUSED_ENTRY  # a bound this large must never become a coefficient


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    names: Names
    conflicts: Conflicts
    lower: Floats  # the stated bounds, with missing and huge ones replaced where inferred or assumed
    upper: Floats
    cutoff: float | None = None
    big_m: dict[str, float] = field(default_factory=dict)  # the assumed ones
    is_big_m_auto: bool = False  # some were taken from a solution

    @classmethod
    def of(cls, instance: Instance, cover: str | None = None) -> "Problem":
        instance.require_linear()
        return cls(instance, Names.of(instance), Conflicts(instance, cover), instance.lower, instance.upper)

    @property
    def width(self) -> int:
        return len(self.lower)

    @property
    def unbounded_members(self) -> Ints:
        members = self.instance.conflicting
        return members[np.maximum(-self.lower, self.upper)[members] >= UNUSABLE]

    def require_bounds(self) -> None:
        names = [repr(self.instance.variables[j]) for j in self.unbounded_members]
        if names:
            cutoff = (
                "give --cutoff V (an objective value that some solution reaches)"
                if self.cutoff is None
                else "give a cutoff nearer the optimum"
            )
            raise InputError(
                f"no finite bound below {UNUSABLE:g} is stated or was inferred for {listing(names)}; "
                f"state one, or try --variant mip-tight, or {cutoff}, or as a last resort --big-m auto "
                "or --big-m M. `lpccgen solve` and the variant sos1 need no bounds"
            )

    def polyhedron(self) -> Model:
        """P: the rows, the stated bounds and any cutoff row, without integrality or conflicts."""
        instance = self.instance
        continuous = np.zeros(self.width, dtype=bool)
        columns = Columns(
            self.names.variables, instance.lower, instance.upper, instance.objective, continuous
        )
        rows = Rows(self.names.rows, instance.matrix, instance.row_lower, instance.row_upper)
        model = Model(self.names, instance.sense, instance.constant, columns, rows, title=instance.name)
        if self.cutoff is None:
            return model
        row, limit = cutoff_row(instance, self.cutoff)
        return model.with_rows(
            Rows.at_most(self.names.new_rows("cutoff", np.arange(1)), row, limit)
        ).described(
            f"Cutoff {self.cutoff!r}: if the optimum is at least that good, this file keeps the optimum, "
            "but not every feasible point."
        )

    def mixed_integer_set(self) -> Model:
        """P with integrality, and with every known bound. GLPK needs integers' bounds to be whole."""
        model, integer = self.polyhedron(), self.instance.integer
        lower = np.where(integer, np.ceil(self.lower), self.lower)
        upper = np.where(integer, np.floor(self.upper), self.upper)
        model = replace(model, columns=replace(model.columns, lower=lower, upper=upper, integer=integer))
        source = "a big M from --big-m auto" if self.is_big_m_auto else "the user's big M"
        if not self.big_m:
            return model
        return model.described(
            f"ASSUMPTION: {len(self.big_m)} variables are bounded by {source} (at most "
            f"{max(self.big_m.values())!r}). If it is too small, this file's optimum is not the instance's."
        )
