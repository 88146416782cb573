"""`generate`, into a folder or a stream."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from lpccgen.api.calls import public, shown
from lpccgen.api.keywords import (
    BigM,
    Conflicts,
    PathLike,
    Words,
    aux_file,
    big_m_by_name,
    input_list,
    name_pairs,
    word_list,
)
from lpccgen.api.loading import sources_of
from lpccgen.api.options import WorkOptions
from lpccgen.core import limits
from lpccgen.core.catalogue import FORMATS
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance, Sense
from lpccgen.core.options import TIME_LIMIT, Options
from lpccgen.folder.records import Manifest
from lpccgen.jobs import generate as job
from lpccgen.jobs.generate import Generated as Generated
from lpccgen.jobs.options import OutputOptions, ReadOptions
from lpccgen.jobs.plan import Planned, plan
from lpccgen.jobs.sources import Inputs
from lpccgen.jobs.write import stream_file
from lpccgen.support.progress import Progress, Reporter
from lpccgen.support.wording import counted
from lpccgen.workers import Workers


@dataclass(frozen=True)
class Generation:
    """All that `generate` and `run` need to know, but for where the files go."""

    inputs: Inputs
    reading: ReadOptions
    options: Options
    output: OutputOptions
    work: WorkOptions

    def plan(self, progress: Progress) -> list[Planned]:
        sources = sources_of(self.inputs, self.reading, self.work, progress)
        return plan(sources, self.options, self.output, progress)


@public()
def generate(
    inputs: PathLike | Instance | Iterable[PathLike | Instance],
    out: PathLike = "out",
    *,
    sense: Sense | None = None,
    aux: PathLike | bool | None = None,
    conflicts: Conflicts | None = None,
    variant: Words | None = None,
    label: str | None = None,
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
    big_m: BigM | None = None,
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
    if str(out) == "-":
        raise InputError("out is '-', which only the command streams to; name a folder, or use write")
    options = Options(
        cover=cover,
        level=level,
        reach=reach,
        literal=literal,
        binary_q=binary_q,
        cuts=word_list("cuts", cuts),
        rounds=rounds,
        stall=stall,
        time_limit=time_limit,
        cutoff=cutoff,
        big_m=big_m_by_name("big_m", big_m),
        strengthen=strengthen,
    )
    output = OutputOptions(
        variants=None if variant is None else word_list("variant", variant),
        formats=FORMATS if format is None else word_list("format", format),
        gzip=gzip,
        minimize=minimize,
        max_nonzeros=max_nonzeros,
        fresh=fresh,
        pools_from=None if pool is None else Path(pool),
        label=label,
    )
    reading = ReadOptions(sense=sense, aux=aux_file("aux", aux), conflicts=name_pairs("conflicts", conflicts))
    work = WorkOptions(jobs=jobs, scheduler=scheduler, progress=progress)
    done = write_folder(Generation(input_list("inputs", inputs), reading, options, output, work), Path(out))
    if done.failures:
        kept = counted(len(done.manifest.files), "file")
        raise InputError("\n".join([*done.failures, f"{out} keeps what was finished, and holds {kept}"]))
    return done.manifest


def write_folder(wanted: Generation, root: Path) -> Generated:
    with shown(wanted.work.progress) as progress:
        planned = wanted.plan(progress)
        with Workers(wanted.work.jobs, wanted.work.scheduler) as workers:
            return job.generate(root, planned, wanted.options, wanted.output, workers, progress)


def write_stream(wanted: Generation, stream: BinaryIO) -> None:
    output = wanted.output
    if not output.variants or len(output.variants) != 1 or len(output.formats) != 1:
        raise InputError("--out - streams a single file; give one --variant and one --format")
    if output.label:
        raise InputError("--label names a subfolder, and --out - writes none; leave out one of them")
    with shown(wanted.work.progress) as progress:
        item, *others = wanted.plan(progress)
        if others or not item.builder:
            raise InputError(
                f"--out - streams a single file, but there are {len(others) + 1} instances; give one"
            )
        show = partial(progress.show, item.entry.name)
        stream_file(item.builder, item.entry, output.variants[0], output, stream, show)
