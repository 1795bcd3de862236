"""The core's formats, offered through the same hook as any other."""

from sfcore.hooks import hookimpl
from sfcore.io.formats import Format
from sfcore.io.rsf import RSF
from sfcore.io.segy import SEGY
from sfcore.io.su import SU


@hookimpl
def sfcore_formats() -> list[Format]:
    """SU comes before SEG-Y because its test is the stricter."""
    return [RSF, SU, SEGY]
