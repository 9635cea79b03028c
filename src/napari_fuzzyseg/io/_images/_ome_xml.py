"""The few facts that are needed from OME-XML."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ._units import color_from, even_step, places_from, steps_from


class OmeImage(NamedTuple):
    name: str = ""
    steps: Mapping[str, float] = MappingProxyType({})
    position: Mapping[str, float] = MappingProxyType({})
    channel_names: Sequence[str | None] = ()
    channel_colors: Sequence[str | None] = ()
    is_rgb: bool = False


def parse_xml(text: str | bytes | None) -> Element | None:
    try:
        return ElementTree.fromstring((text or "").strip())
    except (ElementTree.ParseError, ValueError, LookupError):
        return None


def ome_images(root: Element | None) -> list[OmeImage]:
    """One for each Image element, in their order."""
    if root is None:
        return []
    # Units came with the schema of 2015. Before, positions were in micrometres.
    has_units = not re.search(r"/(200\d|201[0-4])-\d\d", root.tag)
    return [_image(image, None if has_units else "um") for image in root.iterfind("{*}Image")]


def _image(image: Element, position_unit: str | None) -> OmeImage:
    pixels = image.find("{*}Pixels")
    if pixels is None:
        return OmeImage(image.get("Name", ""))
    sizes = [
        (a, pixels.get(f"PhysicalSize{a}"), pixels.get(f"PhysicalSize{a}Unit", "um")) for a in "ZYX"
    ]
    sizes.append(("T", pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")))
    planes = [
        plane
        for plane in pixels.iterfind("{*}Plane")
        if plane.get("TheZ", "0") == plane.get("TheC", "0") == "0"
    ]
    first = next((plane for plane in planes if plane.get("TheT", "0") == "0"), Element("Plane"))
    places = [
        (a, first.get(f"Position{a}"), first.get(f"Position{a}Unit", position_unit)) for a in "ZYX"
    ]
    # Channels were called LogicalChannel until 2009.
    channels = pixels.findall("{*}Channel") or image.findall("{*}LogicalChannel")
    return OmeImage(
        image.get("Name", ""),
        steps_from([("T", _time_step(planes), "s")]) | steps_from(sizes),
        places_from(places),
        [channel.get("Name") or channel.get("Fluor") for channel in channels],
        [_color(channel.get("Color", "")) for channel in channels],
        [channel.get("SamplesPerPixel") for channel in channels] == ["3"],
    )


def _time_step(planes: list[Element]) -> float | None:
    times = {}
    for plane in planes:
        time = places_from([("T", plane.get("DeltaT"), plane.get("DeltaTUnit", "s"))])
        with contextlib.suppress(KeyError, ValueError):
            times[int(plane.attrib["TheT"])] = time["T"]
    return even_step([times[frame] for frame in sorted(times)], sorted(times))


def _color(rgba: str) -> str | None:
    """OME packs red, green, blue and alpha into one signed number."""
    if not re.fullmatch(r"-?[0-9]{1,10}", rgba):
        return None
    return color_from((int(rgba) % 2**32).to_bytes(4))
