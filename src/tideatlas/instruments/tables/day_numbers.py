"""Times that are written as one number: of days, or of seconds since some date."""

import re

import numpy as np

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.time_units import parse_time_units
from tideatlas.instruments.units import has_word
from tideatlas.science.arrays import Floats, Times, from_seconds

_DAY = 86400
# Each count's value at the start of 1970, and the seconds in one step. From 1955 to 2030 the counts
# do not overlap, but for modified Julian days, which must be named.
_COUNTS = {
    "a spreadsheet's day numbers, from 1900": (25_569, _DAY),
    "MATLAB's day numbers": (719_529, _DAY),
    "Julian days, from noon": (2_440_587.5, _DAY),
    "seconds since 1970": (0, 1),
    "milliseconds since 1970": (0, 1e-3),
}
_MODIFIED_JULIAN = 40_587
_EARLIEST, _LATEST = -15 * 365 * _DAY, 80 * 365 * _DAY
_UNIX_YEARS = 6.3e8, 1.9e9  # from 1990; a later count could be a date, such as 2021031400
_LONGEST_STEP = _DAY / 2


def counted_times(values: Floats, heading: str) -> tuple[Times, str] | None:
    """The times and what they were taken to count; None if that is in doubt."""
    if since := re.search(r"[A-Za-z]+ since \d{4}[^)\]]*", heading):
        units = re.sub(r"(since \d{4})$", r"\1-01-01", since[0].strip())
        try:
            origin, step = parse_time_units(units, "")
        except ValueError:
            raise UnreadableFileError(
                f'"{heading}" does not say what it counts. Write it like "days since 2020-01-01".'
            ) from None
        return _rounded(origin + step * values), ""
    if has_word(heading, "mjd|modified julian"):
        return _rounded((values - _MODIFIED_JULIAN) * _DAY), ""
    known = values[np.isfinite(values)]
    timed = has_word(heading, r"s|secs?|seconds?|min|minutes|h|hrs?|hours|elapsed")
    for name, (origin, step) in _COUNTS.items() if len(known) else ():
        seconds = (known - origin) * step
        first, last = (_EARLIEST, _LATEST) if origin else _UNIX_YEARS
        # Seconds that a logger counts from its start may be of the size of day numbers.
        coarse = origin and (
            timed or (len(known) > 1 and np.median(np.diff(seconds)) > _LONGEST_STEP)
        )
        if first < seconds.min() and seconds.max() < last and not coarse:
            return _rounded((values - origin) * step), name
    return None


def _rounded(seconds: Floats) -> Times:
    """A number of days seldom has the digits for a whole second."""
    whole = np.rint(seconds)
    seconds = whole if not (np.abs(seconds - whole) > 0.05).any() else seconds
    return from_seconds(np.where(np.abs(seconds) < 7e9, seconds, np.nan))
