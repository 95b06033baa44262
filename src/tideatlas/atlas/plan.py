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
    """The peaks of at least 1 m/s that lie 2.25 hours from both slacks, with times in UTC.

    `place` holds the keywords of `predict`. Starting from `earliest_start` to `latest_start`
    centres the rounds on the peak. A `greater` tide is faster than the mean of the
    last and the next in its direction.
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
