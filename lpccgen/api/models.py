"""`formulate` and `write`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from lpccgen.api.calls import public, shown
from lpccgen.api.keywords import BigM, PathLike, Words, big_m_by_name, choice, word_list
from lpccgen.bounds.big_m import require_known
from lpccgen.core.catalogue import FORMATS, VARIANTS
from lpccgen.core.errors import InputError, warn
from lpccgen.core.instance import Instance
from lpccgen.core.model import Model, Origin
from lpccgen.core.options import TIME_LIMIT, Options
from lpccgen.folder.files import replacing
from lpccgen.jobs.builder import Builder
from lpccgen.jobs.idle_options import warn_of_idle_options
from lpccgen.jobs.scale_warning import scaling_warning
from lpccgen.support.progress import Reporter
from lpccgen.writers import dialect, encode
from lpccgen.writers.sink import write_chunks


@public(variant=choice(VARIANTS))
def formulate(
    instance: Instance,
    variant: str,
    *,
    cover: str | None = None,
    level: int = 1,
    reach: int = 1,
    literal: bool = False,
    binary_q: bool = False,
    cuts: Words = "all",
    rounds: int | None = None,
    stall: float | None = None,
    time_limit: float = TIME_LIMIT,
    cutoff: float | None = None,
    big_m: BigM | None = None,
    strengthen: bool = False,
    progress: Reporter = None,
) -> Model:
    """One variant's model. The keywords are the options of `lpccgen generate`."""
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
    require_known(options.big_m, instance.variables)
    warn_of_idle_options(options, [variant])
    if warning := scaling_warning(instance):
        warn(warning)
    builder = Builder(instance, options)
    pool = None
    with shown(progress) as steps:
        steps.start("Formulating", 1)
        if separation := builder.recipe(variant).cuts:
            pool = builder.separate(separation, partial(steps.show, f"{instance.name} {variant}"))
            for note in pool.notes:
                warn(note)
        model = builder.model(variant, pool)
        steps.advance()
    origin = Origin(instance, builder.is_exact(variant), builder.problem_for(variant).big_m)
    return replace(model, origin=origin)


@public()
def write(model: Model, path: PathLike, *, minimize: bool = False) -> None:
    """Stream the model to a file named *.mps, *.lp, *.mps.gz or *.lp.gz, which appears only when complete."""
    name = Path(path).name.lower()
    file_format = Path(name.removesuffix(".gz")).suffix[1:]
    if file_format not in FORMATS:
        raise InputError(f"{path}: the name says no format; end it with .mps, .lp, .mps.gz or .lp.gz")
    model = dialect.portable(model, file_format, minimize=minimize)
    if extreme := dialect.extreme_entry(model):
        warn(f"{path}: {extreme.warning}")
    with replacing(Path(path)) as stream:
        write_chunks(encode(model, file_format), stream, compress=name.endswith(".gz"), hashed=False)
