"""The places that a report is about."""

import contextlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas.coverage import Place, family_of, group_of, members, path_of
from tideatlas.atlas.figures import places
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.rank import rank, turbine_names
from tideatlas.errors import CoverageError
from tideatlas.schema.families import Family

_LISTED = 8


@dataclass(frozen=True)
class Cell:
    """One level of a place. It is `predicted` if it has long-term figures."""

    place: Place
    level: int
    predicted: bool

    @classmethod
    def strongest_of(cls, source: xr.DataTree) -> Self | None:
        """Its well-sampled cell with the most power; None if it has no sample."""
        request = Request(source.root)
        place = places.column(source, request)
        resource = place.group("resource")
        predicted = bool(resource["power_density"].notnull().any())
        known = (
            resource["power_density" if predicted else "observed_power_density"].notnull().values
        )
        return cls(place, places.level(place, request, known), predicted) if known.any() else None

    def group(self, name: str) -> xr.Dataset:
        group = self.place.group(name)
        return group.isel({dim: self.level}) if (dim := places.level_dim(group)) else group

    @property
    def source(self) -> str:
        return path_of(self.place.source)

    @property
    def words(self) -> str:
        return f"{self.place}, {places.level_words(self.group('resource'))}"

    @property
    def choices(self) -> dict[str, Any]:
        """Those that a figure takes to show it."""
        resource = self.group("resource")
        where = {name: float(resource[name]) for name in ("lat", "lon")}
        return where | {"source": self.source, "z": float(places.heights(resource))}

    @property
    def power(self) -> float:
        name = "power_density" if self.predicted else "observed_power_density"
        return float(self.group("resource")[name])


@dataclass(frozen=True)
class Subjects:
    """`cells` has the strongest of each source, and `lead` the one that the report leads with.

    `by_power` and `by_turbine` are the rankings that the atlas can give.
    """

    cells: list[Cell]
    lead: Cell | None
    by_power: pd.DataFrame | None
    by_turbine: dict[str, pd.DataFrame]
    unplaced: list[str]

    @classmethod
    def of(cls, atlas: xr.DataTree) -> Self:
        sources = members(atlas, Family.MAPS, Family.GRIDS, Family.STATIONS, Family.MODELS)
        cells = [cell for source in sources if (cell := Cell.strongest_of(source))]
        turbines = turbine_names(sources[0]) if sources else []
        by_power = _ranking(atlas, None)
        rankings = {name: _ranking(atlas, name) for name in turbines}
        leaders = [c for c in cells if by_power is None or c.source == by_power["source"].iloc[0]]
        return cls(
            cells,
            max(leaders, key=lambda cell: cell.power, default=None),
            by_power,
            {name: ranking for name, ranking in rankings.items() if ranking is not None},
            [name for name, ranking in rankings.items() if ranking is None],
        )

    @property
    def moorings(self) -> list[Cell]:
        return [cell for cell in self.cells if family_of(cell.place.source) is Family.STATIONS]


def _ranking(atlas: xr.DataTree, turbine: str | None) -> pd.DataFrame | None:
    with contextlib.suppress(CoverageError):
        return rank(atlas, turbine, by="p50" if turbine else "power", top=_LISTED)
    return None


def ranked_place(atlas: xr.DataTree, row: Any) -> Place:
    """The place in the atlas that a row of a ranking stands for."""
    source = atlas[row.source]
    assert isinstance(source, xr.DataTree)
    water = group_of(source, "resource")
    apart = np.hypot(water["lat"].values - row.lat, water["lon"].values - row.lon)
    index = np.unravel_index(apart.argmin(), apart.shape)
    return Place(source, {str(d): int(n) for d, n in zip(water["lat"].dims, index, strict=True)})
