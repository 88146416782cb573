"""Paths that stay inside the folder, and files that appear only when complete."""

import gzip
import hashlib
import os
import re
import shutil
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from lpccgen.core.errors import InputError, warn
from lpccgen.support import leases

_PARTIAL = ".lpccgen-partial"
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def file_stem(name: str) -> str:
    """The instance's name if it is a safe file name everywhere; else a cleaned one with a digest."""
    if re.fullmatch(r"\w[\w.+-]{0,99}", name, re.ASCII) and not _WINDOWS_DEVICE.fullmatch(name):
        return name
    cleaned = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60] or "instance"
    return f"{cleaned}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def inside(root: Path, relative: str) -> Path:
    """`root / relative`, refused if it leaves the folder by its spelling or through a link."""
    spelling = PureWindowsPath(relative)  # reads both kinds of separator, and drives
    if relative and relative.isprintable() and not spelling.anchor and ".." not in spelling.parts:
        path = root / relative
        if os.path.realpath(path).startswith(os.path.join(os.path.realpath(root), "")):
            return path
    raise InputError(f"{root}: the path {relative!r} leaves the folder; keep every path and link inside it")


@contextmanager
def replacing(path: Path, *, ours: Container[str] | None = None) -> Iterator[BinaryIO]:
    """Write under a hidden name, and move to `path` only if the block ends well.

    With `ours`, a file there is first set aside, unless it has one of those digests or begins the new one.
    """
    if not (lease := leases.held()):
        path.parent.mkdir(parents=True, exist_ok=True)
    partial = (lease or path.parent) / f".{os.urandom(8).hex()}{_PARTIAL}"
    try:
        with partial.open("xb") as stream:
            yield stream
        if (
            ours is not None
            and path.is_file()
            and not _is_prefix(path, partial)
            and sha256_of(path) not in ours
        ):
            set_aside(path)
        if lease:
            leases.move_out(partial, path)
        else:
            partial.replace(path)
    except OSError as error:
        error.filename, error.filename2 = str(path), None
        raise
    finally:
        partial.unlink(missing_ok=True)


def free_path(path: Path, ending: str) -> Path:
    """The path with this ending, and with a number too if that is taken."""
    names = (f"{path.name}.{ending}{f'-{k}' if k > 1 else ''}" for k in count(1))
    return next(free for free in map(path.with_name, names) if not os.path.lexists(free))


def set_aside(path: Path) -> None:
    """Keeps the user's version of a file that the manifest needs, under a name that is free."""
    aside = free_path(path, "edited")
    with path.open("rb") as source, replacing(aside) as stream:  # a copy, which a lease allows
        shutil.copyfileobj(source, stream)
    warn(f"{path} was not as lpccgen wrote it, and is kept as {aside.name}; delete that if it is not needed")


def _is_prefix(short: Path, whole: Path) -> bool:
    with short.open("rb") as first, whole.open("rb") as second:
        return all(block == second.read(len(block)) for block in iter(lambda: first.read(2**20), b""))


def save(path: Path, content: bytes | str, *, executable: bool = False) -> None:
    with replacing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
    if executable:
        mode = path.stat().st_mode
        path.chmod(mode | (mode & 0o444) >> 2)


def remove(path: Path) -> None:
    """Tasks use this and never `unlink`, which would work without their lease."""
    if (lease := leases.held()) and path.is_file():
        path = path.replace(lease / os.urandom(8).hex())
    elif lease:
        return
    path.unlink(missing_ok=True)


def sweep_partial(root: Path) -> None:
    """Remove what killed writers left behind."""
    for pattern in (f".*{_PARTIAL}", f"*/.*{_PARTIAL}", f"cuts/*/.*{_PARTIAL}", f"starts/*/.*{_PARTIAL}"):
        for path in root.glob(pattern):
            if not path.parent.is_symlink():
                path.unlink(missing_ok=True)


def sha256_of(path: Path) -> str | None:
    """The file's digest, or None if there is no such regular file."""
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def is_blocked(path: Path) -> bool:
    """Whether something that is no directory stands where this file's directory belongs."""
    return os.path.lexists(path.parent) and not path.parent.is_dir()


def is_foreign(path: Path) -> bool:
    """Whether something is there that we did not write: ours name lpccgen in their first lines."""
    if not path.is_file():
        return path.exists()
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as stream:
            return not re.search(rb"lpccgen \d", stream.read(400))
    except (OSError, EOFError, zlib.error):
        return True
