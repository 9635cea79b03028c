"""A file for h5py that checks heaps of text, because HDF5 loops for ever on a damaged one."""

import io
import os
import struct
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_HEAP_SIGNATURE = b"GCOL\x01"
_HEADER = struct.Struct("<H6xQ")  # An object's number and size; a heap's own is as long.


class CheckedStream(io.FileIO):
    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        if bytes(memoryview(buffer)[: len(_HEAP_SIGNATURE)]) == _HEAP_SIGNATURE:
            self._check_heap(start)
            self.seek(start + count)
        return count

    def _check_heap(self, start: int) -> None:
        end, at = start + self._header(start)[1], start + _HEADER.size
        is_sound = end <= os.fstat(self.fileno()).st_size
        while is_sound and at + _HEADER.size <= end:
            number, size = self._header(at)
            # Object 0 is the free space, whose size counts its header.
            step = _HEADER.size + -(-size // 8) * 8 if number else size
            at += step
            is_sound = step > 0 and at <= end
        if not is_sound:
            raise ValueError("a heap of its text is damaged")

    def _header(self, at: int) -> tuple[int, int]:
        self.seek(at)
        return _HEADER.unpack(self.read(_HEADER.size))
