"""Recognising an instance that an earlier release stored, without the record of its reformulations."""

import hashlib
from dataclasses import replace

import msgspec

from lpccgen.folder.folder import Folder
from lpccgen.folder.instance_json import to_old_json
from lpccgen.jobs.plan import Planned


def keeping_old_copy(folder: Folder, item: Planned) -> Planned:
    """If the folder holds this instance in the old form, plan with that copy.

    Pools, results and proofs are tied to the copy's hash, and would be lost if it were replaced.
    """
    known = folder.instances.get(item.entry.name)
    if known is None or known.sha256 == item.entry.sha256:
        return item
    stored = to_old_json(item.source.instance())
    if hashlib.sha256(stored).hexdigest() != known.sha256:
        return item
    return replace(item, entry=msgspec.structs.replace(item.entry, sha256=known.sha256), stored=stored)
