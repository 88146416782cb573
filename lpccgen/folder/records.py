"""What manifest.json and results.json hold. A field added later needs a default, so old folders open."""

from collections.abc import Iterable
from typing import Any, Literal

from msgspec import Struct

from lpccgen.core import tolerances as tol
from lpccgen.core.catalogue import VARIANTS, Variant
from lpccgen.core.outcome import Status
from lpccgen.support.wording import counted

Format = Literal["mps", "lp"]
# "skipped" is the stored word for no verdict. "error" says that the file could not be read or tried.
StoredStatus = Literal["optimal", "infeasible", "unbounded", "time_limit", "skipped", "error"]
CheckOutcome = Literal["passed", "failed", "skipped", "warning"]
SkipCause = Literal["", "time_limit", "missing_value"]  # the two that reports group; others have only words
CHECKS_VERSION = 3  # stored as `judge`; raise it with stricter checks, so that older results are redone
OWN_SOLVER = "lpccgen"  # a result's solver, where our search or proof answered in a solver's place


def stored_status(status: Status) -> StoredStatus:
    return "skipped" if status == "unknown" else status


class InstanceEntry(Struct, kw_only=True, omit_defaults=True):
    name: str  # the user's text; `path` holds the safe file name made from it
    path: str
    sha256: str
    sense: Literal["min", "max"]
    group: str  # instances of one group are averaged together: the stated one, a grid point, or the name
    family: dict[str, Any] | None = None  # kind, parameters and seed of a drawn instance
    renamed: str | None = None  # path of the map from users' names to the files' names, where they differ


class FileEntry(Struct, kw_only=True, omit_defaults=True):
    path: str
    instance: str
    variant: str  # or the label that the user gave it
    format: Format
    sha256: str
    rows: int
    columns: int
    nonzeros: int
    bytes: int
    sense: Literal["min", "max"]  # the file's own, which --minimize makes differ from the instance's
    recipe: str  # digest of all that decides the model: equal recipes give equal files
    options: dict[str, Any] = {}
    exact: bool = False  # its optimum is the instance's, not a bound on it
    integers: int = 0
    sos_sets: int = 0
    negative_in_sos: bool = False  # a set's member can be negative, which CBC gets wrong
    partition: str | None = None  # digest of the cover partition
    cutoff: float | None = None
    big_m: dict[str, float] = {}  # the assumed bound on |z|, by the user's variable name
    pool: str | None = None  # path of its stored cuts
    notes: list[str] = []
    loop_time_limit: float | None = None  # set only if it ended the separation or the bound tightening
    extreme_coefficient: float | None = None  # a matrix entry that some solver drops or refuses
    coefficient_warning: str = ""  # the one of the notes that tells of it
    libraries: dict[str, str] = {}  # the versions that wrote it, of those that can change its bytes
    labels: str = ""  # the variant that wrote it, if `variant` is a label
    is_own: bool = False  # the user's own file, from `add`

    @property
    def label(self) -> str | None:
        """The name that `generate --label` gave it."""
        return self.variant if self.labels else None

    @property
    def known_variant(self) -> str | None:
        """The variant that wrote it, unless it is the user's own or this lpccgen has no such variant."""
        name = self.labels or self.variant
        return name if name in VARIANTS and not self.is_own else None

    @property
    def traits(self) -> Variant:
        """Its line in the table of variants, or a plain one for a file that has none."""
        if known := self.known_variant:
            return VARIANTS[known]._replace(name=self.variant)
        summary = "your own formulation" if self.is_own else "a variant that this lpccgen does not know"
        return Variant(self.variant, summary, exact=self.exact)

    @property
    def assumed_cutoff(self) -> float | None:
        """The cutoff, if it rests on the user's word. mip-tight usually finds its own."""
        is_own = self.traits.own_cutoff and not self.options.get("given_cutoff")
        return None if is_own else self.cutoff

    def __repr__(self) -> str:
        return f"<File {self.path!r}: {self.rows} rows, {self.columns} columns, {self.nonzeros} nonzeros>"


class Manifest(Struct, kw_only=True):
    version: Literal[1]
    generator: str = ""
    instances: list[InstanceEntry] = []
    files: list[FileEntry]

    def __repr__(self) -> str:
        return f"<Manifest: {counted(len(self.files), 'file')} of {counted(len(self.instances), 'instance')}>"


class Check(Struct, kw_only=True):
    """A check that could not be made is `skipped`, never `passed`."""

    name: str
    outcome: CheckOutcome
    instance: str
    subject: str  # for people: the paths, and any second solver
    detail: str = ""
    paths: list[str] = []  # the files that were checked
    wrong_solver: str = ""  # the solver whose answer was shown to be wrong
    cause: SkipCause = ""

    @classmethod
    def of_file(cls, name: str, outcome: CheckOutcome, instance: str, path: str, detail: str = "") -> "Check":
        return cls(name=name, outcome=outcome, instance=instance, subject=path, detail=detail, paths=[path])

    def __str__(self) -> str:
        return f"{self.subject}: {self.name}: {self.detail}"


def disputed_paths(checks: Iterable[Check]) -> set[str]:
    """The files that a failed check names, whose values must not be quoted."""
    return {path for check in checks if check.outcome == "failed" for path in check.paths}


class FileResult(Struct, kw_only=True):
    """What one solver made of one file."""

    instance: str
    variant: str
    format: Format
    status: StoredStatus
    objective: float | None = None  # in the instance's sense; null unless the status is optimal
    gap_percent: float | None = None
    seconds: float | None = None
    path: str = ""
    solver: str = "highs"
    detail: str = ""  # why it was skipped or is an error
    incumbent: float | None = None  # the best solution of a MIP that timed out
    root_bound: float | None = None  # HiGHS's bound after the root node of `mip`
    bound: float | None = None  # of a MIP that timed out
    root_gap_percent: float | None = None
    time_limit: float | None = None
    input_digest: str = ""  # of what was solved and checked against, so that a second run can skip it
    model_digest: str | None = None  # of the model as the solver read it, whatever the format
    judge: int = 1
    by_search: bool = False  # the value is lpccgen's own, in a solver's place
    as_stated: bool = False  # the file has no inferred bound, cut or cutoff
    judged_against: str = ""  # `OwnAnswer.claim` when the file was checked
    checks: list[Check] = []

    def __repr__(self) -> str:
        value = "" if self.objective is None else f", objective {self.objective:.10g}"
        gap = "" if self.gap_percent is None else f", gap {self.gap_percent:.2f}%"
        return f"<Result {self.instance!r} {self.variant} {self.format}: {self.status}{value}{gap}>"


class OwnAnswer(Struct, kw_only=True):
    """The verifier's search and proof on the stored instance, which uses no file and no big M."""

    instance: str
    sha256: str  # of the instance
    status: StoredStatus
    objective: float | None = None  # of the best solution, which solutions/ holds
    bound: float | None = None
    certified: bool = False  # no step took a solver's word, or used a tangent or an inferred bound
    seconds: float | None = None
    time_limit: float | None = None
    detail: str = ""
    constant: float = 0.0  # the part of the objective that no choice changes
    tolerance: float = tol.OBJECTIVE_ABSOLUTE  # absolute, between two values of the objective
    judge: int = 1
    encoded: bool = False  # the instance is lpccgen's encoding of a bilevel or logical model
    proved: bool = False  # the checker accepted a proof of the status and the objective
    proof_sha256: str = ""  # of the stored proof that it accepted
    proof_seconds: float = 0.0  # the time that a proof had, and did not finish in
    checks: list[Check] = []  # of the proof
    explanation: dict[str, Any] | None = None  # why it is infeasible or unbounded

    @property
    def claim(self) -> str:
        """Changes whenever what the files are compared with does."""
        return f"{self.status} {self.objective!r} {self.proved}"


class Optimum(Struct, kw_only=True):
    instance: str
    status: StoredStatus
    objective: float | None = None
    assumption: str = ""  # the cutoff or big M that it rests on, in words
    confirmed: bool = False  # proved, or else found by two computations that share no inference
    proved: bool = False  # the checker accepted a proof
    rests_on: str = ""
    incumbent: float | None = None  # without a verdict: the best solution, and the best bound
    bound: float | None = None


class Results(Struct, kw_only=True):
    version: Literal[1]
    results: list[FileResult]
    second_opinions: list[FileResult] = []  # from `verify --solver`
    own_answers: list[OwnAnswer] = []
    optima: list[Optimum] = []
    checks: list[Check] = []  # those across files; each result holds its own
