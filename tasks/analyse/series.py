"""The analyses that grids, moorings and models share, at every level of some water columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.atlas.registry import CONVERGENCE
from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Integers,
    Times,
    finite_mean,
    to_seconds,
    without_strays,
)
from tideatlas.science.depth_average import depth_average
from tideatlas.science.resource.averaging import average_runs
from tideatlas.science.resource.long_term import Seen, predicted_year
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.statistics import flow_statistics
from tideatlas.science.tides import constituents
from tideatlas.science.tides.fit import fit_tides
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.science.tides.sampling import sampling_bias
from tideatlas.site.model import Site
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.resource import Values, Water, assess

# Raise when the same samples and settings would give other tides or another resource.
_VERSION = 3
_MONTH = np.timedelta64(2_629_800, "s")
_CONVERGENCE_MONTHS = (1, 2, 3, 6, 12, 24, 48, 96, 192)
_DAYS_TO_SEPARATE_N2 = 27.6
_DAYS_FOR_A_GRID = 85  # vessels sample sparsely and by day, which mixes more constituents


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
        """The calendar year to predict: the site's, or the one that holds the record's middle."""
        start, end = self.start_and_end
        middle = start + (end - start) // 2
        return self.site.resource.year or int(str(middle.astype("datetime64[Y]")))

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
    """Results in a run of `columns`, with any further axes, such as constituent, after the first.

    The first axis holds the levels of one column, then those of the next; or one value for each.
    """

    constituents: Sequence[str]
    values: Values
    columns: int = 1


class Columns(NamedTuple):
    """`convergence` has a profile for each of `Analysis.months`, or none."""

    levels: Profile
    convergence: list[Profile]
    depth_average: Profile


class Samples(NamedTuple):
    """(time, series) velocities in order of time, with NaN for gaps.

    The series are the levels of `water`'s first column, then those of the next. `bed` and `surface`
    are (time, column), with NaN where only the usual ones are known. A column that `dries` is
    not fitted.
    """

    time: Times
    u: Floats
    v: Floats
    water: Water
    bed: Floats | float = np.nan
    surface: Floats | float = np.nan
    dries: Booleans | bool = False


def station_analysis(
    time: Times, lat: float, site: Site, ratios: Ratios
) -> tuple[Analysis, Booleans]:
    """The analysis of a station's sorted times, and which of them it keeps."""
    kept = without_strays(time)
    period = (time[kept][0], time[kept][-1]) if kept.any() else None
    return Analysis(lat, site, ratios, period, int((~kept).sum())), kept


def settings_key(site: Site, ratios: Ratios, currents: bool = True) -> dict[str, Any]:
    """What decides the analyses of currents, or those of a water level."""
    shared = {"tides": True, "resource": {"year"}}
    if currents:
        names = ("water_density", "depth_average", "residual", "flood_bearing", "resource")
        shared |= dict.fromkeys(names, True) | {"turbulence": {"burst_seconds"}}
    turbines = [(name, each.model_dump()) for name, each in site.turbines.items() if currents]
    settings = site.model_dump(include=shared)  # type: ignore[arg-type]
    return {"version": _VERSION, "shared": settings, "turbines": turbines, "ratios": ratios.key()}


def analyse_columns(
    samples: Samples, how: Analysis, check_sampling: bool = True
) -> tuple[Columns, TidalFit]:
    time, u, v, water = samples[:4]
    dries = np.broadcast_to(samples.dries, len(water.bed)).repeat(water.centres.shape[1])
    fit = how.fit(time, u, v).withheld(dries, FitStatus.DRIES)
    values = _tides(fit, u, v, how) | constituent_quality(fit)
    for component, name in enumerate("uv"):
        values |= {f"{name}_{key}": each for key, each in fit.waves(component)._asdict().items()}

    predicted, valid = fit.predict(time), np.isfinite(u)
    flows = u + 1j * v, np.where(valid, predicted.view(complex)[..., 0], np.nan)
    window = how.site.turbulence.burst_seconds
    seen = Seen(*(average_runs(time, each.astype(np.complex64), window) for each in flows))
    values |= assess(fit, seen, water, how.site, how.year)

    convergence = []
    if check_sampling:
        start, end = to_seconds(np.array(how.start_and_end)).tolist()
        values |= sampling_bias(fit, predicted, valid, start, end)._asdict()
        counts = (np.searchsorted(time, how.start_and_end[0] + n * _MONTH) for n in how.months[:-1])
        growing = [*(how.fit(time[:n], u[:n], v[:n]) for n in counts), fit]
        convergence = [_principal(each, len(water.bed)) for each in growing]
    levels = Profile(fit.names, values, len(water.bed))
    return Columns(levels, convergence, _depth_averaged(samples, fit.samples, how)), fit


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
    if counts["fitted"] and "mean_u" in tides and how.site.flood_bearing is None:
        notes.append("Nothing is given by ebb and flood. Set flood_bearing for that.")
    return {"statuses": {name: n for name, n in counts.items() if n}, "warnings": notes}


def _tides(fit: TidalFit, u: Floats, v: Floats, how: Analysis) -> Values:
    values = fit.ellipses()._asdict() | outcome(fit)
    for component, (name, each) in enumerate({"u": u, "v": v}.items()):
        values[f"observed_mean_{name}"] = observed = finite_mean(each.astype(float), axis=0)
        # In a long record the plain mean of a rarely visited cell is leftover tide.
        values[f"mean_{name}"] = observed if how.is_snapshot else fit.mean[:, component]
        values[f"mean_{name}_ci"] = fit.mean_ci[:, component]
    return values


def _principal(fit: TidalFit, columns: int) -> Profile:
    ellipses = fit.ellipses()._asdict()
    return Profile(fit.names, {name: ellipses[name] for name in CONVERGENCE}, columns)


def _depth_averaged(samples: Samples, counts: Integers, how: Analysis) -> Profile:
    settings, water, site = how.site.depth_average, samples.water, how.site
    bed, surface = (
        np.broadcast_to(np.where(np.isnan(own), usual, own), (len(samples.time), len(usual)))
        for own, usual in ((samples.bed, water.bed), (samples.surface, water.surface))
    )
    rule = (settings.lower, settings.upper), settings.min_coverage
    u, v = (
        np.column_stack(
            [
                depth_average(column, water.bounds[n], bed[:, n], surface[:, n], *rule)
                for n, column in enumerate(np.hsplit(component, len(water.bed)))
            ]
        )
        for component in (samples.u, samples.v)
    )
    fit = how.fit(samples.time, u, v).withheld(np.asarray(samples.dries), FitStatus.DRIES)
    # On a slope, the few profiles that cover enough of the column are all from its deep end.
    both = np.column_stack([fit.samples, counts.reshape(water.centres.shape)])
    fit = fit.withheld(~well_sampled(both, axis=1)[:, 0], FitStatus.TOO_FEW_SAMPLES)
    flow = predicted_year(fit, how.year)
    values = flow_statistics(flow, site.water_density, site.flood_bearing, smooth=True)
    return Profile(fit.names, values | _tides(fit, u, v, how) | {"bed": water.bed}, len(water.bed))
