"""A mooring's velocity spectra, with its waves, its noise and the range that was fitted."""

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import group_of
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.figures.turbulence import fullest_level, positive
from tideatlas.science.arrays import Floats

_COMPONENTS = {"u": "Along the flow, u", "v": "Across the flow, v", "w": "Vertical, w"}
_NOISES = {"u": "doppler_noise", "v": "doppler_noise", "w": "vertical_noise"}


def draw_spectra(source: xr.DataTree, request: Request) -> Figure:
    group = places.pick(group_of(source, "turbulence_by_speed"), "stream", request.stream, "all")
    every = group[[f"spectrum_{name}" for name in _COMPONENTS]].to_dataarray().load()
    here = group.isel(height=fullest_level(source, request, every)).load()
    spectra = {
        name: values
        for name in _COMPONENTS
        if np.isfinite(values := positive(here[f"spectrum_{name}"])).any()
    }
    speeds, frequency = here["speed_class"].values, here["frequency"].values
    classes = np.flatnonzero(np.isfinite([*spectra.values()]).any(axis=(0, 2)))
    edges = 2 * speeds[0] * np.arange(classes[0], classes[-1] + 2)
    colours = style.part_of(cmocean.cm.speed, 0.15, 1)
    scale = ScalarMappable(BoundaryNorm(edges, colours.N), colours)

    figure = style.new_figure(max(7, 2 + 3 * len(spectra)), 5.2)
    panels = style.panels_over_legend(figure, 1, len(spectra), sharex=True, sharey=True)[0]
    for panel, (component, values) in zip(panels, spectra.items(), strict=True):
        panel.set(xscale="log", yscale="log", xlabel="Frequency (Hz)")
        for number in classes:
            tint, name = scale.to_rgba(speeds[number]), f"{speeds[number]:g} m/s"
            style.series(panel, frequency, values[number], None, tint, gid=name)
            if f"wave_spectrum_{component}" in here:
                waves = positive(here[f"wave_spectrum_{component}"])[number]
                whole = np.nan_to_num(values[number]) + waves
                panel.plot(frequency, whole, color=tint, linewidth=1, dashes=(2, 1.5), gid="waves")
        _inertial_slope(panel, frequency, values)
        _mark(panel, here, component, is_fitted=component == [*spectra][-1])
        style.name_panel(panel, _COMPONENTS[component])
    panels[0].set_ylabel("Spectral density (m²/s²/Hz)")
    for axis in (panels[0].xaxis, panels[0].yaxis):
        style.log_ticks(axis)
    style.ruled(*panels)
    style.legend(figure, *panels)
    figure.colorbar(scale, ax=list(panels), label="Mean speed (m/s)", pad=0.015, aspect=25)
    stream = {"all": "ebb and flood"}.get(name := here["stream"].item(), name)
    return style.finish(
        figure,
        f"Velocity spectra at {places.level_words(here)}",
        style.origin(source, stream),
        "Each line is the mean of the bursts in a class of speed, less Doppler noise and waves. It "
        "breaks where nothing is left. Dotted lines have any waves in them. The marks are the "
        "means of all the bursts that have them.",
    )


def _mark(panel: Axes, here: xr.Dataset, component: str, is_fitted: bool) -> None:
    """The band of the waves, the floor of the noise, and the range that gave dissipation."""

    def mean(name: str) -> float:
        """NaN if an earlier release's atlas lacks it."""
        values = here[name].values if name in here else np.nan
        weights = here["bursts"].values * np.isfinite(values)
        return float(np.nansum(values * weights) / weights.sum()) if weights.any() else np.nan

    if np.isfinite(low := mean("wave_band_low")):
        shade = {"color": style.BLUE, "alpha": 0.1, "linewidth": 0}
        panel.axvspan(low, mean("wave_band_high"), label="Wave band", **shade)
    if is_fitted and np.isfinite(low := mean("inertial_range_low")):
        shade = {"color": style.GOLD, "alpha": 0.22, "linewidth": 0}
        panel.axvspan(low, mean("inertial_range_high"), label="Fitted inertial range", **shade)
    known = here[f"spectrum_{component}"].notnull().any("speed_class").values
    nyquist = (here["frequency"] + here["bandwidth"] / 2).values[known][-1]
    if (floor := mean(_NOISES[component]) ** 2 / nyquist) > 0:
        panel.axhline(floor, color=style.RED, linewidth=1, dashes=(6, 2), label="Noise floor")


def _inertial_slope(panel: Axes, frequency: Floats, spectra: Floats) -> None:
    """Over the top decade, and just above the data."""
    highest = frequency[np.isfinite(spectra).any(axis=0)].max()
    within = (frequency >= highest / 10) & (frequency <= highest)
    level = 2 * np.nanmax((spectra * frequency ** (5 / 3))[:, within])
    ends = highest * np.array([0.1, 1])
    panel.plot(ends, level * ends ** (-5 / 3), color=style.INK, dashes=(5, 3), gid="-5/3")
    middle = highest / 10**0.5
    at = middle, level * middle ** (-5 / 3)
    panel.annotate("−5/3", at, (4, 4), textcoords="offset points", size=9.5, color=style.INK)
