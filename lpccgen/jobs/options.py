"""How inputs are read, and which files are written. `core.options` has what decides a formulation."""

from dataclasses import dataclass
from pathlib import Path

from lpccgen.core import limits
from lpccgen.core.catalogue import FORMATS
from lpccgen.core.instance import Sense
from lpccgen.folder.files import file_stem


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    sense: Sense | None = None  # overrides the input's
    aux: Path | bool | None = None  # the follower's file; False ignores the one beside the model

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

    def paths(self, variant: str, name: str) -> list[str]:
        ending = ".gz" if self.gzip else ""
        return [f"{variant}/{file_stem(name)}.{file_format}{ending}" for file_format in self.formats]
