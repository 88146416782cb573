"""Recognising a stored instance that differs only in its group, or lacks the record of its reformulations."""

import hashlib
from dataclasses import replace

import msgspec

from lpccgen.folder.folder import Folder
from lpccgen.folder.instance_json import group_in, to_json, to_old_json
from lpccgen.jobs.plan import Planned


def keeping_old_copy(folder: Folder, item: Planned) -> Planned:
    """If the folder holds this instance in such a form, plan with that copy.

    Pools, results and proofs are tied to the copy's hash, and would be lost if it were replaced.
    """
    known = folder.instances.get(item.entry.name)
    if known is None or known.sha256 == item.entry.sha256:
        return item
    instance, copy = item.source.instance(), folder.path(known.path)
    group = group_in(copy.read_bytes()) if copy.is_file() else None
    for stored in (to_json(replace(instance, group=group)), to_old_json(instance)):
        if hashlib.sha256(stored).hexdigest() == known.sha256:
            entry = msgspec.structs.replace(item.entry, sha256=known.sha256)
            return replace(item, entry=entry, stored=stored)
    return item
