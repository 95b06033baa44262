"""The coming days on which a short survey would tie best to a reference."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas.coverage import group_of, members, path_of, support
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.atlas.predict import parse_times, predict, predict_level
from tideatlas.errors import CoverageError, TideatlasError, suggest
from tideatlas.schema.families import Family
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tides.periods import NODAL_CYCLE
from tideatlas.science.tides.tie import expected_error

_STEP = np.timedelta64(20, "m")
_STEPS_IN_AN_HOUR = 3


def survey_days(
    atlas: AtlasOrStore, start: Any, days: float = 14, *, reference: str, hours: float = 25
) -> pd.DataFrame:
    """List the best time on each coming day to start a survey that will be tied to a reference.

    A tie is surest when the survey's tides are as strong as those that carry the long-term power,
    which is a little short of springs.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    start : datetime-like
        When to begin looking. Without a zone, UTC.
    days : float
        How far to look, up to 400.
    reference : str
        A gauge or a mooring of the atlas. It must be recording during the survey too.
    hours : float
        The length of the survey, from 12 to 120.

    Returns
    -------
    pandas.DataFrame
        For each day, the `start` in UTC; the `tide_size`, which is the strength of the reference's
        tides over that of its long term; and the `power_error` to expect of the tie, as a standard
        error and a share. The reference's own error comes on top of that.

    Raises
    ------
    CoverageError
        If there is no such reference, or it has no tidal fit.
    TideatlasError
        If a length of time is out of range.

    Examples
    --------
    >>> import tideatlas
    >>> days = tideatlas.survey_days("demo/store", "2030-01-01", reference="port-townsend")
    >>> len(days), bool(days["power_error"].min() < 0.1)
    (14, True)
    """
    if not (0 < days <= 400 and 12 <= hours <= 120):
        raise TideatlasError("days must be above 0 and 400 at most, and hours from 12 to 120.")
    first = parse_times(start)[0].astype("datetime64[h]")
    width, count = round(hours * _STEPS_IN_AN_HOUR), int(np.ceil(days * 24))
    times = first + _STEP * np.arange(count * _STEPS_IN_AN_HOUR + width)
    long_term = NODAL_CYCLE.seconds.astype("datetime64[s]")
    sizes, is_level = _sizes(as_atlas(atlas), reference, np.r_[times, long_term])
    cubes = np.convolve(sizes[: len(times)] ** 3, np.ones(width) / width, "valid")
    hourly = slice(0, count * _STEPS_IN_AN_HOUR, _STEPS_IN_AN_HOUR)
    size = np.cbrt(cubes[hourly] / np.mean(sizes[len(times) :] ** 3))
    table = pd.DataFrame({"start": times[hourly].astype("datetime64[ns]"), "tide_size": size})
    table["power_error"] = 3 * expected_error(size, hours, is_level)
    best = table.groupby(table["start"].dt.floor("D"))["power_error"].idxmin()
    return table.loc[best].reset_index(drop=True)


def _sizes(atlas: xr.DataTree, name: str, times: np.ndarray) -> tuple[np.ndarray, bool]:
    """Its speed, or its level's distance from the mean; and whether it is a gauge."""
    fixed = members(atlas, Family.GAUGES, Family.STATIONS)
    source = next((each for each in fixed if name in (each.name, path_of(each))), None)
    if source is None:
        hint = (
            suggest(name, [str(each.name) for each in fixed]) if fixed else "Add one to the site."
        )
        raise CoverageError(f'The atlas has no gauge or mooring called "{name}". {hint}')
    if Family.of(source.path) is Family.GAUGES:
        level = predict_level(atlas, times, source=path_of(source), events=False)[
            "water_level"
        ].values
        return np.abs(level - float(source["tides/mean_level"])), True
    tides, resource = group_of(source, "tides"), group_of(source, "resource")
    usable = well_sampled(support(tides).values, axis=0)
    power = np.where(usable, np.nan_to_num(resource["power_density"].values), -1)
    z = float(tides["height"][power.argmax()])
    return predict(atlas, times, source=path_of(source), z=z, events=False)["speed"].values, False
