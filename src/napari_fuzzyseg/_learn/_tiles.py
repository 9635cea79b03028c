"""How a volume is cut into tiles."""

import math

from napari_fuzzyseg._core import Stack, Triple
from napari_fuzzyseg.features import FilterBank

from ._model import Model

LARGEST_SIDE, SMALLEST_SIDE = 1024, 32
# Working memory for one tile with its halo. Smaller tiles spend more of their time on halos.
TILE_BYTES = 400 * 2**20


def tile_for(model: Model, image: Stack) -> Triple:
    return tile_shape(image.volume, model.bank, model.n_channels, model.channels.n_components)


def tile_shape(volume: Triple, bank: FilterBank, n_channels: int, n_components: int) -> Triple:
    """The largest tile, as thick as it is wide where filters are 3-D, that fits in memory."""
    bytes_per_pixel = 5 * n_channels + 14 * n_components + 10
    side = LARGEST_SIDE
    while True:
        depth = max(1, round(side * bank.halo[0] / bank.halo[2]))
        tile = min(depth, volume[0]), min(side, volume[1]), min(side, volume[2])
        read = (min(n, t + 2 * h) for n, t, h in zip(volume, tile, bank.halo, strict=True))
        if math.prod(read) * bytes_per_pixel <= TILE_BYTES or side <= SMALLEST_SIDE:
            return tile
        # In a volume the halo is most of what is read, so every step of size counts.
        side -= 16 if bank.volumetric and side <= 256 else side // 2
