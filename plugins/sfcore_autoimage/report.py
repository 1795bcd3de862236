"""The figures of a run, and the page that shows them with its choices and doubts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcore import page
from sfcore_autoimage.depth_imaging import DepthImage
from sfcore_autoimage.journal import Journal, rounded
from sfcore_autoimage.preparation import Prepared
from sfcore_autoimage.recipe import File, Recipe, Step, stage
from sfcore_autoimage.script import flow_of
from sfcore_autoimage.shear_imaging import ShearImage
from sfcore_autoimage.time_imaging import TimeImage
from sfcore_basics import window
from sfcore_plot import plot

_SIZE = {"width": 11, "height": 5, "dpi": 110}


class Figure(NamedTuple):
    """A picture, the section that it belongs in, and how to read it."""

    section: str
    caption: str
    file: File


def figures_of(
    recipe: Recipe,
    line: Prepared,
    fold: File,
    time: TimeImage,
    depth: DepthImage,
    shear: ShearImage | None,
    shot: tuple[int, int],
) -> list[Figure]:
    """``shot`` is the first of the traces to show, and their number."""
    figures: list[Figure] = []

    def draw(section: str, name: str, sources: list[File], caption: str, **look: object) -> None:
        figures.append(Figure(section, caption, recipe.run(name, sources, stage(plot, **_SIZE | look))))

    last, x = depth.last, depth.last.image.grid.axis(2)
    places = [float(f"{at:.6g}") for at in x.values[np.rint(np.linspace(0.25, 0.75, 3) * (x.n - 1)).astype(np.int64)]]
    draw("Image", "image", [last.image], "The depth image.")
    caption = "The flatness of the gathers, over the image: 1 where every offset agrees, and 0 where none does."
    flat = recipe.run("flat", last.measure, stage(window, n3=1))
    draw(
        "Image",
        "trust",
        [last.image],
        caption + " Only the colour on strong events means anything.",
        overlay=flat,
        title="Flatness",
    )
    draw("Velocity", "velocity", [depth.first.velocity, last.velocity], "P velocity.", titles=["Start", "Final"])
    caption = "Offset gathers with the start (left) and with the final velocity (right). Events should be level."
    draw("Gathers", "gathers", [depth.first.gathers, last.gathers], caption, at=places, colorbar=False)
    if shear is not None:
        draw("PS", "ps-image", [last.image, shear.image], "The two images.", titles=["PP", "PS"], colorbar=False)
        draw("PS", "vs", [shear.velocity], "S velocity.")
        draw("PS", "ps-gathers", [shear.gathers], "PS offset gathers.", at=places, colorbar=False)
    some = stage(window, f2=shot[0], n2=shot[1])
    shots = [recipe.run(name, each, some) for name, each in (("raw-shot", recipe["raw.rsf"]), ("shot", line.traces))]
    draw("Data", "shots", shots, "Traces from the middle of the line.", titles=["As read", "As imaged"], colorbar=False)
    draw("Data", "fold", [fold], "The number of traces in each CMP.", height=2.5)
    caption = "The CRS stack" + (", with the horizons that were picked." if depth.horizons else ".")
    draw("Stack", "stack", [time.stack], caption, horizons=depth.horizons)
    caption = "The stack's time migration, and its velocity."
    draw("Stack", "time-image", [time.image, time.velocity], caption, titles=["Time image", "Rms velocity"])
    draw("Attributes", "attributes", [time.attributes], "The CRS attributes.", width=16, dpi=90)
    return figures


def summary_of(line: Prepared, depth: DepthImage, shear: ShearImage | None, unit: str) -> str:
    """The run in a few sentences."""
    unit, speeds = f" {unit}" * bool(unit), depth.last.velocity.grid.values
    return (
        f"The line is {line.fold:g}-fold, with offsets to {line.offset:g}{unit}, at about {line.freq:g} Hz. "
        f"The velocity found runs from {rounded(speeds.min()):g} to {rounded(speeds.max()):g}{unit and unit + '/s'}. "
        f"The flatness of the gathers went from {depth.first.flatness:.2f} to {depth.last.flatness:.2f}; noise has 0, "
        "and clean synthetic data nearly 1."
    ) + (f" The PS image ties with the PP one to {shear.tie:.2g}{unit} rms." if shear and shear.tie is not None else "")


def _command(step: Step) -> str:
    sources, flow = flow_of(step)
    names = " ".join(each.path.name if isinstance(each, File) else each.name.upper() for each in sources)
    return f"{step.target.path.name} from {names}: {flow}"


def page_of(
    title: str, summary: str, journal: Journal, limits: Sequence[str], figures: Sequence[Figure], steps: Sequence[Step]
) -> str:
    """The report."""
    shown: dict[str, str] = {}
    for section, caption, file in figures:
        shown[section] = shown.get(section, "") + page.paragraph(caption) + page.picture(file.path, caption)
    trials = [(t.name, t.method, "" if t.flatness is None else f"{t.flatness:.3f}", t.verdict) for t in journal.trials]
    said = [f"{step.target.path.name}: {text}" for step in steps for text in step.warnings]
    flows = "\n".join(_command(step) for step in steps if step.target.path.suffix != ".png")
    sections = [
        ("Result", page.paragraph(summary)),
        ("Where not to trust it", page.bullets([*journal.doubts, *limits])),
        *shown.items(),
        ("Convergence", page.table([("model", "made by", "flatness", "verdict"), *trials])),
        (
            "Choices",
            page.paragraph("Give any of these parameters to override it. A value of 0 turns its step off.")
            + page.table([("parameter", "value", "why"), *journal.choices]),
        ),
        ("Steps", page.code(flows) + (page.paragraph("Their tools warned:") + page.bullets(said)) * bool(said)),
    ]
    return page.document(title, sections)
