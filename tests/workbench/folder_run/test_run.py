"""Running a folder, without a window."""

import threading

import numpy as np
import pandas as pd
import pytest
import tifffile
from skimage.draw import disk

from napari_fuzzyseg._workbench import OBJECTS
from napari_fuzzyseg.cli import main
from napari_fuzzyseg.project import ProjectState, open_source, picture_of

CENTRES = [(16, 16), (16, 48), (48, 16), (48, 48)]
SIZE = {"axes": "YX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}


def cells(count):
    image = np.random.default_rng(count).normal(40, 4, (64, 96))
    for centre in CENTRES[:count]:
        image[disk(centre, 9)] += 140
    return image.astype(np.uint8)


def show(session, path, scene=0):
    session.images.put(picture := picture_of(open_source(path, scene)[0]))
    return picture


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "plate [1]").mkdir()
    for name, count in ("a", 1), ("b", 2), ("c", 3):
        tifffile.imwrite(folder / f"{name}.ome.tif", cells(count), metadata=SIZE)
    return folder


@pytest.fixture
def session(blank, folder):
    picture = show(blank, folder / "a.ome.tif")
    picture.strokes[15:18, 8:25] = 1
    picture.strokes[2:60, 27:29] = 2
    blank.paint(np.s_[30:32, 2:90], 2)
    blank.wait()
    blank.folder_run.suggest_source()
    return blank


def run(session):
    session.folder_run.start()
    session.wait(lambda: not session.folder_run.busy)
    return session.folder_run


def counts(done):
    return dict(done.table.frame[["image", "objects"]].values.tolist())


def test_a_bad_file_is_named_and_the_others_make_one_table(session, folder):
    (folder / "b broken.tif").write_bytes(b"not an image")
    session.folder_run.choose(outputs=frozenset({"rois", "labels"}))
    done = run(session)
    assert counts(done) == {"a.ome.tif": 1, "b.ome.tif": 2, "c.ome.tif": 3}
    assert "1 failed: b broken.tif" in done.status.message and done.status.is_problem
    assert done.problems()[0].startswith("Failed: b broken.tif")
    assert done.problems()[0].count("b broken.tif") == 1
    written = {path.name for path in done.written_to.iterdir()}
    assert {"areas.csv", "c_class_1_objects.zip", "c_labels.ome.tif"} <= written
    session.measuring.start()
    session.wait(lambda: not session.measuring.busy)
    in_window = session.measuring.tables[OBJECTS].frame
    in_file = pd.read_csv(done.written_to / "class_1_objects.csv")
    assert len(in_file) == 6
    pd.testing.assert_frame_equal(in_file[:1], in_window, check_dtype=False)


def test_the_command_writes_the_same_tables_and_labels(session, folder, tmp_path):
    session.folder_run.choices.choose(splitting=0.7, threshold=0.6, min_size=20, exclude_edge=True)
    session.folder_run.choose(outputs=frozenset({"object_labels"}))
    session.results.show_model_alone(True)
    done = run(session)
    session.training.segmenter.save(model := tmp_path / "model.fuzzyseg")
    options = "--splitting 0.7 --threshold 0.6 --min-size 20 --exclude-edge --class 1"
    options += " --outputs table,labels,areas"
    assert not main(["objects", str(model), str(folder), "-o", str(tmp_path), *options.split()])
    tables = [*done.written_to.glob("*.csv")]
    assert len(tables) == 3 and sum(counts(done).values()) == 6
    for path in tables:
        assert path.read_bytes() == (tmp_path / path.name).read_bytes()
    name = "c_class_1_objects.ome.tif"
    np.testing.assert_array_equal(
        *(tifffile.imread(at / name) for at in (tmp_path, done.written_to))
    )
    assert [path.name for path in done.written_to.glob("*.html")] == ["class_1_objects_sheet.html"]
    assert (tmp_path / "class_1_objects_sheet.html").exists()


def test_the_folders_follow_the_image_until_they_are_chosen_for_this_project(
    session, folder, tmp_path
):
    batch = session.folder_run
    tifffile.imwrite(elsewhere := tmp_path / "other.ome.tif", cells(1), metadata=SIZE)
    show(session, elsewhere)
    batch.suggest_source()
    assert batch.plan.source == tmp_path
    batch.choose(source=folder, destination=tmp_path / "out")
    batch.suggest_source()
    assert (batch.plan.source, batch.plan.target) == (folder, tmp_path / "out")
    session.open(ProjectState())
    show(session, elsewhere)
    batch.suggest_source()
    assert (batch.plan.source, batch.plan.target) == (tmp_path, tmp_path / "fuzzyseg results")


def test_a_cancelled_run_resumes_and_skips_what_is_finished(session, folder, monkeypatch):
    from napari_fuzzyseg import io

    batch, read = session.folder_run, io.read_image
    gate = threading.Event()

    def slowly(path, **options):
        assert "b.ome" not in str(path) or options.get("scene") == -1 or gate.wait(60)
        return read(path, **options)

    monkeypatch.setattr(io, "read_image", slowly)
    batch.start()
    session.wait(lambda: batch.report.outcomes)
    batch.cancel()
    gate.set()
    assert batch.stopped and batch.table is None and "after 1 image." in batch.status.message
    assert [own.was_finished for own in run(session).report.outcomes] == [True, False, False]
    assert not batch.stopped and not list(batch.written_to.glob("*unfinished*"))


def test_strokes_on_an_image_count_in_the_next_run(session, folder):
    done, model = run(session), session.training.segmenter
    show(session, folder / "b.ome.tif")
    assert done.outdated is None  # Looking at an image changes nothing.
    session.paint(np.s_[44:52, 74:82], 1)
    assert done.outdated == "the strokes have changed"
    with pytest.raises(ValueError, match="out of date"):
        done.copy()
    session.use_model(model)  # It has not learnt from the stroke, which must count all the same.
    assert counts(run(session))["b.ome.tif"] == 3 and done.outdated is None
    assert counts(done)["c.ome.tif"] == 3


def test_strokes_go_to_their_own_scene(session, folder):
    with tifffile.TiffWriter(folder / "wells.ome.tif") as file:
        for name in "A1", "A2":
            file.write(cells(2), metadata=SIZE | {"Name": name})
    model = session.training.segmenter
    show(session, folder / "wells.ome.tif", 1)
    session.paint(np.s_[44:52, 74:82], 1)
    session.use_model(model)
    found = counts(run(session))
    assert (found["wells.ome.tif (A1)"], found["wells.ome.tif (A2)"]) == (2, 3)


def test_subfolders_and_the_pixel_size_of_the_image_in_view(session, folder):
    (folder / "day 2").mkdir()
    tifffile.imwrite(folder / "day 2" / "plain.tif", cells(4))
    session.folder_run.choose(outputs=frozenset({"labels"}), format="zarr")
    assert len(run(session).table) == 3
    session.folder_run.choose(subfolders=True, like_current=True)
    assert "options have changed" in session.folder_run.outdated
    done = run(session)  # The first run's results are in a subfolder, and are no images to run.
    assert done.found == "4 images" and counts(done)["day 2/plain.tif"] == 4
    assert done.table.frame["mean_area_um2"].between(50, 80).all()
    show(session, folder / "day 2" / "plain.tif")  # to paint on it: the size stays that of "a"
    assert done.outdated is None and run(session).table.frame["mean_area_um2"].notna().all()


def test_areas_alone(session):
    session.folder_run.choices.choose(class_id=0)
    session.folder_run.choose(outputs=frozenset({"rois"}))
    frame = run(session).table.frame
    assert "objects" not in frame
    np.testing.assert_allclose(frame["share_class 1"], np.arange(1, 4) * 249 / 64 / 96, rtol=0.2)


def test_a_wrong_folder_gets_a_message(session, folder, tmp_path):
    (tmp_path / "empty").mkdir()
    for source, message in (tmp_path / "empty", "no images"), (tmp_path / "gone", "no folder"):
        session.folder_run.choose(source=source)
        done = run(session)
        assert message in done.status.message and message in done.found and not done.running
    session.folder_run.choose(source=folder, destination=folder / "a.ome.tif")
    assert "a.ome.tif" in run(session).status.message and done.status.is_problem
