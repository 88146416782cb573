"""Names in an MPS file that break its rules: rows that share one, and columns that are never declared."""

from dataclasses import dataclass

import numpy as np

from lpccgen.core.arrays import Ints, starts_of
from lpccgen.inputs.parsing.draft import UNDECLARED
from lpccgen.inputs.parsing.words import Words, repeats, where


@dataclass(frozen=True, eq=False)
class RowNames:
    words: Words
    places: Ints  # of each row's name
    numbers: Ints  # each row's entry in `table`
    table: dict[bytes, int]

    @classmethod
    def of(cls, words: Words, places: Ints) -> "RowNames":
        return cls(words, places, *words.numbered(places))

    def __len__(self) -> int:
        return len(self.places)

    def find(self, places: Ints, lists: Ints) -> Ints:
        """The row of each entry. `lists` numbers the column or vector that it belongs to.

        A list that gives a name once for each row of that name means them in order. Any other count leaves
        open which row is meant.
        """
        names = self.words.lookup(places, self.table)
        self.words.refuse_unknown(places[names < 0], "a row", self.table)
        if len(self.table) == len(self):
            return names
        counts = np.bincount(self.numbers)
        keys = lists * len(counts) + names
        order = np.argsort(keys, kind="stable")
        first, last = (np.searchsorted(keys[order], keys, side) for side in ("left", "right"))
        unclear = names[(counts[names] > 1) & (last - first != counts[names])]
        seconds = repeats(self.numbers)
        self.words.refuse(
            self.places[seconds[np.isin(self.numbers[seconds], unclear)]],
            "a second row is named <word>, and the entries do not show which is meant; rename one, or "
            "write the model as LP",
        )
        turns = np.minimum(np.argsort(order) - first, counts[names] - 1)
        return np.argsort(self.numbers, kind="stable")[starts_of(counts)[names] + turns]


def declare(words: Words, places: Ints, columns: dict[bytes, int]) -> Ints:
    """The column of each name. One that COLUMNS lacks is added to `columns`."""
    chosen = words.lookup(places, columns)
    unknown = where(chosen < 0)
    numbers, firsts = words.distinct(places[unknown])
    chosen[unknown] = len(columns) + numbers
    for place, name in zip(firsts, words.texts(firsts), strict=True):
        if b" " in name:  # more likely two fields out of their places
            words.refuse_unknown(np.array([place]), "a column", columns)
        columns[name] = len(columns)
    words.defer_warning(firsts, UNDECLARED.format("is not under COLUMNS"))
    return chosen
