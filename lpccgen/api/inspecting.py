"""`inspect`: an instance, its conflict graph and each variant's size, without writing a model."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lpccgen.api.calls import shown
from lpccgen.core.catalogue import VARIANTS, WEAKEST
from lpccgen.core.errors import InputError, located
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.folder.files import is_foreign, save
from lpccgen.jobs.builder import Builder
from lpccgen.jobs.options import OutputOptions, ReadOptions
from lpccgen.jobs.plan import obstacle
from lpccgen.jobs.sources import Inputs, Source, load_sources
from lpccgen.reports import inspection
from lpccgen.reports.inspection import Choice, Facts, Graph, Size
from lpccgen.support.progress import Reporter
from lpccgen.variants.parts.advice import MOST_EDGES, edges_of_longest_set, for_a_bound, for_solving
from lpccgen.writers.dialect import bytes_needed

_MOST_GROUPS = 8


class Inspected(NamedTuple):
    facts: Facts
    text: str


def load(inputs: Inputs, reading: ReadOptions, picture: Path | None, reporter: Reporter) -> list[Source]:
    """`picture`, where the conflict graph will be drawn, is checked."""
    with shown(reporter) as progress:
        sources = load_sources(inputs, reading, progress)
    if picture and len(sources) > 1:
        raise InputError(f"--draw shows one instance, but there are {len(sources)}; give one")
    if picture and (picture.suffix.lower() != ".svg" or is_foreign(picture)):
        raise InputError(f"{picture}: --draw needs a name that ends in .svg, and that no other file has")
    return sources


def each(sources: Sequence[Source], options: Options, picture: Path | None) -> Iterator[Inspected]:
    """Every instance in detail, as soon as it is known. Any picture is drawn after that."""
    for source in sources:
        builder = Builder(source.instance(), options)
        facts = _facts(builder, source.group)
        facts.variants = {variant: _size(builder, variant) for variant in VARIANTS}
        groups = _first_groups(builder.problem) if facts.graph else []
        yield Inspected(facts, inspection.detail(facts, groups))
        if picture:
            from lpccgen.reports.drawing import draw

            with located(source.path):
                save(picture, draw(builder.problem))


def by_group(sources: Sequence[Source], options: Options, reporter: Reporter) -> str:
    """A line for each grid point of a suite, and for each other input. It sizes no more than advice needs."""
    groups: dict[object, list[Facts]] = {}
    with shown(reporter) as progress:
        progress.start("Inspecting", len(sources))
        for source in sources:
            facts = _facts(Builder(source.instance(), options), source.group)
            groups.setdefault(source.group if source.family or source.stated_group else source, []).append(
                facts
            )
            progress.advance()
    return inspection.by_group(list(groups.values()))


def _facts(builder: Builder, group: str) -> Facts:
    instance, problem = builder.instance, builder.problem
    try:
        graph, note = _graph(problem), ""
    except InputError as error:
        graph, note = None, str(error)
    return Facts(
        instance=instance.name,
        group=group,
        sense=instance.sense,
        variables=problem.width,
        integers=int(instance.integer.sum()),
        rows=len(instance.rows),
        nonzeros=int(instance.matrix.nnz),
        conflicts=len(instance.sets),
        sos2_sets=len(instance.chains),
        conflicting_variables=len(instance.conflicting),
        without_bounds=len(problem.unbounded_members),
        encodings=instance.encodings,
        added_variables=instance.variables[problem.width - instance.added :],
        graph=graph,
        graph_note=note,
        to_solve=Choice(*for_solving(builder.model)),
        for_a_bound=Choice(*for_a_bound(problem)),
    )


def _graph(problem: Problem) -> Graph:
    if (edges := edges_of_longest_set(problem.instance)) > MOST_EDGES:
        raise InputError(f"not built, since one set alone has {edges:,} edges")
    conflicts = problem.conflicts
    return Graph(
        edges=len(conflicts.edges),
        largest_degree=int(conflicts.neighbours.sizes.max()),
        cover_rule=conflicts.rule,
        cover_variables=len(conflicts.cover),
        cover_groups=len(conflicts.partition),
    )


def _first_groups(problem: Problem) -> list[tuple[list[str], list[str]]]:
    names, groups = np.array(problem.instance.variables, dtype=object), problem.conflicts.partition
    return [
        (names[groups.inside[k]].tolist(), names[groups.zeroed[k]].tolist())
        for k in range(min(len(groups), _MOST_GROUPS))
    ]


def _size(builder: Builder, variant: str) -> Size:
    is_long = edges_of_longest_set(builder.instance) > MOST_EDGES
    if is_long and variant != WEAKEST and not VARIANTS[variant].exact:
        return Size(note="not sized, since it needs a long set's edges")
    note = obstacle(builder, variant, OutputOptions(variants=(variant,))) or ""
    try:
        model = builder.model(variant)
    except InputError:
        return Size(note=note)
    if not note and (cuts := builder.recipe(variant).cuts):
        note = "before its search for bounds" if cuts.tightens else "before its cuts"
    rows, columns, nonzeros = map(int, model.size)
    return Size(rows, columns, nonzeros, int(bytes_needed(model)), note)
