"""Strokes as other programs wrote them."""

import numpy as np
import pytest

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.io import read_image, read_strokes


@pytest.mark.parametrize(
    ("name", "image_name", "n_painted", "names", "color"),
    [
        ("pc.ilp", "2d_cells_apoptotic_1channel.png", 1132, ["Label 1", "Label 2"], "#ffe119"),
        ("leaf.tif.labeling", "leaf.tif", 416, ["background", "foreground"], "#004aff"),
    ],
)
def test_training_on_imported_strokes(formats, name, image_name, n_painted, names, color):
    image = read_image(formats / image_name)
    strokes = read_strokes(formats / name, image)
    painted = strokes.labels > 0
    assert painted.sum() == n_painted
    legend = {"class_names": strokes.class_names, "class_colors": strokes.class_colors}
    model = Segmenter().fit(image.data, strokes.labels, image.axes, **legend)
    assert (list(model.class_names_.values()), model.class_colors_[1]) == (names, color)
    assert (model.predict(image.data).labels.compute() == strokes.labels)[painted].mean() > 0.9


def test_an_ilastik_project_of_many_images(formats, blank):
    name = "20210305_NE_mockData1_s0_a2_ac_ilastik_x0_y0_w128_h102.tiff"
    strokes = read_strokes(formats / "pixel_classifier.ilp", blank("CYX", 4, 102, 128, name=name))
    assert strokes.class_names == {1: "Nucleus", 2: "Cytoplasm", 3: "Background"}
    assert np.unique(strokes.labels[8:94, 11:121]).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(("name", "count"), [("Single_cells", 4), ("TD_01_verysmall_mIF", 2)])
def test_qupath_exports(formats, blank, name, count):
    with pytest.warns(UserWarning, match="3 of the .* have no class"):
        strokes = read_strokes(formats / f"{name}.geojson", blank("YX", 1000, 1000))
    assert np.unique(strokes.labels).tolist() == list(range(count + 1))
    assert (strokes.class_names[1], strokes.class_colors[1]) == ("class_1", "#038011")


def test_traced_rois_have_their_exact_area(formats):
    from roifile import roiread

    with pytest.warns(UserWarning, match="one class"):
        strokes = read_strokes(formats / "EduROIs.zip", read_image(formats / "EdU.tif"))
    outlines = [roi.coordinates().T for roi in roiread(formats / "EduROIs.zip")]
    area = sum(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in outlines)
    assert strokes.labels.sum() == area


def test_masks(formats):
    mask, objects = formats / "31.png", formats / "example_2_cell_mask.png"
    with pytest.warns(UserWarning, match="palette entry 0"):
        assert read_strokes(mask, read_image(mask)).class_colors == {1: "#408000", 3: "#ffffff"}
    with pytest.raises(ValueError, match="each object separately"):
        read_strokes(objects, read_image(objects))
