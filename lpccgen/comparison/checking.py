"""All of a folder's runs: collected, checked instance by instance, and put in the instance's sense."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from lpccgen.comparison.claims import Referee
from lpccgen.comparison.collecting import Collector, Found
from lpccgen.comparison.points import Point, PointChecker
from lpccgen.folder.files import sha256_of
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileEntry, InstanceEntry, disputed_paths
from lpccgen.folder.runs import Run
from lpccgen.support.wording import counted


class Checked(NamedTuple):
    runs: list[Run]
    warnings: list[str]


def check_runs(folder: Folder) -> Checked:
    everything = Collector(folder).runs()
    by_instance: dict[str, list[tuple[Found, FileEntry]]] = defaultdict(list)
    digest = cache(lambda path: sha256_of(folder.path(path)))
    for found in everything:
        if (entry := found.entry) is None or found.run.fault == "replaced":
            continue
        if digest(entry.path) != entry.sha256:
            found.reject("replaced", f"{entry.path} is missing or was edited; generate it again")
        else:
            by_instance[entry.instance].append((found, entry))
    optima, disputed = {o.instance: o for o in folder.optima}, disputed_paths(folder.checks)
    warnings, unchecked = [], 0
    for name, runs in by_instance.items():
        referee = Referee(folder, folder.instances[name], optima.get(name), disputed)
        _check_instance(folder, folder.instances[name], runs, referee)
        warnings += referee.warnings
        unchecked += referee.unchecked
    if unchecked:
        warnings.append(
            f"the claims of {counted(unchecked, 'run')} were checked only against the runs' solutions; "
            f"run `lpccgen verify {folder.root}`, and compare again"
        )
    for found in everything:
        found.run.detail = found.run.detail or "; ".join(found.notes)
    return Checked([found.run for found in everything], warnings)


def _check_instance(
    folder: Folder, instance: InstanceEntry, runs: list[tuple[Found, FileEntry]], referee: Referee
) -> None:
    checker = PointChecker(folder, instance)
    points: dict[Found, Point | None] = {}
    for found, entry in runs:
        run, log = found.run, found.log
        sign = 1 if entry.sense == instance.sense else -1  # --minimize negates a file's objective
        if not run.fault:
            run.objective, run.bound = (
                None if v is None else sign * v + 0.0 for v in (log.objective, log.bound)
            )
        claims_solution = not run.fault and (log.objective is not None or run.status == "optimal")
        if claims_solution or (run.fault == "unknown_log" and found.solution):
            points[found] = point = checker.check(found, entry)
            if point and not run.fault and run.objective is None:
                run.objective = sign * point.objective + 0.0
            if point:
                run.checked_objective = point.instance_objective
                referee.admit(found, entry, point)
    for found, entry in runs:
        if not found.run.fault:
            referee.judge(found, entry, points.get(found))
