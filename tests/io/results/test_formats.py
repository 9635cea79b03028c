"""What the written files hold, read back with other people's readers and validators."""

import json
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import ome_types
import pytest
import tifffile
import xmlschema
import zarr
from hypothesis import given, strategies as st
from ome_zarr_models.v05 import Image, ImageLabel

from napari_fuzzyseg import Segmenter, __version__
from napari_fuzzyseg._engine._tile_source import TileSource
from napari_fuzzyseg.features import _extractor
from napari_fuzzyseg.io import measure, read_image, read_record, write_result
from napari_fuzzyseg.io._results import _tiff, _write
from napari_fuzzyseg.io._results._names import OUTPUTS
from napari_fuzzyseg.segment import inputs_of

SPACING = {"T": 30.0, "Z": 2.0, "Y": 0.25, "X": 0.5}


@pytest.fixture(scope="module")
def schema():
    return xmlschema.XMLSchema(next(Path(ome_types.__file__).parent.glob("ome-2016-06.xsd")))


@pytest.fixture(scope="module")
def movie(make_scene, volume_model):
    frames = np.stack([make_scene((5, 40, 300), seed)[0] for seed in (1, 2)])
    return volume_model.predict(frames, "TCZYX")


@pytest.mark.parametrize("route", ["plain", "pyramid", "staged pyramid"])
def test_tiff_equals_the_result(model, image, tmp_path, monkeypatch, small_tiles, route):
    if "pyramid" in route:
        monkeypatch.setattr(_tiff, "LARGEST_PLAIN_SIDE", 100)
        monkeypatch.setattr(_tiff, "TILE_SIDE", 64)
        monkeypatch.setattr(_tiff, "BAND_BYTES", 2 * 64 * 64 * 4)
    if "staged" in route:
        monkeypatch.setattr(_write, "LARGEST_IN_MEMORY", 0)
    result = model.predict(image)
    paths = write_result(result, tmp_path, "a", outputs=OUTPUTS)
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    for output, path in zip(OUTPUTS, paths, strict=True):
        assert path.name == f"a_{output}.ome.tif"
        np.testing.assert_array_equal(tifffile.imread(path), getattr(result, output), strict=True)
    with tifffile.TiffFile(paths[0]) as tiff:
        levels = [level.asarray() for level in tiff.series[0].levels]
    assert len(levels) == (1 if route == "plain" else 3)
    for number, level in enumerate(levels):
        np.testing.assert_array_equal(level, levels[0][:: 2**number, :: 2**number])


def test_zarr_equals_the_result_and_its_levels_are_means(model, image, tmp_path, small_tiles):
    result = model.predict(image)
    paths = write_result(result, tmp_path, "a", outputs=OUTPUTS, format="zarr")
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    for output, path in zip(OUTPUTS, paths, strict=True):
        expected = getattr(result, output).compute()
        expected = np.moveaxis(expected, -1, 0) if output == "colors" else expected
        group = zarr.open_group(path, mode="r")
        np.testing.assert_array_equal(group["0"][:], expected, strict=True)
        assert group["2"].shape[-2:] == (76, 131)
        if output != "labels":
            means = expected[..., :300, :522].reshape(-1, 150, 2, 261, 2).mean(axis=(2, 4))
            halved = group["1"][:].reshape(-1, 151, 262)
            tolerance = 0.5 if output == "colors" else 1e-6
            np.testing.assert_allclose(halved[:, :150, :261], means, atol=tolerance)
            np.testing.assert_allclose(halved[:, -1, -1], expected[..., -1, -1], atol=1e-6)


def test_each_tile_is_classified_once_for_all_outputs(
    model, image, tmp_path, small_tiles, classified
):
    write_result(model.predict(image), tmp_path, "a", outputs=OUTPUTS)
    assert len(classified) == 15


def test_ome_xml_is_valid_and_complete(movie, volume_model, tmp_path, schema):
    paths = write_result(movie, tmp_path, "µ <a>", outputs=OUTPUTS, spacing=SPACING)
    for output, path in zip(OUTPUTS, paths, strict=True):
        xml = tifffile.tiffcomment(path)
        schema.validate(xml)
        ome = ome_types.from_xml(xml)
        pixels = ome.images[0].pixels
        assert (pixels.size_t, pixels.size_z, pixels.size_y, pixels.size_x) == (2, 5, 40, 300)
        sizes = pixels.physical_size_z, pixels.physical_size_y, pixels.physical_size_x
        assert (pixels.time_increment, *sizes) == tuple(SPACING.values())
        assert (pixels.time_increment_unit.value, pixels.physical_size_x_unit.value) == ("s", "µm")
        record = dict(ome.structured_annotations.map_annotations[0].value)
        assert (record["version"], record["output"]) == (__version__, output)
        classes = json.loads(record["classes"])
        assert {c["id"]: c["name"] for c in classes} == volume_model.class_names_
        assert {c["id"]: c["color"] for c in classes} == volume_model.class_colors_
    channels = ome_types.from_tiff(paths[2]).images[0].pixels.channels
    assert [c.name for c in channels] == ["=1+1", "Größe [b] <&> {x} ", "stroma"]
    assert [c.color.as_rgb_tuple() for c in channels] == [(255, 0, 0), (0, 255, 128), (16, 32, 48)]


def test_ome_zarr_is_valid_and_complete(movie, volume_model, tmp_path):
    paths = write_result(movie, tmp_path, "a", outputs=OUTPUTS, format="zarr", spacing=SPACING)
    for output, path in zip(OUTPUTS, paths, strict=True):
        kind = ImageLabel if output == "labels" else Image
        ome = kind.from_zarr(zarr.open_group(path, mode="r")).ome_attributes
        axes = {axis.name: axis.unit for axis in ome.multiscales[0].axes if axis.name != "c"}
        assert axes == {"t": "second", "z": "micrometer", "y": "micrometer", "x": "micrometer"}
        scales = [level.coordinateTransformations[0].scale for level in ome.multiscales[0].datasets]
        assert [[s[0], *s[-3:]] for s in scales] == [[30, 2, 0.25, 0.5], [30, 2, 0.5, 1]]
        assert read_record(path)["version"] == __version__
    legend = zarr.open_group(paths[0], mode="r").attrs["ome"]["image-label"]
    assert {p["label-value"]: p["name"] for p in legend["properties"]} == volume_model.class_names_
    assert legend["colors"][2] == {"label-value": 700, "rgba": [16, 32, 48, 255]}
    channels = zarr.open_group(paths[2], mode="r").attrs["ome"]["omero"]["channels"]
    assert [c["label"] for c in channels] == list(volume_model.class_names_.values())


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_results_open_as_images_again(movie, tmp_path, format):
    outputs = ("labels", "memberships")
    paths = write_result(movie, tmp_path, "a", outputs=outputs, format=format, spacing=SPACING)
    labels, memberships = map(read_image, paths)
    assert (labels.axes, memberships.axes) == ("TZYX", "TCZYX")
    assert labels.spacing == pytest.approx({"Z": 2.0, "Y": 0.25, "X": 0.5})
    np.testing.assert_array_equal(labels.data, movie.labels)
    np.testing.assert_array_equal(memberships.data, movie.memberships.swapaxes(0, 1))


def test_small_ids_carry_their_colours_as_a_palette(make_scene, tmp_path, schema):
    image, truth = make_scene((64, 64))
    model = Segmenter("liram", weighting="fine")
    model.fit(image, truth % 7 + 1, "CYX", class_colors={3: "#ff8000"})
    (path,) = write_result(model.predict(image), tmp_path, "a", outputs=["labels"])
    schema.validate(tifffile.tiffcomment(path))
    with tifffile.TiffFile(path) as tiff:
        assert (tiff.pages.first.colormap[:, 3] >> 8).tolist() == [255, 128, 0]
    np.testing.assert_array_equal(read_image(path).data, model.predict(image).labels)


@given(order=st.permutations("TCZYX"), format=st.sampled_from(["tiff", "zarr"]))
def test_any_order_of_axes_is_written_in_ome_order(model, tmp_path_factory, order, format):
    frames = np.random.default_rng(0).integers(0, 255, (3, 2, 4, 9, 11), np.uint8)
    shuffled = frames.transpose(["TCZYX".index(axis) for axis in order])
    result = model.predict(shuffled, "".join(order))
    (path,) = write_result(
        result, tmp_path_factory.mktemp("out"), "a", outputs="labels", format=format
    )
    written = tifffile.imread(path) if format == "tiff" else zarr.open_array(path / "0")[:]
    np.testing.assert_array_equal(written, model.predict(frames, "TCZYX").labels)


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (3, 3), (1, 2100), (2100, 3)])
def test_thin_images(model, tmp_path, shape, schema):
    result = model.predict(np.random.default_rng(0).integers(0, 255, (2, *shape), np.uint8))
    for output, path in zip(
        OUTPUTS, write_result(result, tmp_path, "a", outputs=OUTPUTS), strict=True
    ):
        np.testing.assert_array_equal(
            tifffile.imread(path).squeeze(), getattr(result, output).squeeze()
        )
        pixels = ome_types.from_tiff(path).images[0].pixels
        assert (pixels.size_y, pixels.size_x) == shape


def test_a_wide_chunk_is_read_once_for_all_its_tiles(model, make_scene, tmp_path, small_tiles):
    image, reads = make_scene((200, 1100))[0], []

    def noting(block):
        reads.append(block.shape)
        return block

    strips = da.from_array(image, (1, 50, -1)).map_blocks(noting, meta=image[:0, :0, :0])
    (path,) = write_result(model.predict(strips), tmp_path, "a", outputs=["labels"])
    np.testing.assert_array_equal(tifffile.imread(path), model.predict(image).labels)
    assert len(reads) == strips.npartitions


def test_threads_and_chunks_change_nothing(model, image, tmp_path, small_tiles):
    written = []
    for threads, data in (1, image), (3, da.from_array(image, (1, 70, 90))):
        with dask.config.set(num_workers=threads):
            (path,) = write_result(model.predict(data), tmp_path, "a", outputs=["memberships"])
        written.append(tifffile.imread(path))
    np.testing.assert_array_equal(*written)


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_a_stack_whose_tiles_have_several_parts(
    volume_model, make_scene, tmp_path, monkeypatch, format
):
    result = volume_model.predict(make_scene((11, 150, 290))[0], tile_size=512)
    monkeypatch.setattr(_extractor, "LARGEST_SIDE", 200)
    monkeypatch.setattr("napari_fuzzyseg._engine._tile_source.LARGEST_SIDE", 200)
    monkeypatch.setattr(_extractor.Extractor, "tile_shape", lambda *_: (6, 75, 90))
    assert TileSource(*inputs_of(result)[:2], None).tile == (6, 150, 180)
    (path,) = write_result(result, tmp_path, "a", outputs="memberships", format=format)
    np.testing.assert_array_equal(read_image(path).data, result.memberships)
    objects = np.broadcast_to(np.arange(290) // 100, result.labels.shape)
    labels, rows = result.labels.compute(), measure(result, objects=objects)
    for row in rows:
        mask = (objects == row["object"]) & (labels == row["class_id"])
        assert row["mean_channel_1"] == pytest.approx(inputs_of(result).image.data[0][mask].mean())
    assert len(rows) == 6


def test_the_fingerprint_tells_models_apart(model, image, tmp_path):
    model.save(tmp_path / "m")
    models = model, Segmenter.load(tmp_path / "m"), model.adapted_to(image // 2)
    paths = [write_result(m.predict(image), tmp_path, str(n))[0] for n, m in enumerate(models)]
    first, reloaded, other = (read_record(path)["model_fingerprint"] for path in paths)
    assert first == reloaded != other


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ({"outputs": ["label"]}, "out of labels"),
        ({"outputs": []}, "out of labels"),
        ({"format": "png"}, "tiff or zarr"),
        ({"stem": "../a"}, "without a folder"),
        ({"spacing": {"T": 0}}, "time step"),
    ],
)
def test_bad_arguments_write_nothing(model, image, tmp_path, arguments, cure):
    with pytest.raises(ValueError, match=cure):
        write_result(model.predict(image), tmp_path / "out", **{"stem": "a"} | arguments)
    assert not list(tmp_path.iterdir())
