"""The sample formats of SEG-Y."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Format code: name, bytes and numpy type. Code 4 (fixed point with gain) is obsolete.
SAMPLE_FORMATS = {
    1: ("ibm", 4, "u4"),
    2: ("int32", 4, "i4"),
    3: ("int16", 2, "i2"),
    5: ("ieee", 4, "f4"),
    6: ("double", 8, "f8"),
    7: ("int24", 3, "i4"),
    8: ("int8", 1, "i1"),
    9: ("int64", 8, "i8"),
    10: ("uint32", 4, "u4"),
    11: ("uint16", 2, "u2"),
    12: ("uint64", 8, "u8"),
    15: ("uint24", 3, "u4"),
    16: ("uint8", 1, "u1"),
}
IBM, IEEE = 1, 5


def decode(raw: NDArray[np.uint8], code: int, order: str) -> NDArray[Any]:
    """Rows of stored bytes as rows of numbers."""
    _, size, kind = SAMPLE_FORMATS[code]
    if size == 3:
        wide = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        wide[:, :, slice(0, 3) if order == ">" else slice(1, 4)] = raw.reshape(len(raw), -1, 3)
        return np.asarray(wide.view(order + kind)[:, :, 0] >> 8)
    values = raw.view(order + kind)
    if code == IBM:
        import segyio._segyio  # tools.native needs it, and in 1.9.14 only segyio.open imports it
        import segyio.tools

        return np.asarray(segyio.tools.native(values.astype(">u4").view(np.float32), copy=False))
    return values


def is_really_ieee(raw: NDArray[np.uint8], order: str) -> bool:
    """Whether samples labelled IBM are IEEE.

    An IBM fraction is normalised: its first hexadecimal digit is never 0. In IEEE words that digit is 0
    about once in sixteen. Unnormalised IBM from fixed-point recorders has it far more often.
    """
    words = np.ascontiguousarray(raw).view(order + "u4").ravel()
    words = words[words & 0x00FFFFFF != 0]
    unnormalised = np.count_nonzero(words & 0x00F00000 == 0)
    exponents = (words >> 23) & 255
    return bool(unnormalised >= 4 and 0.02 < unnormalised / len(words) < 0.2 and exponents.max() < 255)
