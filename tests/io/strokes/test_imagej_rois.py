import zipfile

import numpy as np
import pytest
import tifffile
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from napari_fuzzyseg.io import read_strokes

RED, BLUE = b"\xff\xff\0\0", b"\xff\0\0\xff"


def roi(kind=ROI_TYPE.RECT, points=None, **fields):
    made = ImagejRoi(left=2, top=4, right=22, bottom=14)
    if points is not None:
        made = ImagejRoi.frompoints(np.array(points))
    for name, value in ({"roitype": kind, "name": "a"} | fields).items():
        setattr(made, name, value)
    return made


@pytest.fixture
def read(tmp_path, blank):
    def read(*rois, image=None):
        with zipfile.ZipFile(tmp_path / "RoiSet.ZIP", "w") as archive:
            archive.writestr("__MACOSX/._0.roi", b"\0\5")
            for number, one in enumerate(rois):
                archive.writestr(f"set/{number}.ROI", one.tobytes())
        return read_strokes(tmp_path / "RoiSet.ZIP", image or blank("YX", 20, 30))

    return read


def test_a_single_rectangle(tmp_path, blank):
    roi(name="Fett ä", stroke_color=RED).tofile(tmp_path / "a.roi")
    strokes = read_strokes(tmp_path / "a.roi", blank("YX", 20, 30))
    assert strokes.labels[4:14, 2:22].sum() == strokes.labels.sum() == 200
    assert (strokes.class_names, strokes.class_colors) == ({1: "Fett ä"}, {1: "#ff0000"})


def test_round_shapes(read):
    y, x = np.indices((20, 30)) + 0.5
    inside = ((x - 12) / 10) ** 2 + ((y - 9) / 5) ** 2 < 1
    np.testing.assert_array_equal(read(roi(ROI_TYPE.OVAL)).labels, inside)
    rounded = read(roi(rounded_rect_arc_size=8)).labels
    assert (rounded[4, 2], rounded[4, 12], rounded[9, 2], rounded[13, 21]) == (0, 1, 1, 0)


def test_lines_and_points(read):
    line = read(roi(ROI_TYPE.LINE, x1=1.0, y1=1.0, x2=6.0, y2=6.0)).labels
    assert np.argwhere(line).tolist() == [[n, n] for n in range(1, 7)]
    points = read(roi(ROI_TYPE.POINT, [[3, 4], [9, 5]])).labels
    assert np.argwhere(points).tolist() == [[4, 3], [5, 9]]
    there_and_back = [[2, 10], [20, 10], [10, 10], [10, 2]]
    wide = read(roi(ROI_TYPE.POLYLINE, there_and_back, stroke_width=5)).labels
    assert wide[8:13, 3:21].all()
    assert wide[3:8, 8:13].all()
    assert not wide[13:].any()


def test_a_composite_with_a_hole_and_a_curve(read):
    outer = [0, 0, 0, 1, 20, 0, 1, 20, 10, 3, 20, 18, 0, 18, 0, 10, 4]
    hole = [0, 5, 2, 1, 9, 2, 1, 9, 6, 1, 5, 6, 4]
    path = np.float32(outer + hole)
    labels = read(roi(multi_coordinates=path, shape_roi_size=len(path))).labels
    assert labels[:10].sum() == 200 - 16
    assert labels[10:, 10].sum() == 6  # The curve's lowest point is at 16.


@pytest.mark.parametrize(
    ("field", "values", "classes"),
    [
        ("name", ["fat", "fat-1", "vessel"], ["fat", "vessel"]),
        ("name", ["fat 1", "fat 2", "vessel_1"], ["fat", "vessel"]),
        ("name", ["class 1", "class 2"], ["class 1", "class 2"]),
        ("name", ["CD3", "CD8", "Ki67"], ["CD3", "CD8", "Ki67"]),
        ("name", ["type 1", "type 2", "rest"], ["type 1", "type 2", "rest"]),
        ("name", ["IL-2", "IL-6", "PD-1"], ["IL-2", "IL-6", "PD-1"]),
        ("group", [2, 1, 2], ["Group 2", "Group 1"]),
        ("stroke_color", [RED, BLUE, RED], ["#ff0000", "#0000ff"]),
    ],
)
def test_classes(read, field, values, classes):
    rois = [roi(**{"name": "0009-0012", field: value}) for value in values]
    assert list(read(*rois).class_names.values()) == classes


@pytest.mark.parametrize(
    ("axes", "shape", "fields", "plane"),
    [
        ("ZYX", (5,), {"position": 3}, [2]),
        ("ZYX", (5,), {"name": "0004-0009-0012"}, [3]),
        ("TYX", (5,), {"z_position": 4, "t_position": 1}, [3]),
        ("ZCYX", (5, 2), {"position": 6}, [2]),
        ("TZCYX", (3, 5, 2), {"c_position": 2, "z_position": 4, "t_position": 2}, [1, 3]),
    ],
)
def test_planes(read, blank, axes, shape, fields, plane):
    labels = read(roi(**fields), image=blank(axes, *shape, 20, 30)).labels
    assert np.argwhere(labels.any(axis=(-2, -1))).tolist() == [plane]


def test_the_points_of_one_roi_lie_on_their_own_planes(read, blank):
    counters = {"counters": np.uint8([0, 0, 0]), "counter_positions": np.uint32([3, 1, 3])}
    points = roi(ROI_TYPE.POINT, [[3, 4], [9, 5], [1, 1]], **counters)
    labels = read(points, image=blank("ZYX", 5, 20, 30)).labels
    assert np.argwhere(labels).tolist() == [[0, 5, 9], [2, 1, 1], [2, 4, 3]]


def test_a_roi_without_a_plane_is_not_guessed(read, blank):
    with pytest.raises(ValueError, match="which plane"):
        read(roi(), image=blank("ZYX", 5, 20, 30))


def test_a_zip_that_unpacks_too_far(tmp_path, blank):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a.roi", bytes(129 * 2**20))
    with pytest.raises(ValueError, match="limit of 128 MiB"):
        read_strokes(tmp_path / "a.zip", blank("YX", 20, 30))


@pytest.mark.parametrize(
    ("options", "area"), [(ROI_OPTIONS.SPLINE_FIT, 3744), (ROI_OPTIONS(0), 2450)]
)
def test_a_fitted_polygon_covers_what_imagej_fills(read, blank, options, area):
    diamond = roi(ROI_TYPE.POLYGON, [[50, 15], [85, 50], [50, 85], [15, 50]], options=options)
    assert read(diamond, image=blank("YX", 100, 100)).labels.sum() == pytest.approx(area, rel=0.01)


def test_a_fitted_line_bends_and_stays_open(read):
    nodes = [[2, 18], [14, 2], [26, 18]]
    labels = read(roi(ROI_TYPE.POLYLINE, nodes, options=ROI_OPTIONS.SPLINE_FIT)).labels
    assert all(labels[y, x] for x, y in nodes)
    # Halfway to its top, a natural spline has risen by 11/16.
    assert labels[7, 8] and not labels[10, 8] and not labels[18, 5:24].any()


def test_counters_are_classes(read):
    counters = {"counters": np.uint8([2, 0, 2]), "counter_positions": np.uint32([0, 0, 0])}
    strokes = read(roi(ROI_TYPE.POINT, [[25, 4], [9, 18], [1, 1]], **counters), roi(name="fat"))
    assert strokes.class_names == {1: "Counter 0", 2: "Counter 2", 3: "fat"}
    assert strokes.class_colors == {1: "#ffff00", 2: "#00ffff"}
    assert strokes.labels[[4, 18, 1, 8], [25, 9, 1, 8]].tolist() == [2, 1, 2, 3]


def test_legends_are_no_strokes(read):
    arrow = roi(ROI_TYPE.LINE, subtype=ROI_SUBTYPE.ARROW, x1=1.0, y1=1.0, x2=6.0, y2=1.0)
    with pytest.warns(UserWarning, match="arrows are no strokes"):
        strokes = read(roi(), arrow, roi(name="|SB|"))
    assert strokes.class_names == {1: "a"} and strokes.labels.sum() == 200


def test_rois_of_a_stack_on_one_plane_are_mentioned(read):
    with pytest.warns(UserWarning, match="several planes"):
        read(roi(position=1), roi(position=2))


NOISE = np.random.default_rng(0).integers(0, 200, (20, 30), np.uint8)
DRAWN = [roi(name="fat").tobytes(), roi(name="vessel", top=15, bottom=17).tobytes()]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "pixels", [NOISE, 0 * NOISE, np.dstack([NOISE] * 3), NOISE / np.float32(7)]
)
@pytest.mark.parametrize("byteorder", "<>")
def test_the_overlay_of_an_image(tmp_path, blank, pixels, byteorder):
    path, metadata = tmp_path / "a.TIFF", {"Overlays": DRAWN}
    tifffile.imwrite(path, pixels, imagej=True, byteorder=byteorder, metadata=metadata)
    strokes = read_strokes(path, blank("YX", 20, 30))
    assert strokes.class_names == {1: "fat", 2: "vessel"}
    assert np.bincount(strokes.labels.ravel()).tolist() == [360, 200, 40]


def test_the_overlay_of_a_label_image(tmp_path, blank, recwarn):
    path, labels = tmp_path / "a.tif", NOISE // 70
    tifffile.imwrite(path, labels, imagej=True, metadata={"ROI": DRAWN[0]})
    np.testing.assert_array_equal(read_strokes(path, blank("YX", 20, 30)).labels, labels)
    assert not recwarn
    tifffile.imwrite(path, labels, imagej=True, metadata={"Overlays": DRAWN})
    with pytest.warns(UserWarning, match="its overlay is not"):
        np.testing.assert_array_equal(read_strokes(path, blank("YX", 20, 30)).labels, labels)
    assert read_strokes(path, blank("YX", 20, 30, name=path)).class_names[2] == "vessel"
