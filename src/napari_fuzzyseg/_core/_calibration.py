"""Where an image's pixels lie in the world, and what its channels are."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Calibration:
    """Travels from the reader to every output. What is unknown is left out, never guessed."""

    # By axis: micrometres along Z, Y and X, and seconds along T.
    spacing: dict[str, float] = field(default_factory=dict)
    # By axis, in the same units: where the centre of the first pixel lies.
    position: dict[str, float] = field(default_factory=dict)
    channel_names: list[str] | None = None
    channel_colors: list[str] | None = None  # "#rrggbb"
    # By axis: a scale and a shift that a file gives with no unit, as OME-Zarr may. They lay a
    # result over its image, and are no sizes.
    unitless_spacing: dict[str, float] = field(default_factory=dict)
    unitless_position: dict[str, float] = field(default_factory=dict)
