"""The optional files of names beside an .nl file."""

import os

from lpccgen.core.errors import InputError, warn
from lpccgen.inputs import formats
from lpccgen.inputs.nl.segments import Header
from lpccgen.inputs.parsing.blocks import filled_lines
from lpccgen.inputs.parsing.text import naming, read_bytes
from lpccgen.inputs.source import Source


def names(source: Source, header: Header) -> tuple[list[str], list[str], str]:
    """Of the columns, the rows and the objective. Without their file they are v0, ..., c0, ... and empty."""
    columns = _listed(source, header, ".col", header.columns, "columns")
    rows = _listed(source, header, ".row", header.rows + header.objectives, "rows and objectives")
    return (
        columns or [f"v{j}" for j in range(header.columns)],
        rows[: header.rows] or [f"c{i}" for i in range(header.rows)],
        rows[header.rows] if len(rows) > header.rows else "",
    )


def _listed(source: Source, header: Header, suffix: str, count: int, what: str) -> list[str]:
    endings = (suffix, f"{suffix}.gz", suffix.upper())
    paths = [source.path.parent / (source.name + ending) for ending in endings]
    path = next((path for path in paths if os.path.isfile(path) and path != source.path), None)
    if path is None or not count:
        return []
    with naming(path):
        data = read_bytes(path)
        if suffix == ".col" and formats.is_graph(data):
            return []
        listed = [line.strip() for _, line in filled_lines(data.decode())]
        if len(listed) != count:
            raise InputError(
                f"it has {len(listed):,} names for {count:,} {what}, so it belongs to another model; "
                "write both files again, or remove this one"
            )
        if not header.has_names:
            warn(
                "the .nl file was written without names, so these may be an older model's; if so, remove them"
            )
    return listed
