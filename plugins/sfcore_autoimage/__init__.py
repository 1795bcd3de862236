"""From shot records to a depth image with no velocity model, after the workflows of Menyoli (2002) and Kessler."""

from sfcore import Tool, hookimpl
from sfcore_autoimage.tools import autoimage

__all__ = ["autoimage"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [autoimage]
