"""sfcore: seismic imaging in Unix pipes, SCons papers and Python.

The public names are those in ``__all__`` here, in ``sfcore.vector`` and in ``sfcore.scons``.
The methods are plugins: ``from sfcore_kirchhoff import kirchhoff``.
"""

from sfcore.binning import offset_bins, trace_cells
from sfcore.errors import ConvergenceError, InputError, InputWarning, log, warn
from sfcore.fourier import fft_length
from sfcore.geometry import Geometry, locate, map_line, offset_conflict, placed, placement
from sfcore.grid import Axis, Doubles, Floats, Grid, Integers
from sfcore.headers import Headers
from sfcore.hooks import Solver, Wave, hookimpl
from sfcore.horizons import Horizons
from sfcore.io.csv_table import Table
from sfcore.io.files import read, read_horizons, read_model, read_table, write
from sfcore.io.formats import Format, ReadOptions
from sfcore.io.rsf_tfile import header_file
from sfcore.io.source import Source
from sfcore.kernels import inline, kernel
from sfcore.layers import Layer, LayeredModel, Property, round_step
from sfcore.layout import as_grid, as_traces
from sfcore.model import Model
from sfcore.parallel import map_blocks, progress, split
from sfcore.parameters import NON_NEGATIVE, POSITIVE, Bounds, Dx, Dz, Nx, Nz, Output, Ox, Oz, Unless
from sfcore.registry import find_solver
from sfcore.splines import Spline
from sfcore.storage import allocate, scratch
from sfcore.tools import Tool, tool
from sfcore.traces import Traces, concatenate
from sfcore.version import __version__

__all__ = [
    "NON_NEGATIVE",
    "POSITIVE",
    "Axis",
    "Bounds",
    "ConvergenceError",
    "Doubles",
    "Dx",
    "Dz",
    "Floats",
    "Format",
    "Geometry",
    "Grid",
    "Headers",
    "Horizons",
    "InputError",
    "InputWarning",
    "Integers",
    "Layer",
    "LayeredModel",
    "Model",
    "Nx",
    "Nz",
    "Output",
    "Ox",
    "Oz",
    "Property",
    "ReadOptions",
    "Solver",
    "Source",
    "Spline",
    "Table",
    "Tool",
    "Traces",
    "Unless",
    "Wave",
    "__version__",
    "allocate",
    "as_grid",
    "as_traces",
    "concatenate",
    "fft_length",
    "find_solver",
    "header_file",
    "hookimpl",
    "inline",
    "kernel",
    "locate",
    "log",
    "map_blocks",
    "map_line",
    "offset_bins",
    "offset_conflict",
    "placed",
    "placement",
    "progress",
    "read",
    "read_horizons",
    "read_model",
    "read_table",
    "round_step",
    "scratch",
    "split",
    "tool",
    "trace_cells",
    "warn",
    "write",
]
