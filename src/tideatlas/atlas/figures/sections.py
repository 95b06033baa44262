"""Vertical sections through a grid or a mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tideatlas.analysis.columns import mesh_of
from tideatlas.atlas.coverage import Place, group_of
from tideatlas.atlas.figures import places, style, variables
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.maps import usual_variable
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError, TideatlasError
from tideatlas.science.arrays import Floats
from tideatlas.science.gridding import Axis, RotatedFrame, layer_edges

NOTE = "Grey water has no value; the bed is brown."
_FARTHEST, _STEPS = 50_000, 600  # m each way; samples of a line through a mesh
_KILOMETRES_FROM = 2000  # m


@dataclass(frozen=True)
class Cut:
    """`index` takes its columns from a group. They have `edges`, and (edge, column) `levels`."""

    index: dict[str, Any]
    edges: Floats
    levels: Floats
    bed: Floats
    along: str
    height_label: str
    words: str

    @property
    def _unit(self) -> tuple[str, float]:
        return ("km", 1000) if np.ptp(self.edges) >= _KILOMETRES_FROM else ("m", 1)

    @property
    def label(self) -> str:
        return f"{self.along} ({self._unit[0]})"

    def of(self, group: xr.Dataset) -> xr.Dataset:
        return group.isel(self.index)

    def paint(self, panel: Axes, values: Floats, colouring: dict[str, Any], unit: float = 0) -> Any:
        """(level, column) values over the bed. `unit` is in metres, if not that of the label."""
        x, z = self.edges / (unit or self._unit[1]), self.levels
        top, low = z.max(), z.min()
        if np.isfinite(self.bed).any() and np.isfinite(values).any():
            deepest = min(np.nanmin(self.bed), z[:-1][np.isfinite(values)].min())
            low = deepest - 0.04 * (top - deepest)
        steps = x.repeat(2)[1:-1]
        panel.fill_between(
            steps, low, self.bed.repeat(2), color=style.BED, linewidth=1, zorder=0.5, gid="bed"
        )
        if (z == z[:, :1]).all():
            z = z[:, 0]
        else:
            # Each column has its own layers, so columns are joined by cells of no width.
            x, z = np.tile(steps, (len(z), 1)), z.repeat(2, axis=1)
            values = values.repeat(2, axis=1)[:, :-1]
        # The bed is a median, so a cell with a value may lie in it. An empty one lets it show.
        clear = colouring["cmap"].with_extremes(bad="none")
        mesh = panel.pcolormesh(x, z, values, rasterized=True, **colouring | {"cmap": clear})
        panel.set(ylim=(low, top), ylabel=self.height_label, facecolor=style.MISSING)
        return mesh

    def draw(self, panel: Axes, field: Field) -> None:
        field.colour_bar(self.paint(panel, field.values, field.colouring()), panel, aspect=16)


def draw_section(source: xr.DataTree, request: Request) -> Figure:
    name = request.variable or usual_variable(source, "semi_major")
    key, name = variables.find(source, name, layered=True)[0]
    cut = cut_through(source, request)
    group = cut.of(variables.chosen(group_of(source, key), name, request))
    if (field := Field.of(group, name)).empty:
        raise CoverageError(f"It has no value of {name} in the section {cut.words}.")
    title = f"{variables.subject(group, field)} in section"
    return _section_figure(
        cut, field, title, style.origin(source, cut.words), variables.period_note(source, name)
    )


def cross_section(tides: xr.Dataset, constituent: str, title: str) -> Figure:
    """A constituent's amplitude and interval over x and z, from one y of a grid's `tides`."""
    section = (
        tides[["semi_major", "semi_major_ci"]].sel(constituent=constituent).transpose("z", "x")
    )
    x, z = (_edges_of(section[dim].values) for dim in "xz")
    bed, label = np.full(len(x) - 1, np.nan), places.height_label(section)
    cut = Cut({}, x, np.tile(z[:, None], len(bed)), bed, "Distance along x", label, "")
    return _section_figure(cut, Field.of(section, "semi_major"), title, constituent)


def _edges_of(centres: Floats) -> Floats:
    step = centres[1] - centres[0] if len(centres) > 1 else 1
    return np.append(centres, centres[-1] + step) - step / 2


def _section_figure(cut: Cut, field: Field, title: str, subtitle: str, period: str = "") -> Figure:
    fields = field.with_interval()
    figure = style.new_figure(9.5, 1.6 + 2.6 * len(fields))
    panels = figure.subplots(len(fields), sharex=True, squeeze=False)[:, 0]
    for panel, each in zip(panels, fields, strict=True):
        cut.draw(panel, each)
    panels[-1].set_xlabel(cut.label)
    note = NOTE if np.isfinite(cut.bed).any() else "Grey cells have no value."
    return style.finish(figure, title, subtitle, period, note)


def cut_through(source: xr.DataTree, request: Request) -> Cut:
    """Through the column asked for, or the best."""
    place, is_mesh = places.column(source, request), "mesh" in source.children
    if request.along if is_mesh else request.bearing is not None:
        raise CoverageError("A grid's section takes along, and a model's takes bearing.")
    if is_mesh:
        return _mesh_cut(place, request.bearing)
    if request.along not in (None, "x", "y"):
        raise TideatlasError(f'along is "{request.along}". Give "x" or "y".')
    water = group_of(source, "resource")
    along = request.along or max("xy", key=lambda dim: water.sizes[dim])
    across = "y" if along == "x" else "x"
    return grid_cut(source, water, across, place.index[across])


def grid_cut(source: xr.DataTree, water: xr.Dataset, across: str, row: int) -> Cut:
    """The vertical section of a grid at one `row` of the dimension `across`.

    `water` holds the bed.
    """
    about, along = source.attrs, "y" if across == "x" else "x"
    x, z = (Axis.between(*about[dim]).edges for dim in (along, "z"))
    bearing = (about["x_bearing"] - 90 * (along == "y")) % 360
    return Cut(
        {across: row},
        x,
        np.tile(z[:, None], len(x) - 1),
        water["bed"].isel({across: row}).values,
        f"Distance along {along}, towards {bearing:g}° true",
        places.height_label(water),
        f"at {across} = {style.signed(float(water[across][row]))} m",
    )


def _mesh_cut(place: Place, bearing: float | None) -> Cut:
    """From shore to shore, and across the flow unless a bearing is given."""
    here, mesh = place.group("resource"), mesh_of(place.source)
    if bearing is None:
        axes = here["observed_principal_axis"].dropna("layer").values
        bearing = round(float(axes[-1]) + 90) % 180 if len(axes) else 90
    frame = RotatedFrame(float(here["lat"]), float(here["lon"]), bearing)

    def cells_at(distance: Floats) -> np.ndarray:
        return mesh.holding(*frame.to_lat_lon(distance, 0 * distance))

    reach = np.geomspace(0.1, _FARTHEST, _STEPS)
    first, last = (
        side * reach[np.append(cells_at(side * reach)[:-1] < 0, True).argmax()] for side in (-1, 1)
    )
    edges = np.linspace(first, last, _STEPS + 1)
    cells = cells_at((edges[1:] + edges[:-1]) / 2)
    changes = np.flatnonzero(np.diff(cells, prepend=-2, append=-2))
    cells, edges = cells[changes[:-1]], edges[changes]
    wet = np.flatnonzero(cells >= 0)
    cells, edges = cells[wet[0] : wet[-1] + 1], edges[wet[0] : wet[-1] + 2]
    # An island too small to end the line takes the cell before it.
    cells = cells[np.maximum.accumulate(np.where(cells >= 0, np.arange(len(cells)), 0))]
    water = group_of(place.source, "resource")[["bed", "surface", "z"]].isel(cell=cells)
    bed, surface = water["bed"].values, water["surface"].values
    levels = np.nan_to_num(layer_edges(water["z"].values.T, bed, surface).T)
    along, words = (
        f"Distance towards {bearing % 360:g}° true",
        f"through {places.place_words(place)}",
    )
    return Cut({"cell": cells}, edges, levels, bed, along, places.height_label(water), words)
