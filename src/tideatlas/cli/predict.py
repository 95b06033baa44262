"""`tideatlas predict`."""

import sys
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas.export.spreadsheet import write_table
from tideatlas.atlas.predict import parse_times, predict, predict_level
from tideatlas.cli.console import notes
from tideatlas.cli.stores import open_named
from tideatlas.errors import TideatlasError

_MOST_ROWS = 5_000_000
_HEADINGS = {
    "u": "u (m/s)",
    "v": "v (m/s)",
    "speed": "speed (m/s)",
    "direction": "direction (deg true)",
    "water_level": "water level (m)",
}


def print_prediction(
    store: str,
    version: str | None,
    period: tuple[str | None, str | None, float],
    level: bool,
    events_only: bool,
    place: dict[str, Any],
    harmonic: bool = False,
) -> None:
    """`period` is the start, the end and the minutes between rows. `place` holds keywords."""
    place = {name: value for name, value in place.items() if value is not None}
    if level and (vertical := sorted(place.keys() & {"depth", "height", "z"})):
        raise TideatlasError(f"A water level has no --{vertical[0]}. Leave it out.")
    if harmonic and not level:  # a level has no other model
        place["harmonic"] = True
    times, atlas = _times(*period), open_named(store, version)
    function: Any = predict_level if level else predict
    result = function(atlas, times, **place)
    tables = [] if events_only else [_table(result, "")]
    if result.sizes["event"]:
        at_events = function(atlas, result["event_time"].values, events=False, **place)
        tables.append(_table(at_events, result["event"].values))
    rows = pd.concat(tables or [_table(result, "")[:0]]).sort_index(kind="stable")
    notes.print(_origin(result))
    write_table(rows, sys.stdout, date_format="%Y-%m-%dT%H:%M:%SZ")


def _times(start: str | None, end: str | None, minutes: float) -> np.ndarray:
    first = parse_times(start or np.datetime64("now", "m"))[0]
    last = parse_times(end)[0] if end else first + np.timedelta64(1, "D")
    if last < first:
        raise TideatlasError("--end is before --start, which defaults to now. Correct one of them.")
    if not 1 / 60 <= minutes <= 1e6:
        raise TideatlasError("--step is in minutes. Give from 0.02 to 1000000.")
    step = np.timedelta64(round(minutes * 60), "s")
    if (last - first) / step > _MOST_ROWS:
        raise TideatlasError(f"That is over {_MOST_ROWS:,} rows. Give a longer --step.")
    times = np.arange(first, last + np.timedelta64(1, "ns"), step)
    return times if times[-1] == last else np.r_[times, last]


def _table(result: xr.Dataset, event: Any) -> pd.DataFrame:
    columns = {
        heading: _rounded(name, result[name].values)
        for name, heading in _HEADINGS.items()
        if name in result
    }
    return pd.DataFrame(columns | {"event": event}, pd.Index(result["time"].values, name="time"))


def _rounded(name: str, values: np.ndarray) -> np.ndarray:
    """Never to a direction of 360, or to -0."""
    return values.round(1) % 360 if name == "direction" else values.round(4) + 0


def _origin(result: xr.Dataset) -> str:
    z, unexplained = result.attrs.get("z"), result.attrs.get("unexplained_speed")
    height = "" if z is None else f", {z}" if isinstance(z, str) else f", z={z:.2f}"
    rest = f" Measured flow departed from it by {unexplained:.2f} m/s RMS." if unexplained else ""
    model = f" It is the {kind} model's." if (kind := result.attrs.get("tide_model")) else ""
    return f"The tide and mean of {result.attrs['source']}{height}.{model}{rest}"
