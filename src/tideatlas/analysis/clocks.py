"""What a record's own tide says of its clock."""

from tideatlas.science.arrays import Floats, Times, to_seconds
from tideatlas.science.tides.daylight import clock_change


def clock_notes(time: Times, values: Floats) -> list[str]:
    """A warning if the tide in one series jumps by an hour, as at a change to summer time.

    The series may have gaps.
    """
    if not (change := clock_change(to_seconds(time), values)):
        return []
    sunday, hours = change
    return [
        f"Its tide jumps an hour {'later' if hours > 0 else 'earlier'} about {sunday}, as when a "
        "clock changes for daylight saving, so its phases are wrong. If its times are legal time, "
        'set timezone, such as "Europe/Paris", and force_timezone = true. If its clock did not '
        'change, give timezone as an offset, such as "+01:00".'
    ]
