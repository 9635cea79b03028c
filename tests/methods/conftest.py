import runpy
from pathlib import Path

import numpy as np
import pytest

_SPINE = runpy.run_path(str(Path(__file__).parents[1] / "spine" / "conftest.py"))
numeric_slope, scenes = _SPINE["numeric_slope"], _SPINE["scenes"]


@pytest.fixture
def random():
    return np.random.default_rng(0)
