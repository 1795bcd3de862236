"""sfcore: seismic imaging in Unix pipes, SCons papers and Python.

The public names are those in ``__all__`` here, and in ``sfcore.vector``, ``sfcore.page``, ``sfcore.scons`` and
``sfcore.testing``. The methods are plugins: ``from sfcore_kirchhoff import kirchhoff``.
"""

from sfcore.bin_fitting import Area, bin_grid
from sfcore.binning import offset_bins, trace_cells
from sfcore.bins import (
    BIN_ATTRIBUTES,
    BinGrid,
    Columns,
    Places,
    column_at,
    column_axes,
    main_direction,
    over_columns,
    volume_at,
)
from sfcore.errors import ConvergenceError, InputError, InputWarning, log, printable, warn
from sfcore.fourier import fft_length
from sfcore.geometry import Geometry, locate, locate_among, map_line, map_stations, offset_conflict, placed, placement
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
from sfcore.layers import Layer, LayeredModel, Property
from sfcore.layout import as_grid, as_traces, bin_headers, volume_bins
from sfcore.model import Model
from sfcore.parallel import cluster_slots, map_blocks, map_tasks, progress, split, task_parts
from sfcore.parameters import (
    NON_NEGATIVE,
    POSITIVE,
    Azimuth,
    Bounds,
    Dx,
    Dy,
    Dz,
    Nx,
    Ny,
    Nz,
    Output,
    Ox,
    Oy,
    Oz,
    Unless,
)
from sfcore.registry import find_solver
from sfcore.rounding import round_step, roundest
from sfcore.splines import Spline
from sfcore.storage import allocate, scratch
from sfcore.tools import Tool, distributed, given_arguments, tool
from sfcore.traces import Traces, concatenate
from sfcore.version import __version__
from sfcore.volume import AZIMUTHS, Volume

__all__ = [
    "AZIMUTHS",
    "BIN_ATTRIBUTES",
    "NON_NEGATIVE",
    "POSITIVE",
    "Area",
    "Axis",
    "Azimuth",
    "BinGrid",
    "Bounds",
    "Columns",
    "ConvergenceError",
    "Doubles",
    "Dx",
    "Dy",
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
    "Ny",
    "Nz",
    "Output",
    "Ox",
    "Oy",
    "Oz",
    "Places",
    "Property",
    "ReadOptions",
    "Solver",
    "Source",
    "Spline",
    "Table",
    "Tool",
    "Traces",
    "Unless",
    "Volume",
    "Wave",
    "__version__",
    "allocate",
    "as_grid",
    "as_traces",
    "bin_grid",
    "bin_headers",
    "cluster_slots",
    "column_at",
    "column_axes",
    "concatenate",
    "distributed",
    "fft_length",
    "find_solver",
    "given_arguments",
    "header_file",
    "hookimpl",
    "inline",
    "kernel",
    "locate",
    "locate_among",
    "log",
    "main_direction",
    "map_blocks",
    "map_line",
    "map_stations",
    "map_tasks",
    "offset_bins",
    "offset_conflict",
    "over_columns",
    "placed",
    "placement",
    "printable",
    "progress",
    "read",
    "read_horizons",
    "read_model",
    "read_table",
    "round_step",
    "roundest",
    "scratch",
    "split",
    "task_parts",
    "tool",
    "trace_cells",
    "volume_at",
    "volume_bins",
    "warn",
    "write",
]
