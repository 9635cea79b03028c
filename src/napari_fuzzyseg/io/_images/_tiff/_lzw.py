"""A check that the LZW decoder of imagecodecs lacks. Without it, damage can end the process."""

import numpy as np

CLEAR, END = 256, 257
# After each clear code, the widths of the codes follow this schedule.
_WIDTHS = np.repeat([9, 10, 11, 12], [254, 512, 1024, 3330])
_ENDS, _MASKS = _WIDTHS.cumsum(), ((1 << _WIDTHS) - 1).astype(np.int32)
# Where each code lies, for each of the 8 bits that the first can start at.
_BYTES, _BITS = np.divmod(_ENDS - _WIDTHS + np.arange(8)[:, None], 8)
_SHIFTS = (32 - _BITS - _WIDTHS).astype(np.int32)


def check_lzw(data: bytes) -> None:
    """The stream starts by clearing the table, and no code then refers to the empty table."""
    words = np.ndarray(len(data) + 1, ">i4", data + bytes(4), strides=(1,))
    if (words[0] >> 23) & 511 != CLEAR:
        raise ValueError("its LZW data do not start with a clear code")
    position = 9
    while count := int(_ENDS.searchsorted(8 * len(data) - position, side="right")):
        byte, bit = divmod(position, 8)
        ahead = words[byte : byte + _BYTES[-1, -1] + 1].astype(np.int32)
        codes = ahead.take(_BYTES[bit, :count]) >> _SHIFTS[bit, :count] & _MASKS[:count]
        if codes[0] > END:
            raise ValueError("its LZW data hold an undefined code")
        stop = (codes >> 1 == CLEAR >> 1).argmax()
        if codes[stop] != CLEAR:
            return
        position += int(_ENDS[stop])
