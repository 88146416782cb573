"""Finding the entry that an error message should name."""

from lpccgen.core.arrays import Bools


def first_true(mask: Bools) -> int | None:
    return int(mask.argmax()) if mask.any() else None
