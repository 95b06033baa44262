"""One share of a netCDF file's records, with variables found by role and read in SI units."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.errors import MissingSettingError, UnreadableFileError, suggest
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.layout import HeadingSource
from tideatlas.instruments.netcdf import validity
from tideatlas.instruments.netcdf.roles import ROLES
from tideatlas.instruments.tables.headings import Heading, parse_headings
from tideatlas.instruments.time_units import JULIAN_DAY_OF_1970, parse_time_units, zone_of_units
from tideatlas.instruments.units import has_word, north_of, speed_scale
from tideatlas.instruments.zones import Zone, zone_of
from tideatlas.science.arrays import Booleans, Floats, Integers, Times, from_seconds

NAME = "netCDF"

_SAMPLED_RECORDS = 200
_BY_HEADING = ("u", "v", "w", "speed", "direction", "water_level")  # such as "Vel_East"
_POSSIBLE_SECONDS = (-2.2e9, 7.2e9)  # about 1900 to 2200


@dataclass(frozen=True)
class Source:
    """The records from `start / total` to `stop / total` of the way along each time dimension.

    `rows`, in rising order, take the place of that share. `skipped` gathers what was left unread.
    With `round_up`, the first share has a record even where one record fills several shares.
    """

    dataset: xr.Dataset
    start: int
    stop: int
    total: int
    options: ReadOptions
    rows: Integers | None = None
    round_up: bool = False
    skipped: set[str] = field(default_factory=set)

    def find(self, role: str, along: str | None = None) -> str | None:
        """The user's choice, else by standard name, else by a usual name."""
        variables = self.dataset.variables
        if chosen := self.options.variables.get(role):
            if chosen not in variables:
                hint = suggest(chosen, map(str, variables))
                raise UnreadableFileError(f'variables.{role}: there is no "{chosen}". {hint}')
            return chosen
        usable = [str(name) for name, each in variables.items() if along in (None, *each.dims)]
        windy = {name for name in usable if re.search("wind(?!ow)", self.label(name).lower())}
        standard_names, names = ROLES[role]
        by_standard = [n for n in usable if self.attribute(n, "standard_name") in standard_names]
        by_name = [name for usual in names for name in usable if name.lower() == usual]
        ranked = [name for name in by_name if name in by_standard] + by_standard + by_name
        if role in _BY_HEADING and not ranked:
            measured = (name for name in usable if name not in self.dataset.dims)
            unnamed = [name for name in measured if not self.attribute(name, "standard_name")]
            ranked = [n for n in unnamed if parse_headings([n])[0] == Heading(role) and len(n) > 4]
        # A weather station shares names such as "u" and "height", but none that speaks of the sea.
        of_sea = {
            n for n in by_standard if has_word(self.attribute(n, "standard_name"), "sea|water")
        }
        return next((name for name in ranked if name not in windy - of_sea), None)

    def skip(self, name: str, why: str) -> None:
        self.skipped.add(f'variable "{name}" ({why})')

    def attribute(self, name: str, attribute: str) -> str:
        return str(self.dataset.variables[name].attrs.get(attribute, ""))

    def label(self, name: str) -> str:
        about = ("standard_name", "long_name", "reference_datum")
        return " ".join([name, *(self.attribute(name, each) for each in about)])

    def north(self, *names: str) -> HeadingSource:
        """Which north these variables use, as their labels, units or comments say.

        A word that it was made true prevails.
        """
        for about in ("", "units", "comment", "comments", "description", "note"):
            texts = (self.attribute(n, about) if about else self.label(n) for n in names)
            said = {north_of(text) for text in texts} - {"external"}
            remarks = [self.attribute(name, "comment") for name in names]
            if said:
                made_true = any(
                    has_word(r, "magnetic|declination") and north_of(r) == "true" for r in remarks
                )
                return "true" if made_true or said == {"true"} else "compass"
        return "external"

    def zone(self, name: str) -> Zone | None:
        """The zone of a variable's times, by their units or else by their other attributes."""
        clock = self._clock_of(name)
        if clock is None or (zone := zone_of_units(self.attribute(clock, "units"))) is not None:
            return 0 if clock is None else zone
        attributes = self.dataset.attrs | self.dataset.variables[clock].attrs
        for key in (key for key in attributes if str(key).lower() in ("time_zone", "timezone")):
            return zone_of(str(attributes[key]))
        labels = (self.attribute(clock, about) for about in ("long_name", "comment"))
        return 0 if any(re.search(r"\b(UTC|GMT)\b(?! ?[+-])", each) for each in labels) else None

    def units_have_zone(self, name: str) -> bool:
        """Whether the units of a variable's times name a zone, which `time_of` then applies."""
        return zone_of_units(self.attribute(self._clock_of(name) or name, "units")) is not None

    def number(self, *attributes: str) -> float | None:
        """The first of these global attributes that is a number."""
        for attribute in attributes:
            try:
                return float(self.dataset.attrs[attribute])
            except (KeyError, TypeError, ValueError):
                continue
        return None

    def require_one_place(self, name: str, *dims: str) -> None:
        """Other dimensions than these must have length one."""
        sizes = self.dataset.variables[name].sizes
        if any(size != 1 for dim, size in sizes.items() if dim not in dims):
            raise self._not_numbers(name)

    def stored(self, name: str, time_dim: str, *dims: str) -> NDArray[Any]:
        """A variable's values in this share of the records, unchecked, as (time, *dims)."""
        self.require_one_place(name, time_dim, *dims)
        variable = self.dataset.variables[name]
        spare = [dim for dim in variable.dims if dim not in (time_dim, *dims)]
        size = self.dataset.sizes[time_dim]
        lead = (self.total - 1) * self.round_up
        first, last = ((size * edge + lead) // self.total for edge in (self.start, self.stop))
        if self.rows is not None:
            first, last = (int(self.rows[0]), int(self.rows[-1]) + 1) if len(self.rows) else (0, 0)
        variable = variable.isel({time_dim: slice(first, last)}, missing_dims="ignore")
        shape = {time_dim: last - first} | {dim: self.dataset.sizes[dim] for dim in dims}
        values = variable.squeeze(spare).load().set_dims(shape).values
        return values if self.rows is None else values[self.rows - first]

    def unchecked(self, name: str, time_dim: str, *dims: str) -> Floats:
        """A variable as (time, *dims) floats, with NaN for fill. Its valid range is not applied."""
        return self._numbers(name, self.stored(name, time_dim, *dims))

    def out_of_range(self, name: str, time_dim: str, *dims: str) -> Booleans:
        values = self.unchecked(name, time_dim, *dims)
        return validity.out_of_range(self.dataset.variables[name], values)

    def values(self, name: str, time_dim: str, *dims: str) -> Floats:
        """A variable as (time, *dims) floats, with NaN for fill and outside its valid range."""
        return self._valid(name, self.unchecked(name, time_dim, *dims))

    def speeds(self, name: str, time_dim: str, *dims: str) -> Floats:
        """Its `values` in m/s."""
        values = self.values(name, time_dim, *dims)
        if (scale := self.speed_scale(name)) != 1:
            values *= scale
        return values

    def sample(self, name: str, time_dim: str) -> Floats:
        """Values from all through the file, so that every share draws the same conclusion."""
        every = slice(None, None, 1 + self.dataset.sizes[time_dim] // _SAMPLED_RECORDS)
        variable = self.dataset.variables[name].isel({time_dim: every}, missing_dims="ignore")
        return self._valid(name, self._numbers(name, np.ravel(variable.values)))

    def _numbers(self, name: str, stored: NDArray[Any]) -> Floats:
        if stored.dtype.kind not in "fiub":
            raise self._not_numbers(name)
        values = stored.astype(np.result_type(stored.dtype, np.float32))
        values[validity.is_fill(self.dataset.variables[name], values)] = np.nan
        return values

    def _valid(self, name: str, values: Floats) -> Floats:
        values[validity.out_of_range(self.dataset.variables[name], values)] = np.nan
        return values

    def _not_numbers(self, name: str) -> UnreadableFileError:
        return UnreadableFileError(
            f'"{name}" is not numbers over time and depth alone, but '
            f"{dict(self.dataset.variables[name].sizes)}. "
            "Extract one place, or name another variable in `variables`."
        )

    def optional(self, name: str | None, time_dim: str, *dims: str) -> Floats | None:
        return (
            self.values(name, time_dim, *dims) if name and name in self.dataset.variables else None
        )

    def speed_scale(self, name: str) -> float:
        """The factor to m/s."""
        units = re.sub(r"\.(?!\d)", " ", self.attribute(name, "units")).replace("**", "^")
        return speed_scale(f"{name} ({units})" if units else name, self.options.velocity_units)

    def angle_scale(self, name: str) -> float:
        """The factor to degrees."""
        return 180 / np.pi if has_word(self.attribute(name, "units"), "rads?|radians?") else 1

    def counts(self, names: list[str], time_dim: str, bin_dim: str) -> Any:
        """Variables of 0-255 stacked on a last axis; None unless the file has them all."""
        if not all(name in self.dataset.variables for name in names):
            return None
        own = [next(d for d in self.dataset[name].dims if d != time_dim) for name in names]
        if any(self.dataset.sizes[dim] != self.dataset.sizes[bin_dim] for dim in own):
            return None
        stacked = [
            self.values(name, time_dim, str(dim)) for name, dim in zip(names, own, strict=True)
        ]
        return as_counts(np.stack(stacked, axis=-1))

    def _clock_of(self, name: str) -> str | None:
        """The variable that holds its times, with CF's units."""
        dims = self.dataset.variables[name].dims
        dated = [
            str(each)
            for each, variable in self.dataset.variables.items()
            if variable.ndim == 1
            and variable.dims[0] in dims
            and " since " in self.attribute(str(each), "units")
        ]
        dated.sort(
            key=lambda each: each not in dims and self.attribute(each, "standard_name") != "time"
        )
        return self.find("time") if "time" in self.options.variables else next(iter(dated), None)

    def time_of(self, name: str) -> tuple[str, Times]:
        """The time dimension of a variable, and the centre of each of its records."""
        if clock := self._clock_of(name):
            dim = str(self.dataset.variables[clock].dims[0])
            return dim, self.times(clock, dim)
        dims = self.dataset.variables[name].dims
        if {"time", "time2"} <= self.dataset.variables.keys() and "time" in dims:
            days = self.values("time", "time").astype(float) - JULIAN_DAY_OF_1970
            return "time", _possible(
                days * 86400 + self.values("time2", "time").astype(float) / 1000
            )
        raise MissingSettingError(
            f'"{name}" has no time with units such as "seconds since 2020-01-01". Name one in '
            "variables.time.",
            "variables",
        )

    def times(self, name: str, dim: str) -> Times:
        """The times in a variable that has CF's units of time; NaT for an impossible one."""
        return _possible(self._seconds(name, dim))

    def _seconds(self, name: str, dim: str) -> Floats:
        attributes = self.dataset.variables[name].attrs
        try:
            origin, step = parse_time_units(
                self.attribute(name, "units"), self.attribute(name, "calendar")
            )
        except ValueError as error:
            raise UnreadableFileError(
                f'The time "{name}" is not in real dates: {error}. Name another in variables.time.'
            ) from error
        bounds = self.attribute(name, "bounds")
        if bounds in self.dataset.variables:
            edge_dim = next(str(d) for d in self.dataset[bounds].dims if d != dim)
            return origin + step * self.values(bounds, dim, edge_dim).astype(float).mean(axis=1)
        to_centre = attributes.get("seconds_to_middle_of_measurement")
        to_centre = self._to_centre(dim) if to_centre is None else float(to_centre)
        return origin + step * self.values(name, dim).astype(float) + to_centre

    def _to_centre(self, dim: str) -> Any:
        """IMOS's aggregated files give those seconds for each record, or for each instrument."""
        if (offsets := self.dataset.variables.get("SECONDS_TO_MIDDLE")) is None:
            return 0
        if dim in offsets.dims or offsets.size == 1:
            return np.nan_to_num(self.values("SECONDS_TO_MIDDLE", dim).astype(float))
        own = np.nan_to_num(offsets.values.astype(float).ravel())
        if "instrument_index" not in self.dataset.variables:
            return own[0] if np.ptp(own) == 0 else 0
        return own[
            np.nan_to_num(self.values("instrument_index", dim)).astype(int).clip(0, len(own) - 1)
        ]


def as_counts(values: Floats) -> Any:
    return np.nan_to_num(values).clip(0, 255).round().astype(np.uint8)


def _possible(seconds: Floats) -> Times:
    earliest, latest = _POSSIBLE_SECONDS
    return from_seconds(np.where((seconds > earliest) & (seconds < latest), seconds, np.nan))
