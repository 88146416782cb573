"""An MPS or LP file as a solver would take it: with no follower, and in no other format."""

from importlib import import_module
from pathlib import Path
from typing import Literal

from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.inputs import formats
from lpccgen.inputs.parsing.text import naming, read_bytes
from lpccgen.inputs.source import Source


def read_model_file(path: Path) -> tuple[Instance, Literal["mps", "lp"]]:
    """The model, with any indicators encoded as conflicts, and the format that its content shows."""
    with naming(path):
        data = read_bytes(path)
        found = formats.detect(path, data)
        if found.name not in ("mps", "lp"):
            raise InputError(f"this is {found.description}; give an MPS or LP file")
        source = Source(data, formats.stem(path), path, found.name, sense_given=False)
        draft = import_module(f"{__package__}.{found.module}").drafted(source)
        if draft.quadratic:
            raise InputError(
                "it has quadratic terms, and here the file must be linear as it stands; have lpccgen write "
                "the model, and give one of those files"
            )
        model: Instance = draft.instance(source.name, sense_given=False)
    return model, "mps" if found.name == "mps" else "lp"
