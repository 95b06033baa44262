"""Figures of an atlas."""

from tideatlas.atlas.figures.choosing import available, plot

__all__ = ["available", "plot"]
