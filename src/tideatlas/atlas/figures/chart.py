"""A north-up map in latitude and longitude, true to shape at its centre."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from tideatlas.atlas.coverage import group_of, members
from tideatlas.atlas.figures import style
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.manifest import shoreline_of
from tideatlas.schema.families import Family
from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.gridding import Axis, RotatedFrame

HALO = [withStroke(linewidth=2.5, foreground="white")]
_METRES_IN_A_DEGREE = 111_195.0
_FEW_CELLS = 400


def cell_corners(source: xr.DataTree) -> tuple[Floats, Floats]:
    """Latitudes and longitudes as (cell, corner), with a grid's cells in the order (y, x)."""
    if "mesh" in source.children:
        mesh = group_of(source, "mesh")
        return mesh["corner_lat"].values, mesh["corner_lon"].values
    about = source.attrs
    frame = RotatedFrame(about["origin_lat"], about["origin_lon"], about["x_bearing"])
    edges = np.meshgrid(*(Axis.between(*about[dim]).edges for dim in "xy"))
    lat, lon = (
        np.stack([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]], axis=-1).reshape(-1, 4)
        for at in frame.to_lat_lon(*edges)
    )
    return lat, lon


class _Longitudes(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x if abs(x) <= 180 else (x + 180) % 360 - 180, pos)


@dataclass(frozen=True)
class Chart:
    """The view's centre, and its `width` and `height` in metres."""

    lat: float
    lon: float
    width: float
    height: float

    @classmethod
    def around(cls, lat: Floats, lon: Floats, margin: float = 0.05, least: float = 1) -> Self:
        """With a margin as a share of the longer side, which is at `least` so many metres."""
        lon = _near(lon, float(lon.flat[0]))
        centre = float(lat.min() + lat.max()) / 2, float(lon.min() + lon.max()) / 2
        sides = _METRES_IN_A_DEGREE * np.array(
            [np.ptp(lon) * np.cos(np.radians(centre[0])), np.ptp(lat)]
        )
        longer = max(sides.max(), least)
        width, height = sides.clip(min=[0.7 * longer, 0.45 * longer]) + 2 * margin * longer
        return cls(centre[0], float(_near(centre[1], 0)), width, height)

    @property
    def _degrees(self) -> Floats:
        """Of longitude and latitude, in a metre."""
        return np.array([1 / np.cos(np.radians(self.lat)), 1]) / _METRES_IN_A_DEGREE

    def size(self, longest: float) -> tuple[float, float]:
        """In inches."""
        scale = longest / max(self.width, self.height)
        return self.width * scale, self.height * scale

    def points(self, lat: Any, lon: Any, shift: Any = 0j) -> Floats:
        """As (..., 2) on the axes, moved by east + i north in metres."""
        moved = np.stack([np.real(shift), np.imag(shift)], axis=-1) * self._degrees
        return np.stack([_near(lon, self.lon), lat], axis=-1) + moved

    def metres(self, lat: Any, lon: Any) -> Complexes:
        """East + i north of the centre."""
        return (self.points(lat, lon) - [self.lon, self.lat]) / self._degrees @ np.array([1, 1j])

    def shows(self, lat: Any, lon: Any) -> np.ndarray:
        at = self.metres(lat, lon)
        return (np.abs(at.real) < self.width / 2) & (np.abs(at.imag) < self.height / 2)

    def frame(self, panel: Axes) -> None:
        """Set the view, the axes and a scale. Call it last."""
        half = complex(self.width, self.height) / 2
        low, high = self.points(self.lat, self.lon, np.array([-half, half]))
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        panel.set(
            xlabel="Longitude (°E)",
            ylabel="Latitude (°N)",
            aspect=self._degrees[0] / self._degrees[1],
        )
        for axis, labels in ((panel.xaxis, _Longitudes), (panel.yaxis, ScalarFormatter)):
            axis.set_major_locator(
                MaxNLocator(4 if axis is panel.xaxis else 5, steps=[1, 2, 5, 10])
            )
            axis.set_major_formatter(labels(useOffset=False))
        length = style.round_number(self.width / 5)
        words = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        self.key(panel, length, words, right=True)

    def key(self, panel: Axes, length: float, words: str, right: bool) -> None:
        """A bar of so many metres in a lower corner."""
        inset = 0.025 * max(self.width, self.height)
        east = (self.width / 2 - inset - np.array([0, length / 2, length])) * (1 if right else -1)
        bar = self.points(self.lat, self.lon, east + 1j * (inset - self.height / 2))
        drawn: dict[str, Any] = {"color": style.INK, "path_effects": HALO, "zorder": 6}
        panel.plot(*bar[::2].T, linewidth=1.6, solid_capstyle="butt", gid=words, **drawn)
        panel.annotate(
            words, bar[1], (0, 4), textcoords="offset points", ha="center", size=8.5, **drawn
        )

    def cells(
        self, panel: Axes, corners: tuple[Floats, Floats], field: Field | None, **options: Any
    ) -> PolyCollection:
        """Filled by a field, or else plainly."""
        few = len(corners[0]) <= _FEW_CELLS
        look: dict[str, Any] = {"facecolors": "#e9edf1"}
        if field:
            look = {"array": np.ma.masked_invalid(field.values.ravel()), **field.colouring()}
        look |= {"linewidths": 0.3 * few, "antialiased": few, "rasterized": not few}
        cells = PolyCollection(self.points(*corners), edgecolors="white", **look | options)  # type: ignore[arg-type]
        panel.add_collection(cells, autolim=False)
        return cells

    def mark(self, panel: Axes, lat: float, lon: float, name: str, marker: str | None) -> None:
        if not self.shows(lat, lon):
            return
        at = self.points(lat, lon)
        if marker:
            panel.plot(*at, marker, color="white", markeredgecolor=style.INK, zorder=5)
        side = -1 if at[0] > self.lon + 0.3 * self.width * self._degrees[0] else 1
        words: dict[str, Any] = {"size": 8.5, "color": style.INK, "zorder": 6, "in_layout": False}
        words["ha"] = "left" if side > 0 else "right"
        words["bbox"] = {"boxstyle": "round,pad=0.2", "color": "white", "alpha": 0.85, "lw": 0}
        panel.annotate(name, tuple(at), (8 * side, 5), textcoords="offset points", **words)

    def mark_instruments(self, panel: Axes, atlas: xr.DataTree) -> str:
        """Returns a note that explains the marks."""
        notes = [self._mark_shore(panel, atlas)]
        for family, marker, note in (
            (Family.STATIONS, "o", "Circles are moorings."),
            (Family.GAUGES, "^", "Triangles are gauges."),
        ):
            for source in members(atlas, family):
                lat, lon = (float(group_of(source, "tides")[name]) for name in ("lat", "lon"))
                self.mark(panel, lat, lon, str(source.name), marker)
                notes += [note] * bool(self.shows(lat, lon))
        return " ".join(dict.fromkeys(filter(None, notes)))

    def _mark_shore(self, panel: Axes, atlas: xr.DataTree) -> str:
        lines = [np.array(line) for line in shoreline_of(atlas)]
        if not any(self.shows(line[:, 1], line[:, 0]).any() for line in lines):
            return ""
        points = [self.points(line[:, 1], line[:, 0]) for line in lines]
        shore = LineCollection(points, colors=style.BED, linewidths=1.2, zorder=4, gid="shore")
        panel.add_collection(shore, autolim=False)
        return "The brown line is the shore."


def _near(lon: Any, centre: float) -> Floats:
    """So that a map may cross the date line."""
    return (np.asarray(lon) - centre + 180) % 360 - 180 + centre
