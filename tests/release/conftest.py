import numpy as np
import pytest

from napari_fuzzyseg import Segmenter


@pytest.fixture(scope="session")
def bands():
    """A 14-channel image of three noisy bands, and strokes in each."""
    random, band = np.random.default_rng(0), np.arange(48) // 16
    image = random.uniform(50, 200, (14, 3))[:, None, band] + random.normal(0, 5, (14, 24, 48))
    return image.astype("u1"), np.tile((band + 1) * (np.arange(48) % 8 == 4), (24, 1))


@pytest.fixture(scope="session")
def model_files(bands, tmp_path_factory):
    """Saved models that, between them, hold every optional part of the format."""
    (image, strokes), folder = bands, tmp_path_factory.mktemp("models")
    for method, channels in [("flsom", 14), ("local-liram", 1), ("gcs", 2)]:
        names = [f"band {n}" for n in range(channels)]
        model = Segmenter(method).fit(
            image[:channels], strokes, "CYX", {"X": 0.5}, channel_names=names
        )
        model.save(folder / f"{method}.fuzzyseg")
    return sorted(folder.iterdir())
