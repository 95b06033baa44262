"""Fits and profiles as the plain values that a segment can bundle, and back again."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis.profiles import Columns, FittedColumns, Profile
from tideatlas.schema.reports import NoReport
from tideatlas.store.bundles import bundle, unbundle
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment

Stored = xr.Dataset | xr.DataTree


def from_stored_tides(missing: object) -> str:
    """The `Size` of assessments whose fits the store holds."""
    return "from its stored tides"


def bundle_fits(fits: Mapping[int, FittedColumns]) -> xr.Dataset:
    """Runs of columns by their numbers."""
    return bundle(
        [[number, _plain_profiles(fit.tides), fit.fields] for number, fit in fits.items()]
    )


def unbundle_fits(stored: Stored) -> dict[int, FittedColumns]:
    return {
        number: FittedColumns.of_fields(Columns(*_profiles(tides)), fields)
        for number, tides, fields in unbundle(stored)
    }


def bundle_profiles(profiles: Mapping[int, Sequence[Profile]]) -> xr.Dataset:
    """The `Columns`, or the earlier fits, of numbered columns."""
    return bundle([[number, _plain_profiles(own)] for number, own in profiles.items()])


def unbundle_profiles(stored: Stored) -> dict[int, list[Profile]]:
    return {number: _profiles(own) for number, own in unbundle(stored)}


def read_profiles(store: Store, tiles: Sequence[Segment[NoReport]]) -> dict[int, list[Profile]]:
    """Every column's profiles by its number, from segments that hold `bundle_profiles`."""
    found = store.map(lambda tile: unbundle_profiles(tile.dataset(store)), tiles)
    return {number: own for profiles in found for number, own in profiles.items()}


def _plain_profiles(profiles: Sequence[Profile]) -> list[Profile]:
    """In the single precision that the atlas has."""

    def single(values: Any) -> Any:
        return values.astype(np.float32) if values.dtype == np.float64 else values

    return [
        profile._replace(values={name: single(values) for name, values in profile.values.items()})
        for profile in profiles
    ]


def _profiles(plain: list[Any]) -> list[Profile]:
    return [Profile._make(fields) for fields in plain]
