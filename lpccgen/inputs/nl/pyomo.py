"""What Pyomo's transformation `mpec.nl` loses of a complementarity condition, as far as the file shows it.

It writes a condition NAME as the rows NAME.c, NAME.bc and perhaps NAME.e. The first pairs the free variable
NAME.bv with a variable of the user's, if a side is a bare one, and otherwise with NAME.v, set by NAME.e.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.errors import InputError, warn

_HEADER_COMMENT = b"# nonlinear constrs, objs;"  # AMPL spells these words out, and JuMP writes no comments
_AT_NEITHER, _AT_LOWER, _AT_UPPER = range(3)


@dataclass(frozen=True, eq=False)
class Conditions:
    """The last four arrays have an entry for each condition."""

    variables: list[str]
    row_names: list[str]
    matrix: sparse.csr_array
    is_equation: Bools
    costs: Floats
    lower: Floats
    upper: Floats
    rows: Ints
    kinds: Ints
    partners: Ints
    bodies: Ints  # the variable that the row is, or -1

    def check(self, data: bytes) -> None:
        if not len(self.rows) or not (_HEADER_COMMENT in data[:4096] or self._has_pyomos_names()):
            return
        if len(lost := np.flatnonzero((self.kinds == _AT_NEITHER) & (self.bodies >= 0))):
            raise InputError(
                f"complementarity {self._name(lost[0])}: Pyomo's mpec.nl has lost a bound of this condition, "
                "which has two on one side; restate complements(inequality(l, x, u), F) as F == p - q with "
                "complements(p >= 0, x - l >= 0) and complements(q >= 0, u - x >= 0)"
            )
        # A lower bound of 0 is the usual case, and is wrong only under a condition that can never be tight.
        at_lower = (self.kinds == _AT_LOWER) & (self.lower[self.partners] != 0)
        is_at_risk = (at_lower | (self.kinds == _AT_UPPER)) & (self.bodies >= 0) & ~self._has_own_variable()
        if len(found := np.flatnonzero(is_at_risk)):
            warn(self._warning(found[0], len(found) - 1))

    def _has_pyomos_names(self) -> bool:
        return any(
            body >= 0 and self.variables[body] == self.row_names[row].removesuffix(".c") + ".bv"
            for row, body in zip(self.rows.tolist(), self.bodies.tolist(), strict=True)
        )

    def _has_own_variable(self) -> Bools:
        """Whether the partner is NAME.v: by its name, or in a file without names by its use."""
        if self._has_pyomos_names():
            wanted = [self.row_names[row].removesuffix(".c") + ".v" for row in self.rows.tolist()]
            return np.array([self.variables[j] for j in self.partners.tolist()]) == np.array(wanted)
        uses = self.matrix[:, self.partners].tocsc()
        uses.eliminate_zeros()
        row = np.append(uses.indices, 0)[uses.indptr[:-1]]
        is_defined = (np.diff(uses.indptr) == 1) & self.is_equation[row] & (row == self.rows + 2)
        has_one_bound = np.isinf(self.lower) | np.isinf(self.upper)
        return np.asarray(is_defined & (has_one_bound & (self.costs == 0))[self.partners])

    def _name(self, k: int) -> str:
        return repr(self.row_names[self.rows[k]])

    def _warning(self, k: int, others: int) -> str:
        j = self.partners[k]
        if self.kinds[k] == _AT_LOWER:
            side, bound, form = "lower", self.lower[j], "x >= b as -x <= -b"
        else:
            side, bound, form = "upper", self.upper[j], "x <= b as b - x >= 0, or -x >= 0 for b = 0"
        more = f" ({others:,} more like it)" if others else ""
        return (
            f"complementarity {self._name(k)}: it is on the bare variable {self.variables[j]!r}, and Pyomo's "
            f"mpec.nl keeps only the larger of the condition's {side} bound and the variable's own, here "
            f"{bound:g}; if the two differ, this file is not your model, so write {form}{more}"
        )
