"""The options that a variant's files were made with, where they are not the defaults."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lpccgen.core.catalogue import CUT_FAMILIES, PAPER_FAMILIES
from lpccgen.core.options import PAPER_ROUNDS, PAPER_STALL, PROJECTED_STALL, STALL, Options
from lpccgen.folder.records import FileEntry
from lpccgen.support.wording import counted

_DEFAULTS = vars(Options()) | {"cover": "paper", "cuts": list(CUT_FAMILIES)}
_MOST_SETTINGS = 4
MIXED = "mixed"


def options_by_variant(files: Iterable[FileEntry]) -> dict[str, str]:
    """Empty for the defaults. Where a variant's files differ, it says so and counts each setting."""
    settings: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for entry in files:
        settings[entry.variant][flags_of(entry)].add(entry.instance)
    return {variant: _in_words(instances) for variant, instances in settings.items()}


def flags_of(entry: FileEntry) -> str:
    """As on the command line, after the variant that a label stands for."""
    options = dict(entry.options)
    # Only `stall` is a flag. Without one, a loop takes the rule of its kind.
    stall_rounds = options.pop("stall_rounds", 1)
    usual = {"stall": PROJECTED_STALL if stall_rounds != 1 else STALL}
    if options.get("cuts") == list(PAPER_FAMILIES):
        options["cuts"] = "paper"
        usual = {"stall": PAPER_STALL, "rounds": PAPER_ROUNDS}
    options.pop("given_cutoff", None)
    if options.get("cover") == "own":  # the default for an instance that states its cover
        del options["cover"]
    flags = [
        _flag(name, value)
        for name, value in options.items()
        if value is not None and value is not False and value != (_DEFAULTS | usual).get(name)
    ]
    # These two differ from one instance to the next, and the notes give their values.
    if entry.assumed_cutoff is not None and "cutoff" not in options:
        flags.append("--cutoff")
    if entry.big_m and "big_m" not in options:
        flags.append("--big-m")
    return " ".join(filter(None, [entry.labels, *flags]))


def _flag(name: str, value: Any) -> str:
    flag = "--" + name.replace("_", "-")
    if value is True or isinstance(value, dict):
        return flag
    return f"{flag} {','.join(map(str, value)) if isinstance(value, list) else value}"


def _in_words(instances: dict[str, set[str]]) -> str:
    if len(instances) == 1:
        return next(iter(instances))
    parts = [
        f"{flags or 'defaults'} ({counted(len(names), 'instance')})" for flags, names in instances.items()
    ]
    if len(parts) > _MOST_SETTINGS:
        parts[_MOST_SETTINGS:] = [f"and {len(parts) - _MOST_SETTINGS:,} more"]
    return f"{MIXED}: {', '.join(parts)}"
