import os
from pathlib import Path

import pytest


@pytest.fixture
def public():
    """Other people's instances, which are not ours to ship."""
    folder = os.environ.get("LPCCGEN_PUBLIC")
    if not folder or not Path(folder).is_dir():
        pytest.skip("LPCCGEN_PUBLIC does not name the folder of public instances")
    return Path(folder)
