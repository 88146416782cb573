import pytest

from lpccgen.workers import Workers
from lpccgen.workers.task import events


@pytest.fixture
def in_process(monkeypatch):
    """Tasks run in the test's own process, where its patches reach them."""

    def here(self, tasks, *_):
        for number, task in enumerate(tasks):
            yield from ((number, event) for event in events(task, lambda status: None))

    monkeypatch.setattr(Workers, "_events", here)


@pytest.fixture
def no_proofs(monkeypatch, in_process):
    """No proof finishes, as on a large model. It gives the names of the models that were tried."""
    from lpccgen.core.outcome import Outcome

    tried = []

    def prove(instance, *_):
        tried.append(instance.name)
        return Outcome("time_limit")

    monkeypatch.setattr("lpccgen.proofs.prover.prove", prove)
    return tried
