"""A source's warnings as its page and figures show them."""

import re

import xarray as xr

# A warning says what was found, and then what the operator can do, which a reader cannot.
_REMEDY = re.compile(
    r"(If .*, set|Add|Calibrate|Check|Give|Keep|Lengthen|Log|Name|Point|See|Set|Use|Widen) "
)


def notes_for_readers(source: xr.DataTree) -> list[str]:
    return [_finding(text) for text in source.attrs.get("warnings", [])]


def _finding(warning: str) -> str:
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", warning)
    return " ".join([first, *(each for each in rest if not _REMEDY.match(each))])
