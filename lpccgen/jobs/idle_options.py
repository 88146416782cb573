"""The warning for an option that none of the chosen variants takes."""

from collections.abc import Collection
from dataclasses import fields

from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import warn
from lpccgen.core.options import Options
from lpccgen.variants import recipe_of


def warn_of_idle_options(options: Options, variants: Collection[str]) -> None:
    """The time limit is left out, since `run` gives it to the solves too."""
    defaults = Options()
    taken = {name for variant in variants for name in recipe_of(variant).under(options).takes}
    for name in (field.name for field in fields(Options)):
        takers = [variant for variant in VARIANTS if name in recipe_of(variant).under(options).takes]
        if takers and name not in taken and getattr(options, name) != getattr(defaults, name):
            warn(
                f"--{name.replace('_', '-')} has no effect on {', '.join(variants)}; "
                f"it is for {', '.join(takers)}"
            )
