"""The water level of a table."""

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.tables.columns import LEVELS, Columns
from tideatlas.instruments.tables.flags import flagged
from tideatlas.instruments.tables.numbers import NINES, measures, refuse
from tideatlas.instruments.units import LENGTHS, exact_scale, length_scale
from tideatlas.science.arrays import Floats

_HIGHEST_TIDE = 9  # m
_OF_THE_LEVEL = r"wathte|waterhoogte.*|waterstand.*|(?:water|sea)[ _]?level|slev"


def rows_of_levels(columns: Columns) -> Columns:
    """Where each row names its own quantity, those that hold the water level."""
    if not {"quantity", LEVELS[-1]} <= columns.keys():
        return columns
    kept = columns["quantity"].str.fullmatch(_OF_THE_LEVEL, case=False)
    if not kept.any():
        held = columns["quantity"].iloc[0]
        raise UnreadableFileError(f'It holds "{held}", and no level. Leave it out of `files`.')
    return {name: each[kept] for name, each in columns.items()}


def is_of_bodc(level: pd.Series | None) -> bool:
    """Whether a column of levels is BODC's, whose levels are in metres and times in GMT."""
    return level is not None and str(level.name).upper().startswith("ASLV")


def water_level(columns: Columns, sources: list[pd.Series], options: ReadOptions) -> Floats:
    """A table's water level in metres, with NaN where it is flagged as bad.

    Gaps in the first of the `sources` are filled from the last: NOAA gives verified levels, and
    preliminary ones until those are ready.
    """
    metres = [_metres(source, columns.get("units"), options) for source in sources]
    level = np.where(np.isnan(metres[0]), metres[-1], metres[0])
    if (bad := flagged(columns, "water_level", LEVELS[-1])) is not None:
        level[bad] = np.nan
    return level


def _metres(column: pd.Series, units: pd.Series | None, options: ReadOptions) -> Floats:
    heading, stated = str(column.name), options.level_units
    if is_of_bodc(column):
        # A letter marks a value as improbable, null or interpolated.
        column, stated = column.mask(column.str.contains("[MN]$"), "").str.rstrip("T"), "m"
    if units is not None:
        stated = next(filter(None, units), "")
        refuse(units, ~units.isin([stated, ""]), f"in {stated}, as above", "Split the file.")
        if not exact_scale(stated, LENGTHS):
            refuse(units, units == stated, "a length", "Check that the file holds water levels.")
        heading = f"{heading} ({stated})"
    scale = length_scale(heading, stated)
    written = measures(column, scale, _HIGHEST_TIDE)
    # A level has no second component to confirm a fill, and -999 is the usual one in any units.
    return np.where(np.isin(-written, NINES[1:]), np.nan, written * scale)
