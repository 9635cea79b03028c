import h5py
import numpy as np
import pytest

from napari_fuzzyseg.io import ilastik_project, read_strokes

BLOCK = np.uint8([[1, 0, 2], [0, 0, 2]])[..., None]
LANE = "C:\\data\\image.tif", "yxc", (20, 30, 3), {(4, 7, 0): BLOCK}
BLOCKS = "PixelClassification/LabelSets/labels000"


@pytest.fixture
def project(tmp_path, write_ilastik):
    return write_ilastik(tmp_path / "Mein Projekt é.ILP", [LANE])


def test_blocks_names_and_colours(project, blank):
    strokes = read_strokes(project, blank("CYX", 3, 20, 30))
    np.testing.assert_array_equal(strokes.labels[4:6, 7:10], BLOCK[..., 0])
    assert strokes.labels.sum() == BLOCK.sum()
    assert strokes.class_names == {1: "Zellkern", 2: "Gewebe ä"}
    assert strokes.class_colors == {1: "#ffe119", 2: "#0082c8"}


def test_a_name_keeps_its_id_across_projects(project, blank):
    strokes = read_strokes(project, blank("YX", 20, 30), known_classes={700: "Gewebe ä"})
    assert strokes.labels[4, 7:10].tolist() == [701, 0, 700]
    assert strokes.class_colors == {701: "#ffe119", 700: "#0082c8"}


@pytest.mark.parametrize("axes", ["ZYX", "TYX"])
def test_another_order_of_axes(tmp_path, write_ilastik, blank, axes):
    lane = "a.h5/data", "txyzc", (1, 30, 20, 5, 1), {(0, 7, 4, 3, 0): np.ones((1, 2, 1, 1, 1))}
    labels = read_strokes(write_ilastik(tmp_path / "a.ilp", [lane]), blank(axes, 5, 20, 30)).labels
    assert np.argwhere(labels).tolist() == [[3, 4, 7], [3, 4, 8]]


def test_the_image_is_found_by_name_folder_or_shape(tmp_path, write_ilastik, blank):
    sources = ["x\\one.h5/data", "day1/two.png", "day2/two.png", "three.png"]
    lanes = [
        (source, "yxc", (20, 30 + (n == 3), 1), {(n, 0, 0): BLOCK})
        for n, source in enumerate(sources)
    ]
    path = write_ilastik(tmp_path / "a.ilp", lanes)

    def lane_of(name, width=30):
        return read_strokes(path, blank("YX", 20, width, name=name)).labels[:, 0].argmax()

    assert [lane_of(name) for name in ("ONE.ome.tif", "day1/two.tif", "day2/two.tif")] == [0, 1, 2]
    with pytest.warns(UserWarning, match="'three' are read"):
        assert lane_of("other.tif", 31) == 3
    for name in "other.tif", "two.tif":
        with pytest.raises(ValueError, match=r"4 images.*day1/two.png"):
            lane_of(name)


def test_another_shape_names_both(project, blank):
    with pytest.raises(ValueError, match=r"\(20, 30, 3\).*\(30, 20\)"):
        read_strokes(project, blank("YX", 30, 20))


def test_a_slide_stays_sparse(tmp_path, write_ilastik, blank):
    lane = "a.tif", "yxc", (10**5, 10**5, 1), {(90_000, 7, 0): BLOCK}
    path = write_ilastik(tmp_path / "a.ilp", [lane])
    labels = read_strokes(path, blank("YX", 10**5, 10**5)).labels
    assert labels[90_000, 8:11].tolist() == [0, 2, 0]
    assert not labels.is_painted_in(np.s_[:90_000, :])


def test_the_pickled_classifier_is_not_run(project, blank, tmp_path):
    witness = tmp_path / "ran"
    with h5py.File(project, "a") as file:
        file["PixelClassification/ClassifierFactory"] = f"cos\nmkdir\n(V{witness.as_posix()}\ntR."
    assert read_strokes(project, blank("YX", 20, 30)).labels.any()
    assert not witness.exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shape": (10**6, 10**6, 1), "chunks": (64, 64, 1)}, "limit of 1024 MiB"),
        ({"shape": (2, 3, 1), "external": [("other.bin", 0, 6)]}, "other files"),
        ({"shape": (2, 4, 1)}, "does not fit"),
    ],
)
def test_bad_blocks(project, blank, options, cause):
    with h5py.File(project, "a") as file:
        block = file[BLOCKS].create_dataset("block0001", dtype="u1", **options)
        block.attrs["blockSlice"] = "[0:2,0:3,0:1]"
    with pytest.raises(ValueError, match=cause):
        read_strokes(project, blank("YX", 20, 30))


def test_a_damaged_heap_does_not_hang(project, blank):
    data = bytearray(project.read_bytes())
    first_object = data.index(b"GCOL") + 16
    data[first_object : first_object + 16] = bytes(16)
    project.write_bytes(data)
    with pytest.raises(ValueError, match="damaged"):
        read_strokes(project, blank("YX", 20, 30))


def test_a_damaged_type_of_text_does_not_crash(project, blank):
    text_type = b"\x19\x01\x01\x00\x10\x00\x00\x00"
    project.write_bytes(project.read_bytes().replace(text_type, b"\x19\x0f" + text_type[2:]))
    with pytest.raises(ValueError, match="numbers and text"):
        read_strokes(project, blank("YX", 20, 30))


def test_other_hdf5_files(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["exported_data"] = BLOCK
    with pytest.raises(ValueError, match="not an ilastik project"):
        ilastik_project(tmp_path / "a.h5")


WITH_OBJECTS = "Object Classification (from pixel classification)"


@pytest.mark.parametrize(
    ("version", "workflow", "image_axes", "block_axes"),
    [
        ("1.2.2", "Pixel Classification", "xyc", "xyc"),
        ("1.3.0", "Pixel Classification", "cxy", "cxy"),
        ("1.3.2post1", "Pixel Classification", "xyc", "yxc"),
        ("1.3.2", WITH_OBJECTS, "xyc", "xyc"),
        ("1.3.3", "Pixel Classification", "cyx", "yxc"),
        ("1.3.3post1", "Pixel Classification", "tzyxc", "yxc"),
        ("1.3.3post1", WITH_OBJECTS, "tzyxc", "txyzc"),
        ("1.3.3post3", "Pixel Classification", "xyc", "xyc"),
        ("1.3.3.post2", WITH_OBJECTS, "tzyxc", "tzyxc"),
        ("1.4.0b5", "Pixel Classification", "yx", "yxc"),
    ],
)
def test_each_release_has_its_order_of_axes(
    tmp_path, write_ilastik, blank, version, workflow, image_axes, block_axes
):
    """The image is square, so a wrong order would fit too."""
    shape = [20 if axis in "yx" else 1 for axis in image_axes]
    corner = tuple({"y": 4, "x": 7}.get(axis, 0) for axis in block_axes)
    lane = "a.tif", image_axes, shape, {corner: np.ones([1] * len(block_axes))}
    path = write_ilastik(tmp_path / "a.ilp", [lane])
    with h5py.File(path, "a") as file:
        file["ilastikVersion"], file["workflowName"] = version, workflow
    assert np.argwhere(read_strokes(path, blank("YX", 20, 20)).labels).tolist() == [[4, 7]]


def test_an_early_project_names_no_classes(project, blank):
    with h5py.File(project, "a") as file:
        del file["PixelClassification/LabelNames"], file["PixelClassification/LabelColors"]
    assert ilastik_project(project).class_colors == {1: "#ff0000", 2: "#00ff00"}
    assert read_strokes(project, blank("YX", 20, 30)).class_names == {1: "Label 1", 2: "Label 2"}


def test_another_workflow_is_refused_by_name(project, blank):
    with h5py.File(project, "a") as file:
        file.move("PixelClassification", "Counting")
        file["workflowName"] = "Cell Density Counting"
    with pytest.raises(ValueError, match="Cell Density Counting"):
        read_strokes(project, blank("YX", 20, 30))


def test_a_project_lists_its_classes_and_finds_its_images(tmp_path, write_ilastik, blank):
    (tmp_path / "data").mkdir()
    files = [tmp_path / name for name in ("data/a.tif", "data/b.h5", "c.png")]
    for file in files:
        file.touch()
    stored = [
        "D:\\old\\data\\a.tif",
        "data/b.h5/raw/0",
        "data/b.h5/raw/1",
        str(files[2]),
        "gone.tif",
    ]
    lanes = [
        (name, "yxc", (20, 30, 1), {(n, 0, 0): BLOCK}) for n, name in enumerate([*stored, "x"])
    ]
    path = write_ilastik(tmp_path / "a.ilp", lanes)
    with h5py.File(path, "a") as file:
        info = file["Input Data/infos/lane0005/Raw Data"]
        info["location"], info["datasetId"] = "ProjectInternal", "7"
    project = ilastik_project(path)
    assert project.class_names == {1: "Zellkern", 2: "Gewebe ä"}
    assert project.class_colors == {1: "#ffe119", 2: "#0082c8"}
    assert [(image.path, image.scene) for image in project.images] == [
        (files[0], None),
        (files[1], "raw/0"),
        (files[1], "raw/1"),
        (files[2], None),
        (None, None),
        (path, "Input Data/local_data/7"),
    ]
    for number in 1, 2, 5:
        listed = project.images[number]
        image = blank("YX", 20, 30, name=listed.path)
        image.scene, image.scene_names = 0, [f"/{listed.scene}"]
        labels = read_strokes(path, image).labels
        assert (labels[:, 0].argmax(), np.count_nonzero(labels)) == (number, listed.n_painted)


def test_real_projects_of_1_3_3(formats, blank):
    image = blank("YX", 1024, 1344)
    painted = read_strokes(formats / "pixel_class_2d_cells_apoptotic.ilp", image).labels > 0
    assert painted.sum() == 426 and painted[456:465, 504:529].any()
    labels = read_strokes(formats / "pc-oc-133.ilp", blank("TYX", 5, 33, 77)).labels
    assert (np.count_nonzero(labels), labels[0, 15, 15], labels[0, 14, 20]) == (24, 1, 2)
