"""Conflicts that are added to a model by names, or by patterns whose stars stand for the same texts."""

import difflib
import heapq
import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np

from lpccgen.core.arrays import Ints, Sets
from lpccgen.core.errors import InputError, listing, located, warn
from lpccgen.core.instance import Instance
from lpccgen.core.masks import first_true
from lpccgen.inputs.described_products import declared_columns

NamePairs = Sequence[tuple[str, str]]
_Pattern = tuple[str, ...]  # the plain texts before, between and after the stars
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
            found.append(names.pairs(first, second))
    pairs: Ints = np.vstack(found)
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

    def pairs(self, first: str, second: str) -> Ints:
        """Two columns in each row."""
        (left, lefts), (right, rights) = self._matching(first), self._matching(second)
        if len(left) != len(right):
            raise InputError(
                "they do not pair up; give two single variables, two indexed ones, or two patterns with "
                "equally many stars"
            )
        left_columns, right_columns = self._columns(lefts), self._columns(rights)
        partners = self._columns(_renamed(lefts, left, right))
        # From both sides, since a name may fit a pattern with several stars in more than one way.
        unreached = np.flatnonzero(~np.isin(right_columns, partners))
        their_partners = self._columns(_renamed([rights[k] for k in unreached], right, left))
        firsts = np.append(left_columns, their_partners)
        wanted = np.column_stack([firsts, np.append(partners, right_columns[unreached])])
        found: Ints = wanted[(wanted >= 0).all(axis=1)]
        if (k := first_true(found[:, 0] == found[:, 1])) is not None:
            name = next(name for name, column in self.column.items() if column == found[k, 0])
            raise InputError(f"this pairs {name!r} with itself; name two different variables")
        # A name may fit both patterns, as 'discharge' fits '*charge'. One partner is then enough.
        if alone := [lefts[k] for k in np.flatnonzero(~np.isin(left_columns, found))]:
            raise _no_partner(alone, left, right, rights)
        if alone := [rights[k] for k in np.flatnonzero(~np.isin(right_columns, found))]:
            raise _no_partner(alone, right, left, lefts)
        return found

    def _columns(self, names: Sequence[str]) -> Ints:
        """-1 where there is no such variable."""
        return np.fromiter(map(self.column.get, names, repeat(-1)), np.int64, len(names))

    def _matching(self, word: str) -> tuple[_Pattern, list[str]]:
        """The word as a name, else as an indexed name, else as a pattern for either."""
        if word in self.column:
            return (word,), [word]
        patterns: list[_Pattern] = [(word + "[", "]")]
        if "*" in word:
            patterns += [tuple(word.split("*")), tuple(f"{word}[*]".split("*"))]
        for pattern in patterns:
            head, tail, least = pattern[0], pattern[-1], sum(map(len, pattern))
            matches = [n for n in self.column if n.startswith(head) and n.endswith(tail) and len(n) >= least]
            if len(pattern) > 2:
                matches = [name for name in matches if _starred(pattern, name)]
            if matches:
                return pattern, matches
        known = list(self.column) if "[" in word else list({n.partition("[")[0] or n for n in self.column})
        raise InputError(f"{word!r} matches no variable; correct it. Near names: {_near(word, known)}")


def _starred(pattern: _Pattern, name: str) -> list[str]:
    """The texts for the stars, each as short as it can be; none if the name does not fit.

    The name starts and ends as the pattern does. A regular expression would backtrack, and could take very
    long over many stars.
    """
    start, end = len(pattern[0]), len(name) - len(pattern[-1])
    texts = []
    for part in pattern[1:-1]:
        if (place := name.find(part, start, end)) < 0:
            return []
        texts.append(name[start:place])
        start = place + len(part)
    return [*texts, name[start:end]]


def _renamed(names: Sequence[str], own: _Pattern, other: _Pattern) -> list[str]:
    """The other pattern for each name, with the texts that its own pattern's stars stand for."""
    if len(own) == 2:  # the usual case, and several times quicker
        (head, tail), text = other, slice(len(own[0]), -len(own[1]) or None)
        return [f"{head}{name[text]}{tail}" for name in names]
    return [other[0] + "".join(map(operator.add, _starred(own, name), other[1:])) for name in names]


def _no_partner(alone: Sequence[str], own: _Pattern, other: _Pattern, others: Sequence[str]) -> InputError:
    (missing,) = _renamed(alone[:1], own, other)
    more = f" (nor have {len(alone) - 1:,} more)" if len(alone) > 1 else ""
    return InputError(
        f"{alone[0]!r} has no partner{more}, since there is no variable {missing!r}; narrow "
        f"the patterns or correct them. Near names: {_near(missing, others)}"
    )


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
