"""What a turbine yields in a year, and how sure that is."""

from dataclasses import dataclass

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, finite_mean, ratio
from tideatlas.science.resource.long_term import HOURS_PER_YEAR, LongTerm, Observations
from tideatlas.science.resource.power_curve import PowerCurve
from tideatlas.science.resource.rotor import Rotors
from tideatlas.science.tides.ellipses import Z_95

_Z_90 = 1.281552  # standard deviations from the median down to P90
_MWH_PER_WATT = HOURS_PER_YEAR / 1e6
# The slope of a power curve is taken over this share of the speed each way, so that steps count.
_SPAN = 0.02


@dataclass(frozen=True)
class Machine:
    """`uncertainty` is the standard error of the yield, as a share, from outside the data."""

    curve: PowerCurve
    availability: float
    uncertainty: float

    def mean_power(self, rotors: Rotors, flow: Complexes) -> Floats:
        """In watts, for each column."""
        return self.availability * finite_mean(self.curve(rotors.speed(flow)), axis=0)


def energy_yield(
    machine: Machine, rotors: Rotors, long_term: LongTerm, observations: Observations
) -> dict[str, Floats]:
    """For each column, named as in the atlas. Powers are watts, and energies MWh a year."""

    def measure(flow: Complexes) -> Floats:
        return machine.mean_power(rotors, flow)

    speed, mean = rotors.speed(long_term.flow), measure(long_term.flow)
    running = np.where(np.isnan(speed), np.nan, machine.curve(speed) > 0)
    rise = machine.curve((1 + _SPAN) * speed) - machine.curve((1 - _SPAN) * speed)
    gradient = rotors.gradient(long_term.flow, ratio(rise, 2 * _SPAN * speed))
    draws = machine.availability * rotors.total(long_term.errors(gradient, rotors.series))
    fit_variance = np.where(np.isnan(mean), np.nan, (draws**2).sum(axis=1))

    cycle = long_term.over_nodal_cycle(measure)
    unexplained = mean * observations.unexplained_share(measure)
    variance = (
        fit_variance
        + ((cycle - mean) ** 2).mean(axis=0)
        + np.nan_to_num(unexplained) ** 2
        + (machine.uncertainty * mean) ** 2
    )
    powers = {
        "p50": mean,
        "p90": (mean - _Z_90 * np.sqrt(variance)).clip(min=0),
        "nodal_min": np.minimum(cycle.min(axis=0), mean).clip(min=0),
        "nodal_mean": cycle.mean(axis=0),
        "nodal_max": np.maximum(cycle.max(axis=0), mean),
        "unexplained": unexplained,
    }
    return {
        "mean_power": mean,
        "mean_power_ci": Z_95 * np.sqrt(fit_variance),
        "capacity_factor": mean / machine.curve.rated_power,
        "operating_time": machine.availability * finite_mean(running, axis=0),
        "rotor_speed_mean": finite_mean(speed, axis=0),
        **{f"annual_energy_{name}": each * _MWH_PER_WATT for name, each in powers.items()},
    }
