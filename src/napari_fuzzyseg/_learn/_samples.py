"""Training samples: features at the strokes, and at a bounded sample of the images."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_fuzzyseg._core import Stack
from napari_fuzzyseg.features import (
    Channels,
    Feature,
    FilterBank,
    Pyramid,
    features_at,
    fit_components,
    fit_scaling,
)

from ._places import by_tile, pixels_at, sample_places
from ._strokes import Strokes


@dataclass(frozen=True)
class Samples:
    channels: Channels
    features: list[Feature]
    strokes: Strokes
    painted: np.ndarray  # (n, features), row for row with the strokes
    unpainted: np.ndarray  # (m, features), typical of the images


def collect_samples(
    images: list[Stack],
    strokes: Strokes,
    bank: FilterBank,
    random: np.random.Generator,
    report: Callable[[float], None],
) -> Samples:
    anywhere = sample_places(images, bank.volumetric, random)
    pixels = pixels_at(images, np.vstack([strokes.places, anywhere]), bank)
    finite = np.isfinite(pixels).all(axis=0)
    on_stroke, off_stroke = np.split(finite, [len(strokes.places)])
    if not on_stroke.all():
        _report_gaps(pixels[:, : len(on_stroke)], on_stroke)
        strokes = strokes.only(on_stroke)
    places, pixels = np.vstack([strokes.places, anywhere[off_stroke]]), pixels[:, finite]
    n_painted = len(strokes.places)

    channels = fit_scaling(pixels[:, n_painted:] if off_stroke.any() else pixels)
    if (
        channels.standardise(pixels[:, :n_painted]).std(axis=1) > 10
    ).any() or not channels.gain.all():
        channels = fit_scaling(pixels)  # The sample missed what is painted, as on a bare slide.
    shares = strokes.targets / strokes.targets.sum(axis=0)
    class_means = (channels.standardise(pixels[:, :n_painted]) @ shares).T
    channels = fit_components(channels, pixels, class_means)
    features = [f for grid in bank.features(len(pixels), channels.n_components) for f in grid]

    values = np.empty((len(places), len(features)), np.float32)
    done = 0
    for image, time, rows, core in by_tile(images, places, bank):
        report(done / len(places))
        outer, _ = bank.surround(core, image.volume)
        pyramid = Pyramid(image.read(time, outer), channels, bank)
        values[rows] = features_at(pyramid, places[rows, 2:] - [part.start for part in outer])
        done += len(rows)
    painted, unpainted = values[:n_painted], values[n_painted:]
    return Samples(channels, features, strokes, painted, unpainted if len(unpainted) else painted)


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
