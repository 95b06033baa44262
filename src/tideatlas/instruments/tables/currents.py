"""The currents of a table: at one level, with columns for each level, or with a row for each."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.gps import course_vector
from tideatlas.instruments.layout import HeadingSource, Reference
from tideatlas.instruments.tables.columns import Columns
from tideatlas.instruments.tables.flags import flagged
from tideatlas.instruments.tables.headings import north_in
from tideatlas.instruments.tables.numbers import NINES, bearings, measures, numbers, refuse
from tideatlas.instruments.tables.repeats import refuse_repeats
from tideatlas.instruments.tables.titles import Titles
from tideatlas.instruments.units import has_word, length_scale, speed_scale
from tideatlas.science.arrays import Booleans, Floats, Integers, Times, run_starts

# By column: what it is measured from, and the sign that makes it a height.
_VERTICAL: dict[str, tuple[Reference, int]] = {
    "depth": ("surface", -1),
    "z": ("surface", 1),
    "height": ("bed", 1),
    "range": ("instrument", 1),
    "bin": ("bin", 1),
}
_MOST_LEVELS = 500
_SAME_DIRECTION = np.radians(1)
_FILLS_OF_SPEED = (-9, -9.9, -9.99, *(-each for each in NINES))
# In both components at once, these are no coincidence.
_FILLS_OF_PAIR = (-9.99, -99, *(sign * each for each in NINES[1:] for sign in (1, -1)))
_FASTEST, _FASTEST_VERTICAL = 9, 0.5  # m/s


class Profiles(NamedTuple):
    """`rows` is the table row that begins each record. Arrays are (record, bin[, axis])."""

    rows: Integers
    velocity: Floats
    elevation: Floats
    reference: Reference
    north: HeadingSource
    rejected: Booleans | None


def has_currents(columns: Columns) -> bool:
    return {"u", "v"} <= columns.keys() or {"speed", "direction"} <= columns.keys()


def profiles(
    time: Times,
    shared: Columns,
    levels: dict[tuple[float | None, int | None], Columns],
    titles: Titles,
    options: ReadOptions,
) -> Profiles:
    levels = {tag: columns for tag, columns in levels.items() if has_currents(columns)}
    groups = list(levels.values()) or [shared]
    velocity = np.stack([_velocity(columns, options) for columns in groups], axis=1)
    placed = [_elevation(c, *tag) for tag, c in (levels or {(None, None): shared}).items()]
    elevation = np.column_stack([np.broadcast_to(each, len(time)) for each, _ in placed])
    direction = groups[0]["u" if "u" in groups[0] else "direction"]
    north, rejected = (
        _north(groups[0], velocity[:, 0], titles),
        _rejected(shared, groups, len(time)),
    )
    reference = placed[0][1]
    if reference == "bin" and titles.first_range is not None and titles.cell_size:
        elevation, reference = titles.first_range + (elevation - 1) * titles.cell_size, "instrument"
    found = Profiles(np.arange(len(time)), velocity, elevation, reference, north, rejected)
    horizontal = velocity[..., :2].reshape(len(time), -1)
    refuse_repeats(direction.index, time, elevation[:, 0], horizontal)
    return found if levels or not shared.keys() & _VERTICAL else _gathered(time, found)


def _north(columns: Columns, velocity: Floats, titles: Titles) -> HeadingSource:
    """By the heading, else by a direction that the components agree with, else by the titles."""
    north = north_in(str(columns["u" if "u" in columns else "direction"].name))
    if north == "external" and {"u", "direction"} <= columns.keys():
        turn = np.radians(bearings(columns["direction"])) - np.arctan2(*velocity.T[:2])
        known = np.isfinite(turn)
        if not known.any() or np.median(np.abs(np.sin(turn[known]))) < _SAME_DIRECTION:
            north = north_in(str(columns["direction"].name))
    return titles.north if north == "external" else north


def _rejected(shared: Columns, groups: list[Columns], rows: int) -> Booleans | None:
    flags = [flagged(shared | columns, "u", "v", "speed", "direction") for columns in groups]
    if all(each is None for each in flags):
        return None
    return np.column_stack([np.zeros(rows, bool) if each is None else each for each in flags])


def _velocity(columns: Columns, options: ReadOptions) -> Floats:
    def speed(name: str, fastest: float = _FASTEST) -> tuple[Floats, float]:
        scale = speed_scale(str(columns[name].name), options.velocity_units)
        return measures(columns[name], scale, fastest), scale

    if "u" in columns and "v" in columns:
        (east, east_scale), (north, north_scale) = speed("u"), speed("v")
        filled = (east == north) & np.isin(east, _FILLS_OF_PAIR)
        u, v = np.where(filled, np.nan, [east * east_scale, north * north_scale])
    else:
        heading, direction = str(columns["direction"].name), bearings(columns["direction"])
        # "from north" names the origin of the angle. A bare "from" is the way winds are given.
        sign = -1 if has_word(heading, "from(?! (?:true |magnetic )?n)") else 1
        written, scale = speed("speed")
        filled = np.isin(written, _FILLS_OF_SPEED)
        magnitude = np.where(filled, np.nan, written * scale)
        remedy = "Leave a missing value empty; give a signed speed as east and north."
        refuse(columns["speed"], magnitude < 0, "a speed", remedy)
        turned = (np.abs(direction) > 360) & np.isfinite(magnitude)
        refuse(columns["direction"], turned, "a direction", "Leave a missing value empty.")
        flow = course_vector(sign * magnitude, direction)
        u, v = flow.real, flow.imag
    w = np.full(len(u), np.nan)
    if "w" in columns:
        written, scale = speed("w", _FASTEST_VERTICAL)
        w = np.where(filled, np.nan, written * scale)
        if (bad := flagged(columns, "w")) is not None:
            w[bad] = np.nan
    return np.column_stack([u, v, w]).astype(np.float32)


def _elevation(
    columns: Columns, metres: float | None, number: int | None
) -> tuple[Floats | float, Reference]:
    for name, (reference, sign) in _VERTICAL.items():
        if name in columns:
            scale = 1 if name == "bin" else length_scale(str(columns[name].name), "m")
            values = sign * scale * numbers(columns[name])
            # Depths are written with either sign.
            all_negative = name == "depth" and not (values < 0).any()
            return (-values if all_negative else values), reference
    if metres is not None:
        heading = str(next(iter(columns.values())).name)
        if has_word(heading, r"height|hab|\d*mab|above"):
            return metres, "bed"
        # Nortek's "Speed#1(1.4m)" gives the cell's distance from the head.
        from_head = re.search(r"#\s*\d+\s*\(", heading) or has_word(heading, "range|distance")
        if from_head and not has_word(heading, "depth|below"):
            return metres, "instrument"
        return -metres, "surface"
    return (0, "instrument") if number is None else (number, "bin")


def _gathered(time: Times, rows: Profiles) -> Profiles:
    """Rows of one time and several levels, as one profile. Its bins are in order of height."""
    height = rows.elevation[:, 0]
    record = pd.factorize(time)[0]
    order = np.lexsort((height, record))
    repeats = (np.diff(record[order]) == 0) & (np.diff(height[order]) == 0)
    order = order[~np.r_[False, repeats]]
    starts = run_starts(record[order])
    if len(starts) == len(order):
        return rows
    slot = np.arange(len(order)) - starts[record[order]]
    if slot.max() >= _MOST_LEVELS or len(starts) * slot.max() > 50 * len(order):
        raise UnreadableFileError(
            f"One time has {slot.max() + 1:,} levels, far more than the rest or the limit of "
            f"{_MOST_LEVELS}. Check that the time column holds the time of day."
        )
    levels = np.unique(height)
    if len(levels) == slot.max() + 1 and np.isfinite(levels).all():
        # The levels are fixed, so a missing row leaves a gap and does not move those above it.
        slot = np.searchsorted(levels, height[order])
    velocity = np.full((len(starts), slot.max() + 1, 3), np.nan, np.float32)
    elevation = np.full(velocity.shape[:2], np.nan)
    velocity[record[order], slot] = rows.velocity[order, 0]
    elevation[record[order], slot] = height[order]
    gathered = rows._replace(rows=order[starts], velocity=velocity, elevation=elevation)
    if rows.rejected is None:
        return gathered
    rejected = np.zeros(elevation.shape, bool)
    rejected[record[order], slot] = rows.rejected[order, 0]
    return gathered._replace(rejected=rejected)
