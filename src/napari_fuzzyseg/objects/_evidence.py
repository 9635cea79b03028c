"""What is kept of a classified tile for finding and measuring objects."""

import numpy as np

from napari_fuzzyseg._core import shape_of
from napari_fuzzyseg._engine import Tile
from napari_fuzzyseg._learn import Model

from ._blocks import Block, packed
from ._options import ObjectOptions
from ._scan import ClassifiedTile, Shipment
from ._splitting import EVIDENCE, INSIDE, TYPICAL_TONE

FULL_MEMBERSHIP = 2**16 - 1


class Evidence:
    """Called on a worker with each tile. Returns its evidence and its memberships, packed."""

    def __init__(self, model: Model, options: ObjectOptions) -> None:
        self.own, self.boundary = options.positions_in(model)
        self._threshold, self._channels = options.threshold, model.extractor.channels
        self._weights, self._origin = _tone_axis(model, self.own, self.boundary)

    def __call__(self, tile: ClassifiedTile, shipment: Shipment) -> tuple[list[Block], list[Block]]:
        box = tile.place[1]
        evidence, memberships = np.empty(shape_of(box), EVIDENCE), np.empty(shape_of(box), "u2")
        for part, classified in tile.parts:
            evidence["lead"][part] = leads = self._leads(classified)
            evidence["tone"][part] = self._tones(tile.model_channels[:, *part]) * (leads > 0)
            own = classified.memberships[self.own]
            memberships[part] = np.rint(own * FULL_MEMBERSHIP) * (leads > 0)
        return packed(evidence, box), packed(memberships, box)

    def _leads(self, tile: Tile) -> np.ndarray:
        """The class's membership as a share of itself and what it must exceed."""
        own = tile.memberships[self.own]
        if self._threshold is None:
            before, after = tile.memberships[: self.own], tile.memberships[self.own + 1 :]
            earlier = before.max(axis=0, initial=0)
            rival = np.maximum(earlier, after.max(axis=0, initial=0))
            inside = (own > earlier) & (own >= rival)  # As in the labels, the first wins a tie.
        else:
            rival = (1 - own) * np.float32(self._threshold / (1 - self._threshold))
            inside = own >= self._threshold
        leads = (255 * own / np.maximum(own + rival, np.float32(1e-9))).astype(np.uint8)
        return np.maximum(leads, INSIDE) * inside

    def _tones(self, pixels: np.ndarray) -> np.ndarray:
        tones = np.full(pixels.shape[1:], -self._origin, np.float32)
        for scores, weight in zip(self._channels.standardise(pixels), self._weights, strict=True):
            tones += weight * scores
        return np.rint(tones * TYPICAL_TONE).clip(0, 255).astype(np.uint8)


def _tone_axis(model: Model, own: int, boundary: int | None) -> tuple[np.ndarray, float]:
    """Weights for the channels' z-scores, and their sum for the boundary or the commonest rival.

    The class lies up to 1 further. It lies nearer where only texture tells the two apart.
    """
    profile, count = model.profile, model.n_channels
    if profile is None:  # A model of format 1 does not know what its classes look like.
        return np.zeros(count, np.float32), 0.0
    others = np.where(np.arange(len(profile.shares)) == own, -1, profile.shares)
    pair = [own, int(others.argmax()) if boundary is None else boundary]
    means, variance = profile.means[pair, :count], profile.variances[pair, :count].mean(axis=0)
    weights = (means[0] - means[1]) / (variance + 1e-4)
    weights /= weights @ (means[0] - means[1]) + 0.5
    return weights.astype(np.float32), float(weights @ means[1])
