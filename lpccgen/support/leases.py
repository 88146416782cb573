"""A lease, which stops orphaned tasks on other machines from writing to a folder.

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
        with suppress(OSError):  # the next run revokes it, or refuses to go on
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
    """Move a file from a lease to its path. A missing parent is made inside the lease, and moved with it."""
    if not path.parent.is_dir():
        carrier = staged.with_name(os.urandom(8).hex())
        carrier.mkdir()
        staged = staged.rename(carrier / path.name)
        with suppress(OSError):  # another task has just made the parent; any other cause shows below
            return move_out(carrier, path.parent)
    os.replace(staged, path)


def _revoke(lease: Path) -> None:
    """Renamed first, since a holder could add files faster than they are removed."""
    revoked = lease.rename(lease.with_name(lease.name.replace(_LIVE, _REVOKED)))
    shutil.rmtree(revoked, ignore_errors=True)
