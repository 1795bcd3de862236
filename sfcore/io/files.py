"""Reading and writing in any format that a plugin offers."""

import os
from pathlib import Path
from typing import IO, Any

from sfcore.errors import InputError, warn
from sfcore.grid import Grid
from sfcore.horizons import Horizons
from sfcore.io import csv_table, rsf, toml_model
from sfcore.io.csv_table import Table
from sfcore.io.datapath import binary_name, find_datapath
from sfcore.io.destination import replacing, undone_on_failure
from sfcore.io.formats import Format, ReadOptions
from sfcore.io.source import Source, path_of
from sfcore.layers import LayeredModel
from sfcore.layout import as_traces
from sfcore.registry import registry
from sfcore.traces import Traces

File = str | os.PathLike[str] | IO[bytes]
Writable = Grid | Traces | Horizons | Table | LayeredModel | str | bytes

_SUFFIXES = {".su": "su", ".sgy": "segy", ".segy": "segy"}
_OWN = "rsf", "su", "segy"
_ONLY_FOR = {"endian": ("su", "segy"), "samples": ("segy",), "salvage": ("su", "segy"), "tfile": ("rsf",)}


def read(file: File, **overrides: Any) -> Grid | Traces:
    """Read RSF, SEG-Y, SU or a plugin's format, gzipped or not, from a path or a binary stream.

    >>> line = sfcore.read("line.sgy", scalco=1)

    The format is recognised by content. ``overrides`` are the fields of ``ReadOptions``.
    """
    return _read(Source(file), overrides)


def read_model(file: File, **overrides: Any) -> LayeredModel | Grid | Traces:
    """Read a layered model from TOML, or else what ``read`` does."""
    source = Source(file)
    if toml_model.is_layered(source.head) and not rsf.RSF.detect(source.head):
        return toml_model.read_model(source.read(), source.name)
    return _read(source, overrides)


def format_of(head: bytes) -> Format | None:
    """The format of a file that begins with these bytes."""
    for format in registry().formats():
        try:
            if format.detect(head):
                return format
        except Exception as error:  # whatever a plugin does, the other formats must be read
            warn(f"the test for the format {format.name} failed, and is passed over: {type(error).__name__}: {error}")
    return None


def _with_interval(data: Grid | Traces, dt: float) -> Grid | Traces:
    if isinstance(data, Traces):
        return data.replace(time=data.time.to("s")._replace(d=dt))
    return data.replace(axes=(data.axis(1).to("s")._replace(d=dt), *data.axes[1:]))


def _read(source: Source, overrides: dict[str, Any]) -> Grid | Traces:
    if isinstance(overrides.get("tfile"), str | os.PathLike):
        overrides["tfile"] = read(overrides["tfile"], layout="grid")
    options = ReadOptions(**overrides)
    if not source.head:
        raise InputError(f"{source.name} is empty" + ("" if source.path else "; did an earlier command fail?"))
    found = format_of(source.head)
    if found is None and toml_model.is_layered(source.head):
        raise InputError(f"{source.name} is a layered model, and a grid is needed here; make one with sfcore grid")
    if found is None:
        raise InputError(
            f"{source.name} is not RSF, SEG-Y, SU or a plugin's format, or is cut short within its first trace"
        )
    for option, formats in _ONLY_FOR.items():
        if getattr(options, option) and found.name in _OWN and found.name not in formats:
            raise InputError(f"{option}= does not apply to {source.name}, which is {found.name.upper()}")
    data = found.read(source, options)
    if options.dt and found.name not in _OWN:
        data = _with_interval(data, options.dt)
    if options.scalco is not None and (isinstance(data, Grid) or (data.headers["scalco"] != options.scalco).any()):
        raise InputError(f"scalco= applies where SEG-Y or SU is first read, and {source.name} is past that")
    if options.layout == "grid":
        return data if isinstance(data, Grid) else data.to_grid()
    if options.layout is None and options.half is None:
        return data
    if isinstance(data, Traces):
        raise InputError(f"layout= and half= describe a regular RSF cube, and {source.name} has trace headers")
    return as_traces(data, options.layout, options.half).replace(origin=None)


def read_horizons(file: File) -> Horizons:
    """Read horizons from CSV with the columns ``horizon,x,t`` or ``horizon,x,z``."""
    source = Source(file)
    return csv_table.read_horizons(source.read(), source.name)


def read_table(file: File) -> Table:
    """Read a table from CSV."""
    source = Source(file)
    return Table(csv_table.decode_text(source.read(), source.name), source.name)


def format_named_by(path: str | os.PathLike[str]) -> str | None:
    """The format other than RSF that a suffix implies. A plugin's format has its name as its suffix."""
    suffix = Path(path).suffix.lower()
    if suffix in (*_SUFFIXES, ".rsf", ""):
        return _SUFFIXES.get(suffix)
    return suffix[1:] if registry().owners("formats", suffix[1:]) else None


def output_format(name: str | None, path: str | os.PathLike[str] | None = None) -> Format:
    """The format of this name; without one, that of the path's suffix, or else RSF."""
    found: Format = registry().find("formats", name or format_named_by(path or "") or "rsf")
    if found.write is None:
        raise InputError(f"the format {name} can be read but not written")
    return found


def write(
    data: Writable, file: File, *, format: str | None = None, datapath: str | None = None, out: str | None = None
) -> None:
    """Write a result to a path or a binary stream. A failure leaves nothing that passes for whole.

    >>> sfcore.write(image, "image.rsf")

    ``format`` is rsf, su, segy or a plugin's; a path's suffix chooses it by default. RSF is one packed
    file unless Madagascar's data path is set, or ``out`` names the file for the samples.
    """
    named = isinstance(file, str | os.PathLike)
    path = Path(file) if isinstance(file, str | os.PathLike) else path_of(file)
    with replacing(file) if isinstance(file, str | os.PathLike) else undone_on_failure(file) as stream:
        data = data.text if isinstance(data, Table) else data
        if isinstance(data, str | bytes):
            stream.write(data.encode("utf-8", "surrogateescape") if isinstance(data, str) else data)
            return
        if isinstance(data, Horizons):
            csv_table.write_horizons(data, stream)
            return
        if isinstance(data, LayeredModel):
            toml_model.write_model(data, stream)
            return
        chosen = output_format(format, path if named else None)
        if chosen is not rsf.RSF and out not in (None, "stdout"):
            raise InputError(f"out= names the samples of an RSF file; redirect {chosen.name.upper()} with >")
        is_file = path is not None and (path.is_file() or not path.exists())
        if chosen is rsf.RSF and out is None and path and is_file and (datapath := find_datapath(datapath)):
            out = binary_name(path, datapath)
        if out in (None, "stdout") and chosen.write is not None:
            chosen.write(data, stream)
        elif out is not None:
            with replacing(out) as binary:
                header = rsf.write_samples(data, binary, out)
            stream.write(header)
