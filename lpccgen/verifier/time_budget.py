"""How long each file and each proof may take."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from lpccgen.core import options
from lpccgen.folder.records import FileEntry, FileResult, OwnAnswer
from lpccgen.verifier.own import verdict_of

_PATIENCE = 5  # on a known verdict, a proof or an exact file gets this many times the search's seconds
PROOF_SECONDS = 10.0  # the least that a proof gets where the user gave no time limit


@dataclass(frozen=True)
class TimeBudget:
    time_limit: float
    # For each instance that is on a budget, the seconds of its large relaxations.
    shares: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    hurries_proofs: bool = False  # a proof gets less than the time limit

    def proof_seconds(self, own: OwnAnswer) -> float:
        if not self.hurries_proofs:
            return self.time_limit
        settled_in = (own.seconds or 0) if verdict_of(own, 1) is not None else 0
        return min(self.time_limit, max(PROOF_SECONDS, _PATIENCE * settled_in))

    def share(self, entry: FileEntry) -> float | None:
        return self.shares.get(entry.instance, {}).get(entry.variant)

    def seconds(self, entry: FileEntry, own: OwnAnswer | None) -> float:
        is_settled = own is not None and verdict_of(own, 1) is not None
        if own and is_settled and entry.instance in self.shares and entry.traits.exact:
            return min(self.time_limit, max(options.BUDGET, _PATIENCE * (own.seconds or 0)))
        return self.share(entry) or self.time_limit

    def cut_short(self, files: Iterable[FileEntry], results: Iterable[FileResult]) -> dict[str, list[str]]:
        """By instance, the variants whose loop or solve ran out of less than the time limit."""
        stopped = {
            r.path for r in results if r.status == "time_limit" and 0 < (r.time_limit or 0) < self.time_limit
        }
        found: dict[str, list[str]] = {}
        for entry in files:
            share = self.share(entry)
            limit = entry.loop_time_limit
            # Earlier releases kept only six digits of it.
            is_loop_stopped = share and limit and f"{limit:g}" == f"{share:g}"
            is_short = entry.instance in self.shares and (entry.path in stopped or is_loop_stopped)
            if is_short and entry.variant not in found.setdefault(entry.instance, []):
                found[entry.instance].append(entry.variant)
        return found
