import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "quick",
    max_examples=20,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a case that trains takes minutes.
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_folder():
    """The public test data, which is not part of the repository."""
    if not os.environ.get("FUZZYSEG_DATA"):
        pytest.skip("FUZZYSEG_DATA is not set")
    return Path(os.environ["FUZZYSEG_DATA"])
