"""Names made unique by a number: `cap`, `cap_2`, `cap_3`."""

from collections.abc import Iterable


def unique_names(names: Iterable[str], taken: set[str]) -> list[str]:
    """Each name, with a number if it is taken. The results are added to `taken`."""
    uses: dict[str, int] = {}
    chosen = []
    for stem in names:
        name = stem
        while name in taken:
            uses[stem] = uses.get(stem, 1) + 1
            name = f"{stem}_{uses[stem]}"
        taken.add(name)
        chosen.append(name)
    return chosen
