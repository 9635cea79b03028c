"""`fuzzyseg info`: what was understood of an image, a model or an ilastik project."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from . import _options
from ._terminal import say
from ._train import summary

if TYPE_CHECKING:
    from napari_fuzzyseg.io import SourceImage

Facts = list[tuple[str, str]]


def info(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="An image, a model or an ilastik project.", readable=False),
    ],
    axes: _options.Axes = None,
    scene: _options.Scene = None,
) -> None:
    """Show an image's axes, pixel size, channels and scenes, or what a model was trained with."""
    if _is_model(file):
        from napari_fuzzyseg import Segmenter

        say(summary(Segmenter.load(file)))
        return
    from napari_fuzzyseg.io import own_scene, read_image

    if file.suffix.lower() == ".ilp" and scene is None:
        facts = _of_project(file)
    else:
        chosen = (own_scene(file) or 0) if scene is None else scene
        facts = _of_image(read_image(file, axes=axes, scene=chosen))
    for label, value in facts:
        say(f"{label:<12}{value}")


def _is_model(path: Path) -> bool:
    try:
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return "model.json" in archive.namelist()
    except Exception:  # Whichever reader is tried next says what is wrong.
        pass
    return path.suffix.lower() == ".fuzzyseg"


def _of_image(image: "SourceImage") -> Facts:
    planes = [dict(zip(image.axes, level.shape, strict=True)) for level in image.pixels]
    sizes, space = planes[0], [axis for axis in image.axes if axis in "ZYX"]
    unnamed = "colour" if image.is_rgb else "not named"
    names = ", ".join(image.channel_names) if image.channel_names else unnamed
    facts = [
        ("File", str(image.path)),
        ("Format", image.format),
        ("Axes", image.axes),
        ("Shape", ", ".join(f"{axis} {size}" for axis, size in sizes.items())),
        ("Type", image.stored_dtype.name),
        ("Pixel size", _lengths(image.spacing) or "not stated"),
        ("Time step", f"{image.time_step:.6g} s" if image.time_step else ""),
        ("Position", _lengths(image.position)),
        ("Channels", f"{sizes.get('C', 1)} ({names})"),
        ("Colours", ", ".join(image.channel_colors or [])),
        ("Levels", ", ".join(" x ".join(str(plane[a]) for a in space) for plane in planes)),
    ]
    if len(image.scene_names) > 1:
        facts.append(("Scenes", f"{len(image.scene_names)}; choose one with --scene"))
        facts += [
            ("", f"{number}: {name}{' (shown)' * (number == image.scene)}")
            for number, name in enumerate(image.scene_names)
        ]
    return [(label, value) for label, value in facts if value]


def _lengths(by_axis: Mapping[str, float]) -> str:
    listed = ", ".join(f"{axis} {size:.6g}" for axis, size in by_axis.items() if axis != "T")
    return listed and f"{listed} micrometres"


def _of_project(path: Path) -> Facts:
    from napari_fuzzyseg.io import ilastik_project

    project, facts = ilastik_project(path), [("Format", "ilastik project")]
    for number, name in project.class_names.items():
        facts.append((f"Class {number}", f"{project.class_colors[number]:<9}{name}"))
    inside: list[str | None] = []
    for image in project.images:
        place = f"in {image.path}" if image.path else f"not found at {image.stored_path}"
        if image.path and image.path.samefile(path):
            inside += [image.scene] * (image.scene not in inside)
            place = f"inside the project, as --scene {inside.index(image.scene)}"
        elif image.path and image.scene:
            place += f", as the data set {image.scene!r}"
        facts.append(("Image", f"{image.name}: {image.n_painted:,} painted pixels; {place}"))
    return facts
