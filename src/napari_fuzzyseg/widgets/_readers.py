"""What happens when a file is dropped on napari. Asking whether a file is ours loads nothing."""

import contextlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._samples import KEY, PANEL, PLUGIN, LayerData

if TYPE_CHECKING:
    from napari_fuzzyseg.io import SourceImage

Reader = Callable[[Any], list[Any]]

# Up to so many channels get a layer each, in these colours. More share one layer with a slider.
CHANNEL_COLORS = ("green", "magenta", "cyan", "yellow", "red", "blue", "bop orange", "gray")


def workbench_reader(path: str | list[str]) -> Reader | None:
    """For models and projects, which open in the panel."""
    return _open_in_panel if isinstance(path, str) else None


def image_reader(path: str | list[str]) -> Reader | None:
    """For microscope files, which open lazily with their axes, pixel size and channel names."""
    if not isinstance(path, str) or not Path(path).exists():
        return None
    return image_layers if Path(path).is_file() or path.lower().endswith(".zarr") else None


def _open_in_panel(path: str) -> list[Any]:
    import napari

    from ._workbench import workbench_for

    viewer = napari.current_viewer()
    if viewer is None:
        raise ValueError(f"{path} opens in a napari window. In Python, use Segmenter.load.")
    viewer.window.add_plugin_dock_widget(PLUGIN, PANEL)
    bench = workbench_for(viewer)
    bench.attempt(bench.open_file, Path(path))
    return [(None,)]  # napari's word for "read, but there are no layers"


def image_layers(path: str, scene: int | None = None) -> list[LayerData]:
    from napari_fuzzyseg.io import read_record
    from napari_fuzzyseg.project import open_source

    source, axes_known = open_source(path, scene or 0)
    if scene is None and len(source.scene_names) > 1:
        warnings.warn(
            f"{source.path.name} holds {len(source.scene_names)} scenes, and the first is opened. "
            "Choose another under Images in the FuzzySeg workbench.",
            stacklevel=2,
        )
    record = read_record(Path(path)) if axes_known else None
    if record is not None:
        # A record that is damaged, or from a later release, leaves an ordinary image.
        with contextlib.suppress(LookupError, TypeError, ValueError):
            return _result_layers(source, record["output"], record["classes"])
    return _source_layers(source, axes_known)


def _layer(source: "SourceImage", levels: list[Any], axes: str, **arguments: Any) -> LayerData:
    shown = axes[:-1] if arguments.get("rgb") else axes
    kind = arguments.pop("kind", "image")
    arguments["multiscale"] = len(levels) > 1
    arguments["scale"] = [source.spacing.get(axis, 1.0) for axis in shown]
    if source.spacing:
        arguments["units"] = ["um" if axis in "ZYX" else "pixel" for axis in shown]
    arguments.setdefault("name", source.path.name.split(".")[0])
    return levels if len(levels) > 1 else levels[0], arguments, kind


def _result_layers(source: "SourceImage", output: str, classes: list[Any]) -> list[LayerData]:
    """An export of this plugin, in the colours that it was made with."""
    from napari_fuzzyseg.project import channel_of

    from ._layers import label_colors

    grid, noted = source.axes.replace("C", ""), {"metadata": {KEY: {"result": "exported"}}}
    share = {"contrast_limits": (0, 1), "rgb": False, **noted}
    if output == "labels":
        colors = label_colors({int(entry["id"]): entry["color"] for entry in classes})
        return [_layer(source, source.levels, grid, kind="labels", colormap=colors)]
    if output == "colors":
        order = [source.axes.index(axis) for axis in grid + "C"]
        levels = [level.transpose(order) for level in source.levels]
        return [_layer(source, levels, grid + "C", rgb=True, **noted)]
    if output == "memberships":
        looks = [{"name": f"membership: {e['name']}", "colormap": e["color"]} for e in classes]
        return [
            _layer(source, channel_of(source, index), grid, blending="additive", **look, **share)
            for index, look in enumerate(looks)
        ]
    return [_layer(source, source.levels, grid, colormap="magma", **share)]


def _source_layers(source: "SourceImage", axes_known: bool) -> list[LayerData]:
    from napari_fuzzyseg.project import channel_of

    path = str(source.path)
    axes, names, name = source.axes, source.channel_names, Path(path).name.split(".")[0]
    if len(source.scene_names) > 1:
        name += f" ({source.scene_names[source.scene]})"
    count = source.data.shape[axes.index("C")] if "C" in axes else 1
    rgb = axes_known and axes.endswith("C") and count in (3, 4) and source.data.dtype == "uint8"

    def layer(levels: list[Any], axes: str, noted: dict[str, Any], **more: Any) -> LayerData:
        noted |= {"path": path, "scene": source.scene, "scene_names": source.scene_names}
        noted |= {"axes": axes} if axes_known else {}
        return _layer(source, levels, axes, rgb=rgb, metadata={KEY: noted}, **more)

    if rgb or not axes_known or not 1 < count <= len(CHANNEL_COLORS):
        return [layer(source.levels, axes, {"channel_names": names}, name=name)]
    return [
        layer(
            channel_of(source, index),
            axes.replace("C", ""),
            {"channel": index, "channel_names": names and [names[index]]},
            name=f"{name}: {names[index] if names else index + 1}",
            colormap=CHANNEL_COLORS[index],
            blending="additive",
        )
        for index in range(count)
    ]
