import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.segment import _segmenter

FILTERS = {"name": "filters", "steps": [1, 1, 1], "volumetric": False, "details": {"n_scales": 5}}


@pytest.fixture(scope="module")
def saved(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "Gewebe ü.fuzzyseg"
    model.save(path)
    return path


def rewritten(saved, name, content):
    path = saved.with_name("changed.fuzzyseg")
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as target:
        for member in source.namelist():
            target.writestr(member, content if member == name else source.read(member))
    return path


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(("method", "channels"), [("flsom", 2), ("flsom", 20), ("grlvq", 1)])
def test_loaded_equals_saved(scenes, tmp_path, method, channels):
    scene = scenes(channels)
    model = Segmenter(method, blend_colors=False).fit(scene.image, scene.strokes, "CYX", {"X": 2})
    model.save(tmp_path / "model")
    loaded = Segmenter.load(tmp_path / "model")
    assert (loaded.method, loaded.summary_) == (method, model.summary_)
    for output in "memberships", "colors":
        first, second = (getattr(m.predict(scene.image), output) for m in (model, loaded))
        np.testing.assert_array_equal(first, second)


def test_a_failed_save_keeps_the_previous_file(model, tmp_path, monkeypatch):
    def fail(path, *_):
        path.write_bytes(b"half")
        raise OSError("No space left on device")

    (tmp_path / "model").write_bytes(b"previous")
    monkeypatch.setattr(_segmenter, "write_model", fail)
    with pytest.raises(OSError, match="No space"):
        model.save(tmp_path / "model")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"previous"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "Upgrade"),
        ({"format": "other"}, "another kind"),
        ({"width": 0}, "width"),
        ({"features": FILTERS | {"steps": [1, 1e-9, 1]}}, "features.steps"),
        ({"features": FILTERS | {"volumetric": True}}, "do not match"),
        ({"features": FILTERS | {"name": "os:system"}}, "kind of features is unknown"),
        ({"floor": 0.4}, "floor"),
        ({"classes": []}, "2 to 255"),
    ],
)
def test_a_wrong_header_is_refused(saved, change, message):
    header = json.loads(zipfile.Path(saved, "model.json").read_text()) | change
    with pytest.raises(ValueError, match=message):
        Segmenter.load(rewritten(saved, "model.json", json.dumps(header)))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{"a": "pickle"}]), "not a plain"),
        (np.zeros((2, 3)), "do not match"),
        (np.full((16, 3), np.nan), "out of range"),
        (np.full((16, 3), 2.0), r"outside \[0, 1\]"),
    ],
)
def test_a_wrong_array_is_refused(saved, array, message):
    with pytest.raises(ValueError, match=message):
        Segmenter.load(rewritten(saved, "label_vectors.npy", npy(array)))


@settings(max_examples=40)
@given(st.floats(0, 0.999))
def test_a_file_cut_short_is_refused(saved, share):
    path, content = saved.with_name("short.fuzzyseg"), saved.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match=r"short\.fuzzyseg is not a fuzzyseg model"):
        Segmenter.load(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"no model file at .*absent"):
        Segmenter.load(tmp_path / "absent")
