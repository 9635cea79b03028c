import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import relative
from napari_fuzzyseg._engine import Tile, TileSource
from napari_fuzzyseg.features import _extractor
from napari_fuzzyseg.objects import _blocks, _numbering
from napari_fuzzyseg.segment import model_of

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
def tiled(monkeypatch):
    """Sets the tile in which objects are split and measured."""

    def tiled(*tile):
        monkeypatch.setattr(_numbering, "PLANE_TILE", (1, *tile[-2:]))
        monkeypatch.setattr(_numbering, "VOLUME_TILE", tile)
        monkeypatch.setattr(_blocks, "BLOCK", (3, 40, 56))

    return tiled


@pytest.fixture
def drawn(model, monkeypatch):
    """A result whose classes are as drawn: 0 is class 2, 1 is class 5, and 2 is class 700.

    Exact shapes let a test state the right objects.
    """

    def classify(self, pixels, place):
        read = model_of(model).extractor.surround(place[1], self._volume)
        kinds = pixels[0][relative(place[1], read)] // 80
        memberships = np.float32([kinds == n for n in range(3)]) * np.float32(0.7) + np.float32(0.1)
        tile = Tile(model_of(model), memberships, None)
        yield tuple(slice(0, side) for side in kinds.shape), tile

    def drawn(kinds, axes="YX", spacing=None):
        monkeypatch.setattr(TileSource, "classify", classify)
        noise = np.random.default_rng(0).integers(-20, 20, (2, *kinds.shape))
        image = np.stack([40 + 80 * kinds, 200 - 60 * kinds]) + noise
        return model.predict(image.astype(np.uint8), "C" + axes, spacing)

    return drawn
