import dask.array as da
import distributed
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from skimage.measure import regionprops

from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg.io import measure
from napari_fuzzyseg.objects import Polygon, find_objects


def square(top, left, side):
    return np.array([(0, 0), (0, side), (side, side), (side, 0)]) + np.subtract((top, left), 0.5)


def check(table, regions, **expected):
    for column, value in expected.items():
        right = [value(region) for region in regions]
        np.testing.assert_allclose(table[column], right, rtol=1e-6, atol=1e-5, err_msg=column)


def test_a_plane_against_regionprops(model, image, small_tiles, tiled):
    tiled(100, 150)
    result = model.predict(image)
    calibration = Calibration({"Y": 0.5, "X": 0.25}, {"X": 100}, ["DAPI", "GFP"])
    objects = find_objects(result, 700, calibration=calibration)
    labels, table = objects.labels.compute(), objects.table(image="a.tif")
    assert len(table) == len(objects) == labels.max() > 20
    assert set(result.labels.compute()[labels > 0]) == {700}
    assert table.loc[0, ["image", "class_id", "class"]].tolist() == ["a.tif", 700, "stroma"]
    channels = np.dstack([*image, result.memberships[2].compute()]).astype(float)
    check(
        table,
        regionprops(labels, channels, spacing=(0.5, 0.25)),
        object=lambda r: r.label,
        x_um=lambda r: 100 + r.centroid[1],
        y_um=lambda r: r.centroid[0],
        y_px=lambda r: 2 * r.centroid[0],
        area_um2=lambda r: r.area,
        pixels=lambda r: r.num_pixels,
        diameter_um=lambda r: r.equivalent_diameter_area,
        major_axis_um=lambda r: r.axis_major_length,
        minor_axis_um=lambda r: r.axis_minor_length,
        eccentricity=lambda r: r.eccentricity,
        touches_edge=lambda r: 0 in r.bbox[:2] or r.bbox[2] == 301 or r.bbox[3] == 523,
        mean_DAPI=lambda r: r.intensity_mean[0],
        std_GFP=lambda r: r.intensity_std[1],
        min_GFP=lambda r: r.intensity_min[1],
        max_GFP=lambda r: r.intensity_max[1],
        sum_GFP=lambda r: r.image_intensity[..., 1].sum(dtype=float),
        mean_membership=lambda r: r.intensity_mean[2],
    )


def test_without_a_pixel_size_all_is_in_pixels(model, image):
    objects = find_objects(model.predict(image), 700)
    table, regions = objects.table(), regionprops(objects.labels.compute())
    assert not [column for column in table if column.endswith(("_um", "_um2"))]
    check(table, regions, area_px=lambda r: r.area, perimeter_px=lambda r: r.perimeter_crofton)
    turned = table.orientation_deg - [90 + np.degrees(r.orientation) for r in regions]
    assert np.abs(np.sin(np.radians(turned))).max() < 1e-6


def test_a_volume_against_regionprops(volume_model, make_scene, tiled):
    tiled(4, 20, 30)
    volume, spacing = make_scene((10, 48, 48), 3)[0], {"Z": 2, "Y": 0.5, "X": 0.5}
    objects = find_objects(volume_model.predict(volume), 2, calibration=Calibration(spacing))
    regions = regionprops(objects.labels.compute(), volume[1], spacing=(2, 0.5, 0.5))
    assert len(regions) > 1
    check(
        objects.table(),
        regions,
        z_um=lambda r: r.centroid[0],
        volume_um3=lambda r: r.area,
        diameter_um=lambda r: r.equivalent_diameter_area,
        major_axis_um=lambda r: r.axis_major_length,
        mean_channel_2=lambda r: r.intensity_mean,
    )
    flat = find_objects(volume_model.predict(volume), 2, calibration=Calibration({"X": 0.5}))
    assert {"volume_px", "x_um", "z_px"} < set(flat.table()) and "z_um" not in flat.table()


@pytest.mark.parametrize("steps", [(1, 1), (0.5, 1.5), (1, 1, 1), (2, 0.5, 0.5)])
def test_the_border_of_a_ball(drawn, steps):
    axes, grid = "ZYX"[-len(steps) :], np.ogrid[tuple(slice(-20, 20, step) for step in steps)]
    ball = sum(axis**2 for axis in grid) <= 16.2**2
    calibration = Calibration(dict(zip(axes, steps, strict=True)))
    (row,) = find_objects(drawn(ball, axes), 5, calibration=calibration).table().itertuples()
    if len(steps) == 2:
        assert row.perimeter_um == pytest.approx(2 * np.pi * 16.2, 0.02) and row.circularity > 0.96
    else:
        assert row.surface_um2 == pytest.approx(4 * np.pi * 16.2**2, 0.02) and row.sphericity > 0.96


def test_no_objects_give_a_table_with_its_header(drawn):
    none, one = (find_objects(drawn(np.full((20, 20), kind)), 5) for kind in (0, 1))
    assert len(none.table()) == 0 and not none.labels.any() and not list(none.outlines())
    assert none.table().dtypes.equals(one.table().dtypes)
    assert list(none.table(regions=[square(0, 0, 9)]))[:3] == ["image", "region", "object"]


def test_regions_may_overlap(drawn, tiled, small_tiles):
    tiled(64, 64)
    mask = np.zeros((2, 150, 200), bool)
    mask[:, 10:20, 10:20] = mask[:, 60:70, 120:140] = mask[:, 130:140, 180:190] = True
    result = drawn(mask, "TYX")
    later = np.c_[np.ones(4), square(50, 100, 300)]
    shapes = [Polygon(square(0, 0, 135), "left"), later, square(-50, -50, 10)]
    table = find_objects(result, 5).table(regions=shapes)
    pairs = [["left", 1], ["left", 2], ["left", 4], ["left", 5], ["2", 5], ["2", 6]]
    assert table[["region", "object"]].to_numpy().tolist() == pairs
    areas = pd.DataFrame(measure(result, regions=shapes, image="a")).query("class_id == 5")
    assert list(areas)[:3] == ["image", "time", "region"]
    assert areas.pixels.tolist() == [250, 250, 300]
    assert areas.share.tolist() == [250 / 135**2, 250 / 135**2, 300 / 100**2]
    painted = np.zeros(mask.shape, np.uint8)
    painted[0, 50:] = 7
    table = find_objects(result, 5).table(regions=da.from_array(painted))
    assert table[["region", "object"]].to_numpy().tolist() == [[7, 2], [7, 3]]
    with pytest.raises(ValueError, match="No region covers"):
        measure(result, regions=shapes[2:])


def test_polygons_that_share_an_edge_share_no_pixel(drawn):
    halves = [[(0, 0), (30, 30), (0, 30)], [(30, 30), (0, 0), (30, 0)]]
    rows = measure(drawn(np.zeros((40, 40), int)), regions=halves)
    assert [row["pixels"] for row in rows[::3]] == [465, 435]


def test_outlines_enclose_exactly_the_pixels(drawn, monkeypatch):
    monkeypatch.setattr("napari_fuzzyseg.objects._outlines.BAND", 16)
    monkeypatch.setattr("napari_fuzzyseg.objects._outlines.STRETCH", 25)
    noise = np.random.default_rng(0).normal(size=(2, 50, 60))
    objects = find_objects(drawn(ndimage.gaussian_filter(noise, 0.5) > -0.15, "ZYX"), 5, min_size=0)
    labels, filled = objects.labels.compute(), np.zeros((2, 50, 61), int)
    outlines = list(objects.outlines())
    assert len({outline[:3] for outline in outlines}) == len(outlines)
    assert any(len(piece) > 1 for outline in outlines for piece in outline.pieces)
    for outline in outlines:
        for piece in outline.pieces:
            turns = np.zeros((50, 61), int)
            for ring in piece:
                assert len(np.unique(ring, axis=0)) == len(ring)
                for (x, y), (_, next_y) in zip(ring, np.roll(ring, -1, axis=0), strict=True):
                    turns[min(y, next_y) : max(y, next_y), x:] += np.sign(y - next_y)
            assert set(np.unique(turns)) == {0, 1}
            filled[outline.z] += turns * outline.object
    np.testing.assert_array_equal(filled[..., :60], labels)


def test_progress_rises_to_one_and_can_cancel(model, image, small_tiles):
    shares = []
    objects = find_objects(model.predict(image), 5, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1) and len(shares) > 15

    def cancel(share):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        find_objects(model.predict(image), 5, progress=cancel)
    with pytest.raises(InterruptedError):
        objects.table(progress=cancel)
    assert len(objects.table()) == len(objects)


def test_a_cluster_and_other_chunks_give_the_same(model, image, small_tiles, tiled):
    local = find_objects(model.predict(image), 5)
    labels, table = local.labels.compute(), local.table(regions=[square(0, 0, 200)])
    tiled(128, 256)
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**options, dashboard_address=None) as cluster,
        cluster.get_client() as client,
    ):
        with distributed.get_task_stream(client) as stream:
            objects = find_objects(model.predict(da.from_array(image, 90), tile_size=77), 5)
        assert len(stream.data) > 15
        np.testing.assert_array_equal(objects.labels.compute(), labels)
        pd.testing.assert_frame_equal(objects.table(regions=[square(0, 0, 200)]), table)
