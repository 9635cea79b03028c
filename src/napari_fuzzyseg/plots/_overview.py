"""One picture of a small colour image, its strokes and its segmentation."""

from pathlib import Path

import dask
import numpy as np

from napari_fuzzyseg._core import replacing
from napari_fuzzyseg.segment import Result, Segmenter, model_of

from ._common import add_legend, class_colors, new_figure


def write_overview(
    path: Path, image: np.ndarray, strokes: np.ndarray, segmenter: Segmenter, result: Result
) -> None:
    """For an 8-bit RGB plane."""
    model = model_of(segmenter)
    labels, colors, uncertainty = dask.compute(result.labels, result.colors, result.uncertainty)
    palette = np.zeros((model.classes.max() + 1, 3))
    palette[model.classes] = class_colors(model)
    pictures = {
        "Image and strokes": np.where(strokes[..., None] > 0, palette[strokes], image / 255),
        "Similar tissue in similar colours": colors,
        "Most likely class": palette[labels],
        "Uncertainty (bright is unsure)": uncertainty,
    }
    figure = new_figure(9.0, 9.8)
    for panel, (title, picture) in zip(figure.subplots(2, 2).flat, pictures.items(), strict=True):
        panel.imshow(picture, cmap="magma", vmin=0, vmax=1)
        panel.set_title(title)
        panel.set_axis_off()
    add_legend(figure, model)
    with replacing(path) as partial:
        figure.savefig(partial, format="png", dpi=120)
