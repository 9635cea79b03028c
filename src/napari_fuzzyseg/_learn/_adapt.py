"""Carries a model over to an image of other brightness, contrast or pixel size."""

from dataclasses import replace

import numpy as np

from napari_fuzzyseg._core import Stack, pixels_at, sample_places
from napari_fuzzyseg.features import Channels, fit_scaling

from ._inputs import steps_at
from ._model import Model
from ._profile import value_range


def adapt(model: Model, image: Stack, spacing: dict[str, float]) -> Model:
    """Match each channel's range to that of training, and keep sigmas' true size."""
    places = sample_places([image], model.volumetric, np.random.default_rng(0))
    pixels = pixels_at([image], places)
    pixels = pixels[:, np.isfinite(pixels).all(axis=0)]
    if not pixels.size:
        raise ValueError(
            "The image is NaN or infinite throughout, so there is nothing to adapt to."
        )
    steps, trained = steps_at(model, spacing), model.source.spacing
    source = replace(
        model.source,
        axes=image.axes,
        dtype=np.dtype(image.data.dtype).name,
        spacing=trained if steps is model.extractor.steps else trained | spacing,
    )
    extractor = model.extractor.with_steps(steps).with_channels(_matched(model, pixels))
    return replace(model, source=source, extractor=extractor)


def _matched(model: Model, pixels: np.ndarray) -> Channels:
    """Where a channel is nearly constant and has no range, its mean and deviation are matched."""
    found, trained = fit_scaling(pixels), model.extractor.channels
    offset, gain = found.offset, np.where(found.gain > 0, found.gain, trained.gain)
    if model.value_range is not None:
        (low, high), (old_low, old_high) = value_range(found.standardise(pixels)), model.value_range
        ranged = (low < high) & (old_low < old_high)
        stretch = (old_high - old_low)[ranged] / (high - low)[ranged]
        offset[ranged] += (low[ranged] - old_low[ranged] / stretch) / gain[ranged]
        gain[ranged] *= stretch
    return replace(trained, offset=offset, gain=gain * (trained.gain > 0))
