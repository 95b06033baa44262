"""A source's warnings and other notes, as its page and its report show them."""

import re
from typing import NamedTuple

import xarray as xr

# A warning says what was found, and then what whoever makes the atlas can do.
_REMEDY = re.compile(
    r"((If .*|For .*), (set|name)|Add|Calibrate|Check|Give|Keep|Lengthen|Log|Name|Point|See|Set"
    r"|Use|Widen) "
)


class Note(NamedTuple):
    """What a run found, and its remedy, which may be empty."""

    finding: str
    remedy: str


def notes_of(source: xr.DataTree) -> list[Note]:
    notes = [_parted(text) for text in source.attrs.get("warnings", [])]
    if until := source.attrs.get("fitted_until"):
        waiting = (
            f"Its tides and resource are of the samples up to {until[:10]}. Later ones are in its "
            "residual flow, and join the rest early in the next month."
        )
        notes.append(Note(waiting, ""))
    return notes


def _parted(warning: str) -> Note:
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", warning)
    found = [first, *(each for each in rest if not _REMEDY.match(each))]
    return Note(" ".join(found), " ".join(filter(_REMEDY.match, rest)))
