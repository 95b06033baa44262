"""`plot_raw`: a first look at a raw file."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tideatlas.archive import geometry
from tideatlas.atlas.figures import style
from tideatlas.atlas.figures.chart import HALO, Chart
from tideatlas.errors import InputError
from tideatlas.instruments.format import ReadOptions
from tideatlas.review import raw_records as raw
from tideatlas.review.stack import Row, stacked
from tideatlas.review.timeline import Timeline
from tideatlas.schema.columns import normal_columns
from tideatlas.science.arrays import Floats, evenly_among, finite_mean
from tideatlas.science.frames import bearing_of
from tideatlas.science.qc.station import mostly_upward
from tideatlas.store.filesystems import PathOrUrl, without_secrets

_MOST_FIXES, _MOST_CELLS = 6000, 60_000
_DRY: dict[str, Any] = {"facecolors": (1, 1, 1, 0.55), "edgecolors": style.RED, "hatch": "///"}
_DRY |= {"linewidths": 0, "label": "Out of the water", "zorder": 3}
_ECHO = "#ff2d55"  # it stands out from each of the colour maps
_MEANS = "Each column is a mean over ten minutes at most."


def plot_raw(
    path: PathOrUrl,
    *,
    stream: str | None = None,
    velocity_units: str | None = None,
    level_units: str | None = None,
    date_order: str | None = None,
    variables: Mapping[str, str] | None = None,
    columns: Mapping[str, Any] | None = None,
    time_format: str | None = None,
) -> Figure:
    """Draw a raw file as it was recorded, with nothing rejected.

    It shows whichever of these the file holds: speed, direction, echo and correlation against time
    and range; pressure; attitude; a water level; a vessel's track; a model's greatest speeds. The
    bed, the surface and time out of the water are marked. A large file is sampled.

    Parameters
    ----------
    path : str or path
        A file or fsspec URL, in any format that tideatlas reads.
    stream : str, optional
        One of the names that `read` gives. Default: the stream with the most currents.
    velocity_units, level_units, date_order, variables, columns, time_format : optional
        As for `read`.

    Returns
    -------
    matplotlib.figure.Figure
        One that pyplot does not know of. A notebook shows it inline.

    Raises
    ------
    UnreadableFileError
        If the file cannot be read, needs one of the keywords, or has no such stream.

    Examples
    --------
    >>> import tideatlas
    >>> tideatlas.plot_raw("demo/raw/pug1624.000").savefig("look.png")
    """
    try:
        mapped = normal_columns(columns or {})
    except ValueError as error:
        raise InputError(f"columns: {error}") from None
    given = velocity_units, level_units, date_order, variables or {}
    options = ReadOptions(*given, columns=mapped, time_format=time_format)
    return draw_raw(path, raw.raw_records(path, options, stream))


def draw_raw(path: PathOrUrl, records: raw.RawRecords) -> Figure:
    stream, about = records.stream, records.stream.attrs
    line = Timeline.of(stream["time"].values, records.stretches)
    makers = {"currents": _currents, "water_level": _level, "model": _model, "track": _track_alone}
    rows, notes = makers[about["holds"]](stream, line)
    beside: Callable[[Axes], None] | None = None
    if about["holds"] == "model":
        beside = partial(_draw_greatest_speeds, stream)
    elif raw.has_moved(stream):
        beside = partial(_draw_track, stream)
    figure = stacked(rows, line, "UTC" if about["clock"] == "utc" else "the file's clock", beside)

    facts = [about["format"], f"stream {records.name}", f"{stream.sizes['time']:,} records"]
    if "frequency_khz" in about:
        facts.append(f"{about['frequency_khz']} kHz")
    if records.share < 1:
        facts.append(f"sampled: {100 * records.share:.2g}% of the file, spread through it")
    if not line.dated:
        notes.append("The clock runs back or leaps, so the records are drawn by their number.")
    if records.others:
        notes.append(f"Other streams: {', '.join(records.others[:8])}.")
    name = PurePosixPath(without_secrets(str(path))).name
    return style.finish(figure, name, "  ·  ".join(facts), "Nothing has been rejected.", *notes)


def _currents(stream: xr.Dataset, line: Timeline) -> tuple[list[Row], list[str]]:
    (flow, relative_to), (depth, of_pressure) = raw.flow_of(stream), raw.depth_of(stream)
    flow, dry = line.means(flow), line.means(raw.out_of_water(stream, depth)) > 0.5
    fields = [
        ("Speed (m/s)", np.abs(flow), {"cmap": cmocean.cm.speed, "vmin": 0}),
        ("Direction (°)", bearing_of(flow), {"cmap": cmocean.cm.phase, "vmin": 0, "vmax": 360}),
    ]
    echo = line.means(stream["amplitude"].values) if "amplitude" in stream else None
    if echo is not None:
        fields.append(("Echo (counts)", finite_mean(echo, 2), {"cmap": cmocean.cm.thermal}))
    if "correlation" in stream:
        units = {"percent": "%"}.get(stream.attrs["correlation_units"], "counts")
        weakest = line.means(stream["correlation"].values.min(axis=2))
        fields.append((f"Correlation ({units})", weakest, {"cmap": cmocean.cm.ice}))
    if flow.shape[1] == 1:
        rows = [_curves(line, label, {"": values[:, 0]}) for label, values, _ in fields]
    else:
        levels, name, downward = _levels(stream, depth)
        marks = _boundaries(stream, line, line.means(depth), echo, levels, downward)
        marks = {label: np.where(dry, np.nan, ranges) for label, ranges in marks.items()}
        marks = {label: ranges for label, ranges in marks.items() if np.isfinite(ranges).any()}
        clear = ~(
            levels > 0.85 * np.fmin.reduce([np.full(len(dry), np.inf), *marks.values()])[:, None]
        )
        speeds = np.abs(flow[clear & ~dry[:, None] & np.isfinite(flow)])
        fields[0][2]["vmax"] = np.percentile(speeds, 99.5) if len(speeds) else 1
        rows = [_image(line, levels, name, downward, marks, *each) for each in fields]
    rows += _sensors(stream, line)
    if dry.any():
        rows = [row.then(partial(line.shade, chosen=dry, **_DRY)) for row in rows]
    north = "Directions are those that the water flows towards, by the file's own north."
    return rows, [
        _MEANS * bool((line.stops - line.starts > 1).any()),
        relative_to,
        north,
        of_pressure,
    ]


def _levels(stream: xr.Dataset, depth: Floats) -> tuple[Floats, str, bool]:
    """Each bin's place, what that is, and whether the places run down the page."""
    if "range" in stream.coords:
        upward = "upward" not in stream or mostly_upward(stream["upward"].values, depth)
        return stream["range"].values, "Range (m)", not (upward or "side_looking" in stream.attrs)
    if "elevation" in stream:
        heights = finite_mean(stream["elevation"].values, 0)
        if (np.diff(heights) > 0).all() or (np.diff(heights) < 0).all():
            reference = stream.attrs.get("vertical_reference", "instrument")
            names = {"bin": "Bin (number)", "range": "Range (m)"}
            return heights, names.get(reference, f"Above the {reference} (m)"), False
    return np.arange(stream.sizes["bin"]) + 1.0, "Bin (number)", False


def _boundaries(
    stream: xr.Dataset,
    line: Timeline,
    depth: Floats,
    echo: Floats | None,
    levels: Floats,
    downward: bool,
) -> dict[str, Floats]:
    """The range to the bed or the surface, by each means that the file has."""
    if "range" not in stream.coords or not geometry.is_profiler(stream):
        return {}
    found = {"Bed, by bottom track": line.means(geometry.tracked_bed(stream))}
    found = found if downward else {"Surface, by pressure": depth}
    if echo is not None:
        by_echo = raw.boundary_by_echo(stream, echo, levels)
        found[f"{'Bed' if downward else 'Surface'}, by its echo"] = by_echo
    return found


def _image(
    line: Timeline,
    levels: Floats,
    name: str,
    downward: bool,
    marks: dict[str, Floats],
    label: str,
    values: Floats,
    colouring: dict[str, Any],
) -> Row:
    def draw(panel: Axes) -> Any:
        mesh = line.paint(panel, levels, values, **colouring)
        low, high = sorted(np.asarray(mesh.get_coordinates())[[0, -1], 0, 1].tolist())
        for words, ranges in marks.items():
            if words.endswith("echo"):
                panel.plot(line.centres, ranges, ".", color=_ECHO, markersize=2, label=words)
            else:
                line.line(panel, ranges, color=style.INK, label=words, path_effects=HALO)
            high = max(high, min(1.04 * np.nanmax(ranges), 1.5 * high))
        panel.set(ylabel=name, ylim=(high, low) if downward else (low, high))
        return mesh

    return Row(draw, 1.45, label)


def _curves(line: Timeline, label: str, curves: dict[str, Floats]) -> Row:
    def draw(panel: Axes) -> None:
        dots: dict[str, Any] = {"linewidth": 0, "marker": ".", "markersize": 2, "markevery": 1}
        look = dots if label.startswith(("Heading", "Direction")) else {}
        for number, (name, values) in enumerate(curves.items()):
            tint = (style.BLUE, style.GOLD)[number]
            line.line(panel, values, color=tint, label=name, **look)
        panel.set_ylabel(label.replace(" (", "\n("))
        panel.ticklabel_format(axis="y", useOffset=False)
        style.ruled(panel)

    return Row(draw, 0.85)


def _sensors(stream: xr.Dataset, line: Timeline) -> list[Row]:
    def known(name: str) -> bool:
        return name in stream and bool(stream[name].notnull().any())

    rows = []
    if stream.attrs.get("has_pressure") and known("pressure"):
        rows.append(_curves(line, "Pressure (dbar)", {"": line.means(stream["pressure"].values)}))
    if heading := next(filter(known, ("ship_heading", "heading")), None):
        turned = np.angle(line.means(np.exp(1j * np.radians(stream[heading].values))), deg=True)
        rows.append(_curves(line, "Heading (°)", {"": turned % 360}))
    if known("pitch") and known("roll"):
        angles = {name.capitalize(): stream[name].values for name in ("pitch", "roll")}
        # A head that is upside down has a roll near 180°, which is as level as 0°.
        tilts = {name: line.means((each + 90) % 180 - 90) for name, each in angles.items()}
        rows.append(_curves(line, "Tilt (°)", tilts))
    if known("temperature"):
        rows.append(
            _curves(line, "Temperature (°C)", {"": line.means(stream["temperature"].values)})
        )
    return rows


def _level(stream: xr.Dataset, line: Timeline) -> tuple[list[Row], list[str]]:
    def draw(panel: Axes) -> None:
        # Every value, since a mean would hide the wild ones.
        panel.plot(line.places, stream["water_level"].values, ".", color=style.BLUE, markersize=1.5)
        panel.set_ylabel("Water level (m)")
        panel.lines[0].set_rasterized(True)
        style.ruled(panel)

    return [Row(draw, 3.2)], []


def _track_alone(stream: xr.Dataset, line: Timeline) -> tuple[list[Row], list[str]]:
    names = {"lat": "Latitude (°N)", "lon": "Longitude (°E)", "ship_heading": "Heading (°)"}
    held = {label: stream[name].values for name, label in names.items() if name in stream}
    if "gps_u" in stream:
        held["Speed (m/s)"] = np.hypot(stream["gps_u"].values, stream["gps_v"].values)
    held = held or {"Record (number)": np.arange(stream.sizes["time"]) + 1.0}
    return [_curves(line, label, {"": each[line.starts]}) for label, each in held.items()], []


def _model(stream: xr.Dataset, line: Timeline) -> tuple[list[Row], list[str]]:
    speed = np.hypot(stream["u"].values, stream["v"].values).reshape(stream.sizes["time"], -1)
    curves = {
        "Fastest cell": np.fmax.reduce(speed, axis=1),
        "Mean of the cells": finite_mean(speed, 1),
    }
    rows = [
        _curves(line, "Speed (m/s)", {name: each[line.starts] for name, each in curves.items()})
    ]
    if np.isfinite(level := finite_mean(stream["water_level"].values, 1)).any():
        rows.append(_curves(line, "Mean level (m)", {"": level[line.starts]}))
    return rows, []


def _draw_track(stream: xr.Dataset, panel: Axes) -> None:
    lat, lon = (stream[name].values for name in ("lat", "lon"))
    fixes = np.flatnonzero(np.isfinite(lat + lon))
    fixes = fixes[evenly_among(len(fixes), _MOST_FIXES)]
    chart = Chart.around(lat[fixes], lon[fixes], margin=0.1, least=100)
    points = chart.points(lat[fixes], lon[fixes])
    panel.scatter(
        points[:, 0],
        points[:, 1],
        s=4,
        c=fixes,
        cmap=style.part_of(cmocean.cm.haline, 0, 0.85),
        gid="track",
    )
    for at, name, marker in ((fixes[0], "Start", "o"), (fixes[-1], "End", "s")):
        chart.mark(panel, lat[at], lon[at], name, marker)
    chart.frame(panel)
    style.name_panel(panel, "Track, from dark to light")


def _draw_greatest_speeds(stream: xr.Dataset, panel: Axes) -> None:
    shown = stream.isel(cell=evenly_among(stream.sizes["cell"], _MOST_CELLS))
    greatest = np.fmax.reduce(np.hypot(shown["u"].values, shown["v"].values), axis=(0, 1))
    size = float(np.clip(3e4 / len(greatest), 1, 60))
    look: dict[str, Any] = {"cmap": cmocean.cm.speed, "vmin": 0, "linewidths": 0}
    if "lat" in shown.coords:
        lat, lon = shown["lat"].values, shown["lon"].values
        chart = Chart.around(lat, lon)
        x, y = chart.points(lat, lon).T
        dots = panel.scatter(x, y, s=size, c=greatest, **look)
        chart.frame(panel)
    else:
        dots = panel.scatter(shown["x"].values, shown["y"].values, size, greatest, **look)
        panel.set(xlabel="x (the file's units)", ylabel="y (the file's units)", aspect=1)
        panel.locator_params(nbins=4)
    panel.figure.colorbar(dots, ax=panel, location="bottom", label="Greatest speed (m/s)")
