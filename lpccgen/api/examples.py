"""The examples: inside the package once installed, beside it in a checkout."""

from pathlib import Path
from typing import NamedTuple

from lpccgen.core.errors import InputError, suggest


class Example(NamedTuple):
    file: str
    summary: str
    command: str  # the one to try first


EXAMPLES = {
    "battery": Example("battery.lp", "a battery that cannot charge and discharge at once", "solve"),
    "jobs": Example("jobs.toml", "four jobs, some of which exclude each other", "solve"),
    "bilevel": Example(
        "bilevel.toml", "a town sets limits, and a haulier picks its cheapest routes", "solve"
    ),
    "tolls": Example(
        "tolls.toml", "a road operator sets tolls, and drivers take their cheapest routes", "solve"
    ),
    "bidding": Example("bidding.toml", "a producer bids into a market, and is paid its price", "solve"),
    "quickstart": Example("quickstart.toml", "12 small random instances, to compare the formulations", "run"),
    "knapsack": Example("knapsack.toml", "one random knapsack with many conflicts, where cuts help", "run"),
    "paper": Example("paper.toml", "305 random instances for the paper's tables; slow to run", "inspect"),
}


def example_named(name: str) -> Example:
    """By its name, or by its file's."""
    for key, example in EXAMPLES.items():
        if name.lower() in (key, example.file):
            return example
    raise InputError(f"there is no example {name!r}; {suggest(name.lower(), EXAMPLES)}")


def write_example(example: Example, folder: Path) -> bool:
    """Whether it had to be written. Whatever else has its name is left alone."""
    package = Path(__file__).parent.parent
    installed = package / "examples"
    content = ((installed if installed.is_dir() else package.parent / "examples") / example.file).read_bytes()
    target = folder / example.file
    try:
        stream = target.open("xb")
    except FileExistsError:
        if target.is_file() and target.read_bytes() == content:
            return False
        raise InputError(
            f"{target}: it exists and differs from the example, so it was left as it is; "
            "rename it, or run this in another folder"
        ) from None
    try:
        with stream:
            stream.write(content)
    except BaseException:
        target.unlink()  # half an example would later pass for the user's own file
        raise
    return True
