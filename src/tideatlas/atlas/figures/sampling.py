"""Where and when the measurements were made."""

from dataclasses import replace
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import Place, family_of, group_of
from tideatlas.atlas.figures import places, records, sections, style
from tideatlas.atlas.figures.chart import Chart, cell_corners
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.manifest import manifest_of
from tideatlas.schema.families import Family

_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 6}
_ABOVE |= {"frameon": False, "fontsize": 9, "borderaxespad": 0}


def draw_tracks(source: xr.DataTree, request: Request) -> Figure:
    if has_targets := "positions" in source.children:
        targets = group_of(source, "positions")
        chart = Chart.around(targets["lat"].values, targets["lon"].values, margin=0.3, least=100)
    else:
        corners = cell_corners(source)
        chart = Chart.around(*corners)
    width, height = chart.size(6.2)
    figure = style.new_figure(max(7, width + 2), height + 2)
    panel = style.panels_over_legend(figure, 1, 1)[0, 0]
    notes = []
    if has_targets:
        for name, *at in zip(*(targets[n].values for n in ("station", "lat", "lon")), strict=True):
            chart.mark(panel, at[0], at[1], str(name), "s")
        notes.append("Squares are the targets.")
    else:
        samples = group_of(source, "flow" if "flow" in source.children else "tides")["samples"]
        total = samples.clip(min=0).sum([dim for dim in samples.dims if dim not in ("y", "x")])
        field = replace(Field.of(total.to_dataset(), "samples"), title="Good samples in the column")
        # The pale end of the scale lets the tracks show.
        pale = style.part_of(cmocean.cm.tempo, 0.02, 0.4)
        cells = chart.cells(panel, corners, field, cmap=pale.with_extremes(bad=style.MISSING))
        field.colour_bar(cells, panel, aspect=30, shrink=0.85)
        if np.isnan(field.values).any():
            notes.append("Grey cells have no sample.")
    drawn = _draw_tracks(panel, chart, source)
    notes.append(chart.mark_instruments(panel, request.atlas))
    if unread := [name for name in source.attrs["deployments"] if name not in drawn]:
        notes.append(f"No track is drawn for {', '.join(unread)}, whose archive is not at hand.")
    chart.frame(panel)
    style.legend(figure, panel)
    title = "Tracks and coverage" if drawn else "Coverage"
    return style.finish(figure, title, style.origin(source, _period(source)), *notes)


def _draw_tracks(panel: Axes, chart: Chart, source: xr.DataTree) -> list[str]:
    drawn = []
    for number, name in enumerate(source.attrs["deployments"]):
        if track := records.read_track(source, name):
            tint, points = style.colour(number), chart.points(track.lat, track.lon)
            # As separate lines, so that the ink builds up where they cross.
            pieces = np.split(points, np.flatnonzero(np.isnan(track.lat)) + 1)
            lines = [each[:-1] for each in pieces if len(each) > 2]
            alpha = float(np.clip(6 / np.sqrt(len(lines)), 0.2, 0.8))
            ink = LineCollection(lines, colors=tint, linewidths=0.45, alpha=alpha, gid=name)
            panel.add_collection(ink, autolim=False).set_rasterized(True)
            part = f" ({max(track.share, 0.01):.0%} of its track)" if track.share < 0.995 else ""
            panel.plot([], [], color=tint, label=f"{name}{part}")
            drawn.append(name)
    return drawn


def _period(source: xr.DataTree) -> str:
    ends = (source.attrs.get(f"time_coverage_{end}", "")[:10] for end in ("start", "end"))
    return " to ".join(filter(None, ends))


def draw_coverage(source: xr.DataTree, request: Request) -> Figure:
    months = {
        name: found
        for name in source.attrs["deployments"]
        if (found := manifest_of(request.atlas, "deployments", name, "months"))
    }
    is_station = family_of(source) is Family.STATIONS
    count = (1 if is_station else 2) + bool(months)
    figure = style.new_figure(9.5, 1.3 + 2.5 * count)
    panels = figure.subplots(count, squeeze=False)[:, 0]
    if is_station:
        where, note = places.place_words(Place(source, {})), ""
        _by_level(panels[0], group_of(source, "tides"))
    else:
        cut = sections.cut_through(source, request)
        tides = cut.of(group_of(source, "tides")[["samples", "fit_status"]])
        for panel, name in zip(panels, ("samples", "fit_status"), strict=False):
            cut.draw(panel, Field.of(tides, name))
            panel.set_xlabel(cut.label)
        where, note = cut.words, sections.NOTE
    if months:
        _by_month(panels[-1], months)
    subtitle = style.origin(source, where, _period(source))
    return style.finish(figure, "Samples and the outcome of the tidal fit", subtitle, note)


def _by_level(panel: Axes, tides: xr.Dataset) -> None:
    status, z = Field.of(tides, "fit_status"), places.heights(tides).values
    thickness = 0.8 * (np.diff(z).min() if len(z) > 1 else 1)
    for number, (code, meaning) in enumerate((status.flags or {}).items()):
        if (own := (status.values == code) & (tides["samples"].values > 0)).any():
            counts, name = tides["samples"].values[own], meaning.replace("_", " ")
            panel.barh(z[own], counts, thickness, color=style.flag_colour(number), label=name)
    panel.set(xlabel="Good samples (count)", ylabel=places.height_label(tides))
    panel.set_ylim(z.min() - thickness, z.max() + thickness)
    panel.legend(**_ABOVE)
    style.ruled(panel)


def _by_month(panel: Axes, months: dict[str, dict[str, dict[str, int]]]) -> None:
    seen = np.array(sorted({month for each in months.values() for month in each}), "datetime64[M]")
    every = np.arange(seen[0], seen[-1] + np.timedelta64(1, "M")).astype(str)
    below, bars = np.zeros(len(every)), []
    for number, counts in enumerate(months.values()):
        good = np.array([counts.get(month, {}).get("good", 0) for month in every])
        bars.append(panel.bar(np.arange(len(every)), good, 0.8, below, color=style.colour(number)))
        below = below + good
    step, spare = -(-len(every) // 8), max(0, 6 - len(every)) / 2
    panel.set_xticks(np.arange(len(every))[::step], every[::step])
    panel.set(xlabel="Month (UTC)", ylabel="Good values (count)")
    panel.yaxis.set_major_formatter("{x:,.0f}")
    panel.set_xlim(-0.6 - spare, len(every) - 0.4 + spare)
    panel.legend(bars, months, **_ABOVE)
    style.ruled(panel)
    panel.xaxis.grid(False)
