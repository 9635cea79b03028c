"""The pretrained features, with the real network."""

import json
import subprocess
import sys
import zipfile

import dask.array as da
import huggingface_hub
import numpy as np
import pytest

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.features._network import _running, _weights, _windows

NAME = "facebook/dinov2-small"


def shapes(side=224):
    """Rings on the left and crosses on the right, of about the same brightness."""
    y, x = np.indices((side, side))
    dy, dx = y % 28 - 13.5, x % 28 - 13.5
    ring, cross = abs(np.hypot(dy, dx) - 8) < 1, np.minimum(abs(dy), abs(dx)) < 1
    truth = 1 + (x >= side // 2)
    return np.where(truth == 1, ring, cross).astype("u1") * 200, truth


@pytest.fixture(scope="module")
def trained():
    image, truth = shapes()
    return Segmenter(features="dinov2").fit(image, truth * (np.arange(224) % 50 == 20)[:, None])


def test_it_segments_and_the_network_counts(trained):
    image, truth = shapes()
    assert (trained.predict(image).labels == truth).mean().compute() > 0.93
    assert trained.summary_["weights"]["network"] > 0


def test_tiles_equal_the_whole_across_windows_and_each_window_runs_once(trained, monkeypatch):
    runs, run = [], _running.run_network
    monkeypatch.setattr(_running, "run_network", lambda *given: runs.append(1) or run(*given))
    image = np.tile(shapes()[0], (1, 3))[:90]
    image = image + np.random.default_rng(0).integers(0, 20, image.shape, "u1")
    tiled = trained.predict(da.from_array(image, (37, 101)), tile_size=130).memberships.compute()
    np.testing.assert_allclose(tiled, trained.predict(image).memberships, atol=1e-3)
    assert len(runs) == 2


@pytest.mark.parametrize(
    ("channels", "shape", "dtype"),
    [(3, (40, 60), "u2"), (14, (40, 60), "f4"), (2, (2, 40, 60), "u1")],
)
def test_any_channels_depths_and_volumes(scenes, channels, shape, dtype):
    scene = scenes(channels, shape)
    image, axes = scene.image.astype(dtype), "CYX" if len(shape) == 2 else "CZYX"
    model = Segmenter(features="dinov2").fit(image, scene.strokes, axes)
    labels = model.predict(image, strokes=scene.strokes).labels.compute()
    assert (labels == scene.truth).mean() > 0.9


def test_the_shares_of_overlapping_windows_sum_to_one():
    for size in 5, 518, 519, 1000, 5000:
        windows = _windows.Windows(size, 14)
        total = np.zeros(windows.n_tokens)
        for number, tokens in enumerate(windows.tokens):
            total[tokens] += windows.shares(number)
        np.testing.assert_allclose(total, 1, atol=1e-6)


def test_the_file_names_the_network_and_holds_no_weights(trained, tmp_path):
    trained.save(tmp_path / "model")
    assert (tmp_path / "model").stat().st_size < 2**20
    image, loaded = shapes()[0], Segmenter.load(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict(image).labels, trained.predict(image).labels)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (NAME, "someone/else", "names a network other than"),
        (_weights.NETWORKS[NAME].sha256, "0" * 64, "other weights"),
    ],
)
def test_a_file_cannot_name_other_weights(trained, tmp_path, old, new, message):
    trained.save(tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        for name in good.namelist():
            bad.writestr(
                name, good.read(name).replace(*(json.dumps(t).encode() for t in (old, new)))
            )
    with pytest.raises(ValueError, match=message):
        Segmenter.load(tmp_path / "bad")


def test_a_local_folder_serves_only_the_published_weights(tmp_path, monkeypatch):
    published = _weights.checked_weights(NAME, lambda _: None)
    monkeypatch.setenv("FUZZYSEG_WEIGHTS", str(tmp_path))
    with pytest.raises(ValueError, match=r"no model\.safetensors in"):
        _weights.checked_weights(NAME, lambda _: None)
    (tmp_path / "model.safetensors").write_bytes(published[:-1])
    with pytest.raises(ValueError, match="checksum differs"):
        _weights.checked_weights(NAME, lambda _: None)
    (tmp_path / "model.safetensors").write_bytes(published)
    assert _weights.checked_weights(NAME, lambda _: None) == published


def test_a_failed_download_says_what_to_do_and_keeps_the_model(scene, monkeypatch):
    def offline(*_, **__):
        raise ConnectionError

    model = Segmenter().fit(scene.image, scene.strokes, "CYX").set_params(features="dinov2")
    monkeypatch.delenv("FUZZYSEG_WEIGHTS", raising=False)
    monkeypatch.setattr(_running, "_loaded", {})
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_: None)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", offline)
    with pytest.raises(ValueError, match=r"could not be downloaded.*FUZZYSEG_WEIGHTS"):
        model.fit(scene.image, scene.strokes, "CYX")
    assert (model.predict(scene.image).labels == scene.truth).mean().compute() > 0.95


def test_without_the_extra_the_default_works_and_the_choice_says_what_to_install():
    script = """
import sys, numpy as np
from napari_fuzzyseg import Segmenter
image = np.eye(20)
Segmenter().fit(image, 1 + image.astype(int)).predict(image).labels.compute()
assert not {"torch", "transformers"} & set(sys.modules)
sys.modules["torch"] = sys.modules["transformers"] = None
try:
    Segmenter(features="dinov2").fit(image, 1 + image.astype(int))
except ValueError as error:
    print(error)
"""
    assert "napari-fuzzyseg[deep]" in subprocess.check_output(
        [sys.executable, "-c", script], text=True
    )
