"""Transport through a section, from the slow flow in its cells."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, ratio
from tideatlas.science.residual.binning import Binned
from tideatlas.science.residual.smoother import smooth_series
from tideatlas.science.tides.ellipses import Z_95

_BELOW_DEEPEST = 7 / 8  # the mean of a 1/7-power profile under a height, over its value there
LEAST_MEASURED = 0.5  # of the area; with less, extrapolation can reverse the net transport


class Section(NamedTuple):
    """Heights: the levels' `edges`, each column's `bed` (NaN if unvisited) and the `surface`."""

    edges: Floats
    bed: Floats
    surface: float
    column_width: float


class Exchange(NamedTuple):
    """The transport through a section at each step, in m³/s. Inflow and outflow are positive."""

    inflow: Floats
    inflow_ci: Floats
    outflow: Floats
    outflow_ci: Floats
    net_transport: Floats
    net_transport_ci: Floats
    measured_fraction: Floats


def exchange(velocity: Floats, binned: Binned, section: Section, step_days: float) -> Exchange:
    """`velocity` is (step, z, x), positive inwards, and `binned` holds that one component too.

    The errors of cells are far from independent, so each interval comes from smoothing the
    transport itself. It covers the cells' errors, not those of extrapolation.
    """
    known = np.isfinite(velocity)
    if not known.any():
        return Exchange._make([*np.full((6, len(velocity)), np.nan), np.zeros(len(velocity))])
    inflow, outflow, measured = np.full((3, len(velocity)), np.nan)
    steps_by_pattern = defaultdict(list)
    for step, cells in enumerate(known):
        steps_by_pattern[cells.tobytes()].append(step)
    for steps in steps_by_pattern.values():
        cells = known[steps[0]]
        area, measured[steps] = _areas(cells, section)
        flow = velocity[steps][:, cells]
        inflow[steps], outflow[steps] = (each.clip(min=0) @ area[cells] for each in (flow, -flow))
    enough = np.where(measured >= LEAST_MEASURED, 1, np.nan)

    area = _areas(np.any(known, axis=0), section)[0]
    inward = binned.mean > 0
    net_ci, *by_sign = (
        _interval(binned, area * part, step_days) for part in (True, inward, ~inward)
    )
    # A section that usually flows one way still errs, when it turns, by as much as its net.
    in_ci, out_ci = (np.where(each > 0, each, net_ci) for each in by_sign)
    values = (inflow, in_ci, outflow, out_ci, inflow - outflow, net_ci)
    return Exchange._make([*(each * enough for each in values), measured])


def section_area(section: Section) -> float:
    return float((section.surface - _bed_line(section)).sum() * section.column_width)


def _bed_line(section: Section) -> Floats:
    """Straight between the columns that were visited. Beyond them the section ends."""
    columns, known = np.arange(len(section.bed)), np.isfinite(section.bed)
    if not known.any():
        return np.full(len(columns), section.surface)
    bed = np.interp(columns, columns[known], section.bed[known], section.surface, section.surface)
    return bed.clip(max=section.surface)


def _areas(known: Booleans, section: Section) -> tuple[Floats, float]:
    """The (z, x) area that each known cell stands for, and the share that is their own."""
    bed, centres = _bed_line(section), (section.edges[1:] + section.edges[:-1]) / 2
    wet = np.diff(section.edges[:, None].clip(bed, section.surface), axis=0)
    known = known & (wet > 0)
    area = np.zeros(known.shape)
    if not len(held := np.flatnonzero(known.any(axis=0))):
        return area, 0.0
    # A cell reaches halfway to the next known one, or else to the surface or nearly to the bed.
    column, level = np.nonzero(known.T)
    first, last = np.diff(column, prepend=-1) > 0, np.diff(column, append=len(bed)) > 0
    halfway = (centres[level] + np.roll(centres[level], -1)) / 2
    lowest = np.maximum(section.edges[level], bed[column])
    bottom = np.where(first, lowest - _BELOW_DEEPEST * (lowest - bed[column]), np.roll(halfway, 1))
    area[level, column] = np.where(last, section.surface, halfway) - bottom
    # A column with no value takes the profile of the nearest that has one, squeezed to its depth.
    depth = section.surface - bed
    nearest = held[np.abs(np.arange(len(bed))[:, None] - held).argmin(axis=1)]
    area[:, held] *= np.bincount(nearest, depth)[held] / depth[held]
    return area * section.column_width, float(wet[known].sum() / depth.sum())


def _interval(binned: Binned, area: Floats, step_days: float) -> Floats:
    by_area = area.astype(binned.weight.dtype)
    total = np.einsum("tzx,zx->t", binned.weight, by_area)
    mean = np.nan_to_num(
        ratio(np.einsum("tzx,tzx,zx->t", binned.weight, binned.anomaly, by_area), total)
    )
    _, variance = smooth_series(
        mean[:, None], total[:, None] / max(float(area.sum()), 1e-9), step_days
    )
    from_tides = np.nansum(area * np.sqrt(binned.tide_variance))
    return Z_95 * np.sqrt(variance[:, 0] * area.sum() ** 2 + from_tides**2)
