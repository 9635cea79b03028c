"""What project.json holds. msgspec checks a file against these types."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from napari_fuzzyseg._core import LARGEST_ID

from . import _format
from ._frame import Frame

Text = Annotated[str, Meta(max_length=_format.MAX_NAME)]
Color = Annotated[str, Meta(pattern=r"\A#[0-9a-fA-F]{6}\Z")]
Index = Annotated[int, Meta(ge=0, lt=_format.MAX_SIDE)]
Side = Annotated[int, Meta(gt=0, lt=_format.MAX_SIDE)]


class BrushEntry(Struct):
    id: Annotated[int, Meta(gt=0, le=LARGEST_ID)]
    name: Text
    color: Color
    shares: dict[int, float] | None


class LayerEntry(Struct):
    name: Text
    shape: Annotated[tuple[Side, ...], Meta(max_length=5)]
    rgb: bool
    channel: Annotated[int, Meta(ge=0, lt=_format.MAX_LAYERS)] | None
    channel_names: Annotated[list[Text], Meta(max_length=_format.MAX_LAYERS)] | None
    path: str | None
    relative_path: str | None
    scene: Index = 0
    channel_count: Index | None = None  # from format 2
    color: Color | None = None  # from format 2


class ImageEntry(Struct):
    layers: Annotated[list[LayerEntry], Meta(min_length=1, max_length=_format.MAX_LAYERS)]
    axes: Text
    frame: Frame
    active: bool
    blocks: list[tuple[Index, ...]]


class Header(Struct):
    format: str
    format_version: int
    settings: dict[str, Any]  # Settings checks its own values.
    brushes: list[BrushEntry]
    images: list[ImageEntry]
    written_by: str = ""

    def excess(self, unpacked_bytes: int) -> str | None:
        """The first limit that the project is past, in words."""
        counts = {
            "images": (len(self.images), _format.MAX_IMAGES),
            "classes and mixtures": (len(self.brushes), _format.MAX_BRUSHES),
            "painted blocks": (sum(len(image.blocks) for image in self.images), _format.MAX_BLOCKS),
            "unpacked bytes": (unpacked_bytes, _format.MAX_UNPACKED_BYTES),
        }
        for what, (found, most) in counts.items():
            if found > most:
                return f"it has {found:,} {what}, and the limit is {most:,}"
        return None
