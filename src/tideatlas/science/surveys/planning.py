"""What a station-keeping survey needs, how well it will do, and what it costs."""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Floats, run_starts
from tideatlas.science.surveys.peak import LEAST_PEAK, Curve, fit_peak
from tideatlas.science.tides.ellipses import Z_95

HOURS_FROM_SLACK = 2.25
STATIONS_PER_VESSEL = 5
_WINDOW_HOURS = 2.0
_SMOOTHING_SECONDS = 3600.0
_MOST_IMBALANCE = 2  # occupations on one side of the peak, less those on the other
_MOST_BRIDGED = 0.1  # of a cycle's steps


def samples_needed(precision: float, noise: float, turbulence: float) -> int:
    """Independent pings for a mean within `precision` 95% of the time. All are in m/s."""
    return max(1, ceil((Z_95 * np.hypot(noise, turbulence) / precision) ** 2))


@dataclass(frozen=True)
class Costs:
    """In any one currency. The defaults are Palodichuk's dollars of 2012."""

    stations: int = 5
    vessel_day: float = 3000.0
    lander_base: float = 1670.0
    lander_day: float = 190.0

    def of_survey(self, days: float) -> float:
        """Further vessels each share the reference station."""
        return (
            days * self.vessel_day * max(1, ceil((self.stations - 1) / (STATIONS_PER_VESSEL - 1)))
        )

    def of_landers(self, days: float) -> float:
        """With a day of the vessel to deploy each five, and one to recover them."""
        handling = 2 * self.vessel_day * ceil(self.stations / STATIONS_PER_VESSEL)
        return handling + self.stations * (self.lander_base + days * self.lander_day)

    @property
    def break_even_days(self) -> float:
        """Beyond this, landers are cheaper. Infinite if they never are."""
        saving = self.of_survey(1) - self.stations * self.lander_day
        return self.of_landers(0) / saving if saving > 0 else np.inf


class Schedule(NamedTuple):
    """Each station's occupations, and the minutes from one to its next."""

    occupations: int = 6
    spacing: float = 35.0

    def lead_minutes(self, stations: int = 1) -> tuple[float, float]:
        """The earliest and latest start before the peak that centre the survey on it.

        Stations are visited in turn, which lengthens it and leaves less room.
        """
        middle = (self.occupations - 1 / stations) * self.spacing / 2
        room = self.spacing / (2 if stations == 1 else 4)
        return middle + room, middle - room

    @property
    def fits_a_tide(self) -> bool:
        return (
            0.75 * _WINDOW_HOURS
            <= (self.occupations - 1) * self.spacing / 60
            <= 2 * HOURS_FROM_SLACK
        )


def is_suitable(before: Floats, after: Floats, speed: Floats) -> np.ndarray:
    """By the hours from a peak to its two slacks, and its speed."""
    return (np.minimum(before, after) >= HOURS_FROM_SLACK) & (speed >= LEAST_PEAK)


class Decimation(NamedTuple):
    """The relative `errors` of mock surveys, and whether each began within `lead_minutes`."""

    cycles: int
    suitable: int
    errors: Floats
    balanced: np.ndarray


def decimate(flow: np.ndarray, step: float, schedule: Schedule, curve: Curve) -> Decimation:
    """Survey a mooring's east + i north means, `step` seconds apart with NaN for gaps.

    Each suitable cycle is sampled from every start, and the energy compared with that of all its
    means, as in Palodichuk's equation 3.10.
    """
    known, steps = np.isfinite(flow), np.arange(len(flow))
    flow = np.interp(steps, steps[known], flow[known])
    along = (flow * np.exp(-0.5j * np.angle((flow[known] ** 2).sum()))).real
    smooth = scipy.ndimage.uniform_filter1d(along, 2 * round(_SMOOTHING_SECONDS / step / 2) + 1)
    turns, hours, cycles, found = run_starts(smooth > 0)[1:], steps * step / 3600, 0, []
    for cycle in map(slice, turns[:-1], turns[1:]):
        if 1 - known[cycle].mean() > _MOST_BRIDGED or np.ptp(hours[cycle]) < 1:
            continue
        cycles, peak = cycles + 1, int(np.abs(smooth[cycle]).argmax())
        time = hours[cycle] - hours[cycle][peak]
        if is_suitable(-time[0], time[-1], np.abs(smooth[cycle]).max()):
            found.append(_mock_surveys(time, np.abs(flow[cycle]), known[cycle], schedule, curve))
    errors, balanced = np.array([each for own in found for each in own]).reshape(-1, 2).T
    return Decimation(cycles, len(found), errors, balanced > 0)


def _mock_surveys(
    hours: Floats, speed: Floats, known: np.ndarray, schedule: Schedule, curve: Curve
) -> list[tuple[float, bool]]:
    """`hours` are from the peak."""
    step = hours[1] - hours[0]
    width = round(_WINDOW_HOURS / step)
    truth = 3600 * _WINDOW_HOURS * np.convolve(speed**3, np.ones(width) / width, "valid").max()
    visits = np.rint(np.arange(schedule.occupations) * schedule.spacing / 60 / step).astype(int)
    (earliest, latest), found = schedule.lead_minutes(), []
    for rows in np.arange(max(len(hours) - visits[-1], 0))[:, None] + visits:
        if known[rows].all() and abs(np.sign(hours[rows] + step / 2).sum()) <= _MOST_IMBALANCE:
            energy = fit_peak(hours[rows], speed[rows], curve, _WINDOW_HOURS, density=2).energy
            if np.isfinite(energy):
                found.append((1 - truth / energy, latest <= -60 * hours[rows[0]] <= earliest))
    return found
