"""How long each model took to make. The file is hidden, since all others are the same from run to run."""

from contextlib import suppress
from pathlib import Path

import msgspec

from lpccgen.folder.files import inside

TIMES = ".lpccgen-times"


class Timing(msgspec.Struct, frozen=True, omit_defaults=True):
    key: str  # a model's recipe, or the digest of a stored pool
    seconds: float
    pool: str = ""  # the key of the model's pool, whose time comes on top


class Times:
    """Lines are only appended, and the last one for a key counts."""

    def __init__(self, root: Path) -> None:
        self._file = inside(root, TIMES)
        self._timings: dict[str, Timing] = {}
        for line in self._file.read_bytes().splitlines() if self._file.is_file() else ():
            with suppress(ValueError, RecursionError):  # a kill can cut a line short
                timing = msgspec.json.decode(line, type=Timing)
                self._timings[timing.key] = timing

    def seconds(self, key: str) -> float | None:
        """None unless every part is known."""
        timing = self._timings.get(key)
        if timing is None or not timing.pool:
            return timing.seconds if timing else None
        pool = self._timings.get(timing.pool)
        return timing.seconds + pool.seconds if pool else None

    def record(self, timing: Timing) -> None:
        self._timings[timing.key] = timing
        with self._file.open("ab") as stream:
            stream.write(b"\n" + msgspec.json.encode(timing))
