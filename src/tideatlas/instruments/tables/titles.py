"""What the lines above a table say of it: its zone, north, units, place, bins and fill value."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.layout import HeadingSource
from tideatlas.instruments.tables.numbers import degrees
from tideatlas.instruments.units import LENGTHS, SPEEDS, has_word, north_of
from tideatlas.instruments.zones import LOCAL, Zone, zone_in, zone_of

# A line is a key, perhaps with a unit in brackets, and a value.
_KEYS = {
    "zone": r"time ?_?zone(?: hours)?|tz|zone|fuseau(?: horaire)?|tijdzone"
    r"|time (?:datum|reference)",
    "units": r"(?:\w+ )?(?:units?|unité|eenheid|enhet|einheit)",
    "lat": r"(?:station |site |initial_)?lat(?:itude)?(?:_decimal_degrees)?",
    "lon": r"(?:station |site |initial_)?lon(?:g|gitude)?(?:_decimal_degrees)?",
    "fill": r"(?:null|missing|fill|bad|no ?data)[ _](?:data[ _])?value",
    "first_range": r"1st bin range|first (?:bin|cell) (?:range|distance)",
    "cell_size": r"(?:bin|cell) size",
}
_LINE = re.compile(
    rf"(?:{'|'.join(f'(?P<{name}>{key})' for name, key in _KEYS.items())})"
    r"\b ?(?P<unit>\([^)]*\))?[\s:=,;|]+(?P<value>.*?)[\s,;|]*",
    re.IGNORECASE,
)
_MARKS = r"^[\s#%!*/]+|[\"']"
_OF_THE_FILE = r"created|generated|exported|downloaded|printed|issued|produced|processed|updated"
_OF_DIRECTIONS = r"directions?|currents?|velocit\w+|north|bearings?|components?|data"


class Titles(NamedTuple):
    """What the lines above a table state; None, or empty, where they do not. Lengths are in m."""

    zone: Zone | None = None
    north: HeadingSource = "external"
    speed_units: str | None = None
    level_units: str | None = None
    position: tuple[float, ...] = ()
    fills: tuple[float, ...] = ()
    first_range: float | None = None
    cell_size: float | None = None


def read_titles(lines: Sequence[str]) -> Titles:
    lines = [re.sub(_MARKS, "", line[:500]).strip() for line in lines]
    stated: dict[str, list[re.Match[str]]] = {name: [] for name in _KEYS}
    remarks = []
    for line in lines:
        if match := _LINE.fullmatch(line):
            stated[next(name for name in _KEYS if match[name])].append(match)
        else:
            remarks.append(line)
    units = " ".join(match["value"] for match in stated["units"])
    norths = {north_of(line) for line in lines if _is_of_north(line)} - {"external"}
    return Titles(
        zone=_zone([match["value"] for match in stated["zone"]], remarks),
        north="true"
        if "true" in norths and _is_corrected(lines)
        else min(norths, default="external"),
        speed_units=_only(units, SPEEDS),
        level_units=_only(
            re.sub("|".join(p for _, p in SPEEDS.values()) + r"\b", "", units), LENGTHS
        ),
        position=_position(stated["lat"], stated["lon"]),
        fills=tuple(n for match in stated["fill"] if (n := _number(match["value"])) is not None),
        first_range=_metres(stated["first_range"]),
        cell_size=_metres(stated["cell_size"]),
    )


def _zone(stated: list[str], remarks: list[str]) -> Zone | None:
    """Failing a key, a remark on the times. When the file was made says nothing of its rows."""
    if stated:
        zones = {LOCAL if (zone := zone_of(value)) is None else zone for value in stated if value}
    else:
        zones = set()
        for line in remarks:
            stamped = re.search(r"\d:\d\d", line) and not has_word(line, "start|first")
            if not (stamped or has_word(line, _OF_THE_FILE)):
                zones |= _remarked(line)
    return zones.pop() if len(zones) == 1 else LOCAL if zones else None


def _remarked(line: str) -> set[Zone]:
    """Only a line on the times, or brackets that hold nothing else, can name their zone."""
    timed = has_word(line, r"times?|dates?|clock|time ?stamps?|tijd|heures?")
    phrases = [line] if timed else re.findall(r"\(((?:UTC|GMT)[^)]*|[A-Z]{1,3}T)\)", line)
    with suppress(UnreadableFileError):
        # A date after "UTC" is no offset, and "last" or "1st" is no zone.
        zones = [
            zone_in(re.sub(r"\d{2,4}[-/]\d\d?[-/]\d+.*|\b[zZ]\b", "", each)) for each in phrases
        ]
        return {
            z
            for z in zones
            if z is not None and (z != LOCAL or re.search("(?i:local)|[SD]T", line))
        }
    return set()


def _is_of_north(line: str) -> bool:
    return has_word(line, "magnetic|true|declination") and (
        has_word(line, _OF_DIRECTIONS)
        or (north_of(line) == "true" and has_word(line, "declination"))
    )


def _is_corrected(lines: list[str]) -> bool:
    """Whether a line says that the declination was applied, which outweighs the word "magnetic"."""
    return any(
        has_word(line, "declination|magnetic") and north_of(line) == "true" for line in lines
    )


def _only(text: str, table: dict[str, tuple[float, str]]) -> str | None:
    found = [name for name, (_, pattern) in table.items() if has_word(text, pattern)]
    return found[0] if len(found) == 1 else None


def _number(text: str) -> float | None:
    number = re.match(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?", text)
    return float(number[0].replace(",", ".")) if number else None


def _metres(matches: list[re.Match[str]]) -> float | None:
    if not matches or (number := _number(matches[0]["value"])) is None:
        return None
    units = _only(f"{matches[0]['unit']} {matches[0]['value']}", LENGTHS)
    return number * LENGTHS[units][0] if units else None


def _position(lats: list[re.Match[str]], lons: list[re.Match[str]]) -> tuple[float, ...]:
    if not (lats and lons):
        return ()
    try:
        lat, lon = (
            float(degrees(pd.Series([each[0]["value"].split("!")[0].strip()], name=""), limit)[0])
            for each, limit in ((lats, 90), (lons, 360))
        )
    except UnreadableFileError:
        return ()
    # Under this key, Canada's DFO counts degrees west.
    lon = -abs(lon) if lons[0]["lon"].lower().endswith("_decimal_degrees") else lon
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 360 else ()
