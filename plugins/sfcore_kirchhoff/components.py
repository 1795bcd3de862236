"""Pairing the vertical and the in-line traces of a two-component line."""

import numpy as np

from sfcore import InputError, Integers, Traces

_VERTICAL, _CROSS_LINE, _IN_LINE = 12, 13, 14  # values of trid


def separated(data: Traces, inline: Traces | None) -> tuple[Traces, Traces | None]:
    """The live traces of each component. One file may hold both, told apart by trid."""
    kinds = data.headers["trid"]
    if inline is None and len(set(np.unique(kinds)) & {_VERTICAL, _CROSS_LINE, _IN_LINE}) > 1:
        if not ((kinds == _VERTICAL).any() and (kinds == _IN_LINE).any()):
            raise InputError("the traces mix geophone components; keep one with sfcore window key=trid")
        data, inline = data.take(kinds == _VERTICAL), data.take(kinds == _IN_LINE)
    if inline is None:
        return data.only_live(), None
    if len(inline) != len(data) or inline.time[:3] != data.time[:3]:
        raise InputError(
            f"the in-line data has {len(inline)} traces of {inline.time.n} samples at {inline.time.d:g} and the "
            f"vertical has {len(data)} of {data.time.n} at {data.time.d:g}; they must be the same"
        )
    data, inline = (part.take(_by_position(part)) for part in (data, inline))
    for word in ("sx", "sy", "gx", "gy"):
        if (apart := ~np.isclose(data.headers[word], inline.headers[word], rtol=1e-9)).any():
            raise InputError(f"no in-line trace matches the vertical one at {word}={data.headers[word][apart][0]:g}")
    both = data.live & inline.live
    return data.take(both).only_live(), inline.take(both)


def _by_position(data: Traces) -> Integers:
    return np.lexsort([data.headers[word] for word in ("offset", "cdp", "gy", "gx", "sy", "sx")])
