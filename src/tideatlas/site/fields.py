"""The kinds of value that site.toml holds."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from difflib import get_close_matches
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field
from pyproj import CRS
from pyproj.exceptions import CRSError

from tideatlas.errors import suggest
from tideatlas.store.credentials import holds_credentials

# Times are held in nanoseconds, which wrap round beyond these years.
_FIRST, _LAST = datetime(1679, 1, 1), datetime(2262, 1, 1)
_OTHER_NAMES = {"tz": "timezone", "path": "files", "folder": "files", "title": "name"}


class Section(BaseModel):
    """A table of site.toml. The docstring under each key is its documentation."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def only(self, *keys: str) -> Self:
        """A copy that lacks all other keys, so that reading one is an error and not a stale result.

        It is for a step whose key in the store should depend on these alone.
        """
        return self.without(*(vars(self).keys() - set(keys)))

    def without(self, *keys: str) -> Self:
        """As `only`, for all the keys but these."""
        copy = self.model_copy()
        for key in keys:
            vars(copy).pop(key, None)
        return copy


def meant_key(key: str, keys: Collection[str]) -> str | None:
    """The one that `key` misspells, spells out ("latitude") or is some words of ("height")."""
    key = key.lower()
    words = set(key.split("_"))
    for found in (
        [each for each in keys if each == _OTHER_NAMES.get(key)],
        get_close_matches(key, keys, n=1),
        [each for each in keys if len(each) > 2 and key.startswith(each)],
        [each for each in keys if words <= set(each.split("_"))],
    ):
        if len(found) == 1:
            return found[0]
    return None


def suggest_key(key: str, keys: Collection[str]) -> str:
    return suggest(meant_key(key, keys) or key, keys)


def checked_crs(crs: str) -> str:
    with suppress(CRSError):
        if (found := CRS.from_user_input(crs)).is_projected or found.is_geographic:
            return crs
    raise ValueError(f'"{crs}" is not a map projection. Give one such as "EPSG:32610".')


def parse_timezone(text: str) -> tzinfo:
    """A zone by name ("America/Los_Angeles") or by offset from UTC ("-08:00", "UTC-8")."""
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text):
        sign, hours, minutes = offset.groups(default="0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        hint = suggest(text, available_timezones())
        # The nearest spelling to an abbreviation is another zone, as MST is to PST.
        if not hint.startswith("Did") or re.fullmatch(r"[A-Za-z]{2,4}", text):
            hint = 'Use a name like "Europe/Paris", or an offset from UTC like "-08:00".'
        raise ValueError(f'"{text}" is not a time zone. {hint}') from None


def _check_timezone(text: str) -> str:
    parse_timezone(text)
    return text


def _check_name(name: str) -> str:
    # Names become paths in the store.
    if not re.fullmatch(r"[^\W_][\w.-]{0,99}", name) or name == "zarr.json":
        raise ValueError(
            "a name starts with a letter or digit and holds only letters, digits, '-', '_' and "
            "'.'. Rename it."
        )
    return name


def _check_location(location: str) -> str:
    if holds_credentials(location):
        raise ValueError(
            "the URL holds a password or token, which errors and logs would repeat. Take it out, "
            "and give it in the environment, such as AWS_SECRET_ACCESS_KEY or FSSPEC_SFTP_PASSWORD."
        )
    return location


def _check_edges(edges: Any) -> Any:
    if not isinstance(edges, list | tuple) or len(edges) != 3:
        raise ValueError("write it as [first edge, last edge, step], such as [0, 8800, 200].")
    return edges


def _check_steps(edges: tuple[float, float, float]) -> tuple[float, float, float]:
    first, last, step = edges
    if last <= first or step <= 0:
        raise ValueError(
            "the first edge must be below the last, and the step positive. "
            f"Try [{min(first, last):g}, {max(first, last):g}, {abs(step) or 1:g}]."
        )
    cells = (last - first) / step
    if cells < 1e12 and (abs(cells - round(cells)) > 1e-6 or cells < 0.5):
        raise ValueError(
            f"steps of {step:g} do not reach from {first:g} to {last:g}. "
            f"Make the last edge {first + step * (int(cells) + 1):g}, or change the step."
        )
    return edges


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_datetime(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("write it as a date or a time, such as 2024-03-31T14:00:00Z.")
    return datetime.combine(value, time()) if type(value) is date else value


def _in_utc(moment: datetime) -> datetime:
    """One that lies beyond the times that a record can have becomes the first or last of them."""
    if not _FIRST.year <= moment.year < _LAST.year:
        return _FIRST if moment.year < _FIRST.year else _LAST
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _check_year(moment: datetime) -> datetime:
    if not _FIRST.year <= moment.year < _LAST.year:
        raise ValueError(f"give a time in the years {_FIRST.year} to {_LAST.year - 1}.")
    return moment


Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]
Angle = Annotated[Number, Field(ge=-360, le=360)]
Text = Annotated[str, Field(min_length=1)]
Name = Annotated[str, AfterValidator(_check_name)]
Location = Annotated[Text, AfterValidator(_check_location)]
Timezone = Annotated[str, AfterValidator(_check_timezone)]
# The edge of a period, which may lie at any distance; and a time that is calculated with.
Bound = Annotated[datetime, BeforeValidator(_as_datetime), AfterValidator(_in_utc)]
Moment = Annotated[
    datetime, BeforeValidator(_as_datetime), AfterValidator(_check_year), AfterValidator(_in_utc)
]
Patterns = Annotated[tuple[Location, ...], BeforeValidator(_as_list), Field(min_length=1)]
Edges = Annotated[
    tuple[Number, Number, Number], BeforeValidator(_check_edges), AfterValidator(_check_steps)
]
