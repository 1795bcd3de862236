"""Reproducible papers: flows of tools as SCons targets, in the manner of Madagascar's ``rsf.proj``.

from sfcore.scons import End, Flow, Result

Flow("vel", None, "velocity v0=1800 gz=0.5 nz=251 dz=10 nx=501 dx=10")
Flow("image", "shots.sgy", "bandpass fhi=60 | kirchhoff vp=vel.rsf gathers=cig.rsf")
Result("image", 'plot title="Depth image"')
End()
"""

from sfcore.scons.project import End, Flow, Plot, Result

__all__ = ["End", "Flow", "Plot", "Result"]
