import numpy as np
import pytest
from scipy import ndimage

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg.objects import find_objects
from napari_fuzzyseg.objects._splitting._distance import distances


def balls(shape, centres, radius, steps=None):
    grid = np.moveaxis(np.indices(shape), 0, -1) * (steps or 1)
    return np.any([np.linalg.norm(grid - centre, axis=-1) <= radius for centre in centres], axis=0)


def blobs(shape, sigma, share, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma)
    return field > np.quantile(field, 1 - share)


def labels_of(result, *classes, **options):
    return find_objects(result, *(classes or [5]), **options).labels.compute()


@pytest.mark.parametrize("steps", [(1, 1, 1), (2.5, 1, 1.25)])
def test_distances_are_euclidean_up_to_the_limit(steps):
    mask = blobs((9, 40, 50), 4, 0.85)
    exact = ndimage.distance_transform_edt(mask, steps)
    np.testing.assert_allclose(distances(mask, steps, 7), np.minimum(exact, 7), rtol=1e-6)


@pytest.mark.parametrize("radius", [6, 15, 120])
def test_round_objects_are_split_at_their_neck(drawn, radius):
    centres = np.array([(1.2, 1.2), (1.2, 2.8), (2.6, 3.7)]) * radius
    mask = balls((4 * radius, 5 * radius), centres, radius)
    labels = labels_of(drawn(mask))
    np.testing.assert_array_equal(labels > 0, mask)
    assert labels[*centres.astype(int).T].tolist() == [1, 2, 3] and labels.max() == 3
    for number, centre in enumerate(centres, 1):
        assert (labels[balls(mask.shape, [centre], 0.7 * radius)] == number).all()
    assert labels_of(drawn(mask), splitting=0).max() == 1


@pytest.mark.parametrize("radius", [2, 3.5, 8])
def test_rods_and_rings_stay_whole_at_any_angle(drawn, radius):
    along, mask = np.linspace(-25, 25, 60)[:, None], []
    for angle in np.radians([0, 5, 20, 33, 45, 70, 90]):
        mask.append(balls((80, 80), 40 + along * (np.sin(angle), np.cos(angle)), radius))
    turns = np.linspace(0, 2 * np.pi, 200)
    mask.append(balls((80, 80), 40 + 25 * np.c_[np.sin(turns), np.cos(turns)], radius))
    assert labels_of(drawn(np.hstack(mask))).max() == 8


def test_rods_end_to_end_are_split(drawn):
    centres = [(20, x) for x in (*range(10, 41), *range(49, 80))]
    labels = labels_of(drawn(balls((40, 90), centres, 5)))
    assert labels.max() == 2 and labels[20, [8, 42, 47, 80]].tolist() == [1, 1, 2, 2]


def test_a_pinhole_splits_nothing(drawn):
    mask = balls((60, 100), [(30, x) for x in range(30, 70)], 20)
    mask[30:32, 50:52] = mask[22, 49] = False
    np.testing.assert_array_equal(labels_of(drawn(mask)), mask)


def test_a_painted_boundary_divides_what_has_no_neck(drawn):
    kinds = np.zeros((40, 60), int)
    kinds[5:35, 5:55] = 1
    kinds[5:35, 30] = 2
    kinds[18:21, 30] = 1  # The boundary has a gap.
    labels = labels_of(drawn(kinds), 5, "stroma")
    assert (
        labels.max() == 2 and (labels[5:35, 5:29] == 1).all() and (labels[5:35, 32:55] == 2).all()
    )


def test_balls_are_split_and_measured_with_thick_slices(drawn):
    steps, centres = (2, 0.5, 0.5), [(10, 12, 12), (22, 12, 14)]
    result = drawn(balls((17, 50, 54), centres, 7.5, steps), "ZYX")
    objects = find_objects(result, 5, calibration=Calibration(dict(zip("ZYX", steps, strict=True))))
    table = objects.table()
    np.testing.assert_allclose(table[["z_um", "y_um", "x_um"]], centres, atol=0.5)
    np.testing.assert_allclose(table.volume_um3, 4 / 3 * np.pi * 7.5**3, rtol=0.06)


@pytest.mark.parametrize(
    ("shape", "sigma", "share", "tiles"),
    [
        ((150, 170), 2, 0.5, [(32, 32), (61, 17)]),
        ((150, 170), 20, 0.7, [(23, 31)]),
        ((40, 50), 0.6, 0.6, [(7, 9)]),
        ((20, 50, 60), 2, 0.3, [(6, 25, 22)]),
    ],
)
def test_objects_do_not_depend_on_the_tiling(drawn, tiled, shape, sigma, share, tiles):
    mask = blobs(shape, sigma, share)
    result = drawn(mask, "ZYX"[-len(shape) :])
    whole = find_objects(result, 5, min_size=0)
    np.testing.assert_array_equal(whole.labels > 0, mask)
    expected, table = whole.labels.compute(), whole.table()
    pieces = ndimage.label(mask)[0]
    for tile in tiles:
        tiled(*tile)
        objects = find_objects(result, 5, min_size=0)
        assert objects.labels.npartitions > 8
        np.testing.assert_array_equal(objects.labels, expected)
        numbers = table.select_dtypes("number").columns
        np.testing.assert_allclose(objects.table()[numbers], table[numbers], atol=1e-9)
        np.testing.assert_array_equal(labels_of(result, splitting=0, min_size=0), pieces)


def test_an_object_thicker_than_every_halo_is_one(drawn, tiled):
    mask = np.ones((700, 640), bool)
    mask[:3] = mask[:, -2:] = False
    tiled(256, 256)
    np.testing.assert_array_equal(labels_of(drawn(mask)), mask)


def test_each_time_point_has_its_own_objects(drawn):
    frames = np.stack([balls((30, 60), [(15, 12), (15, 40)], 7)] * 3)
    frames[1] = frames[2, :, 30:] = False
    objects = find_objects(drawn(frames, "TYX"), 5, calibration=Calibration({"T": 30}))
    assert [np.unique(frame).tolist() for frame in objects.labels.compute()] == [
        [0, 1, 2],
        [0],
        [0, 3],
    ]
    assert objects.table()[["time", "time_s"]].to_numpy().tolist() == [[0, 0], [0, 0], [2, 60]]
    turned = labels_of(drawn(frames.transpose(2, 0, 1), "XTY"))
    np.testing.assert_array_equal(turned.transpose(1, 2, 0), objects.labels)


def test_size_limits_are_in_real_units_and_the_edge_can_be_left_out(drawn):
    mask = np.zeros((40, 80), bool)
    mask[:6, 2:8] = mask[10:13, 12:15] = mask[10:15, 20:25] = mask[10:30, 40:60] = True

    def sizes(**options):
        return find_objects(drawn(mask), 5, **options).table().pixels.tolist()

    assert sizes() == [36, 25, 400] and sizes(exclude_edge=True) == [25, 400]
    assert sizes(min_size=0, max_size=30) == [9, 25]
    fine = Calibration({"X": 0.1})
    assert sizes(min_size=0.25, max_size=0.36, calibration=fine) == [36, 25]
    assert sizes(threshold=0.9) == [] and sizes(threshold=0.05) == [3200]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"class_id": 3}, r"(?s)no class 3.*700 \(stroma\)"),
        ({"class_id": "nucleus"}, "no class 'nucleus'"),
        ({"class_id": 700, "boundary_class": "Stroma"}, "its own boundary"),
        ({"class_id": 5, "splitting": 2}, "from 0 to 1"),
        ({"class_id": 5, "threshold": 50}, "membership"),
        ({"class_id": 5, "min_size": float("nan")}, "size limit"),
        ({"class_id": 5, "min_size": 9, "max_size": 3}, "Swap"),
    ],
)
def test_a_mistake_is_named(model, image, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        find_objects(model.predict(image), **arguments)


@pytest.mark.parametrize("width", [5, 12, 30])
def test_bends_and_forks_are_no_necks(drawn, width):
    mask = np.zeros((24 * width, 24 * width), bool)
    for start in width, 11 * width, 21 * width:
        mask[start : start + width, width:-width] = True
    mask[width:-width, width : 2 * width] = mask[:, 12 * width : 13 * width] = True
    np.testing.assert_array_equal(labels_of(drawn(mask)), mask)


def test_a_dim_seam_splits_cells_but_texture_splits_no_large_object():
    random, mask = np.random.default_rng(0), balls((200, 300), [(100, 100)], 85)
    mask |= balls(mask.shape, [(100, x) for x in range(230, 255)], 11)
    texture = ndimage.gaussian_filter(random.normal(0, 100, mask.shape), 2)
    image = 30 + mask * (150 + texture * (np.arange(300) < 200)) + random.normal(0, 5, mask.shape)
    image[mask & (np.abs(np.arange(300) - 242) <= 2)] -= 50
    strokes = (mask + 1) * (np.arange(200) % 10 == 0)[:, None]
    result = Segmenter().fit(image, strokes).predict(image)
    assert labels_of(result, 2, splitting=0).max() == 2
    labels = labels_of(result, 2)
    assert labels.max() == 3 and labels[100, 230] != labels[100, 254]
