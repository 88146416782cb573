"""`generate`, into a folder or a stream."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import BinaryIO

from lpccgen.api.calls import Reporter, public, shown
from lpccgen.api.keywords import Given, PathLike, Words, options_of
from lpccgen.api.loading import sources_of
from lpccgen.core import limits
from lpccgen.core.catalogue import FORMATS
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance, Sense
from lpccgen.core.options import TIME_LIMIT
from lpccgen.folder.records import Manifest
from lpccgen.jobs import generate as job
from lpccgen.jobs.generate import Generated as Generated
from lpccgen.jobs.plan import Output, Planned, plan
from lpccgen.jobs.write import stream_file
from lpccgen.support.progress import Progress
from lpccgen.support.wording import counted
from lpccgen.workers import Workers


@public()
def generate(
    inputs: PathLike | Instance | Iterable[PathLike | Instance],
    out: PathLike = "out",
    *,
    sense: Sense | None = None,
    aux: PathLike | bool | None = None,
    variant: Words | None = None,
    format: Words | None = None,
    gzip: bool = False,
    minimize: bool = False,
    max_nonzeros: int = limits.FILE_NONZEROS,
    cover: str | None = None,
    level: int = 1,
    reach: int = 1,
    literal: bool = False,
    binary_q: bool = False,
    cutoff: float | None = None,
    big_m: float | Mapping[str, float] | None = None,
    cuts: Words = "all",
    rounds: int | None = None,
    stall: float | None = None,
    strengthen: bool = False,
    pool: PathLike | None = None,
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: Reporter = None,
) -> Manifest:
    """Write the files, and return the folder's manifest. The keywords are those of `lpccgen generate`.

    If some files cannot be written, the others are finished and kept, and then InputError is raised.
    """
    given = {**locals(), "out": Path(out)}
    if str(out) == "-":
        raise InputError("out is '-', which only the command streams to; name a folder, or use write")
    done = write_folder(given)
    if done.failures:
        kept = counted(len(done.manifest.files), "file")
        raise InputError("\n".join([*done.failures, f"{out} keeps what was finished, and holds {kept}"]))
    return done.manifest


def write_folder(given: Given) -> Generated:
    options, output = options_of(given), output_of(given)
    with shown(given["progress"]) as progress:
        planned = plan_of(given, output, progress)
        with Workers(given["jobs"], given.get("scheduler")) as workers:
            return job.generate(given["out"], planned, options, output, workers, progress)


def write_stream(given: Given, stream: BinaryIO) -> None:
    output = output_of(given)
    if not output.variants or (len(output.variants), len(output.formats)) != (1, 1):
        raise InputError("--out - streams a single file; give one --variant and one --format")
    with shown(given["progress"]) as progress:
        item, *others = plan_of(given, output, progress)
        if others or not item.builder:
            raise InputError(
                f"--out - streams a single file, but there are {len(others) + 1} instances; give one"
            )
        show = partial(progress.show, item.entry.name)
        stream_file(item.builder, item.entry, output.variants[0], output, stream, show)


def plan_of(given: Given, output: Output, progress: Progress) -> list[Planned]:
    options = options_of(given)
    return plan(sources_of(given, progress), options, output, progress)


def output_of(given: Given) -> Output:
    return Output(
        variants=given.get("variant"),
        formats=given.get("format") or FORMATS,
        gzip=given["gzip"],
        minimize=given["minimize"],
        max_nonzeros=given["max_nonzeros"],
        fresh=given["fresh"],
        pools_from=given["pool"].absolute() if given.get("pool") else None,
    )
