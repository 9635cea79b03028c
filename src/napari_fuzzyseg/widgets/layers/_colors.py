"""The colours of classes and of channels, as napari takes them."""

import itertools

import numpy as np
from napari.utils import CyclicLabelColormap

from napari_fuzzyseg.color import to_rgb

SHORTEST_CYCLE = 32
CHANNEL_COLORS = ("green", "magenta", "cyan", "yellow", "red", "blue", "bop orange", "gray")


def label_colors(colors: dict[int, str]) -> CyclicLabelColormap:
    """These colours by id, as the shortest cycle in which no two ids meet.

    napari's direct colormap would compile on the interface thread, for seconds.
    """
    cycles = itertools.count(max(len(colors), SHORTEST_CYCLE))
    cycle = next(n for n in cycles if len({k % n for k in colors}) == len(colors))
    table = np.ones((cycle + 1, 4))
    table[0] = 0
    for k, color in colors.items():
        table[(k - 1) % cycle + 1, :3] = to_rgb(color)
    return CyclicLabelColormap(colors=table)


def channel_look(index: int, count: int, color: str | None) -> dict[str, str]:
    """Layer arguments for one of so many channels. `color` is what its file says."""
    if color in ("#000000", "#ffffff") or (count == 1 and color is None):
        color = "gray"
    look = {"colormap": color or CHANNEL_COLORS[index % len(CHANNEL_COLORS)]}
    return look | ({"blending": "additive"} if count > 1 else {})
