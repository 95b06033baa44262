"""What a map holds in each cell, before any tide is assessed: a speed, its error, or why none."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.chart import Bed
from tideatlas.analysis.grid import grid_attributes, grid_coordinates
from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.maps import trials
from tideatlas.analysis.maps.joining import Joined
from tideatlas.analysis.maps.model_columns import ModelColumns
from tideatlas.analysis.maps.points import Source
from tideatlas.analysis.maps.tracks import route_axis
from tideatlas.errors import TideatlasError
from tideatlas.schema.maps import MAP_AXES, MapStatus
from tideatlas.schema.reports import ProductReport
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers
from tideatlas.science.maps.crossings import M2_RATE
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.site.model import Grid

MOST_ERROR = np.log(2) / (3 * Z_95)  # of the speed; the power might then be twice as great
_REACH_OF_A_SOUNDING = 300.0  # m
_NO_SHORE = (
    "With no chart or model it does not know the shore, so cells away from the data may be on "
    "land. "
    "Add a [chart]."
)
_UNVALIDATED = "No measurement lies in its model, so its figures are the model's, and unvalidated."


class Cells(NamedTuple):
    """A map's columns in the order (y, x). Levels come last, and are NaN where a cell is empty.

    `speed` is (stream, column, level): in m/s as `Streams` has it, or a factor on the model's
    `cell`. `error` is its standard error as a share, and `local_error` the part that the sources do
    not share. `direction` is (stream, column). `phase` is M2's, or how much later than the model's.
    """

    speed: Floats
    error: Floats
    local_error: Floats
    direction: Complexes
    phase: Floats
    bed: Floats
    cell: Integers

    def of(self, columns: slice | Integers) -> "Cells":
        return Cells._make(
            each[:, columns] if name in ("speed", "direction") else each[columns]
            for name, each in self._asdict().items()
        )


def estimate_map(
    sources: Sequence[Source],
    model: ModelColumns | None,
    chart: Bed | None,
    grid: Grid,
    shear_exponent: float,
) -> tuple[Cells, xr.DataTree, ProductReport]:
    """Estimate a map's cells from its sources, with any model and chart.

    It returns the cells; the groups `evidence`, `hold_out` and `next_measurements`; and a report.
    """
    joined, names = Joined.of(sources, grid, model, shear_exponent), [each.name for each in sources]
    x, y, z = (axis.centres for axis in grid.axes)
    places = (x + 1j * y[:, None]).ravel()
    tests = trials.hold_out(joined, names, grid, model is not None)
    cell = model.holding(places) if model else np.full(len(places), -1)
    bed, floor = _beds(joined, places, model, cell, chart, grid)

    found, (profile, shear_variance) = (
        joined.field.at(places * joined.turn),
        joined.profiles(places),
    )
    shares = (
        np.full(found.mean.shape, 0.5)
        if model
        else np.exp(3 * found.mean) / np.exp(3 * found.mean).sum(axis=0)
    )
    variance = np.einsum("ip,ijp,jp->p", shares, found.covariance, shares).clip(min=0)
    error = np.sqrt(
        tests.widen**2 * (variance + joined.field.scales.nugget**2)[:, None] + shear_variance
    )
    lead, everywhere = found.mean, np.ones(len(joined.source), bool)
    if model:
        smoothing = np.zeros(len(places))
        if (inside := cell >= 0).any():
            smoothing[inside] = model.smoothing(places[inside], cell[inside])
        error = np.hypot(error, smoothing[:, None] / 2)  # where the model's cells are coarse
        lead, phase = (
            np.tile(lead.mean(axis=0) + smoothing, (2, 1)),
            np.full(len(places), joined.lag),
        )
    else:
        phase = np.angle(joined.nearby(np.exp(1j * joined.points.phase), places, everywhere))
    metres = joined.nearest(places)[0] if len(joined.source) else np.full(len(places), np.nan)

    reasons = {
        MapStatus.LAND: (bed >= 0)[:, None] | bool(model) & (cell < 0)[:, None] & (chart is None),
        MapStatus.UNDER_THE_BED: z < floor[:, None],
        MapStatus.NOT_COVERED: ~model.covers(cell, np.where(bed < 0, bed, np.nan))
        if model
        else np.isnan(profile),
        MapStatus.OUT_OF_SIGHT: (
            np.zeros(len(places), bool) if model else _unseen(joined, places, chart, grid)
        )[:, None],
        MapStatus.TOO_UNSURE: error > MOST_ERROR,
    }
    status = np.select(np.broadcast_arrays(*reasons.values()), list(reasons), MapStatus.ESTIMATED)
    known = np.where(status == MapStatus.ESTIMATED, 1, np.nan)
    shared = min((each.error for each in sources), default=0)
    cells = Cells(
        speed=np.exp(lead[..., None] + profile) * known,
        error=error * known,
        local_error=np.sqrt((error**2 - shared**2).clip(min=0)) * known,
        direction=_directions(joined, places),
        phase=phase,
        bed=np.where(bed >= 0, np.nan, bed),
        cell=cell,
    )

    shape, place = (len(y), len(x)), grid_coordinates(grid, "surface")
    in_water = np.isin(status, (MapStatus.ESTIMATED, MapStatus.TOO_UNSURE))
    share = (1 - variance / joined.field.prior_variance).clip(0, 1)
    evidence = place.assign(
        map_status=(("z", "y", "x"), status.T.reshape(-1, *shape)),
        speed_error=(("z", "y", "x"), np.where(in_water, error, np.nan).T.reshape(-1, *shape)),
        measurement_distance=(("y", "x"), metres.reshape(shape)),
        measured_share=(("y", "x"), np.where(in_water.any(axis=1), share, np.nan).reshape(shape)),
    )
    strength = np.fmax.reduce(np.cbrt((cells.speed**3).mean(axis=0)) * np.exp(cells.error), axis=1)
    strength = strength * (model.speeds(cell) if model else 1)
    hope = strength.reshape(shape), grid, tests.widen
    groups = {
        "evidence": evidence,
        "hold_out": tests.group,
        "next_measurements": trials.next_measurements(
            joined, places.reshape(shape), in_water.max(axis=1).reshape(shape), *hope
        ),
    }
    used = [names[n] for n in np.unique(joined.source)]
    warnings = [
        f"{name} lies outside its model, so it was not used." for name in names if name not in used
    ]
    warnings += (
        tests.warnings + [_NO_SHORE] * (not model and not chart) + [_UNVALIDATED] * (not used)
    )
    counts = Counter(
        "fitted" if s == MapStatus.ESTIMATED else MapStatus(s).name.lower()
        for s in status.ravel().tolist()
    )
    attributes = grid_attributes(grid) | _about(joined, used, model is not None)
    tree = product_tree(groups, attributes, MAP_AXES)
    return cells, tree, {"statuses": dict(counts), "warnings": warnings}


def _about(joined: Joined, used: list[str], has_model: bool) -> dict[str, Any]:
    scales = joined.field.scales
    lengths = {"length_along_flow": round(scales.along), "length_across_flow": round(scales.across)}
    lag = {"model_lag_seconds": round(-joined.lag / M2_RATE)} if has_model else {}
    return {"sources": used, "validation": "validated" if used else "unvalidated"} | lengths | lag


def _beds(
    joined: Joined,
    places: Complexes,
    model: ModelColumns | None,
    cell: Integers,
    chart: Bed | None,
    grid: Grid,
) -> tuple[Floats, Floats]:
    """Each column's bed, or NaN; and the lowest that it can be taken to have water."""
    points = joined.points
    bed = chart.at(places) if chart else np.full(len(places), np.nan)
    if chart and len(points.position) and np.mean(chart.at(points.position) >= 0) > 0.5:
        raise TideatlasError(
            "The chart has land where most was measured. Check its `positive` and `crs`."
        )
    if grid.bathymetry:
        along, height = np.array(grid.bathymetry).T
        given = np.interp(places.real, along, height, left=np.nan, right=np.nan)
        bed = np.where(np.isnan(given), bed, given)
    if model and (inside := cell >= 0).any():
        modelled = model.beds(cell[inside])
        bed[inside] = np.where(np.isnan(bed[inside]) | (modelled == 0), modelled, bed[inside])
    sounded = joined.nearby(points.bed, places, np.isfinite(points.bed))
    if np.isfinite(points.bed).any():
        apart = np.abs(joined.nearby(points.position, places, np.isfinite(points.bed)) - places)
        bed = np.where(np.isnan(bed) & (apart < _REACH_OF_A_SOUNDING), sounded, bed)
    return bed, np.where(np.isnan(bed), sounded, bed)


def _unseen(joined: Joined, places: Complexes, chart: Bed | None, grid: Grid) -> Booleans:
    """Behind land, as seen from the nearest point. Off any chart, past the end of a route."""
    nearest = joined.nearest(places)[1]
    hidden = (
        chart.parts(places, joined.points.position[nearest])
        if chart
        else np.zeros(len(places), bool)
    )
    uncharted = np.isnan(chart.at(places)) if chart else ~hidden
    for source in np.unique(joined.source):
        if len(own := np.unique(joined.points.position[joined.source == source])) > 1:
            ends, along = ((each / route_axis(own)).real for each in (own, places))
            slack = max(grid.x[2], grid.y[2]) / 2
            beyond = (along < ends.min() - slack) | (along > ends.max() + slack)
            hidden |= uncharted & beyond & (joined.source[nearest] == source)
    return hidden


def _directions(joined: Joined, places: Complexes) -> Complexes:
    """As (stream, place). A stream that was not seen at all is the other one reversed."""
    points = joined.points
    back, forth = (
        joined.nearby(points.direction, places, points.forward == side) for side in (0, 1)
    )
    both = np.where(np.isnan([back, forth]), [-forth, -back], [back, forth])
    return np.exp(1j * np.angle(both))
