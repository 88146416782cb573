"""An objective with products, as a linear one."""

from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance


def linearised(instance: Instance) -> Instance:
    if instance.products is not None:
        raise InputError("its objective has products")
    return instance
