import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_fuzzyseg.io import read_image

LOOPS = [("T", [(3, 1000.0)]), ("P", ["left", "right"]), ("Z", 2)]


@pytest.mark.parametrize("compressed", [False, True])
def test_each_position_is_a_scene(tmp_path, write_nd2, noise, quietly, compressed):
    pixels = noise(3, 2, 2, 8, 9, 2, 1)
    frames, times = dict(enumerate(pixels.reshape(-1, 8, 9, 2, 1))), list(range(0, 3000, 250))
    path = write_nd2(tmp_path / "a.nd2", frames, LOOPS, times, compressed)
    with quietly(path, scene="right") as image:
        assert (image.axes, image.scene_names) == ("TZCYX", ["left", "right"])
        assert image.calibration.spacing == {"T": 1, "Z": 2, "Y": 0.25, "X": 0.25}
        assert (image.position["X"], image.channel_colors) == (50, ["#ff0000", "#00ff00"])
    assert_array_equal(image.data, np.moveaxis(pixels[:, 1, ..., 0], -1, 2))


@pytest.mark.parametrize(
    ("phases", "times", "step"),
    [
        ([(2, 1000.0), (2, 60_000.0)], [0, 1000, 2000, 62_000], None),
        ([(2, 1000.0), (2, 1000.0)], [0, 1003, 1999, 3004], 1),
        ([(4, 1000.0)], [0, 3000, 6000, 9000], 3),
        ([(4, 1000.0)], [0, 1000, 9000, 10_000], None),
    ],
)
def test_the_time_step_is_the_recorded_one(tmp_path, write_nd2, noise, phases, times, step):
    pixels = noise(4, 8, 9, 1, 1)
    image = read_image(
        write_nd2(tmp_path / "a.nd2", dict(enumerate(pixels)), [("T", phases)], times)
    )
    assert (image.axes, image.time_step) == ("TYX", step)
    assert_array_equal(image.data, pixels[..., 0, 0])


@pytest.mark.parametrize("order", [[2, 1, 0], [2, 1, 0, 3]])
def test_colour_is_stored_blue_first(tmp_path, write_nd2, noise, order):
    rgb = noise(8, 9, len(order))
    image = read_image(write_nd2(tmp_path / "a.nd2", {0: rgb[:, :, None, order]}))
    assert (image.axes, image.is_rgb) == ("YXC", True)
    assert_array_equal(image.data, rgb)


def test_a_stopped_acquisition_invents_no_frames(tmp_path, write_nd2, noise, quietly):
    frames = noise(7, 8, 9, 1, 1)
    path = write_nd2(tmp_path / "a.nd2", dict(enumerate(frames)), LOOPS)
    assert_array_equal(quietly(path, scene=0).data, frames[[[0, 1], [4, 5]], ..., 0, 0])
    with pytest.warns(UserWarning, match="lacks 1 of its 4 planes"):
        second = read_image(path, scene=1).data.compute()
    assert np.isnan(second).all(axis=(2, 3)).tolist() == [[False, False], [False, True]]
    path = write_nd2(tmp_path / "b.nd2", {0: frames[0]}, LOOPS)
    with pytest.raises(ValueError, match="no frame of right"):
        read_image(path, scene=1)
