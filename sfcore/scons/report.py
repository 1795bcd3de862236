"""One self-contained page of a paper's figures, their flows and the versions that made them."""

import base64
import csv
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from sfcore.errors import InputError
from sfcore.io.csv_table import decode_text
from sfcore.io.destination import replacing
from sfcore.scons.locking import versions

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
img { max-width: 100% } embed { width: 100%; height: 32rem }
pre { background: #f4f4f4; padding: .7rem; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 13px }
th { text-align: left; font-weight: normal; padding-right: 2rem } nav a { margin-right: 1rem }
.result td { padding-right: 2rem } .result tr:first-child { font-weight: bold }
"""
_MEDIA = {".png": "image/png", ".svg": "image/svg+xml", ".pdf": "application/pdf"}


class Figure(NamedTuple):
    """A result, and the commands that lead to it."""

    name: str
    picture: Path
    flows: list[str]


def _shown(path: Path, name: str) -> str:
    if path.suffix == ".csv":
        rows = csv.reader(decode_text(path.read_bytes(), path.name).splitlines())
        cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
        return '<table class="result">' + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"
    address = f"data:{_MEDIA[path.suffix]};base64,{base64.b64encode(path.read_bytes()).decode()}"
    return f'<embed title="{name}" src="{address}">' if path.suffix == ".pdf" else f'<img alt="{name}" src="{address}">'


def _section(number: int, figure: Figure) -> str:
    name = escape(figure.name)
    picture = _shown(figure.picture, name)
    flows = escape("\n".join(figure.flows))
    return f'<section id="figure-{number}"><h2>{number}. {name}</h2>\n{picture}\n<pre>{flows}</pre></section>'


def write_report(page: Path, title: str, figures: Sequence[Figure]) -> None:
    """Write the page."""
    links = "".join(f'<a href="#figure-{k}">{escape(figure.name)}</a> ' for k, figure in enumerate(figures, 1))
    rows = "".join(
        f"<tr><th>{escape(name)}</th><td>{escape(version)}</td></tr>" for name, version in versions().items()
    )
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{escape(title)}</h1><nav>{links}</nav>",
        *(_section(number, figure) for number, figure in enumerate(figures, 1)),
        f"<h2>Versions</h2><table>{rows}</table></body></html>\n",
    ]
    with replacing(page) as stream:
        stream.write("\n".join(parts).encode("utf-8", "replace"))


def join_pictures(parts: Sequence[Path], target: Path, across: bool) -> None:
    """PNG pictures side by side, or one over another, on white."""
    import matplotlib.image
    import numpy as np

    if not parts or any(part.suffix != ".png" for part in parts):
        raise InputError("only PNG plots can be joined")
    pictures = [matplotlib.image.imread(part) for part in parts]
    joined, other = int(across), int(not across)
    size = max(picture.shape[other] for picture in pictures)
    margins = [
        [(0, size - p.shape[other] if axis == other else 4 - p.shape[2] if axis == 2 else 0) for axis in range(3)]
        for p in pictures
    ]
    padded = [np.pad(picture, margin, constant_values=1) for picture, margin in zip(pictures, margins, strict=True)]
    with replacing(target) as stream:
        matplotlib.image.imsave(stream, np.concatenate(padded, joined), format="png")
