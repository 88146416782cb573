"""Inputs to instances: read from files, or drawn for a suite."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lpccgen.core.errors import InputError, located, printable
from lpccgen.core.instance import Instance, Sense
from lpccgen.inputs import read_input
from lpccgen.inputs.families import Recipe
from lpccgen.inputs.suite import Request
from lpccgen.support.progress import Progress


@dataclass(frozen=True, eq=False)
class Source:
    """A drawn instance is held as its seed, so that a large suite is never whole in memory."""

    path: Path
    content: Instance | tuple[Recipe, int]
    in_memory: bool = False  # given as an Instance, so that `path` is only a label for messages
    aux: Path | None = None  # if it was named; one that is found has a name that we never write

    def instance(self) -> Instance:
        return self.content if isinstance(self.content, Instance) else self.content[0].draw(self.content[1])

    @property
    def group(self) -> str:
        return self.content.name if isinstance(self.content, Instance) else self.content[0].group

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


def load_sources(
    inputs: Sequence[Path | Instance], sense: Sense | None, progress: Progress, aux: Path | bool | None = None
) -> list[Source]:
    named = aux if isinstance(aux, Path) else None
    if named and (len(inputs) != 1 or isinstance(inputs[0], Instance)):
        raise InputError(
            "--aux goes with a single model file; give one, or put each STEM.aux beside its model"
        )
    # A bad file is refused before any draw.
    loaded = [(item, item if isinstance(item, Instance) else read_input(item, sense, aux)) for item in inputs]
    sources = []
    for path, content in loaded:
        if isinstance(path, Instance):
            label = Path(f"<Instance {printable(path.name)[:60]}>")
            sources.append(Source(label, replace(path, sense=sense or path.sense), in_memory=True))
            continue
        if isinstance(content, Instance):
            sources.append(Source(path, content, aux=named))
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
    from lpccgen.jobs import feasible_draws as feasibility

    if isinstance(request.seeds, range):
        yield from feasibility.feasible_seeds(request.recipe, request.seeds.start, len(request.seeds))
        return
    for seed in request.seeds:
        if not feasibility.is_proved_feasible(request.recipe.draw(seed)):
            raise InputError(
                f"{request.recipe.group}: seed {seed} is not proved feasible; remove it, "
                "or leave out feasible = true"
            )
        yield seed
