"""`fuzzyseg info`: what was understood of an image file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from . import _options
from ._terminal import say

if TYPE_CHECKING:
    from napari_fuzzyseg.io import SourceImage


def info(
    file: Annotated[
        Path, Argument(metavar="FILE", help="An image, or an OME-Zarr folder.", readable=False)
    ],
    axes: _options.Axes = None,
    scene: _options.Scene = None,
) -> None:
    """Show the axes, pixel size, channels and scenes of an image, without reading its pixels."""
    from napari_fuzzyseg.io import read_image

    for label, value in _facts(read_image(file, axes=axes, scene=0 if scene is None else scene)):
        say(f"{label:<12}{value}")


def _facts(image: "SourceImage") -> list[tuple[str, str]]:
    planes = [dict(zip(image.axes, level.shape, strict=True)) for level in image._pixels]
    sizes = planes[0]
    spacing = ", ".join(f"{axis} {size:.6g}" for axis, size in image.spacing.items())
    names = ", ".join(image.channel_names) if image.channel_names else "not named"
    space = [axis for axis in image.axes if axis in "ZYX"]
    facts = [
        ("File", str(image.path)),
        ("Format", image.format),
        ("Axes", image.axes),
        ("Shape", ", ".join(f"{axis} {size}" for axis, size in sizes.items())),
        ("Type", image._pixels[0].dtype.name),
        ("Pixel size", f"{spacing} micrometres" if spacing else "not stated"),
        *([("Time step", f"{image.time_step:.6g} s")] if image.time_step else []),
        ("Channels", f"{sizes.get('C', 1)} ({names})"),
        ("Levels", ", ".join(" x ".join(str(plane[a]) for a in space) for plane in planes)),
    ]
    if len(image.scene_names) > 1:
        facts.append(("Scenes", f"{len(image.scene_names)}; choose one with --scene"))
        facts += [
            ("", f"{number}: {name}{' (shown)' * (number == image.scene)}")
            for number, name in enumerate(image.scene_names)
        ]
    return facts
