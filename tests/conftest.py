import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

from napari_fuzzyseg import Segmenter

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


@pytest.fixture
def random():
    return np.random.default_rng(0)


def make_scene(n_channels=3, shape=(70, 90), ids=(1, 2, 3), seed=0):
    """Noisy upright bands, channels first, with two short strokes in each."""
    random = np.random.default_rng(seed)
    band = np.broadcast_to(np.arange(shape[-1]) * len(ids) // shape[-1], shape)
    levels = np.array([random.permutation(len(ids)) for _ in range(n_channels)])
    image = 60 + 50 * levels[:, band] + random.normal(0, 6, (n_channels, *shape))
    truth = np.array(ids)[band]
    strokes = np.zeros_like(truth)
    for index, class_id in enumerate(ids):
        for across in (0.3, 0.7):
            strokes[..., 1:-1, int((index + across) * shape[-1] / len(ids))] = class_id
    return SimpleNamespace(image=image.astype(np.float32), strokes=strokes, truth=truth)


@pytest.fixture(scope="session")
def scenes():
    return make_scene


@pytest.fixture
def scene():
    return make_scene()


@pytest.fixture(scope="session")
def model():
    scene = make_scene()
    return Segmenter().fit(scene.image, scene.strokes, "CYX")


@pytest.fixture(scope="session")
def numeric_slope():
    def slope(cost, point, step=1e-6):
        nudges = step * np.eye(point.size).reshape(-1, *point.shape)
        rises = [cost(point + nudge) - cost(point - nudge) for nudge in nudges]
        return np.reshape(rises, point.shape) / (2 * step)

    return slope
