"""What `inspect` finds, as records and as text."""

from collections.abc import Sequence

from msgspec import Struct

from lpccgen.core.errors import byte_size, listing, printable
from lpccgen.reports.table import Cell, Number, Table
from lpccgen.support.wording import counted


class Graph(Struct, kw_only=True):
    edges: int
    largest_degree: int
    cover_rule: str
    cover_variables: int
    cover_groups: int


class Choice(Struct):
    variant: str
    reason: str


class Size(Struct):
    """The numbers are None where the variant cannot be built, and the note says why."""

    rows: int | None = None
    columns: int | None = None
    nonzeros: int | None = None
    mps_bytes: int | None = None  # an estimate
    note: str = ""


class Facts(Struct, kw_only=True):
    """One instance. These are the keys of `inspect --json`."""

    instance: str
    group: str
    sense: str
    variables: int
    integers: int
    rows: int
    nonzeros: int
    conflicts: int
    sos2_sets: int
    conflicting_variables: int
    without_bounds: int  # of the conflicting variables
    encodings: Sequence[str]
    added_variables: Sequence[str]
    graph: Graph | None
    graph_note: str  # why there is none
    to_solve: Choice
    for_a_bound: Choice
    variants: dict[str, Size] = {}


def detail(facts: Facts, first_groups: Sequence[tuple[list[str], list[str]]]) -> str:
    """`first_groups` has the names in some of the cover's groups, and of those they conflict with."""
    sets = counted(facts.conflicts, "conflict")
    if facts.sos2_sets:
        sets += f" and {counted(facts.sos2_sets, 'SOS2 set')}"
    lines = [
        f"{facts.instance}: {facts.sense}imise",
        f"  {counted(facts.variables, 'variable')} ({facts.integers:,} integer), "
        f"{counted(facts.rows, 'row')}, {counted(facts.nonzeros, 'nonzero')}",
        f"  {sets} on {counted(facts.conflicting_variables, 'variable')}, "
        f"of which {facts.without_bounds:,} lack a stated bound",
        *(f"  encoded: {sentence}" for sentence in facts.encodings),
    ]
    if added := facts.added_variables:
        lines.append(
            f"  {counted(len(added), 'added variable')}, which --all-columns shows: {listing(added)}"
        )
    if graph := facts.graph:
        lines += [
            f"  conflict graph: {counted(graph.edges, 'edge')}, largest degree {graph.largest_degree:,}",
            f"  cover ({graph.cover_rule}): {counted(graph.cover_variables, 'variable')} in "
            f"{counted(graph.cover_groups, 'group')}",
        ]
        for k, (inside, zeroed) in enumerate(first_groups):
            lines.append(f"    T{k} = {{{listing(inside)}}} against {{{listing(zeroed)}}}")
        if more := graph.cover_groups - len(first_groups):
            lines.append(f"    and {more:,} more")
    else:
        lines.append(f"  conflict graph: {facts.graph_note}")
    aims = {"To solve it": facts.to_solve, "For a bound": facts.for_a_bound}
    advice = [f"{aim}, use --variant {choice.variant}: {choice.reason}." for aim, choice in aims.items()]
    return "\n".join([*map(printable, lines), "", _sizes(facts.variants).text(), *advice])


def by_group(groups: Sequence[Sequence[Facts]]) -> str:
    rows: list[list[Cell]] = [
        [
            group[0].group,
            Number(len(group), ",d"),
            _span([facts.variables for facts in group]),
            _span([facts.rows for facts in group]),
            _span([facts.nonzeros for facts in group]),
            _span([facts.conflicts + facts.sos2_sets for facts in group]),
            ", ".join(dict.fromkeys(facts.to_solve.variant for facts in group)),
            ", ".join(dict.fromkeys(facts.for_a_bound.variant for facts in group)),
        ]
        for group in groups
    ]
    header = ["instances", "count", "variables", "rows", "nonzeros", "conflicts", "to solve", "for a bound"]
    return (
        f"{Table(header, rows).text()}\n"
        f"{counted(sum(map(len, groups)), 'instance')} in {counted(len(groups), 'group')}. "
        "The last two columns say which --variant to use.\n"
        "--detail shows each instance, with the size of each variant."
    )


def _span(counts: Sequence[int]) -> Number:
    least, most = min(counts), max(counts)
    return Number(least, ",d", f"-{most:,}" if most > least else "")


def _sizes(variants: dict[str, Size]) -> Table:
    rows: list[list[Cell]] = [
        [
            variant,
            *(None if n is None else Number(n, ",d") for n in (size.rows, size.columns, size.nonzeros)),
            None if size.mps_bytes is None else byte_size(size.mps_bytes),
            size.note,
        ]
        for variant, size in variants.items()
    ]
    return Table(["variant", "rows", "columns", "nonzeros", "MPS, about", "note"], rows)
