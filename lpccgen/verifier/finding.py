"""A check of one file, before it is stored with that file's path."""

from typing import NamedTuple

from lpccgen.folder.records import CheckOutcome, SkipCause


class Finding(NamedTuple):
    name: str
    outcome: CheckOutcome
    detail: str = ""
    wrong_solver: str = ""
    cause: SkipCause = ""
