"""The arguments and options that several subcommands take."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Model = Annotated[Path, Argument(metavar="MODEL", help="A model file.", readable=False)]
Images = Annotated[
    list[str],
    Argument(metavar="IMAGE", help="Files, folders, or patterns such as 'a/**/*.tif'."),
]
Axes = Annotated[
    str | None,
    Option(metavar="A", help="The axes as they are stored, out of TCZYX, such as CYX or ZYX."),
]
Scene = Annotated[
    str | None,
    Option(metavar="S", help="Which image or data set of a file: a number from 0, or a name."),
]
Features = Annotated[
    str,
    Option(
        metavar="filters|dinov2",
        help="dinov2 adds a pretrained network to the filters. It is slower, and needs the extra "
        "'deep'.",
    ),
]
Spacing = Annotated[
    str | None,
    Option(
        metavar="SIZES",
        help="Micrometres per pixel, in place of the file's: 0.5, or Z=2,Y=0.5,X=0.5. "
        "T is the time step in seconds.",
    ),
]
Adapt = Annotated[
    bool,
    Option(
        "--adapt", help="Match each image's 1st and 99th percentiles and pixel size to training."
    ),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A dask.distributed scheduler, or its .json file.")
]
Threads = Annotated[
    int | None,
    Option(metavar="N", min=1, show_default=False, help="Local threads. Default: one per core."),
]


def parse_spacing(text: str | None) -> dict[str, float]:
    if text is None:
        return {}
    pairs = [part.split("=") for part in text.upper().replace(" ", "").split(",")]
    try:
        sizes = {axis: float(size) for axis, size in pairs} if "=" in text else {"X": float(text)}
    except ValueError:
        sizes = {}
    fits = all(axis in tuple("TZYX") and 0 < size < math.inf for axis, size in sizes.items())
    if not fits or len(sizes) != len(pairs):
        raise ValueError(
            "--spacing takes micrometres above 0 with a decimal point, as in 0.5 or "
            f"Z=2,Y=0.5,X=0.5, not {text!r}."
        )
    side = sizes.get("X", sizes.get("Y"))
    return {"Y": side, "X": side} | sizes if side else sizes
