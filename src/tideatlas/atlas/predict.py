"""Currents and water levels at any time, from a published atlas alone."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.analysis.columns import Column, depth_averaged_tide, level_constants
from tideatlas.atlas import coverage
from tideatlas.atlas.coverage import Place
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.errors import CoverageError, TideatlasError
from tideatlas.schema.families import Quantity
from tideatlas.schema.products import COORDINATES, PREDICTION
from tideatlas.schema.variables import describe
from tideatlas.science.arrays import Complexes, Floats, Times, from_seconds, to_seconds
from tideatlas.science.frames import bearing_of
from tideatlas.science.resource.statistics import principal_axis
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.events import crests, crossings
from tideatlas.science.tides.periods import Period

_EVENT_STEP = 300.0  # s
_YEARS = (1800, 2250)


def predict(
    atlas: AtlasOrStore,
    time: Any,
    lat: float | None = None,
    lon: float | None = None,
    *,
    depth: float | None = None,
    height: float | None = None,
    z: float | None = None,
    source: str | None = None,
    events: bool = True,
    harmonic: bool = False,
) -> xr.Dataset:
    """Predict the tidal current and mean flow at one position.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    time : array_like
        One time or many, as `numpy.datetime64`, datetimes or ISO 8601 text. Without a zone, UTC.
    lat, lon : float, optional
        Degrees north and east. A station or gauge that `source` names, or that is alone, needs
        none.
    depth, height, z : float, optional
        At most one, in metres: below the mean surface, above the bed, or up the source's own axis.
        Default: the depth average, or a station's only level.
    source : str, optional
        The station, grid or model to use. Default: a station within 100 m, then a grid, then a
        model.
    events : bool
        Whether to find the slacks and peaks from the first time to the last.
    harmonic : bool
        Whether to predict from the harmonic constants in `tides`, as UTide would. Default: the
        best model that the atlas has there, which the attribute `tide_model` names.

    Returns
    -------
    xarray.Dataset
        Eastward `u`, northward `v` and `speed` in m/s, and the `direction` towards which it sets in
        degrees clockwise from north, over `time`. Slacks and peaks lie along `event`.

    Raises
    ------
    CoverageError
        If no source has a tidal fit at that position and level.
    TideatlasError
        If a time cannot be read, or several levels are given.

    Examples
    --------
    >>> import tideatlas
    >>> times = ["2030-01-01T00:00", "2030-01-01T12:00"]
    >>> flow = tideatlas.predict("demo/store", times, 48.13, -122.72, depth=20)
    >>> sorted(set(flow["event"].values))
    ['ebb', 'flood', 'slack']
    """
    times, tree = parse_times(time), as_atlas(atlas)
    vertical = one_vertical(depth=depth, height=height, z=z)
    places = places_at(tree, "currents", lat, lon, source)
    place, tide, about = _currents(places, vertical, harmonic)
    about["tide_model"] = "frictional" if tide.friction.used[0] else "harmonic"
    if harmonic:  # that figure is of the best model
        about.pop("unexplained_speed", None)

    def flow_at(times: Times) -> Complexes:
        return tide.flow(times)[:, 0].astype(complex)

    flow = flow_at(times)
    found = {"u": flow.real, "v": flow.imag, "speed": np.abs(flow), "direction": bearing_of(flow)}
    result = xr.Dataset({name: ("time", each) for name, each in found.items()}, {"time": times})
    if events:
        settings = place.source["resource"].attrs
        flood = settings.get("flood_bearing")
        axis = principal_axis(tide.over(Period.of_year(settings["predicted_year"])), flood)[0]
        steps = _steps(times)
        along = (flow_at(from_seconds(steps)) / axis).real
        names = ("peak", "peak") if flood is None else ("flood", "ebb")
        moments = [("slack", crossings(steps, along))]
        moments += [
            (n, crests(steps, sign * along, above=0))
            for n, sign in zip(names, (1, -1), strict=True)
        ]
        result = _with_events(result, moments)
        flow = flow_at(result["event_time"].values)
        result = result.assign(
            event_speed=("event", np.abs(flow)), event_direction=("event", bearing_of(flow))
        )
    return _described(result, tree, place, about)


def predict_level(
    atlas: AtlasOrStore,
    time: Any,
    lat: float | None = None,
    lon: float | None = None,
    *,
    source: str | None = None,
    events: bool = True,
) -> xr.Dataset:
    """Predict the tidal water level at a gauge, or in a model's cell.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    time : array_like
        One time or many, as `numpy.datetime64`, datetimes or ISO 8601 text. Without a zone, UTC.
    lat, lon : float, optional
        Degrees north and east. A station or gauge that `source` names, or that is alone, needs
        none.
    source : str, optional
        The gauge or model to use. Default: the one at that position.
    events : bool
        Whether to find the high and low waters from the first time to the last.

    Returns
    -------
    xarray.Dataset
        `water_level` in metres above the source's datum, over `time`. It is NaN while a model's
        cell is dry. High and low waters lie along `event`.

    Raises
    ------
    CoverageError
        If no gauge or model has a fitted level there.
    TideatlasError
        If a time cannot be read.

    Examples
    --------
    >>> import tideatlas
    >>> times = ["2030-01-01", "2030-01-02"]
    >>> level = tideatlas.predict_level("demo/store", times, source="port-townsend")
    >>> sorted(set(level["event"].values))
    ['high', 'low']
    """
    times, tree = parse_times(time), as_atlas(atlas)
    place = places_at(tree, "water level", lat, lon, source)[0]
    tides = place.group(coverage.constants_group(place.source, "water level"))
    constants = level_constants(tides, place.source.attrs["nodal_lat"])
    result = xr.Dataset(
        {"water_level": ("time", constants.predict(times)[:, 0, 0])}, {"time": times}
    )
    if events:
        steps = _steps(times)
        level = constants.predict(from_seconds(steps))[:, 0, 0]
        result = _with_events(
            result, [("high", crests(steps, level)), ("low", crests(steps, -level))]
        )
        result["event_level"] = ("event", constants.predict(result["event_time"].values)[:, 0, 0])
    if place.index:
        bed = float(place.group("resource")["bed"])
        result = result.assign({name: each.where(each > bed) for name, each in result.items()})
    return _described(result, tree, place, {})


def parse_times(time: Any) -> Times:
    """One time or many, as UTC. Text must be ISO 8601, since 01/02 could be either day."""
    values = np.ravel(np.asarray(time))
    advice = 'Give dates and times, such as "2027-01-31T14:00" or numpy.datetime64.'
    if not len(values) or values.dtype.kind not in "MOU":
        raise TideatlasError(f"The time is empty or a bare number. {advice}")
    try:
        times = pd.to_datetime(values, utc=True, format="ISO8601")
    except (ValueError, TypeError):
        which = f'"{values[0]}"' + " or a later entry" * (len(values) > 1)
        raise TideatlasError(f"{which} cannot be read as a time. {advice}") from None
    if times.hasnans:
        raise TideatlasError(f"A time is missing. {advice}")
    if times.min().year < _YEARS[0] or times.max().year > _YEARS[1]:
        raise TideatlasError("Times must lie in the years {} to {}.".format(*_YEARS))
    return times.tz_convert(None).to_numpy().astype("datetime64[ns]")


def one_vertical(**given: float | None) -> dict[str, float]:
    """Whichever of depth, height and z was given."""
    vertical = {name: value for name, value in given.items() if value is not None}
    _require_numbers(**vertical)
    if len(vertical) > 1:
        raise TideatlasError(f"Give only one of {' and '.join(vertical)}.")
    return vertical


def _require_numbers(**values: Any) -> None:
    for name, value in values.items():
        if np.ndim(value) or np.asarray(value).dtype.kind not in "fiu" or not np.isfinite(value):
            raise TideatlasError(f"{name} must be one number. Call once for each place and height.")


def places_at(
    atlas: xr.DataTree,
    quantity: Quantity,
    lat: float | None,
    lon: float | None,
    name: str | None,
    unfitted: bool = False,
) -> list[Place]:
    candidates = coverage.sources(atlas, quantity, name)
    if lat is None and lon is None and len(candidates) == 1:
        position = coverage.group_of(candidates[0], "tides")
        if not position["lat"].ndim:
            lat, lon = float(position["lat"].values), float(position["lon"].values)
    if lat is None or lon is None:
        raise TideatlasError("Give lat and lon, or name a station or gauge as the source.")
    _require_numbers(lat=lat, lon=lon)
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise TideatlasError(f"{lat}, {lon} is not a latitude and a longitude. Check their order.")
    places = (
        coverage.places_sampled(candidates, lat, lon)
        if unfitted
        else list(coverage.places_holding(candidates, quantity, lat, lon))
    )
    if not places:
        raise coverage.outside(candidates, quantity, lat, lon)
    return places


def _currents(
    places: list[Place], vertical: dict[str, float], harmonic: bool
) -> tuple[Place, BestTide, dict[str, Any]]:
    """From the first place that has currents at this height."""
    errors = []
    for place in places:
        # An earlier release's atlas has only the harmonic constants.
        has_model = "tide_model" in place.source.children and not harmonic
        model = place.group("tide_model") if has_model else None
        column = Column.of(place.group("tides"), place.group("resource"), place.source.attrs, model)
        try:
            if not column.fitted.any():
                raise CoverageError(
                    f"{place} is too short for harmonic constants. Its tide is tied to a "
                    "reference, so predict it without `harmonic`."
                )
            if vertical:
                return place, *_at_height(place, column, *next(iter(vertical.items())))
            return place, *_whole_column(place, column, model)
        except CoverageError as error:
            errors.append(str(error))
    raise CoverageError(" ".join(errors))


def _at_height(
    place: Place, column: Column, kind: str, value: float
) -> tuple[BestTide, dict[str, Any]]:
    z, level = level_at(place, column, kind, value)
    unexplained = float(place.group("resource")["unexplained_speed"][level])
    return column.at(np.array([z])), {"z": z, "unexplained_speed": unexplained}


def level_at(place: Place, column: Column, kind: str, value: float) -> tuple[float, int]:
    """The z of a "depth", "height" or "z", and the fitted level that holds it."""
    origin, sign = {"depth": (column.surface, -1), "height": (column.bed, 1), "z": (0, 1)}[kind]
    if np.isnan(origin):
        boundary = "surface" if kind == "depth" else "bed"
        raise CoverageError(
            f"The {boundary} at {place} is unknown, so {kind} has no meaning there. "
            f"{_choices(column)}"
        )
    z = np.array([origin + sign * value])
    if (level := int(column.level_holding(z)[0])) < 0:
        covered = sign * (column.centres[column.covered] - origin)
        nearest = covered[np.nan_to_num(np.abs(covered - value)).argmin()]
        raise CoverageError(
            f"There is no {'tidal fit' if column.sampled is None else 'sample'} at a {kind} of "
            f"{value:g} m at {place}. The nearest covered cell is at {nearest:.1f} m. The covered "
            f"cells there run from {covered.min():.1f} to {covered.max():.1f} m."
        )
    return float(z[0]), level


def _whole_column(
    place: Place, column: Column, model: xr.Dataset | None
) -> tuple[BestTide, dict[str, Any]]:
    if len(column.centres) == 1:
        return _at_height(place, column, "z", float(column.centres[0]))
    if "depth_average" in place.source.children:
        tide = depth_averaged_tide(place.group("depth_average"), model, column.constants.lat)
        if tide.predicts.all():
            return tide, {"z": "depth average"}
    raise CoverageError(
        f"There is no depth average at {place}, which needs the bed, the surface and most of the "
        f"water between. {_choices(column)}"
    )


def _choices(column: Column) -> str:
    known = {"depth": column.surface, "height": column.bed}
    z = column.centres[column.covered]
    others = "".join(f"{name}, or " for name, origin in known.items() if np.isfinite(origin))
    return (
        f"Give {others}z from {z.min():g} to {z.max():g}."
        if len(column.centres) > 1
        else "Leave it out."
    )


def _steps(times: Times) -> Floats:
    """Seconds on the clock's own steps, so that no event moves with the period asked for."""
    first, last = to_seconds(np.array([times.min(), times.max()])) // _EVENT_STEP
    return np.arange(first - 2, last + 3) * _EVENT_STEP


def _with_events(result: xr.Dataset, moments: list[tuple[str, Floats]]) -> xr.Dataset:
    kind = np.concatenate([np.full(len(seconds), name, object) for name, seconds in moments])
    time = from_seconds(np.concatenate([seconds for _, seconds in moments]).round())
    order, asked = np.argsort(time), result["time"].values
    order = order[(time[order] >= asked.min()) & (time[order] <= asked.max())]
    return result.assign_coords(event=kind[order], event_time=("event", time[order]))


def _described(
    result: xr.Dataset, atlas: xr.DataTree, place: Place, about: dict[str, Any]
) -> xr.Dataset:
    origin = {"source": str(place), "version": atlas.attrs["version"]}
    return describe(result, COORDINATES | PREDICTION).assign_attrs(origin | about)
