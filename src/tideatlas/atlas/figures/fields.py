"""A variable as it is shown: its name, units and colours, and those of its interval."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tideatlas.atlas.figures import style
from tideatlas.science.arrays import Floats, ratio

# As shown, and how many of those make one of the atlas's.
_UNITS = {
    "m s-1": ("m/s", 1),
    "W m-2": ("kW/m²", 1e-3),
    "W": ("kW", 1e-3),
    "MW h": ("MWh", 1),
    "m2 s-2": ("m²/s²", 1),
    "m2 s-3": ("m²/s³", 1),
    "s-1": ("1/s", 1),
    "degree": ("°", 1),
}
_NAMES = {
    "semi_major": "Semi-major axis",
    "semi_minor": "Semi-minor axis, + anticlockwise",
    "inclination": "Inclination, anticlockwise from east",
    "phase": "Greenwich phase lag",
    "principal_axis": "Principal axis, clockwise from north",
    "flood_direction": "Flood, clockwise from north",
    "ebb_direction": "Ebb, clockwise from north",
    "power_density": "Mean power density",
    "speed_mean": "Mean speed",
    "speed": "Mean speed",
    "speed_max": "Greatest speed",
    "speed_p95": "95th percentile of speed",
    "mean_u": "Eastward mean flow",
    "mean_v": "Northward mean flow",
    "u": "Velocity along x",
    "v": "Velocity along y",
    "w": "Upward velocity",
    "bed": "Height of the bed",
    "snr": "Signal-to-noise ratio",
    "samples": "Good samples",
    "annual_energy_p50": "Annual energy, P50",
    "annual_energy_p90": "Annual energy, P90",
    "dissipation_structure": "Dissipation rate",
}
_COUNTS = "^(samples|drifts)$"
_SHARES = "intensity|fraction|relative_|capacity_factor|operating_time|explained|coverage|bias"
_SHARES += "|hold_out_p|slow_flow|speed_drift"
_SIGNED = (
    "_drift$|semi_minor|mean_[uv]|^[vw]$|vorticity|shear_[xyz]|stress_[uv]w|deficit|added|bias"
)
_PERIODS = {"inclination|principal_axis|rotor_bearing": 180, "phase$|_direction$": 360}
_LOGARITHMIC = "dissipation|^snr$|roughness_length"
_RELATIVE = "semi_major|amplitude|power|speed|dissipation"
_COLOURS = {
    "power|energy|capacity": cmocean.cm.matter,
    _COUNTS: cmocean.cm.tempo,
    "^bed$": cmocean.cm.deep_r,
    "dissipation|intensity|stress": cmocean.cm.dense,
}


@dataclass(frozen=True)
class Field:
    """`values` and `ci` are in `units`, which are those shown."""

    name: str
    title: str
    units: str
    values: Floats
    ci: Floats | None = None
    flags: dict[int, str] | None = None

    @classmethod
    def of(cls, group: xr.Dataset, name: str) -> Self:
        about, values = group[name].attrs, group[name].values.astype(float)
        units, scale = _units(name, about.get("units"))
        ci = group[f"{name}_ci"].values * scale if f"{name}_ci" in group else None
        if ci is not None and not np.isfinite(ci).any():
            ci = None
        if re.search(_COUNTS, name):
            values[values <= 0] = np.nan
        flags = None
        if "flag_values" in about:
            flags = dict(zip(about["flag_values"], about["flag_meanings"].split(), strict=True))
            values[np.isin(values, [code for code in flags if flags[code] == "no_data"])] = np.nan
        title = _NAMES.get(name, name.replace("_", " ").capitalize())
        return cls(name, title, units, values * scale, ci, flags)

    @property
    def label(self) -> str:
        return f"{self.title} ({self.units})"

    @property
    def empty(self) -> bool:
        return not np.isfinite(self.values).any()

    def with_interval(self) -> list["Field"]:
        """Itself, and then its interval if it has one: as a percentage if it is an amount."""
        if self.ci is None:
            return [self]
        interval = Field("interval", "95% interval", f"± {self.units}", self.ci)
        if re.search(_RELATIVE, self.name):
            interval = replace(interval, units="± %", values=100 * ratio(self.ci, self.values))
        return [self, interval]

    def colouring(self) -> dict[str, Any]:
        """The `cmap` and `norm` of an artist."""
        colours, norm = self._scale()
        return {"cmap": colours.with_extremes(bad=style.MISSING), "norm": norm}

    def _scale(self) -> tuple[Any, Normalize]:
        if self.flags:
            codes = np.array(sorted(self.flags))
            tints = [style.MISSING if self.flags[c] == "no_data" else None for c in codes]
            palette = ListedColormap([tint or style.flag_colour(n) for n, tint in enumerate(tints)])
            return palette, BoundaryNorm([*(codes - 0.5), codes[-1] + 0.5], len(codes))
        if period := _period(self.name):
            arc = _arc(self.values, period)
            return (cmocean.cm.haline if arc else cmocean.cm.phase), Normalize(*arc or (0, period))
        known = np.ones(1) if self.empty else self.values[np.isfinite(self.values)]
        if self.name == "interval":
            # Those of the rarest cells are huge, and would wash out the rest.
            top = float(np.clip(np.percentile(known, 98), *np.median(known) * np.array([2.5, 4])))
            return cmocean.cm.amp, Normalize(0, top or 1)
        if re.search(_SIGNED, self.name) or (self.name == "u" and known.min() < 0):
            top = float(np.percentile(np.abs(known), 99.5)) or 1
            return cmocean.cm.balance, Normalize(-top, top)
        matches = (each for pattern, each in _COLOURS.items() if re.search(pattern, self.name))
        colours = next(matches, cmocean.cm.speed)
        if re.search(_LOGARITHMIC, self.name) and (known > 0).any():
            low, high = np.percentile(known[known > 0], [1, 99.5])
            return colours, LogNorm(low, max(high, 3 * low))
        low, high = float(known.min()), float(np.percentile(known, 99.5, method="higher"))
        # An amount starts from zero, unless that would hide how it varies.
        return colours, Normalize(0 if 0 < low < high / 3 or 0 < low == high else low, high)

    def colour_bar(self, artist: Any, panels: Axes | list[Axes], **options: Any) -> None:
        known, norm = self.values[np.isfinite(self.values)], artist.norm
        beyond = int((known < norm.vmin).any()) + 2 * int((known > norm.vmax).any())
        bar = artist.figure.colorbar(
            artist,
            ax=panels,
            label=self.title if self.flags else self.label,
            extend=("neither", "min", "max", "both")[beyond],
            **{"pad": 0.015} | options,
        )
        axis = bar.ax.yaxis if bar.orientation == "vertical" else bar.ax.xaxis
        if self.flags:
            codes = sorted(self.flags)
            bar.set_ticks(codes, labels=[self.flags[code].replace("_", " ") for code in codes])
            bar.minorticks_off()
        elif isinstance(norm, LogNorm):
            style.log_ticks(axis)
        elif norm.vmin == 0 and norm.vmax == _period(self.name):
            bar.set_ticks(np.linspace(0, norm.vmax, 5).tolist())
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
            axis.set_major_formatter(FuncFormatter(_tick))


def _period(name: str) -> int | None:
    return next((each for pattern, each in _PERIODS.items() if re.search(pattern, name)), None)


def _arc(angles: Floats, period: int) -> tuple[float, float] | None:
    """The range of angles that are so alike that the whole circle of colours would show one."""
    known = angles[np.isfinite(angles)]
    low, high = np.percentile(known, [1, 99]).tolist() if len(known) else (0, period)
    # Round the ends of the period, near values would get opposite colours.
    if high - low > period / 4 or np.ptp(known) > period / 2:
        return None
    return low - 0.5, high + 0.5


def _tick(value: float, _: int) -> str:
    return f"{round(value, 12) + 0:,.8g}".replace("-", "−")


def _units(name: str, units: str | None) -> tuple[str, float]:
    if units not in (None, "1"):
        return _UNITS.get(str(units), (str(units), 1))
    if re.search(_COUNTS, name):
        return "count", 1
    return ("%", 100) if re.search(_SHARES, name) else ("dimensionless", 1)
