"""A turbine's wake against the flow without it (Guerra 2018, 5.4). Arrays are (z, y, x, slot).

The turbine stands at x = y = 0.
"""

from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Floats, ratio
from tideatlas.science.gridding import Axis
from tideatlas.science.surveys.fields import along_x
from tideatlas.science.turbulence.moments import TOTAL

Axes = tuple[Axis, Axis, Axis]

LEAST_OBSERVED = 0.25  # of a volume
_LEAST_OF_A_ROTOR = 0.5
_POINTS = 101


class Outline(NamedTuple):
    """Of a rotor, in metres: a rectangle, or an ellipse if `round`."""

    hub: float
    width: float
    height: float
    round: bool

    @property
    def area(self) -> float:
        return self.width * self.height * (np.pi / 4 if self.round else 1)

    def shares(self, y: Axis, z: Axis) -> Floats:
        """The share of its area in each (z, y) cell."""
        up, across = (np.indices((_POINTS, _POINTS)).reshape(2, -1) + 0.5) / _POINTS - 0.5
        inside = (np.hypot(up, across) <= 0.5) | (not self.round)
        points = self.hub + self.height * up[inside], self.width * across[inside]
        return np.histogram2d(*points, [z.edges, y.edges])[0] / inside.sum()


def over_rotor(slots: Floats, shares: Floats) -> Floats:
    """As (x, slot). NaN where under half of the rotor's area was measured."""
    weight = shares[..., None] * np.isfinite(slots[..., TOTAL])
    covered = weight.sum(axis=(0, 1))
    total = np.einsum("zyx,zyxs->xs", weight, np.nan_to_num(_with_blocks(slots)))
    return ratio(total, (covered * (covered >= _LEAST_OF_A_ROTOR))[:, None])


def weighted_mean(values: Floats, weights: Floats, axis: int) -> Floats:
    """Of the known values along an axis."""
    values = np.moveaxis(values, axis, -1)
    return ratio(np.nan_to_num(values) @ weights, np.isfinite(values) @ weights)


def smoothed(slots: Floats, cells: int) -> Floats:
    """The mean of the known cells along x, so many about each."""
    return ratio(
        along_x(_with_blocks(slots), cells), along_x(1.0 * np.isfinite(slots[..., [TOTAL]]), cells)
    )


def wake_length(distance: Floats, deficit: Floats, limit: float, gap: float) -> tuple[float, bool]:
    """Where the deficit first falls below `limit` after its greatest, and whether it does.

    If it does not, the length is that which was observed, from the rotor on and with no longer
    `gap`. `distance` is downstream.
    """
    order = np.argsort(distance)
    order = order[(distance[order] > 0) & np.isfinite(deficit[order])]
    order = order[np.logical_and.accumulate(np.diff(distance[order], prepend=0) <= gap)]
    if not len(order) or np.isnan(limit):
        return np.nan, False
    if deficit[order].max() < limit:
        return 0.0, True
    order = order[deficit[order].argmax() :]
    end = _falls_to(limit, distance[order], deficit[order])
    return (float(distance[order[-1]]), False) if np.isnan(end) else (end, True)


def half_widths(position: Floats, deficit: Floats, behind_rotor: Booleans) -> Floats:
    """For each column of (position, x): the full width at half of the greatest deficit behind the
    rotor. A gap there, as between twin rotors, is no edge. NaN where a side was not reached.
    """
    widths = np.full(deficit.shape[1], np.nan)
    for column, values in enumerate(deficit.T):
        known = np.isfinite(values)
        at, seen, core = position[known], values[known], behind_rotor[known]
        if core.any() and (half := seen[core].max() / 2) > 0:
            first, last = np.flatnonzero(core & (seen >= half))[[0, -1]]
            upper = _falls_to(half, at[last:], seen[last:])
            widths[column] = upper - _falls_to(half, at[first::-1], seen[first::-1])
    return widths


def _falls_to(limit: float, position: Floats, values: Floats) -> float:
    """Where values that begin at or above the limit first fall below it."""
    if not len(below := np.flatnonzero(values < limit)):
        return np.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(limit, values[pair], position[pair]))


def water_in_box(axes: Axes, box: Floats, bed: Floats, surface: float) -> Floats:
    """The m³ of each cell that lie within [[x, x], [y, y]], and between the (y, x) bed and the
    surface. If the bed was never seen, that of each whole cell.
    """
    x, y, z = axes
    along, across = (
        np.diff(axis.edges.clip(*np.sort(ends))) for axis, ends in zip((x, y), box, strict=True)
    )
    floor = fill_nearest(bed[..., None], (y.step, x.step))[..., 0]
    edges = z.edges.copy()
    # Water that the grid leaves out above or below goes with its outermost cells.
    edges[-1], edges[0] = max(edges[-1], surface), np.fmin.reduce(floor, None, initial=edges[0])
    thickness = np.diff(np.fmax(edges[:, None, None], floor).clip(max=surface), axis=0)
    return thickness * across[:, None] * along


def fill_nearest(values: Floats, steps: tuple[float, ...]) -> Floats:
    """(…, slot) values, where each cell with none takes those of the nearest."""
    unknown = np.isnan(values[..., TOTAL])
    if unknown.all():
        return values
    return values[tuple(scipy.ndimage.distance_transform_edt(unknown, steps, False, True))]


class Integral(NamedTuple):
    """Slots of the sum over a volume, and over the observed part; and that part's share."""

    whole: Floats
    observed: Floats
    share: float


def integrate(slots: Floats, volume: Floats, axes: Axes) -> Integral:
    """An unobserved cell takes the value of the nearest observed one within the volume."""
    known = np.isfinite(slots[..., TOTAL]) & (volume > 0)
    seen = volume[known].clip(max=np.prod([axis.step for axis in axes]))
    share = float(ratio(seen.sum(), volume.sum()))
    inside = np.where(known[..., None], _with_blocks(slots), np.nan)
    filled = fill_nearest(inside, tuple(axis.step for axis in axes[::-1]))
    whole = np.tensordot(volume, filled, 3) * (1 if share >= LEAST_OBSERVED else np.nan)
    return Integral(whole, seen @ inside[known] * (1 if share else np.nan), share)


def _with_blocks(slots: Floats) -> Floats:
    """A cell of one drift adds its value, and no spread."""
    return np.where(np.isnan(slots), slots[..., [TOTAL]], slots)
