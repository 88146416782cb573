"""A call's inputs as instances."""

from lpccgen.api.options import WorkOptions
from lpccgen.core.errors import listing
from lpccgen.core.instance import Instance
from lpccgen.jobs.options import ReadOptions
from lpccgen.jobs.sources import Inputs, Source, load_sources
from lpccgen.reformulations.follower import OPTIMISTIC
from lpccgen.support.progress import Progress


def sources_of(inputs: Inputs, reading: ReadOptions, work: WorkOptions, progress: Progress) -> list[Source]:
    """One note says what the optimum means for all the bilevel programs among them."""
    sources = load_sources(inputs, reading, progress)
    read = [source.content for source in sources if isinstance(source.content, Instance)]
    names = [instance.name for instance in read if instance.is_bilevel]
    if names and work.note:
        what = "is a bilevel program" if len(names) == 1 else "are bilevel programs"
        with progress.paused():
            work.note(f"{listing(names)} {what}. {OPTIMISTIC}")
    return sources
