"""Vessels' tracks, from the archive, which may be private or gone."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.atlas.open import store_of
from tideatlas.errors import StoreError
from tideatlas.science.arrays import Floats, to_seconds
from tideatlas.store.manifests import read_manifest

_MOST_SEGMENTS, _MOST_FIXES, _STRETCH = 24, 40_000, 400


class Track(NamedTuple):
    """A vessel's positions in degrees, with NaN between stretches.

    `share` is how much of the whole track they are.
    """

    lat: Floats
    lon: Floats
    share: float


def read_track(source: xr.DataTree, deployment: str) -> Track | None:
    """Stretches spread through the source's period, so that years cost what months do."""
    try:
        with store_of(source.root) as store:
            manifest = read_manifest(store, deployment)
            segments = [each for each in (manifest.segments if manifest else []) if each.data]
            read = [segments[n] for n in _spread(len(segments), _MOST_SEGMENTS)]
            parts = [_fixes(each.dataset(store), source, _MOST_FIXES // len(read)) for each in read]
    except StoreError:
        return None
    if not any(np.isfinite(lat).any() for lat, _, _ in parts):
        return None
    lats, lons, counts = zip(*parts, strict=True)
    lat, lon = np.concatenate(lats), np.concatenate(lons)
    return Track(lat, lon, int(np.isfinite(lat).sum()) / sum(counts) * len(read) / len(segments))


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _fixes(records: xr.Dataset, source: xr.DataTree, most: int) -> tuple[Floats, Floats, int]:
    """Some of a segment's latitudes and longitudes, and how many it has in all."""
    time = records["time"].values
    # The archive may have grown since this version.
    end = np.datetime64(source.attrs.get("time_coverage_end", "2250").removesuffix("Z"), "s")
    if "lat" not in records or (time <= end).sum() < 2:
        return np.zeros(0), np.zeros(0), 0
    rows = np.flatnonzero(time <= end)
    stretch = np.arange(len(rows)) // _STRETCH
    kept = rows[np.isin(stretch, _spread(stretch[-1] + 1, max(1, most // _STRETCH)))]
    steps = np.diff(to_seconds(time[kept]))
    gaps = np.flatnonzero((steps > 5 * np.median(steps)) | (np.diff(kept) > 1)) + 1
    lat, lon = (
        np.insert(records[name].values[kept], [*gaps, len(kept)], np.nan) for name in ("lat", "lon")
    )
    return lat, lon, int(np.isfinite(records["lat"].values[rows]).sum())
