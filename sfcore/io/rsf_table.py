"""The trace-header table as lines of an RSF text header.

The lines hold no ``=`` and no quotes, so Madagascar takes them for history and passes them on.
"""

import base64
import binascii
import json
import zlib
from collections.abc import Sequence

import numpy as np

from sfcore.errors import InputError
from sfcore.headers import Headers
from sfcore.storage import allocate
from sfcore.traces import Traces

VERSION = 1
OPENING = "sfcore-table "
ROW = "sfcore-row "
_WIDTH = 960


def encode(data: Traces) -> list[str]:
    """The lines for these traces' headers, unit of length and SEG-Y text."""
    headers = data.headers
    index = {"columns": [[name, headers[name].dtype.kind] for name in headers], "unit": data.unit, "text": data.text}
    packer = zlib.compressobj(3)
    pieces = [packer.compress(json.dumps(index).encode() + b"\n")]
    for column in headers.values():
        # Differences of the bit patterns lose nothing, and with like bytes together they compress well.
        steps = np.diff(np.ascontiguousarray(column).view(np.int64), prepend=0).astype("<i8")
        pieces.append(packer.compress(steps.view(np.uint8).reshape(-1, 8).T.tobytes()))
    text = base64.b64encode(b"".join([*pieces, packer.flush()])).decode().rstrip("=")
    return [f"{OPENING}{VERSION} {len(data)}"] + [ROW + text[i : i + _WIDTH] for i in range(0, len(text), _WIDTH)]


def trace_count(lines: Sequence[str], name: str) -> int:
    """The number of traces that a table describes."""
    words = lines[0].split()
    if len(words) > 1 and words[1].isdecimal() and int(words[1]) > VERSION:
        raise InputError(f"{name} has a header table of version {words[1]}, which needs a later sfcore")
    if len(words) != 3 or not words[2].isdecimal():
        raise _damaged(name)
    return int(words[2])


def decode(lines: Sequence[str], name: str) -> tuple[Headers, str, str]:
    """The headers, the unit of length and the SEG-Y text."""
    count = trace_count(lines, name)
    text = "".join(line.removeprefix(ROW).strip() for line in lines[1:])
    try:
        index, _, content = zlib.decompress(base64.b64decode(text + "==")).partition(b"\n")
        described = json.loads(index)
        planes = np.frombuffer(content, np.uint8).reshape(len(described["columns"]), 8, count)
        columns = {}
        for (word, kind), plane in zip(described["columns"], planes, strict=True):
            bits = allocate((count,), "the header table", np.int64)
            np.cumsum(np.ascontiguousarray(plane.T).view("<i8")[:, 0], out=bits)
            columns[word] = bits.view(np.float64) if kind == "f" else bits
        return Headers(count, **columns), str(described["unit"]), str(described["text"])
    except (binascii.Error, zlib.error, ValueError, KeyError, TypeError):
        raise _damaged(name) from None


def _damaged(name: str) -> InputError:
    return InputError(f"the header table of {name} is damaged; make it again, or read it with layout=grid")
