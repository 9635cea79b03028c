"""The few facts that are needed from OME-XML."""

from typing import NamedTuple
from xml.etree import ElementTree

from ._scene import steps_from


class OmeImage(NamedTuple):
    name: str
    steps: dict[str, float]
    channel_names: list[str | None]


def ome_images(xml: str | bytes) -> list[OmeImage]:
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return []
    images = []
    for image in root.iterfind("{*}Image"):
        for pixels in image.iterfind("{*}Pixels"):
            sizes = [
                (a, pixels.get(f"PhysicalSize{a}"), pixels.get(f"PhysicalSize{a}Unit", "um"))
                for a in "ZYX"
            ]
            sizes.append(("T", pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")))
            names = [c.get("Name") or c.get("Fluor") for c in pixels.iterfind("{*}Channel")]
            images.append(OmeImage(image.get("Name", ""), steps_from(sizes), names))
    return images
