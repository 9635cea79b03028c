"""Large images: only what is needed is read, and tiles equal the whole."""

import subprocess
import sys

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given, strategies as st
from threadpoolctl import threadpool_limits

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._engine import _graph


def slide(side, reads, chunk=500):
    """A lazy image, brighter in its right half, that notes which chunks are read."""

    def block(block_id):
        reads.append(block_id[1:])
        noise = np.random.default_rng(block_id).random((3, chunk, chunk), np.float32)
        return noise + (block_id[2] * chunk >= side / 2)

    chunks = ((3,), *[(chunk,) * (side // chunk)] * 2)
    return da.map_blocks(block, chunks=chunks, meta=np.empty((0, 0, 0), np.float32))


def test_a_huge_image_is_read_only_near_the_window(model):
    reads = []
    result = model.predict(slide(50_000, reads))
    outputs = result.labels, result.memberships, result.colors, result.uncertainty
    assert outputs[0].shape == (50_000, 50_000) and reads == []
    assert result.labels[30_100:30_300, 45_100:45_300].compute().all()
    assert len(reads) <= 16 and abs(np.array(reads) - (60, 90)).max() <= 2


def test_training_reads_the_strokes_and_a_bounded_sample():
    reads, strokes = [], zarr.zeros((16_000, 16_000), chunks=(2000, 2000), dtype="u1")
    strokes[700, 600:800], strokes[15_200, 12_100:12_300] = 1, 2
    image = slide(16_000, reads, 250)
    model = Segmenter().fit(image, strokes, "CYX")
    assert len(set(reads)) < 150  # of 4,096
    assert model.predict(image).labels[5000, 7900:8101:200].compute().tolist() == [1, 2]


def test_all_outputs_come_from_one_pass(model, scene, monkeypatch):
    calls, classify = [], _graph.classify
    monkeypatch.setattr(_graph, "classify", lambda *a: calls.append(1) or classify(*a))
    result = model.predict(scene.image, tile_size=50)
    dask.compute(result.labels, result.memberships, result.colors, result.uncertainty)
    assert len(calls) == 4


@pytest.fixture(scope="module")
def wide(scenes, model):
    image = scenes(shape=(301, 423)).image
    image[1, 100:140, 200:260] = np.nan
    return image, model.predict(image).memberships.compute()


@given(st.integers(1, 3), st.integers(20, 400), st.integers(20, 400), st.integers(60, 250))
def test_any_chunking_equals_the_whole(model, wide, channels, rows, columns, tile_size):
    image, whole = wide
    result = model.predict(da.from_array(image, (channels, rows, columns)), tile_size=tile_size)
    np.testing.assert_allclose(result.memberships, whole, atol=1e-5)


def test_zarr_tiles_of_a_volume_equal_the_whole(scenes):
    scene = scenes(1, (75, 20, 130))
    model = Segmenter().fit(scene.image, scene.strokes, "CZYX", {"Z": 2, "X": 1})
    tiled = model.predict(zarr.array(scene.image, chunks=(1, 9, 9, 50)), tile_size=27)
    np.testing.assert_allclose(tiled.memberships, model.predict(scene.image).memberships, atol=1e-5)


def test_a_seed_gives_one_model_for_any_chunking_and_thread_count(scene, tmp_path):
    def trained(image, strokes, threads, seed=0):
        with threadpool_limits(threads), dask.config.set(num_workers=threads):
            model = Segmenter(random_state=seed).fit(image, strokes, "CYX")
            model.save(tmp_path / "model")
            return (tmp_path / "model").read_bytes(), model.predict(
                image
            ).colors.compute().tobytes()

    first = trained(scene.image, scene.strokes, 1)
    assert trained(da.from_array(scene.image, 17), da.from_array(scene.strokes, 23), 4) == first
    assert trained(scene.image, scene.strokes, 1, seed=1)[1] != first[1]


def test_headless_use_imports_neither_napari_nor_qt():
    script = """
import sys, numpy as np
import napari_fuzzyseg.cli, napari_fuzzyseg.io, napari_fuzzyseg.models, napari_fuzzyseg.plots
from napari_fuzzyseg import Segmenter
image = np.eye(20)
Segmenter().fit(image, 1 + image.astype(int)).predict(image).labels.compute()
print(*{name.split(".")[0] for name in sys.modules})
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numba" in loaded
    assert not loaded & {"napari", "qtpy", "PyQt5", "PyQt6", "PySide6", "magicgui", "superqt"}
