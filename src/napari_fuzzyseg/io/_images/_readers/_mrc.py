"""MRC, of electron microscopy: an image, a stack of images, a volume or a stack of volumes."""

import warnings
from pathlib import Path

import mrcfile
import numpy as np
from mrcfile import utils

from ..._refusals import FileError
from .._levels import Level, Raw, gzipped
from .._marks import GZIP
from .._scene import UNKNOWN_AXIS, BaseReader, Scene
from .._units import places_from, steps_from

_IMOD_STAMP, _IMOD_SIGNED_BYTES = 1146047817, 1
_UNSUPPORTED_MODES = {3: "complex", 4: "complex", 16: "RGB", 101: "4-bit"}


class Reader(BaseReader):
    format = "MRC"

    def __init__(self, path: Path) -> None:
        self._path, self.scene_names = path, [path.stem]
        # Microscopes often leave out the marks that a strict reading needs, and mrcfile warns.
        with (
            warnings.catch_warnings(action="ignore"),
            mrcfile.open(path, permissive=True, header_only=True) as file,
        ):
            self._header = file.header

    def scene(self, number: int) -> Scene:
        header = self._header
        if (mode := int(header.mode)) in _UNSUPPORTED_MODES:
            raise FileError(
                f"{self._path.name} holds {_UNSUPPORTED_MODES[mode]} values (MRC mode {mode}), "
                "which are not supported. Convert it to integers or floats, for example with IMOD."
            )
        shape = utils.data_shape_from_header(header)
        order = [int(header.maps), int(header.mapr), int(header.mapc)]
        axes = "".join("XYZ"[i - 1] for i in order) if sorted(order) == [1, 2, 3] else "ZYX"
        if len(shape) == 2:
            axes = axes[1:] if axes[0] == "Z" else "YX"
        elif len(shape) == 4:
            axes = UNKNOWN_AXIS + axes
        elif int(header.ispg) == 0 and axes[0] == "Z":  # tilts, frames, or an older tomogram
            axes = UNKNOWN_AXIS + axes[1:]
        with self._path.open("rb") as file:
            is_packed = file.read(2) == GZIP
        layout = self._path, header.nbytes + int(header.nsymbt), axes, shape, self._dtype()
        level: Level = gzipped(*layout) if is_packed else Raw(*layout).require_whole()
        counts = {axis: int(header[f"m{axis.lower()}"]) for axis in "ZYX"}
        cell = {axis: float(str(header.cella[axis.lower()])) for axis in "ZYX"}
        sizes = {axis: float(f"{cell[axis] / n:.7g}") for axis, n in counts.items() if n > 0}
        if set(sizes.values()) <= {0, 1}:  # Programs write 1 where they know no size.
            sizes = {}
        origin = {axis: float(header.origin[axis.lower()]) for axis in "ZYX"}
        is_placed = any(origin.values()) and not self._imod_flags()[0]  # IMOD's sign varies.
        return Scene(
            axes,
            [level],
            steps_from((axis, size, "angstrom") for axis, size in sizes.items()),
            position=places_from((a, at, "angstrom") for a, at in origin.items() if is_placed),
        )

    def _dtype(self) -> np.dtype:
        """Bytes are signed by the standard of 2014. IMOD and older programs may mean unsigned."""
        header = self._header
        dtype = utils.data_dtype_from_header(header)
        if int(header.mode) != 0:
            return dtype
        is_imod, flags = self._imod_flags()
        is_unsigned = not flags & _IMOD_SIGNED_BYTES if is_imod else header.dmax > 127
        return np.dtype(np.uint8) if is_unsigned else dtype

    def _imod_flags(self) -> tuple[bool, int]:
        stamp, flags = np.frombuffer(self._header.tobytes(), self._header.dtype["mode"], 2, 152)
        return stamp == _IMOD_STAMP, int(flags)
