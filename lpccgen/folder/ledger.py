"""The record of what lpccgen wrote in a folder, which tells its files from the user's.

A line is appended before each write, so after a kill both the old and the new bytes count as ours.
The model files are not listed here, since the manifest has their hashes.
"""

import hashlib
import os
import zlib
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

import msgspec

from lpccgen.folder.files import inside, save, sha256_of

LEDGER = ".lpccgen-written"


class State(Enum):
    MISSING = auto()
    INTACT = auto()
    CUT_SHORT = auto()
    EDITED = auto()  # we wrote a file here, and this is another
    FOREIGN = auto()


class _Written(msgspec.Struct, omit_defaults=True):
    path: str
    sha256: str
    length: int
    prefixes: list[int]  # the CRC-32 of the bytes up to each checkpoint
    is_whole: bool = True  # false for what was found cut short in a folder that had no ledger


class Ledger:
    def __init__(self, root: Path) -> None:
        self._root, self._file = root, inside(root, LEDGER)
        self._written: dict[str, list[_Written]] = {}
        self._has_changed = False
        self.exists = self._file.is_file()
        for line in self._file.read_bytes().splitlines() if self.exists else ():
            with suppress(ValueError, RecursionError):  # a kill can cut a line short
                written = msgspec.json.decode(line, type=_Written)
                self._written.setdefault(written.path, []).append(written)

    def __contains__(self, relative: str) -> bool:
        return relative in self._written

    @property
    def paths(self) -> list[str]:
        return sorted(self._written)

    def state(self, relative: str, whole: bytes | None = None) -> State:
        """`whole` is what belongs there now, if that is known."""
        path, versions = self._root / relative, self._written.get(relative, [])
        if not os.path.lexists(path):
            return State.MISSING
        if not versions:
            return State.FOREIGN
        if path.is_symlink() or not inside(self._root, relative).is_file():
            return State.EDITED
        sha256 = sha256_of(path)
        for version in reversed(versions):
            if version.sha256 == sha256:
                return State.INTACT if version.is_whole else State.CUT_SHORT
        if path.stat().st_size < max(versions[-1].length, len(whole or b"")):
            content = path.read_bytes()
            if (whole and whole.startswith(content)) or _seems_cut(content, versions[-1]):
                return State.CUT_SHORT
        return State.EDITED

    def announce(self, relative: str, content: bytes) -> None:
        """Call this before the file is written, and `adopt` after."""
        written = _describe(relative, content)
        self._written.setdefault(relative, []).append(written)
        self._has_changed = True
        with self._file.open("ab") as stream:
            stream.write(b"\n" + msgspec.json.encode(written))

    def adopt(self, relative: str, content: bytes, *, is_whole: bool = True) -> None:
        """From now on these bytes alone are ours."""
        versions = [_describe(relative, content, is_whole)]
        self._has_changed |= self._written.get(relative) != versions
        self._written[relative] = versions

    def forget(self, relative: str) -> None:
        self._has_changed |= self._written.pop(relative, None) is not None

    def save(self) -> None:
        if self._has_changed:
            lines = (msgspec.json.encode(version) for path in self.paths for version in self._written[path])
            save(self._file, b"\n".join(lines) + b"\n")
            self._has_changed = False


def _checkpoints(length: int) -> list[int]:
    powers = (2**k for k in range(3, length.bit_length()))
    return sorted({*powers, *(length * k // 32 for k in range(1, 32))} - {0})


def _prefixes(content: bytes, checkpoints: list[int]) -> list[int]:
    view, sums, start, crc = memoryview(content), [], 0, 0
    for end in checkpoints:
        crc, start = zlib.crc32(view[start:end], crc), end
        sums.append(crc)
    return sums


def _describe(relative: str, content: bytes, is_whole: bool = True) -> _Written:
    prefixes = _prefixes(content, _checkpoints(len(content)))
    return _Written(relative, hashlib.sha256(content).hexdigest(), len(content), prefixes, is_whole)


def _seems_cut(content: bytes, written: _Written) -> bool:
    """It agrees with ours up to the last checkpoint in it, and stops there or in the middle of a line."""
    reached = [end for end in _checkpoints(written.length) if end <= len(content)]
    if not reached or len(content) >= written.length:
        return not content
    if _prefixes(content, reached) != written.prefixes[: len(reached)]:
        return False
    return reached[-1] == len(content) or not content.endswith(b"\n") or written.path.endswith(".gz")
