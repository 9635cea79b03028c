"""Filter kernels against SciPy and NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import ndimage
from scipy.special import softmax

from napari_fuzzyseg._core import as_planes, new_planes, whole
from napari_fuzzyseg.features import Channels, Filters
from napari_fuzzyseg.features._filters._bank import FilterBank
from napari_fuzzyseg.features._filters._blur import blur, thinned
from napari_fuzzyseg.features._filters._context import Patterns
from napari_fuzzyseg.features._filters._derivatives import ROOT_FLOOR, derive, derive_at
from napari_fuzzyseg.features._filters._pyramid import Pyramid

AS_IS = Channels(np.zeros(1), np.ones(1), None)
shapes = st.tuples(st.integers(1, 7), st.integers(1, 40), st.integers(1, 70))


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


def named_features(volume, bank, points):
    values = Pyramid(volume[None], AS_IS, bank).at(np.array(points))
    names = [(f.kind, f.sigma) for grid in bank.columns(AS_IS) for f in grid]
    return dict(zip(names, values.T, strict=True))


@given(shapes, st.tuples(*[st.integers(0, 11)] * 3), st.tuples(*[st.integers(1, 2)] * 3))
def test_blur_equals_scipy(shape, radii, thinning):
    expected = volume = noise(*shape)
    taps = [1 / np.arange(1, r + 2, dtype=np.float32) ** 2 for r in radii]
    for axis, half in enumerate(taps):
        expected = ndimage.correlate1d(expected, np.r_[half[:0:-1], half], axis, mode="mirror")
    expected = expected[tuple(slice(None, None, step) for step in thinning)]
    np.testing.assert_allclose(blur(as_planes(volume), taps, thinning), expected, atol=1e-4)


@given(shapes, st.tuples(*[st.integers(1, 2)] * 3))
def test_thinning_equals_slicing(shape, thinning):
    volumes = noise(2, *shape)
    expected = volumes[:, *(slice(None, None, step) for step in thinning)]
    np.testing.assert_array_equal(thinned(as_planes(volumes), thinning), expected)


@given(shapes, st.booleans())
def test_derivatives_equal_numpy(shape, volumetric):
    volume, gains = noise(*shape), np.float32([0.7, 1.0, 1.5])
    axes = range(0 if volumetric else 1, 3)

    def along(values, axis, stencil=(-0.5, 0, 0.5), power=1):
        return ndimage.correlate1d(values, stencil, axis, mode="mirror") * gains[axis] ** power

    def second(a, b):
        return along(volume, a, (1, -2, 1), 2) if a == b else along(along(volume, a), b)

    hessian = np.array([[second(a, b) for a in axes] for b in axes]).transpose(2, 3, 4, 0, 1)
    eigen = np.moveaxis(np.linalg.eigvalsh(hessian), -1, 0)
    gradient = np.linalg.norm([along(volume, axis) for axis in axes], axis=0)
    plain = np.array([gradient, eigen[-1], eigen[0], *eigen[1:-1]])
    out, with_margins = (
        new_planes((1 + len(plain), *shape)),
        blur(as_planes(volume), np.ones((3, 1))),
    )
    derive(with_margins[None], gains, whole(shape), volumetric, out)
    np.testing.assert_array_equal(out[0], volume)
    np.testing.assert_allclose(out[1:], plain / np.sqrt(abs(plain) + ROOT_FLOOR), atol=0.02)
    derive(with_margins[None], gains, whole(shape), volumetric, textures := new_planes((2, *shape)))
    np.testing.assert_allclose(textures, abs(out[2:4]), atol=1e-6)
    at_points = derive_at(volume, gains, np.argwhere(np.ones(shape)), volumetric)
    np.testing.assert_allclose(at_points, out.reshape(len(out), -1), atol=1e-6)


@pytest.mark.parametrize(
    ("spacing", "shape", "n_scales"),
    [((1, 1, 1), (1, 200, 200), 5), ((1, 2.5, 1), (1, 200, 200), 5), ((4, 1, 1), (40, 99, 99), 4)],
)
def test_gaussians_have_their_sigma_in_physical_units(spacing, shape, n_scales):
    bank = FilterBank(spacing, shape[0] > 1, n_scales)
    volume = ndimage.gaussian_filter(noise(*shape), 3 / np.array(spacing))
    volume /= volume.std()
    points = np.random.default_rng(1).uniform(0.35, 0.65, (200, 3)) * shape
    points = points.astype(int)
    found = named_features(volume, bank, points)
    for scale in bank.scales:
        exact = ndimage.gaussian_filter(volume, scale.sigma / np.array(spacing), mode="mirror")
        error = found["gaussian", scale.sigma] - exact[tuple(points.T)]
        assert error.std() < 0.1 * exact.std()


def test_pooled_statistics_tell_textures_of_equal_mean_apart():
    specks = (np.random.default_rng(0).random((1, 128, 128)) < 0.01) * np.float32(20) - 0.2
    volume = np.concatenate([specks, -specks, 0 * specks], axis=2).astype(np.float32)
    found = named_features(
        volume, FilterBank((1, 1, 1), False, 5), [(0, 64, x) for x in (64, 192, 330)]
    )
    bright, dark, flat = found["skewness", 16]
    assert bright > 1 and dark < -1 and abs(flat) < 0.01
    for kind in "deviation", "ridges-1", "valleys-4":
        assert min(found[kind, 16][:2]) > found[kind, 16][2] + 0.05


def with_context(spacing, volumetric, n_scales):
    patterns = Patterns(noise(3, 9 + volumetric), noise(5, 3), noise(5))
    return Filters(AS_IS, spacing, volumetric, n_scales, patterns)


def prepared(extractor, volume):
    return extractor.prepare(volume[None], whole(volume.shape), volume.shape)


@given(shapes, st.booleans(), st.sampled_from([(1, 1, 1), (3, 1, 1), (0.5, 1.7, 1)]))
def test_projecting_on_coarse_grids_equals_projecting_the_features(shape, volumetric, spacing):
    extractor = with_context(spacing, volumetric, 4)
    features, matrix = prepared(extractor, noise(*shape)), noise(3, len(extractor.columns))
    found = np.hstack(
        [part.copy().reshape(3, -1) for _, part in features.project(matrix, whole(shape))]
    )
    expected = matrix @ features.at(np.argwhere(np.ones(shape))).T
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_context_is_the_root_of_each_patterns_pooled_share():
    extractor, volume = with_context((1, 1, 1), False, 5), noise(1, 90, 120)
    inputs, patterns = prepared(extractor, volume).pattern_inputs()[:, 0], extractor.patterns
    scores = np.einsum("pc,ci,iyx->pyx", patterns.directions, patterns.projection, inputs)
    shares = softmax(scores + patterns.biases[:, None, None], axis=0)
    found = prepared(extractor, volume).at(np.array([(0, 48, 64)]))[0, -10:].reshape(2, 5)
    for sigma, pooled in zip((4, 16), found, strict=True):
        expected = ndimage.gaussian_filter(shares, (0, sigma / 4, sigma / 4), mode="mirror")
        np.testing.assert_allclose(pooled, np.sqrt(expected[:, 12, 16]), atol=0.01)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (1, 1, 3), (1, 1, 0.6)])
@pytest.mark.parametrize("n_scales", [4, 5])
@pytest.mark.parametrize("context", [False, True])
def test_nothing_beyond_the_halo_has_any_influence(spacing, n_scales, context):
    extractor = with_context(spacing, False, n_scales)
    extractor = extractor if context else replace(extractor, patterns=None)
    volume, halo = noise(1, 3, 500), extractor.halo[2]
    volume[..., ::3] = np.nan
    for x in range(240, 272):
        changed, point = volume + 100, np.array([(0, 1, x)])
        changed[..., x - halo : x + halo + 1] = volume[..., x - halo : x + halo + 1]
        np.testing.assert_array_equal(
            *(prepared(extractor, v).at(point) for v in (changed, volume))
        )


@pytest.mark.parametrize("spacing", [(1, 1, 1), (1, 1, 3), (1, 1, 0.6)])
@pytest.mark.parametrize(("n_scales", "context"), [(2, 0), (3, 0), (4, 1), (5, 0), (5, 1), (6, 1)])
def test_what_is_read_for_a_part_gives_the_features_of_the_whole(spacing, n_scales, context):
    extractor = with_context(spacing, False, n_scales)
    extractor = extractor if context else replace(extractor, patterns=None)
    volume = noise(1, 3, 900)
    volume[..., np.arange(900) % 6 > 0] = np.nan
    for x in range(440, 473):
        read = extractor.span(2, slice(x, x + 1), 900)
        found = prepared(extractor, volume[..., read]).at(np.array([(0, 1, x - read.start)]))
        np.testing.assert_array_equal(found, prepared(extractor, volume).at(np.array([(0, 1, x)])))
