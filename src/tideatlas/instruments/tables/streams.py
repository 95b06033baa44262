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
from tideatlas.instruments.tables.columns import LEVELS, Columns, is_header, sort_columns, time_text
from tideatlas.instruments.tables.currents import has_currents, profiles
from tideatlas.instruments.tables.dialects import dialect_shape
from tideatlas.instruments.tables.levels import is_of_bodc, rows_of_levels, water_level
from tideatlas.instruments.tables.mapping import mapped_shape, refusal
from tideatlas.instruments.tables.repeats import refuse_repeats
from tideatlas.instruments.tables.shapes import MOST_TITLE_LINES, find_header
from tideatlas.instruments.tables.text import Shape, Text, cells, cut_off
from tideatlas.instruments.tables.times import times
from tideatlas.instruments.tables.titles import Titles, read_titles

NAME = "text table"
_ROWS_OF_THE_HEAD = 25


def decode(window: Window, options: ReadOptions) -> Decoded:
    text = Text.of(window)
    shape = _known_shape(text.head)
    if options.columns:
        shape = mapped_shape(text.head, shape, options.columns)
    if shape is None:
        raise refusal(text.head)
    shape, lines = text.rows_under(shape)
    lost = len(lines.pop().encode(text.encoding)) if cut_off(shape, lines) else 0
    table = cells(shape, lines)
    if table.empty and not window.start:
        raise UnreadableFileError("The table has headings and no rows. Export it again.")
    streams = [] if table.empty else table_streams(table, shape, options)
    return Decoded(streams, window.stop - window.start - lost)


def carry(window: Window) -> bytes:
    """The file's first lines, and the number of this window's last."""
    text = Text.of(window)
    shape = None if text.before else _known_shape(text.head)
    return text.context((shape.line if shape else MOST_TITLE_LINES) + _ROWS_OF_THE_HEAD)


def _known_shape(lines: list[str]) -> Shape | None:
    return dialect_shape(lines) or find_header(lines, is_header)


def table_streams(table: pd.DataFrame, shape: Shape, options: ReadOptions) -> list[xr.Dataset]:
    titles = read_titles(shape.titles)
    for fill in titles.fills:
        table = table.mask(table.apply(pd.to_numeric, errors="coerce") == fill, "")
    usual = next((t.split(": ")[1] for t in shape.titles if t.startswith("usual units")), None)
    speed_units, level_units = (
        given or own if usual else own or given
        for own, given in (
            (titles.speed_units, options.velocity_units),
            (titles.level_units, options.level_units),
        )
    )
    options = replace(options, velocity_units=speed_units, level_units=level_units)
    shared, levels = sort_columns(table)
    common = Configuration(format=NAME, doubts=[shape.doubt]) if shape.doubt else {}
    return _streams(rows_of_levels(shared), levels, titles, Configuration(**common), options)


def _streams(
    shared: Columns,
    levels: dict[Any, Columns],
    titles: Titles,
    common: Configuration,
    options: ReadOptions,
) -> list[xr.Dataset]:
    zone = 0.0 if titles.zone is None and is_of_bodc(shared.get("water_level")) else titles.zone
    time, clock, ahead, assumed = times(time_text(shared), shared.get("zone"), zone, options)
    common = common | Configuration(format=NAME, clock=clock)
    if titles.position:
        common["position"] = list(titles.position)
    if assumed:
        common["assumed"] = assumed
    position = tracks.position(shared)
    by_row = position if ahead is None else position | {"zone_offset": ahead}
    streams = []
    paired = any(has_currents(columns) for columns in (shared, *levels.values()))
    if paired and not tracks.is_track(shared, time, position, options):
        found = profiles(time, shared, levels, titles, options)
        values = {
            "velocity": found.velocity,
            "elevation": found.elevation,
            "rejected": found.rejected,
        }
        values |= {name: each[found.rows] for name, each in by_row.items()}
        configuration = common | Configuration(
            record_type="currents",
            holds="currents",
            frame="earth",
            vertical_reference=found.reference,
            heading_source=found.north,
            motion_removed=True,
        )
        streams.append(make_stream(time[found.rows], values, configuration))
    if sources := [shared[name] for name in LEVELS if name in shared]:
        level = water_level(shared, sources, options)
        if not streams:  # beside currents, each level's row may have its own
            refuse_repeats(sources[0].index, time, np.zeros(len(time)), level[:, None])
        configuration = common | Configuration(record_type="water_level", holds="water_level")
        if LEVELS[-1] in shared:
            configuration["assumed"] = [*assumed, f'"{sources[0].name}" is the water level']
        streams.append(make_stream(time, {"water_level": level} | by_row, configuration))
    if position and not streams:
        configuration = common | Configuration(record_type="track", holds="track")
        streams.append(make_stream(time, position | tracks.motion(shared, options), configuration))
    if not streams:
        raise UnreadableFileError("Its columns of currents do not pair up at any one level.")
    return streams
