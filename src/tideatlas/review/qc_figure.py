"""`plot_qc`: a deployment's records before and after quality control, and against the tide."""

from functools import partial
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from tideatlas.archive.health import RULES, Health, as_percent, health_by_month
from tideatlas.atlas.figures import style
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.errors import CoverageError, InputError
from tideatlas.review.predicted import predicted_for
from tideatlas.review.records import loaded, records_between
from tideatlas.review.stack import Row, stacked
from tideatlas.review.timeline import Timeline
from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Integers,
    as_flow,
    evenly_among,
    finite_mean,
)
from tideatlas.science.frames import bearing_of
from tideatlas.science.qc.flags import BEYOND_THE_WATER, Rule, first_causes

_MOST_POINTS, _MOST_BAD_POINTS = 20_000, 5000
_VARIABLES = ["u", "v", "water_level", "qc_reasons", "offset", "lat", "lon", "instrument_depth"]
_KEPT, _BEYOND = "#f1f3f5", "#b9ab94"
_TINTS = [colormaps["tab10"](n) for n in (1, 3, 4, 2, 6, 8, 9, 5)] + list(
    colormaps["tab20b"](range(20))
)


def plot_qc(
    records: xr.Dataset,
    atlas: AtlasOrStore | None = None,
    *,
    start: Any = None,
    end: Any = None,
    bin: int | None = None,
) -> Figure:
    """Draw a deployment's records before and after quality control, and which rule took what.

    Parameters
    ----------
    records : xarray.Dataset
        What `load` or `open_archive` gave, of currents or of a water level.
    atlas : str, path or xarray.DataTree, optional
        A store, or what `open_atlas` or `analyse` gave. With it, the figure also compares what was
        observed with the tide that is predicted.
    start, end : datetime-like, optional
        The period to draw, in UTC, with both ends. A day, month or year as the end is taken whole.
    bin : int, optional
        The bin whose series is drawn, from 0. Default: the middle one of those mostly kept.

    Returns
    -------
    matplotlib.figure.Figure
        One that pyplot does not know of. A notebook shows it inline.

    Raises
    ------
    InputError
        If the records have no flags, are a model's, or lack that bin.
    CoverageError
        If none lies in the period.

    Examples
    --------
    >>> import tideatlas
    >>> records = tideatlas.open_archive("demo/store", "pug1624")
    >>> tideatlas.plot_qc(records, "demo/store", end="2016-06-10").savefig("qc.png")
    """
    records = records_between(records, start, end)
    bins = records.sizes.get("bin", 1)
    if bin is not None and not (isinstance(bin, int | np.integer) and 0 <= bin < bins):
        raise InputError(f"There is no bin {bin}. They are numbered from 0 to {bins - 1}.")
    health = Health.of(health_by_month(records).values())
    tints = dict(zip(health.lost, _TINTS, strict=False))
    tints |= {rule: _BEYOND for rule in BEYOND_THE_WATER if rule in health.causes}
    labels = {rule: RULES[rule][0] for rule in tints}
    labels |= {rule: f"{rule} {as_percent(share)}" for rule, share in health.lost.items()}

    line, rows = Timeline.of(records["time"].values), []
    profiles = loaded(records, line.middles, _VARIABLES)
    if bins > 1:
        rows = _profile_rows(line, profiles, tints, labels)
        bin = _usual_bin(profiles) if bin is None else int(bin)
    series = _Series(records, bin or 0, line, atlas)
    rows.append(Row(partial(series.draw, tints=tints, labels=labels, keyed=bins == 1), 1.9))
    if series.predicted is not None:
        rows.append(Row(series.draw_residual, 1.1))
    figure = stacked(rows, line, "UTC", None if series.predicted is None else series.draw_pairs)
    return style.finish(
        figure,
        f"Quality control of {records.attrs.get('deployment', 'the records')}",
        f"{records.sizes['time']:,} records  ·  {health.kept:.1%} of the water's values kept",
        "A value that fails several rules is put down to one. The shares add up.",
        "The pictures show one record in each column. A shorter period shows more."
        if bins > 1 and len(line.starts) < records.sizes["time"]
        else "",
        series.note,
    )


def _usual_bin(profiles: xr.Dataset) -> int:
    kept = (profiles["qc_reasons"].values == 0).mean(axis=0)
    return int((best := np.flatnonzero(kept >= 0.8 * kept.max()))[len(best) // 2])


def _profile_rows(
    line: Timeline, profiles: xr.Dataset, tints: dict[str, Any], labels: dict[str, str]
) -> list[Row]:
    speed = np.hypot(profiles["u"].values, profiles["v"].values)
    cause = first_causes(profiles["qc_reasons"].values)
    levels, name = finite_mean(profiles["offset"].values, 0), "Above the {} (m)"
    reference = profiles.attrs.get("vertical_reference", "instrument")
    name = {"bin": "Bin (number)", "range": "Range (m)"}.get(reference, name.format(reference))
    if not ((np.diff(levels) > 0).all() or (np.diff(levels) < 0).all()):
        levels, name = np.arange(len(levels), dtype=float), "Bin (number from 0)"
    good = np.where(cause == 0, speed, np.nan)
    top = np.nanpercentile(good, 99.9) if np.isfinite(good).any() else 1

    def image(title: str, values: Floats, panel: Axes, **colouring: Any) -> Any:
        panel.set_ylabel(name.replace("Above the ", "Above the\n"))
        style.name_panel(panel, title)
        return line.paint(panel, levels, values, **colouring)

    def rules(panel: Axes) -> None:
        number = np.zeros(cause.shape)
        for n, (rule, tint) in enumerate(tints.items(), 1):
            number[cause == Rule[rule.upper()]] = n
            panel.plot([], [], "s", color=tint, label=labels[rule])
        palette = ListedColormap([_KEPT, *tints.values()])
        image(
            "The rule that took each value",
            number,
            panel,
            cmap=palette,
            vmin=-0.5,
            vmax=len(tints) + 0.5,
        )

    speeds: dict[str, Any] = {"cmap": cmocean.cm.speed, "vmin": 0, "vmax": top}
    return [
        Row(partial(image, "Before quality control", speed, **speeds), 1.6, "Speed (m/s)"),
        Row(partial(image, "After it", good, **speeds), 1.6, "Speed (m/s)"),
        Row(rules, 1.6),
    ]


class _Series:
    """One bin through time: the current along its principal axis, or the water level."""

    def __init__(
        self, records: xr.Dataset, bin: int, line: Timeline, atlas: AtlasOrStore | None
    ) -> None:
        rows = _rows_to_draw(records["qc_reasons"].isel(bin=bin, missing_dims="ignore").values)
        series = loaded(records, rows, _VARIABLES, bin=bin)
        self.x, self.cause = line.places[rows], first_causes(series["qc_reasons"].values)
        self.good: Booleans = self.cause == 0
        self.is_fixed, axis = "lat" not in series, 1 + 0j
        if "u" in series:
            flow = as_flow(series["u"].values, series["v"].values)
            axis = np.sqrt(np.exp(1j * np.angle((flow[self.good] ** 2).sum())))
            self.quantity, self.units = f"Current to {float(bearing_of(axis)):.0f}°", "m/s"
            self.title = (
                f"Bin {bin}, at {style.signed(round(float(series['offset'].median()), 1))} m"
            )
        else:
            flow = series["water_level"].values + 0j
            self.quantity, self.units, self.title = "Water level", "m", ""
        self.observed, self.note = (flow / axis).real, ""
        self.predicted: Floats | None = None
        if atlas is not None:
            try:
                self.predicted = (predicted_for(as_atlas(atlas), series) / axis).real
            except CoverageError as error:
                self.note = f"No prediction is drawn. {error}"

    def draw(self, panel: Axes, tints: dict[str, Any], labels: dict[str, str], keyed: bool) -> None:
        dots: dict[str, Any] = {"markersize": 2.5, "markeredgewidth": 0, "rasterized": True}
        x, y = self.x, self.observed
        panel.plot(x[self.good], y[self.good], "o", color=style.BLUE, label="Kept", **dots)
        for rule, tint in tints.items():
            own = self.cause == Rule[rule.upper()]
            look: dict[str, Any] = {"color": tint, "label": labels[rule] if keyed else None}
            panel.plot(x[own], y[own], "x", markersize=4, gid=rule, rasterized=True, **look)
        if self.predicted is not None:
            look = {"color": style.INK, "label": "Predicted tide", "linewidth": 0.5, "alpha": 0.8}
            marks: dict[str, Any] = (
                {} if self.is_fixed else dots | {"marker": "o", "markersize": 1.3, "linewidth": 0}
            )
            panel.plot(x, self.predicted, **look | marks)
        if self.good.any():
            # Wild values would flatten the rest, so the view stops some way beyond the good ones.
            low, high, (bottom, top) = y[self.good].min(), y[self.good].max(), panel.get_ylim()
            reach = 1.5 * (high - low) or 1
            panel.set_ylim(max(bottom, low - reach), min(top, high + reach))
        panel.set_ylabel(f"{self.quantity}\n({self.units})")
        style.name_panel(panel, self.title)
        style.ruled(panel)

    def _pairs(self) -> tuple[Floats, Floats, Floats]:
        assert self.predicted is not None
        both = self.good & np.isfinite(self.predicted)
        return self.x[both], self.predicted[both], self.observed[both]

    def draw_residual(self, panel: Axes) -> None:
        x, predicted, observed = self._pairs()
        panel.plot(x, observed - predicted, ".", color=style.BLUE, markersize=2, rasterized=True)
        panel.axhline(0, color=style.INK, linewidth=0.6)
        panel.set_ylabel(f"Observed less\npredicted ({self.units})")
        style.ruled(panel)

    def draw_pairs(self, panel: Axes) -> None:
        _, predicted, observed = self._pairs()
        look: dict[str, Any] = {"markersize": 2, "alpha": 0.4, "gid": "pairs", "rasterized": True}
        panel.plot(predicted, observed, ".", color=style.BLUE, **look)
        panel.set(xlabel=f"Predicted ({self.units})", ylabel=f"Observed ({self.units})", aspect=1)
        if len(observed):
            ends = [min(predicted.min(), observed.min()), max(predicted.max(), observed.max())]
            panel.plot(ends, ends, color=style.INK, linewidth=0.7)
            error = np.sqrt(np.mean((observed - predicted) ** 2))
            style.name_panel(panel, f"They differ by {error:.3f} {self.units} RMS")
        style.ruled(panel)


def _rows_to_draw(reasons: Integers) -> Integers:
    """Rejected records are thinned apart from the kept ones, so that a rare spike is drawn."""
    cause = first_causes(reasons)
    groups = [(np.flatnonzero(cause == own), own) for own in np.unique(cause)]
    most = [
        rows[evenly_among(len(rows), _MOST_BAD_POINTS if own else _MOST_POINTS)]
        for rows, own in groups
    ]
    return np.sort(np.concatenate(most))
