"""An SOS2 set of n members with ceil(log2(n - 1)) binaries, after Vielma and Nemhauser.

Segment s joins members s and s + 1, has a weight v_s >= 0, and has the Gray code s xor (s / 2):

    sum of v_s = 1,    sum of v_s over the codes with bit i = w_i,    w binary,
    l_j (v_(j-1) + v_j) <= z_j <= u_j (v_(j-1) + v_j).

The codes are distinct corners of a cube, so whole w leave one segment with all the weight.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, Sets, Text, owners, starts_of
from lpccgen.core.model import Columns, Model, Rows
from lpccgen.core.names import decimal
from lpccgen.core.problem import Problem


class _Layout:
    """For each segment and each bit of all the SOS2 sets: its set, and its place in that set."""

    def __init__(self, chains: Sets) -> None:
        self.segment_starts = starts_of(chains.sizes - 1)
        self.bit_starts = starts_of(
            np.frexp(chains.sizes - 2)[1]
        )  # the bit length of the last segment's number
        self.segment_chain, self.bit_chain = owners(self.segment_starts), owners(self.bit_starts)
        self.segment_place = np.arange(len(self.segment_chain)) - self.segment_starts[self.segment_chain]
        self.bit_place = np.arange(len(self.bit_chain)) - self.bit_starts[self.bit_chain]

    def codes(self) -> sparse.csr_array:
        """A row for each bit, with a 1 for each segment whose code has it."""
        code = self.segment_place ^ (self.segment_place >> 1)
        having = [np.flatnonzero((code >> i) & 1) for i in range(int(self.bit_place.max()) + 1)]
        bits = [self.bit_starts[self.segment_chain[s]] + i for i, s in enumerate(having)]
        places = np.concatenate(bits), np.concatenate(having)
        return sparse.csr_array((np.ones(len(places[0])), places), shape=(len(self.bit_chain), len(code)))


def with_segments(problem: Problem, model: Model) -> Model:
    chains, names = problem.instance.chains, problem.names
    if not len(chains):
        return model
    layout, first = _Layout(chains), model.width
    segments, bits = len(layout.segment_chain), len(layout.bit_chain)
    columns = [
        Columns.costless(
            _named(names.new_columns("v", layout.segment_chain), "_", layout.segment_place), 0, np.inf
        ),
        Columns.costless(_named(names.new_columns("w", layout.bit_chain), "_", layout.bit_place), 0, 1, True),
    ]
    model = replace(model, columns=Columns.join([model.columns, *columns]))
    each = np.arange(len(chains))
    sums = Sets(layout.segment_starts, first + np.arange(segments)).incidence(model.width)
    parts = [sparse.csr_array((bits, first)), layout.codes(), -sparse.eye_array(bits, format="csr")]
    rows = [
        Rows(_named(names.new_rows("s", each), "s", 0 * each), sums, np.ones(len(each)), np.ones(len(each))),
        Rows(
            _named(names.new_rows("s", layout.bit_chain), "c", layout.bit_place),
            sparse.hstack(parts, format="csr"),
            np.zeros(bits),
            np.zeros(bits),
        ),
    ]
    chain, j = owners(chains.starts), chains.members
    place = np.arange(len(j)) - chains.starts[chain]
    has_before, has_after = place > 0, place < chains.sizes[chain] - 1
    needs_row = ~(
        has_before & has_after & (chains.sizes[chain] == 3)
    )  # the middle of three is always allowed
    for letter, sign, bound in (("u", 1.0, model.columns.upper), ("l", -1.0, model.columns.lower)):
        k = np.flatnonzero(needs_row & (sign * bound[j] > 0))
        after = first + k - chain[k]
        used = np.column_stack([k >= 0, has_before[k], has_after[k]])
        values = np.column_stack([np.full(len(k), sign), *[-sign * bound[j[k]]] * 2])[used]
        entries = values, np.column_stack([j[k], after - 1, after])[used], starts_of(used.sum(axis=1))
        matrix = sparse.csr_array(entries, shape=(len(k), model.width))
        rows.append(Rows.at_most(_named(names.new_rows("s", chain[k]), letter, j[k]), matrix, 0.0))
    return model.with_rows(*rows).described(
        f"In SOS2 set k, {names.column_prefix}v<k>_<s> is 1 if members s and s + 1 may be nonzero, and the "
        f"binaries {names.column_prefix}w<k>_<i> spell s in a Gray code."
    )


def segment_values(chains: Sets, z: Floats) -> Floats:
    """The values of v and w that go with a solution."""
    if not len(chains):
        return np.empty(0)
    layout = _Layout(chains)
    place = np.arange(len(chains.members)) - chains.starts[owners(chains.starts)]
    last = np.maximum.reduceat(place * (z[chains.members] != 0), chains.starts[:-1])
    weights = (layout.segment_place == np.maximum(last - 1, 0)[layout.segment_chain]).astype(np.float64)
    return np.append(weights, layout.codes() @ weights)


def _named(stems: Text, letter: str, numbers: Ints) -> Text:
    return np.strings.add(np.strings.add(stems, letter.encode()), decimal(numbers))
