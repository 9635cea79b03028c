"""What a layer is: this plugin's notes on it, its arrays and its axes."""

from collections.abc import Sequence
from typing import TypedDict, cast

from napari.layers import Image, Layer

from napari_fuzzyseg._core import Array
from napari_fuzzyseg.project import Part

KEY = "fuzzyseg"  # in a layer's metadata
# What a reader gives napari: the data, the layer's arguments, and its kind.
LayerData = tuple[Array | Sequence[Array], dict[str, object], str]

_ASKED = {
    3: ["CYX", "ZYX", "TYX", "YXC"],
    4: ["CZYX", "ZCYX", "TCYX", "TZYX", "CTYX", "ZYXC", "TYXC"],
    5: ["TCZYX", "TZCYX", "CTZYX", "TZYXC"],
}


class _PartNotes(TypedDict, total=False):
    channel: int | None
    channel_names: list[str] | None
    channel_count: int | None
    color: str | None
    scene: int
    scene_names: Sequence[str]


class Notes(_PartNotes, total=False):
    result: str | int  # the role of a layer that this plugin made
    classes: dict[int, tuple[str, str]]  # of a sample's strokes: each name and colour
    axes: str
    path: str


PART_NOTES = tuple(_PartNotes.__annotations__)


def notes(layer: Layer) -> Notes:
    return layer.metadata.get(KEY, {})


def own_metadata(role: str | int) -> dict[str, Notes]:
    """For a layer that this plugin makes, so that it is never taken for an image or strokes."""
    return {KEY: {"result": role}}


def is_source(layer: Layer) -> bool:
    return isinstance(layer, Image) and "result" not in notes(layer)


def part_of(layer: Image) -> Part:
    noted, levels = notes(layer), list(layer.data) if layer.multiscale else [layer.data]
    path = noted.get("path") or layer.source.path
    within = {key: value for key, value in noted.items() if key in PART_NOTES}
    return Part(layer.name, levels, layer.rgb, path and str(path), **cast(_PartNotes, within))


def axes_choices(layer: Image) -> list[str]:
    choices = _ASKED.get(layer.ndim + layer.rgb, ["YX"])
    return [axes for axes in choices if axes.endswith("C") or not layer.rgb]


def known_axes(layer: Image) -> str | None:
    """The axes of a layer's array, unless that would be a guess."""
    colours = "C" * layer.rgb
    labelled = "".join(str(label)[:1].upper() for label in layer.axis_labels)
    if "axes" in notes(layer):
        return notes(layer)["axes"]
    if layer.ndim == 2:
        return "YX" + colours
    named = labelled + colours
    return named if len(set(named)) == len(named) and {*"YX"} <= {*named} <= {*"TCZYX"} else None
