"""The N rows of a model with several objectives: `N name priority weight abstol reltol`, and in COPT's files
also MIN or MAX. One objective in that form is read."""

import numpy as np

from lpccgen.core.arrays import Bools
from lpccgen.core.instance import Sense
from lpccgen.inputs.mps.lines import Lines, numbers
from lpccgen.inputs.parsing.objectives import SEVERAL, weighted_sense


def with_settings(lines: Lines, is_n_row: Bools) -> Bools:
    """Which lines of ROWS have that form. It is at most one."""
    found = is_n_row & ((lines.sizes == 6) | (lines.sizes == 7))
    if found.any():
        lines.words.refuse(lines.first[is_n_row][1:], SEVERAL)
    return found


def final_sense(objective: Lines, stated: Sense | None) -> Sense | None:
    """`objective` is the line with the settings, if there is one, and `stated` is from OBJSENSE."""
    if not len(objective):
        return stated
    words, first = objective.words, objective.first[0]
    numbers(words, first + np.arange(2, 6))
    if objective.sizes[0] == 7:
        own = words[first + 6].upper()
        if own not in (b"MIN", b"MAX"):
            raise words.error(first + 6, "<word> is not a sense; write MAX or MIN")
        stated = "max" if own == b"MAX" else "min"
    [line] = words.line_numbers(objective.first)
    sense = weighted_sense(line, stated or "min", words[first + 3], words.deferred_warnings)
    return None if stated is None and sense == "min" else sense
