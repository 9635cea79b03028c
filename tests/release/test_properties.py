"""What holds for images of any shape, axis order, type, byte order, range and chunking."""

import dask.array as da
import numpy as np
from hypothesis import given, strategies as st

from napari_fuzzyseg import Segmenter

TYPES = ["u1", "i1", "<u2", ">u2", ">i2", "<i4", ">u4", "<i8", ">u8", "<f2", ">f4", "<f4", ">f8"]


@st.composite
def painted_images(draw):
    """Whole numbers from 0 to 100 that are brighter on the right, strokes, and the axes."""
    limits = {"T": (1, 2), "C": (1, 14), "Z": (1, 4), "Y": (2, 50), "X": (8, 130)}
    chosen = draw(st.sets(st.sampled_from("TCZ"))) | set("YX")
    axes = "".join(draw(st.permutations(sorted(chosen))))
    sizes = {axis: draw(st.integers(*limits[axis])) for axis in axes}
    x = np.indices(tuple(sizes.values()))[axes.index("X")]
    noise = np.random.default_rng(draw(st.integers(0, 99))).integers(0, 41, x.shape)
    strokes = (x == 1) * 3 + (x == sizes["X"] - 2) * 8
    strokes = strokes.take(0, axes.index("C")) if "C" in axes else strokes
    return noise + 60 * (x >= sizes["X"] / 2), strokes, axes


@st.composite
def in_other_units(draw, levels):
    dtype = np.dtype(draw(st.sampled_from(TYPES)))
    if dtype.kind == "f":
        most = np.finfo(dtype).maxexp - 10
        scale = 2.0 ** draw(st.sampled_from([-most, -3, 0, most]))
        return ((levels + draw(st.integers(-200, 200))) * scale).astype(dtype)
    low, high = max(np.iinfo(dtype).min, -(2**52)), min(np.iinfo(dtype).max, 2**52)
    scale = draw(st.integers(1, (high - low) // 100))
    return (levels * scale + draw(st.sampled_from([low, high - 100 * scale]))).astype(dtype)


@given(painted_images(), st.data())
def test_tiled_equals_whole_and_loaded_equals_saved(tmp_path_factory, painted, data):
    levels, strokes, axes = painted
    image, path = data.draw(in_other_units(levels)), tmp_path_factory.mktemp("saved") / "model"
    model = Segmenter().fit(image, strokes, axes)
    model.save(path)
    whole = model.predict(image)
    memberships, uncertainty = whole.memberships.compute(), whole.uncertainty.compute()
    for values in memberships, uncertainty:
        assert ((values >= 0) & (values <= 1)).all()
    np.testing.assert_allclose(memberships.sum(axis=0), 1, atol=1e-4)
    assert (whole.labels.compute() == strokes)[strokes > 0].mean() > 0.95

    chunks = [data.draw(st.integers(-(-size // 3), size)) for size in image.shape]
    tile_size = data.draw(st.integers(20, 60))
    tiled = Segmenter.load(path).predict(da.from_array(image, chunks), tile_size=tile_size)
    np.testing.assert_allclose(tiled.memberships, memberships, atol=1e-5)


@given(painted_images(), st.data())
def test_the_units_of_intensity_do_not_matter(painted, data):
    levels, strokes, axes = painted
    first, second = (
        Segmenter().fit(image, strokes, axes).predict(image).memberships.compute()
        for image in (levels, data.draw(in_other_units(levels)))
    )
    assert abs(first - second).mean() < 0.02
