"""Land preprocessing, after section 7.3 of Menyoli (2002): geometry, editing, statics, phase and deconvolution."""

from sfcore import Tool, hookimpl
from sfcore_land.balancing import balance
from sfcore_land.deconvolution import decon, scdecon
from sfcore_land.editing import edit
from sfcore_land.geometry import sps
from sfcore_land.hum import notch
from sfcore_land.phase import minphase
from sfcore_land.shifts import statics

__all__ = ["balance", "decon", "edit", "minphase", "notch", "scdecon", "sps", "statics"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [sps, edit, notch, statics, minphase, decon, scdecon, balance]
