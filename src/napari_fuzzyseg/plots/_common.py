"""What the figures of a model share."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.patches import Patch

from napari_fuzzyseg._core import Box, Stack
from napari_fuzzyseg._learn import Model, Survey
from napari_fuzzyseg.color import to_rgb

LONGEST_NAME, LONGEST_LEGEND = 28, 24
# The z-scores that are shown as black and as full brightness.
DARKEST, BRIGHTEST = -2.0, 2.5
# For scripts that Matplotlib's own font lacks, on Linux, macOS and Windows.
_WIDER_FONTS = (
    "Noto Sans CJK JP",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
)


def new_figure(width: float = 6.0, height: float = 5.0) -> Figure:
    return Figure((width, height), layout="constrained")


def survey_of(model: Model) -> Survey:
    if model.survey is None:
        raise ValueError("This model holds no statistics of its prototypes. Train it again.")
    return model.survey


def short(name: str) -> str:
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


@cache
def name_style() -> dict[str, Any]:
    """How a user's text is set: never as a formula, and in a font that has its letters."""
    fonts = [name for name in _WIDER_FONTS if name in get_font_names()]
    return {"parse_math": False, "fontfamily": ["sans-serif", *fonts], "fontsize": 8}


def class_colors(model: Model) -> np.ndarray:
    return np.array([to_rgb(color) for color in model.class_colors])


def channel_names(model: Model) -> list[str]:
    names = model.source.channel_names or [f"channel {n + 1}" for n in range(model.n_channels)]
    return [short(name) for name in names]


def add_legend(figure: Figure, model: Model) -> None:
    shown = model.class_names[:LONGEST_LEGEND]
    handles = [Patch(fc=color, ec="0.4", lw=0.5) for color in model.class_colors[: len(shown)]]
    # Names are put in afterwards: Matplotlib hides those that begin with an underscore.
    legend = figure.legend(
        handles, ["x"] * len(shown), loc="outside lower center", ncols=3, frameon=False, fontsize=8
    )
    for text, name in zip(legend.get_texts(), shown, strict=True):
        text.set(text=short(name), **name_style())


def checked_prototypes(model: Model, prototypes: Iterable[int] | int) -> list[int]:
    chosen = list(prototypes) if isinstance(prototypes, Iterable) else [prototypes]
    if not set(chosen) <= set(range(len(model.classifier.prototypes))):
        raise ValueError(
            f"Prototypes are numbered from 0 to {len(model.colors) - 1}, as on plot_map. "
            f"Choose among those, not {prototypes!r}."
        )
    return chosen


def picture_of(model: Model, image: Stack, time: int, box: Box) -> np.ndarray:
    """The (y, x, RGB) of a box in one plane. Pixels that are NaN or infinite are black."""
    pixels = image.read(time, box)[:, 0]
    scores = np.moveaxis(model.extractor.channels.standardise(pixels), 0, -1)
    return display_colors(model, scores) * np.isfinite(pixels).all(axis=0)[..., None]


def display_colors(model: Model, scores: np.ndarray) -> np.ndarray:
    """RGB in [0, 1] for (..., channel) z-scores: true for colour photographs, else a composite."""
    count, channels = model.n_channels, model.extractor.channels
    rgba = count == 4 and model.source.axes[-1] == "C"
    if model.source.dtype == "uint8" and (count == 3 or rgba):
        values = channels.offset + scores / np.where(channels.gain > 0, channels.gain, np.inf)
        return (values[..., :3] / 255).clip(0, 1)
    if count > 3:
        # Averaging channels takes contrast away; the prototypes tell how much.
        known = scores.reshape(-1, count) if model.appearance is None else model.appearance
        scores = _thirds(scores) / _thirds(known).std(axis=0).clip(0.2, 1)
    levels = ((scores - DARKEST) / (BRIGHTEST - DARKEST)).clip(0, 1)
    return levels[..., [0, count - 1, 0]] if count < 3 else levels  # grey, or magenta and green


def _thirds(scores: np.ndarray) -> np.ndarray:
    return np.stack([part.mean(axis=-1) for part in np.array_split(scores, 3, axis=-1)], axis=-1)
