"""Inputs to instances: read from files, or drawn for a suite."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lpccgen.core.errors import InputError, located, printable
from lpccgen.core.instance import Instance
from lpccgen.inputs import read_input
from lpccgen.inputs.conflict_patterns import with_conflicts
from lpccgen.inputs.families import Recipe
from lpccgen.inputs.suite import Request
from lpccgen.jobs.groups import StoredGroups
from lpccgen.jobs.options import ReadOptions
from lpccgen.support.progress import Progress

Inputs = Sequence[Path | Instance]


@dataclass(frozen=True, eq=False)
class Source:
    """Where one instance comes from. A drawn one is held as its seed, so a suite is never whole in memory."""

    path: Path
    content: Instance | tuple[Recipe, int]
    in_memory: bool = False  # given as an Instance, so that `path` is only a label for messages
    aux: Path | None = None  # only one named by --aux, which the output must not overwrite
    stored_group: str | None = None  # in the manifest of the folder that it was read from

    def instance(self) -> Instance:
        return self.content if isinstance(self.content, Instance) else self.content[0].draw(self.content[1])

    @property
    def stated_group(self) -> str | None:
        return (self.stored_group or self.content.group) if isinstance(self.content, Instance) else None

    @property
    def group(self) -> str:
        if isinstance(self.content, Instance):
            return self.stated_group or self.content.name
        return self.content[0].group

    @property
    def family(self) -> dict[str, Any] | None:
        if isinstance(self.content, Instance):
            return None
        recipe, seed = self.content
        return {"kind": recipe.kind, **recipe.parameters, "seed": seed}

    @property
    def origin(self) -> str:
        """Tells an edited input from another input of the same name, without storing a user's path."""
        if self.in_memory:
            return "memory"
        return hashlib.sha256(bytes(self.path.resolve())).hexdigest()[:16]


def read_file(path: Path, reading: ReadOptions) -> Instance | Sequence[Request]:
    """An instance, or a suite's requests."""
    return read_input(path, reading.sense, reading.aux, conflicts=reading.conflicts)


def with_options(instance: Instance, reading: ReadOptions) -> Instance:
    """An instance that was given in memory, as if it had been read with these options."""
    instance.require_linear()
    return with_conflicts(replace(instance, sense=reading.sense or instance.sense), reading.conflicts)


def load_sources(inputs: Inputs, reading: ReadOptions, progress: Progress) -> list[Source]:
    if reading.named_aux and (len(inputs) != 1 or isinstance(inputs[0], Instance)):
        raise InputError(
            "--aux goes with a single model file; give one, or put each STEM.aux beside its model"
        )
    # A bad file is refused before any draw.
    loaded = [(item, item if isinstance(item, Instance) else read_file(item, reading)) for item in inputs]
    sources, groups = [], StoredGroups()
    for path, content in loaded:
        if isinstance(path, Instance):
            label = Path(f"<Instance {printable(path.name)[:60]}>")
            sources.append(Source(label, with_options(path, reading), in_memory=True))
            continue
        if isinstance(content, Instance):
            sources.append(Source(path, content, aux=reading.named_aux, stored_group=groups.of(path)))
            continue
        progress.start("Drawing", sum(len(request.seeds) for request in content))
        for request in content:
            with located(path):
                for seed in seeds_of(request):
                    sources.append(Source(path, (request.recipe, seed)))
                    progress.advance()
    return sources


def seeds_of(request: Request) -> Iterator[int]:
    if not request.feasible:
        yield from request.seeds
        return
    from lpccgen.jobs import feasible_draws

    if isinstance(request.seeds, range):
        yield from feasible_draws.feasible_seeds(request.recipe, request.seeds.start, len(request.seeds))
        return
    for seed in request.seeds:
        if not feasible_draws.is_proved_feasible(request.recipe.draw(seed)):
            raise InputError(
                f"{request.recipe.group}: seed {seed} is not proved feasible; remove it, "
                "or leave out feasible = true"
            )
        yield seed
