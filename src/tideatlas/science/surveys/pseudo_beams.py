"""Turbulence in a cell from a profiler that turns as it drifts through (Guerra 2018, 5.2.5).

A *pseudo-beam* is whichever beam pointed nearest to +x, +y, -x or -y; the fifth is the axial one.
Velocities are over the ground, and vectors are in the grid's axes.
"""

import numpy as np

from tideatlas.science.arrays import Floats, Integers, ratio
from tideatlas.science.surveys.folds import Folded, sums_by

NAMES = ("+x", "+y", "-x", "-y", "vertical")
_SLANTED = 4
_ROW, _COLUMN = np.triu_indices(3)
_NORM = np.where(_ROW == _COLUMN, 1, np.sqrt(2))
_FEWEST_FOLDS, _FEWEST_PINGS = 3, 20
_LEAST_SEEN = (
    0.025  # a combination of stresses that the beams feel less than this is not solved for
)


def as_pseudo_beams(velocity: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """(ping, level, beam) velocities along (ping, beam, 3) vectors, downwards and in order."""
    down = -np.sign(direction[..., 2])
    velocity, direction = velocity * down[:, None], direction * down[..., None]
    azimuth = (np.arctan2(direction[..., 1], direction[..., 0]) + np.pi / 4) % (2 * np.pi)
    order = np.c_[np.argsort(azimuth[:, :_SLANTED], axis=1), np.full(len(down), _SLANTED)]
    return (
        np.take_along_axis(velocity, order[:, None], axis=2),
        np.take_along_axis(direction, order[..., None], axis=1),
    )


def nearest_cells(values: Floats, cell: Floats) -> Floats:
    """(ping, cell, n) values at (ping, level, n or 1) fractional cells. None is mixed with another,
    as that would lower its variance.
    """
    index = np.rint(np.nan_to_num(cell, nan=-1)).astype(int)
    found = np.take_along_axis(values, index.clip(0, values.shape[1] - 1), axis=1)
    return np.where((index >= 0) & (index < values.shape[1]), found, np.nan)


def cell_stresses(
    cell: Integers,
    fold: Integers,
    fluctuation: Floats,
    along: Floats,
    direction: Floats,
    noise: Floats,
) -> tuple[Floats, Floats]:
    """(cell, level, beam) variances and (cell, level, 3, 3) stresses, both without noise.

    For each ping, `fluctuation` is (level, 3) and `along` (level, beam) about its cell's mean flow,
    and `noise` is the (beam) variance.

    A pseudo-beam's variance is the mean of bᵀRb over its true directions b. What the five leave
    open is taken from the velocities that combine the beams, as for a mooring.
    """
    size, seen = cell.max() + 1, np.isfinite(along)
    folded = Folded.of(cell, size, fold, along)
    count = folded.samples.sum(axis=-1)
    count[(folded.folds < _FEWEST_FOLDS) | (count < _FEWEST_PINGS)] = 0
    variance = ratio(sums_by(cell, size, along**2 - noise[:, None]), count) - folded.mean**2
    # The mean of a few drifts takes some of their variance with it.
    variance += (folded.departures**2).sum(axis=-1)

    pointing = _products(direction)[:, None]
    rows = np.nan_to_num(ratio(sums_by(cell, size, seen[..., None] * pointing), count[..., None]))
    pings = sums_by(cell, size, np.isfinite(fluctuation[..., 2:]))
    combined = ratio(sums_by(cell, size, _products(fluctuation)), pings)
    lacking = np.nan_to_num(variance - (rows @ combined[..., None])[..., 0])
    solved, parts = np.isfinite(variance[..., :_SLANTED]).all(axis=-1), np.nan * combined
    change = np.linalg.pinv(rows[solved], _LEAST_SEEN) @ lacking[solved, :, None]
    parts[solved] = (combined[solved] + change[..., 0]) / _NORM
    stress = np.empty((*solved.shape, 3, 3))
    stress[..., _ROW, _COLUMN] = stress[..., _COLUMN, _ROW] = parts
    stress[np.isnan(variance[..., _SLANTED, None, None]) & np.eye(3, dtype=bool)] = np.nan
    return variance, stress


def _products(vector: Floats) -> Floats:
    """The upper triangle of v vᵀ, scaled so that a dot product of two is the matrices' own."""
    return (vector[..., _ROW] * vector[..., _COLUMN] * _NORM).astype(np.float32)
