"""Names that every solver reads: the user's own where possible, and ours, which never collide with them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lpccgen.core.arrays import Ints, Text
from lpccgen.core.instance import Instance

LONGEST = 100  # CBC's LP reader falls back to default names past this
_LONGEST_STEM = LONGEST - 10  # leaves room for a number that makes the name unique
CONSTANT = "Constant"  # Gurobi's LP reader folds a column of this name into the objective
TAG = 1  # the byte that stands for a digit of the block's number in a template

_OTHER_CHARACTERS = r"A-Za-z0-9_(),.#${}@'"
# The words that open a section or mark a line in some reader. Gurobi also takes `cones`, and CPLEX `ints`.
_KEYWORDS = """
    st st. s.t s.t. subject such to that free bound bounds end bin binary binaries gen general generals
    int integer integers min minimum minimize minimise max maximum maximize maximise sos sos1 sos2 s1 s2
    semi semis lazy user name objsense objsens objname marker rows columns rhs ranges bounds bnd rng sets
    qsection qmatrix quadobj qcmatrix csection indicators lazycons usercuts delayedrows modelcuts gencons
    pwlobj pwlnam pwlcon pwl scenario scenarios genconstrs g.c. cones semicontinuous s.c. s.i. refrow
    intorg intend sosorg sosend ints
"""
# A leading e reads as an exponent, and inf or nan as a number.
_SAFE = re.compile(
    rf"(?!(?i:e|inf|nan|(?:{'|'.join(map(re.escape, _KEYWORDS.split()))})\Z)|{CONSTANT}\Z)"
    rf"[A-Za-z][{_OTHER_CHARACTERS}]{{0,{LONGEST - 1}}}"
)
# Every name that a formulation or writer makes up has one of these shapes, after the prefix.
OUR_COLUMNS = r"(?:L\d+)?(?:[bpq]\d+|[vw]\d+_\d+)"
_OUR_ROWS = r"(?:L\d+)?[ios]\d+[a-z]\d+|(?:ub|lb|pick|cut|set|side|void)\d+|cutoff0|obj"


@dataclass(frozen=True, eq=False)
class Names:
    variables: Text
    rows: Text
    column_prefix: str
    row_prefix: str
    renamed: dict[str, dict[str, str]]  # "variables" and "rows": the user's name to the file's

    @classmethod
    def of(cls, instance: Instance) -> "Names":
        variables, rows = _renamed(instance.variables, "x_"), _renamed(instance.rows, "r_")
        column_names = list(map(variables.get, instance.variables, instance.variables))
        row_names = list(map(rows.get, instance.rows, instance.rows))
        return cls(
            np.array(column_names, dtype=np.bytes_),
            np.array(row_names, dtype=np.bytes_),
            _free_prefix(column_names, OUR_COLUMNS),
            _free_prefix(row_names, _OUR_ROWS),
            {"variables": variables, "rows": rows},
        )

    @property
    def objective(self) -> str:
        return f"{self.row_prefix}obj"

    def new_columns(self, stem: str, numbers: Ints) -> Text:
        return np.strings.add(f"{self.column_prefix}{stem}".encode(), decimal(numbers))

    def new_rows(self, stem: str, numbers: Ints) -> Text:
        return np.strings.add(f"{self.row_prefix}{stem}".encode(), decimal(numbers))


def decimal(numbers: Ints) -> Text:
    return numbers.astype(f"S{len(str(numbers.max(initial=0)))}")


def placeholder(blocks: int) -> str:
    """What stands for the block's number in a template's names."""
    return chr(TAG) * len(str(max(blocks - 1, 0)))


def tags(blocks: int) -> NDArray[np.uint8]:
    """The digits of each block's number, padded with zeros to one width."""
    powers = 10 ** np.arange(len(placeholder(blocks)))[::-1]
    return (np.arange(blocks)[:, None] // powers % 10 + ord("0")).astype(np.uint8)


def _renamed(names: Sequence[str], prefix: str) -> dict[str, str]:
    taken = set(filter(_SAFE.fullmatch, names))
    renamed: dict[str, str] = {}
    if len(taken) == len(names):
        return renamed
    uses: dict[str, int] = {}
    for name in [name for name in names if name not in taken]:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain = re.sub(f"[^{_OTHER_CHARACTERS}]", "_", plain.replace("[", "(").replace("]", ")"))
        if not _SAFE.fullmatch(plain[:_LONGEST_STEM]):
            plain = prefix + plain
        candidate = stem = plain[:_LONGEST_STEM]
        while candidate in taken:
            uses[stem] = uses.get(stem, 1) + 1
            candidate = f"{stem}_{uses[stem]}"
        taken.add(candidate)
        renamed[name] = candidate
    return renamed


def _free_prefix(names: Sequence[str], ours: str) -> str:
    used = set(re.findall(rf"^(h\d*_|)(?:{ours})$", "\n".join(names), re.MULTILINE))
    candidates = ("", "h_", *(f"h{i}_" for i in range(len(used))))
    return next(prefix for prefix in candidates if prefix not in used)
