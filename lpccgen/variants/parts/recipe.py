"""What a variant needs, and how it is built."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError
from lpccgen.core.model import Model
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem

if TYPE_CHECKING:
    from lpccgen.cuts.pool import Pool

# None while only the size is asked for, and for a variant without cuts.
OptionalPool: TypeAlias = "Pool | None"


class Method(Enum):
    """A way to find cuts. `jobs.loops` has the function for each."""

    CLIQUES = auto()
    PROJECTED = auto()
    LIFTED = auto()
    SEMIDEFINITE = auto()
    BOUND_TIGHTENING = auto()


class Extra(NamedTuple):
    """One of lpccgen's optional dependencies."""

    name: str
    package: str


@dataclass(frozen=True)
class Separation:
    """How a variant's cuts are found. They are stored, so the file can be written again with no solver."""

    name: str  # of the stored pool
    method: Method
    uses_cover: bool = True
    extra: Extra | None = None  # what its loop needs

    @property
    def lifted(self) -> bool:
        """Whether the cuts are on a hull's columns, so that the loop holds that hull in memory."""
        return self.method is Method.LIFTED

    @property
    def tightens(self) -> bool:
        """Whether it finds a cutoff and bounds too. It then needs no conflict graph."""
        return self.method is Method.BOUND_TIGHTENING

    def lacks_extra(self, options: Options) -> bool:
        return self.extra is not None and options.rounds != 0 and find_spec(self.extra.package) is None

    def require_extra(self, options: Options) -> None:
        if self.extra and self.lacks_extra(options):
            extra, package = self.extra
            raise InputError(
                f"{self.name} needs the package {package} to find its cuts; run `pip install {package}`, "
                f'or `pip install ".[{extra}]"` in lpccgen\'s folder'
            )


PROJECTED = Separation("projected", Method.PROJECTED)


@dataclass(frozen=True)
class Recipe:
    """How one variant is built, and what it needs."""

    build: Callable[[Problem, Options, OptionalPool], Model]
    options: tuple[str, ...] = ()  # the fields of Options that change its file
    needs_bounds: bool = False  # on every conflicting variable; it then takes --cutoff and --big-m
    made_exact: bool = False  # an option has given this relaxation the instance's optimum
    cuts: Separation | None = None  # it then takes --cutoff
    large: bool = False  # it can dwarf the instance, and is then written only if asked for by name
    start: Callable[[Problem, Model, "Pool"], Floats | None] | None = None  # a MIP start for its model

    @property
    def takes(self) -> set[str]:
        """Every field of Options that it uses, apart from the time limit."""
        names = set(self.options)
        if self.needs_bounds:
            names |= {"cutoff", "big_m"}
        if self.cuts:
            names |= {"cutoff", "rounds"}
            if not self.cuts.tightens:
                names.add("stall")
            if self.cuts.uses_cover:
                names.add("cover")
            if self.cuts.lifted:
                names.add("cuts")
        return names

    def under(self, options: Options) -> "Recipe":
        """The recipe as --binary-q and --strengthen change it."""
        if "binary_q" in self.options and options.binary_q:
            return replace(self, needs_bounds=True, made_exact=True)
        if "strengthen" in self.options and options.strengthen:
            return replace(self, cuts=PROJECTED)
        return self
