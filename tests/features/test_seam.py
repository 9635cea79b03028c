"""A new extractor is one class and one row in the table."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import as_planes
from napari_fuzzyseg.features import EXTRACTORS, Column, Extractor, sampled_features


@dataclass
class Planes:
    planes: np.ndarray
    gaps = None

    def at(self, points):
        return self.planes[:, *points.T].T

    def project(self, matrix, box):
        yield box, as_planes(np.tensordot(matrix, self.planes[:, *box], 1), margins=False)


@dataclass(frozen=True)
class BoxMeans(Extractor):
    name = "box means"
    halo = (0, 2, 2)

    @classmethod
    def fit(cls, examples):
        fitted = cls(examples.channels, examples.steps, examples.volumetric)
        return fitted, sampled_features(fitted, examples.images, examples.places)

    @property
    def columns(self):
        return [Column("gaussian", 2, "value", c) for c in range(len(self.channels.offset))]

    def prepare(self, pixels, core, volume):
        return Planes(uniform_filter(self.channels.standardise(pixels), (1, 1, 5, 5)))


def test_it_trains_predicts_in_tiles_saves_and_loads(scene, tmp_path, monkeypatch):
    monkeypatch.setitem(EXTRACTORS, BoxMeans.name, f"{__name__}:BoxMeans")
    model = Segmenter(features=BoxMeans.name).fit(scene.image, scene.strokes, "CYX")
    whole = model.predict(scene.image, strokes=scene.strokes)
    assert (whole.labels == scene.truth).mean().compute() > 0.93
    model.save(tmp_path / "model")
    loaded = Segmenter.load(tmp_path / "model")
    tiled = loaded.predict(scene.image, strokes=scene.strokes, tile_size=25)
    assert loaded.features == BoxMeans.name
    np.testing.assert_allclose(tiled.memberships, whole.memberships, atol=1e-3)
