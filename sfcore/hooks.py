"""The three hooks through which plugins extend sfcore."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol

import pluggy

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from sfcore.grid import Axis
    from sfcore.io.formats import Format
    from sfcore.model import Model
    from sfcore.tools import Tool

hookspec = pluggy.HookspecMarker("sfcore")
hookimpl = pluggy.HookimplMarker("sfcore")

Wave = Literal["p", "sv"]


class Solver(Protocol):
    """A way to compute traveltimes. It is called from many threads at once."""

    def __call__(
        self, model: "Model", wave: Wave, source: tuple[float, float], z: "Axis", x: "Axis", /
    ) -> "NDArray[Any]":
        """The time from ``source``, an (x, z) within the axes, to every node, as an array of (x, z)."""


class Hooks(Protocol):
    """What a plugin may implement, each marked with ``@sfcore.hookimpl``."""

    @hookspec
    def sfcore_tools(self) -> "Iterable[Tool[Any]]":
        """Functions declared with ``@sfcore.tool``."""

    @hookspec
    def sfcore_formats(self) -> "Iterable[Format]":
        """File formats, which every tool then reads and writes."""

    @hookspec
    def sfcore_solvers(self) -> Mapping[str, Solver]:
        """Traveltime solvers, by the name that ``solver=`` takes."""
