"""The sources' points, and any model, joined into one estimate for every cell of a map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.analysis.maps.model_columns import ModelColumns
from tideatlas.analysis.maps.points import Points, Source, Streams, common_errors
from tideatlas.science.arrays import Complexes, Floats, Integers, components, finite_mean, ratio
from tideatlas.science.maps.field import OF_A_FLOW, OF_A_MODEL_S_ERROR, Field
from tideatlas.science.resource.statistics import principal_axis
from tideatlas.science.tides.periods import NODAL_CYCLE
from tideatlas.site.model import Grid

_SLOWEST = 0.05  # of the usual speed; the logarithm of less would swamp the rest
_SERIES_AT_ONCE, _NEIGHBOURS, _PLACES_AT_ONCE = 400, 8, 2000
# Standard errors of a level's speed over its column's: at least, and if nothing measured that
# level.
_LEAST_SHEAR_ERROR, _UNMEASURED_LEVEL = 0.005, 0.03
_PULL_OF_THE_USUAL = 0.05  # in points


class Joined(NamedTuple):
    """All the `points`, by the number of each one's `source`, and the `field` that was fitted.

    Its values are logarithms of speed over the `usual` profile; or with a model, over the model's.
    `shear` is each (point, level)'s departure from that. `turn` takes x + i y to the field's axes.
    `lag` is how much later than the model the flow is, in radians of M2.
    """

    points: Points
    source: Integers
    field: Field
    usual: Floats
    shear: Floats
    turn: complex
    lag: float

    @classmethod
    def of(
        cls,
        sources: Sequence[Source],
        grid: Grid,
        model: ModelColumns | None,
        shear_exponent: float,
    ) -> "Joined":
        """The first source says which stream is forward."""
        phase = sources[0].points.mean_phase if sources else 0
        points = Points.joined([each.points.facing(phase) for each in sources], grid.axes[2].size)
        source = np.repeat(np.arange(len(sources)), [len(each.points.position) for each in sources])
        speed, lag = points.speed, 0.0
        floor = _SLOWEST * np.nanmedian(speed) if len(speed) else 0
        speed = speed.clip(min=floor)
        if model and len(speed):
            modelled, later = _modelled(points, model, shear_exponent)
            speed = speed / modelled.clip(min=floor)
            kept = np.isfinite(speed).any(axis=1)
            points, source, speed, later = (
                points.where(kept),
                source[kept],
                speed[kept],
                later[kept],
            )
            lag = float(
                np.median([np.median(later[source == n]) for n in np.unique(source)] or [0])
            )
        lead, usual, shear = _by_level(np.log(speed))
        if model:
            usual = np.nan_to_num(usual)
        else:
            lead, usual = lead - lead.mean(), usual + lead.mean()
        x_axis = np.exp(1j * np.radians(90 - grid.x_bearing))
        turn = complex(np.exp(-0.5j * np.angle(np.sum((points.direction / x_axis) ** 2))))
        belief = OF_A_MODEL_S_ERROR if model else OF_A_FLOW
        noise = points.covariance + common_errors(sources)[np.ix_(source, source)]
        field = Field.fit(points.position * turn, points.forward, lead, noise, belief)
        return cls(points, source, field, usual, shear, turn, lag)

    def profiles(self, places: Complexes) -> tuple[Floats, Floats]:
        """For each (place, level): the logarithm of its speed over the field's, and its
        variance.
        """
        known, shear = np.isfinite(self.shear), np.nan_to_num(self.shear)
        overall = np.nan_to_num(finite_mean(self.shear**2, axis=0), nan=_UNMEASURED_LEVEL**2)
        means, variances = [], []
        for part in np.array_split(places * self.turn, len(places) // _PLACES_AT_ONCE + 1):
            near = self.field.correlation(part, self.field.position, shrunk=6)
            weight = near @ known + _PULL_OF_THE_USUAL
            means.append(mean := near @ shear / weight)
            variances.append((near @ shear**2 + _PULL_OF_THE_USUAL * overall) / weight - mean**2)
        return self.usual + np.vstack(means), np.vstack(variances) + _LEAST_SHEAR_ERROR**2

    def nearby(self, values: np.ndarray, places: Complexes, among: np.ndarray) -> np.ndarray:
        """The mean of some points' values at each place, by inverse distance. NaN if there are
        none.
        """
        if not len(rows := np.flatnonzero(among)):
            return np.full(len(places), np.nan, values.dtype)
        tree = scipy.spatial.KDTree(components(self.points.position[rows]))
        metres, nearest = tree.query(components(places), np.arange(min(_NEIGHBOURS, len(rows))) + 1)
        weights = 1 / (metres + 1) ** 2
        return (values[rows][nearest] * weights).sum(axis=1) / weights.sum(axis=1)

    def nearest(self, places: Complexes) -> tuple[Floats, Integers]:
        """The metres to the nearest point, and its number. There must be one."""
        return scipy.spatial.KDTree(components(self.points.position)).query(components(places))


def _modelled(points: Points, model: ModelColumns, exponent: float) -> tuple[Floats, Floats]:
    """The model's speed for each (point, level), and how much later each point's phase is."""
    speed, later = np.full(points.speed.shape, np.nan), np.full(len(points.speed), np.nan)
    cells, levels = model.holding(points.position), points.speed.shape[1]
    if not len(inside := np.flatnonzero(cells >= 0)):
        return speed, later
    tide = model.tides(cells[inside], points.bed[inside], exponent)
    smoothing = np.exp(model.smoothing(points.position[inside], cells[inside]))
    for part in np.array_split(np.arange(len(inside)), len(inside) * levels // _SERIES_AT_ONCE + 1):
        rows = inside[part]
        flow = tide.of_columns(part).over(NODAL_CYCLE)
        if not flow.size:
            continue
        streams = Streams.of(
            flow,
            model.lat,
            principal_axis(finite_mean(flow.reshape(len(flow), -1, levels), 2)).repeat(levels),
        )
        waves = finite_mean(np.exp(1j * streams.phase).reshape(-1, levels), axis=1)
        turned = np.exp(1j * points.phase[rows]) * waves.conj()
        # The model's own axis may point either way.
        along = (turned.real > 0) == points.forward[rows]
        by_stream = streams.speed.reshape(2, -1, levels)
        speed[rows] = by_stream[along.astype(int), np.arange(len(rows))] * smoothing[part, None]
        later[rows] = np.arctan(ratio(turned.imag, turned.real))
    return speed, later


def _by_level(values: Floats) -> tuple[Floats, Floats, Floats]:
    """(point, level) values as the sum of one for each point, one for each level, and the rest."""
    usual = np.zeros(values.shape[1])
    for _ in range(20):
        lead = finite_mean(values - usual, axis=1)
        usual = finite_mean(values - lead[:, None], axis=0)
    return lead, usual, values - lead[:, None] - usual
