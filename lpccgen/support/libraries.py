"""The versions of lpccgen's dependencies, since a file's bytes can depend on them."""

import sys
import zlib
from collections.abc import Iterable
from functools import cache
from importlib import import_module


def versions(names: Iterable[str]) -> dict[str, str]:
    return {name: _version(name) for name in names}


@cache
def _version(name: str) -> str:
    if name == "python":
        return f"{sys.version_info.major}.{sys.version_info.minor}"
    if name == "zlib":
        return zlib.ZLIB_RUNTIME_VERSION  # zlib-ng names itself here
    if name in ("numpy", "scipy", "msgspec"):  # loaded anyway
        return str(import_module(name).__version__)
    from importlib import metadata  # slow to import

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "none"
