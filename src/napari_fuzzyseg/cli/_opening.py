"""Opens an image as the options say."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ._terminal import note

if TYPE_CHECKING:
    from napari_fuzzyseg._core import Array
    from napari_fuzzyseg.io import SourceImage
    from napari_fuzzyseg.segment import Segmenter


@dataclass(frozen=True)
class Opening:
    axes: str | None
    scene: str | None
    spacing: dict[str, float]

    def read(self, path: Path, model: "Segmenter | None" = None) -> "SourceImage":
        """Where neither the options nor the file name the axes, they are those of training."""
        from napari_fuzzyseg._core import AxesError
        from napari_fuzzyseg.io import read_image

        try:
            return read_image(path.absolute(), axes=self.axes, scene=self.scene)
        except AxesError as ambiguity:
            if self.axes or model is None:
                raise
            axes = model.summary_["axes"]
            try:
                image = read_image(path.absolute(), axes=axes, scene=self.scene)
            except AxesError:
                raise ambiguity from None
            note(f"Note: {path} does not name its axes, so it is read as in training: {axes}.")
            return image

    def spacing_of(self, image: "SourceImage") -> dict[str, float]:
        return image.calibration.spacing | self.spacing


def pixels_of(image: "SourceImage") -> "Array":
    """The image without a task graph, unless its chunks are so large that they must be shared."""
    from napari_fuzzyseg._engine import has_large_chunks

    return image.data if has_large_chunks(image.data, image.axes) else image.pixels[0]


def parse_spacing(text: str | None) -> dict[str, float]:
    if text is None:
        return {}
    pairs = [part.split("=") for part in text.upper().replace(" ", "").split(",")]
    try:
        sizes = {axis: float(size) for axis, size in pairs} if "=" in text else {"X": float(text)}
    except ValueError:
        sizes = {}
    fits = all(axis in tuple("TZYX") and 0 < size < math.inf for axis, size in sizes.items())
    if not fits or len(sizes) != len(pairs):
        raise ValueError(
            "--spacing takes micrometres above 0 with a decimal point, as in 0.5 or "
            f"Z=2,Y=0.5,X=0.5, not {text!r}."
        )
    side = sizes.get("X", sizes.get("Y"))
    return {"Y": side, "X": side} | sizes if side else sizes
