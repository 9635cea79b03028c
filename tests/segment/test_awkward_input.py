"""Input that trips up pixel classifiers either works or is refused in plain words."""

import numpy as np
import pytest

from napari_fuzzyseg import Segmenter


def accuracy(model, scene):
    return (model.predict(scene.image).labels.compute() == scene.truth).mean()


@pytest.mark.parametrize("count", [1, 2, 3, 4, 40, 200])
def test_the_last_channel_alone_can_decide(scenes, count):
    scene = scenes(1)
    others = np.random.default_rng(0).normal(100, 40, (count - 1, 70, 90))
    scene.image = np.concatenate([others, scene.image])
    assert accuracy(Segmenter().fit(scene.image, scene.strokes, "CYX"), scene) > 0.93


def test_rgba_needs_no_axes_and_uses_its_alpha(scenes):
    scene = scenes(1)
    scene.image = np.dstack([np.full((70, 90, 3), 255), scene.image[0]]).astype("u1")
    assert accuracy(Segmenter().fit(scene.image, scene.strokes), scene) > 0.95


def test_another_channel_count_or_order_is_named(scene):
    names = ["DAPI", "GFP", "GFP"]
    model = Segmenter().fit(scene.image, scene.strokes, "CYX", channel_names=names)
    assert model.predict(scene.image, channel_names=names).labels.shape == (70, 90)
    with pytest.raises(ValueError, match=r"3 channels \(DAPI, GFP, GFP\).*has 2"):
        model.predict(scene.image[:2])
    with pytest.raises(ValueError, match=r"\['GFP', 'DAPI', 'GFP'\].*more than one channel"):
        model.predict(scene.image, channel_names=["GFP", "DAPI", "GFP"])
    with pytest.warns(UserWarning, match="Hoechst"):
        model.predict(scene.image, channel_names=["Hoechst", "GFP", "GFP"])


def test_labels_of_another_shape_name_both_shapes(scene):
    with pytest.raises(ValueError, match=r"array 1 .*\(70, 89\).*image 1 .*\(3, 70, 90\)"):
        Segmenter().fit(scene.image, scene.strokes[:, 1:], "CYX")


@pytest.mark.parametrize(
    ("dtype", "ids"),
    [
        ("i2", (2, 700)),
        (">u4", (2, 700)),
        ("f4", (2, 700)),
        ("i1", (5, 127)),
        ("u8", (1, 2**63 + 1)),
    ],
)
def test_ids_names_and_colours_survive_training_and_saving(scenes, tmp_path, dtype, ids):
    scene, table = scenes(ids=(1, 2)), np.array([0, *ids], dtype)
    names = dict(zip(ids, ["<b>Zelle ü</b>", "=1+1"], strict=True))
    colors = dict(zip(ids, ["#102030", "#ffcc00"], strict=True))
    trained = Segmenter().fit(
        scene.image, table[scene.strokes], "CYX", class_names=names, class_colors=colors
    )
    trained.save(tmp_path / "model")
    model = Segmenter.load(tmp_path / "model")
    assert (model.class_names_, model.class_colors_) == (names, colors)
    assert model.predict(scene.image).labels[35, [20, 70]].compute().tolist() == list(ids)


def test_declared_classes_without_strokes_are_left_out(scene):
    fuzzy = np.array([scene.strokes == k for k in (1, 9, 3)], float)
    model = Segmenter().fit(scene.image, fuzzy, "CYX", class_names={2: "unused", 3: "right"})
    assert model.class_names_ == {1: "class 1", 3: "right"}
    assert model.predict(scene.image).memberships.shape[0] == 2


@pytest.mark.parametrize("method", ["flsom", "grlvq", "liram"])
@pytest.mark.parametrize("lonely", [[3], [1, 2, 3]])
def test_a_class_of_one_pixel_trains(scene, method, lonely):
    for k in lonely:
        scene.strokes[scene.strokes == k] = 0
        scene.strokes[35, 30 * k - 15] = k
    assert accuracy(Segmenter(method).fit(scene.image, scene.strokes, "CYX"), scene) > 0.85


def test_refitting_never_returns_tiles_of_the_old_model(scene):
    model = Segmenter().fit(scene.image, scene.strokes, "CYX")
    before = model.predict(scene.image).labels
    after = model.fit(scene.image, scene.strokes % 3, "CYX").predict(scene.image).labels
    assert before.name != after.name
    assert (before.max().compute(), after.max().compute()) == (3, 2)


def test_gaps_are_unclassified_and_counted_and_spare_their_neighbours(scene):
    scene.image[0, 20:30, 5:15], scene.image[1, 50, 45], scene.image[2, 0, 89] = (
        np.nan,
        np.inf,
        -np.inf,
    )
    gaps = ~np.isfinite(scene.image).all(axis=0)
    with pytest.warns(UserWarning, match="10 painted pixels are NaN"):
        result = Segmenter().fit(scene.image, scene.strokes, "CYX").predict(scene.image)
    labels, memberships = result.labels.compute(), result.memberships.compute()
    assert result.n_unclassified.compute() == 102 and ((labels == 0) == gaps).all()
    assert np.isin(labels[15:35, :20], [0, 1]).all()
    np.testing.assert_allclose(memberships.sum(axis=0), ~gaps, atol=1e-5)
    assert (result.uncertainty.compute()[gaps] == 1).all()


def test_a_constant_channel_is_harmless_even_if_it_varies_later(scenes):
    scene = scenes(1)
    flat = np.concatenate([scene.image, np.full_like(scene.image, 0.1)])
    model = Segmenter().fit(flat, scene.strokes, "CYX")
    scene.image = np.concatenate([scene.image, scene.image * 50])
    assert accuracy(model, scene) > 0.95
    np.testing.assert_array_equal(model.predict(flat).labels, model.predict(scene.image).labels)


def test_empty_planes_and_crops_are_scaled_as_in_training(scenes):
    scene = scenes(shape=(40, 900))
    model = Segmenter().fit(scene.image, scene.strokes, "CYX")
    whole = model.predict(scene.image).memberships.compute()
    stack = model.predict(np.array([0 * scene.image, scene.image]), "ZCYX").memberships.compute()
    assert np.isfinite(stack).all() and (stack[:, 1] == whole).all()
    assert (model.predict(scene.image[..., 333:555]).labels.compute() == 2).all()
    crop = model.predict(scene.image[..., 203:700]).memberships.compute()
    np.testing.assert_allclose(crop[..., 97:-100], whole[..., 300:600], atol=0.02)


@pytest.mark.parametrize("shape", [(2, 30, 45), (1, 30, 45), (1, 3, 9), (3, 4, 9)])
@pytest.mark.parametrize("thickness", [0.5, 1, 30])
def test_thin_stacks_and_tiny_images_work(scenes, shape, thickness):
    scene = scenes(2, shape)
    model = Segmenter().fit(scene.image, scene.strokes, "CZYX", {"Z": thickness, "Y": 1, "X": 1})
    assert accuracy(model, scene) > 0.9


def test_thick_steps_keep_planes_from_blurring_into_each_other(scenes):
    scene = scenes(1, (5, 30, 45))
    spoilt = scene.image.copy()
    spoilt[:, 0] = spoilt[:, 0, :, ::-1]

    def leak(thickness, **options):
        model = Segmenter(**options).fit(
            scene.image, scene.strokes, "CZYX", {"Z": thickness, "X": 1}
        )
        change = model.predict(spoilt).memberships - model.predict(scene.image).memberships
        return abs(change[:, 1]).mean().compute()

    assert leak(1) > 10 * leak(400) and leak(1, per_plane=True) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: {"labels": 0 * s.strokes}, "Nothing is painted"),
        (lambda s: {"labels": s.strokes == 2}, "only class 1.*two classes"),
        (lambda s: {"labels": -s.strokes}, "value -1"),
        (lambda s: {"labels": s.strokes / 2}, "value 0.5"),
        (lambda s: {"labels": np.arange(6300).reshape(70, 90)}, "limit is 255"),
        (lambda s: {"labels": np.full((2, 70, 90), 70.0)}, "between 0 and 1"),
        (lambda s: {"labels": [s.strokes] * 2}, "1 images, 2 label arrays"),
        (lambda s: {"axes": None}, 'ambiguous.*axes="CYX"'),
        (lambda s: {"axes": "YX"}, "do not fit"),
        (lambda s: {"axes": "XYX"}, "at most once"),
        (lambda s: {"image": "cells.tif"}, "read_image"),
        (lambda s: {"image": s.image.astype(complex)}, "real numbers"),
        (lambda s: {"image": s.image[:, :0]}, "empty"),
        (lambda s: {"image": 0 * s.image}, "same value everywhere"),
        (lambda s: {"image": s.image * [[[1]], [[np.nan]], [[1]]]}, "channel 2 of 3"),
        (lambda s: {"image": [s.image, s.image[1:]], "labels": [s.strokes] * 2}, "Image 2 has 2"),
        (lambda s: {"spacing": {"X": 0}}, "above 0"),
        (lambda s: {"spacing": (1, 1)}, "map axes"),
        (lambda s: {"channel_names": ["a"]}, "1 channel names for 3"),
        (lambda s: {"class_colors": {1: "red"}}, "#ff8800"),
    ],
)
def test_bad_input_is_refused_with_its_cause(scene, change, message):
    arguments = {"image": scene.image, "labels": scene.strokes, "axes": "CYX"} | change(scene)
    with pytest.raises(ValueError, match=message):
        Segmenter().fit(**arguments)


def test_misuse_is_refused_with_its_cure(scene):
    with pytest.raises(ValueError, match="not trained"):
        Segmenter().predict(scene.image)
    with pytest.raises(ValueError, match=r"one of 'flsom'.*not 'forest'"):
        Segmenter("forest").fit(scene.image, scene.strokes, "CYX")
    volumetric = Segmenter().fit(scene.image, np.array([scene.strokes] * 3), "ZYX")
    with pytest.raises(ValueError, match="per_plane"):
        volumetric.predict(scene.image[0], "YX")
