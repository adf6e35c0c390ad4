import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets."""
    folder = os.environ.get("SPARAFAC_DATA")
    if not folder:
        pytest.skip("set SPARAFAC_DATA to the folder of real data sets")
    return Path(folder)
