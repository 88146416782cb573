"""A run's leave to change its folder, for tasks on other machines that may outlive the run.

A lease is a hidden directory in the folder. Every change that its holder makes is one rename into or out of
that directory. Once it is gone the system refuses them all, so there is no moment between check and change.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_LIVE, _REVOKED = ".lpccgen-lease-", ".lpccgen-revoked-"
_held: ContextVar[Path | None] = ContextVar("lease", default=None)


@contextmanager
def granted(root: Path) -> Iterator[Path]:
    lease = root / f"{_LIVE}{os.urandom(8).hex()}"
    lease.mkdir()
    try:
        with suppress(OSError):
            shutil.copymode(root, lease)  # workers may run as another user
        yield lease
    finally:
        with suppress(OSError):  # the next run does it, or stops
            _revoke(lease)


def revoke_all(root: Path) -> None:
    """End the leases of killed runs."""
    for leftover in list(root.glob(f"{_REVOKED}*")):
        shutil.rmtree(leftover, ignore_errors=True)
    for lease in list(root.glob(f"{_LIVE}*")):
        _revoke(lease)


@contextmanager
def holding(lease: Path) -> Iterator[None]:
    token = _held.set(lease)
    try:
        yield
    finally:
        _held.reset(token)


def held() -> Path | None:
    return _held.get()


def move_out(staged: Path, path: Path) -> None:
    """From a lease to its place. A directory that is missing arrives with the file in it."""
    if not path.parent.is_dir():
        carrier = staged.with_name(os.urandom(8).hex())
        carrier.mkdir()
        staged = staged.rename(carrier / path.name)
        with suppress(OSError):  # another task has just brought it; any other cause shows below
            return move_out(carrier, path.parent)
    os.replace(staged, path)


def _revoke(lease: Path) -> None:
    """Renamed first, since a holder could add files faster than they are removed."""
    revoked = lease.rename(lease.with_name(lease.name.replace(_LIVE, _REVOKED)))
    shutil.rmtree(revoked, ignore_errors=True)
