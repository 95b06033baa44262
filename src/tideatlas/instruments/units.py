"""Units as files spell them."""

import re
import unicodedata
from collections.abc import Mapping

from tideatlas.errors import MissingSettingError
from tideatlas.instruments.layout import HeadingSource

KNOT = 1852 / 3600
_FOOT = 0.3048
_PER_SECOND = r" ?(?:/ ?|per )?s(?:ec(?:ond)?)?s?(?: ?\^?-?1)?"
_METRE = r"met(?:er|re)s?"

# Each unit's factor to SI, and its spellings.
SPEEDS = {
    "m/s": (1.0, rf"(?:m|{_METRE}){_PER_SECOND}|mps"),
    "cm/s": (0.01, rf"(?:cm|centi{_METRE}){_PER_SECOND}|cmps"),
    "mm/s": (0.001, rf"(?:mm|milli{_METRE}){_PER_SECOND}|mmps"),
    "knots": (KNOT, r"knots?|kts?|kn"),
    "ft/s": (_FOOT, rf"(?:ft|feet){_PER_SECOND}|fps"),
    "km/h": (1 / 3.6, r"km ?/? ?h(?:r|-1)?|kph"),
}
LENGTHS = {
    "m": (1.0, rf"m|{_METRE}"),
    "cm": (0.01, rf"cm|centi{_METRE}"),
    "mm": (0.001, rf"mm|milli{_METRE}"),
    "ft": (_FOOT, r"ft|feet|foot"),
}

_FACTOR_BEFORE_SPEED = r"(?<![\w.])(0\.0*1|1[eE]-\d+) ?\*? ?[cm]?m(?: ?/ ?s|[ .]s\^?-1)"

_DECLINATION = r"declination|variation"
# A correction for something else, such as tilt, says nothing about north.
_OTHER_CORRECTION = (
    rf"\b(?:not |un ?)?corrected for (?!mag|.*(?:{_DECLINATION}))"
    r"|\b(?:tilt|motion|speed|bias|deviation|depth|tide) (?:un)?corrected"
)
_CORRECTED = (
    r"corrected|accounted for|taken into account|(?:adjusted|compensated|rotated) (?:for|by)"
    rf"|(?:{_DECLINATION}|correction)(?: \w+){{0,4}} (?:applied|removed|added)"
)
_UNCORRECTED = (
    r"un ?(?:corrected|adjusted|compensated)"
    r"|(?:not|non|never|be)(?: yet| been)* "
    r"(?:corrected|adjusted|compensated|applied|removed|added|accounted|taken)"
    rf"|(?:no|without|before|needs?|add|apply)(?: \w+){{0,2}} (?:correction|{_DECLINATION})"
    r"|not(?: \w+){0,2} true"
)


def plain(text: str) -> str:
    """Lower case, with brackets, underscores and the like as single spaces."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    return " ".join(re.sub(r"[^a-z0-9/+:^-]+", " ", text).split())


def has_word(text: str, pattern: str) -> bool:
    return re.search(rf"\b(?:{pattern})(?!\w)", plain(text)) is not None


def north_of(label: str) -> HeadingSource:
    clauses = [plain(each).replace("-", " ") for each in re.split(r"[,;]", label)]
    clauses = [re.sub(_OTHER_CORRECTION, " ", each) for each in clauses]

    def says(pattern: str) -> bool:
        return any(has_word(each, pattern) for each in clauses)

    if not says("mag|magnetic|declination"):
        return "true" if says("true|degt") and not says("not true") else "external"
    if says(_UNCORRECTED):
        return "compass"
    if says(f"true|degt|{_CORRECTED}"):
        return "true"
    return "compass" if says("mag|magnetic") else "external"


def speed_scale(label: str, fallback: str | None) -> float:
    """The factor to m/s for a heading, or a variable's name and units."""
    counted_in = re.search(_FACTOR_BEFORE_SPEED, label)
    factor = float(counted_in[1]) if counted_in else 1.0
    return factor * _scale(label, fallback, SPEEDS, "velocity_units")


def length_scale(label: str, fallback: str | None) -> float:
    """The factor to metres."""
    return _scale(label, fallback, LENGTHS, "level_units")


def exact_scale(units: str, table: Mapping[str, tuple[float, str]]) -> float | None:
    """The factor to SI for a `units` attribute that is one of the table's, and nothing more."""
    spelt = plain(units.replace("**", "^"))
    return next((scale for scale, form in table.values() if re.fullmatch(form, spelt)), None)


def _scale(
    label: str, fallback: str | None, table: dict[str, tuple[float, str]], setting: str
) -> float:
    stated = next((name for name, (_, pattern) in table.items() if has_word(label, pattern)), None)
    if (units := stated or fallback) not in table:
        raise MissingSettingError(
            f'"{label}" does not give its units. Set {setting} to one of {", ".join(table)}.',
            setting,
        )
    return table[units][0]
