"""What a column holds, and at which level, from its heading."""

import re
from functools import lru_cache
from typing import NamedTuple

from tideatlas.instruments.layout import HeadingSource
from tideatlas.instruments.units import LENGTHS, SPEEDS, has_word, north_of, plain

_FILLER = (
    r"(?:(?:sea|water|seawater|current|curr|cur|tidal|flow|horizontal|vel|velocity|component|gps"
    r"|observed|measured|abs|absolute|avg|average|mean|record|obs|sample|measurement) )*"
)
_LAT, _LON = r"(?:lat|latitude)", r"(?:lon|long|lng|longitude)"
_SIDE = r"(?:hem|hemi|hemisphere|dir|direction|ref)"
_ROLES = {
    "time": r"(?:utc |gmt |local |matlab |excel )?(?:date ?(?:and )?time|time ?stamp|time)|t|utc"
    r"|(?:unix|epoch)(?: time(?: ?stamp)?)?(?: [mun]?s| (?:milli|micro|nano)?seconds)?"
    r"|date ?num|mtime|mjd|(?:waarneming|datum ?)?tijd|zeit|tid|(?:date )?heure|hora",
    "date": r"(?:utc |gmt |local )?date|waarnemingdatum|dato|fecha",
    "datum": r"datum",
    "zone": r"time ?zone|tz(?: cd)?|zone|utc offset",
    "year": r"year|yr|yy|yyyy",
    "month": r"month|mo|mm|mon",
    "day of year": r"day of year|doy|year ?day",
    "day": r"day|dd|dy|da",
    "hour": r"hour|hr|hh",
    "minute": r"minute|min|mn|mi",
    "second": r"second|sec|ss",
    "u": r"u|ucur|uvel|uo|eas|east|eastward|ve|veast|ewct|lcewap|(?:vel|velocity) e|u east|east u"
    r"|zonal",
    "v": r"v|vcur|vvel|vo|nor|north|northward|vn|vnorth|nsct|lcnsap|(?:vel|velocity) n|v north"
    r"|north v|meridional",
    "w": r"w|wcur|wvel|up|upward|vertical|vert",
    "speed": r"speed|spd|cspd|hcsp|lcsaap|mag|magnitude|stroomsnelheid",
    "direction": r"direction|dir|cdir|hcdt|hcdm|lcdaap|direction of|to direction|stroomrichting",
    "velocity": r"velocity|vel|current|rate",
    "water_level": r"level|wl|(?:tide|tidal|surface) (?:level|height|elevation)|tide|ssh|verified"
    r"|surface height above [a-z ]+?|slev|aslv[a-z]*|(?:sea|water)level|free surface|ga?u?ge height"
    r"|waterhoogte|waterstand|wasserstand|vannstand|hauteur d eau",
    # A column that may be of anything is the level, if the table has nothing else.
    "value": r"value|observations?|meting|numeriekewaarde|valeur|eta|zeta|stage"
    r"|rad|ra|ras|prs|pr|enc|flt|pwl|bub|wls|aqu",  # the sensors of the IOC's gauges
    "units": r"units?|eenheid(?: code)?",
    "quantity": r"parameter|grootheid code",
    "preliminary": r"preliminary",
    "depth": r"(?:bin |cell |sensor )?depth(?: (?:below|from) (?:the )?(?:sea |water )?surface)?"
    r"|dep",
    "height": r"height|hab|(?:height|distance) above (?:the )?(?:sea ?)?(?:bed|floor|bottom)",
    "range": r"(?:range|distance)(?: from (?:the )?(?:head|transducer|instrument))?",
    "z": r"z|elevation",
    "altitude": r"altitude",
    "bin": r"bin|cell|bin number",
    "lat side": rf"(?:{_LAT} )?n ?s(?: indicator)?|{_LAT} {_SIDE}",
    "lon side": rf"(?:{_LON} )?e ?w(?: indicator)?|{_LON} {_SIDE}",
    "lat": rf"{_LAT}(?:(?: deg| degrees)? (?:n|s|south))?",
    "lon": rf"{_LON}(?:(?: deg| degrees)? (?:e|w|west))?",
    "heading": r"(?:true |mag |magnetic )?(?:heading|hdg)|hdt|hdm",
    "sog": r"sog|speed over ground",
    "cog": r"cog|course|course over ground",
}
_QUALIFIERS = (
    r"deg|degs|degrees?|degt|rad|radians?|true|mag|magnetic|to|towards?|from|in|at|m|cm|mm|ft|feet|"
    r"bin|cell|depth|height|hab|mab|utc|gmt|z|local|lst|ldt|lt|[a-z]{1,2}[sd]t|cet|mllw|msl|lat|"
    r"navd|ngvd|stnd|mtl|mhw|mhhw|mlw|nap|odn|cd|acd|chart|datum|above|met(?:er|re)s?|cest|north|"
    r"east|\d+"
)
_FLAG = r"\b(?:(?:qc|qartod|quality control|quality)(?: agg| flags?)?|flags?) "
_ANY_SPEED = "|".join(pattern for _, pattern in SPEEDS.values())


class Heading(NamedTuple):
    """`metres` or `number` tell apart the levels of a table that has columns for each.

    If `is_flag`, the column holds the quality flags of `role`, which may be "row".
    """

    role: str | None
    metres: float | None = None
    number: int | None = None
    is_flag: bool = False


def parse_headings(cells: list[str]) -> list[Heading]:
    """Some headings take their meaning from the others."""
    found = [_parse_heading(cell) for cell in cells]
    named_speed = any(
        each.role == "speed" and not each.is_flag and not has_word(cell, "mag")
        for cell, each in zip(cells, found, strict=True)
    )
    for n, cell in enumerate(cells):
        if found[n].role == "month" and has_word(cell, "mm") and n and found[n - 1].role == "hour":
            found[n] = Heading("minute")
        elif found[n].role == "speed" and has_word(cell, "mag") and named_speed:
            found[n] = Heading(None)  # beside a speed, it is something magnetic
        elif found[n].role == "hour" and n and found[n - 1].role == "second":
            found[n] = Heading("hundredths")
    return _by_elimination(cells, found)


def _by_elimination(cells: list[str], found: list[Heading]) -> list[Heading]:
    """A vague heading stands for what the table would otherwise lack."""
    roles = {each.role for each in found if not each.is_flag}
    changes: dict[str | None, str | None] = {"datum": None, "velocity": None, "value": None}
    dutch = any(has_word(cell, "tijd|zeit|uhrzeit") for cell in cells)
    if not roles & {"date", "year"} and (dutch or "time" not in roles):
        changes["datum"] = "date"  # as in Dutch and German
    if "direction" in roles and not roles & {"speed", "u"}:
        changes["velocity"] = "speed"
    elif not roles & {"speed", "u", "v", "water_level", "preliminary", "velocity"}:
        # Beside a position, a height is as likely an antenna's.
        vague = ("value",) if "lat" in roles else ("value", "z", "height")
        changes |= dict.fromkeys(
            [role for role in vague if role in roles][:1], "level of some kind"
        )
    return [each._replace(role=changes.get(each.role, each.role)) for each in found]


@lru_cache(maxsize=4096)
def _parse_heading(heading: str) -> Heading:
    """The role is None for a column that we do not use, such as "wind speed"."""
    name = re.sub(rf"\b(?:{_ANY_SPEED})(?!\w)", " ", plain(re.split(r"[(\[]", heading)[0][:200]))
    words = " ".join(re.findall(r"[a-z]+|\d+", name)) + " "
    # A bare "flag" or "quality" follows no known scheme.
    if re.fullmatch(r"(?:(?:qc|qartod)(?: agg| flags?)?|kwaliteitsoordeel code) ", words):
        return Heading("row", is_flag=True)
    words, flag_words = re.subn(_FLAG, "", words)
    is_flag = flag_words > 0
    role = next((role for role, pattern in _ROLES.items() if _matches(pattern, words)), None)
    if role in ("day", "hour", "minute", "second") and re.search(r"\b(?:mean|avg|average) ", words):
        role = None
    if role in ("heading", "cog") and north_in(heading) == "compass":
        role = f"magnetic {role}"
    if length := re.search(r"(\d+(?:[.,]\d+)?)[ _]?(m|ft)(?:ab)?(?![a-z/]| ?s)", heading.lower()):
        metres = float(length[1].replace(",", ".")) * LENGTHS[length[2]][0]
        return Heading(role, metres=metres, is_flag=is_flag)
    number = re.search(r"\d+", words)
    return Heading(role, number=int(number[0]) if number else None, is_flag=is_flag)


def north_in(heading: str) -> HeadingSource:
    """Which north a heading names: by the words of `north_of`, or by a navigator's °M and °T."""
    if re.search(r"(?i:°|deg(?:rees?)?)[ _.]?M\b|\(M\)|^(?i:hdm|hcdm)\b", heading):
        return "compass"
    return (
        "true"
        if re.search(r"(?i:°|deg)[ .]?T\b|\(T\)|^(?i:hcdt)\b", heading)
        else north_of(heading)
    )


def _matches(pattern: str, words: str) -> bool:
    return bool(re.fullmatch(rf"{_FILLER}(?:{pattern}) {_FILLER}(?:(?:{_QUALIFIERS}) )*", words))
