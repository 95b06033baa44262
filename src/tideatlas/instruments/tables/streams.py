"""A table as streams: currents, water level or a GPS track."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.format import Decoded, ReadOptions, Window
from tideatlas.instruments.layout import Configuration, make_stream
from tideatlas.instruments.tables import tracks
from tideatlas.instruments.tables.columns import Columns, is_header, sort_columns, time_text
from tideatlas.instruments.tables.currents import has_currents, profiles
from tideatlas.instruments.tables.flags import flagged
from tideatlas.instruments.tables.lines import count_lines
from tideatlas.instruments.tables.numbers import NINES, measures
from tideatlas.instruments.tables.repeats import refuse_repeats
from tideatlas.instruments.tables.text import cells, cut_off, open_table
from tideatlas.instruments.tables.times import times
from tideatlas.instruments.units import length_scale
from tideatlas.science.arrays import Floats

NAME = "text table"
_HIGHEST_TIDE = 9  # m


def decode(window: Window, options: ReadOptions) -> Decoded:
    opened = open_table(window, is_header)
    if opened is None:
        raise UnreadableFileError(
            "No line names the columns of a table. It needs a time, and east and north, speed and "
            'direction, a water level, or latitude and longitude: "time (UTC),u (m/s),v (m/s)".'
        )
    shape, lines = opened
    lost = len(lines.pop().encode(shape.encoding)) if cut_off(shape, lines) else 0
    table = cells(shape, lines)
    if table.empty and not window.start:
        raise UnreadableFileError("The table has headings and no rows. Export it again.")
    streams = [] if table.empty else _streams(*sort_columns(table), options)
    return Decoded(streams, window.stop - window.start - lost)


def carry(window: Window) -> bytes:
    """The header, and the number of the last line."""
    if (opened := open_table(window, is_header)) is None:
        return b""
    shape, lines = opened
    return replace(shape, line=shape.line + count_lines(lines)).as_bytes()


def _streams(shared: Columns, levels: dict[Any, Columns], options: ReadOptions) -> list[xr.Dataset]:
    time, clock = times(time_text(shared), options.date_order)
    common = Configuration(format=NAME, clock=clock)
    position = tracks.position(shared)
    streams = []
    paired = any(has_currents(columns) for columns in (shared, *levels.values()))
    if paired and not tracks.is_track(shared, time, position, options):
        found = profiles(time, shared, levels, options)
        values = {
            "velocity": found.velocity,
            "elevation": found.elevation,
            "rejected": found.rejected,
        }
        values |= {name: each[found.rows] for name, each in position.items()}
        configuration = common | Configuration(
            record_type="currents",
            holds="currents",
            frame="earth",
            vertical_reference=found.reference,
            heading_source=found.north,
            motion_removed=True,
        )
        streams.append(make_stream(time[found.rows], values, configuration))
    if sources := [shared[name] for name in ("water_level", "preliminary") if name in shared]:
        # NOAA gives verified levels, and preliminary ones until those are ready.
        metres = [_level(source, options) for source in sources]
        level = np.where(np.isnan(metres[0]), metres[-1], metres[0])
        if (bad := flagged(shared, "water_level")) is not None:
            level[bad] = np.nan
        if not streams:  # beside currents, each level's row may have its own
            refuse_repeats(sources[0].index, time, np.zeros(len(time)), level[:, None])
        configuration = common | Configuration(record_type="water_level", holds="water_level")
        streams.append(make_stream(time, {"water_level": level} | position, configuration))
    if position and not streams:
        configuration = common | Configuration(record_type="track", holds="track")
        streams.append(make_stream(time, position | tracks.motion(shared, options), configuration))
    if not streams:
        raise UnreadableFileError("Its columns of currents do not pair up at any one level.")
    return streams


def _level(column: pd.Series, options: ReadOptions) -> Floats:
    scale = length_scale(str(column.name), options.level_units)
    written = measures(column, scale, _HIGHEST_TIDE)
    # A level has no second component to confirm a fill, and -999 is the usual one in any units.
    return np.where(np.isin(-written, NINES[1:]), np.nan, written * scale)
