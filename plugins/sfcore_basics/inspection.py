"""The tools that describe a file."""

import csv
import io
import json as json_text
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from sfcore import Grid, InputError, Output, Traces, header_file, offset_conflict, printable, split, tool


def _statistics(blocks: Iterable[NDArray[Any]]) -> dict[str, Any]:
    least, most, squares, count, bad = np.inf, -np.inf, 0.0, 0, 0
    for block in blocks:
        values = np.abs(block) if np.iscomplexobj(block) else block
        finite = values[np.isfinite(values)].astype(np.float64)
        least, most = finite.min(initial=least), finite.max(initial=most)
        squares, count, bad = (squares + np.square(finite).sum(), count + finite.size, bad + values.size - finite.size)
    found = {"min": float(least), "max": float(most), "rms": float(np.sqrt(squares / count))} if count else {}
    return found | ({"not_finite": bad} if bad else {})


def _description(data: Grid | Traces, stats: bool) -> dict[str, Any]:
    found: dict[str, Any]
    blocks: Iterable[NDArray[Any]]
    if isinstance(data, Grid):
        found = {"kind": "grid", "axes": [axis._asdict() for axis in data.axes], "type": data.values.dtype.name}
        found |= {"label": data.label, "unit": data.unit}
        blocks = (data.values.reshape(-1)[part] for part in split(data.values.size, 1 << 20))
    else:
        found = {"kind": "traces", "axes": [data.time._asdict()], "traces": len(data), "live": int(data.live.sum())}
        finite = {word: column[np.isfinite(column)] for word, column in data.headers.items()}
        ranges = {word: [column.min().item(), column.max().item()] for word, column in finite.items() if column.size}
        found |= {"unit": data.unit, "headers": ranges, "warning": offset_conflict(data.headers) or ""}
        blocks = (block for _, block in data.blocks(final=True)) if stats else ()
        if not stats:
            data.skip()
    found |= {"attributes": dict(data.attributes), "history": list(data.history)}
    return found | ({"samples": _statistics(blocks)} if stats else {})


def _as_text(found: dict[str, Any]) -> str:
    count = f"{found['traces']} traces, {found['live']} live" if "traces" in found else f"grid of {found['type']}"
    values = " ".join(filter(None, (found.get("label"), found["unit"])))
    lines = [count + (f"; {'lengths in ' * ('traces' in found)}{values}" if values else "")]
    for number, axis in enumerate(found["axes"], 1):
        sizes = f"n{number}={axis['n']:<7} o{number}={axis['o']:<10.8g} d{number}={axis['d']:<10.8g}"
        lines.append(f"{sizes} {axis['label']}" + (f" ({axis['unit']})" if axis["unit"] else ""))
    if "samples" in found:
        lines.append("samples: " + "  ".join(f"{name}={value:.6g}" for name, value in found["samples"].items()))
    for word, (least, most) in found.get("headers", {}).items():
        lines.append(f"  {word:<8} {least:.12g}" + (f" to {most:.12g}" if most != least else ""))
    lines += [f"{key}={value}" for key, value in found["attributes"].items()]
    lines += [f"history: {' | '.join(found['history'])}"] * bool(found["history"])
    lines += [f"warning: {found.get('warning')}"] * bool(found.get("warning"))
    return "".join(printable(line).rstrip() + "\n" for line in lines)


@tool
def info(
    data: Grid | Traces,
    *,
    json: Annotated[bool, "Answer in JSON"] = False,
    stats: Annotated[bool, "Read the samples, for their range and rms"] = True,
) -> str:
    """Describe a file: its axes, the range of each header word, and its samples."""
    found = _description(data, stats)
    return json_text.dumps(found, indent=2) + "\n" if json else _as_text(found)


@tool
def headers(
    data: Traces,
    *,
    key: Annotated[Sequence[str], "The words to list; by default, those that are not zero throughout"] = (),
    tfile: Annotated[Output[Grid] | None, "Write Madagascar's file of trace headers in place of the CSV"] = None,
) -> str:
    """List the trace headers as CSV, with the SEG-Y scalars applied to the lengths."""
    data.skip()
    if tfile is not None:
        if data.origin is not None and not (data.origin.axis(2).label and "sx" in data.headers):
            raise InputError(
                "here tfile= is written, and the input has no headers; to read one, pipe from sfcore convert"
            )
        tfile.value = header_file(data)
        if not key:
            return ""
    words = list(key) or [word for word, column in data.headers.items() if column.any()] or ["tracl"]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(words)
    table.writerows(zip(*([f"{value:.15g}" for value in data.headers[word].tolist()] for word in words), strict=True))
    return text.getvalue()
