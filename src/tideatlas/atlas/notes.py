"""A source's warnings as its page and its report show them."""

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
    return [_parted(text) for text in source.attrs.get("warnings", [])]


def _parted(warning: str) -> Note:
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", warning)
    found = [first, *(each for each in rest if not _REMEDY.match(each))]
    return Note(" ".join(found), " ".join(filter(_REMEDY.match, rest)))
