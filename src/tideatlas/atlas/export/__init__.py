"""An atlas, or a part of it, as a file for other programs."""

from tideatlas.atlas.export.files import export

__all__ = ["export"]
