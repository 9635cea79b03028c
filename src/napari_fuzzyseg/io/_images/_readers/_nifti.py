"""NIfTI 1 and 2. The file's first index runs fastest and is X; nothing is turned or mirrored."""

import gzip
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ..._refusals import FileError
from .._levels import Level, Mapped, Raw, gzipped
from .._marks import GZIP, beside
from .._scene import UNKNOWN_AXIS, BaseReader, Scene
from .._units import places_from, steps_from

_AXES = "XYZTC" + 2 * UNKNOWN_AXIS
_LENGTH_UNITS, _TIME_UNITS = {1: "m", 2: "mm", 3: "um"}, {8: "s", 16: "ms", 24: "us"}


class Reader(BaseReader):
    format = "NIfTI"

    def __init__(self, path: Path) -> None:
        self.scene_names = [path.stem]
        described = beside(path, ".hdr") if path.suffix.lower() == ".img" else None
        with (gzip.open if _is_packed(described or path) else open)(
            described or path, "rb"
        ) as file:
            start = file.read(nibabel.Nifti2Header.sizeof_hdr)
        kind = nibabel.Nifti2Header if start[4:7] in (b"n+2", b"ni2") else nibabel.Nifti1Header
        self._header: Any = kind(start[: kind.sizeof_hdr], check=False)
        self._is_pair = self._header["magic"].item().startswith(b"ni")
        pixels = beside(path, ".img") if self._is_pair else path
        if pixels is None:
            raise FileError(
                f"{path.name} is only a header, and {path.stem}.img with its pixels is missing. "
                "Keep both in one folder."
            )
        self._path = pixels

    def scene(self, number: int) -> Scene:
        header = self._header
        shape, dtype = header.get_data_shape()[::-1], header.get_data_dtype()
        axes = _AXES[: len(shape)][::-1]
        if not 2 <= len(shape) <= len(_AXES):
            raise ValueError(f"it states the shape {shape[::-1]}")
        if is_rgb := dtype.names is not None:
            axes, shape, dtype = axes + "C", (*shape, len(dtype.names)), np.dtype(np.uint8)
        # Older programs leave the offset at 0, and mean the end of the header.
        offset = max(header.get_data_offset(), 0 if self._is_pair else header.single_vox_offset)
        layout = self._path, offset, axes, shape, dtype
        is_packed = not self._is_pair and _is_packed(self._path)
        level: Level = gzipped(*layout) if is_packed else Raw(*layout).require_whole()
        slope, intercept = header.get_slope_inter()
        if not is_rgb and slope is not None and (slope, intercept or 0) != (1, 0):
            scaled = np.result_type(dtype, np.float32)
            level = Mapped(level, lambda v: v.astype(scaled) * slope + (intercept or 0), scaled)
        code = int(header["xyzt_units"])
        units = dict.fromkeys("XYZ", _LENGTH_UNITS.get(code & 7)) | {
            "T": _TIME_UNITS.get(code & 56)
        }
        sizes = zip("XYZT", map(str, header["pixdim"][1:]), strict=False)
        return Scene(
            axes,
            [level],
            steps_from((axis, size, units[axis]) for axis, size in sizes),
            is_rgb=is_rgb,
            position=places_from((axis, at, units[axis]) for axis, at in self._corner().items()),
            files=[self._path],
        )

    def _corner(self) -> dict[str, float]:
        """Where the first voxel lies, if the array's axes run along those of the world."""
        if not (self._header["sform_code"] or self._header["qform_code"]):
            return {}
        try:
            affine = self._header.get_best_affine()
        except (ValueError, nibabel.spatialimages.HeaderDataError):
            return {}
        turn = affine[:3, :3]
        is_upright = np.allclose(turn, np.diag(np.abs(np.diag(turn))), atol=1e-6 * abs(turn).max())
        return (
            dict(zip("XYZ", affine[:3, 3], strict=True))
            if is_upright and affine[:3, 3].any()
            else {}
        )


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == GZIP
