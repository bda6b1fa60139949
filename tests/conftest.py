import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real pages, leaves and headers."""
    folder = os.environ.get("HSBLEED_DATA")
    if not folder:
        pytest.skip("HSBLEED_DATA names no folder of real data")
    return Path(folder)
