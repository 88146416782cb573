"""The aux file beside a model. Other programs write .aux and .txt files too."""

import os
import re
from itertools import product
from pathlib import Path

from lpccgen.core.errors import InputError, collecting_warnings, warn
from lpccgen.inputs.parsing.text import read_bytes

_HEAD = 2**16
_LATEX = re.compile(rb"(?:\s*+%.*+)*+\s*+\\[a-z@]{2}")
_TRACE = re.compile(rb"(?im)\A\s*+(?:@|[NM](?!\S))|^[ \t]*+(?:(?:L[CRO]|OS)(?!\S)|@(?:NUM|VARS|CONST))")
_KEYWORD = re.compile(rb"(?i)(?<!\S)(?:L[CRO]\s|@(?:NUM|VARS|CONST))")
_CLEAR = re.compile(
    rb"(?im)^[ \t]*+(?:@(?:NUMVARS|VARSBEGIN)(?!\S)|[NM]\s++\d++\s++[NM]\s++\d++\s++(?:L[CRO]|OS)\s)"
)


def beside(model: Path) -> Path | None:
    plain = model.with_suffix("") if model.suffix.lower() == ".gz" else model
    stems = dict.fromkeys([plain.stem, re.sub(r"(?i)(?<=.)\.mof$", "", plain.stem)])
    for stem, suffix in product(stems, (".aux", ".AUX", ".aux.gz", ".AUX.gz", ".AUX.GZ", ".txt")):
        path = plain.with_name(stem + suffix)
        if path == model or not os.path.lexists(path) or os.path.isdir(path):
            continue
        if _CLEAR.search(_head(path)) if suffix == ".txt" else _is_aux(path):
            return path
    return None


def _is_aux(path: Path) -> bool:
    """A file that cannot be read may be a damaged aux file, so it counts as one."""
    if _LATEX.match(head := _head(path)) and not _TRACE.search(head):
        return False
    try:
        with collecting_warnings():
            data = read_bytes(path)
    except InputError as error:
        raise InputError(f"{path}: {error}; if it states no follower, give --no-aux") from None
    if _TRACE.search(data) or _KEYWORD.search(data):
        return True
    warn(f"{path} does not look like a follower's aux file, so we leave it out; --no-aux hides this warning")
    return False


def _head(path: Path) -> bytes:
    """The ASCII characters at the start, in whichever encoding."""
    try:
        with open(path, "rb") as file:
            return file.read(_HEAD).translate(None, bytes([0, *range(128, 256)])).replace(b"\r", b"\n")
    except OSError:
        return b""
