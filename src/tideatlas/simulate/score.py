"""How near an atlas of the simulated inlet comes to the flow that was put in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.science.arrays import Floats
from tideatlas.science.tides.periods import NODAL_YEARS
from tideatlas.simulate import inlet, river
from tideatlas.simulate.headland import ROUTE, Headland

_M2_SECONDS = 12.4206012 * 3600
_WELL_SAMPLED = 0.8  # of the samples in the best cell of the same column


@dataclass(frozen=True)
class Score:
    """Absolute errors of M2: fractions of the amplitude, and degrees of phase."""

    cells: int
    median_amplitude: float
    worst_amplitude: float
    median_phase: float
    worst_phase: float


def score_m2(tides: xr.Dataset) -> Score:
    """Score a grid's `tides` against the truth at the centres of its well-sampled cells."""
    m2 = tides.sel(constituent="M2").transpose("z", "y", "x")
    x, z = m2["x"].values, m2["z"].values[:, None, None]
    samples = m2["samples"].values
    well_sampled = samples > _WELL_SAMPLED * samples.max(axis=0)

    knots, phase = inlet.PUG1624["M2"]
    true_amplitude = (knots * inlet.KNOT * inlet.strength(x, z))[well_sampled]
    amplitude_error = np.abs(m2["semi_major"].values[well_sampled] / true_amplitude - 1)
    # The phase is that of the flow along the inclination, which may point to the ebb.
    towards_ebb = (np.exp(1j * np.radians(m2["inclination"].values)) / inlet.FLOOD).real < 0
    true_phase = phase - 360 * inlet.lead(x) / _M2_SECONDS + 180 * towards_ebb
    phase_error = np.abs((m2["phase"].values - true_phase + 180) % 360 - 180)[well_sampled]
    return Score(
        cells=int(well_sampled.sum()),
        median_amplitude=float(np.median(amplitude_error)),
        worst_amplitude=float(amplitude_error.max()),
        median_phase=float(np.median(phase_error)),
        worst_phase=float(phase_error.max()),
    )


@dataclass(frozen=True)
class WakeScore:
    """Errors of the deficit as shares of the inflow, and the loss in watts.

    The profile is the mean over the rotor's outline and five cells of x.
    """

    worst_profile: float
    cell_rms: float
    loss: float
    true_loss: float


def true_deficit(flow: river.River, cells: xr.Dataset) -> xr.DataArray:
    z, y, x = xr.broadcast(*(cells[dim] for dim in "zyx"))
    still, points = river.River(tide=flow.tide), (x.values, y.values, z.values)
    return x.copy(data=np.sign(flow.tide) * (still.u(*points) - flow.u(*points)))


def true_loss(flow: river.River, density: float) -> float:
    """From the bed to the surface, over five widths downstream and two and a half across."""
    sizes = np.sign(flow.tide) * 5 * river.WIDTH, 2.5 * river.WIDTH, -river.DEPTH
    along, across, down = (np.indices((60, 60, 60)) + 0.5) / 60
    rate = flow.dissipation(sizes[0] * along, sizes[1] * (across - 0.5), sizes[2] * down)
    return float(density * rate.mean() * abs(np.prod(sizes)))


def score_wake(survey: xr.DataTree, flow: river.River) -> WakeScore:
    """From one condition of a survey. The cells are those behind the rotor's outline."""
    wake, inflow = survey["wake"].to_dataset(), abs(flow.tide) * river.INFLOW
    truth = true_deficit(flow, wake)
    behind = (abs(wake.y) < river.WIDTH / 2) & (abs(wake.z - river.HUB) < river.HEIGHT / 2)
    error = (wake["velocity_deficit"] - truth).where(behind & (flow.tide * wake.x > 0))
    along = survey["wake_profile"]["velocity_deficit"] - truth.where(behind).mean(["z", "y"])
    return WakeScore(
        float(abs(along.rolling(x=5).mean()).max() / inflow),
        float(np.sqrt((error**2).mean()) / inflow),
        float(wake["dissipation_loss"]),
        true_loss(flow, survey.attrs["water_density"]),
    )


class MapScore(NamedTuple):
    """For the `cells` that have an estimate within `reach` metres of the ferry's route: the root
    mean square relative `error` of power density, and the share of the intervals that `held` the
    truth.
    """

    reach: float
    cells: int
    error: float
    held: float


_LIFETIME = Headland(NODAL_YEARS * 365.25)  # its flow is worked out once, when first asked for


def true_power(resource: xr.Dataset) -> Floats:
    """The headland's over the nodal cycle, as (z, y, x); NaN out of the water."""
    places = resource["x"].values + 1j * resource["y"].values[:, None]
    return np.stack([_LIFETIME.power_density(places, -z) for z in resource["z"].values])


def score_map(headland: xr.DataTree, reaches: Sequence[float]) -> list[MapScore]:
    resource = headland["resource"].to_dataset()
    places, (start, end) = resource["x"].values + 1j * resource["y"].values[:, None], ROUTE
    nearest = start + ((places - start) / (end - start)).real.clip(0, 1) * (end - start)
    true, metres = true_power(resource), np.abs(places - nearest)
    error, scores = resource["power_density"].values - true, []
    held = np.abs(error) <= resource["power_density_ci"].values
    for reach in reaches:
        near = np.isfinite(error) & (metres <= reach)
        rms = float(np.sqrt(np.mean((error / true)[near] ** 2)))
        scores.append(MapScore(reach, int(near.sum()), rms, float(held[near].mean())))
    return scores
