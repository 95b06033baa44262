"""What a turbine yields in a year, what it loses on the way, and how sure that is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, finite_mean, ratio
from tideatlas.science.resource.budget import SpeedErrors
from tideatlas.science.resource.long_term import LongTerm, NodalCycle
from tideatlas.science.resource.power_curve import PowerCurve
from tideatlas.science.resource.rotor import Rotors
from tideatlas.science.resource.unexplained import Observations, with_unexplained
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.periods import HOURS_PER_YEAR, NODAL_YEARS

YAW, AVAILABILITY = "yaw", "availability"
MODEL = "model"  # the cause that is a hydrodynamic model's own error
CAUSES = (
    *("tidal_fit", "sampling", "hold_out", "seasons", "other_years", "shear", "instrument"),
    *(MODEL, "power_curve", "user", "between_years", "nodal_cycle"),
)

# Standard deviations from the median down to the yield that is exceeded with each chance.
EXCEEDED = {"p75": 0.674490, "p90": 1.281552, "p99": 2.326348}
_MWH_PER_WATT = HOURS_PER_YEAR / 1e6
# The slope of a power curve is taken over this share of the speed each way, so that steps count.
_SPAN = 0.02


@dataclass(frozen=True)
class Machine:
    """A turbine, with its `losses` as shares, in the order that they are taken.

    The uncertainties are standard errors of its yield, as shares.
    """

    curve: PowerCurve
    losses: Mapping[str, float]
    curve_uncertainty: float
    user_uncertainty: float

    @property
    def net_share(self) -> float:
        return float(np.prod([1 - loss for loss in self.losses.values()]))

    def mean_power(self, speed: Floats) -> Floats:
        """Net, in watts, from (time, column) speeds through its rotors."""
        return self.net_share * finite_mean(self.curve(speed), axis=0)


class Outlook(NamedTuple):
    """The flows and errors that a yield is taken from, for a project of `life` years.

    `errors` are for each column's rotor. So is `shear_error`, which like `instrument_error` is a
    standard error of the speed, as a share.
    """

    long_term: LongTerm
    observations: Observations
    errors: SpeedErrors
    shear_error: Floats
    instrument_error: float
    life: int


class _Speeds:
    """Those through some rotors: over the long term, and at the times of the samples."""

    def __init__(self, rotors: Rotors, long_term: LongTerm, observations: Observations) -> None:
        flows = long_term.flow, observations.without_noise, observations.fitted
        self.long_term, self._observed, self._fitted = map(rotors.speed, flows)

    def mean(self, function: Callable[[Floats], Floats], scale: float = 1.0) -> Floats:
        """The long-term mean of a function of the speed, with the flow that the tide leaves out."""
        speeds = (scale * speed for speed in (self.long_term, self._observed, self._fitted))
        return with_unexplained(*(finite_mean(function(speed), axis=0) for speed in speeds))


def energy_yield(machine: Machine, rotors: Rotors, outlook: Outlook) -> dict[str, Floats]:
    """For each column, named as in the atlas. Powers are watts, and energies MWh a year.

    Losses are (column, loss) in the machine's order. Errors are (column, cause), by `CAUSES`.
    """
    long_term, curve, net = outlook.long_term, machine.curve, machine.net_share
    speeds = _Speeds(rotors, long_term, outlook.observations)
    through, tide_alone = speeds.mean(curve), finite_mean(curve(speeds.long_term), axis=0)
    gross = through
    if rotors.axis is not None:
        gross = _Speeds(rotors.yawing(), long_term, outlook.observations).mean(curve)

    over_cycle = rotors.speed(long_term.cycle) if long_term.is_one_year else speeds.long_term
    years = NodalCycle.of(curve(over_cycle)).years
    years = net * with_unexplained(years, through, tide_alone)
    mean, life_mean = net * through, years.mean(axis=0) if long_term.is_one_year else net * through

    faster, slower = speeds.mean(curve, 1 + _SPAN), speeds.mean(curve, 1 - _SPAN)
    # A turbine that never starts has no error. One that has no yield has NaN.
    elasticity = np.where(mean == 0, 0, np.abs(ratio(faster - slower, 2 * _SPAN * through)))
    nodal = np.where(life_mean == 0, 0, ratio(years.std(axis=0), life_mean))
    year_errors, life_errors = _errors(machine, outlook, elasticity, nodal)
    powers = {
        "annual_energy_gross": gross,
        **_exceeded("annual_energy", mean, year_errors),
        **_exceeded("lifetime_energy", life_mean, life_errors),
        "annual_energy_nodal_min": np.minimum(years.min(axis=0), mean),
        "annual_energy_nodal_mean": life_mean,
        "annual_energy_nodal_max": np.maximum(years.max(axis=0), mean),
        "annual_energy_unexplained": net * (through - tide_alone),
    }
    shares, lost = _loss_chain(machine.losses, gross, through)
    running = speeds.mean(lambda u: np.where(np.isnan(u), np.nan, curve(u) > 0)).clip(max=1)
    margin, errors = Z_95 * mean * elasticity, outlook.errors
    speed_error = np.hypot(errors.total(long_term.is_one_year), outlook.shear_error)
    return {
        "mean_power": mean,
        "mean_power_ci": margin * speed_error,
        "mean_power_local_ci": margin * errors.sampling,
        "speed_elasticity": elasticity,
        "capacity_factor": mean / curve.rated_power,
        "operating_time": (1 - machine.losses[AVAILABILITY]) * running,
        "rotor_speed_mean": speeds.mean(lambda u: u),
        "loss_share": shares,
        "loss_energy": lost * _MWH_PER_WATT,
        "annual_energy_error": year_errors,
        "lifetime_energy_error": life_errors,
        **{name: power * _MWH_PER_WATT for name, power in powers.items()},
    }


def _errors(
    machine: Machine, outlook: Outlook, elasticity: Floats, nodal: Floats
) -> tuple[Floats, Floats]:
    """Standard errors of the yield, as shares: of one year's, and of the mean over the life."""
    of_speed = outlook.errors.of_the_mean | {
        "shear": outlook.shear_error,
        "instrument": np.array(outlook.instrument_error),
    }
    known = 0 * elasticity
    lasting = {name: elasticity * error for name, error in of_speed.items()} | {
        MODEL: known,  # it is measured later, against this yield's own flow
        "power_curve": known + machine.curve_uncertainty,
        "user": known + machine.user_uncertainty,
    }
    weather, life = elasticity * outlook.errors.between_years, outlook.life
    # A named year's place in the nodal cycle is known. A project's start is not.
    year = {
        "between_years": weather,
        "nodal_cycle": known if outlook.long_term.is_one_year else nodal,
    }
    lifetime = {
        "between_years": weather / np.sqrt(life),
        "nodal_cycle": nodal * np.abs(np.sinc(life / NODAL_YEARS)),
    }
    one, whole = (np.column_stack([(lasting | own)[c] for c in CAUSES]) for own in (year, lifetime))
    return one, whole


def _exceeded(name: str, median: Floats, errors: Floats) -> dict[str, Floats]:
    """P50 to P99, for independent normal errors."""
    spread = np.linalg.norm(errors, axis=1)
    below = {f"{name}_{p}": median * (1 - z * spread).clip(min=0) for p, z in EXCEEDED.items()}
    return {f"{name}_p50": median} | below


def _loss_chain(
    losses: Mapping[str, float], gross: Floats, through: Floats
) -> tuple[Floats, Floats]:
    """As (column, loss): the share that each takes of what reaches it, and that in watts.

    The loss by yaw includes what a fixed rotor misses: the fall from `gross` to `through`.
    """
    kept = np.outer(1 + 0 * gross, [1 - loss for loss in losses.values()])
    kept[:, list(losses).index(YAW)] *= np.nan_to_num(ratio(through, gross), nan=1)
    left = gross[:, None] * np.c_[np.ones(len(gross)), kept.cumprod(axis=1)]
    return 1 - kept, left[:, :-1] - left[:, 1:]
