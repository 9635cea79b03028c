"""Micro-Manager's image stacks. Each file has an index of its planes; a position is a scene."""

import contextlib
import math
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import TiffFile, TiffFrame, TiffPage, read_micromanager_metadata

from .._scene import Scene, missing_planes, positions, require_few_planes
from .._units import color_from, places_from, steps_from
from ._planes import CUT_SHORT, Page, level_from_pages, opened

_COLUMNS = "CZTR"  # of the index; then comes the offset of the page
_SAME_IN_A_SET = "UUID", "StartTime", "Time", "Prefix", "Width", "Height", "PixelType"


def is_stack(file: TiffFile) -> bool:
    if not file.is_mmstack:
        return False
    stated: Any = file.micromanager_metadata
    return "Frames" in stated["Summary"] and len(stated["IndexMap"]) > 0


def plane_calibration(page: Any) -> tuple[dict[str, float], dict[str, float]]:
    """Pixel size and stage position, from the notes that Micro-Manager gives each plane."""
    notes = page.tags.valueof("MicroManagerMetadata")
    notes = notes if isinstance(notes, dict) else {}
    size = notes.get("PixelSizeUm", notes.get("PixelSize_um"))
    return (
        steps_from((axis, size, "um") for axis in "YX"),
        places_from((axis, notes.get(f"{axis}PositionUm"), "um") for axis in "ZYX"),
    )


class Stack:
    """tifffile's own reader takes the folder for a pattern, and fills missing planes with 0."""

    def __init__(self, path: Path, file: TiffFile) -> None:
        stated: Any = file.micromanager_metadata
        self._summary, self._files = stated["Summary"], {path: file}
        self._indices = {path: stated["IndexMap"].astype(np.int64)}
        planned = [int(self._summary.get(k, 1)) for k in ("Channels", "Slices", "Frames")]
        if len(stated["IndexMap"]) < math.prod(planned) * int(self._summary.get("Positions", 1)):
            self._indices |= self._other_indices(path)
        self._stops = sorted({int(r) for index in self._indices.values() for r in index[:, 3]})
        own = np.unique(self._indices[path][:, 3])
        self.own_scene = self._stops.index(own[0]) if len(own) == 1 else None
        self.numbered_names = [stop.name for stop in positions("Image 0", {"R": len(self._stops)})]
        listed = self._summary.get("StagePositions") or self._summary.get("InitialPositionList")
        labels = [str(stop.get("Label") or stop.get("label") or "") for stop in listed or []]
        self.names = [(labels[r : r + 1] or [""])[0] or f"Pos{r}" for r in self._stops]

    def scene(self, number: int) -> Scene:
        summary = self._summary
        axes = "TZC" if summary.get("SlicesFirst", True) else "TCZ"
        columns = [_COLUMNS.index(axis) for axis in axes]
        # An acquisition that was stopped ends at its last frame.
        shape = tuple(int(n) + 1 for n in np.vstack(list(self._indices.values())).max(0)[columns])
        require_few_planes(math.prod(shape))
        places: dict[int, tuple[Path, int]] = {}
        for path, index in self._indices.items():
            rows = index[(index[:, 3] == self._stops[number]) & (index[:, 4] > 0)]
            planes = np.ravel_multi_index(tuple(rows[:, columns].T), shape).tolist()
            found = zip(planes, rows[:, 4].tolist(), strict=True)
            places = {plane: (path, offset) for plane, offset in found} | places
        if not places:
            raise ValueError(f"it lists no plane of {self.names[number]}")
        first_path, first_offset = places[min(places)]
        key = self._file(first_path).pages.first
        if any(offset + key.nbytes > path.stat().st_size for path, offset in _last(places)):
            raise ValueError(CUT_SHORT)

        def page(plane: int) -> Page | None:
            if plane not in places:
                return None
            file = self._file(places[plane][0])
            with opened(file):
                return TiffFrame(file, plane, offset=places[plane][1], keyframe=file.pages.first)

        with opened(key.parent):
            key.parent.filehandle.seek(first_offset)
            steps, position = plane_calibration(TiffPage(key.parent, 0))
        is_even = not summary.get("CustomIntervals_ms")
        interval = summary.get("Interval_ms", summary.get("WaitInterval")) if is_even else None
        stated = [(axis, summary.get("PixelSize_um"), "um") for axis in "YX"]
        stated += [("Z", summary.get("z-step_um"), "um"), ("T", interval, "ms")]
        n_missing, n_channels = math.prod(shape) - len(places), shape[axes.index("C")]
        return Scene(
            axes + key.axes.replace("S", "C"),
            [level_from_pages((*shape, *key.shape), key, page)],
            steps_from(stated) | steps,
            list(map(str, summary.get("ChNames") or []))[:n_channels],
            is_rgb="S" in key.axes and n_channels == 1,
            position=position,
            channel_colors=[_color(argb) for argb in summary.get("ChColors") or []][:n_channels],
            has_gaps=n_missing > 0,
            notices=missing_planes(
                n_missing, math.prod(shape), "were never acquired, or are in a file that is missing"
            ),
            files=sorted({path for path, _ in places.values()}),
        )

    def _file(self, path: Path) -> TiffFile:
        if path not in self._files:
            with TiffFile(path) as file:
                self._files[path] = file
        return self._files[path]

    def _other_indices(self, path: Path) -> dict[Path, np.ndarray]:
        prefix, mark, _ = path.name.rpartition("_MMStack")
        indices = {}
        for other in sorted(path.parent.iterdir()) if mark else []:
            if other != path and other.name.startswith(prefix + mark) and other.suffix == ".tif":
                # The planes of a file that cannot be read count as missing.
                with contextlib.suppress(Exception), other.open("rb") as file:
                    stated = read_micromanager_metadata(file, {"Summary", "IndexMap"})
                    if all(
                        stated["Summary"].get(k) == self._summary.get(k) for k in _SAME_IN_A_SET
                    ):
                        indices[other] = stated["IndexMap"].astype(np.int64)
        return indices


def _last(places: dict[int, tuple[Path, int]]) -> list[tuple[Path, int]]:
    """The last page in each file."""
    return list(dict(sorted(places.values(), key=lambda place: place[1])).items())


def _color(argb: object) -> str | None:
    return color_from((argb % 2**24).to_bytes(3)) if isinstance(argb, int) else None
