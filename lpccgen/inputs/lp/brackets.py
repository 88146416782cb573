"""The quadratic terms of an LP file, which stand in square brackets.

    brackets = [sign] "[" {[sign] [number] name ("*" name | "^2")} ("]" | "]/2")

The objective's brackets must be halved, and a row's must not. Solvers disagree on the other two cases.
"""

import numpy as np

from lpccgen.core.arrays import Bools, Ints
from lpccgen.core.reformulation import Products
from lpccgen.inputs.lp.rows import Rows
from lpccgen.inputs.lp.tokens import NAME, NUMBER, Tokens, following, previous, whole_name
from lpccgen.inputs.parsing.words import where
from lpccgen.reformulations.quadratic_terms import OBJECTIVE, QuadraticTerms

FORM = "write quadratic terms as `+ [ 3 x * y - x ^ 2 ]`, followed by `/ 2` in the objective"
_NO_SIGN = "no sign stands before <word>; add + or -"
_ANY = whole_name(rb"\[|\]|\]/2")
_OPENING, _HALVING = whole_name(rb"\["), whole_name(rb"\]/2")
_TIMES, _SQUARED = whole_name(rb"\*"), whole_name(rb"\^2")


class Brackets:
    """`inside` marks the brackets and what they hold, and `factors` the variables among that."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self.inside = self.factors = self._ends = tokens.spelt(_ANY)
        if not self._ends.any():
            return
        self._opening, self._halving = tokens.spelt(_OPENING), tokens.spelt(_HALVING)
        self._closing = self._ends & ~self._opening
        depth: Ints = np.cumsum(self._opening) - np.cumsum(self._closing)
        unpaired = (depth < 0) | (depth > 1)
        unpaired[where(self._opening)[-1:]] |= depth[-1] > 0
        tokens.refuse(unpaired, f"<word> lacks its other bracket; {FORM}")
        self.inside = (depth == 1) | self._closing
        held = self.inside & ~self._ends
        times, squared = (held & tokens.spelt(sign) & ~tokens.signed for sign in (_TIMES, _SQUARED))
        self.factors = held & (tokens.kinds == NAME) & ~times & ~squared

        products = self.factors & following(times) & following(self.factors & ~tokens.signed, 2)
        squares = self.factors & following(squared)
        self._firsts, self._is_product = products | squares, products
        self._scaled = self._firsts & ~tokens.signed & previous(held & (tokens.kinds == NUMBER))
        # Every token must be a part of exactly one term.
        uses = self._firsts.astype(np.int8) + previous(self._firsts) + previous(products, 2)
        uses += following(self._scaled)
        misfits = (held & (uses != 1)) | (self._closing & tokens.signed)
        tokens.refuse(misfits, f"<word> does not fit in these brackets; {FORM}")
        starts = (self._firsts & ~self._scaled) | following(self._scaled)
        tokens.refuse(starts & ~tokens.signed & ~previous(self._opening), _NO_SIGN)

    def check_places(self, in_terms: Bools, in_objective: Bools) -> None:
        tokens = self._tokens
        if not self._ends.any():
            return
        tokens.refuse(self.inside & ~in_terms, "quadratic terms belong in the objective or a row; move them")
        neighbours = in_terms & previous(in_terms) & (self._opening | previous(self._closing))
        tokens.refuse(neighbours & ~tokens.signed, f"{_NO_SIGN}, and {FORM}")
        tokens.refuse(
            self._closing & ~self._halving & in_objective,
            "solvers differ on whether the objective's quadratic terms are halved if no `/ 2` follows them; "
            "write `] / 2`, and double the coefficients if they are meant in full",
        )
        tokens.refuse(
            self._halving & ~in_objective,
            "solvers differ on `/ 2` after a row's quadratic terms; remove it, and halve the coefficients",
        )

    def terms(self, rows: Rows, columns: Ints, width: int) -> QuadraticTerms | None:
        tokens = self._tokens
        if not self._ends.any():
            return None
        places, openings = where(self._firsts), where(self._opening)
        numbers = places - self._scaled[places]
        tokens.words.refuse_huge(numbers, tokens.values[numbers])
        weights = tokens.values[numbers] * tokens.values[openings[np.searchsorted(openings, places) - 1]]
        owners = np.searchsorted(rows.starts, places, side="right") - 1
        weights[owners == OBJECTIVE] /= 2
        seconds = places + 2 * self._is_product[places]
        first, second = columns[tokens.spellings[places]], columns[tokens.spellings[seconds]]
        return QuadraticTerms.of(owners, Products(first, second, weights), width)
