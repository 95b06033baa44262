"""How two versions differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import members
from tideatlas.atlas.export.rows import label_of
from tideatlas.atlas.open import open_atlas, read_atlas
from tideatlas.atlas.rank import rank, turbine_names
from tideatlas.errors import StoreError, TideatlasError
from tideatlas.schema.families import Family
from tideatlas.store.root import Store
from tideatlas.store.versions import ZARR, checksums_path, version_manifest

_HEADLINES = (
    *("tides/semi_major", "tides/mean_u", "tides/mean_v", "tides/amplitude"),
    *("resource/speed_mean", "resource/power_density", "turbines/annual_energy_p50"),
    *("turbines/annual_energy_p90", "design/astronomical_speed_max"),
    *("residual/residual_u", "turbulence/turbulence_intensity", "ranking/rank", "flow/speed"),
)
_RANKED = 5

Pairs = dict[str, tuple[Any, Any]]


@dataclass(frozen=True)
class FileChanges:
    added: list[str]
    changed: list[str]
    removed: list[str]

    def __bool__(self) -> bool:
        return bool(self.added or self.changed or self.removed)


@dataclass(frozen=True)
class ValueChange:
    """Over the values that both versions have. `gained` and `lost` count the others.

    `old` and `new` are those `at` the place of the `largest` change. `mean` is new less old.
    """

    units: str
    largest: float | None
    rms: float | None
    gained: int
    lost: int
    old: float | None = None
    new: float | None = None
    at: str = ""
    mean: float | None = None


@dataclass(frozen=True)
class RankedPlace:
    """`figures` are by their names in the atlas."""

    place: str
    figures: dict[str, float]


@dataclass(frozen=True)
class Rankings:
    """The best places in each version, from the best. It has `changed` if their order has."""

    old: list[RankedPlace]
    new: list[RankedPlace]
    changed: bool


@dataclass(frozen=True)
class Difference:
    """Only what differs. Pairs are old and new. `variables` is None without checksums.

    `rankings` are by "power density" and by each turbine, unless no value changed.
    """

    old: str
    new: str
    files: dict[str, FileChanges]
    settings: Pairs
    code: Pairs
    coverage: Pairs
    variables: list[str] | None
    values: dict[str, ValueChange]
    rankings: dict[str, Rankings]


def compare_versions(store: Store, old: str, new: str) -> Difference:
    before, after = (_manifest(store, version) for version in (old, new))
    variables = _changed_variables(store, old, new)
    return Difference(
        old,
        new,
        *input_changes(before, after),
        coverage=_pairs(_coverage(before), _coverage(after)),
        variables=variables,
        values=dict(_value_changes(store, old, new, variables)),
        rankings={} if variables == [] else _rankings(store, old, new),
    )


def input_changes(
    before: dict[str, Any], after: dict[str, Any]
) -> tuple[dict[str, FileChanges], Pairs, Pairs]:
    """Between two manifests: each deployment's files, the settings, and the code."""
    files = {}
    for name in before["deployments"] | after["deployments"]:
        both = [each["deployments"].get(name, {}) for each in (before, after)]
        sources = (each.get("sources", {}) | each.get("track_sources", {}) for each in both)
        if changes := file_changes(*sources):
            files[name] = changes
    code = _pairs(before.get("code", {}), after.get("code", {}))
    return files, _pairs(_settings(before), _settings(after)), code


def file_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> FileChanges:
    """Each maps a file's name to its digests."""
    changed = [name for name in before if name in after and before[name] != after[name]]
    return FileChanges(
        sorted(after.keys() - before), sorted(changed), sorted(before.keys() - after)
    )


def _manifest(store: Store, version: str) -> dict[str, Any]:
    if (manifest := version_manifest(store, version)) is None:
        raise StoreError(f"{store}: {version} has lost its manifest. Run `tideatlas verify`.")
    return manifest


def _settings(manifest: dict[str, Any]) -> dict[str, Any]:
    own = {name: each["settings"] for name, each in manifest["deployments"].items()}
    return manifest["settings"] | {"deployments": own}


def _coverage(manifest: dict[str, Any]) -> dict[str, int]:
    return {
        f"{part.removeprefix('deployments/')}: {measure}": amount
        for part, measures in manifest.get("coverage", {}).items()
        for measure, (amount, _) in measures.items()
    }


def _pairs(before: Mapping[str, Any], after: Mapping[str, Any]) -> Pairs:
    """By dotted key. A table that only one has is not spelt out."""
    pairs: Pairs = {}
    for key in {**before, **after}:
        old, new = before.get(key), after.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            pairs |= {f"{key}.{inner}": pair for inner, pair in _pairs(old, new).items()}
        elif old != new:
            pairs[key] = (old, new)
    return pairs


def _changed_variables(store: Store, old: str, new: str) -> list[str] | None:
    before, after = (store.read_json(checksums_path(version)) for version in (old, new))
    if before is None or after is None:
        return None
    chunks = (path.rpartition("/c/")[0] for path, _ in before.items() ^ after.items())
    return sorted({path.removeprefix(f"{ZARR}/") for path in chunks if path})


def _value_changes(
    store: Store, old: str, new: str, variables: list[str] | None
) -> Iterator[tuple[str, ValueChange]]:
    if variables == []:
        return
    before, after = (open_atlas(store.address, version) for version in (old, new))
    for group in sorted(set(before.groups) & set(after.groups)):
        one, other = before[group], after[group]
        for name in (str(name) for name in one.data_vars if name in other.data_vars):
            path = f"{group}/{name}".lstrip("/")
            if path.split("/", 2)[-1] in _HEADLINES and (variables is None or path in variables):
                yield path, _value_change(one[name], other[name])


def _value_change(old: Any, new: Any) -> ValueChange:
    had, has = old.count(), new.count()
    if old.dims != new.dims:
        return ValueChange(new.attrs["units"], None, None, int(has), int(had))
    old, new = xr.align(old.reset_coords(drop=True), new.reset_coords(drop=True), join="inner")
    change = new.astype(float) - old
    sums = xr.Dataset({"had": had, "has": has, "both": change.count()})
    if change.size:
        where = abs(change).fillna(-1).data.ravel().argmax()
        sums = sums.assign(where=((), where), total=change.sum(), squares=(change**2).sum())
    sums = sums.compute()
    both, units = int(sums["both"]), new.attrs["units"]
    gained, lost = int(sums["has"]) - both, int(sums["had"]) - both
    if not both:
        return ValueChange(units, None, None, gained, lost)
    index = dict(zip(new.dims, np.unravel_index(int(sums["where"]), new.shape), strict=True))
    was, now = (float(each.isel(index)) for each in (old, new))
    at = " ".join(f"{dim}={label_of(new[dim].values[n])}" for dim, n in index.items())
    rms, mean = float(np.sqrt(sums["squares"] / both)), float(sums["total"]) / both
    return ValueChange(units, abs(now - was), rms, gained, lost, was, now, at, mean)


def _rankings(store: Store, old: str, new: str) -> dict[str, Rankings]:
    atlases = [read_atlas(store.address, version, lazy=False) for version in (old, new)]
    sources = (source for atlas in atlases for source in members(atlas, *Family))
    found = {}
    for turbine in dict.fromkeys([None, *(n for each in sources for n in turbine_names(each))]):
        was, now = (_best_places(atlas, turbine) for atlas in atlases)
        if was or now:
            changed = [each.place for each in was] != [each.place for each in now]
            found[turbine or "power density"] = Rankings(was, now, changed)
    return found


def _best_places(atlas: xr.DataTree, turbine: str | None) -> list[RankedPlace]:
    try:
        ranking = rank(atlas, turbine, by="p50" if turbine else "power", top=_RANKED)
    except TideatlasError:  # this version has no such turbine, or no place for it
        return []
    names = ["annual_energy_p50", "annual_energy_p90"] if turbine else ["power_density"]
    return [
        RankedPlace(f"{row.source} {row.cell}".strip(), {name: float(row[name]) for name in names})
        for _, row in ranking.iterrows()
    ]
