"""The `[deployments.NAME]` tables."""

from contextlib import suppress
from itertools import combinations
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from tideatlas.errors import suggest
from tideatlas.schema.columns import normal_columns
from tideatlas.science.arrays import Floats
from tideatlas.site.fields import (
    Angle,
    Bound,
    Latitude,
    Longitude,
    Moment,
    Name,
    NotNegative,
    Number,
    Patterns,
    Positive,
    Section,
    Text,
    Timezone,
    checked_crs,
)
from tideatlas.site.surveys import Condition, Rotor, Target, check_apart
from tideatlas.site.thresholds import DrifterQc, GaugeQc, MooringQc, StationsQc, VesselQc
from tideatlas.site.turbulence import Motion

SpeedUnits = Literal["m/s", "cm/s", "mm/s", "knots", "ft/s", "km/h"]
NETCDF_ROLES = (
    *("time", "u", "v", "w", "error", "speed", "direction", "range", "height", "depth"),
    *("lat", "lon", "water_level", "pressure", "heading", "pitch", "roll"),
)


class ClockDrift(Section):
    """`[deployments.NAME.clock_drift]`. It corrects a clock that gained or lost time. The error is
    taken to grow evenly from when the clock was set."""

    set: Moment
    """When the clock was right, in UTC."""
    checked: Moment
    """When the clock was next compared with the true time, in UTC."""
    seconds_fast: Annotated[Number, Field(gt=-86400, lt=86400)]
    """How many seconds ahead the clock was at that check; negative if it was behind."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if (self.checked - self.set).total_seconds() <= 2 * abs(self.seconds_fast):
            raise ValueError("checked is not well after set. Correct one of them.")
        return self


class CommonDeployment(Section):
    """`[deployments.NAME]` of any kind. These keys say where the files are, and how to read
    them."""

    # Keys that leave the archive as it is, so that changing them re-ingests nothing.
    _NOT_FOR_INGEST: ClassVar[set[str]] = {
        *(
            "files",
            "track",
            "grid",
            "doppler_noise",
            "beam_noise",
            "instrument_height",
            "water_depth",
            "depth_averaged",
        ),
        *("water_level", "datum_offset", "long_term_reference"),
    }

    files: Patterns
    """The raw files, as a path, URL or glob, or a list of them. `**` matches folders at any
    depth."""
    timezone: Timezone | None = None
    """The time zone of the instrument's clock, by name or offset. It is used unless GPS or the file
    gives the zone. Default: UTC. An instrument's clock is taken [not to change](formats.md#clocks)
    for daylight saving."""
    force_timezone: Annotated[bool, Field(strict=True)] = False
    """Whether to use `timezone` even where the file states another zone."""
    clock_offset: Annotated[Number, Field(gt=-2e9, lt=2e9)] = 0.0
    """Seconds to add to the times of a clock that GPS does not set. Use it also to move the times
    of a table's averages to the centres of those averages."""
    clock_drift: ClockDrift | None = None
    start: Bound | None = None
    """Records before this UTC time are rejected."""
    end: Bound | None = None
    """Records from this UTC time on are rejected."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, for a table whose dates could be read in several ways."""
    time_format: Text | None = None
    """The form of a table's times, in the codes of `strftime`, such as `"%d.%m.%y %H%M"`."""
    columns: Annotated[dict[str, Any], BeforeValidator(normal_columns)] = Field(
        default_factory=dict
    )
    """For a table whose headings are not understood: [which column](tables.md#any-other-table)
    holds the time, the speed and so on."""
    variables: dict[str, Text] = Field(default_factory=dict)
    """For netCDF without standard names: [which variable](formats.md#netcdf) holds the time, the
    speed and so on."""
    quiet_after_days: Annotated[Positive | None, Field(exclude=True)] = None
    """For an instrument that is still sending files: warn and notify when its last good record is
    over this many days old."""

    @field_validator("variables")
    @classmethod
    def _check_roles(cls, variables: dict[str, str]) -> dict[str, str]:
        for role in variables.keys() - NETCDF_ROLES:
            raise ValueError(f'"{role}" is not a role. {suggest(role, NETCDF_ROLES)}')
        return variables

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end is not after start. Correct one of them.")
        if self.force_timezone and not self.timezone:
            raise ValueError("force_timezone needs a timezone. Add one.")
        return self

    def ingest_settings(self) -> dict[str, Any]:
        """Everything that decides the archive, apart from the files."""
        return self.model_dump(mode="json", exclude=self._NOT_FOR_INGEST)

    def for_ingest(self) -> Self:
        """With only the keys of `ingest_settings`."""
        return self.without(*self._NOT_FOR_INGEST, "quiet_after_days")

    def for_analysis(self) -> Self:
        """With only the keys that shape the results of a given archive."""
        return self.only(*self._NOT_FOR_INGEST - {"files", "track"})


class CurrentMeter(CommonDeployment):
    """`[deployments.NAME]` of any kind that measures currents."""

    declination: Angle | None = None
    """The magnetic declination in degrees east, to use in place of the file's value or that of the
    geomagnetic model IGRF. It is not applied to directions that are known to be from true north."""
    heading_offset: Angle = 0.0
    """Degrees to add to the heading, for a misaligned instrument."""
    salinity: Annotated[Number, Field(ge=0, le=50)] | None = None
    """The water's salinity, in g/kg. Speeds are [corrected](formats.md#sound-speed-and-pressure) if
    the instrument was set to another salinity."""
    orientation: Literal["up", "down"] | None = None
    """The way the transducers faced, if the file has it wrong."""
    use_tilt: Annotated[bool, Field(strict=True)] = True
    """Whether to apply the recorded pitch and roll. If false, the head is taken as level. Set that
    if the head is on a cable, apart from the tilt sensors."""
    bin_mapping: Annotated[bool, Field(strict=True)] = True
    """Whether to match the bins of tilted beams by height."""
    streams: Patterns | None = None
    """The record types to use, such as `"burst"` or `"average"`. Default: all with currents."""
    velocity_units: SpeedUnits | None = None
    """The units of velocity, for a file that states none."""


class Platform(CurrentMeter):
    """`[deployments.NAME]` of a vessel, stations or a drifter. These kinds carry a profiler that
    looks down."""

    track: Patterns | None = None
    """Tables or NMEA logs of GPS positions, for files that hold none."""
    ship_motion: Literal["auto", "bottom_track", "bottom_track_or_gps", "gps", "none"] = "auto"
    """Where the vessel's velocity comes from. `auto` uses bottom track, or GPS for a file that has
    no bottom track. Use `none` if the file's velocities are already over the ground, but the file
    does not say so."""
    transducer_depth: NotNegative | None = None
    """The transducer's depth below the surface, in metres. Default: what the file says."""
    qc: VesselQc = VesselQc()


class SelfCalibrating(Platform):
    """`[deployments.NAME]` of a vessel or stations."""

    calibrate: Annotated[bool, Field(strict=True)] = True
    """Whether to [correct](short-surveys.md#calibration) the profiler's heading and the scale of
    its speeds by comparison with GPS. If you give `heading_offset` or `velocity_scale`, your value
    is used either way."""
    velocity_scale: Annotated[Number, Field(ge=0.5, le=2)] | None = None
    """The factor by which to multiply the profiler's speeds. Default: the one that calibration
    finds."""
    long_term_reference: Text | None = None
    """The gauge or mooring that gives this deployment [long-term
    figures](short-surveys.md#a-year-from-a-reference), if its record is too short. Default:
    `resource.reference`."""

    @property
    def calibrates_heading(self) -> bool:
        """A `heading_offset` that is given wins, even if it is 0."""
        return self.calibrate and "heading_offset" not in self.model_fields_set


class Gridded(Platform):
    """`[deployments.NAME]` of a vessel or a drifter."""

    grid: str
    """The name of the grid that its profiles are gathered in. Several deployments may share one."""
    water_level: Text | None = None
    """The gauge whose water levels turn the bins' depths into heights on a fixed datum. Default:
    the water level in this deployment's files, if they have one."""


class Vessel(SelfCalibrating, Gridded):
    """`[deployments.NAME]` for a vessel that crosses a grid again and again."""

    kind: Literal["vessel"]
    """`"vessel"`."""


class Stations(SelfCalibrating):
    """`[deployments.NAME]` for a vessel that holds several stations in turn."""

    _NOT_FOR_INGEST: ClassVar[set[str]] = Platform._NOT_FOR_INGEST | {
        *("targets", "reference", "tolerance_radius", "min_occupation_seconds"),
        *("fit", "window_hours", "height_step", "gps_error"),
    }

    kind: Literal["stations"]
    """`"stations"`."""
    targets: Annotated[dict[Name, Target], Field(min_length=1)]
    """Each station's name and position, as `targets.A = {lat = 48.1528, lon = -122.6878}`."""
    reference: Text | None = None
    """The target that the others are compared with. Default: the first."""
    tolerance_radius: Positive = 50.0
    """How near the vessel must be to a target, in metres. Pings from further away are left out."""
    min_occupation_seconds: Annotated[Number, Field(ge=10, le=600)] = 120.0
    """The shortest stay at a target that counts. In a shorter one, the vessel is only passing
    through."""
    fit: Literal["polynomial", "sinusoid"] = "polynomial"
    """The curve fitted to each station's occupations: a parabola through the power density, or a
    sine through the speed."""
    window_hours: Annotated[Number, Field(ge=0.5, le=4)] = 2.0
    """The hours around the tide's peak over which energy is summed."""
    height_step: Annotated[Number, Field(ge=0.25, le=50)] = 4.0
    """Metres between the heights above the bed at which the stations are compared."""
    gps_error: NotNegative = 5.0
    """The error of a GPS position, in metres. It is part of each station's `position_error`."""
    qc: StationsQc = StationsQc()

    @model_validator(mode="after")
    def _check_targets(self) -> Self:
        if self.reference not in (None, *self.targets):
            hint = suggest(str(self.reference), self.targets)
            raise ValueError(f'reference "{self.reference}" is not one of the targets. {hint}')
        for (name, place), (other, same) in combinations(self.targets.items(), 2):
            if place == same:
                raise ValueError(f'targets "{name}" and "{other}" are one place. Correct one.')
        return self


class Drifter(Gridded):
    """`[deployments.NAME]` for drifts or transects through a steady flow, or a turbine's wake."""

    _NOT_FOR_INGEST: ClassVar[set[str]] = Platform._NOT_FOR_INGEST | {
        *("conditions", "baseline", "rotor", "inflow_step", "gps_noise", "smoothing_length"),
    }

    kind: Literal["drifter"]
    """`"drifter"`."""
    conditions: dict[Name, Condition] = Field(default_factory=dict)
    baseline: Text | None = None
    """The condition that the others are compared with. Default: the first."""
    rotor: Rotor | None = None
    inflow_step: Annotated[Number, Field(ge=0.1, le=10)] | None = None
    """For a tidal flow: drifts are sorted by their inflow speed into classes of this width, in m/s,
    such as 0.5. Default: the flow is taken as steady."""
    beam_noise: NotNegative = 0.05
    """The noise of one ping along a beam, in m/s, as the profiler's maker gives it for the settings
    used."""
    gps_noise: NotNegative = 0.05
    """The noise in each component of the buoy's velocity by GPS, in m/s."""
    smoothing_length: NotNegative = 10.0
    """Metres along x over which dissipation and the wake's extent are averaged."""
    qc: DrifterQc = DrifterQc()

    @model_validator(mode="after")
    def _check_conditions(self) -> Self:
        if self.baseline not in (None, *self.conditions):
            hint = suggest(str(self.baseline), self.conditions)
            raise ValueError(f'baseline "{self.baseline}" is not one of the conditions. {hint}')
        if len(self.conditions) > 1 and not self.rotor:
            raise ValueError(
                "several conditions need a rotor, to tell the inflow from the wake. Add "
                "rotor = {z = …, width = …}."
            )
        if self.inflow_step and any(each.power for each in self.conditions.values()):
            raise ValueError("power changes with the inflow. Give power_coefficient in its place.")
        check_apart(self.conditions)
        return self


class Mooring(CurrentMeter):
    """`[deployments.NAME]` for a fixed profiler or velocimeter, or a table of currents."""

    kind: Literal["mooring"]
    """`"mooring"`."""
    lat: Latitude
    """Degrees north."""
    lon: Longitude
    """Degrees east."""
    instrument_height: NotNegative | None = None
    """The instrument's height above the bed, in metres. Without it, the atlas's `height` is
    measured from the instrument."""
    water_depth: NotNegative | None = None
    """The mean depth of the water, in metres. Default: `instrument_height` plus the instrument's
    depth. If the file gives its bins as depths, this key is needed to turn them into heights above
    the bed."""
    depth_averaged: Annotated[bool, Field(strict=True)] = False
    """Whether the files hold a single level that is the average over the whole of `water_depth`."""
    doppler_noise: NotNegative | None = None
    """The noise in one record's horizontal velocity, in m/s. Default: estimated in each burst."""
    beam_noise: NotNegative | None = None
    """The noise in one record along a slanted beam of a profiler, in m/s. Give either this or
    `doppler_noise`: each determines the other."""
    long_term_reference: Text | None = None
    """The gauge or mooring that gives this mooring [long-term
    figures](short-surveys.md#a-year-from-a-reference), if its record is too short. Default:
    `resource.reference`."""
    pressure_offset: Annotated[Number, Field(ge=-100, le=100)] | None = None
    """What the pressure sensor reads in air, in dbar. It is subtracted from the recorded pressure.
    Default: one atmosphere, if the file [shows](formats.md#sound-speed-and-pressure) that its
    pressure is absolute."""
    ambiguity_velocity: Positive | None = None
    """The speed along a beam, in m/s, at which the recorded velocities [wrap
    round](methods.md#unwrapping). Default: the file's value, or else the one that jumps in the
    velocities show."""
    motion: Motion = Motion()
    qc: MooringQc = MooringQc()

    @model_validator(mode="after")
    def _check_average(self) -> Self:
        if self.depth_averaged and not self.water_depth:
            raise ValueError("a depth average needs the depth that it spans. Add water_depth.")
        if self.depth_averaged and self.instrument_height is not None:
            raise ValueError("a depth average has no height. Remove instrument_height.")
        return self


class Gauge(CommonDeployment):
    """`[deployments.NAME]` for a record of water level."""

    kind: Literal["gauge"]
    """`"gauge"`."""
    lat: Latitude
    """Degrees north."""
    lon: Longitude
    """Degrees east."""
    level_units: Literal["m", "cm", "mm", "ft"] | None = None
    """The units of water level, for a file that states none."""
    datum_offset: Annotated[Number, Field(gt=-9000, lt=9000)] = 0.0
    """Metres to add to the file's levels to put them on the atlas's datum."""
    qc: GaugeQc = GaugeQc()


class Model(CommonDeployment):
    """`[deployments.NAME]` for an ocean model's output. Set `start` to leave out its spin-up."""

    kind: Literal["model"]
    """`"model"`."""
    crs: Text | None = None
    """The mesh's projection, such as `"EPSG:32610"`, if the file gives only x and y. Default: any
    that the file names."""
    time_origin: Moment | None = None
    """For a model whose clock has no real date: the UTC time at which that clock reads zero."""
    velocity_units: SpeedUnits | None = None
    """The units of velocity, for a file that states none."""
    region: tuple[Number, Number, Number, Number] | tuple[tuple[Number, Number], ...] | None = None
    """The cells to keep: `[west, south, east, north]`, or a polygon as `[[lon, lat], …]`."""
    layers: (
        Annotated[tuple[Annotated[int, Field(strict=True)], ...], Field(min_length=1)] | None
    ) = None
    """The numbers of the layers to keep, which must be neighbours. Count up from 0 at the bed, or
    down from -1 at the surface. Default: all."""

    @property
    def outline(self) -> Floats | None:
        """The (corner, 2) longitudes and latitudes of `region`, with no jump at the date line."""
        if self.region is None:
            return None
        if (corners := np.array(self.region, float)).ndim == 2:
            return np.column_stack([np.unwrap(corners[:, 0], period=360), corners[:, 1]])
        west, south, east, north = corners
        east += 360 * (east < west)
        return np.array([[west, south], [east, south], [east, north], [west, north]])

    @field_validator("region", mode="before")
    @classmethod
    def _check_region(cls, region: Any) -> Any:
        with suppress(TypeError, ValueError):
            values = np.array(region, float)
            is_box = values.shape == (4,) and -90 <= values[1] < values[3] <= 90
            is_ring = values.shape[1:] == (2,) and len(values) > 2 and abs(values[:, 1]).max() <= 90
            if region is None or is_box or is_ring:
                return region
        raise ValueError(
            "give [west, south, east, north], or three or more [lon, lat], in degrees."
        )

    _check_crs = field_validator("crs")(checked_crs)


AnyDeployment = Vessel | Stations | Drifter | Mooring | Gauge | Model
Deployment = Annotated[AnyDeployment, Field(discriminator="kind")]
