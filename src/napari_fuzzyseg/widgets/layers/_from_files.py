"""The layers that show a file: lazily, with its axes, calibration and colours."""

import contextlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from napari_fuzzyseg import io
from napari_fuzzyseg._core import Array
from napari_fuzzyseg.project import (
    Frame,
    Part,
    Picture,
    channel_of,
    channels_last,
    open_source,
    picture_of,
)

from ._colors import channel_look, label_colors
from ._notes import KEY, PART_NOTES, LayerData, own_metadata


class _RecordedClass(TypedDict):
    id: int
    name: str
    color: str


def image_layers(path: str, scene: int | None = None) -> list[LayerData]:
    scene = io.own_scene(path) if scene is None else scene
    source, axes_known = open_source(path, scene or 0)
    if scene is None and len(source.scene_names) > 1:
        warnings.warn(
            f"{source.path.name} holds {len(source.scene_names)} scenes, and the first is opened. "
            "Choose another under Images in the FuzzySeg workbench.",
            stacklevel=2,
        )
    record = io.read_record(Path(path)) if axes_known else None
    if record is not None:
        # A record that is damaged, or from a later release, leaves an ordinary image.
        with contextlib.suppress(LookupError, TypeError, ValueError):
            return _result_layers(source, record["output"], record["classes"])
    picture = picture_of(source, split=axes_known)
    return [layer_of(picture, part, axes_known) for part in picture.parts]


def _layer(
    source: io.SourceImage,
    levels: Sequence[Array],
    axes: str,
    kind: str = "image",
    /,
    **look: object,
) -> LayerData:
    """`axes` are those that napari shows."""
    frame = Frame.calibrated(source.calibration, axes)
    arguments = {
        "name": io.image_stem(source.path),
        "multiscale": len(levels) > 1,
        "scale": frame.scale,
        "translate": frame.translate,
        "units": frame.units,
        "axis_labels": list(axes),
    }
    return levels if len(levels) > 1 else levels[0], arguments | look, kind


def _result_layers(
    source: io.SourceImage, output: str, classes: list[_RecordedClass]
) -> list[LayerData]:
    """An export of this plugin, in the colours that it was made with."""
    grid, noted = source.axes.replace("C", ""), own_metadata("exported")
    share = {"contrast_limits": (0, 1), "rgb": False, "metadata": noted}
    if output == "labels":
        colors = label_colors({int(entry["id"]): entry["color"] for entry in classes})
        return [_layer(source, source.levels, grid, "labels", colormap=colors)]
    if output == "colors":
        return [_layer(source, channels_last(source), grid, rgb=True, metadata=noted)]
    if output == "memberships":
        looks = [{"name": f"membership: {e['name']}", "colormap": e["color"]} for e in classes]
        return [
            _layer(source, channel_of(source, index), grid, blending="additive", **look, **share)
            for index, look in enumerate(looks)
        ]
    if output == "uncertainty":
        return [_layer(source, source.levels, grid, colormap="magma", **share)]
    return [_layer(source, source.levels, grid, "labels", metadata=noted)]


def layer_of(picture: Picture, part: Part, axes_known: bool = True) -> LayerData:
    """Where the axes are not known, the panel asks. Until then, they are placeholders."""
    noted = {key: getattr(part, key) for key in ("path", *PART_NOTES)}
    index = picture.parts.index(part) if part.channel is None else part.channel
    arguments = {
        "name": part.name,
        "rgb": part.rgb,
        "multiscale": len(part.levels) > 1,
        "metadata": {KEY: noted | ({"axes": picture.part_axes} if axes_known else {})},
        "axis_labels": list(picture.layer_axes) if axes_known else None,
        **channel_look(index, len(picture.parts), part.color),
        **picture.placement(picture.layer_axes),
    }
    return part.levels if len(part.levels) > 1 else part.levels[0], arguments, "image"
