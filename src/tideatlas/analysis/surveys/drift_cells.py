"""A drifter's pings into the sums and stresses of each cell, a tile of columns at a time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.schema.reports import DriftCellsReport, Outcome
from tideatlas.science.arrays import Floats, Integers, ratio
from tideatlas.science.surveys.folds import FOLDS, Folded, sums_by
from tideatlas.science.surveys.pseudo_beams import NAMES, cell_stresses
from tideatlas.science.surveys.structure import SPANS, mean_squares

_WITHOUT_BEAMS = {
    "variance": (len(NAMES),),
    "stress": (3, 3),
    "structure": (SPANS, FOLDS),
    "pairs": (FOLDS,),
}


class DrifterNoise(NamedTuple):
    """The noise in m/s of one ping: along a beam, and in each component of the velocity by GPS."""

    beam: float
    gps: float


class DriftLabels(NamedTuple):
    """When each drift began, in seconds since 1970, with its `case` and `fold` as in `Drifts`."""

    start: Floats
    case: Integers
    fold: Integers


def sum_cells(
    pieces: Sequence[xr.Dataset], drifts: DriftLabels, noise: DrifterNoise
) -> Outcome[xr.Dataset | None, DriftCellsReport]:
    """From some gridded pings, an `entry` for every case and column that a drift passed through."""
    rows = xr.concat(pieces, "row", data_vars="all").load()
    # Files that overlap may repeat a ping in another segment.
    seconds, once = np.unique(rows["seconds"].values, return_index=True)
    drift = np.searchsorted(drifts.start, seconds, "right") - 1
    case, fold = drifts.case[drift], drifts.fold[drift]
    if not (used := case >= 0).any():
        return Outcome(None, {})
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
    found |= _turbulence(rows, entry, fold, mean.mean, noise)
    cells = xr.Dataset(found).astype(np.float32)
    cells = cells.assign(case=("entry", entries[:, 0]), column=("entry", entries[:, 1]))
    return Outcome(cells, {"beams": "along" in rows})


def _turbulence(
    rows: xr.Dataset, entry: Integers, fold: Integers, mean: Floats, noise: DrifterNoise
) -> dict[str, Any]:
    if "along" not in rows:
        return {}
    flow, direction = mean[entry].astype(np.float32), rows["direction"].values
    along = rows["along"].values - flow @ direction.swapaxes(1, 2)
    from_gps = rows["by_gps"].values[:, None] * (direction[..., :2] ** 2).sum(axis=-1)
    added = noise.beam**2 + noise.gps**2 * from_gps
    variance, stress = cell_stresses(
        entry, fold, rows["velocity"].values - flow, along, direction, added
    )
    structure = mean_squares(entry, fold, rows["bends"].values, rows["step"].values, noise.beam)
    return {
        "variance": (("entry", "level", "beam"), variance),
        "stress": (("entry", "level", "axis", "other"), stress),
        "structure": (("entry", "level", "span", "fold"), structure.total),
        "pairs": (("entry", "level", "fold"), structure.samples[:, :, 0]),
    }


class Cells:
    """The tiles' entries, laid out on the grid one case at a time."""

    def __init__(self, tiles: Sequence[xr.Dataset], shape: tuple[int, int, int]) -> None:
        """`shape` is that of z, y and x."""
        self._tiles, self._shape = tiles, shape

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
