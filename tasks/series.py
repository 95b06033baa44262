"""The analyses that a grid's column and a mooring share, at every level of one place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.atlas.registry import CONVERGENCE
from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Times,
    finite_mean,
    to_seconds,
    without_strays,
)
from tideatlas.science.depth_average import depth_average
from tideatlas.science.resource import mean_power_density, predicted_speed
from tideatlas.science.tides import constituents
from tideatlas.science.tides.fit import fit_tides
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.science.tides.sampling import sampling_bias
from tideatlas.site.model import Site
from tideatlas.tasks.ratios import Ratios

# Raise when the same samples and settings would give other tides or another resource.
_VERSION = 3
_MONTH = np.timedelta64(2_629_800, "s")
_CONVERGENCE_MONTHS = (1, 2, 3, 6, 12, 24, 48, 96, 192)
_DAYS_TO_SEPARATE_N2 = 27.6
_DAYS_FOR_A_GRID = 85  # vessels sample sparsely and by day, which mixes more constituents

Values = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Analysis:
    """The settings for one grid or station. `period` is its first and last good sample.

    `strays` counts the records that were left out of that period for lying far from it.
    """

    lat: float
    site: Site
    ratios: Ratios
    period: tuple[np.datetime64, np.datetime64] | None
    strays: int = 0

    def fit(self, time: Times, u: Floats, v: Floats) -> TidalFit:
        tides = self.site.tides
        chosen = tides.constituents, tides.min_days, tides.robust, self.ratios.values
        return fit_tides(time, u, v, self.lat, *chosen)

    @property
    def start_and_end(self) -> tuple[np.datetime64, np.datetime64]:
        return self.period or (np.datetime64("2000-01-01", "ns"),) * 2

    @property
    def days(self) -> float:
        start, end = self.start_and_end
        return float((end - start) / np.timedelta64(1, "D"))

    @property
    def year(self) -> int:
        """The calendar year to predict: the one in which the record's middle lies."""
        start, end = self.start_and_end
        return int(str((start + (end - start) // 2).astype("datetime64[Y]")))

    @property
    def is_snapshot(self) -> bool:
        """Whether the whole record is too short to hold a tide, as a survey's is."""
        return self.days < self.site.tides.min_days

    @property
    def months(self) -> list[float]:
        """The lengths at which convergence is shown. The last is the whole record."""
        whole = self.days * float(np.timedelta64(1, "D") / _MONTH)
        return [*(each for each in _CONVERGENCE_MONTHS if each < 0.95 * whole), round(whole, 2)]

    @property
    def always_listed(self) -> Sequence[str]:
        """Constituents that are listed even if not fitted, so that selecting M2 never fails."""
        return self.site.tides.constituents or constituents.PRINCIPAL

    @property
    def coverage(self) -> dict[str, str]:
        edges = zip(("start", "end"), self.period or (), strict=False)
        return {f"time_coverage_{edge}": f"{np.datetime_as_string(t, 's')}Z" for edge, t in edges}


class Profile(NamedTuple):
    """Results at one place. Levels lie on the first axis, and constituents on any second one."""

    constituents: Sequence[str]
    values: Values


class Column(NamedTuple):
    """`convergence` has a profile for each of `Analysis.months`. `depth_average` has one level."""

    levels: Profile
    convergence: list[Profile]
    depth_average: Profile


class Samples(NamedTuple):
    """(time, level) velocities in order of time, with NaN for gaps.

    `edges` are the levels' heights, and `bed` and `surface` each sample's; NaN where unknown.
    """

    time: Times
    u: Floats
    v: Floats
    edges: Floats
    bed: Floats
    surface: Floats


def station_analysis(
    time: Times, lat: float, site: Site, ratios: Ratios
) -> tuple[Analysis, Booleans]:
    """The analysis of a station's sorted times, and which of them it keeps."""
    kept = without_strays(time)
    period = (time[kept][0], time[kept][-1]) if kept.any() else None
    return Analysis(lat, site, ratios, period, int((~kept).sum())), kept


def settings_key(site: Site, ratios: Ratios) -> dict[str, Any]:
    shared = {"tides", "water_density", "depth_average", "residual", "flood_bearing"}
    return {"version": _VERSION, "shared": site.model_dump(include=shared), "ratios": ratios.key()}


def analyse_column(samples: Samples, how: Analysis) -> tuple[Column, TidalFit]:
    time, u, v = samples[:3]
    fit = how.fit(time, u, v)
    values = _tides(fit, u, v, how) | constituent_quality(fit) | _resource(fit, u, v, how)
    for component, name in enumerate("uv"):
        values |= {f"{name}_{key}": each for key, each in fit.waves(component)._asdict().items()}
    start, end = to_seconds(np.array(how.start_and_end)).tolist()
    values |= sampling_bias(fit, fit.predict(time), np.isfinite(u), start, end)._asdict()

    counts = (np.searchsorted(time, how.start_and_end[0] + n * _MONTH) for n in how.months[:-1])
    growing = [*(how.fit(time[:n], u[:n], v[:n]) for n in counts), fit]
    convergence = [_principal(each) for each in growing]
    return Column(Profile(fit.names, values), convergence, _depth_averaged(samples, how)), fit


def constituent_quality(fit: TidalFit) -> Values:
    return {
        "resolution": fit.resolution,
        "snr": fit.signal_to_noise(),
        "variance_inflation": fit.variance_inflation,
    }


def outcome(fit: TidalFit) -> Values:
    return {
        "samples": fit.samples,
        "fit_status": fit.status,
        "variance_explained": fit.variance_explained,
        "condition_number": fit.condition_number,
    }


def report(tides: xr.Dataset, how: Analysis, *warnings: str) -> dict[str, Any]:
    """The number of cells with each status, and what the user should know."""
    status = tides["fit_status"].values
    counts = {each.name.lower(): int(np.count_nonzero(status == each)) for each in FitStatus}
    notes = [*warnings, *how.ratios.warnings]
    if how.strays:
        notes.append(
            f"Records months from the rest were left out ({how.strays:,}). Check their dates."
        )
    needed = _DAYS_FOR_A_GRID if "z" in tides.dims else _DAYS_TO_SEPARATE_N2
    if counts["fitted"] and how.days < needed:
        notes.append(
            f"{how.days:.0f} days cannot separate M2 from its neighbours, so its interval rests on "
            f"their usual sizes. Add data to make {needed:.0f} days."
        )
    return {"statuses": {name: n for name, n in counts.items() if n}, "warnings": notes}


def _tides(fit: TidalFit, u: Floats, v: Floats, how: Analysis) -> Values:
    values = fit.ellipses()._asdict() | outcome(fit)
    for component, (name, each) in enumerate({"u": u, "v": v}.items()):
        values[f"observed_mean_{name}"] = observed = finite_mean(each.astype(float), axis=0)
        # In a long record the plain mean of a rarely visited cell is leftover tide.
        values[f"mean_{name}"] = observed if how.is_snapshot else fit.mean[:, component]
        values[f"mean_{name}_ci"] = fit.mean_ci[:, component]
    return values


def _resource(fit: TidalFit, u: Floats, v: Floats, how: Analysis) -> Values:
    speed, predicted = np.hypot(u, v).astype(float), predicted_speed(fit, how.year)
    return {
        "power_density": mean_power_density(predicted, how.site.water_density),
        "speed_mean": predicted.mean(axis=0),
        "speed_p95": np.percentile(predicted, 95, axis=0),
        "observed_power_density": mean_power_density(speed, how.site.water_density),
        "observed_speed_mean": finite_mean(speed, axis=0),
    }


def _principal(fit: TidalFit) -> Profile:
    ellipses = fit.ellipses()._asdict()
    return Profile(fit.names, {name: ellipses[name] for name in CONVERGENCE})


def _depth_averaged(samples: Samples, how: Analysis) -> Profile:
    settings, known = how.site.depth_average, np.isfinite(samples.bed)
    typical = np.median(samples.bed[known]) if known.any() else np.nan
    bounds = samples.edges, np.where(known, samples.bed, typical), samples.surface
    part = settings.lower, settings.upper
    u, v = (
        depth_average(each, *bounds, part, settings.min_coverage)[:, None] for each in samples[1:3]
    )
    fit = how.fit(samples.time, u, v)
    return Profile(fit.names, _tides(fit, u, v, how) | {"bed": np.array([typical])})
