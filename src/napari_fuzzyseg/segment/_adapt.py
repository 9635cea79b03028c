"""Carries a model over to an image of other brightness, contrast or pixel size."""

from dataclasses import replace

import numpy as np

from napari_fuzzyseg.features import fit_scaling

from ._axes import Stack
from ._inputs import bank_at
from ._model import Model
from ._places import pixels_at, sample_places


def adapt(model: Model, image: Stack, spacing: dict[str, float]) -> Model:
    """Match each channel's mean and deviation to those of training, and keep sigmas' true size."""
    places = sample_places([image], model.bank.volumetric, np.random.default_rng(0))
    pixels = pixels_at([image], places, model.bank)
    pixels = pixels[:, np.isfinite(pixels).all(axis=0)]
    if not pixels.size:
        raise ValueError(
            "The image is NaN or infinite throughout, so there is nothing to adapt to."
        )
    found = fit_scaling(pixels)
    gain = np.where(found.gain > 0, found.gain, model.channels.gain) * (model.channels.gain > 0)
    bank, trained = bank_at(model, spacing), model.source.spacing
    source = replace(
        model.source,
        axes=image.axes,
        dtype=np.dtype(image.data.dtype).name,
        spacing=trained if bank is model.bank else trained | spacing,
    )
    channels = replace(model.channels, offset=found.offset, gain=gain)
    return replace(model, source=source, bank=bank, channels=channels)
