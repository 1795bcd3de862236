"""Self-contained HTML pages, for reports. Each function takes plain text, and returns HTML in which it stays text."""

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path

from sfcore.registry import versions

__all__ = ["bullets", "code", "document", "paragraph", "picture", "table"]

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
img { max-width: 100% } embed { width: 100%; height: 32rem } nav a { margin-right: 1rem; display: inline-block }
pre { background: #f4f4f4; padding: .7rem; white-space: pre-wrap; font-size: 13px }
h1, pre, li { overflow-wrap: anywhere }
table { border-collapse: collapse; display: block; overflow-x: auto } tr { border-bottom: 1px solid #ddd }
th, td { text-align: left; vertical-align: top; padding: .15rem 2rem .15rem 0 }
"""
_MEDIA = {".png": "image/png", ".svg": "image/svg+xml", ".pdf": "application/pdf"}


def paragraph(text: str) -> str:
    """Prose."""
    return f"<p>{escape(text)}</p>"


def code(text: str) -> str:
    """Commands, with their lines kept."""
    return f"<pre>{escape(text)}</pre>"


def bullets(items: Sequence[str]) -> str:
    """A list."""
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is its heading."""
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for number, row in enumerate(rows)
        for tag in ["td" if number else "th"]
    )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def picture(path: Path, description: str) -> str:
    """A PNG, SVG or PDF file, held in the page."""
    address = f"data:{_MEDIA[path.suffix]};base64,{base64.b64encode(path.read_bytes()).decode()}"
    return f'<{"embed title" if path.suffix == ".pdf" else "img alt"}="{escape(description)}" src="{address}">'


def document(title: str, sections: Sequence[tuple[str, str]]) -> str:
    """A page of sections, each a heading and its HTML, with links to them and the versions that made it."""
    sections = [*sections, ("Versions", table([("package", "version"), *versions().items()]))]
    links = "".join(f'<a href="#part-{k}">{escape(heading)}</a> ' for k, (heading, _) in enumerate(sections, 1))
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{escape(title)}</h1><nav>{links}</nav>",
        *(f'<section id="part-{k}"><h2>{escape(h)}</h2>\n{html}</section>' for k, (h, html) in enumerate(sections, 1)),
        "</body></html>\n",
    ]
    return "\n".join(parts)
