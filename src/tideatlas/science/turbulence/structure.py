"""Dissipation from the structure function along a profiler's beams."""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.turbulence.dissipation import (
    STRUCTURE,
    Dissipation,
    DissipationStatus,
    rated,
)
from tideatlas.science.turbulence.moments import TOTAL, block_edges, interval_of, means_of_blocks
from tideatlas.science.turbulence.range_cells import LAGS

LONGEST_SEPARATION = 10.0  # m; a wider one is seldom in the inertial range
# The share of an inertial range's structure function that is lacking, for each metre of separation.
# It is 0.4 / L in sheared turbulence of Mann's length L.
_DEFICIT, _DEFICIT_DOUBT = 0.04, 0.05
_MOST_EXTRA = 2.0  # the second term, over the first


def structure_functions(along_beam: Floats) -> Floats:
    """From (burst, cell, beam, time) fluctuations, as (burst, cell, beam, lag, slot).

    Each is the mean product of the difference over one of `LAGS`, centred on the cell, with that in
    the next record. Noise is new in each record, so it adds nothing, however the cells share it.
    """
    (bursts, cells, beams, length), found = along_beam.shape, []
    for lag in LAGS.tolist():
        pairs = means_of_blocks(*_lagged_sums(along_beam, lag, block_edges(length - 1)))
        if lag % 2:
            pairs = (pairs[:, 1:] + pairs[:, :-1]) / 2
        centred = np.full((bursts, cells, beams, pairs.shape[-1]), np.nan)
        centred[:, (lag + 1) // 2 :][:, : pairs.shape[1]] = pairs
        found.append(centred)
    return np.stack(found, axis=-2)


@compiled(np.float32, int, np.int64)
def _lagged_sums(values: Floats, lag: int, edges: Integers) -> tuple[Floats, Floats]:
    """For each pair of cells and block of time: the sum of the products, and how many."""
    shape = values.shape[0], max(values.shape[1] - lag, 0), values.shape[2], len(edges) - 1
    sums, counts = np.empty(shape), np.empty(shape)
    for burst, cell, beam, block in np.ndindex(shape):
        near = values[burst, cell, beam, edges[block] : edges[block + 1] + 1]
        far = values[burst, cell + lag, beam, edges[block] : edges[block + 1] + 1]
        total, count = np.float32(0), 0
        for n in range(len(near) - 1):
            product = (far[n] - near[n]) * (far[n + 1] - near[n + 1])
            total += np.float32(0) if np.isnan(product) else product
            count += not np.isnan(product)
        sums[burst, cell, beam, block], counts[burst, cell, beam, block] = total, count
    return sums, counts


def from_structure(
    functions: Floats, expected: Floats, step: Floats, wavy: Booleans
) -> Dissipation:
    """By D = C ε^(2/3) g(r) and one more term, from (..., lag, slot) functions and the `expected`
    (..., lag) g of cells that are `step` metres apart.

    Where the water is `wavy`, that term is B r². Elsewhere it is the deficit that the largest
    eddies leave, which grows as g r: the fit departs from the usual one as far as it is sure.
    """
    separation, wavy = step[..., None] * LAGS, wavy[..., None]
    usual = expected * np.exp(-_DEFICIT * separation)
    other = np.where(wavy, LAGS**2, expected * LAGS)
    rough = _amounts(functions, usual)[0]
    free, extra = _amounts(functions, expected, other)
    # The variance of what the usual deficit may cost, and that of the fit's view of it.
    doubt = (_DEFICIT_DOUBT * separation[..., 1] * rough[..., TOTAL]) ** 2
    chance = (interval_of(free - rough) / 2) ** 2
    trust = np.where(wavy[..., 0], 1, np.nan_to_num(ratio(doubt, doubt + chance)))
    slope = rough + trust[..., None] * (free - rough)
    margin = np.hypot(interval_of(slope), 2 * np.sqrt((1 - trust) * doubt))
    # The tests rest on the rough fit, which is far surer, lest they pass only lucky highs.
    sound = rough[..., TOTAL] > np.maximum(1.5 * interval_of(rough), margin)
    outweighs = trust * np.abs(extra[..., TOTAL]) * other[..., -1] / _MOST_EXTRA
    sound &= outweighs < slope[..., TOTAL] * expected[..., -1]
    level = np.where(sound, slope[..., TOTAL], np.nan)
    rate = (level / STRUCTURE) ** 1.5
    found = rated(rate, 1.5 * rate * margin / level)
    return found.refused(np.isnan(rough[..., TOTAL]), DissipationStatus.NOT_APPLICABLE)


def _amounts(functions: Floats, *terms: Floats) -> Floats:
    """Of each (..., lag) term, as (term, ..., slot). Wider lags scatter more, and count less."""
    design = np.stack(terms, axis=-2)
    weighted, known = design / LAGS**2, np.isfinite(design).all(axis=(-2, -1), keepdims=True)
    normal = np.where(known, weighted @ design.swapaxes(-1, -2), np.eye(len(terms)))
    return np.moveaxis(np.linalg.solve(normal, weighted) @ functions, -2, 0)
