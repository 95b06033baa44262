"""What a report is made of: sections of paragraphs, lists, tables and pictures."""

import base64
import io
from collections.abc import Iterable
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

from tideatlas.atlas.figures import available, plot
from tideatlas.atlas.figures.kinds import KINDS
from tideatlas.atlas.tables.text import Table
from tideatlas.errors import CoverageError

_DOTS_PER_INCH = 115


class Subheading(NamedTuple):
    subheading: str


class Bullets(NamedTuple):
    bullets: list[str]


class Picture(NamedTuple):
    """`png` is in Base64."""

    png: str
    description: str
    inches: float


Block = str | Subheading | Bullets | Table | Picture


class Section(NamedTuple):
    title: str
    blocks: list[Block]


def present(blocks: Iterable[Block | None]) -> list[Block]:
    return [block for block in blocks if block]


def under(subheading: str, *blocks: Block | None) -> list[Block]:
    """Nothing, if there is nothing to put under it."""
    return [Subheading(subheading), *found] if (found := present(blocks)) else []


class Painter:
    """Draws those of an atlas's figures that it can give."""

    def __init__(self, atlas: xr.DataTree) -> None:
        self._atlas, self._sources = atlas, available(atlas)

    def __call__(self, kind: str, source: str | None = None, **choices: Any) -> Picture | None:
        if kind not in self._sources or source not in (None, *self._sources[kind]):
            return None
        try:
            figure = plot(self._atlas, kind, source=source, **choices)
        except CoverageError:
            return None
        figure.set_dpi(_DOTS_PER_INCH)
        FigureCanvasAgg(figure).print_png(png := io.BytesIO())  # `savefig` would draw it twice
        description = f"{' '.join(figure.get_suptitle().split())}. {KINDS[kind].summary}."
        return Picture(
            base64.b64encode(png.getvalue()).decode(), description, figure.get_figwidth()
        )
