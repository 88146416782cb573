"""Recognises our files in a folder without a ledger: an earlier release wrote it, or a copy left it out.

Scripts, the README and the lists of files are known by their text. An edit of the others can escape notice,
so they are also packed into an archive before anything replaces them.
"""

import csv
import hashlib
import io
import json
import math
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from pathlib import PurePosixPath

from lpccgen.core.catalogue import VARIANTS
from lpccgen.folder.files import replacing
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileEntry, OwnAnswer
from lpccgen.folder.runs import RUNS
from lpccgen.folder.side_paths import CHECKER_PATH, checker_source, paths_of_instance
from lpccgen.folder.starts import start_files, start_paths, values_in

ARCHIVE = ".lpccgen-earlier.zip"
_MARK = re.compile(r"Written by lpccgen \d[\w.]*\w")
_RUN = re.compile(
    r"^(run [\w./+-]+ [\w./+-]+ (min|max) (sos|plain)( starts/[\w.+-]+)?|skip [\w./+-]+ '.*'"
    r"""|    "\$1" [\w./+-]+ [\w./+-]+ (min|max) [a-z-]+ \w{64} (''|starts/[\w.+-]+) '.*')\n""",
    re.M,
)
_FIRST_COLUMNS = {
    "gaps": ["instances", "count"],
    "statistics": ["instances", "variant", "count", "mean"],
    "results": ["instance", "variant", "format", "solver", "status"],
    "checks": ["outcome", "check", "instance", "files", "detail"],
    "variants": ["variant", "solver", "kind"],
    "comparison": ["solver", "variant", "kind"],
    "comparison-groups": ["instances", "solver", "variant"],
    "profiles": ["profile", "solver", "variant"],
    "runs": ["instance", "solver", "variant"],
    "solvers": ["solver", "runs", "variants"],
}
_WITH_NOTES = ("variants", "comparison", "comparison-groups")
_NOTES = re.compile(r"(?s)(?<=\|\n)\n.*|(?<=\\end\{tabular\}\n)%.*")  # below a Markdown or a LaTeX table
_FIGURE_NAME = re.compile(r"(gap-(against|by)-\w+|times|profile-[\w.+-]+)\.svg")
_FIGURE_HEAD = re.compile(r'<svg xmlns="[^"]*" width="\d+" [^>]* role="img">\n<title>')
_JSON_HEADS = {
    "solutions": b'{\n "generator": "lpccgen ',
    "cuts": b'{"version":1,"valid_for":"',
    "names": b'{\n "',
}
_SOLUTION_KEYS = {"generator", "instance", "sense", "status", "objective", "bound", "values", "added"}
# Of each script and README that a release has written, as `digest_of_fixed_text` gives them.
_RELEASED = frozenset(
    """
    b9a791ed5297 b3b98d5585e1 b4f3009253e4 3c992ac5a25f 01a8b33dca9a 3edc099cd67c f4b5558cdf69 9a8c2e1d8cfc
    6ec0b8853389 8c82ad3c77b4 70d57d52505e 1c1843b2f10a 3cd39b6813f0 bbd1676e1e47 fdca543df191 ab3a65fb770d
    18883b9dc412 01a1a226779c 97d46e1530d5 1fd8ade42656 033d6e4dd323 362d00dac0b2 45acf1d754d0 7cbd15fb9c0f
    04de05047def 1c1ba317b16d 594d660dbe7c d4324a85b411 0a0834758e6a 33a66fc23661 20c7563100e4 f033148c0f83
    5161eb593d26 cebf6f60b7e2 c9cf2f9ca89e d8cbbbcbc7f5 bf411673d439 d4bd5a738340
    """.split()  # noqa: SIM905
)


class _Condition(Enum):
    UNEDITED = auto()
    PLAUSIBLE = auto()
    CUT_SHORT = auto()
    EDITED = auto()


Findings = Iterator[tuple[str, _Condition]]


def adopt_files(folder: Folder) -> None:
    found = dict(
        [*_pages(folder), *_lists(folder), *_tables(folder), *_figures(folder), *_of_instances(folder)]
    )
    for path, finding in found.items():
        # An edited file's original bytes are lost, so the ledger gets bytes that cannot match it.
        content = b"" if finding == _Condition.EDITED else _read(folder, path)
        folder.ledger.adopt(path, content, is_whole=finding != _Condition.CUT_SHORT)
    if folder.is_read_only:
        return
    doubtful = [
        path for path, finding in found.items() if finding in (_Condition.PLAUSIBLE, _Condition.CUT_SHORT)
    ]
    if doubtful and not folder.path(ARCHIVE).exists():
        with replacing(folder.path(ARCHIVE)) as stream, zipfile.ZipFile(stream, "w") as archive:
            for path in doubtful:
                archive.writestr(path, _read(folder, path), zipfile.ZIP_DEFLATED)
    folder.ledger.save()


def digest_of_fixed_text(text: str) -> str:
    """Of a script or the README, without the parts that depend on the folder."""
    text, runs = _RUN.subn("", _MARK.sub("", text))
    text = text.replace(f"last=${{2:-${{1:-{runs}}}}}\n", "").replace(f"    total={runs}\n", "")
    if stated := re.search(r"this folder's (\d{1,9}) models", text):
        models = int(stated[1])
        each = max(math.ceil(models / 1000), 1)
        for part in (
            stated[0],
            f"--array=1-{max(math.ceil(models / each), 1)}\n",
            f"--time={70 * each}\n",
            f"\neach={each}\n",
            f"* {each}))\n",
            f"last - {each - 1}))",
        ):
            text = text.replace(part, "")
    text = re.sub(
        r"^# A set of \d+ linear programs?|^Made by lpccgen [\w.]+|^\| .* \| \d+ \|\n", "", text, flags=re.M
    )
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _read(folder: Folder, relative: str) -> bytes:
    path = folder.root / relative
    is_plain = path.is_file() and not path.is_symlink() and not path.parent.is_symlink()
    return path.read_bytes() if is_plain else b""


def _text(folder: Folder, relative: str) -> str:
    return _read(folder, relative).decode(errors="replace")


def _pages(folder: Folder) -> Findings:
    scripts = [f"scripts/{path.name}" for path in folder.root.glob("scripts/*.sh")]
    for path in ("README.md", *scripts):
        if _MARK.search((text := _text(folder, path))[:400]):
            yield path, _Condition.UNEDITED if digest_of_fixed_text(text) in _RELEASED else _Condition.EDITED
    if _read(folder, CHECKER_PATH) == checker_source():
        yield CHECKER_PATH, _Condition.UNEDITED
    if (runs := _read(folder, RUNS)).startswith(b'{\n "version": 1,\n "runs": ['):
        yield RUNS, _json_condition(runs, None)
    if _MARK.search(page := _text(folder, "report.html")):
        if "</html>" not in page:
            yield "report.html", _Condition.CUT_SHORT
        else:
            yield "report.html", _Condition.PLAUSIBLE if page.endswith("</html>\n") else _Condition.EDITED


def _figures(folder: Folder) -> Findings:
    for name in sorted(path.name for path in folder.root.glob("figures/*.svg")):
        path = f"figures/{name}"
        if _FIGURE_NAME.fullmatch(name) and _FIGURE_HEAD.match(text := _text(folder, path)):
            yield path, _Condition.PLAUSIBLE if text.rstrip().endswith("</svg>") else _Condition.EDITED


def _lists(folder: Folder) -> Findings:
    firsts: dict[str, dict[str, FileEntry]] = {variant: {} for variant in (*VARIANTS, *folder.variants)}
    for entry in folder.files:
        firsts[entry.variant].setdefault(entry.instance, entry)
    values = _stored_values(folder)
    for variant, entries in firsts.items():
        test, solu = f"{variant}.test", f"{variant}.solu"
        if listed := _text(folder, test):
            is_ours = "".join(f"{entry.path}\n" for entry in entries.values()).startswith(listed)
            if is_ours or entries:
                yield test, _Condition.UNEDITED if is_ours else _Condition.EDITED
        if entries and (lines := _text(folder, solu).splitlines()):
            is_ours = len(lines) == len(entries) and all(
                _is_our_solu_line(line, entry, values.get(entry.instance))
                for line, entry in zip(lines, entries.values(), strict=True)
            )
            yield solu, _Condition.PLAUSIBLE if is_ours else _Condition.EDITED


def _stored_values(folder: Folder) -> dict[str, list[float]]:
    results, values = folder.results(), dict[str, list[float]]()
    for instance, value in (
        *((result.instance, result.objective) for result in results.results),
        *((result.instance, result.incumbent) for result in results.results),
        *((answer.instance, answer.objective) for answer in results.own_answers),
        *((optimum.instance, optimum.objective) for optimum in results.optima),
    ):
        sizes = values.setdefault(instance, [])
        if value is not None:
            sizes.append(abs(value))
    return values


def _is_our_solu_line(line: str, entry: FileEntry, values: list[float] | None) -> bool:
    name = re.escape(PurePosixPath(entry.path.removesuffix(".gz")).stem)
    if stated := re.fullmatch(rf"=(?:opt|best)= {name} -?(\d+(\.\d+)?(e[+-]\d+)?)", line):
        return values is None or any(math.isclose(float(stated[1]), value, rel_tol=1e-9) for value in values)
    return re.fullmatch(rf"=(unkn|inf|unbd)= {name}", line) is not None


def _tables(folder: Folder) -> Findings:
    """A table was written in three formats at once, so one that the other two contradict was edited."""
    readers: dict[str, Callable[[str], list[list[str]]]] = {
        "csv": _csv_cells,
        "md": partial(_cells, r"\| (.*) \|", " | ", r"\|( (---|--:) \|)+"),
        "tex": partial(_cells, r"(.*) \\\\", " & ", r"\\hline|\\begin\{tabular\}\{[lr]+\}|\\end\{tabular\}"),
    }
    for name, head in _FIRST_COLUMNS.items():
        paths = {f"tables/{name}.{suffix}": read for suffix, read in readers.items()}
        texts = {path: _text(folder, path) for path in paths}
        if name in _WITH_NOTES:
            texts = {path: _NOTES.sub("", text) for path, text in texts.items()}
        tables = {path: read(texts[path]) for path, read in paths.items()}
        ours = {path: rows for path, rows in tables.items() if any(row[: len(head)] == head for row in rows)}
        for path, rows in ours.items():
            others = [other for key, other in ours.items() if key != path]
            is_even = all(len(row) == len(rows[0]) for row in rows)
            agrees = not others or any(_same_table(rows, other) for other in others)
            yield path, _Condition.PLAUSIBLE if is_even and agrees else _Condition.EDITED


def _csv_cells(text: str) -> list[list[str]]:
    with suppress(csv.Error):
        return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline="")))
    return []


def _cells(row: str, separator: str, rule: str, text: str) -> list[list[str]]:
    lines = [line for line in text.splitlines() if not re.fullmatch(rule, line)]
    return [found[1].split(separator) if (found := re.fullmatch(row, line)) else [line] for line in lines]


def _same_table(first: list[list[str]], second: list[list[str]]) -> bool:
    if [len(row) for row in first] != [len(row) for row in second]:
        return False
    return all(all(map(_same_cell, *rows)) for rows in zip(first, second, strict=True))


def _same_cell(first: str, second: str) -> bool:
    """Equal apart from escapes, and from the rounding and remarks that CSV leaves out."""
    with suppress(ValueError):
        numbers = [float(cell.lstrip("'").replace(",", "").partition(" ")[0]) for cell in (first, second)]
        if all(map(math.isfinite, numbers)):
            return math.isclose(*numbers, rel_tol=1e-5, abs_tol=0.0051)
    commands = r"\\text(backslash|asciitilde|asciicircum|less|greater|bar)\{\}|[\W_]"
    return re.sub(commands, "", first) == re.sub(commands, "", second)


def _of_instances(folder: Folder) -> Findings:
    for entry in folder.instances.values():
        yield from _starts(folder, entry.name)
        for path in paths_of_instance(folder, entry):
            content, head = _read(folder, path), _JSON_HEADS.get(path.partition("/")[0])
            if head and content.startswith(head):
                yield path, _json_condition(content, folder.own_answer(entry.name))
            elif content.startswith(b"\x1f\x8b") and path.startswith("proofs/"):
                yield path, _Condition.PLAUSIBLE


def _json_condition(content: bytes, answer: OwnAnswer | None) -> _Condition:
    """A pool is one line, and the others end with a brace on a line of its own."""
    if not re.search(rb"\A\{.+\n|\n\}", content):
        return _Condition.CUT_SHORT
    try:
        record = json.loads(content)
    except (ValueError, RecursionError):
        return _Condition.EDITED
    if "generator" in record:
        if not record.keys() <= _SOLUTION_KEYS:
            return _Condition.EDITED
        if answer and answer.objective is not None:
            stated = record.get("objective")
            if not isinstance(stated, float) or abs(stated - answer.objective) > answer.tolerance:
                return _Condition.EDITED
    return _Condition.PLAUSIBLE if content.endswith(b"}\n") else _Condition.EDITED


def _starts(folder: Folder, instance: str) -> Findings:
    """The starts held the same values, so those that most of them still hold are ours."""
    texts = {path: text for path in start_paths(instance) if (text := _text(folder, path))}
    votes = Counter(tuple(values_in(text).items()) for text in texts.values())
    del votes[()]
    if not votes or not any(f.traits.start for f in folder.files_of(instance)):
        return
    commonest = max(votes, key=lambda values: (votes[values], len(values)))
    ours = start_files(instance, dict(commonest))
    for path, text in texts.items():
        if text == ours[path]:
            yield path, _Condition.PLAUSIBLE
        else:
            yield path, _Condition.CUT_SHORT if ours[path].startswith(text) else _Condition.EDITED
