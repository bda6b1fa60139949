"""Pictures and layers of a result or a cube, for other programs."""

from hsbleed.exporting.exports import export

__all__ = ["export"]
