"""The coming tides that suit a station-keeping survey."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tideatlas.atlas.open import AtlasOrStore
from tideatlas.atlas.predict import parse_times, predict
from tideatlas.errors import TideatlasError
from tideatlas.science.surveys.planning import Schedule, is_suitable

_MARGIN = np.timedelta64(1, "D")
_HOUR = np.timedelta64(1, "h")


def survey_tides(
    atlas: AtlasOrStore,
    start: Any,
    days: float = 7,
    *,
    stations: int = 5,
    occupations: int = 6,
    spacing_minutes: float = 35,
    **place: Any,
) -> pd.DataFrame:
    """List the coming tides that suit a station-keeping survey.

    They are the peaks of at least 1 m/s that lie 2.25 hours from both slacks.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    start : datetime-like
        When to begin looking. Without a zone, UTC.
    days : float
        How far to look, up to 400.
    stations, occupations : int
        The stations in a round, and the visits to each.
    spacing_minutes : float
        The time between a station's visits.
    **place
        `lat`, `lon`, `source` and a level, as for `predict`.

    Returns
    -------
    pandas.DataFrame
        The `peak` in UTC, its `tide` and its `speed` in m/s. Starting from `earliest_start` to
        `latest_start` centres the rounds on the peak. A `greater` tide is faster than the mean of
        the last and the next in its direction.

    Raises
    ------
    CoverageError
        If no source has a tidal fit at that place.
    TideatlasError
        If a count or a length of time is out of range.

    Examples
    --------
    >>> import tideatlas
    >>> tides = tideatlas.survey_tides("demo/store", "2030-01-01", lat=48.13, lon=-122.72)
    >>> bool(tides["speed"].min() >= 1)
    True
    """
    if not 0 < days <= 400:
        raise TideatlasError("days must be above 0, and 400 at most.")
    if min(stations, occupations, spacing_minutes) <= 0:
        raise TideatlasError("stations, occupations and spacing_minutes must be above 0.")
    first = parse_times(start)[0]
    last = first + np.timedelta64(round(days * 86400), "s")
    found = predict(atlas, np.array([first - _MARGIN, last + _MARGIN]), **place)
    kind, time, speed = (found[name].values for name in ("event", "event_time", "event_speed"))
    slacks = [pair for pair in pairwise(np.flatnonzero(kind == "slack")) if pair[1] - pair[0] > 1]
    before, after = np.array(slacks, int).reshape(-1, 2).T
    peak = np.array([a + 1 + speed[a + 1 : b].argmax() for a, b in slacks], int)
    table = pd.DataFrame({"peak": time[peak], "tide": kind[peak], "speed": speed[peak]})
    table["greater"] = table.speed > (table.speed.shift(2) + table.speed.shift(-2)) / 2
    leads = Schedule(occupations, spacing_minutes).lead_minutes(stations)
    for name, minutes in zip(("earliest_start", "latest_start"), leads, strict=True):
        table[name] = table.peak - pd.Timedelta(minutes=round(minutes))
    hours = (time[peak] - time[before]) / _HOUR, (time[after] - time[peak]) / _HOUR
    chosen = is_suitable(*hours, speed[peak]) & (table.latest_start >= first) & (table.peak <= last)
    table = table[chosen].reset_index(drop=True)
    table.attrs["source"] = found.attrs["source"]
    return table
