"""Bilevel programs as MibS reads them: a model with both levels, and an aux file with the follower.

The aux file gives the follower's columns, their costs, its rows and its sense; statement.py parses it. Here
its names or indices are resolved against the model.
"""

import os
from pathlib import Path

import numpy as np

from lpccgen.core.arrays import Bools, Ints
from lpccgen.core.errors import listing, suggest, warn
from lpccgen.core.instance import Instance
from lpccgen.core.masks import first_true
from lpccgen.core.reformulation import Follower
from lpccgen.inputs.bilevel.statement import Statement, Word, parse
from lpccgen.inputs.lp import reader as lp
from lpccgen.inputs.mps import reader as mps
from lpccgen.inputs.mps.lines import split_sections
from lpccgen.inputs.parsing.characters import plain
from lpccgen.inputs.parsing.draft import Draft
from lpccgen.inputs.parsing.text import naming, read_bytes
from lpccgen.inputs.source import Source
from lpccgen.reformulations.follower import with_followers
from lpccgen.reformulations.follower_checks import NOT_AN_LP, require_no_follower


def read(source: Source, aux: Path) -> Instance:
    """For an MPS or LP file, whose columns and rows have an order that indices can refer to."""
    if source.format == "mps":
        draft = mps.draft(plain(source.data))
        indexed = np.flatnonzero(~_is_n_row(draft))
    else:
        draft = lp.draft(plain(source.data, comments=lp.COMMENTS))
        indexed = np.arange(len(draft.rows))
    base = draft.instance(source.name, sense_given=source.sense_given)
    with naming(aux):
        return with_followers(base, [_follower(parse(plain(read_bytes(aux))), source, draft, indexed, base)])


def with_named_follower(base: Instance, aux: Path, *, is_asked_for: bool) -> Instance:
    """For any other format. Its writer may have reordered the model, so only names will do."""
    if base.is_bilevel and not is_asked_for:
        warn(f"it has a follower of its own, so we leave out {aux}; --no-aux hides this warning")
        return base
    require_no_follower(base)
    with naming(aux):
        stated = parse(plain(read_bytes(aux)))
        variables, rows = list(base.variables[: len(base.variables) - base.added]), list(base.rows)
        if _is_by_index(stated, variables, rows):
            raise stated.columns[0].error(
                "indices count the columns and rows of an MPS or LP file, and this model is neither; list "
                "names under @VARSBEGIN and @CONSTRSBEGIN, or give --no-aux"
            )
        columns = _found(stated.columns, variables, "column", by_index=False)
        own_rows = _found(stated.rows, rows, "row", by_index=False)
        return with_followers(base, [Follower(stated.sense, columns, np.array(stated.costs), own_rows)])


def _follower(stated: Statement, source: Source, draft: Draft, indexed: Ints, base: Instance) -> Follower:
    """The file's names and indices as those of the instance, which has lost the rows with no finite side.

    `indexed` are the draft's rows that have an index.
    """
    names = [name.decode() for name in draft.variables], [draft.rows[i].decode() for i in indexed.tolist()]
    by_index = _is_by_index(stated, *names)
    own_columns = _found(stated.columns, names[0], "column", by_index)
    own_rows = _found(stated.rows, names[1], "row", by_index)
    if by_index and source.format == "lp" and _has_mps_beside(source):
        warn(
            f"its indices may be those of {source.name}.mps; we count the LP file's columns as they first "
            f"appear, which gives the follower {listing([names[0][j] for j in own_columns.tolist()])}"
        )
    # The instance may have no row of an indicator's name, so it could not show this.
    if (k := first_true(np.isin(indexed[own_rows], draft.logic.conditions.rows))) is not None:
        raise stated.rows[k].error(
            f"the follower's row {names[1][own_rows[k]]!r} is an indicator's, and {NOT_AN_LP}; "
            "give it to the leader"
        )
    if (k := first_true(np.isin(own_columns, draft.logic.partials.columns))) is not None:
        raise stated.columns[k].error(
            f"the follower's variable {names[0][own_columns[k]]!r} is a partial integer, and {NOT_AN_LP}; "
            "give it to the leader"
        )
    is_binding = (np.isfinite(draft.row_lower) | np.isfinite(draft.row_upper))[indexed]
    columns = _among(base.variables, names[0])[own_columns]
    rows = _among(base.rows, names[1])[own_rows[is_binding[own_rows]]]
    # A quadratic row has become conflicts, or a part of the leader's objective along with its variable.
    is_gone = is_binding[own_rows] & (_among(base.rows, names[1])[own_rows] < 0)
    if draft.quadratic and (k := first_true(is_gone)) is not None:
        raise stated.rows[k].error(
            f"the follower's row {names[1][own_rows[k]]!r} is quadratic, and {NOT_AN_LP}; "
            "give it to the leader"
        )
    is_fixed = (draft.lower.values == draft.upper.values)[own_columns]
    if (k := first_true((columns < 0) & ~is_fixed)) is not None:
        raise stated.columns[k].error(
            f"the follower's variable {names[0][own_columns[k]]!r} is in a quadratic row, and {NOT_AN_LP}; "
            "give it to the leader"
        )
    return Follower(
        stated.sense, columns[columns >= 0], np.array(stated.costs)[columns >= 0], rows[rows >= 0]
    )


def _has_mps_beside(source: Source) -> bool:
    return any(os.path.isfile(source.path.parent / (source.name + end)) for end in (".mps", ".mps.gz"))


def _is_n_row(draft: Draft) -> Bools:
    types = draft.words.initials[split_sections(draft.words)[b"ROWS"].first]
    return np.pad(np.isin(types, list(b"Nn")), (0, len(draft.rows) - len(types)))


def _is_by_index(stated: Statement, columns: list[str], rows: list[str]) -> bool:
    """Nothing in the file says so. Whole numbers are indices, unless they only make sense as names."""
    lists = (stated.columns, columns), (stated.rows, rows)
    if stated.has_sections or any(word.whole is None for word in stated.columns + stated.rows):
        return False
    if not all({word.text for word in words} <= set(names) for words, names in lists):
        return True
    indices = [(word, word.whole or 0, names) for words, names in lists for word in words]
    if not all(0 <= k < len(names) for _, k, names in indices):
        return False
    ambiguous = [(word, names[k]) for word, k, names in indices if names[k] != word.text]
    if ambiguous:
        word, name = ambiguous[0]
        warn(
            f"line {word.line}: {word.text} could be an index or a name; we take it for the index of "
            f"{name!r}, as MibS does; to give names, list them under @VARSBEGIN and @CONSTRSBEGIN"
        )
    return True


def _found(words: list[Word], names: list[str], kind: str, by_index: bool) -> Ints:
    table = {name: k for k, name in enumerate(names)}
    found: dict[int, Word] = {}
    for word in words:
        k = word.whole if by_index else table.get(word.text)
        if k is None:
            fix = suggest(word.text[:200], names) if names else "remove it"
            raise word.error(f"{word.shown} is not a {kind} of the model; {fix}")
        if not 0 <= k < len(names):
            fix = "count from 0, and leave out the objective" if kind == "row" else "count from 0"
            raise word.error(f"there is no {kind} {k}, as the model has {len(names):,}; {fix}")
        if k in found:
            raise word.error(f"the {kind} {names[k]!r} was listed on line {found[k].line}; list it once")
        found[k] = word
    return np.array(list(found), dtype=np.int64)


def _among(kept: tuple[str, ...], names: list[str]) -> Ints:
    table = {name: k for k, name in enumerate(kept)}
    return np.array([table.get(name, -1) for name in names], dtype=np.int64)
