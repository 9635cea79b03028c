"""Writes the exact result of one of a project's images, under a name that is still free."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from napari_fuzzyseg import io
from napari_fuzzyseg.segment import Segmenter

from ._picture import Picture

TABLE = "measurements"
_SECONDS = {"millisecond": 1e-3, "second": 1.0, "minute": 60.0, "hour": 3600.0}


def export(
    model: Segmenter,
    picture: Picture,
    folder: Path,
    outputs: list[str],
    file_format: str,
    report: Callable[[float], None],
) -> str:
    """Returns the start of the files' names."""
    stem, spacing = _free_stem(folder, picture), picture.spacing | _time_step(picture)
    result = model.predict(picture.data, picture.axes, spacing, channel_names=picture.channel_names)
    images = [output for output in outputs if output != TABLE]
    split = 0.0 if not images else 0.5 if TABLE in outputs else 1.0
    if images:
        io.write_result(
            result,
            folder,
            stem,
            outputs=images,
            format=file_format,
            spacing=spacing,
            progress=lambda share: report(split * share),
            source=picture.parts[0].path,
            restart=True,  # What a killed run left may come from other strokes.
        )
    if TABLE in outputs:
        table = folder / f"{stem}_{TABLE}.csv"
        io.measure(
            result, table, spacing=spacing, progress=lambda s: report(split + (1 - split) * s)
        )
    return stem


def _time_step(picture: Picture) -> dict[str, float]:
    frame = picture.frame
    steps = zip(picture.layer_axes, frame.scale, frame.units, strict=True)
    return {a: abs(s) * _SECONDS[unit] for a, s, unit in steps if a == "T" and unit in _SECONDS}


def _free_stem(folder: Path, picture: Picture) -> str:
    """The image's name, numbered where an earlier export would be overwritten."""
    path, scene = picture.parts[0].path, picture.parts[0].scene
    name = Path(path).name.split(".")[0] if path else picture.name
    name += f"_scene-{scene}" * (scene > 0)
    name = re.sub(r"[^\w ()+-]+", "_", name)[:80].strip() or "image"
    taken = {file.name.lower().rpartition("_")[0] for file in folder.glob("*_*")}
    stems = (name if number == 1 else f"{name}-{number}" for number in itertools.count(1))
    return next(stem for stem in stems if stem.lower() not in taken)
