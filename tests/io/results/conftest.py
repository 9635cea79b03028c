import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.features import _extractor

NAMES = {2: "=1+1", 5: "Größe [b] <&> {x}\n", 700: "stroma"}
COLORS = {2: "#ff0000", 5: "#00ff80", 700: "#102030"}


def scene(shape, seed=0):
    """Two channels, first, of smooth patches in three brightnesses; and their class ids."""
    random = np.random.default_rng(seed)
    field = gaussian_filter(random.normal(size=shape), [1] * (len(shape) - 2) + [6, 6])
    kind = np.digitize(field, np.quantile(field, [1 / 3, 2 / 3]))
    image = np.stack([40 + 80 * kind, 200 - 60 * kind]) + random.integers(-20, 20, (2, *shape))
    return image.astype(np.uint8), np.array(list(NAMES), np.uint16)[kind]


def trained(shape, axes):
    image, truth = scene(shape)
    strokes = truth * (np.arange(shape[-1]) % 16 == 0)
    return Segmenter("liram", weighting="fine").fit(
        image, strokes, axes, class_names=NAMES, class_colors=COLORS
    )


@pytest.fixture(scope="session")
def make_scene():
    return scene


@pytest.fixture(scope="session")
def model():
    return trained((96, 96), "CYX")


@pytest.fixture(scope="session")
def volume_model():
    return trained((8, 48, 48), "CZYX")


@pytest.fixture(scope="session")
def image():
    return scene((301, 523), 1)[0]


@pytest.fixture
def small_tiles(monkeypatch):
    """`image` becomes 15 tiles."""
    monkeypatch.setattr(_extractor, "LARGEST_SIDE", 128)
    monkeypatch.setattr("napari_fuzzyseg._engine._tile_source.LARGEST_SIDE", 128)


@pytest.fixture
def classified(monkeypatch):
    """Grows by one for each tile that is classified in this process."""
    from napari_fuzzyseg._engine._tile_source import TileSource

    calls, classify = [], TileSource.classify

    def counting(self, pixels, place):
        calls.append(place)
        return classify(self, pixels, place)

    monkeypatch.setattr(TileSource, "classify", counting)
    return calls
