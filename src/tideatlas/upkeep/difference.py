"""How two versions differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.open import open_atlas
from tideatlas.errors import StoreError
from tideatlas.store.root import Store
from tideatlas.store.versions import ZARR, checksums_path, version_manifest

_HEADLINES = (
    *("tides/semi_major", "tides/mean_u", "tides/mean_v", "tides/amplitude"),
    *("resource/speed_mean", "resource/power_density", "turbines/annual_energy_p50"),
    *("residual/residual_u", "turbulence/turbulence_intensity", "ranking/rank", "flow/speed"),
)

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
    """Over the values that both versions have. `gained` and `lost` count the others."""

    units: str
    largest: float | None
    rms: float | None
    gained: int
    lost: int


@dataclass(frozen=True)
class Difference:
    """Only what differs. Pairs are old and new. `variables` is None without checksums."""

    old: str
    new: str
    files: dict[str, FileChanges]
    settings: Pairs
    code: Pairs
    coverage: Pairs
    variables: list[str] | None
    values: dict[str, ValueChange]


def compare_versions(store: Store, old: str, new: str) -> Difference:
    before, after = (_manifest(store, version) for version in (old, new))
    files = {}
    for name in before["deployments"] | after["deployments"]:
        both = [each["deployments"].get(name, {}) for each in (before, after)]
        sources = (each.get("sources", {}) | each.get("track_sources", {}) for each in both)
        if changes := file_changes(*sources):
            files[name] = changes
    variables = _changed_variables(store, old, new)
    return Difference(
        old,
        new,
        files,
        settings=_pairs(_settings(before), _settings(after)),
        code=_pairs(before.get("code", {}), after.get("code", {})),
        coverage=_pairs(_coverage(before), _coverage(after)),
        variables=variables,
        values=dict(_value_changes(store, old, new, variables)),
    )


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
    before, after = (open_atlas(store.location, version) for version in (old, new))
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
    change = abs(new.astype(float) - old)
    sums = xr.Dataset({"had": had, "has": has, "both": change.count()})
    if change.size:
        sums = sums.assign(largest=change.fillna(0).max(), squares=(change**2).sum())
    sums = sums.compute()
    both = int(sums["both"])
    return ValueChange(
        new.attrs["units"],
        float(sums["largest"]) if both else None,
        float(np.sqrt(sums["squares"] / both)) if both else None,
        int(sums["has"]) - both,
        int(sums["had"]) - both,
    )
