"""Expressions in prefix form as linear or quadratic functions, with the defined variables substituted.

A function is a row of a matrix whose last column is its constant. Its products are kept apart.
"""

import re

import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core.arrays import Floats, Ints, starts_of
from lpccgen.core.errors import InputError
from lpccgen.inputs.nl import opcodes
from lpccgen.inputs.nl.opcodes import COUNTED, MINUS, NEGATIVE, OVER, PLUS, SUM, TIMES
from lpccgen.inputs.nl.segments import AGAIN, Segments
from lpccgen.inputs.parsing import operators, polynomials
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import NotQuadraticError, Polynomial
from lpccgen.inputs.parsing.words import where

_NUMBERS = b"nsl"  # a real, a short and a long


class Expressions:
    """The columns are the user's, room for the results of `extremes`, the constant's, and then those of the
    defined variables. `row_names` has the rows and then the first objective."""

    def __init__(
        self, file: Segments, lower: Floats, upper: Floats, extremes: Extremes, row_names: list[str]
    ) -> None:
        self.quadratic: dict[int, Polynomial] = {}  # by segment, for those that have products
        self._lower, self._is_fixed = lower, lower == upper
        self._quadratic_segment: dict[int, int] = {}  # by column, for such defined variables
        self.file, self._width = file, file.header.columns
        self._extremes, self._row_names = extremes, row_names
        self._budget = limits.SUBSTITUTED_TERMS + len(file.words)
        self._column_of: dict[int, int] = {}
        self._constant_of: dict[int, float] = {}  # of the defined variables that hold no variable
        self._definitions: list[tuple[Ints, Floats]] = []
        self._read_tokens()
        adding = [opcode for opcode, name in opcodes.NAMES.items() if name in opcodes.WITH_RESULTS]
        has_results = np.isin(self._numbers[self._kinds == ord("o")], adding).any()
        self.one = self._width + (len(file.firsts) if has_results else 0)  # no line gives two results
        defined = file.of("V")
        counts = file.counts(defined)
        file.require_sizes(defined, np.maximum(file.sizes[defined], counts + 1))
        _, columns, values = file.entries(defined, counts, self._width + len(defined))
        starts = starts_of(counts)
        for segment, start, end in zip(defined, starts, starts[1:], strict=False):
            self._define(segment, columns[start:end].tolist(), values[start:end].tolist())

    def functions(self, segments: Ints) -> sparse.csr_array:
        """Those of C or O segments."""
        file, width = self.file, self.one + 1
        file.require_sizes(segments, np.maximum(file.sizes[segments], 1))
        lines = file.heads[segments] + 1
        is_number = (file.sizes[segments] == 1) & np.isin(self._kinds[lines], list(_NUMBERS))
        rows, values = where(is_number).tolist(), self._numbers[lines[is_number]].tolist()
        columns = [self.one] * len(rows)
        for row in where(~is_number).tolist():
            own, coefficients = self._terms(segments[row], [], [])
            self._spend(segments[row], own)
            rows += [row] * len(own)
            columns += own
            values += coefficients
        shape = (len(segments), width + len(self._definitions))
        matrix = sparse.csr_array((values, (rows, columns)), shape=shape, dtype=np.float64)
        if not self._definitions:
            return matrix
        indices, data = map(np.concatenate, zip(*self._definitions, strict=True))
        starts = starts_of(np.array([len(own) for own, _ in self._definitions]))
        defined = sparse.csr_array((data, indices, starts), shape=(len(self._definitions), width))
        return matrix[:, :width] + matrix[:, width:] @ defined

    def uses(self, segments: Ints) -> int:
        """The number of different variables in each, added up."""
        sizes = self.file.sizes[segments]
        lines, owners = self.file.lines(segments, sizes), np.repeat(segments, sizes)
        pairs = np.column_stack([owners, self._numbers[lines]])[self._kinds[lines] == ord("v")]
        return len(np.unique(pairs, axis=0))

    def _read_tokens(self) -> None:
        """For each line that may be a token, its letter and its number."""
        file = self.file
        self._kinds = file.words.initials[file.firsts]
        self._numbers = np.zeros(len(file.firsts))
        lines = where(np.isin(self._kinds, list(_NUMBERS + b"ov")))
        file.require_length(lines, 1)
        self._numbers[lines] = file.values(file.firsts[lines], joined=True)
        file.words.refuse_huge(file.firsts[lines], self._numbers[lines])

    def _define(self, segment: int, variables: list[int], values: list[float]) -> None:
        file, number = self.file, int(self.file.numbers[segment])
        place = file.firsts[file.heads[segment]]
        if number < self._width or number in self._column_of:
            raise file.words.error(place, f"<word> defines a variable that exists already; {AGAIN}")
        columns, coefficients = self._terms(segment, [self._column(j, place) for j in variables], values)
        self._spend(segment, columns)
        own, weights = np.array(columns, dtype=np.int64), np.array(coefficients, dtype=np.float64)
        parts = [(own[own <= self.one], weights[own <= self.one])]
        for k in where(own > self.one):
            inner, factors = self._definitions[own[k] - self.one - 1]
            parts.append((inner, weights[k] * factors))
        own, which = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
        sums = np.bincount(which, np.concatenate([part[1] for part in parts]), len(own)).astype(np.float64)
        if segment in self.quadratic:
            self._quadratic_segment[self.one + 1 + len(self._definitions)] = segment
        elif (own == self.one).all():
            self._constant_of[number] = float(sums.sum())
        self._column_of[number] = self.one + 1 + len(self._definitions)
        self._definitions.append((own, sums))

    def _spend(self, segment: int, columns: list[int]) -> None:
        self._budget -= sum(len(self._definitions[j - self.one - 1][0]) for j in columns if j > self.one)
        self._check_budget(segment)

    def _check_budget(self, segment: int) -> None:
        if self._budget < 0:
            raise self.file.words.error(
                self.file.firsts[self.file.heads[segment]],
                f"substituting the defined variables passes the limit of {limits.SUBSTITUTED_TERMS:,} terms "
                "at <word>; make them ordinary variables, each with an equation",
            )

    def _column(self, variable: float, place: int) -> int:
        if 0 <= variable < self._width and variable == int(variable):
            return int(variable)
        if variable != int(variable) or int(variable) not in self._column_of:
            raise self.file.words.error(
                place, f"variable {variable:g} is not defined before its use; {AGAIN}"
            )
        return self._column_of[int(variable)]

    def _terms(self, segment: int, columns: list[int], values: list[float]) -> tuple[list[int], list[float]]:
        """The linear part. A defined variable has these terms on the lines before its expression."""
        try:
            return self._linear_part(segment, columns, values)
        except InputError as error:
            raise InputError(f"{self._user_of(segment)}: {error}") from None

    def _user_of(self, segment: int) -> str:
        """The row or objective. For a defined variable, the first that depends on it."""
        file = self.file
        while file.letters[segment] == ord("V"):
            uses = where((self._kinds == ord("v")) & (self._numbers == file.numbers[segment]))
            later = np.searchsorted(file.heads, uses) - 1
            if not (later > segment).any():
                return f"defined variable {file.numbers[segment]}"
            segment = int(later[later > segment][0])
        return f"{'row' if file.letters[segment] == ord('C') else 'objective'} {self._name(segment)!r}"

    def _name(self, segment: int) -> str:
        letter, number = chr(self.file.letters[segment]), int(self.file.numbers[segment])
        if letter == "C" and number < self.file.header.rows:
            return self._row_names[number]
        return self._row_names[-1] if (letter, number) == ("O", 0) else f"{letter}{number}"

    def _linear_part(
        self, segment: int, columns: list[int], values: list[float]
    ) -> tuple[list[int], list[float]]:
        file = self.file
        first, end = file.heads[segment] + 1 + len(columns), file.heads[segment] + 1 + file.sizes[segment]
        kinds, numbers = self._kinds[first:end].tobytes(), self._numbers[first:end].tolist()
        places = file.firsts[first:end].tolist()
        linear = self._linear_terms(kinds, numbers, places)
        if linear is not None and self._quadratic_segment.keys().isdisjoint(linear[0] + columns):
            return linear[0] + columns, linear[1] + values
        parts = [self._variable(segment, j).scaled(value) for j, value in zip(columns, values, strict=True)]
        found = polynomials.total([self._polynomial(segment, kinds, numbers, places), *parts])
        if found.products:
            self.quadratic[segment] = found
        return [*found.linear, self.one], [*found.linear.values(), found.constant]

    def _polynomial(self, segment: int, kinds: bytes, numbers: list[float], places: list[int]) -> Polynomial:
        """Of an expression whose form `_linear_terms` has checked."""
        stack: list[Polynomial] = []
        self._extremes.owner = self._name(segment)
        for k in reversed(range(len(kinds))):
            if k and kinds[k - 1] == ord("o") and numbers[k - 1] in COUNTED:
                continue  # the operator's count
            if kinds[k] in _NUMBERS:
                stack.append(Polynomial(numbers[k]))
            elif kinds[k] == ord("v"):
                stack.append(self._variable(segment, self._column(numbers[k], places[k])))
            else:
                count = self._operands(numbers[k], places[k], places[k + 1 : k + 2])
                opcode, operands = int(numbers[k]), [stack.pop() for _ in range(count)]
                try:
                    stack.append(operators.applied(opcodes.NAMES[opcode], operands, self._extremes))
                except NotQuadraticError as error:
                    raise self.file.words.error(places[k], f"{opcodes.described(opcode)} {error}") from None
        return stack[0]

    def _variable(self, segment: int, column: int) -> Polynomial:
        """With its definition substituted. A fixed one is a constant."""
        if column == self.one:
            return Polynomial(1.0)
        if column < self.one:
            is_fixed = column < self._width and self._is_fixed[column]
            return Polynomial(float(self._lower[column])) if is_fixed else Polynomial(linear={column: 1.0})
        if column in self._quadratic_segment:
            found = self.quadratic[self._quadratic_segment[column]].scaled(1)
        else:
            own, values = self._definitions[column - self.one - 1]
            terms = zip(own.tolist(), values.tolist(), strict=True)
            found = polynomials.total([self._variable(segment, j).scaled(value) for j, value in terms])
        self._budget -= found.size
        self._check_budget(segment)
        return found

    def _linear_terms(
        self, kinds: bytes, numbers: list[float], places: list[int]
    ) -> tuple[list[int], list[float]] | None:
        """Two passes with no recursion: constants rise from the leaves, then factors fall from the root.

        None if the expression is not linear.
        """
        file, is_linear = self.file, True
        constants: list[float | None] = [None] * len(kinds)
        children: dict[int, list[tuple[int, float]]] = {}
        stack: list[int] = []
        for k in reversed(range(len(kinds))):
            if k and kinds[k - 1] == ord("o") and numbers[k - 1] in COUNTED:
                continue  # the operator's count
            if kinds[k] in _NUMBERS:
                constants[k] = numbers[k]
            elif kinds[k] == ord("v"):
                self._column(numbers[k], places[k])
                constants[k] = self._constant_of.get(int(numbers[k]))
            elif kinds[k] == ord("o"):
                count = self._operands(numbers[k], places[k], places[k + 1 : k + 2])
                if count > len(stack):
                    raise file.words.error(places[k], f"<word> lacks an operand; {AGAIN}")
                operands = [stack.pop() for _ in range(count)]
                weighted = _weighted(numbers[k], operands, constants)
                is_linear &= weighted is not None
                children[k] = weighted or []
                known = [factor * value for j, factor in children[k] if (value := constants[j]) is not None]
                constants[k] = sum(known) if len(known) == len(children[k]) else None
            else:
                raise file.words.error(
                    places[k], f"<word> is no number, variable or operator; {operators.WHAT_IS_READ}"
                )
            stack.append(k)
        if len(stack) > 1:
            raise file.words.error(places[stack[-2]], f"<word> follows the end of an expression; {AGAIN}")
        if not is_linear:
            return None
        columns, coefficients, pending = [], [], [(0, 1.0)]
        while pending:
            k, factor = pending.pop()
            if (value := constants[k]) is not None:
                columns.append(self.one)
                coefficients.append(factor * value)
            elif k in children:
                pending += [(j, factor * weight) for j, weight in children[k]]
            else:
                columns.append(self._column(numbers[k], places[k]))
                coefficients.append(factor)
        return columns, coefficients

    def _operands(self, operator: float, place: int, following: list[int]) -> int:
        words = self.file.words
        if operator in COUNTED:
            if not following or not re.fullmatch(rb"\d{1,12}", words[following[0]]):
                raise words.error(place, f"<word> lacks its count; {AGAIN}")
            count = int(words[following[0]])
            if not count and operator == opcodes.PIECEWISE:
                raise words.error(place, f"<word> has no slope; {AGAIN}")
            return 2 * count if operator == opcodes.PIECEWISE else count
        if operator != int(operator) or int(operator) not in opcodes.OPERANDS:
            raise words.error(place, f"the operator <word> is not known; {AGAIN}")
        return opcodes.OPERANDS[int(operator)]


def _weighted(
    operator: float, operands: list[int], constants: list[float | None]
) -> list[tuple[int, float]] | None:
    """The operation as a weighted sum of some of its operands, if it is one."""
    if operator in (PLUS, SUM):
        return [(k, 1.0) for k in operands]
    if operator in (MINUS, NEGATIVE):
        return [*((k, 1.0) for k in operands[:-1]), (operands[-1], -1.0)]
    if operator not in (TIMES, OVER):
        return None
    left, right = constants[operands[0]], constants[operands[1]]
    if operator == OVER and right:
        return [(operands[0], 1 / right)]
    if operator == TIMES and left is not None:
        return [(operands[1], left)]
    if operator == TIMES and right is not None:
        return [(operands[0], right)]
    return None
