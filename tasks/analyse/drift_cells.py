"""A drifter's pings into the sums and stresses of each cell, one Dask task for each tile."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.science.arrays import Floats, Integers, ratio, run_starts
from tideatlas.science.surveys.folds import FOLDS, Folded, sums_by
from tideatlas.science.surveys.pseudo_beams import NAMES, cell_stresses
from tideatlas.science.surveys.structure import SPANS, mean_squares
from tideatlas.site.deployments import Drifter
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse.drift_table import Drifts
from tideatlas.tasks.run import Run

# Raise when the same pings and settings would give other sums.
_VERSION = 1
_STAGE = "binned"
_VALUES_IN_A_TILE = 400_000  # pings times levels
_WITHOUT_BEAMS = {
    "variance": (len(NAMES),),
    "stress": (3, 3),
    "structure": (SPANS, FOLDS),
    "pairs": (FOLDS,),
}

Rows = tuple[Segment, slice]


def drift_cells(
    run: Run, name: str, pings: list[Segment], drifts: Drifts, drifter: Drifter
) -> list[Segment]:
    """Each holds an `entry` for every case and column that a drift passed through."""
    pings, levels = [each for each in pings if each.data], run.site.grids[drifter.grid].axes[2].size
    about = {
        "cells_version": _VERSION,
        "pings": [each.key for each in pings],
        "drifts": [each.tolist() for each in (drifts.start, drifts.case, drifts.fold)],
        "noise": [drifter.beam_noise, drifter.gps_noise],
    }
    drift_key, jobs = content_key(**about), {}
    for columns in _tiles(pings, _VALUES_IN_A_TILE // levels):
        key = content_key(drifts=drift_key, columns=columns)
        rows = [found for each in pings if (found := _rows(each, columns))]
        jobs[key] = partial(_reduce, run.store, key, rows, drifts, drifter)
    return [each for each in run.ensure(f"Average {name}", _STAGE, jobs)[0] if each.data]


def _tiles(pings: list[Segment], most: int) -> list[tuple[int, int]]:
    """Ranges of columns with about so many rows."""
    columns, rows = (
        np.concatenate([each.report[n] for each in pings]) for n in ("columns", "rows")
    )
    before = np.r_[0, np.cumsum(np.bincount(columns, rows))]
    return list(pairwise([*run_starts(before[:-1] // most).tolist(), len(before) - 1]))


def _rows(segment: Segment, columns: tuple[int, int]) -> Rows | None:
    offsets = np.cumsum([0, *segment.report["rows"]])
    first, last = offsets[np.searchsorted(segment.report["columns"], columns)].tolist()
    return (segment.bare(), slice(first, last)) if last > first else None


def _reduce(store: Store, key: str, parts: list[Rows], drifts: Drifts, drifter: Drifter) -> Segment:
    pieces = [segment.dataset(store).isel(row=rows) for segment, rows in parts]
    rows = xr.concat(pieces, "row", data_vars="all").load()
    # Files that overlap may repeat a ping in another segment.
    seconds, once = np.unique(rows["seconds"].values, return_index=True)
    drift = np.searchsorted(drifts.start, seconds, "right") - 1
    case, fold = drifts.case[drift], drifts.fold[drift]
    if not (used := case >= 0).any():
        return write_segment(store, _STAGE, key, None, {}, {})
    rows, drift, fold = rows.isel(row=once[used]), drift[used], fold[used]
    entries, entry = np.unique(
        np.c_[case[used], rows["column"].values], axis=0, return_inverse=True
    )
    entry, velocity = entry.ravel(), rows["velocity"].values
    mean = Folded.of(entry, len(entries), fold, velocity)
    passes, visit = np.unique(entry * len(drifts.start) + drift, return_inverse=True)
    seen = sums_by(visit, len(passes), np.isfinite(velocity[..., 0])) > 0
    bounds = np.c_[rows["bed"].values, rows["surface"].values]
    found: dict[str, Any] = {
        # Where w is not always given, it is not given at all.
        "velocity": (
            ("entry", "level", "axis", "fold"),
            np.where(
                (mean.samples == mean.samples[:, :, :1]).all(-1, keepdims=True), mean.total, np.nan
            ),
        ),
        "samples": (("entry", "level", "fold"), mean.samples[:, :, 0]),
        "drifts": (("entry", "level"), sums_by(passes // len(drifts.start), len(entries), seen)),
        "bounds": (("entry", "bound"), sums_by(entry, len(entries), bounds)),
        "soundings": (("entry", "bound"), sums_by(entry, len(entries), np.isfinite(bounds))),
    }
    found |= _turbulence(rows, entry, fold, mean.mean, drifter)
    cells = xr.Dataset(found).astype(np.float32)
    cells = cells.assign(case=("entry", entries[:, 0]), column=("entry", entries[:, 1]))
    return write_segment(store, _STAGE, key, cells, {"beams": "along" in rows}, {"entry": 512})


def _turbulence(
    rows: xr.Dataset, entry: Integers, fold: Integers, mean: Floats, drifter: Drifter
) -> dict[str, Any]:
    if "along" not in rows:
        return {}
    flow, direction = mean[entry].astype(np.float32), rows["direction"].values
    along = rows["along"].values - flow @ direction.swapaxes(1, 2)
    from_gps = rows["by_gps"].values[:, None] * (direction[..., :2] ** 2).sum(axis=-1)
    noise = drifter.beam_noise**2 + drifter.gps_noise**2 * from_gps
    variance, stress = cell_stresses(
        entry, fold, rows["velocity"].values - flow, along, direction, noise
    )
    structure = mean_squares(
        entry, fold, rows["bends"].values, rows["step"].values, drifter.beam_noise
    )
    return {
        "variance": (("entry", "level", "beam"), variance),
        "stress": (("entry", "level", "axis", "other"), stress),
        "structure": (("entry", "level", "span", "fold"), structure.total),
        "pairs": (("entry", "level", "fold"), structure.samples[:, :, 0]),
    }


class Cells:
    """The tiles' entries, laid out on the grid one case at a time."""

    def __init__(self, store: Store, tiles: list[Segment], shape: tuple[int, int, int]) -> None:
        """`shape` is that of z, y and x."""
        self._tiles, self._shape = [each.dataset(store) for each in tiles], shape

    def of_case(self, case: int, name: str, blank: float = 0) -> Floats:
        """As (z, y, x, …)."""
        having = [tile for tile in self._tiles if name in tile]
        trailing = having[0][name].shape[2:] if having else _WITHOUT_BEAMS[name]
        found = np.full((self._shape[0], np.prod(self._shape[1:]), *trailing), blank, np.float32)
        for tile in having:
            own = slice(*np.searchsorted(tile["case"].values, [case, case + 1]))
            found[:, tile["column"].values[own]] = tile[name][own].values.swapaxes(0, 1)
        return found.reshape(*self._shape, *trailing)

    def bounds(self, cases: range) -> tuple[Floats, float]:
        """The (y, x) bed from all drifts, and the mean surface of these cases."""
        sums = np.zeros((2, np.prod(self._shape[1:]), 2))
        for tile in self._tiles:
            counted = np.c_[np.ones(tile.sizes["entry"]), np.isin(tile["case"].values, cases)]
            for total, name in zip(sums, ("bounds", "soundings"), strict=True):
                np.add.at(total, tile["column"].values, tile[name].values * counted)
        return ratio(*sums[..., 0]).reshape(self._shape[1:]), float(
            ratio(*sums[..., 1].sum(axis=1))
        )
