"""The whole of site.toml: grids, deployments and analysis settings."""

import re
import unicodedata
import zlib
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from tideatlas.errors import suggest
from tideatlas.science.gridding import Axis, RotatedFrame
from tideatlas.science.tides import MIN_DAYS
from tideatlas.science.tides.constituents import known
from tideatlas.site.chart import Chart
from tideatlas.site.defaults import with_defaults
from tideatlas.site.deployments import (
    Deployment,
    Drifter,
    Gauge,
    Gridded,
    Model,
    Mooring,
    Stations,
    Vessel,
)
from tideatlas.site.fields import (
    Angle,
    Edges,
    Latitude,
    Location,
    Longitude,
    Name,
    Number,
    Positive,
    Section,
    Text,
)
from tideatlas.site.metadata import Metadata
from tideatlas.site.service import BlockName, Cluster, Notify, Schedule, Versions
from tideatlas.site.turbines import Turbine
from tideatlas.site.turbulence import Turbulence

MOST_CELLS = 200_000
MOST_LEVELS = 500
RATIO_RULES = ("equilibrium", "none")
_REFERENCE = "long_term_reference"


class Grid(Section):
    """`[grids.NAME]`: a rotated box. It holds the cells in which a vessel's or a drifter's profiles
    are gathered. Give each axis as `[first edge, last edge, step]`, in metres."""

    lat: Latitude
    """The latitude of the grid's origin, in degrees north."""
    lon: Longitude
    """The longitude of the grid's origin, in degrees east."""
    x_bearing: Angle
    """The direction of x, in degrees clockwise from true north."""
    x: Edges
    """The cells' edges along `x_bearing`, in metres from the origin."""
    y: Edges
    """The cells' edges along the axis 90° anticlockwise from x, in metres from the origin."""
    z: Edges
    """The levels' edges, in metres up from the datum, or up from the surface where no water level
    is known. Levels below that are negative."""
    bathymetry: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    """The bed's profile along x, as `[[x, z], …]` in metres. It is used to check bottom track, and
    in its place where there is none."""
    long_term_reference: Text | None = None
    """The gauge or mooring that gives this grid [long-term
    figures](short-surveys.md#a-year-from-a-reference), if its record is too short. Default:
    `resource.reference`."""

    @field_validator("bathymetry")
    @classmethod
    def _check_bed(cls, points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(after[0] <= before[0] for before, after in pairwise(points)):
            raise ValueError("x does not rise from each point to the next. Put them in order.")
        if min(z for _, z in points) >= 0:
            raise ValueError("z is up, so this bed is in the air. Give depths as negative.")
        return points

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        nx, ny, nz = ((last - first) / step for first, last, step in (self.x, self.y, self.z))
        if nx * ny * nz > MOST_CELLS or nz > MOST_LEVELS:
            raise ValueError(
                f"x, y and z make {nx:,.0f} × {ny:,.0f} × {nz:,.0f} cells. The limits are "
                f"{MOST_CELLS:,} cells and {MOST_LEVELS} levels. Use larger steps, or cut it in "
                "two."
            )
        return self

    def for_cells(self) -> Self:
        """With only the keys that place its cells."""
        return self.without(_REFERENCE)

    @property
    def frame(self) -> RotatedFrame:
        return RotatedFrame(self.lat, self.lon, self.x_bearing)

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        """x, y and z."""
        return Axis.between(*self.x), Axis.between(*self.y), Axis.between(*self.z)

    def centre_of_column(self, lat: float, lon: float) -> dict[str, float] | None:
        """x and y of the column that holds a position; None outside the grid."""
        centre, position = {}, self.frame.to_xy(np.array([lat]), np.array([lon]))
        for name, axis, metres in zip("xy", self.axes, position, strict=False):
            if (index := axis.index(metres)[0]) < 0:
                return None
            centre[name] = float(axis.centres[index])
        return centre


class Map(Grid):
    """`[maps.NAME]`: [one map](maps.md) from every source in a box. It takes a grid's keys, with z
    up from the mean surface.
    """

    sources: Annotated[tuple[Text, ...], Field(min_length=1)] | None = None
    """The deployments that the map is made from. Default: every vessel, mooring, station survey and
    model within its box."""

    @property
    def box(self) -> Grid:
        """The grid of its cells."""
        return Grid.model_construct(
            **{key: getattr(self, key) for key in Grid.model_fields}
        ).for_cells()

    def draws_on(self, name: str, deployment: Section) -> bool:
        is_of_currents = isinstance(deployment, Vessel | Mooring | Stations | Model)
        return is_of_currents and (self.sources is None or name in self.sources)


class Tides(Section):
    """`[tides]`. These keys control the [fit of the tides](methods.md#tides)."""

    constituents: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The constituents to fit, by UTide's names. A cell that cannot resolve all of them gets no
    fit. Default: each cell gets those that it can resolve."""
    min_days: Annotated[Number, Field(ge=0.5)] = MIN_DAYS
    """The shortest record to fit, in days. The default is the length that separates M2 from S2."""
    robust: Annotated[bool, Field(strict=True)] = False
    """Whether to give outliers less weight in the fit. This makes the fit slower."""
    friction: Annotated[bool, Field(strict=True)] = True
    """Whether the resource and predictions may use the [frictional model](long-term.md#the-tide).
    If not, they use the harmonic fit."""
    inference: Text = "equilibrium"
    """A short record cannot resolve P1 and K2, so they are inferred from their ratios to K1 and S2.
    This key says where the ratios come from: `"equilibrium"` for the equilibrium tide, the name of
    a gauge or mooring with half a year of data, or `"none"` to infer nothing."""

    @field_validator("constituents")
    @classmethod
    def _check_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in known():
                raise ValueError(f'UTide has no constituent "{name}". {suggest(name, known())}')
        return names


class Resource(Section):
    """`[resource]`. These keys control the [long-term figures](long-term.md) of power and yield."""

    year: Annotated[int, Field(strict=True, ge=1900, le=2200)] | None = None
    """The calendar year to give figures for. Default: the mean of the 18.61-year nodal cycle."""
    reference: Text | None = None
    """The gauge or mooring that gives the site's short records [long-term
    figures](short-surveys.md#a-year-from-a-reference)."""
    project_years: Annotated[int, Field(strict=True, ge=1, le=200)] = 20
    """The life of a project in years, for `lifetime_energy_p50` to `_p99`."""
    instrument_uncertainty: Annotated[Number, Field(ge=0, lt=0.5)] = 0.01
    """The standard error of the measured or modelled speed, as a share of that speed. P90 allows
    for it."""
    shear_exponent: Annotated[Number, Field(ge=0, le=1)] = 0.143
    """The exponent of the power law that gives the speed at a rotor, where only a single level or a
    depth average is known."""
    shear_uncertainty: Annotated[Number, Field(ge=0, le=0.5)] = 0.05
    """The standard error of `shear_exponent`."""
    max_speed: Annotated[Number, Field(ge=0.1, le=20)] = 5.0
    """The speed, in m/s, at which the exceedance curves and the classes of speed end."""
    log_layer: Annotated[Number, Field(gt=0, le=1)] = 0.5
    """The share of the water's depth, from the bed up, that the log law is fitted to."""


class Residual(Section):
    """`[residual]`. These keys control the residual flow. A mooring's is usually found by a
    [low-pass filter](methods.md#residual-flow-at-moorings), and a vessel's by a
    [smoother](methods.md#residual-flow-from-ferries)."""

    half_amplitude_hours: Annotated[Number, Field(ge=4, le=2000)] = 40.0
    """The filter's cut-off: the period, in hours, whose amplitude it halves."""
    max_gap_hours: Annotated[Number, Field(ge=1)] = 3.0
    """The longest step between hourly values that the filter bridges."""
    step_hours: Annotated[Number, Field(ge=1, le=240)] = 12.0
    """The time step of the smoother's result, in hours."""
    max_gap_days: Annotated[Number, Field(gt=0, le=60)] = 5.0
    """The smoother's result is NaN at times over this many days from any sample."""


class DepthAverage(Section):
    """`[depth_average]`. These keys say which part of the water column is averaged."""

    lower: Annotated[Number, Field(ge=0, lt=1)] = 0.15
    """The bottom of the averaged part, as a share of the way from the bed to the surface."""
    upper: Annotated[Number, Field(gt=0, le=1)] = 0.70
    """The top of the averaged part, as a share of the way from the bed to the surface."""
    min_coverage: Annotated[Number, Field(gt=0, le=1)] = 0.75
    """The share of the averaged part that a profile must cover."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.upper <= self.lower:
            raise ValueError("upper is not above lower. Correct one of them.")
        return self


class Site(Section):
    """The top level. These keys go at the top of the file, above the first table."""

    name: Text
    """The atlas's title."""
    store: Location = "store"
    """Where the results are kept: a folder or an fsspec URL. Relative paths, here and in `files`,
    start from the folder that holds site.toml."""
    credentials: Annotated[BlockName | None, Field(exclude=True)] = None
    """The Prefect [block](operations.md#credentials) that holds the keys to S3, such as
    `"secret/tides"`. Default: the keys in the environment."""
    flood_bearing: Angle | None = None
    """Roughly the direction that the flood flows towards, in degrees clockwise from true north.
    Without it, the atlas has no separate figures for the flood and the ebb."""
    water_density: Annotated[Positive, Field(ge=900, le=1300)] = 1025.0
    """The water's density, in kg/m³."""
    grids: dict[Name, Grid] = Field(default_factory=dict)
    maps: dict[Name, Map] = Field(default_factory=dict)
    chart: Chart | None = None
    shoreline: Annotated[Text | None, Field(exclude=True)] = None
    """A GeoJSON, GeoPackage or zipped shapefile of the shore, as lines or as areas. The web page
    and the figures draw it. Default: the chart's shoreline, if there is a chart."""
    defaults: Annotated[dict[str, Any], Field(exclude=True, default_factory=dict)]
    """A table of deployment keys, such as `timezone`. Each applies to every deployment that takes
    that key and does not set it."""
    deployments: Annotated[dict[Name, Deployment], Field(min_length=1)]
    turbines: dict[Name, Turbine] = Field(default_factory=dict)
    tides: Tides = Tides()
    resource: Resource = Resource()
    residual: Residual = Residual()
    depth_average: DepthAverage = DepthAverage()
    turbulence: Turbulence = Turbulence()
    metadata: Metadata = Metadata()
    # What is excluded reaches no key and no published manifest.
    schedule: Annotated[Schedule, Field(exclude=True)] = Schedule()
    notify: Annotated[Notify, Field(exclude=True)] = Notify()
    versions: Annotated[Versions, Field(exclude=True)] = Versions()
    cluster: Annotated[Cluster, Field(exclude=True)] = Cluster()

    @model_validator(mode="before")
    @classmethod
    def _share_defaults(cls, tables: Any) -> Any:
        return with_defaults(tables) if isinstance(tables, dict) else tables

    @model_validator(mode="after")
    def _check_grids(self) -> Self:
        for name, deployment in self.deployments.items():
            if isinstance(deployment, Gridded) and deployment.grid not in self.grids:
                hint = suggest(deployment.grid, self.grids) if self.grids else "Add that table."
                raise ValueError(
                    f"deployments.{name}.grid: there is no [grids.{deployment.grid}]. {hint}"
                )
        return self

    @model_validator(mode="after")
    def _check_maps(self) -> Self:
        for name, own in self.maps.items():
            usable = {n: each for n, each in self.deployments.items() if own.draws_on(n, each)}
            for source in sorted(set(own.sources or ()) - usable.keys()):
                raise ValueError(
                    f"maps.{name}.sources: no vessel, mooring, station survey or model is called "
                    f'"{source}". {suggest(source, self.deployments)}'
                )
            if own.z[0] >= 0:
                raise ValueError(f"maps.{name}: z is up, so give depths as negative.")
            fixed = [each for each in usable.values() if isinstance(each, Mooring)]
            if len(fixed) == len(usable) and not any(
                own.centre_of_column(m.lat, m.lon) for m in fixed
            ):
                raise ValueError(
                    f"maps.{name} covers no data. Move its lat and lon, or widen x and y."
                )
            if own.long_term_reference not in (None, *self._references):
                hint = suggest(str(own.long_term_reference), self._references)
                raise ValueError(f"maps.{name}.{_REFERENCE} is no gauge or mooring. {hint}")
        if self.chart and self.shoreline and not (self.maps or self.grids):
            raise ValueError("chart: with a shoreline, only a map or a grid uses it. Remove one.")
        return self

    @property
    def _references(self) -> list[str]:
        return [
            name for name, each in self.deployments.items() if isinstance(each, Mooring | Gauge)
        ]

    @model_validator(mode="after")
    def _check_rotors(self) -> Self:
        for name, drifter in self.deployments.items():
            if not (isinstance(drifter, Drifter) and drifter.rotor):
                continue
            grid = self.grids[drifter.grid]
            if not grid.z[0] < drifter.rotor.z < grid.z[1]:
                raise ValueError(
                    f"deployments.{name}.rotor.z: {drifter.rotor.z:g} is outside the grid's z. z "
                    "is up, so give a depth as negative."
                )
            if not all(first < 0 < last for first, last, _ in (grid.x, grid.y)):
                raise ValueError(
                    f"grids.{drifter.grid}: the rotor of {name} stands at the origin, so x and y "
                    "must reach both sides of 0. Put lat and lon at the turbine, and widen them."
                )
        return self

    @model_validator(mode="after")
    def _check_datums(self) -> Self:
        gauges = [name for name, each in self.deployments.items() if isinstance(each, Gauge)]
        levelled = set()
        for name, vessel in self.deployments.items():
            if isinstance(vessel, Gridded) and vessel.water_level is not None:
                levelled.add(vessel.grid)
                if vessel.water_level not in gauges:
                    hint = suggest(vessel.water_level, gauges) if gauges else "Add one."
                    raise ValueError(
                        f'deployments.{name}.water_level: no gauge is called "{vessel.water_level}"'
                        f". {hint}"
                    )
        for name, grid in self.grids.items():
            first, last, step = grid.z
            if first >= 0 and name not in levelled:
                raise ValueError(
                    f"grids.{name}: z is up, so all these cells are in the air. Try z = "
                    f"[{-last:g}, {-first + 0:g}, {step:g}]."
                )
        return self

    @model_validator(mode="after")
    def _check_inference(self) -> Self:
        if self.tides.inference not in (choices := [*RATIO_RULES, *self._references]):
            raise ValueError(
                f'tides.inference: no gauge or mooring is called "{self.tides.inference}". '
                f"{suggest(self.tides.inference, choices)}"
            )
        return self

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        fixed = self._references
        named = {"resource.reference": self.resource.reference}
        named |= {
            f"grids.{n}.{_REFERENCE}": each.long_term_reference for n, each in self.grids.items()
        }
        for name, each in self.deployments.items():
            if isinstance(each, Mooring | Vessel | Stations):
                named[f"deployments.{name}.{_REFERENCE}"] = each.long_term_reference
                if each.long_term_reference == name:
                    raise ValueError(f"deployments.{name}.{_REFERENCE} is itself. Name another.")
        for key, given in named.items():
            if given not in (None, *fixed):
                hint = suggest(str(given), fixed) if fixed else "Add one."
                raise ValueError(f'{key}: no gauge or mooring is called "{given}". {hint}')
        for grid in self.grids:
            if self.grids[grid].long_term_reference and not self.vessels_on(grid):
                raise ValueError(f"grids.{grid}.{_REFERENCE}: no vessel uses this grid. Remove it.")
            if len(chosen := self._chosen_on(grid)) > 1:
                raise ValueError(
                    f"grids.{grid}: it and its vessels name {' and '.join(chosen)} as "
                    f"{_REFERENCE}, but a grid has one. Name it on the grid alone."
                )
        return self

    def reference_for(self, name: str) -> str | None:
        """The gauge or mooring that would extend the mooring or station survey of this name."""
        deployment = self.deployments[name]
        if not isinstance(deployment, Mooring | Stations):
            return None
        reference = deployment.long_term_reference or self.resource.reference
        return None if reference == name else reference

    def reference_for_grid(self, name: str) -> str | None:
        """As `reference_for`."""
        return next(iter(self._chosen_on(name)), self.resource.reference)

    def _chosen_on(self, grid: str) -> list[str]:
        vessels = (each for each in self.deployments.values() if isinstance(each, Vessel))
        own = {each.long_term_reference for each in vessels if each.grid == grid}
        return sorted(filter(None, own | {self.grids[grid].long_term_reference}))

    @property
    def slug(self) -> str:
        """The name as Prefect takes it: lower-case ASCII words joined by hyphens."""
        plain = unicodedata.normalize("NFKD", self.name).encode("ascii", "ignore").decode()
        words = re.findall(r"[a-z0-9]+", plain.lower())
        return "-".join(words)[:100] or f"site-{zlib.crc32(self.name.encode()):08x}"

    @property
    def reference_station(self) -> str | None:
        """The deployment whose ratios the others infer by."""
        return None if self.tides.inference in RATIO_RULES else self.tides.inference

    def vessels_on(self, grid: str) -> list[str]:
        return sorted(
            name
            for name, deployment in self.deployments.items()
            if isinstance(deployment, Vessel) and deployment.grid == grid
        )
