"""What the user overrode."""

from typing import Literal, NamedTuple

from sfcore_autoimage.recipe import Given

Start = Literal["auto", "layers", "smooth"]


class Settings(NamedTuple):
    """The parameters of ``autoimage``, which describes them. None leaves the choice to the run."""

    datum: float | None
    mutev: float | None
    mutet0: float | None
    flo: float | None
    tpow: float | None
    agc: float | None
    freq: float | None
    v0: float | None
    vmin: float | None
    vmax: float | None
    start: Start
    horizons: Given | None
    model: Given | None
    width: float | None
    niter: int
    incidence: float | None
    angle: float | None
    gamma: float | None
    nz: int | None
    dz: float | None
    dx: float | None
