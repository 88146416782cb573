from types import SimpleNamespace

import pytest

from tests.inputs.helpers import read_noting
from tests.support import need


@pytest.fixture(scope="module")
def p():
    """Pyomo's names."""
    return SimpleNamespace(**vars(need("pyomo.mpec")) | vars(need("pyomo.gdp")) | vars(need("pyomo.environ")))


@pytest.fixture
def read(save):
    """The instance in a text that must give no warning."""

    def read(content, name):
        instance, notes = read_noting(save(content, name))
        assert notes == []
        return instance

    return read
