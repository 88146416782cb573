"""What every reader is given."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Source:
    data: bytes  # unpacked, in UTF-8 with LF line ends
    name: str  # for the instance, unless the file states one
    path: Path  # as the user gave it, for finding side files
    format: str  # the name of its line in the table, since one module may read several
    sense_given: bool = False  # the user overrides the sense, so no warning about the file's own is needed
