import numpy as np
import pytest
from patchy_images import image, make_scene, model, small_tiles, volume_model  # noqa: F401

from napari_fuzzyseg._core import relative
from napari_fuzzyseg._engine import Tile, TileSource
from napari_fuzzyseg.objects import _blocks, _numbering
from napari_fuzzyseg.segment import model_of


@pytest.fixture
def tiled(monkeypatch):
    """Sets the tile in which objects are split and measured."""

    def tiled(*tile):
        monkeypatch.setattr(_numbering, "PLANE_TILE", (1, *tile[-2:]))
        monkeypatch.setattr(_numbering, "VOLUME_TILE", tile)
        monkeypatch.setattr(_blocks, "BLOCK", (3, 40, 56))

    return tiled


@pytest.fixture
def drawn(model, monkeypatch):  # noqa: F811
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
        pixels = np.stack([40 + 80 * kinds, 200 - 60 * kinds]) + noise
        return model.predict(pixels.astype(np.uint8), "C" + axes, spacing)

    return drawn
