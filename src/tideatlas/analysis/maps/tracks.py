"""A vessel's archive as points of a map."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import xarray as xr

from tideatlas.analysis.assessment import assess_columns
from tideatlas.analysis.maps.points import Points, Source, Streams, shared_error
from tideatlas.analysis.profiles import FittedColumns, fit_columns, with_depth_averages
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.analysis.tie import Reference, Ties
from tideatlas.analysis.water import Samples, WaterColumns
from tideatlas.archive.records import good_velocity, range_to_bed
from tideatlas.schema.reports import Outcome, TrackReport
from tideatlas.science.arrays import (
    Complexes,
    Floats,
    as_flow,
    components,
    finite_mean,
    first_of_each,
    from_components,
    from_seconds,
    ratio,
    to_seconds,
)
from tideatlas.science.gridding import column_index, onto_levels
from tideatlas.science.maps.crossings import Gains, bins_of, fit_gains, sums_by
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.friction import FrictionalTide
from tideatlas.science.tides.periods import NODAL_CYCLE
from tideatlas.site.model import Grid

_MARGIN = 1000.0  # m; a track just outside the map tells of its edge, and of the tide
_PATCH = 25.0  # m
_STRETCHES, _WELL_SAMPLED = 5, 0.5
_WHOLE_DEPTH = WaterColumns(*map(np.array, ([[0.5]], [[[0.0, 1]]], [0.0], [1.0], [1.0])))


def track_samples(records: xr.Dataset, grid: Grid) -> Outcome[xr.Dataset | None, TrackReport]:
    """Each good profile's `lead`, which is its mean over the map's levels.

    For each small patch, `level` over `weight` is a level's flow as a share of the lead.
    """
    (x_axis, y_axis, z_axis), (u, v) = grid.axes, good_velocity(records)
    x, y = grid.frame.to_xy(records["lat"].values, records["lon"].values)
    near = np.isfinite(u).any(axis=1)
    for along, (first, last, _) in ((x, grid.x), (y, grid.y)):
        near &= (along > first - _MARGIN) & (along < last + _MARGIN)
    depth = records["instrument_depth"].values
    z = records["offset"].values[near] - depth[near, None]
    flow = as_flow(*onto_levels(z, u[near], v[near], z_axis))
    rows, flow = np.flatnonzero(near)[held := np.isfinite(flow).any(axis=1)], flow[held]
    inside = column_index(x[rows], y[rows], x_axis, y_axis) >= 0
    report: TrackReport = {"rows": len(rows), "inside": int(inside.sum())}
    if not len(rows):
        return Outcome(None, report)
    position, lead = (x + 1j * y)[rows], finite_mean(flow, axis=1).astype(np.complex64)
    _, first_rows, patch = np.unique(
        bins_of(position, _PATCH), return_index=True, return_inverse=True
    )
    bed = (-depth - range_to_bed(records))[rows, None]
    parts = {
        "level": (flow * lead.conj()[:, None]).real,
        "weight": np.abs(lead[:, None]) ** 2 * np.isfinite(flow),
        "bed": np.hstack([bed, np.isfinite(bed)]),
    }
    sums = {
        name: (("patch", f"{name}_axis"), _summed(patch, each, len(first_rows)))
        for name, each in parts.items()
    }
    pairs = {"position": position, "lead": lead}
    own = {
        name: (("row", "pair"), components(each).astype(np.float32)) for name, each in pairs.items()
    }
    places = {"patch_position": (("patch", "pair"), components(position[first_rows]))}
    return Outcome(
        xr.Dataset({"time": ("row", records["time"].values[rows])} | own | sums | places), report
    )


def _summed(label: np.ndarray, values: Floats, count: int) -> Floats:
    return np.column_stack([sums_by(label, np.nan_to_num(each), count) for each in values.T])


class _Tide:
    """Fits the signed speeds of crossings as a mooring's would be, and keeps the last fit."""

    def __init__(
        self, lat: float, settings: ColumnFitSettings, reference: Reference | None
    ) -> None:
        self._lat, self._settings, self._reference = lat, settings, reference

    def __call__(self, seconds: Floats, speed: Floats) -> Callable[[Floats], Floats]:
        time, column = from_seconds(seconds), speed[:, None].astype(np.float32)
        self.record = Record(self._lat, (time[0], time[-1]))
        self.samples = Samples(time, column, 0 * column, _WHOLE_DEPTH, passing=True)
        self.fitted = tied = fit_columns(self.samples, self.record, self._settings)
        if self._reference:
            flow = with_depth_averages(self.samples, self._settings.depth_average)
            tied = Ties.of(tied, seconds, flow, self.record, self._reference).in_place(tied)
        self.best = _first_series(tied)
        return lambda seconds: self.best.flow(from_seconds(seconds))[:, 0].real.astype(float)


def _first_series(fitted: FittedColumns) -> BestTide:
    fit, friction = fitted.fit, fitted.friction
    return BestTide(
        Constants(fit.names, fit.lat, fit.coefficients[:1]),
        FrictionalTide(friction.forcing, friction.exponent, friction.weights[:, :1]),
    )


def vessel_source(
    name: str,
    parts: Sequence[Mapping[str, np.ndarray]],
    lat: float,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
    reference: Reference | None,
) -> Source | str:
    """From what `track_samples` gave for the parts of its archive; or else why it is no use."""
    table = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    rows = first_of_each(table["time"])
    rows = rows[Record.of(table["time"][rows], lat)[1]]
    position, lead = (
        from_components(table[key][rows]).astype(complex) for key in ("position", "lead")
    )
    tide = _Tide(lat, settings, reference)
    if not (gains := fit_gains(to_seconds(table["time"][rows]), position, lead, tide)):
        return "has no long-term tide; a short survey needs resource.reference"
    tide(gains.seconds, gains.speed)
    found = assess_columns(tide.fitted, tide.samples, tide.record, assessment, reference=reference)
    power, rest, interval = (
        found.levels.values[f"power_density{end}"] for end in ("", "_unexplained", "_ci")
    )
    if not np.isfinite(power + interval).all():
        return "has no long-term tide; a short survey needs resource.reference"
    streams = Streams.of(tide.best.over(NODAL_CYCLE), lat, np.ones(1, complex))
    speed = (
        gains.gain * streams.speed[gains.forward.astype(int), 0] * np.cbrt(power / (power - rest))
    )
    shares, bed = _by_bin(table, gains)
    error = shared_error(power, interval)
    points = Points(
        position=gains.position,
        forward=gains.forward,
        speed=speed[:, None] * shares,
        direction=gains.direction,
        phase=streams.phase + gains.lag,
        bed=bed,
        part=_stretches(gains.position),
        covariance=gains.covariance + error**2,
    )
    return Source(
        name,
        points.where(np.isfinite(finite_mean(shares, axis=1))),
        tide.best,
        error,
        gains.seconds[[0, -1]].tolist(),
    )


def _by_bin(table: Mapping[str, np.ndarray], gains: Gains) -> tuple[Floats, Floats]:
    """For each gain: its well-sampled levels as shares of the lead, and its bed."""
    own = bins_of(from_components(table["patch_position"]), gains.bin_size)
    bins, label = np.unique(np.r_[gains.bin, own], return_inverse=True)
    wanted, patch = np.split(label, [len(gains.bin)])
    level, weight, bed = (
        _summed(patch, table[key], len(bins))[wanted] for key in ("level", "weight", "bed")
    )
    usable = (weight >= _WELL_SAMPLED * weight.max(axis=1, keepdims=True)) & (level > 0)
    return np.where(usable, ratio(level, weight), np.nan), ratio(*bed.T)


def route_axis(position: Complexes) -> complex:
    """The unit vector along which some places spread the most."""
    return complex(np.exp(0.5j * np.angle(np.sum((position - position.mean()) ** 2))))


def _stretches(position: Complexes) -> np.ndarray:
    along = (position / route_axis(position)).real
    return ((along - along.min()) * _STRETCHES // (np.ptp(along) + 1)).astype(int)
