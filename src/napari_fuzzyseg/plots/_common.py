"""What the figures of a model share."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from napari_fuzzyseg.color._palette import to_rgb
from napari_fuzzyseg.segment._model import Model, Survey

LONGEST_NAME, LONGEST_LEGEND = 28, 24
# The z-scores that are shown as black and as full brightness.
DARKEST, BRIGHTEST = -2.0, 2.5


def new_figure(width: float = 6.0, height: float = 5.0) -> Figure:
    return Figure((width, height), layout="constrained")


def survey_of(model: Model) -> Survey:
    if model.survey is None:
        raise ValueError("This model holds no statistics of its prototypes. Train it again.")
    return model.survey


def short(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def class_colors(model: Model) -> np.ndarray:
    return np.array([to_rgb(color) for color in model.class_colors])


def channel_names(model: Model) -> list[str]:
    names = model.source.channel_names or [f"channel {n + 1}" for n in range(model.n_channels)]
    return [short(name) for name in names]


def add_legend(figure: Figure, model: Model) -> None:
    shown = model.class_names[:LONGEST_LEGEND]
    handles = [Patch(color=color) for color in model.class_colors[: len(shown)]]
    # Names are put in afterwards: Matplotlib hides those that begin with an underscore.
    legend = figure.legend(
        handles, ["x"] * len(shown), loc="outside lower center", ncols=3, frameon=False, fontsize=8
    )
    for text, name in zip(legend.get_texts(), shown, strict=True):
        text.set(text=short(name), parse_math=False)


def display_colors(model: Model, scores: np.ndarray) -> np.ndarray:
    """RGB in [0, 1] for (..., channel) z-scores: true for colour photographs, else a composite."""
    count, channels = model.n_channels, model.channels
    if (
        count in (3, 4)
        and model.source.dtype == "uint8"
        and (count == 3 or model.source.axes[-1] == "C")
    ):
        values = channels.offset + scores / np.where(channels.gain > 0, channels.gain, np.inf)
        return (values[..., :3] / 255).clip(0, 1)
    levels = ((scores - DARKEST) / (BRIGHTEST - DARKEST)).clip(0, 1)
    if count < 3:
        return levels[..., [0, count - 1, 0]]  # grey, or magenta and green
    return np.stack([part.mean(axis=-1) for part in np.array_split(levels, 3, axis=-1)], axis=-1)
