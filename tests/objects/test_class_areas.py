import csv

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from napari_fuzzyseg.io import measure
from napari_fuzzyseg.io._table import write_table

pytestmark = pytest.mark.usefixtures("small_tiles")


def check_against_numpy(rows, model, image, inside, unit):
    result = model.predict(image)
    labels, memberships = result.labels.compute(), result.memberships.compute()
    second, first = np.sort(memberships, axis=0)[-2:]
    assert [row["class_id"] for row in rows] == model.classes_.tolist()
    for row, membership in zip(rows, memberships, strict=True):
        mask = inside & (labels == row["class_id"])
        weight = membership[inside].sum(dtype=float)
        assert (row["pixels"], row["area_um2"]) == (mask.sum(), mask.sum() * unit)
        assert row["weighted_area_um2"] == pytest.approx(weight * unit)
        assert row["share"] == pytest.approx(mask.sum() / inside.sum())
        assert row["weighted_share"] == pytest.approx(weight / inside.sum())
        if mask.any():
            assert row["mean_channel_2"] == pytest.approx(image[1][mask].mean())
            close = (first - second)[mask] < 0.5
            assert row["transition_share"] == pytest.approx(close.mean(), abs=1e-4)
        else:
            assert row["mean_channel_2"] is row["transition_share"] is None


@pytest.fixture
def gradual(image):
    """With a ramp through all classes, which has transition pixels."""
    ramp = np.linspace([40, 200], [200, 80], image.shape[2]).T[:, None]
    return np.concatenate([image[:, :200], ramp.repeat(101, axis=1).astype(np.uint8)], axis=1)


def test_per_image(model, gradual):
    rows = measure(model.predict(gradual), spacing={"Y": 0.25, "X": 0.5})
    check_against_numpy(rows, model, gradual, np.ones(gradual.shape[1:], bool), 0.125)
    assert all(row["transition_share"] > 0 for row in rows)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_per_object_across_tiles(model, gradual, wrap):
    objects = np.zeros(gradual.shape[1:], np.uint64)
    objects[100:290, 100:400], objects[0, 0], objects[5:9, 500:] = 2**60 + 1, 3, 4
    rows = measure(model.predict(gradual), objects=wrap(objects), spacing={"X": 2})
    assert [row["object"] for row in rows[::3]] == [3, 4, 2**60 + 1]
    for start in 0, 3, 6:
        inside = objects == rows[start]["object"]
        check_against_numpy(rows[start : start + 3], model, gradual, inside, 4)


def test_a_mask_is_one_object(model, image):
    mask = image[0] > 100
    rows = measure(model.predict(image), objects=mask)
    assert {row["object"] for row in rows} == {1}
    assert sum(row["pixels"] for row in rows) == mask.sum()


def test_volumes_per_time_point(volume_model, make_scene):
    frames = np.stack([make_scene((4, 30, 30), seed)[0] for seed in (1, 2)])
    result = volume_model.predict(frames, "TCZYX")
    table = pd.DataFrame(measure(result, spacing={"T": 30, "Z": 2, "X": 0.5}))
    assert table.time_s.tolist() == [0, 0, 0, 30, 30, 30]
    counts = [(frame == k).sum() for frame in result.labels.compute() for k in (2, 5, 700)]
    assert table.volume_um3.tolist() == [count / 2 for count in counts]
    assert all(row["volume_um3"] is None for row in measure(result, spacing={"X": 0.5}))


@pytest.mark.filterwarnings("ignore:The model was trained on uint8")
def test_gaps_are_counted_and_spoil_no_mean(model, image):
    holed = image.astype(np.float32)
    holed[0, :10, :7] = np.nan
    gaps, *classes = measure(model.predict(holed))
    assert (gaps["class"], gaps["pixels"], gaps["transition_share"]) == ("unclassified", 70, None)
    assert all(np.isfinite(row["mean_channel_1"]) for row in classes)


def test_the_csv_keeps_names_as_text(model, image, tmp_path):
    rows = measure(model.predict(image), tmp_path / "a.csv", channel_names=["µ", "µ"])
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["class"].tolist() == ["'=1+1", *list(model.class_names_.values())[1:]]
    assert table.pixels.tolist() == [row["pixels"] for row in rows]
    assert table.area_um2.isna().all() and list(table)[-2:] == ["mean_µ_1", "mean_µ_2"]


@given(st.text(st.sampled_from("=+-@\t\r\n ,;\"'a1"), min_size=1, max_size=5))
def test_no_cell_starts_a_formula(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("table") / "a.csv"
    write_table(path, [{"name": text, "value": -1.5}])
    with path.open(encoding="utf-8-sig", newline="") as file:
        _, (name, value) = csv.reader(file)
    assert name in (text, f"'{text}") and name[0] not in "=+-@\t\r\n " and value == "-1.5"


@pytest.mark.parametrize(
    ("objects", "cause"),
    [
        (np.ones((5, 5), int), r"\(5, 5\).*\(301, 523\)"),
        (np.zeros((301, 523), int), "0 throughout"),
        (np.full((301, 523), 0.5), "0.5"),
        (np.full((301, 523), -1), "-1"),
    ],
)
def test_bad_objects(model, image, objects, cause):
    with pytest.raises(ValueError, match=cause):
        measure(model.predict(image), objects=objects)
