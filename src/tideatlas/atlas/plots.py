"""Kept for code that was written before `tideatlas.atlas.figures`."""

from tideatlas.atlas.figures.sections import cross_section

__all__ = ["cross_section"]
