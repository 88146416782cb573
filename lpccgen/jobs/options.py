"""How inputs are read, and which files are written. `core.options` has what decides a formulation."""

from dataclasses import dataclass
from pathlib import Path

from lpccgen.core import limits
from lpccgen.core.catalogue import FORMATS
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Sense
from lpccgen.folder.files import file_stem
from lpccgen.folder.labels import require_valid_label


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    sense: Sense | None = None  # overrides the input's
    aux: Path | bool | None = None  # the follower's file; False ignores the one beside the model
    conflicts: tuple[tuple[str, str], ...] = ()  # to add, as names or patterns

    @property
    def named_aux(self) -> Path | None:
        return self.aux if isinstance(self.aux, Path) else None


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    variants: tuple[str, ...] | None = None  # None asks for the defaults, which may be left out
    formats: tuple[str, ...] = FORMATS
    gzip: bool = False
    minimize: bool = False
    max_nonzeros: int = limits.FILE_NONZEROS
    fresh: bool = False  # find cuts again, even where a stored pool fits
    pools_from: Path | None = None  # absolute, since a worker may have another working directory
    label: str | None = None  # the folder's name for the one variant

    def __post_init__(self) -> None:
        if self.label is not None:
            require_valid_label(self.label)
            if self.variants is None or len(self.variants) != 1:
                raise InputError("--label names a single variant; give one --variant")

    def name_of(self, variant: str) -> str:
        """What the folder and its tables call the variant."""
        return self.label or variant

    def paths(self, variant: str, name: str) -> list[str]:
        ending = ".gz" if self.gzip else ""
        stem = f"{self.name_of(variant)}/{file_stem(name)}"
        return [f"{stem}.{file_format}{ending}" for file_format in self.formats]
