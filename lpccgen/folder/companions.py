"""What lets a folder stand alone: .test and .solu lists, solver scripts and a README."""

import math
import re
from collections import Counter
from pathlib import PurePosixPath
from typing import NamedTuple

from lpccgen.core import tolerances as tol
from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.solvers import SOLVERS, Solver
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import CHECKS_VERSION, FileEntry, Optimum, OwnAnswer, disputed_paths
from lpccgen.folder.side_paths import CHECKER_PATH, checker_source
from lpccgen.folder.stale import withdraw_report
from lpccgen.folder.starts import start_for
from lpccgen.support.templating import render


class Script(NamedTuple):
    solver: Solver
    root_only: bool = False  # it stops after the root node, for the gap table's B&C column


SCRIPTS = {solver.script: Script(solver) for solver in SOLVERS.values()}
SCRIPTS["cplex-root"] = Script(SOLVERS["cplex"], root_only=True)
# Our own paths always match. Another might not survive the solvers' own command languages.
_PLAIN_VARIANT = re.compile(r"\w[\w.+-]*", re.ASCII)
_PLAIN_PATH = re.compile(r"\w[\w.+-]*/\w[\w.+-]*\.(mps|lp)(\.gz)?", re.ASCII)


def write_companions(folder: Folder) -> None:
    if folder.is_read_only:
        return
    if folder.optima and folder.verdicts() != folder.first_verdicts:
        withdraw_report(folder)
    write_lists(folder)
    models, variants = _models(folder), folder.variants
    for name, (solver, root_only) in SCRIPTS.items():
        runs = [_run(folder, name, same) for same in models.values()]
        script = render(
            "solver.sh.j2", script=name, solver=solver, root_only=root_only, runs=runs, gap=tol.MIP_GAP
        )
        folder.save_file(f"scripts/{name}.sh", script, executable=True)
    folder.save_file("scripts/slurm.sh", render("slurm.sh.j2", models=len(models)), executable=True)
    folder.save_file(CHECKER_PATH, checker_source(), executable=True)
    readme = render(
        "folder.md.j2",
        generator=folder.generator,
        instances=len(folder.instances),
        groups=Counter(entry.group for entry in folder.instances.values()),
        variants={v: (variants[v].summary, n) for v, n in Counter(variant for variant, _ in models).items()},
        assumptions=any(entry.assumed_cutoff is not None or entry.big_m for entry in folder.files),
        starts=any(variants[variant].start for variant, _ in models),
    )
    folder.save_file("README.md", readme)


def write_lists(folder: Folder) -> None:
    """A model is listed once, by its first file. Values are in that file's own sense."""
    models, verdicts = _models(folder), _Verdicts(folder)
    # A variant that has lost its last file is still listed, so that its lists are emptied.
    for variant in dict.fromkeys([*VARIANTS, *(variant for variant, _ in models), *_listed_variants(folder)]):
        firsts = [same[0] for (own, _), same in models.items() if own == variant]
        test, solu = f"{variant}.test", f"{variant}.solu"
        if firsts or test in folder.ledger:
            folder.save_file(test, "".join(f"{entry.path}\n" for entry in firsts))
        if any(map(folder.result, firsts)) or solu in folder.ledger:
            folder.save_file(solu, "".join(map(verdicts.line, firsts)))


def _listed_variants(folder: Folder) -> list[str]:
    return [path.stem for path in sorted(folder.root.glob("*.test")) if path.name in folder.ledger]


def _models(folder: Folder) -> dict[tuple[str, str], list[FileEntry]]:
    """The files of each variant and instance."""
    models: dict[tuple[str, str], list[FileEntry]] = {}
    for entry in folder.files:
        if _PLAIN_PATH.fullmatch(entry.path) and _PLAIN_VARIANT.fullmatch(entry.variant):
            models.setdefault((entry.variant, entry.instance), []).append(entry)
    return models


class _Verdicts:
    """A relaxation's line is its file's value. An exact variant's is the instance's, where confirmed."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._optima = folder, {optimum.instance: optimum for optimum in folder.optima}
        # An M that is too small spoils its file, but not what is known of the instance.
        self._disputed = disputed_paths(check for check in folder.checks if check.name != "big M")

    def _confirmed(self, instance: str) -> Optimum | OwnAnswer | None:
        optimum, own = self._optima.get(instance), self._folder.own_answer(instance)
        if own and own.judge < CHECKS_VERSION:
            return None  # an earlier release confirmed a verdict on weaker grounds
        if optimum is None:  # `generate` has cleared the conclusions, but a proof of the instance still holds
            return own if own and own.proved else None
        return optimum if optimum.confirmed else None

    def line(self, entry: FileEntry) -> str:
        name, result = _stem(entry.path), self._folder.result(entry)
        own = self._folder.own_answer(entry.instance)
        if result is None or entry.path in self._disputed or disputed_paths(result.checks):
            return f"=unkn= {name}\n"
        status, value = result.status, result.objective
        if entry.exact:
            if verdict := self._confirmed(entry.instance):
                status, value = verdict.status, verdict.objective
            else:  # all that stands is the solution that the verifier's search has checked
                status, value = "skipped", own.objective if own else None
        if value is None:
            return {"infeasible": "=inf=", "unbounded": "=unbd="}.get(status, "=unkn=") + f" {name}\n"
        sign = 1 if entry.sense == self._folder.instances[entry.instance].sense else -1
        shown = _solu_number(sign * value + 0.0, abs(value - own.constant) if own else 0.0)
        return f"{'=opt=' if status == 'optimal' else '=best='} {name} {shown}\n"


class _Line(NamedTuple):
    """A model's line in a script."""

    path: str
    stem: str  # of its outputs, with the variant's folder
    sense: str
    kind: str  # plain, sos, or many-sets where they may crash the solver
    sha256: str
    start: str
    skip: str  # why the solver does not get it


def crashes_on_sets(solver: Solver, entry: FileEntry) -> bool:
    return entry.format == "mps" and entry.sos_sets > entry.columns and not solver.mps_takes_many_sets


def _run(folder: Folder, name: str, same: list[FileEntry]) -> _Line:
    """`same` has one model's files."""
    solver, root_only = SCRIPTS[name]
    entry = same[0]
    misreads_sense = entry.sense == "max" and not solver.reads_maximising_mps
    if misreads_sense or (entry.sos_sets and not solver.mps_takes_many_sets):
        entry = next((other for other in same if other.format == "lp"), entry)
    skip = ""
    if entry.sos_sets and not solver.reads_sos:
        skip = f"{name} cannot read SOS sets"
    elif entry.negative_in_sos and not solver.negative_sos_is_safe:
        skip = f"{name} can report a wrong optimum where a member of an SOS set may be negative"
    elif root_only and not entry.traits.root:
        skip = "the B&C column is for mip alone"
    kind = "sos" if entry.sos_sets else "plain"
    return _Line(
        path=entry.path,
        stem=f"{entry.variant}/{_stem(entry.path)}",
        sense=entry.sense,
        kind="many-sets" if crashes_on_sets(solver, entry) else kind,
        sha256=entry.sha256,
        start="" if root_only else start_for(folder, entry, solver),
        skip=skip,
    )


def _solu_number(value: float, varying: float) -> str:
    """Twelve digits of the objective's varying part, and so more where its constant takes the first ones."""
    digits = 12 + int(math.log10(max(abs(value) / varying, 1))) if varying else 17
    return f"{value:.{digits}g}" if digits < 17 else repr(value).removesuffix(".0")


def _stem(path: str) -> str:
    return PurePosixPath(path.removesuffix(".gz")).stem
