"""Logs of NMEA 0183 sentences, as a GPS track.

Only some sentences have a time, and fewer a date. The rest take theirs from their place in the log.
VmDas stamps its logs with `$PADCP` after each ensemble. Such a log gives a row for each stamp, from
the sentences since the last, as VmDas's own files do.
"""

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments import sentences
from tideatlas.instruments.format import Decoded, ReadOptions, Sequential, Window
from tideatlas.instruments.gps import date_fixes
from tideatlas.instruments.layout import Configuration, make_stream
from tideatlas.instruments.tables.text import is_text
from tideatlas.science.arrays import Floats, from_seconds
from tideatlas.science.navigation import velocity_between

_NAME = "NMEA log"
_DAY = 86400.0
_MEASURED = ["lat", "lon", "gps_u", "gps_v", "bow_east", "bow_north"]
_BREAK = 3.0  # times the usual step


def _holds(head: bytes) -> bool:
    return is_text(head) and len(sentences.PATTERN.findall(head[: 2**14])) >= 2


def _decode(window: Window, _: ReadOptions) -> Decoded:
    log, damaged = sentences.parse(window.data)
    placed = log["lon"].notna()
    log.loc[placed, "lon"] = np.unwrap(log["lon"][placed], period=360)
    rows = _by_stamp(log) if log["ensemble"].count() >= 2 else _by_time(log)
    rows = rows[rows["at"].between(window.start, window.stop - 1)]
    rows = rows[rows["time"].notna()]
    lost = sum(size for at, size in damaged if window.start <= at < window.stop)
    if rows[_MEASURED].isna().all(axis=None):
        if not window.start:
            raise UnreadableFileError(
                "None of its sentences gives a valid position, velocity or heading. Check the "
                "receiver, or narrow `track` to leave it out."
            )
        return Decoded([], window.stop - window.start - lost)
    rows = rows.assign(
        lon=(rows["lon"] + 180) % 360 - 180,
        ship_heading=np.degrees(np.arctan2(rows["bow_east"], rows["bow_north"])) % 360,
    )
    names = ("lat", "lon", "gps_u", "gps_v", "ship_heading", "ensemble", "pc_ahead")
    values = {name: rows[name].to_numpy() for name in names if rows[name].notna().any()}
    configuration = Configuration(format=_NAME, record_type="track", holds="track", clock="utc")
    stream = make_stream(from_seconds(rows["time"].to_numpy().round(3)), values, configuration)
    return Decoded([stream], window.stop - window.start - lost)


def _by_time(log: pd.DataFrame) -> pd.DataFrame:
    """A row for each time. An untimed sentence in a break of the log is left out."""
    timed = np.flatnonzero(log["time_of_day"].notna())
    if not log["date"].iloc[timed].notna().any():
        raise UnreadableFileError(
            "Its sentences give no date. Log RMC or ZDA too, or use VmDas's own logs, which have "
            "$PADCP stamps."
        )
    seconds = _dated(*log[["time_of_day", "date"]].to_numpy()[timed].T)
    new = np.r_[True, np.diff(seconds) != 0]
    lines, times = timed[new], seconds[new]
    time = np.interp(np.arange(len(log)), lines, times)
    if len(lines) > 1:
        steps = np.diff(times)
        unsure = np.r_[(steps > _BREAK * np.median(steps)) | (steps < 0), False]
        time[unsure[np.searchsorted(lines, np.arange(len(log)), side="right") - 1]] = np.nan
    time[timed] = seconds
    return log.assign(time=time.round(3)).groupby("time", as_index=False).first()


def _dated(time_of_day: Floats, date: Floats) -> Floats:
    """Seconds since 1970. One with no date takes that of the nearest in time, across midnight."""
    steady, rows = np.unwrap(time_of_day, period=_DAY), np.arange(len(date))
    dated = np.flatnonzero(np.isfinite(date))
    after = np.searchsorted(dated, rows)
    sides = dated[np.clip([after - 1, after], 0, len(dated) - 1)]
    nearest = sides[np.abs(steady[sides] - steady).argmin(axis=0), rows]
    nearest[dated] = dated
    return date[nearest] + time_of_day[nearest] + steady - steady[nearest]


def _by_stamp(log: pd.DataFrame) -> pd.DataFrame:
    """Each is timed midway from the stamp before, so that the logs of one run have equal times."""
    is_stamp = log["ensemble"].notna()
    rows = log[is_stamp].reset_index(drop=True)
    step = rows["pc_time"].diff()
    usual = float(step.median())
    # The offset is 0 until GPS has first given the time.
    ahead = rows["pc_ahead"].where(rows["pc_ahead"] != 0).bfill().ffill().fillna(0)
    if not ahead.any() and log["time_of_day"].notna().any():
        ahead += _zone_of_the_pc(log, is_stamp)
    since = log[~is_stamp].assign(stamp=is_stamp.cumsum())
    # What came long before a stamp, as before the first, says nothing of its ensemble.
    most = np.ceil(_BREAK / 2 * since.groupby("stamp").size().median())
    since = since[since.groupby("stamp").cumcount(ascending=False) < most]
    means = since.groupby("stamp")[_MEASURED].mean().reindex(rows.index)
    made_good = _made_good(since.dropna(subset=["lat", "time_of_day"])).reindex(rows.index)
    time = rows["pc_time"] - ahead - step.where(step.between(0, _BREAK * usual), usual) / 2
    return rows.assign(**means).assign(time=time, pc_ahead=ahead, **made_good.fillna(means))


def _zone_of_the_pc(log: pd.DataFrame, is_stamp: pd.Series) -> float:
    """Seconds ahead of UTC, for stamps that do not say. Under ten are only the fixes' delay."""
    last = log[["time_of_day", "lon"]].ffill()[is_stamp].to_numpy()
    pc = log["pc_time"][is_stamp].to_numpy()
    known = np.isfinite(ahead := pc - date_fixes(last[:, 0], pc, last[:, 1]))
    return float(found) if known.any() and abs(found := np.median(ahead[known])) > 10 else 0


def _made_good(fixes: pd.DataFrame) -> pd.DataFrame:
    """The velocity from each stamp's last fix, and that of the stamp before."""
    last = fixes.groupby("stamp")[["time_of_day", "lat", "lon"]].last()
    before = last.shift().where(last.index.to_series().diff() == 1, axis=0)
    seconds = ((last["time_of_day"] - before["time_of_day"]) % _DAY).to_numpy()
    ends = (each[name].to_numpy() for each in (before, last) for name in ("lon", "lat"))
    velocity = velocity_between(*ends, seconds=np.where(seconds > 0, seconds, np.nan))
    return pd.DataFrame({"gps_u": velocity.real, "gps_v": velocity.imag}, last.index)


NMEA = Sequential(_NAME, margin=2**16, holds=_holds, decode=_decode, has_checksums=False)
