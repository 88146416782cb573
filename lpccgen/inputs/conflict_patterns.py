"""Conflicts that are added to a model by names, or by patterns whose stars stand for the same texts."""

import difflib
import heapq
import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lpccgen.core.arrays import Ints, Sets
from lpccgen.core.errors import InputError, listing, located, warn
from lpccgen.core.instance import Instance
from lpccgen.core.masks import first_true
from lpccgen.inputs.described_products import declared_columns

NamePairs = Sequence[tuple[str, str]]
_Pattern = tuple[str, ...]  # the plain texts before, between and after the stars
_Matches = dict[str, list[str]]  # by variable, the texts that the stars stand for
_COMPARED = 200  # names that difflib ranks for a message


def with_conflicts(instance: Instance, conflicts: NamePairs) -> Instance:
    """Only the user's own variables are matched. A pair that the instance has is not added again."""
    if not conflicts:
        return instance
    instance.require_stated_objective("conflicts")
    names = _Names(declared_columns(instance))
    found = []
    for first, second in conflicts:
        with located(f"conflict of {first!r} and {second!r}"):
            found += names.pairs(first, second)
    pairs: Ints = np.array([(names.column[a], names.column[b]) for a, b in found], dtype=np.int64)
    _require_leaders(instance, pairs.ravel())
    pairs = _new_pairs(instance, pairs)
    sets = Sets.join([instance.sets, Sets.of_rows(pairs)])
    cover = instance.cover
    if cover is not None and not np.isin(pairs, cover).any(axis=1).all():
        warn(f"the cover of {instance.name!r} misses an added conflict, so another one will be chosen")
        cover = None
    return replace(instance, sets=sets, cover=cover)


class _Names:
    def __init__(self, column: Mapping[str, int]) -> None:
        self.column = column

    def pairs(self, first: str, second: str) -> list[tuple[str, str]]:
        (left, lefts), (right, rights) = self._matching(first), self._matching(second)
        if len(left) != len(right):
            raise InputError(
                "they do not pair up; give two single variables, two indexed ones, or two patterns with "
                "equally many stars"
            )
        # From both sides, since a name may fit a pattern with several stars in more than one way.
        wanted = [(name, _filled(right, texts)) for name, texts in lefts.items()]
        reached = {b for _, b in wanted}
        wanted += [(_filled(left, texts), name) for name, texts in rights.items() if name not in reached]
        found = [(a, b) for a, b in wanted if a in self.column and b in self.column]
        if same := [a for a, b in found if a == b]:
            raise InputError(f"this pairs {same[0]!r} with itself; name two different variables")
        # A name may fit both patterns, as 'discharge' fits '*charge'. One partner is then enough.
        paired = {name for pair in found for name in pair}
        for matches, other, candidates in ((lefts, right, rights), (rights, left, lefts)):
            if alone := [name for name in matches if name not in paired]:
                missing = _filled(other, matches[alone[0]])
                more = f" (nor have {len(alone) - 1:,} more)" if len(alone) > 1 else ""
                raise InputError(
                    f"{alone[0]!r} has no partner{more}, since there is no variable {missing!r}; narrow "
                    f"the patterns or correct them. Near names: {_near(missing, list(candidates))}"
                )
        return found

    def _matching(self, word: str) -> tuple[_Pattern, _Matches]:
        """The word as a name, else as an indexed name, else as a pattern for either."""
        if word in self.column:
            return (word,), {word: []}
        patterns: list[_Pattern] = [(word + "[", "]")]
        if "*" in word:
            patterns += [tuple(word.split("*")), tuple(f"{word}[*]".split("*"))]
        for pattern in patterns:
            head, tail = pattern[0], pattern[-1]
            framed = [name for name in self.column if name.startswith(head) and name.endswith(tail)]
            tried = ((name, _starred(pattern, name)) for name in framed)
            if matches := {name: texts for name, texts in tried if texts is not None}:
                return pattern, matches
        known = list(self.column) if "[" in word else list({n.partition("[")[0] or n for n in self.column})
        raise InputError(f"{word!r} matches no variable; correct it. Near names: {_near(word, known)}")


def _starred(pattern: _Pattern, name: str) -> list[str] | None:
    """The texts for the stars, each as short as it can be. The name starts and ends as the pattern does.

    A regular expression would backtrack, and could take very long over many stars.
    """
    start, end = len(pattern[0]), len(name) - len(pattern[-1])
    if start > end:
        return None
    texts = []
    for part in pattern[1:-1]:
        if (place := name.find(part, start, end)) < 0:
            return None
        texts.append(name[start:place])
        start = place + len(part)
    return [*texts, name[start:end]]


def _filled(pattern: _Pattern, texts: Sequence[str]) -> str:
    return pattern[0] + "".join(map(operator.add, texts, pattern[1:]))


def _near(word: str, names: Sequence[str]) -> str:
    """difflib is slow, so it ranks only the names that share the most pairs of letters with the word."""
    letter_pairs = {word[i : i + 2] for i in range(min(len(word), _COMPARED))}
    likely = heapq.nlargest(_COMPARED, names, key=lambda name: sum(map(name.__contains__, letter_pairs)))
    return listing([repr(name) for name in difflib.get_close_matches(word, likely, n=3, cutoff=0)])


def _require_leaders(instance: Instance, columns: Ints) -> None:
    for step in instance.reformulations:
        if step.follower and (k := first_true(np.isin(columns, step.follower.columns))) is not None:
            raise InputError(
                f"{instance.variables[columns[k]]!r} is a follower's variable, and with a conflict the "
                "follower would not be a linear program; put conflicts on the leader's variables only"
            )


def _new_pairs(instance: Instance, pairs: Ints) -> Ints:
    """In their order, without repeats."""
    sets = instance.sets
    known = sets.select(np.flatnonzero(sets.sizes == 2)).members.reshape(-1, 2)
    both = np.vstack([known, pairs])
    _, firsts = np.unique(both.min(axis=1) * len(instance.variables) + both.max(axis=1), return_index=True)
    return both[np.sort(firsts[firsts >= len(known)])]
