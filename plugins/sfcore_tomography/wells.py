"""Check-shot and VSP times, as equations beside those of the gathers (Wang and Tsvankin, 2012)."""

import numpy as np

from sfcore import InputError, Table
from sfcore_tomography.earth import Earth
from sfcore_tomography.fans import Ground, blending, fans_of
from sfcore_tomography.unknowns import Unknowns
from sfcore_tomography.update import ERROR, Term


class WellTimes:
    """Direct arrivals from sources on the ``ground`` at sx to receivers at (gx, z). The wave is p, unless it says s."""

    def __init__(self, table: Table, ground: Ground, period: float, shear: bool) -> None:
        self._columns, self._ground, self._period = (
            table.columns("sx", "gx", "z", "t", optional=["wave"]),
            ground,
            period,
        )
        sx, gx, z, t, waves = (self._columns[name] for name in ("sx", "gx", "z", "t", "wave"))
        self._waves = np.array([wave.lower().removesuffix("v") or "p" for wave in waves])
        if unknown := set(self._waves) - set("ps"[: 1 + shear]):
            raise InputError(f"{table.name} has the wave {min(unknown)}, which must be p, or with ss= also s")
        outside = np.abs(ground.nodes.position(np.array([sx, gx])) / ground.nodes.n - 0.5).max(axis=0) > 0.6
        if (wrong := outside | (z <= ground(gx)) | (t <= 0)).any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"{table.name}: sx={sx[at]:g}, gx={gx[at]:g}, z={z[at]:g}, t={t[at]:g} is off the line "
                "or above the ground"
            )

    def term(self, earth: Earth, unknowns: Unknowns) -> Term:
        """The times that the earth leaves unexplained."""
        from scipy import sparse

        derivatives, residuals = [], []
        for wave in sorted(set(self._waves)):
            sx, gx, z, t = (self._columns[name][self._waves == wave] for name in ("sx", "gx", "z", "t"))
            places, point = np.unique(gx + 1j * z, return_inverse=True)
            fans = fans_of(earth, (places.real, places.imag, 0 * places.real), wave, self._ground, unknowns.wanted)
            rays, times = np.full((2, len(t)), np.nan)
            for number in range(len(places)):
                rays[point == number], times[point == number] = fans.arrivals(number, sx[point == number])
            if (found := np.isfinite(times)).any() and not 0.3 < np.median((t / times)[found]) < 3:
                raise InputError(
                    f"the well's times are {np.median((t / times)[found]):.3g} times the model's; "
                    "they must be one-way, in seconds"
                )
            derivatives.append(blending(fans, point[found], rays[found]) @ unknowns.mapping)
            residuals.append((t - times)[found])
        if not (count := sum(map(len, residuals))):
            raise InputError("no ray joins a source of vsp= to its receiver")
        return Term(
            sparse.vstack(derivatives, "csr"),
            np.concatenate(residuals),
            np.ones(count),
            ERROR * self._period / 3,
            np.zeros(count, np.int64),
        )
