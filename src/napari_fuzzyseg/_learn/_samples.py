"""Training samples: an extractor, and its features at the strokes and at a sample of the images."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from napari_fuzzyseg._core import Stack, pixels_at, sample_places
from napari_fuzzyseg.features import (
    Channels,
    Examples,
    Extractor,
    Weighting,
    extractor_named,
    fit_components,
    fit_scaling,
    scaling_matrix,
    spread_of,
)

from ._inputs import voxel_steps
from ._settings import Settings
from ._strokes import Strokes

# With few channels or many classes, any spectrum is a sum of the classes'.
SPARE_CHANNELS, MOST_MIXED_CLASSES, MIXED_SHARE = 8, 8, 0.9


@dataclass(frozen=True)
class Samples:
    extractor: Extractor
    strokes: Strokes
    painted: np.ndarray  # (n, features), row for row with the strokes
    typical: np.ndarray  # (m, features), drawn from the whole images
    painted_scores: np.ndarray  # (n, channels) z-scores
    typical_scores: np.ndarray

    @cached_property
    def mean(self) -> np.ndarray:
        return self.typical.mean(axis=0, dtype=np.float64)

    @cached_property
    def spread(self) -> np.ndarray:
        return spread_of(self.typical, self.painted if len(self.painted) else self.typical)

    @cached_property
    def mixes_linearly(self) -> bool:
        """Whether the pixels' spectra are, nearly wholly, sums of the classes' mean spectra."""
        targets, count = self.strokes.targets, self.typical_scores.shape[1]
        if not 0 < targets.shape[1] <= min(count - SPARE_CHANNELS, MOST_MIXED_CLASSES):
            return False
        spectra = (targets / targets.sum(axis=0)).T @ self.painted_scores
        basis = np.linalg.qr((spectra[1:] - spectra[0]).T)[0]
        centred = self.typical_scores - spectra.mean(axis=0)
        return bool(((centred @ basis) ** 2).sum() > MIXED_SHARE * (centred**2).sum())

    def only(self, keep: np.ndarray) -> "Samples":
        """With these painted rows."""
        strokes, painted = self.strokes.only(keep), self.painted[keep]
        return replace(
            self, strokes=strokes, painted=painted, painted_scores=self.painted_scores[keep]
        )

    def scaling(self, weighting: Weighting) -> np.ndarray:
        """(features, features): from centred features to weighted ones."""
        rows = np.vstack([self.typical[:1500], self.painted[::25]])
        return scaling_matrix(self.extractor.columns, self.spread, rows, weighting)

    def scaled(self, features: np.ndarray, scaling: np.ndarray) -> np.ndarray:
        return (features - self.mean.astype(np.float32)) @ scaling.astype(np.float32)


def collect_samples(
    images: list[Stack],
    strokes: Strokes | None,
    spacing: Mapping[str, float],
    settings: Settings,
    random: np.random.Generator,
    report: Callable[[float], None] = lambda _: None,
) -> Samples:
    """Without strokes, as for exploring, the samples have no painted rows."""
    volumetric = not settings.per_plane and all(image.sizes["Z"] > 1 for image in images)
    steps = voxel_steps(spacing, min(spacing.get("Y", 1.0), spacing.get("X", 1.0)), volumetric)
    strokes = strokes or Strokes.none()
    anywhere = sample_places(images, volumetric, random)
    pixels = pixels_at(images, np.vstack([strokes.places, anywhere]))
    finite = np.isfinite(pixels).all(axis=0)
    on_stroke, off_stroke = np.split(finite, [len(strokes.places)])
    if not on_stroke.all():
        _report_gaps(pixels[:, : len(on_stroke)], on_stroke)
        strokes = strokes.only(on_stroke)
    if not finite.any():
        raise ValueError(
            "A channel of the image is NaN or infinite throughout. Leave that channel out."
        )
    places, pixels = np.vstack([strokes.places, anywhere[off_stroke]]), pixels[:, finite]
    count, channels = len(strokes.places), _fit_channels(pixels, strokes.targets)
    seed = int(random.integers(2**31))
    examples = Examples(images, channels, steps, volumetric, places, count, seed, report)
    extractor, values = extractor_named(settings.features).fit(examples)
    scores, rest = channels.standardise(pixels).T, slice(count if off_stroke.any() else 0, None)
    return Samples(extractor, strokes, values[:count], values[rest], scores[:count], scores[rest])


def _fit_channels(pixels: np.ndarray, targets: np.ndarray) -> Channels:
    """From (channel, n) pixels, of which the first are painted with these targets."""
    painted, typical = np.split(pixels, [len(targets)], axis=1)
    channels = fit_scaling(typical if typical.size else pixels)
    if not painted.size:
        return fit_components(channels, pixels, np.zeros((1, len(pixels))))
    if (channels.standardise(painted).std(axis=1) > 10).any() or not channels.gain.all():
        channels = fit_scaling(pixels)  # The sample missed what is painted, as on a bare slide.
    class_means = (channels.standardise(painted) @ (targets / targets.sum(axis=0))).T
    return fit_components(channels, pixels, class_means)


def _report_gaps(pixels: np.ndarray, finite: np.ndarray) -> None:
    if not finite.any():
        worst = int(np.isfinite(pixels).sum(axis=1).argmin())
        raise ValueError(
            f"Every painted pixel is NaN or infinite, mostly in channel {worst + 1} of "
            f"{len(pixels)}. Leave that channel out, or paint where the image has values."
        )
    warnings.warn(
        f"{np.count_nonzero(~finite)} painted pixels are NaN or infinite and were left out.",
        stacklevel=2,
    )
