"""A call's inputs as instances."""

from lpccgen.api.keywords import Given
from lpccgen.core.errors import listing
from lpccgen.core.instance import Instance
from lpccgen.jobs.sources import Source, load_sources
from lpccgen.reformulations.follower import OPTIMISTIC
from lpccgen.support.progress import Progress


def sources_of(given: Given, progress: Progress) -> list[Source]:
    """A command's `note` is told once what the optimum of a bilevel program means."""
    sources = load_sources(given["inputs"], given.get("sense"), progress, given.get("aux"))
    read = [source.content for source in sources if isinstance(source.content, Instance)]
    names = [instance.name for instance in read if OPTIMISTIC in instance.encodings]
    if names and given.get("note"):
        what = "is a bilevel program" if len(names) == 1 else "are bilevel programs"
        with progress.paused():
            given["note"](f"{listing(names)} {what}. {OPTIMISTIC}")
    return sources
