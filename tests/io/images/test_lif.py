import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_fuzzyseg.io import read_image


def plane(step=1, row=9):
    return [(1, 9, step, 8e-6, "m"), (2, 8, row, 14e-6, "m")]


@pytest.mark.parametrize("tags", [(3, 2, 1), (1, 2, 3), (2, 3, 1)])
@pytest.mark.parametrize("row", [27, 28])
def test_colour_in_any_order_with_padded_rows(tmp_path, write_lif, noise, tags, row):
    rgb = noise(8, 9, 3, dtype="u1")
    rows = np.pad(rgb[..., np.subtract(tags, 1)].reshape(8, 27), [(0, 0), (0, row - 27)])
    channels = [(i, 8, tag, "") for i, tag in enumerate(tags)]
    image = read_image(write_lif(tmp_path / "a.lif", rows.tobytes(), plane(3, row), channels))
    assert (image.axes, image.is_rgb, image.spacing) == ("YXC", True, {"Y": 2, "X": 1})
    assert_array_equal(image.data, rgb)
    assert_array_equal(image.pixels[0][2:5, 3:, 1:], rgb[2:5, 3:, 1:])


def test_each_tile_of_a_scan_is_a_scene_in_its_place(tmp_path, write_lif, noise):
    pixels = noise(2, 3, 2, 8, 9)
    axes = [*plane(2, 18), (4, 3, 288, 500, "ms"), (10, 2, 864, 1, "")]
    channels, tiles = [(0, 12, 0, "Green"), (144, 12, 0, "Red")], [(0.001, 0.002), (0.001, 0.003)]
    path = write_lif(tmp_path / "a.lif", pixels.tobytes(), axes, channels, tiles)
    with pytest.warns(UserWarning, match=r"2 scenes.*scan M=1"):
        read_image(path)
    image = read_image(path, scene=1)
    assert (image.axes, image.time_step, image.position) == ("TCYX", 0.25, {"Y": 1000, "X": 3000})
    assert image.channel_colors == ["#00ff00", "#ff0000"]
    assert_array_equal(image.data, pixels[1])


def test_a_stopped_acquisition_and_a_file_cut_short(tmp_path, write_lif, noise):
    pixels, axes = noise(4, 8, 9, dtype="u1"), [*plane(), (3, 4, 72, 3e-6, "m")]
    path = write_lif(tmp_path / "a.lif", pixels.tobytes()[:170], axes)
    with pytest.warns(UserWarning, match="lacks 2 of its 4 planes"):
        found = read_image(path).data.compute()
    assert_array_equal(found[:2], pixels[:2])
    assert np.isnan(found[2:]).all()
    with pytest.raises(ValueError, match="lacks the pixels"):
        read_image(write_lif(path, b"\0", axes))
    path.write_bytes(write_lif(path, pixels.tobytes(), axes).read_bytes()[:-20])
    with pytest.raises(ValueError, match="cut short"):
        read_image(path)
