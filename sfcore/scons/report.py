"""One self-contained page of a paper's figures, their flows and the versions that made them."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sfcore import page
from sfcore.errors import InputError
from sfcore.io.csv_table import decode_text
from sfcore.io.destination import replacing


class Figure(NamedTuple):
    """A result, and the commands that lead to it."""

    name: str
    picture: Path
    flows: list[str]


def _shown(path: Path, name: str) -> str:
    if path.suffix == ".csv":
        return page.table(list(csv.reader(decode_text(path.read_bytes(), path.name).splitlines())))
    return page.picture(path, name)


def write_report(path: Path, title: str, figures: Sequence[Figure]) -> None:
    """Write the page."""
    sections = [
        (f"{number}. {figure.name}", _shown(figure.picture, figure.name) + page.code("\n".join(figure.flows)))
        for number, figure in enumerate(figures, 1)
    ]
    with replacing(path) as stream:
        stream.write(page.document(title, sections).encode("utf-8", "replace"))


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
