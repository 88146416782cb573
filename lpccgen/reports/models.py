"""What the page says of one model: its verdict, its solution, its files and each variant's value."""

from dataclasses import dataclass
from typing import NamedTuple

from lpccgen.core.errors import byte_size, printable
from lpccgen.core.gaps import gap_percent
from lpccgen.explanations.words import explanation_lines
from lpccgen.folder.records import InstanceEntry, Optimum
from lpccgen.folder.stored import proof_path
from lpccgen.reports.answers import so_far
from lpccgen.reports.handover import Handover, handover
from lpccgen.reports.solution import Listing, solution_listing
from lpccgen.reports.summary import ROOT_BOUND, Summary, solver_title
from lpccgen.reports.variant_options import flags_of

_MOST_MODELS, _MOST_VALUES = 8, 60_000  # on one page


class Line(NamedTuple):
    """One variant of one model."""

    variant: str
    value: str
    remark: str
    gap: float | None
    size: str
    seconds: float | None
    making_seconds: float | None = None


@dataclass(frozen=True)
class ModelView:
    name: str
    sense: str
    optimum: Optimum
    so_far: str
    open_gap: float | None  # between the best solution and the bound, in percent of the former
    is_searched: bool  # an early release made no search, and saved no solution
    is_encoded: bool
    proof: str  # its path, if the folder has one
    instance_path: str
    solution: Listing | None
    handover: Handover
    lines: list[Line]
    best_known: float | None  # what the gaps are to, if the optimum is unknown
    settings: dict[str, str]  # each variant's options and solver
    explanation: list[str]  # why it is infeasible or unbounded


def model_views(summary: Summary) -> list[ModelView]:
    """A folder's only instance, or else the user's own models, if they are few."""
    instances = list(summary.folder.instances.values())
    chosen = [entry for entry in instances if not entry.family or len(instances) == 1]
    if len(chosen) > _MOST_MODELS:
        return []
    return [_view(summary, entry, _MOST_VALUES // len(chosen)) for entry in chosen]


def _view(summary: Summary, entry: InstanceEntry, most_values: int) -> ModelView:
    optimum = summary.optima[entry.name]
    best, bound = optimum.incumbent, optimum.bound
    own = summary.folder.own_answer(entry.name)
    return ModelView(
        name=printable(entry.name),
        sense=entry.sense,
        optimum=optimum,
        so_far=so_far(best, bound),
        open_gap=gap_percent(bound, best) if best else None,
        is_searched=own is not None,
        explanation=explanation_lines(own.explanation) if own and own.status == optimum.status else [],
        is_encoded=summary.is_encoded(entry.name),
        proof=proof_path(entry) if optimum.proved else "",
        instance_path=entry.path,
        solution=solution_listing(summary, entry, most_values),
        handover=handover(summary, entry),
        lines=_lines(summary, entry.name),
        best_known=summary.best_known.get(entry.name),
        settings={
            variant: printable(", ".join(filter(None, [flags_of(solved[0]), solver_title(solved[1].solver)])))
            for variant in summary.variants
            if (solved := summary.solved_file(entry.name, variant))
        },
    )


def _lines(summary: Summary, name: str) -> list[Line]:
    """The exact variants, and then the bounds."""
    lines = []
    for column in (*(v for v in summary.variants if summary.traits[v].exact), *summary.columns):
        if not (solved := summary.solved_file(name, column)):
            continue
        entry, result = solved
        size, is_disputed = byte_size(entry.bytes), entry.path in summary.disputed
        remarks = [f"assumes a big M of {max(entry.big_m.values()):g}"] if entry.big_m else []
        if entry.assumed_cutoff is not None:
            remarks.append(f"assumes a cutoff of {entry.assumed_cutoff:.12g}")
        if column == ROOT_BOUND:
            if result.root_bound is not None and not is_disputed:
                value = f"{result.root_bound:.8g}"
                lines.append(
                    Line(column, value, "; ".join(remarks), summary.gap(result, at_root=True), "", None)
                )
        elif is_disputed:
            lines.append(Line(column, "failed a check", "; ".join(remarks), None, size, None))
        else:
            if result.status == "time_limit" and (result.incumbent, result.bound) != (None, None):
                remarks.append(so_far(result.incumbent, result.bound))
            value = result.status.replace("_", " ") if result.objective is None else f"{result.objective:.8g}"
            seconds = summary.solver_seconds(result)
            making = summary.folder.making_seconds(name, column)
            lines.append(Line(column, value, "; ".join(remarks), summary.gap(result), size, seconds, making))
    return lines
