import pytest
from patchy_images import image, make_scene, model, small_tiles, volume_model  # noqa: F401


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
