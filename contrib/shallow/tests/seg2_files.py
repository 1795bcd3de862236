"""SEG-2 files, written from the standard."""

import struct

import numpy as np


def _strings(keywords, order):
    texts = (f"{key} {value}\0".encode("latin-1") for key, value in keywords.items())
    joined = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + b"\0\0"
    return joined + bytes(-len(joined) % 4)


def _packed(values, order):
    words = []
    for four in np.reshape(values, (-1, 4)).astype(int).tolist():
        shifts = [max(abs(value).bit_length() - 15, 0) for value in four]
        words.append(sum(shift << 4 * k for k, shift in enumerate(shifts)))
        words += [(abs(value) >> shift) ^ (0xFFFF * (value < 0)) for value, shift in zip(four, shifts, strict=True)]
    return struct.pack(f"{order}{len(words)}H", *words)


def seg2(samples, own, common=None, code=4, order="<"):
    """``own`` holds the keywords of each trace."""
    strings, blocks = _strings(common or {}, order), []
    for values, keywords in zip(samples, own, strict=True):
        kind = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}.get(code)
        data = np.asarray(values, order + kind).tobytes() if kind else _packed(values, order)
        text = _strings(keywords, order)
        blocks.append(
            struct.pack(order + "HHIIB19x", 0x4422, 32 + len(text), len(data), len(values), code) + text + data
        )
    count = len(blocks)
    pointers = np.cumsum([32 + 4 * count + len(strings), *map(len, blocks[:-1])])
    fixed = struct.pack(order + "HHHH6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    return fixed + struct.pack(f"{order}{count}I", *pointers) + strings + b"".join(blocks)


def shot(line, rows, **more):
    """Some traces of a line as one record."""
    words = {"SOURCE_LOCATION": "sx", "RECEIVER_LOCATION": "gx", "SHOT_SEQUENCE_NUMBER": "fldr"}
    own = [{"SAMPLE_INTERVAL": line.time.d, **{k: line.headers[w][row] for k, w in words.items()}} for row in rows]
    return seg2(line.read(rows), own, {"UNITS": "METERS"}, **more)
