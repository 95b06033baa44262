"""Which stations, gauges and cells of an atlas hold a position."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from pyproj import Geod

from tideatlas.analysis.columns import mesh_of
from tideatlas.errors import CoverageError, StoreError, suggest
from tideatlas.schema.families import Family, Quantity
from tideatlas.science.gridding import Axis, RotatedFrame
from tideatlas.science.tides.result import FitStatus

STATION_REACH = 100.0  # m


@dataclass(frozen=True)
class Place:
    """A station or gauge, or the column at `index` of a grid or model."""

    source: xr.DataTree
    index: dict[str, int]

    def group(self, name: str) -> xr.Dataset:
        return group_of(self.source, name).isel(self.index)

    def __str__(self) -> str:
        return f"{path_of(self.source)} {self.cell}".rstrip()

    @property
    def cell(self) -> str:
        tides = group_of(self.source, "tides")
        return " ".join(
            f"{dim}={tides[dim].values[n]:.10g}" for dim, n in sorted(self.index.items())
        )


def group_of(source: xr.DataTree, name: str) -> xr.Dataset:
    return source.children[name].to_dataset()


def support(tides: xr.Dataset) -> xr.DataArray:
    """The samples behind each cell. A map's has none of its own, so its estimate counts as one."""
    return tides["samples"].copy(
        data=np.maximum(tides["samples"].values, tides["fit_status"].values == FitStatus.FITTED)
    )


def period_of(group: xr.Dataset) -> str:
    """What a group's long-term figures are means of. An earlier release's are of one year."""
    return str(group.attrs.get("period", group.attrs["predicted_year"]))


def column_at(position: int, like: xr.DataArray) -> dict[str, int]:
    """The index of a position in the flattened values of a variable over columns."""
    index = np.unravel_index(position, like.shape)
    return {str(dim): int(each) for dim, each in zip(like.dims, index, strict=True)}


def path_of(source: xr.DataTree) -> str:
    return source.path.lstrip("/")


def family_of(source: xr.DataTree) -> Family:
    return Family.of(source.path)


def members(atlas: xr.DataTree, *families: Family) -> list[xr.DataTree]:
    """The sources of these families, in that order."""
    present = (atlas.children[family] for family in families if family in atlas.children)
    return [source for family in present for source in family.children.values()]


def sources(atlas: xr.DataTree, quantity: Quantity, name: str | None = None) -> list[xr.DataTree]:
    """The atlas's sources that give a quantity, or only the one with this name or path."""
    found = members(atlas, *(family for family in Family if quantity in family.traits.constants))
    if not found:
        surveys = " A survey has no tidal fit; see its own groups under surveys/."
        remedy = f" Add a deployment that measures {quantity} to its site."
        hint = surveys if members(atlas, Family.SURVEYS) else remedy
        raise CoverageError(f"The atlas holds no {quantity}.{hint}")
    require_current(atlas)
    chosen = [each for each in found if name in (None, each.name, path_of(each))]
    if not chosen:
        hint = suggest(str(name), map(path_of, found))
        raise CoverageError(f'The atlas has no {quantity} from "{name}". {hint}')
    return chosen


def require_current(atlas: xr.DataTree) -> None:
    """Raise an error if the atlas lacks `nodal_lat`, the latitude that predictions need."""
    _require_attribute(atlas, "nodal_lat", Family.GRIDS, Family.STATIONS, Family.GAUGES)


def require_grid_edges(atlas: xr.DataTree) -> None:
    _require_attribute(atlas, "x", Family.GRIDS)


def _require_attribute(atlas: xr.DataTree, name: str, *families: Family) -> None:
    """The first release's versions open, but their sources lack some attributes."""
    if any(name not in source.attrs for source in members(atlas, *families)):
        raise StoreError("This version is from an earlier release. Run its site to publish anew.")


def places_holding(
    candidates: list[xr.DataTree], quantity: Quantity, lat: float, lon: float
) -> Iterator[Place]:
    """The places with a tidal fit that hold a position, in order of preference.

    Maps come first, then stations or gauges from the nearest, then grids and models.
    """
    fixed = [each for each in candidates if not each["tides"]["lat"].ndim]
    reach = {path_of(each): float(_metres(each["tides"], lat, lon)) for each in fixed}
    maps = {path_of(each): -1.0 for each in candidates if family_of(each) is Family.MAPS}
    for source in sorted(candidates, key=lambda each: (reach | maps).get(path_of(each), np.inf)):
        near = reach.get(path_of(source), 0) <= STATION_REACH
        index = _index(source, lat, lon) if near else None
        if index is not None and _status(source, quantity).isel(index).any():
            yield Place(source, index)


def places_sampled(candidates: list[xr.DataTree], lat: float, lon: float) -> list[Place]:
    """The `places_holding` currents at a position, then any there with samples but no fit."""
    found = list(places_holding(candidates, "currents", lat, lon))
    for source in (each for each in candidates if all(each is not own.source for own in found)):
        tides = group_of(source, "tides")
        far = not tides["lat"].ndim and float(_metres(source["tides"], lat, lon)) > STATION_REACH
        index = None if far else _index(source, lat, lon)
        if index is not None and (tides["samples"].isel(index).values > 0).any():
            found.append(Place(source, index))
    return found


def outside(
    candidates: list[xr.DataTree], quantity: Quantity, lat: float, lon: float
) -> CoverageError:
    """The error for a position that none holds."""
    nearest = []
    for source in candidates:
        fitted = _status(source, quantity)
        plan = fitted["lat"].dims
        covered = fitted.any([dim for dim in fitted.dims if dim not in plan]).values
        apart = np.where(covered, _metres(fitted, lat, lon), np.inf)
        index = column_at(int(apart.argmin()), fitted["lat"])
        nearest.append((float(apart.min()), Place(source, index)))
    metres, place = min(nearest, key=lambda each: each[0])
    if np.isinf(metres):
        names = ", ".join(map(path_of, candidates))
        return CoverageError(f"There is no tidal fit in {names}. {why_unfitted(candidates)}")
    centre = place.group("tides")
    distance = f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.0f} m"
    sampled = places_sampled(candidates, lat, lon) if quantity == "currents" else []
    why = f": {sampled[0]} has samples there, but no tidal fit" if sampled else ""
    return CoverageError(
        f"The atlas has no {quantity} at {lat:.5f}, {lon:.5f}{why}. The nearest covered cell is "
        f"{place}, at {float(centre['lat']):.5f}, {float(centre['lon']):.5f}, {distance} away."
    )


def why_unfitted(sources: list[xr.DataTree]) -> str:
    """What a user can do about sources that have no tide that predicts."""
    notes = (text for each in sources for text in each.attrs.get("warnings", []))
    about_ties = (text for text in notes if "resource.reference" in text or "was refused" in text)
    return str(next(about_ties, "Its fit_status says why."))


def constants_group(source: xr.DataTree, quantity: Quantity) -> str:
    return family_of(source).traits.constants[quantity]


def _status(source: xr.DataTree, quantity: Quantity) -> xr.DataArray:
    """Whether each cell has a tide that predicts."""
    fitted = group_of(source, constants_group(source, quantity))["fit_status"] == FitStatus.FITTED
    if "tie" not in source.children:
        return fitted
    return fitted | group_of(source, "resource")["power_density"].notnull().variable


def _metres(centres: xr.DataTree | xr.DataArray, lat: float, lon: float) -> np.ndarray:
    lats, lons = (np.asarray(centres[name].values) for name in ("lat", "lon"))
    there = np.full(lats.size, lon), np.full(lats.size, lat)
    return np.reshape(Geod(ellps="WGS84").inv(lons.ravel(), lats.ravel(), *there)[2], lats.shape)


def _index(source: xr.DataTree, lat: float, lon: float) -> dict[str, int] | None:
    position, about, index = (np.array([lat]), np.array([lon])), source.attrs, {}
    if "mesh" in source.children:
        index["cell"] = int(mesh_of(source).holding(*position)[0])
    elif "x_bearing" in about:
        frame = RotatedFrame(about["origin_lat"], about["origin_lon"], about["x_bearing"])
        for dim, metres in zip("xy", frame.to_xy(*position), strict=True):
            index[dim] = int(Axis.between(*about[dim]).index(metres)[0])
    return None if -1 in index.values() else index
