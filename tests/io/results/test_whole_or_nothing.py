"""Cancelled, killed and resumed runs, a full disk, and sizes past 32 bits."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import pytest
import tifffile
import zarr

from napari_fuzzyseg._engine._storing._canvas import Canvas, open_levels
from napari_fuzzyseg._engine._storing._staging import JOURNAL, PLAN
from napari_fuzzyseg._engine._tile_source import TileSource
from napari_fuzzyseg.io import SUFFIXES, read_image, read_record, write_result
from napari_fuzzyseg.io._results import _publishing, _write
from napari_fuzzyseg.segment import inputs_of

pytestmark = pytest.mark.usefixtures("small_tiles")

KILLED_RUN = """
import os, signal, sys
import numpy as np
from napari_fuzzyseg import Segmenter, io
from napari_fuzzyseg._engine import _tile_source
from napari_fuzzyseg.features import _extractor

_extractor.LARGEST_SIDE = _tile_source.LARGEST_SIDE = 128
result = Segmenter.load("model").predict(np.load("image.npy"))
die = lambda share: share > 0.4 and os.kill(os.getpid(), getattr(signal, "SIGKILL", 9))
io.write_result(result, "out", "a", format="zarr", progress=die)
"""


class Cancelled(Exception):
    pass


def stop_at(limit, error):
    def progress(share):
        if share >= limit:
            raise error

    return progress


def interrupt(result, folder, format="zarr"):
    """Leave an unfinished run, and return its folder and how many tiles it finished."""
    with pytest.raises(KeyboardInterrupt), dask.config.set(num_workers=1):
        write_result(result, folder, "a", format=format, progress=stop_at(0.4, KeyboardInterrupt))
    (staging,) = folder.glob(".*.partial")
    return staging, n_finished(staging)


def n_finished(staging):
    return (staging / JOURNAL).read_text().count(";")


def labels_in(folder):
    return zarr.open_array(folder / "a_labels.ome.zarr" / "0", mode="r")[:]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_progress_rises_to_one(model, image, tmp_path, format):
    shares = []
    write_result(model.predict(image), tmp_path, "a", format=format, progress=shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1) and len(shares) > 15


@pytest.mark.parametrize("limit", [0, 0.3, 0.95, 1])
@pytest.mark.parametrize(("format", "in_memory"), [("tiff", 10**9), ("tiff", 0), ("zarr", 0)])
def test_cancelling_leaves_the_earlier_result_and_nothing_else(
    model, image, tmp_path, monkeypatch, format, in_memory, limit
):
    monkeypatch.setattr(_write, "LARGEST_IN_MEMORY", in_memory)
    paths = write_result(model.predict(image[:, :20, :20]), tmp_path, "a", format=format)
    before, cancel = contents(tmp_path), stop_at(limit, Cancelled)
    with pytest.raises(Cancelled):
        write_result(model.predict(image), tmp_path, "a", format=format, progress=cancel)
    assert contents(tmp_path) == before and sorted(tmp_path.iterdir()) == sorted(paths)


def test_a_new_result_replaces_all_of_the_old(model, image, tmp_path):
    write_result(model.predict(image), tmp_path, "a", format="zarr")
    small = model.predict(image[:, :20, :20])
    paths = write_result(small, tmp_path, "a", format="zarr")
    np.testing.assert_array_equal(labels_in(tmp_path), small.labels)
    assert sorted(tmp_path.iterdir()) == sorted(paths) and not (paths[0] / "1").exists()


def test_a_killed_run_resumes_without_redoing_tiles(model, image, tmp_path, classified):
    model.save(tmp_path / "model")
    np.save(tmp_path / "image.npy", image)
    run = subprocess.run([sys.executable, "-c", KILLED_RUN], cwd=tmp_path, capture_output=True)
    assert run.returncode and not run.stderr
    (staging,) = (tmp_path / "out").iterdir()
    assert staging.name.startswith(".") and not list(staging.glob("*/zarr.json"))
    paths = write_result(model.predict(image), tmp_path / "out", "a", format="zarr")
    assert len(classified) == 15 - 7
    np.testing.assert_array_equal(labels_in(tmp_path / "out"), model.predict(image).labels)
    assert sorted((tmp_path / "out").iterdir()) == sorted(paths)


def test_a_large_tiff_resumes_too(model, image, tmp_path, classified, monkeypatch):
    monkeypatch.setattr(_write, "LARGEST_IN_MEMORY", 0)
    _, finished = interrupt(model.predict(image), tmp_path, "tiff")
    classified.clear()
    paths = write_result(model.predict(image), tmp_path, "a")
    assert len(classified) == 15 - finished < 15
    np.testing.assert_array_equal(tifffile.imread(paths[1]), model.predict(image).colors)


def test_lost_and_damaged_chunks_are_made_again(model, image, tmp_path, classified):
    staging, finished = interrupt(model.predict(image), tmp_path)
    (staging / "labels/0/c/0/0").unlink()
    (staging / "labels/0/c/0/1").write_bytes(b"cut short")
    (staging / "labels/0/c/0/2").write_bytes(b"")
    with (staging / JOURNAL).open("a") as journal:
        journal.write("\n14 123")
    classified.clear()
    write_result(model.predict(image), tmp_path, "a", format="zarr")
    assert len(classified) == 15 - finished + 3
    np.testing.assert_array_equal(labels_in(tmp_path), model.predict(image).labels)


def test_a_damaged_chunk_at_the_edge_is_made_again(model, image, tmp_path):
    staging, _ = interrupt(model.predict(image), tmp_path)
    (staging / "labels/0/c/0/4").write_bytes(b"cut short")
    write_result(model.predict(image), tmp_path, "a", format="zarr")
    np.testing.assert_array_equal(labels_in(tmp_path), model.predict(image).labels)


def test_a_damaged_chunk_of_the_second_level_is_made_again(model, image, tmp_path, monkeypatch):
    def levels(folder):
        write_result(model.predict(image), folder, "a", format="zarr")
        return zarr.open_group(folder / "a_colors.ome.zarr", mode="r")

    expected = levels(tmp_path / "by_halving")
    monkeypatch.setattr("napari_fuzzyseg._engine._storing._pyramid.COARSEST_SIDE", 64)
    staging, _ = interrupt(model.predict(image), tmp_path)
    chunk = staging / "colors/1/c/0/0/1"
    chunk.write_bytes(chunk.read_bytes()[:10])
    found = levels(tmp_path)
    assert found["1"].chunks == (3, 64, 64) != expected["1"].chunks
    for level in "012":
        np.testing.assert_array_equal(found[level][:], expected[level][:])


@pytest.mark.parametrize("change", ["model", "shape", "one pixel", "outputs"])
def test_another_run_is_refused_until_it_restarts(model, image, tmp_path, change):
    staging, _ = interrupt(model.predict(image), tmp_path)
    before, other, outputs = contents(staging), image.copy(), ["labels", "colors"]
    if change == "model":
        model = model.adapted_to(image // 2)
    elif change == "shape":
        other = other[:, :-1]
    elif change == "one pixel":
        other[1, 5, 5] += 1
    else:
        outputs.pop()
    cause = {"model": "another model", "outputs": "other outputs"}.get(change, "another image")
    arguments = {"format": "zarr", "outputs": outputs}
    with pytest.raises(ValueError, match=f"{cause}.*--restart"):
        write_result(model.predict(other), tmp_path, "a", **arguments)
    assert contents(staging) == before
    write_result(model.predict(other), tmp_path, "a", restart=True, **arguments)
    np.testing.assert_array_equal(labels_in(tmp_path), model.predict(other).labels)


def test_tiles_made_with_other_strokes_are_not_mixed_in(model, image, tmp_path, classified):
    def honouring(class_id):
        strokes = np.zeros(image.shape[1:], np.uint16)
        strokes[20:24, 10:200] = class_id
        return model.predict(image, strokes=strokes)

    _, finished = interrupt(honouring(2), tmp_path)
    for other in honouring(700), model.predict(image):
        with pytest.raises(ValueError, match="with other strokes"):
            write_result(other, tmp_path, "a", format="zarr")
    classified.clear()
    path, _ = write_result(honouring(2), tmp_path, "a", format="zarr")
    assert len(classified) == 15 - finished and read_record(path)["strokes_honoured"] == "yes"
    np.testing.assert_array_equal(labels_in(tmp_path), honouring(2).labels)
    path, _ = write_result(model.predict(image[:, :9, :9]), tmp_path, "a", format="zarr")
    assert read_record(path)["strokes_honoured"] == "no"


def test_a_run_of_a_later_release_says_to_upgrade(model, image, tmp_path):
    staging, _ = interrupt(model.predict(image), tmp_path)
    (staging / PLAN).write_text(json.dumps({"format_version": 2}))
    with pytest.raises(ValueError, match="Upgrade"):
        write_result(model.predict(image), tmp_path, "a", format="zarr")


def test_two_runs_cannot_write_one_result(model, image, tmp_path):
    result, refusals = model.predict(image), []

    def intrude(share):
        if share > 0.3 and not refusals:
            with pytest.raises(ValueError, match="Another run") as refusal:
                write_result(result, tmp_path, "a", format="zarr", restart=True)
            refusals.append(refusal)

    write_result(result, tmp_path, "a", format="zarr", progress=intrude)
    assert refusals
    np.testing.assert_array_equal(labels_in(tmp_path), result.labels)


def test_a_full_disk_is_named_and_the_run_resumes(model, image, tmp_path, monkeypatch, classified):
    store = zarr.Array.__setitem__

    def filling(self, index, value):
        if len(classified) > 8:
            raise OSError(errno.ENOSPC, "No space left on device")
        store(self, index, value)

    with monkeypatch.context() as patch, dask.config.set(num_workers=1):
        patch.setattr(zarr.Array, "__setitem__", filling)
        with pytest.raises(OSError, match=r"no room left in .*Free some space"):
            write_result(model.predict(image), tmp_path, "a", format="zarr")
    assert not list(tmp_path.glob("a_*"))
    # The eighth tile may end together with the one that fails, and then be left out of the journal.
    finished = n_finished(*tmp_path.glob(".*.partial"))
    classified.clear()
    write_result(model.predict(image), tmp_path, "a", format="zarr")
    assert finished in (7, 8) and len(classified) == 15 - finished
    np.testing.assert_array_equal(labels_in(tmp_path), model.predict(image).labels)


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_a_real_write_failure_leaves_no_result(model, image, tmp_path, format):
    resource = pytest.importorskip("resource")
    result = model.predict(image)
    result.labels.compute()  # Numba must not meet the limit.
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3_000, limits[1]))
    try:
        with pytest.raises(OSError, match="no room left"):
            write_result(result, tmp_path, "a", outputs=["labels", "memberships"], format=format)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.glob("a_*"))


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_only_results_are_replaced(model, image, tmp_path, format):
    result = model.predict(image[:, :20, :20])
    labels, colors = write_result(result, tmp_path, "a", format=format)
    with pytest.raises(ValueError, match="overwrite an input"):
        write_result(result, tmp_path, "a", format=format, source=colors)
    strokes = labels.with_name(labels.name.replace("a_", "b_"))
    tifffile.imwrite(strokes, image[0])
    with pytest.raises(ValueError, match="not a result"):
        write_result(result, tmp_path, "b", format=format)
    np.testing.assert_array_equal(tifffile.imread(strokes), image[0])


def test_sizes_and_places_past_32_bits(model, image, tmp_path):
    """The last tile of 4 x 10^10 pixels. benchmarks/scale.py runs all tiles of such an image."""
    side = 200_064
    huge = zarr.create_array({}, shape=(2, side, side), chunks=(2, 128, 128), dtype="uint8")
    huge[:, -301:, -523:] = image
    result = model.predict(huge)
    tiles = TileSource(*inputs_of(result)[:2], None)
    layout = _write.pyramid_of(result, "labels", "zarr", tiles)
    assert len(tiles) == (side // 128) ** 2 and layout.nbytes > 2 * side**2 > 2**36
    levels, last = open_levels(tmp_path, layout), slice(side - 128, side)
    Canvas(tiles, [layout], [levels], None).paint(0, (0, (slice(0, 1), last, last)), None)
    corner = model.predict(huge[:, -512:, -512:]).labels[-128:, -128:]
    np.testing.assert_array_equal(levels[0][last, last], corner)
    assert len(np.unique(levels[0][last, last])) == 3


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such names")
@pytest.mark.parametrize("format", ["tiff", "zarr"])
@pytest.mark.parametrize("name", ["exp::run1", "exp?a=1#b", "exp*", "exp%2F[1]", "exp\\run"])
def test_a_path_is_local_whatever_it_holds(model, image, tmp_path, monkeypatch, name, format):
    monkeypatch.setattr(_write, "LARGEST_IN_MEMORY", 0)
    (tmp_path / "exp").mkdir()
    (tmp_path / "exp" / "mine.txt").write_text("raw data")
    result = model.predict(image[:, :20, :20])
    for _ in "new", "replaced":
        (path,) = write_result(result, tmp_path / name, name, format=format, outputs="labels")
    assert contents(tmp_path / "exp") == {tmp_path / "exp" / "mine.txt": b"raw data"}
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["exp", name]
    np.testing.assert_array_equal(read_image(path).data, result.labels)


def test_files_added_to_a_result_are_not_deleted(model, image, tmp_path):
    result = model.predict(image[:, :20, :20])
    (path,) = write_result(result, tmp_path, "a", outputs="labels", format="zarr")
    (path / ".DS_Store").touch()
    write_result(result, tmp_path, "a", outputs="labels", format="zarr")
    for added in path / "notes.txt", path / "0" / "c" / "notes.txt":
        added.write_text("mine")
        with pytest.raises(ValueError, match=r"notes\.txt was added"):
            write_result(result, tmp_path, "a", outputs="labels", format="zarr")
        assert added.read_text() == "mine"
        added.unlink()


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_a_file_that_appears_during_the_run_is_left_alone(model, image, tmp_path, format):
    theirs = tmp_path / f"a_colors{SUFFIXES[format]}"
    with pytest.raises(ValueError, match="not a result"):
        write_result(
            model.predict(image[:, :20, :20]),
            tmp_path,
            "a",
            format=format,
            progress=lambda share: theirs.write_text("mine"),
        )
    assert theirs.read_text() == "mine" and list(tmp_path.glob("a_*")) == [theirs]


@pytest.mark.parametrize("format", ["tiff", "zarr"])
@pytest.mark.parametrize("opened", ["before", "during"])
def test_a_result_that_is_open_is_named_and_none_is_replaced(
    model, image, tmp_path, monkeypatch, classified, format, opened
):
    """As on Windows, where an open file can be neither renamed nor replaced."""
    paths = write_result(model.predict(image[:, :20, :20]), tmp_path, "a", format=format)
    before, replace, held = contents(tmp_path), Path.replace, {"before": paths[1]}

    def refusing(old, new):
        if held.get(opened) in (old, new):
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(old, new)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(_publishing, "PAUSES", (0,))
    classified.clear()
    result = model.predict(image[:, :30, :30])
    with pytest.raises(PermissionError, match=r"a_colors.*open in a program"):
        write_result(
            result, tmp_path, "a", format=format, progress=lambda _: held.update(during=paths[1])
        )
    assert before.items() <= contents(tmp_path).items() and len(classified) == (opened == "during")
    held.clear()
    write_result(result, tmp_path, "a", format=format)
    np.testing.assert_array_equal(read_image(paths[0]).data, result.labels)
