"""The analyses that grids, moorings and models share, at every level of some water columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    Integers,
    Times,
    as_flow,
    components,
    to_seconds,
    without_strays,
)
from tideatlas.science.depth_average import depth_average
from tideatlas.science.resource.averaging import average_runs
from tideatlas.science.resource.long_term import Seen, predicted_year
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.statistics import flow_statistics
from tideatlas.science.tallies import flow_means
from tideatlas.science.tides import constituents
from tideatlas.science.tides.ellipses import Ellipses
from tideatlas.science.tides.fit import fit_tides
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.science.tides.sampling import sampling_bias
from tideatlas.science.tides.settled import Memory
from tideatlas.site.model import Site
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.resource import Values, Water, assess

# Raise when the same samples and settings would give other tides or another resource.
_VERSION = 5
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

    def fit(
        self, time: Times, u: Floats, v: Floats, brief: bool = False, memory: Memory | None = None
    ) -> TidalFit:
        tides = self.site.tides
        chosen = tides.constituents, tides.min_days, tides.robust, self.ratios.values
        return fit_tides(time, u, v, self.lat, *chosen, brief, memory)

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
    The levels begin at `lowest`.
    """

    constituents: Sequence[str]
    values: Values
    columns: int = 1
    lowest: int = 0


class Columns(NamedTuple):
    levels: Profile
    depth_average: Profile


class Samples(NamedTuple):
    """(time, series) velocities in order of time, with NaN for gaps.

    The series are the levels of `water`'s first column, then those of the next. `bed` and `surface`
    are (time, column), with NaN where only the usual ones are known. A column that `dries` is
    not fitted. Empty levels may be left off both ends; the first that is given is `lowest`.
    """

    time: Times
    u: Floats
    v: Floats
    water: Water
    bed: Floats | float = np.nan
    surface: Floats | float = np.nan
    dries: Booleans | bool = False
    lowest: int = 0


class Analysed(NamedTuple):
    """The results, the fit of the levels, and its (time, series) flow at the samples' times.

    `observed` is the flow that the observed statistics were taken from.
    """

    columns: Columns
    fit: TidalFit
    fitted: Complexes
    observed: Complexes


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
    samples: Samples, how: Analysis, check_sampling: bool = True, memory: Memory | None = None
) -> Analysed:
    time, water, flow = samples.time, samples.water, as_flow(samples.u, samples.v)
    count, levels = water.centres.shape
    # One fit takes the levels and their depth averages, which share a basis.
    both = np.hstack([flow, _depth_averages(flow, samples, how)])
    dries = np.broadcast_to(samples.dries, count)
    fits = how.fit(time, both.real, both.imag, memory=memory)
    fits = fits.withheld(np.r_[dries.repeat(levels), dries], FitStatus.DRIES)
    fit, averaged = fits.of(slice(count * levels)), fits.of(slice(count * levels, None))

    values = _tides(fit, flow, how)
    for component, name in enumerate("uv"):
        values |= {f"{name}_{key}": each for key, each in fit.waves(component)._asdict().items()}
    fitted, valid = fit.flow(time), np.isfinite(flow)
    flows = flow.astype(np.complex64, copy=False), np.where(valid, fitted, np.nan)
    seen = Seen(*(average_runs(time, each, how.site.turbulence.burst_seconds) for each in flows))
    values |= assess(fit, seen, water, how.site, how.year)

    if check_sampling:
        start, end = to_seconds(np.array(how.start_and_end)).tolist()
        values |= sampling_bias(fit, components(fitted), valid, start, end)._asdict()
    whole = _whole_columns(averaged, both[:, count * levels :], fit.samples, water, how)
    profile = Profile(fit.names, values, count, samples.lowest)
    return Analysed(Columns(profile, whole), fit, fitted, seen.observed)


def constituent_quality(fit: TidalFit, ellipses: Ellipses) -> Values:
    return {
        "resolution": fit.resolution,
        "snr": ellipses.signal_to_noise(),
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


def _tides(fit: TidalFit, flow: Complexes, how: Analysis) -> Values:
    ellipses, interval = fit.ellipses(), fit.mean_ci
    values = ellipses._asdict() | constituent_quality(fit, ellipses) | outcome(fit)
    observed = components(flow_means(flow).flow)
    for component, name in enumerate("uv"):
        values[f"observed_mean_{name}"] = observed[:, component]
        # In a long record the plain mean of a rarely visited cell is leftover tide.
        values[f"mean_{name}"] = (observed if how.is_snapshot else fit.mean)[:, component]
        values[f"mean_{name}_ci"] = interval[:, component]
    return values


def _depth_averages(flow: Complexes, samples: Samples, how: Analysis) -> Complexes:
    """As (time, column)."""
    settings, water = how.site.depth_average, samples.water
    bed, surface = (
        np.where(np.isnan(own), usual, own)
        for own, usual in ((samples.bed, water.bed), (samples.surface, water.surface))
    )
    profiles = flow.reshape(len(flow), *water.centres.shape)
    rule = (settings.lower, settings.upper), settings.min_coverage
    return depth_average(profiles, water.bounds, bed, surface, *rule)


def _whole_columns(
    fit: TidalFit, flow: Complexes, level_samples: Integers, water: Water, how: Analysis
) -> Profile:
    """From the depth averages and their fit."""
    # On a slope, the few profiles that cover enough of the column are all from its deep end.
    both = np.column_stack([fit.samples, level_samples.reshape(water.centres.shape)])
    fit = fit.withheld(~well_sampled(both, axis=1)[:, 0], FitStatus.TOO_FEW_SAMPLES)
    year, site = predicted_year(fit, how.year), how.site
    values = flow_statistics(year, site.water_density, site.flood_bearing, smooth=True)
    return Profile(fit.names, values | _tides(fit, flow, how) | {"bed": water.bed}, len(water.bed))
