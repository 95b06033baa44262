"""A mooring's greatest astronomical current and its return levels, at each height."""

import numpy as np
import xarray as xr

from tideatlas.analysis.columns import Column
from tideatlas.science.arrays import Complexes, Times, ratio, to_seconds
from tideatlas.science.design.gust_climate import GustClimate
from tideatlas.science.design.return_levels import (
    LEAST_YEARS,
    RETURN_YEARS,
    DailyPeaks,
    ReturnStatus,
    return_levels,
)
from tideatlas.science.design.tidal_peaks import (
    DAYS_IN_A_YEAR,
    daily_tide,
    greatest_speeds,
    observed_peaks,
)
from tideatlas.science.resource.statistics import principal_axis
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.periods import NODAL_CYCLE
from tideatlas.science.turbulence.summary import TO_THE_90TH_PERCENTILE

_PEAK_OVER_MEAN = 1.5  # the relative error of the tide's peak, over that of its mean speed
_FAST = 0.7  # of the fastest class with bursts; slower ones say little of gusts at a peak
_FEWEST_BURSTS = 8
_BY_PERIOD = ("return_period", "stream", "height")


def extremes(
    station: xr.DataTree,
    time: Times,
    flow: Complexes,
    by_speed: xr.Dataset | None,
    flood_bearing: float | None,
    burst_seconds: float,
) -> xr.Dataset:
    """The greatest astronomical speed and the return levels at each height, in m/s.

    `station` has the groups of the tides and the resource. `flow` is the (time, height) mean flow
    as east + i north, and `by_speed` is any `turbulence_by_speed`.
    """
    tides, resource, model = (station[n].to_dataset() for n in ("tides", "resource", "tide_model"))
    tide, heights = Column.of(tides, resource, station.attrs, model).tide, flow.shape[1]
    greatest, years = np.full((heights, 2), np.nan), np.zeros(heights)
    levels, errors = np.full((2, 2, len(RETURN_YEARS), 3, heights), np.nan)
    if tide.predicts.any():
        axis = principal_axis(tide.over(NODAL_CYCLE), flood_bearing)
        greatest = greatest_speeds(tide, axis)
        days, *peaks = observed_peaks(to_seconds(time), flow, tide.flow(time), axis)
        whole = np.isfinite(peaks[0][..., 0])
        years = whole.sum(axis=0) / DAYS_IN_A_YEAR
        if len(long_enough := np.flatnonzero(years >= LEAST_YEARS[0])):
            daily = daily_tide(tide, axis)
            greatest = np.maximum(greatest, daily.max(axis=0))
        for level in long_enough.tolist():
            rows = whole[:, level]
            own = DailyPeaks(daily[:, level], days[rows], *(each[rows, level] for each in peaks))
            gusts = [] if by_speed is None else _gusts(by_speed.isel(height=level), burst_seconds)
            found = return_levels(own, gusts)
            levels[: len(found[0]), ..., level], errors[: len(found[0]), ..., level] = found

    too_short = years < LEAST_YEARS[:, None]
    levels = np.where(too_short[:, None], np.nan, levels)
    greatest = np.vstack([greatest.max(axis=1), greatest.T])
    if flood_bearing is None:
        greatest[1:] = levels[:, :, 1:] = np.nan
    margin = ratio(resource["speed_mean_ci"].values, resource["speed_mean"].values)
    intervals = np.hypot(Z_95 * errors, margin * levels)
    reasons = {
        ReturnStatus.NO_TIDAL_FIT: ~tide.predicts,
        ReturnStatus.TOO_SHORT: too_short,
        ReturnStatus.WITHOUT_GUSTS: np.isnan(levels[1, :, 0]),
    }
    status = np.select(list(reasons.values()), list(reasons), ReturnStatus.COMPUTED)
    variables = {
        "astronomical_speed_max": (_BY_PERIOD[1:], greatest),
        "astronomical_speed_max_ci": (_BY_PERIOD[1:], _PEAK_OVER_MEAN * margin * greatest),
        "return_status": (_BY_PERIOD[::2], status),
        "measured_years": ("height", years),
    }
    for name, own, interval in zip(("return_speed", "return_gust"), levels, intervals, strict=True):
        variables |= {name: (_BY_PERIOD, own), f"{name}_ci": (_BY_PERIOD, interval)}
    return xr.Dataset(variables, {"return_period": RETURN_YEARS})


def _gusts(by_speed: xr.Dataset, burst_seconds: float) -> list[GustClimate]:
    """For the flood and the ebb, from one height's fast classes; or for neither.

    A stream with too few bursts of its own takes those of both.
    """
    both, *sides = (_gust_factors(by_speed.isel(stream=stream)) for stream in range(3))
    if both is None:
        return []
    return [GustClimate.of(*(own or both), burst_seconds) for own in sides]


def _gust_factors(classes: xr.Dataset) -> tuple[float, float] | None:
    """Their mean and standard deviation in the fast classes."""
    mean, speed = classes["gust_factor"].values, classes["speed_class"].values
    counts = classes["bursts"].values * np.isfinite(mean)
    counts = counts * (speed >= _FAST * np.max(speed * (counts > 0)))
    if counts.sum() < _FEWEST_BURSTS:
        return None
    within = (classes["characteristic_gust_factor"].values - mean) / TO_THE_90TH_PERCENTILE
    mean, within = np.nan_to_num(mean), np.nan_to_num(within)
    whole = counts @ mean / counts.sum()
    squares = (counts - 1).clip(min=0) @ within**2 + counts @ (mean - whole) ** 2
    return float(whole), float(np.sqrt(squares / (counts.sum() - 1)))
