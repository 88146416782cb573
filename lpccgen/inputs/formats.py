"""The table of input formats, and which of them a file has.

A format is a module or folder of this package with `read(source: Source) -> Instance | list[Request]`, and a
line here. Its module is imported only when a file needs it.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from lpccgen.core.errors import InputError


class Format(NamedTuple):
    name: str
    description: str
    suffixes: tuple[str, ...]  # in lower case, and with several parts if need be
    opening: bytes | None  # a pattern that matches from the file's first byte
    module: str
    general: bool = False  # a syntax that other formats may be written in


# The look-aheads leave `name = ...` and the like to TOML.
_MPS = rb"(?i)(?:\s*+\*.*+)*+\s*+(?:NAME|ROWS|OBJSENSE?|OBJNAME)(?!\S)(?![ \t]*+=)"
_LP = rb"(?i)(?:\s*+\\.*+)*+\s*+(?:min|max)(?:imi[sz]e|imum)?(?![^\s:\\])(?![ \t]*+=)"
_LPCCBNC = rb"\s*+\[\s*+\d++\s*+,\s*+\d++\s*+,\s*+\d++\s*+\]"
_DIMACS = rb"(?i)(?:\s*+c.*+)*+\s*+p[ \t]++\w++[ \t]++\d"
_NL = rb"\s*+[gb]\d*+(?:[ \t]++[-+.e\d]++)*+[ \t]*+(?:#.*+)?\n\s*+\d++[ \t]++\d++[ \t]++\d"
_MOF = rb'(?s)\s*+\{.*"version"\s*+:\s*+\{\s*+"m(?:aj|in)or"'
_TOML = rb"(?ms).*?^[ \t]*+(?:sense[ \t]*+=|\[\[family\]\])"

INPUT_FORMATS = (
    Format("json", "an instance or suite in JSON", (".json",), rb"\s*+\{", "native", general=True),
    Format("toml", "an instance or suite in TOML", (".toml",), _TOML, "native", general=True),
    Format("mps", "an MPS model", (".mps",), _MPS, "mps.reader"),
    Format("lp", "an LP model", (".lp",), _LP, "lp.reader"),
    Format("nl", "an AMPL model", (".nl",), _NL, "nl.reader"),
    Format("mof", "a MathOptFormat model", (".mof.json",), _MOF, "mof.reader"),
    Format("lpccbnc", "an LPCCbnc file", (), _LPCCBNC, "lpccbnc"),
    Format("dimacs", "a DIMACS graph", (".col", ".clq"), _DIMACS, "dimacs"),
)


def detect(path: Path, data: bytes) -> Format:
    """The format that the content shows, or else the suffix, or else the general syntax that it looks like.

    A general syntax's suffix is believed: a .json file is only tried as the formats that end in .json.
    """
    suffix, candidates = _split(path)[1], list(INPUT_FORMATS)
    for syntax in (s for f in INPUT_FORMATS if f.general for s in f.suffixes if suffix.endswith(s)):
        candidates = [f for f in candidates if any(s.endswith(syntax) for s in f.suffixes)]
    found = (
        _by_content((f for f in candidates if not f.general), data)
        or next((f for f in candidates if suffix in f.suffixes), None)
        or _by_content((f for f in candidates if f.general), data)
    )
    if not found:
        raise InputError(f"its format is not recognised; give {listing()}")
    if suffix == ".col" and found.name == "dimacs" and not is_graph(data):
        for model in filter(os.path.isfile, (path.with_name(stem(path) + end) for end in (".nl", ".nl.gz"))):
            raise InputError(f"it holds the names for {model}, which is read with it; give only that file")
    return found


def is_general(path: Path) -> bool:
    """Whether its suffix is that of a general syntax, which is believed whatever the content."""
    return _split(path)[1].endswith(tuple(s for f in INPUT_FORMATS if f.general for s in f.suffixes))


def is_graph(data: bytes) -> bool:
    """A .col file is a DIMACS graph, or else the names of an .nl file's columns."""
    return bool(re.match(_DIMACS, data))


def listing() -> str:
    """Every format, as part of a sentence."""
    *most, last = (
        f"{f.description} ({', '.join(f.suffixes)})" if f.suffixes else f.description for f in INPUT_FORMATS
    )
    return f"{', '.join(most)} or {last}"


def stem(path: Path) -> str:
    """The file's name without .gz and its suffix, as valid Unicode."""
    return _split(path)[0].encode(errors="replace").decode()


def _split(path: Path) -> tuple[str, str]:
    """The stem, and the longest suffix in the table that fits, or else the file's last."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    known = (s for f in INPUT_FORMATS for s in f.suffixes if plain.name[1:].lower().endswith(s))
    if suffix := max(known, key=len, default=""):
        return plain.name[: -len(suffix)], suffix
    return plain.stem, plain.suffix.lower()


def _by_content(candidates: Iterable[Format], data: bytes) -> Format | None:
    return next((f for f in candidates if f.opening and re.match(f.opening, data)), None)
