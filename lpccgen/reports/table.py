"""One table, as plain text, CSV, Markdown and LaTeX."""

import csv
import io
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lpccgen.core.errors import printable
from lpccgen.support.spelling import as_cell
from lpccgen.support.templating import markdown

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}


@dataclass(frozen=True)
class Number:
    """Shown rounded, and kept whole in CSV."""

    value: float
    style: str = ".2f"
    remark: str = ""

    def __str__(self) -> str:
        return format(self.value, self.style) + self.remark


Cell = str | Number | None


def number(value: float | None, style: str = ".2f") -> Cell:
    return None if value is None else Number(value, style)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()  # sentences below it; CSV has none, and LaTeX has them as comments
    subtitles: Sequence[str] = ()  # a second line of the header, which CSV lacks too

    def head(self, most: int) -> "Table":
        return replace(self, rows=self.rows[:most])

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[i], Number) for row in self.rows) for i in range(len(self.header))]

    @property
    def titles(self) -> list[str]:
        return [printable(title) for title in self.header]

    @property
    def _heading(self) -> list[list[str]]:
        return [self.titles, list(map(printable, self.subtitles))] if any(self.subtitles) else [self.titles]

    @property
    def sentences(self) -> list[str]:
        return [printable(f"{note}.") for note in self.notes]

    @property
    def shown(self) -> list[list[str]]:
        return [["" if cell is None else printable(str(cell)) for cell in row] for row in self.rows]

    def text(self) -> str:
        lines, numeric = [*self._heading, *self.shown], self.numeric
        widths = [max(_width(line[i]) for line in lines) for i in range(len(self.header))]
        rule = ["-" * width for width in widths]
        rule[-1] = rule[-1][:30]  # a column of notes can be very wide
        lines.insert(len(self._heading), rule)

        def padded(i: int, cell: str) -> str:
            space = " " * (widths[i] - _width(cell))
            return space + cell if numeric[i] else cell + space

        body = ["  ".join(padded(i, cell) for i, cell in enumerate(line)).rstrip() for line in lines]
        return "".join(f"{line}\n" for line in (*body, *self.sentences))

    def csv(self) -> str:
        stream = io.StringIO()
        csv.writer(stream).writerows(
            [_for_spreadsheet(cell) for cell in row] for row in (self.header, *self.rows)
        )
        # Excel reads UTF-8 only after a byte-order mark.
        return stream.getvalue() if stream.getvalue().isascii() else "\ufeff" + stream.getvalue()

    def markdown(self) -> str:
        titles = [" ".join(parts).rstrip() for parts in zip(*self._heading, strict=True)]
        lines = [[markdown(cell) for cell in row] for row in (titles, *self.shown)]
        lines.insert(1, ["--:" if is_number else "---" for is_number in self.numeric])
        body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return body + "".join(f"\n{markdown(sentence)}\n" for sentence in self.sentences)

    def latex(self) -> str:
        escapes = str.maketrans(_LATEX)

        def line(row: Sequence[str]) -> str:
            # Two hyphens, as in a flag, would be set as a dash.
            return " & ".join(cell.translate(escapes).replace("--", "-{}-") for cell in row) + r" \\"

        columns = "".join("r" if is_number else "l" for is_number in self.numeric)
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            *map(line, self._heading),
            r"\hline",
            *map(line, self.shown),
            r"\hline",
            r"\end{tabular}",
            *(f"% {sentence.translate(escapes)}" for sentence in self.sentences),
        ]
        return "\n".join(lines) + "\n"


def _for_spreadsheet(cell: Cell) -> str | float | None:
    if isinstance(cell, Number):
        return cell.value
    return cell and as_cell(cell)


def _character_width(character: str) -> int:
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(map(_character_width, text))
