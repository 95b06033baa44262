"""What a source says of the long-term flow at some points of a map."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import scipy
import xarray as xr

from tideatlas.analysis.columns import Column
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, ratio, to_seconds
from tideatlas.science.resource.statistics import principal_axis
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.friction import FrictionalTide
from tideatlas.science.tides.periods import NODAL_CYCLE
from tideatlas.site.model import Grid

_OF_THE_TIME = 0.8  # the share of a source's variance that is of its seasons and its years
_STREAM_ERROR, _UNKNOWN_HEIGHT = 0.01, 0.07  # standard errors of a mooring's speed, as shares


class Streams(NamedTuple):
    """The (stream, series) `speed` and unit `direction` of some tides, and each one's `phase`.

    The streams are against and then along each tide's own axis. A speed is the cube root of twice
    the mean of what that stream gives to speed cubed, in m/s. The phase is M2's lag along the axis.
    """

    speed: Floats
    direction: Complexes
    phase: Floats

    @classmethod
    def of(cls, flow: Complexes, lat: float, axis: Complexes | None = None) -> Self:
        """From a (time, series) flow over `NODAL_CYCLE`."""
        along = (flow * (principal_axis(flow) if axis is None else axis).conj().astype("c8")).real
        squares = flow.real**2 + flow.imag**2
        weights = [np.where(side, squares, 0 * squares) for side in (along <= 0, along > 0)]
        cubes = [2 * (each * np.sqrt(squares)).mean(axis=0, dtype=float) for each in weights]
        directions = np.exp(1j * np.angle([(each * flow).sum(axis=0) for each in weights]))
        cosine, sine = NODAL_CYCLE.basis(["M2"], lat)[:, 1:].T @ along
        return cls(np.cbrt(cubes), directions, np.arctan2(sine, cosine))


class Points(NamedTuple):
    """Each is one stream at a `position`, x + i y, with a `speed` for each of the map's levels.

    `speed`, `direction` and `phase` are as in `Streams`. `covariance` is that of the logarithms of
    the speeds. `bed` is metres up from the mean surface. `part` numbers the stretches of a track.
    """

    position: Complexes
    forward: Booleans
    speed: Floats
    direction: Complexes
    phase: Floats
    bed: Floats
    part: Integers
    covariance: Floats

    @property
    def mean_phase(self) -> float:
        return float(np.angle(np.exp(1j * self.phase).sum()))

    def facing(self, phase: float) -> "Points":
        """With the stream that runs at about this phase as the forward one."""
        if np.cos(self.phase - phase).mean() >= 0:
            return self
        return self._replace(forward=~self.forward, phase=self.phase + np.pi)

    def where(self, kept: Booleans) -> "Points":
        return Points._make(
            [*(each[kept] for each in self[:-1]), self.covariance[np.ix_(kept, kept)]]
        )

    @classmethod
    def joined(cls, parts: Sequence["Points"], levels: int) -> "Points":
        none = np.zeros(0)
        empty = none + 0j, none > 0, np.zeros((0, levels)), none + 0j, none, none, none.astype(int)
        fields = (
            np.concatenate(each) for each in zip(empty, *(part[:-1] for part in parts), strict=True)
        )
        return cls._make(
            [
                *fields,
                scipy.linalg.block_diag(np.zeros((0, 0)), *(part.covariance for part in parts)),
            ]
        )


class Source(NamedTuple):
    """A mooring's or a vessel's `points`; a `tide` of one series, which shows how its flow goes in
    time; and the standard `error` that all its long-term speeds share. `span` is its first and
    last time, in seconds since 1970.
    """

    name: str
    points: Points
    tide: BestTide
    error: float
    span: list[float]

    @classmethod
    def of_fields(cls, name: str, fields: Sequence[Any]) -> Self:
        """The inverse of `fields`."""
        points, harmonic, friction, error, span = fields
        tide = BestTide(Constants(**harmonic), FrictionalTide(**friction))
        return cls(name, Points(*points), tide, error, span)

    @property
    def fields(self) -> list[Any]:
        """All but its name, as arrays and plain values."""
        return [
            self.points,
            vars(self.tide.harmonic),
            vars(self.tide.friction),
            self.error,
            self.span,
        ]


def common_errors(sources: Sequence[Source]) -> Floats:
    """The covariance between different sources' errors. Those of one time shared its weather."""
    start, end = np.array([each.span for each in sources]).reshape(-1, 2).T
    overlap = (np.minimum.outer(end, end) - np.maximum.outer(start, start)).clip(min=0)
    scale = np.array([each.error for each in sources]) / np.sqrt(end - start + 1)
    return _OF_THE_TIME * overlap * np.outer(scale, scale) * (1 - np.eye(len(sources)))


def shared_error(power: Floats, interval: Floats) -> float:
    return float(np.nanmedian(ratio(interval, 3 * Z_95 * power)))


def station_source(name: str, station: xr.DataTree, grid: Grid, charted: float) -> Source | str:
    """From its published groups, over a `charted` bed that may be NaN; or else why it is no use."""
    tides, resource, model = (
        station[n].to_dataset().load() for n in ("tides", "resource", "tide_model")
    )
    column, power = (
        Column.of(tides, resource, station.attrs, model),
        resource["power_density"].values,
    )
    if not (known := np.isfinite(power) & column.fitted).any():
        return "has no long-term tide"
    flow = column.tide.over(NODAL_CYCLE)[:, known]
    axis = principal_axis(flow.mean(axis=1, keepdims=True))
    streams = Streams.of(flow, station.attrs["nodal_lat"], axis)
    unexplained = resource["power_density_unexplained"].values[known]
    speed = streams.speed * np.cbrt(ratio(power[known], power[known] - unexplained))

    surface = column.surface if np.isfinite(column.surface) else column.bed - charted
    z, levels, doubt = column.centres[known] - surface, grid.axes[2], 0.0
    if len(column.centres) == 1 and (np.isnan(surface) or np.isnan(z[0])):
        on_levels, doubt = speed.repeat(levels.size, axis=1), _UNKNOWN_HEIGHT
    elif np.isnan(surface):
        return "has no known depth; set its water_depth"
    else:
        reached = (levels.centres >= z.min() - levels.step / 2) & (
            levels.centres <= z.max() + levels.step / 2
        )
        on_levels = np.where(
            reached, [np.interp(levels.centres, z, each) for each in speed], np.nan
        )
    if np.isnan(on_levels).all():
        return "has no tide at the depths of z"
    x, y = grid.frame.to_xy(tides["lat"].values[None], tides["lon"].values[None])
    error = shared_error(power, resource["power_density_ci"].values)
    edges = (station.attrs[f"time_coverage_{edge}"].removesuffix("Z") for edge in ("start", "end"))
    span = to_seconds(np.array(list(edges), "datetime64[s]")).tolist()
    middle, both = int(np.argsort(power[known])[known.sum() // 2]), np.ones(2)
    points = Points(
        position=(x + 1j * y).repeat(2),
        forward=np.array([False, True]),
        speed=on_levels,
        direction=streams.direction[:, middle],
        phase=both * streams.phase[middle],
        bed=both * (column.bed - column.surface),
        part=np.zeros(2, int),
        covariance=error**2 + doubt**2 + _STREAM_ERROR**2 * np.eye(2),
    )
    return Source(name, points, column.at(column.centres[known][[middle]]), float(error), span)
